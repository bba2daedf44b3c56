//! A repository's part of `<output>/.staging`, and the way from there into the output folder.
//! Every function here blocks.
//!
//! ```text
//! .staging/<repository>/lock
//!                       parts/<name>   downloads; large ones outlive a run
//!                       run-<id>/<n>   packages that are not yet published
//! ```
//!
//! A run's folder is removed only when the journal durably knows what became of all its packages.
//! So a package that is gone from a run's folder that is still there has been published.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use anyhow::{Context, Result, ensure};
use rustix::fs::Access;

use crate::config::Packaging;
use crate::harvest::ProcessLock;
use crate::http;
use crate::ledger::journal::{JournalEntry, JournalFile};
use crate::package::{self, Entity, FileBytes, publish};
use crate::support::disk;

const PARTS: &str = "parts";
const RUN_PREFIX: &str = "run-";

pub struct Staging {
    pub journal: JournalFile,
    /// `<output>/<repository>`.
    output: PathBuf,
    /// `<output>/.staging/<repository>`.
    root: PathBuf,
    /// This lock keeps out a process with another state folder.
    _lock: ProcessLock,
    run_folder: String,
    is_run_folder_flushed: AtomicBool,
    /// Whether the journal names packages without saying what became of them.
    is_publishing: AtomicBool,
    packages_staged: AtomicU64,
    /// The names of the parts that earlier runs have left.
    old_parts: HashSet<String>,
    /// For each object with a `_vN` folder in the output folder, the highest `N`.
    later_versions: OnceLock<HashMap<String, u32>>,
}

/// The version that an object is to get next, as far as the ledger knows.
#[derive(Clone, Copy)]
pub struct NextVersion {
    pub number: u32,
    /// Whether a package is written even if the output folder has one with the same content.
    pub is_forced: bool,
}

/// The version and folder name that a package gets.
pub struct PackagePlace {
    pub number: u32,
    pub name: String,
    /// Whether the output folder has this package already, although the ledger does not know it.
    is_there: bool,
}

/// The folder name of one version of an object.
pub fn package_name(object_name: &str, version: u32) -> String {
    if version == 1 {
        object_name.to_owned()
    } else {
        format!("{object_name}_v{version}")
    }
}

impl Staging {
    /// The folder below `output` in which a repository's packages are staged.
    pub fn folder(output: &Path, repository: &str) -> PathBuf {
        output.join(".staging").join(repository)
    }

    /// Locks the staging folder, and makes sure that packages can go out before any is downloaded.
    pub(super) fn lock(output: &Path, repository: &str, journal: JournalFile) -> Result<Self> {
        let root = Self::folder(output, repository);
        let output = output.join(repository);
        let lock = ProcessLock::take(&root)?.with_context(|| {
            format!(
                "a process with another state folder is writing to {}",
                output.display()
            )
        })?;
        // A folder that does not exist yet is created with the first package.
        if output.symlink_metadata().is_ok() {
            rustix::fs::access(output.join("."), Access::WRITE_OK).with_context(|| {
                format!("cannot write to the output folder {}", output.display())
            })?;
        }
        journal.create()?;
        Ok(Self {
            journal,
            output,
            root,
            _lock: lock,
            run_folder: format!("{RUN_PREFIX}{:016x}", fastrand::u64(..)),
            is_run_folder_flushed: AtomicBool::new(false),
            is_publishing: AtomicBool::new(false),
            packages_staged: AtomicU64::new(0),
            old_parts: HashSet::new(),
            later_versions: OnceLock::new(),
        })
    }

    /// Clears away what earlier runs have left, and creates this run's folders.
    pub(super) fn start_run(&mut self) -> Result<()> {
        self.old_parts = self.clear()?;
        for name in [PARTS, &self.run_folder] {
            fs::create_dir_all(self.root.join(name))
                .with_context(|| format!("cannot write to {}", self.root.display()))?;
        }
        Ok(())
    }

    /// Clears away what this run has left, unless the next run needs it to finish publishing.
    pub fn end_run(&self) -> Result<()> {
        if !self.is_publishing.load(Ordering::Relaxed) {
            self.clear()?;
        }
        Ok(())
    }

    /// Removes every run's folder and the parts that cannot be resumed, and returns the names of
    /// those that can. What cannot be removed now is tried again by the next run.
    fn clear(&self) -> Result<HashSet<String>> {
        let run_folders: Vec<_> = names_in(&self.root)
            .filter(|it| it.starts_with(RUN_PREFIX))
            .collect();
        if !run_folders.is_empty() {
            self.journal.flush()?;
        }
        for name in run_folders {
            let _ = fs::remove_dir_all(self.root.join(name));
        }
        let mut kept = HashSet::new();
        for name in Vec::from_iter(names_in(&self.root.join(PARTS))) {
            if http::is_resumable_part(&self.part_path(&name)) {
                kept.insert(name);
            } else {
                http::discard_part(&self.part_path(&name));
            }
        }
        Ok(kept)
    }

    /// The place for a download.
    pub fn part_path(&self, name: &str) -> PathBuf {
        self.root.join(PARTS).join(name)
    }

    /// A folder for files that are of no use after this run.
    pub fn scratch(&self) -> PathBuf {
        self.root.join(&self.run_folder)
    }

    /// Whether an earlier run has left a part of this name.
    pub fn has_old_part(&self, name: &str) -> bool {
        self.old_parts.contains(name)
    }

