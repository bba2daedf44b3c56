//! A repository's part of `<output>/.staging`, and the ways from it into the output folder.
//!
//! ```text
//! .staging/<repository>/lock
//!                       parts/<name>   downloads; large ones outlive a run
//!                       run-<id>/<n>   packages that are not yet published
//! ```
//!
//! A run's folder is removed only when the ledger durably knows the fate of all its packages. So a
//! package that is gone from a folder that is still there has been published. All but `open` block.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result};
use jiff::Timestamp;

use crate::config::Packaging;
use crate::harvest::ProcessLock;
use crate::http;
use crate::ledger::{Hold, JobResult, Reason, Repository, RunEnd, SharedLedger};
use crate::package::{self, Entity, FileBytes, publish};
use crate::support::blocking;

const PARTS: &str = "parts";

pub struct Staging {
    /// `<output>/<repository>`.
    output: PathBuf,
    root: PathBuf,
    /// Guards against a process with another state folder.
    _lock: ProcessLock,
    run: String,
    is_anchored: AtomicBool,
    built: AtomicU64,
    /// The parts that earlier runs left.
    left_over: HashSet<String>,
    /// For objects with a `_vN` folder in the output folder, the highest `N`.
    later_versions: OnceLock<HashMap<String, u32>>,
}

/// An object's next version.
pub struct Built {
    pub number: u32,
    pub name: String,
    /// `None`: the output folder has it already.
    pub staged: Option<String>,
}

impl Staging {
    /// Takes the folder over, and finishes what an earlier run was publishing when it ended.
    pub async fn open(
        output: &Path,
        repository: &Repository,
        ledger: &SharedLedger,
    ) -> Result<Arc<Self>> {
        let (id, output, name) = (repository.id, output.to_owned(), repository.name.clone());
        let intents = ledger.write(move |ledger| ledger.intents(id)).await?;
        let recover = blocking(move || {
            let staging = Self::lock(&output, &name)?;
            let settlements = staging
                .recover(intents)
                .context("cannot finish publishing what the last run left")?;
            let was_interrupted = !settlements.is_empty() || staging.runs().next().is_some();
            anyhow::Ok((staging, settlements, was_interrupted))
        });
        let (mut staging, settlements, was_interrupted) = recover.await?;
        if was_interrupted {
            // This also flushes what the interrupted run recorded last, before its folder goes.
            let end = ledger.write(move |ledger| {
                ledger.settle(id, settlements.iter(), false)?;
                ledger.end_run(id, &RunEnd::Other, 0)
            });
            end.await?;
        }
        blocking(move || {
            staging.left_over = staging.sweep();
            let create = |name: &str| fs::create_dir_all(staging.root.join(name));
            create(PARTS)
                .and_then(|()| create(&staging.run))
                .with_context(|| format!("cannot write to {}", staging.root.display()))?;
            Ok(Arc::new(staging))
        })
        .await
    }

    fn lock(output: &Path, repository: &str) -> Result<Self> {
        let root = output.join(".staging").join(repository);
        let taken = || {
            format!(
                "a process with another state folder is writing to {}",
                output.join(repository).display()
            )
        };
        Ok(Self {
            _lock: ProcessLock::take(&root)?.with_context(taken)?,
            output: output.join(repository),
            root,
            run: format!("run-{:016x}", fastrand::u64(..)),
            is_anchored: AtomicBool::new(false),
            built: AtomicU64::new(0),
            left_over: HashSet::new(),
            later_versions: OnceLock::new(),
        })
    }

    fn recover(&self, intents: Vec<(String, JobResult)>) -> Result<Vec<JobResult>> {
        let mut settlements = Vec::new();
        for (staged, mut settlement) in intents {
            let (place, target) = (self.root.join(&staged), self.target(&settlement));
            fs::create_dir_all(&self.output)?;
            if place.try_exists()? {
                // A failure is in the settlement now.
                let _ = self.move_out(&staged, &mut settlement);
            } else if !place.parent().unwrap_or(&place).try_exists()? && !target.try_exists()? {
                let advice = "if the archive does not have it, run reharvest";
                let detail = format!(
                    "the staging folder was removed while {} was being published; {advice}",
                    target.display()
                );
                settlement.hold = Some(Hold::new(Reason::PublicationInDoubt, detail));
                settlement
                    .claim
                    .iter_mut()
                    .for_each(|claim| claim.fingerprint = None);
            }
            settlements.push(settlement);
        }
        if !settlements.is_empty() {
            self.sync_output()?;
        }
        Ok(settlements)
    }

    fn runs(&self) -> impl Iterator<Item = PathBuf> {
        names(&self.root)
            .filter(|name| name.starts_with("run-"))
            .map(|name| self.root.join(name))
    }

