//! Fetches a record's files, and stages a package if they or the description call for a version.

use std::sync::Arc;

use jiff::Timestamp;

use super::state::{Candidate, Done, Mode, RecordJob, Stop};
use crate::harvest::Outcome;
use crate::harvest::publish::{NextVersion, Staging, package_name};
use crate::harvest::record::build::{PackageInput, main_license, version_event};
use crate::harvest::record::change::{Change, abridged_list};
use crate::harvest::record::fetch::{Failure, Fetched, Fetcher};
use crate::harvest::record::file_changes::{Look, look_at_files, note_fetched};
use crate::http::Caching;
use crate::ledger::{Claim, ContentsJson, FormatCount, Hold, Inventory, Object, Reason, Version};
use crate::support::{allocator, blocking};

/// With more files than this, each step frees megabytes that the next step could not reuse.
const MANY_FILES: u64 = 5_000;

impl RecordJob<'_> {
    pub(super) async fn fetch_and_package(
        &mut self,
        staging: &Arc<Staging>,
        mut candidate: Candidate,
        look: Look,
    ) -> Result<Done, Stop> {
        if let Some(limit) = &self.packager.package_limit {
            self.permits
                .push(limit.acquire().await.ok_or(Stop::OutOfDate)?);
        }
        self.had_to_look_at_files = self.mode != Mode::Backlog;
        // An update that the record itself shows is held before anything is downloaded for it.
        let mut has_update_permit = false;
        if let Some(cause) = &candidate.change.of_description {
            self.take_update_permit(cause).await?;
            has_update_permit = true;
        }
        let caching = if candidate.is_update() || self.mode.is_requested() {
            Caching::Bypassed
        } else {
            Caching::Allowed
        };
        let (key, record) = (&candidate.key, &candidate.record);
        let priority = self.mode.priority();
        let mut fetcher = Fetcher::new(self.context, staging, key, record, priority, caching);
        let cause = match self
            .find_cause(&mut fetcher, &mut candidate.change, &candidate.object, look)
            .await
        {
            Ok(cause) => cause,
            Err(failure) => {
                fetcher.discard_after(&failure).await;
                return self.after_failed_look(failure, &mut candidate);
            }
        };
        let Some(cause) = cause else {
            self.packager.note_answer();
            fetcher.discard().await;
            if look == Look::WithoutChecksum {
                candidate.change.keep_packaged_links(&candidate.object);
            }
            return Ok(self.unchanged(&candidate, None));
        };
        self.had_to_look_at_files |= look == Look::WithoutChecksum;
        if candidate.is_update()
            && !has_update_permit
            && let Err(held) = self.take_update_permit(&cause).await
        {
            fetcher.discard().await;
            return Err(held);
        }
        if let Err(failure) = fetcher.fetch_rest().await {
            fetcher.discard_after(&failure).await;
            return Err(failure.into());
        }
        self.packager.note_answer();
        if let Some(identifier) = &self.packager.format_identifier {
            fetcher.identify(identifier).await;
        }
        // The new version counts by what is found now, and not by what its predecessor had.
        candidate.change.contents.files.clear();
        note_fetched(&fetcher, &mut candidate.change);
        let files = fetcher.into_files();
        self.package(staging.clone(), candidate, files, cause).await
    }

    async fn take_update_permit(&mut self, cause: &str) -> Result<(), Stop> {
        if let Some(limit) = &self.packager.update_limit
            && !self.mode.is_requested()
        {
            let permit = limit.acquire().await;
            self.permits
                .push(permit.ok_or(Hold::new(Reason::UpdateHeld, cause))?);
        }
        Ok(())
    }

    /// Looks at the files, and returns why a version is to be written, if one is.
    async fn find_cause(
        &mut self,
        fetcher: &mut Fetcher<'_>,
        change: &mut Change,
        object: &Object,
        look: Look,
    ) -> Result<Option<String>, Failure> {
        if object.last_version() == 0 {
            return Ok(Some("first harvest".into()));
        }
        let files = look_at_files(fetcher, change, look).await?;
        if !files.varying.is_empty() {
            self.warnings.push(format!(
                "{} of {} came differently on two fetches in a row, so that makes no new version; \
                 `oai2sip reharvest --force` writes one",
                abridged_list(&files.varying),
                fetcher.key(),
            ));
        }
        if files.cannot_be_compared {
            self.warnings.push(
                "an earlier release packaged other files of some records than today's rules take, \
                 so a new datestamp cannot show whether they have changed; `oai2sip audit --files` \
                 writes new versions of them"
                    .into(),
            );
        }
        let causes: Vec<String> = change
            .of_description
            .iter()
            .cloned()
            .chain(files.cause)
            .collect();
        Ok(if !causes.is_empty() {
            Some(causes.join("; "))
        } else if object.is_in_doubt {
            Some("the last package was in doubt".into())
        } else if self.mode == Mode::Forced {
            Some("forced".into())
        } else {
            None
        })
    }

    fn after_failed_look(
        &mut self,
        failure: Failure,
        candidate: &mut Candidate,
    ) -> Result<Done, Stop> {
        // An audit that cannot see a file has found no change, so the package is still current.
        let is_about_this_file = !failure.is_outage && !failure.ends_run;
        if self.mode == Mode::FileAudit
            && !candidate.change.is_shown_by_record()
            && is_about_this_file
        {
            let key = &candidate.key;
            self.warnings.push(format!(
                "the files of {key} cannot be checked: {}",
                failure.hold.detail
            ));
            return Ok(self.unchanged_without_look(candidate, None));
        }
        Err(failure.into())
    }

    /// Writes the package into the staging folder.
    async fn package(
        &mut self,
        staging: Arc<Staging>,
        mut candidate: Candidate,
        files: Vec<Fetched>,
        mut cause: String,
    ) -> Result<Done, Stop> {
        let has_unchecked_files = candidate.has_unchecked_files();
        let time = Timestamp::now();
        let file_count = files.len() as u64;
        let bytes = files.iter().map(|file| file.fixity.size).sum();
        let identified = files.iter().find_map(|file| file.identification.as_ref());
        let inventory = Inventory {
            license: main_license(&candidate.record, &self.context.config),
            formats: FormatCount::of(&candidate.change.contents.files),
            identified_by: identified.map(|it| it.identified_by.clone()),
        };
        let next = NextVersion {
            number: candidate.object.last_version() + 1,
            is_forced: self.mode == Mode::Forced,
        };
        let is_update = candidate.is_update();
        let input = PackageInput {
            oai_identifier: self.job.identifier.clone(),
            key: candidate.key.clone(),
            record: candidate.record,
            originals: std::mem::take(&mut candidate.originals),
            files,
            time,
        };
        let config = self.context.config.clone();
        let object = candidate.object;
        let stated_cause = cause.clone();
        let building = blocking(move || {
            let return_memory = || {
                if file_count > MANY_FILES {
                    allocator::return_free_pages();
                }
            };
            let mut entity = input.into_entity(&config);
            return_memory();
            let place = staging.choose_place(&entity, next);
            if place.number > 1 {
                let follows = predecessor(&object, &entity.name, place.number);
                entity
                    .events
                    .push(version_event(place.number, &stated_cause, &follows, time));
            }
            let staged = staging.build(&entity, &config.packaging, &place)?;
            drop(entity);
            return_memory();
            anyhow::Ok((place, staged))
        });
        let (place, staged) = building
            .await
            .map_err(|error| Failure::of_writing(&error))?;
        let outcome = if staged.is_none() {
            cause = "found in the output folder".into();
            Outcome::Adopted(place.name.clone())
        } else if is_update {
            Outcome::Updated(place.name.clone())
        } else {
            Outcome::New(place.name.clone())
        };
        let version = Version {
            number: place.number,
            name: place.name,
            time,
            files: file_count,
            bytes,
            cause,
            inventory: Some(inventory),
        };
        self.claim = Some(Claim {
            key: candidate.key,
            key_kind: candidate.key_kind.name().into(),
            fingerprint: Some(candidate.change.fingerprint),
            contents: ContentsJson::of(&candidate.change.contents),
            has_unchecked_files,
            version: Some(version),
        });
        Ok(Done {
            staged,
            ..self.packaged(outcome, None)
        })
    }
}

/// What version `number` of an object follows, in words.
fn predecessor(object: &Object, object_name: &str, number: u32) -> String {
    let package = package_name(object_name, number - 1);
    let is_adopted_one = object.is_adopted && object.last_package.is_none() && number == 2;
    match (&object.ie_pid, is_adopted_one) {
        (Some(pid), true) => format!("{pid}, which the archive holds from an earlier tool"),
        (None, true) => "the version that the archive holds from an earlier tool".into(),
        (Some(pid), false) => format!("{package} ({pid})"),
        (None, false) => package,
    }
}
