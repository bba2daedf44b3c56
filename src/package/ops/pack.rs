//! Turns objects of any structure into packages of one format, each whole or not at all.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, bail, ensure};

use super::parallel;
use crate::config::Packaging;
use crate::package::base::finding::{FindingKind, Findings};
use crate::package::base::progress::WorkProgress;
use crate::package::formats::{bag, dc};
use crate::package::model::entity::{Administration, CatalogueRecord, Entity};
use crate::package::names::without_version;
use crate::package::output::publish;
use crate::package::output::staging::StagingFolder;
use crate::package::scan::discover::{FoundObject, Location, ReadOptions};
use crate::package::scan::read::{ObjectReport, ParsedObject};

/// So many small packages wait for one flush. A kill loses at most their copying.
const SHARE_A_FLUSH: usize = 256;
/// For a package of more bytes, a flush of its own costs little beside the copy.
const SMALL: u64 = 10_000_000;

/// What the objects of a batch share. It fills gaps, and never replaces what an object states itself.
#[derive(Clone, Debug, Default)]
pub struct BatchTerms {
    pub license: Option<String>,
    pub archiving_right: Option<String>,
    pub agreement: Option<String>,
    pub access_rights: Option<String>,
    /// The catalogue in which each object's name is a record's id.
    pub catalogue: Option<String>,
    pub administration: Administration,
}

pub struct PackJob<'a> {
    pub output: &'a Path,
    pub packaging: Packaging,
    pub terms: BatchTerms,
    pub scope: &'a ReadOptions,
}

/// What became of an object.
pub struct PackOutcome {
    pub report: ObjectReport,
    /// Where its package is, if it has one.
    pub package: Option<PathBuf>,
    /// A package that waits for its flush, and where it is to go.
    waiting: Option<(PathBuf, PathBuf)>,
}

impl From<ObjectReport> for PackOutcome {
    fn from(report: ObjectReport) -> Self {
        Self {
            report,
            package: None,
            waiting: None,
        }
    }
}

impl PackJob<'_> {
    pub fn run(
        &self,
        objects: &[FoundObject],
        progress: &WorkProgress,
    ) -> anyhow::Result<Vec<PackOutcome>> {
        let staging = StagingFolder::new(self.output)?;
        let mut firsts = HashMap::new();
        for object in objects
            .iter()
            .filter(|object| !matches!(object.place, Location::Nowhere(_)))
        {
            firsts.entry(&object.name).or_insert(object);
        }
        let pack = |number: usize, object: &FoundObject| {
            let rival = firsts
                .get(&object.name)
                .filter(|first| !std::ptr::eq(**first, object));
            let mut outcome = self.build(object, rival.copied(), &staging, number, progress);
            if outcome.report.bytes > SMALL {
                publish_all(std::slice::from_mut(&mut outcome));
            }
            progress.objects.advance(1);
            outcome
        };
        let mut outcomes = Vec::with_capacity(objects.len());
        for group in objects.chunks(SHARE_A_FLUSH) {
            let start = outcomes.len();
            outcomes.extend(parallel::map(group, |index, object| {
                pack(start + index, object)
            }));
            publish_all(&mut outcomes[start..]);
        }
        publish::sync(self.output)
            .with_context(|| format!("cannot flush {}", self.output.display()))?;
        Ok(outcomes)
    }

    fn build(
        &self,
        object: &FoundObject,
        rival: Option<&FoundObject>,
        staging: &StagingFolder,
        number: usize,
        progress: &WorkProgress,
    ) -> PackOutcome {
        let mut package = match ParsedObject::read_to_convert(object, self.scope, progress) {
            Ok(package) => package,
            Err(report) => return (*report).into(),
        };
        self.terms
            .apply(&mut package.entity, &mut package.report.findings);
        for (key, value) in bag::replaced_lines(&package.entity, &self.packaging) {
            let message = format!(
                "--bag-info replaces its own \"{key}: {value}\", which stays in a source record"
            );
            package
                .report
                .findings
                .warn(FindingKind::Carried, "", message);
        }
        // A harvest's later versions are the same object to the archive.
        if package.entity.harvest.is_some() {
            package.entity.name = without_version(&object.name).to_owned();
        }
        let (staged, target) = (
            staging.path().join(number.to_string()),
            self.output.join(&object.name),
        );
        let write = || {
            let is_fit = !object.name.is_empty() && !object.name.starts_with('.');
            ensure!(
                is_fit,
                "a package's name cannot be empty or start with a dot; rename it"
            );
            if let Some(rival) = rival {
                bail!(
                    "{} has the same name; rename one, or pack it into another folder",
                    rival.path.display()
                );
            }
            ensure!(target.symlink_metadata().is_err(), exists(&target));
            staging.ensure_free_space(package.report.bytes)?;
            progress.bytes.expect(package.report.bytes);
            crate::package::write_metered(&package.entity, &self.packaging, &staged, progress)
                .inspect_err(|_| {
                    // Frees the room for the others. What stays goes with the staging folder.
                    let _ = fs::remove_dir_all(&staged);
                })
        };
        match write() {
            Ok(()) => PackOutcome {
                waiting: Some((staged, target)),
                ..package.report.into()
            },
            Err(error) => package.failed(&error, progress).into(),
        }
    }
}