    /// Removes every run's folder and the parts that cannot be resumed, and names those that can.
    /// What resists is tried again by the next run.
    pub fn sweep(&self) -> HashSet<String> {
        self.runs().for_each(|run| drop(fs::remove_dir_all(run)));
        let parts = self.root.join(PARTS);
        let (kept, useless): (HashSet<_>, _) =
            names(&parts).partition(|name| http::is_worth_keeping(&parts.join(name)));
        useless
            .into_iter()
            .for_each(|name| http::discard_part(&parts.join(name)));
        kept
    }

    /// The place for a download, and whether an earlier run left something there.
    pub fn part(&self, name: &str) -> (PathBuf, bool) {
        (
            self.root.join(PARTS).join(name),
            self.left_over.contains(name),
        )
    }

    /// Builds the package of version `next`, or of the first after those that the output folder
    /// has. If the last of those holds the same, it is adopted instead, unless `force`.
    pub fn build(
        &self,
        entity: &Entity,
        packaging: &Packaging,
        next: u32,
        force: bool,
    ) -> Result<Built> {
        let name = |number| {
            if number == 1 {
                entity.name.clone()
            } else {
                format!("{}_v{number}", entity.name)
            }
        };
        let exists = |number| self.output.join(name(number)).symlink_metadata().is_ok();
        let highest = self
            .later_versions
            .get_or_init(|| later_versions(&self.output))
            .get(&entity.name);
        let mut free = highest.map_or(next, |highest| next.max(highest.saturating_add(1)));
        while free < u32::MAX && exists(free) {
            free += 1;
        }
        let parts = entity.files().filter_map(|file| match &file.bytes {
            FileBytes::Downloaded { path, fixity } => Some((path, fixity.size)),
            FileBytes::Input(_) => None,
        });
        if free > next
            && !force
            && package::has_same_content(&self.output.join(name(free - 1)), entity)
        {
            parts.for_each(|(path, _)| http::discard_part(path));
            return Ok(Built {
                number: free - 1,
                name: name(free - 1),
                staged: None,
            });
        }
        let staged = format!(
            "{}/{}",
            self.run,
            self.built.fetch_add(1, Ordering::Relaxed)
        );
        if let Err(error) = package::write(entity, packaging, &self.root.join(&staged)) {
            parts.for_each(|(path, _)| http::discard_part(path));
            let _ = fs::remove_dir_all(self.root.join(&staged));
            return Err(error);
        }
        parts.for_each(|(path, size)| http::forget_part(path, size));
        Ok(Built {
            number: free,
            name: name(free),
            staged: Some(staged),
        })
    }

    /// Makes these packages survive a power cut, and the folders that they lie in and will go to.
    pub(super) fn flush<'a>(&self, staged: impl Iterator<Item = &'a str>) -> io::Result<()> {
        // An ingest may remove the folder when it is empty.
        let is_new = fs::create_dir(&self.output).is_ok();
        if !self.is_anchored.swap(true, Ordering::Relaxed) || is_new {
            self.root.ancestors().take(3).try_for_each(publish::sync)?;
        }
        let places: Vec<_> = staged.map(|staged| self.root.join(staged)).collect();
        publish::flush(&places.iter().map(PathBuf::as_path).collect::<Vec<_>>())
    }

    fn target(&self, settlement: &JobResult) -> PathBuf {
        let version = settlement
            .claim
            .as_ref()
            .and_then(|claim| claim.version.as_ref());
        self.output
            .join(version.map_or("", |version| &version.name))
    }

    /// Renames a package into place. If that fails, the settlement is changed to say so.
    pub(super) fn move_out(&self, staged: &str, settlement: &mut JobResult) -> Result<(), Hold> {
        let target = self.target(settlement);
        publish::rename(&self.root.join(staged), &target).map_err(|error| {
            let detail = format!("cannot move the package to {}: {error}", target.display());
            let hold = Hold {
                due: Some(Timestamp::now()),
                ..Hold::new(Reason::WriteError, detail)
            };
            (settlement.hold, settlement.claim) = (Some(hold.clone()), None);
            hold
        })
    }

    pub(super) fn sync_output(&self) -> Result<()> {
        match publish::sync(&self.output) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            synced => synced.with_context(|| format!("cannot flush {}", self.output.display())),
        }
    }
}

fn names(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
}

/// An ingest may have taken the first versions and left a later one.
fn later_versions(output: &Path) -> HashMap<String, u32> {
    let mut highest = HashMap::new();
    for name in names(output) {
        if let Some((object, Ok(number))) = name
            .rsplit_once("_v")
            .map(|(object, number)| (object, number.parse::<u32>()))
        {
            let known = highest.entry(object.to_owned()).or_default();
            *known = number.max(*known);
        }
    }
    highest
}