    /// Chooses the version `next`, or the first after those that the output folder has. If the last
    /// of those holds the same as `entity`, that package is the place.
    pub fn choose_place(&self, entity: &Entity, next: NextVersion) -> PackagePlace {
        let path_of = |number| self.output.join(package_name(&entity.name, number));
        let later_versions = self
            .later_versions
            .get_or_init(|| later_versions(&self.output));
        let mut number = next.number;
        if let Some(highest) = later_versions.get(&entity.name) {
            number = number.max(highest.saturating_add(1));
        }
        while number < u32::MAX && path_of(number).symlink_metadata().is_ok() {
            number += 1;
        }
        let is_there = number > next.number
            && !next.is_forced
            && package::has_same_content(&path_of(number - 1), entity);
        if is_there {
            number -= 1;
        }
        PackagePlace {
            number,
            name: package_name(&entity.name, number),
            is_there,
        }
    }

    /// Writes a package into the run's folder and returns its place there. Nothing is written if
    /// the output folder has the package already. Either way the entity's downloads are used up.
    pub fn build(
        &self,
        entity: &Entity,
        packaging: &Packaging,
        place: &PackagePlace,
    ) -> Result<Option<String>> {
        let downloads = entity.files().filter_map(|file| match &file.bytes {
            FileBytes::Downloaded { path, fixity } => Some((path, fixity.size)),
            FileBytes::Input(_) => None,
        });
        let mut result = Ok(None);
        if !place.is_there {
            let number = self.packages_staged.fetch_add(1, Ordering::Relaxed);
            let staged = format!("{}/{number}", self.run_folder);
            let folder = self.root.join(&staged);
            result = package::write(entity, packaging, &folder).map(|()| Some(staged));
            if result.is_err() {
                let _ = fs::remove_dir_all(folder);
            }
        }
        for (path, size) in downloads {
            match result {
                Ok(Some(_)) => http::forget_part(path, size),
                _ => http::discard_part(path),
            }
        }
        result
    }

    /// Makes these packages survive a power cut, with the folders that they lie in and will go to.
    pub(super) fn flush(&self, staged: &[&str]) -> io::Result<()> {
        let is_first_batch = !self.is_run_folder_flushed.load(Ordering::Relaxed);
        // An ingest may remove the output folder whenever it is empty.
        if is_first_batch || !self.output.is_dir() {
            self.create_output()?;
        }
        if is_first_batch {
            disk::create_folders_durably(&self.root.join(&self.run_folder))?;
            self.is_run_folder_flushed.store(true, Ordering::Relaxed);
        }
        let folders: Vec<PathBuf> = staged.iter().map(|staged| self.root.join(staged)).collect();
        publish::flush(&Vec::from_iter(folders.iter().map(PathBuf::as_path)))
    }

    /// Makes sure that the output folder is there, and would be after a power cut.
    pub(super) fn create_output(&self) -> io::Result<()> {
        disk::create_folders_durably(&self.output)
    }

    /// Notes staged packages in the journal, durably, before the ingest can see any of them.
    pub(super) fn note_about_to_publish(&self, entries: &[JournalEntry]) -> Result<()> {
        self.is_publishing.store(true, Ordering::Relaxed);
        self.journal.append(entries)?;
        self.journal.flush()
    }

    /// Flushes the renames, then notes in the journal that all staged packages went out but those
    /// named. Returns the journal's position.
    pub(super) fn note_published(
        &self,
        not_published: Vec<String>,
        in_doubt: Vec<String>,
    ) -> Result<String> {
        match disk::sync(&self.output) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            synced => synced.with_context(|| format!("cannot flush {}", self.output.display()))?,
        }
        let position = self.journal.append(&[JournalEntry::Published {
            not_published,
            in_doubt,
        }])?;
        self.is_publishing.store(false, Ordering::Relaxed);
        Ok(position)
    }

    /// Renames a staged package into the output folder, and never replaces anything.
    pub(super) fn move_out(&self, staged: &str, name: &str) -> Result<()> {
        // Both come from the journal after a crash, and must not lead out of their folders.
        let mut parts = Path::new(staged)
            .components()
            .chain(Path::new(name).components());
        ensure!(
            parts.all(|part| matches!(part, Component::Normal(_))),
            "{name} is no package name"
        );
        let source = self.root.join(staged);
        let target = self.output.join(name);
        let mut renamed = publish::rename(&source, &target);
        if renamed.is_err() && matches!(self.output.try_exists(), Ok(false)) {
            renamed = self
                .create_output()
                .and_then(|()| publish::rename(&source, &target));
        }
        // NFS may do a rename and still report it as failed, if its reply is lost (rename(2)).
        let is_gone = || {
            matches!(
                (self.is_staged(staged), self.has_run_folder_of(staged)),
                (Ok(false), Ok(true))
            )
        };
        match renamed {
            Err(error) if !is_gone() => {
                Err(error).context(format!("cannot move the package to {}", target.display()))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn is_staged(&self, staged: &str) -> io::Result<bool> {
        self.root.join(staged).try_exists()
    }

    pub(super) fn has_run_folder_of(&self, staged: &str) -> io::Result<bool> {
        let (run_folder, _) = staged.split_once('/').unwrap_or((staged, ""));
        self.root.join(run_folder).try_exists()
    }

    pub(super) fn is_in_output(&self, name: &str) -> io::Result<bool> {
        self.output.join(name).try_exists()
    }
}

/// The names in a folder. One that cannot be read has none.
fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten();
    entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok())
}

/// Finds the highest version of each object in the output folder. An ingest may have taken the
/// first versions and left a later one.
fn later_versions(output: &Path) -> HashMap<String, u32> {
    let mut highest = HashMap::new();
    for name in names_in(output) {
        if let Some((object, number)) = name.rsplit_once("_v")
            && let Ok(number) = number.parse::<u32>()
        {
            let known = highest.entry(object.to_owned()).or_default();
            *known = number.max(*known);
        }
    }
    highest
}