/// Flushes the packages that wait, and moves them into place.
fn publish_all(outcomes: &mut [PackOutcome]) {
    let waiting = outcomes
        .iter()
        .filter_map(|outcome| outcome.waiting.as_ref());
    let flushed = publish::flush(&waiting.map(|(staged, _)| &**staged).collect::<Vec<_>>());
    for PackOutcome {
        report,
        package,
        waiting,
    } in outcomes
    {
        let Some((staged, target)) = waiting.take() else {
            continue;
        };
        let mut refuse = |fault| report.findings.error(FindingKind::Unwritable, "", fault);
        match flushed.as_ref().map(|()| publish::rename(&staged, &target)) {
            Ok(Ok(())) => *package = Some(target),
            Ok(Err(error)) if error.kind() == io::ErrorKind::AlreadyExists => {
                refuse(exists(&target))
            }
            Ok(Err(error)) => refuse(format!("cannot create {}: {error}", target.display())),
            Err(error) => refuse(format!("it cannot be flushed to disk: {error}")),
        }
    }
}

pub fn exists(path: &Path) -> String {
    format!(
        "{} exists, and nothing is overwritten; move it away or choose another folder",
        path.display()
    )
}

impl BatchTerms {
    fn apply(&self, entity: &mut Entity, findings: &mut Findings) {
        let mut overruled = |what: &str| {
            findings.warn(
                FindingKind::Carried,
                "",
                format!("it states its own {what}, which is kept instead of the option's"),
            );
        };
        let rights = [
            ("dc:rights", &self.license),
            ("dcterms:license", &self.agreement),
            ("dcterms:accessRights", &self.access_rights),
        ];
        for (term, given) in rights
            .into_iter()
            .filter_map(|(term, given)| Some((term, given.as_ref()?)))
        {
            if entity.description.values(term).next().is_none() {
                entity.description.add(term, given, None);
            } else if entity.description.values(term).all(|own| own != given) {
                overruled(term);
            }
        }
        entity.description.add(
            "dc:rights",
            self.archiving_right.clone().unwrap_or_default(),
            None,
        );

        let (own, given) = (&mut entity.administration, &self.administration);
        let singles = [
            ("entity type", &mut own.entity_type, &given.entity_type),
            (
                "access policy",
                &mut own.access_policy,
                &given.access_policy,
            ),
        ];
        let user_defined = own
            .user_defined
            .iter_mut()
            .zip(&given.user_defined)
            .map(|(a, b)| ("user-defined field", a, b));
        for (what, own, given) in singles.into_iter().chain(user_defined) {
            if given
                .as_ref()
                .is_some_and(|given| own.get_or_insert_with(|| given.clone()) != given)
            {
                overruled(what);
            }
        }
        if let Some(system) = &self.catalogue {
            let record = || CatalogueRecord {
                system: system.clone(),
                record_id: entity.name.clone(),
            };
            if own.catalogue.get_or_insert_with(record).system != *system {
                overruled("catalogue");
            }
        }
        if own.collection.is_empty() {
            own.collection.clone_from(&given.collection);
            entity.description = dc::without_collection(&entity.description, &own.collection);
        } else if !given.collection.is_empty() && own.collection != given.collection {
            overruled("collection");
        }
    }
}
