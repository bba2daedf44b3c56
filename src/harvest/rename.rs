//! Renames a repository: its output folder, staging folder, journal, rows in the ledger and config.
//!
//! These cannot change in one step, and a run in between would find an empty history under one name
//! and deliver everything again. So a marker file beside the journals names both, and no run starts
//! under either name while it is there. Each step can be repeated, which finishes a killed rename.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::publish::Staging;
use super::{Harvester, ProcessLock, RunControl};
use crate::config::{self, Config};
use crate::package::publish;
use crate::support::{crash_point, disk};

/// No repository's name starts with a dot, so this cannot be a journal's folder.
const MARKER: &str = ".renaming";

/// A rename that cannot be done with the names given.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WrongName(String);

/// The old and the new name of a rename that has begun and not ended.
fn unfinished_rename(journals: &Path) -> Result<Option<(String, String)>> {
    let path = journals.join(MARKER);
    match fs::read_to_string(&path) {
        Ok(json) => {
            let names = serde_json::from_str(&json);
            names.with_context(|| format!("{} cannot be read", path.display()))
        }
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        Err(error) => Err(error).context(format!("cannot read the journal's {}", path.display())),
    }
}

/// Fails if a repository is half renamed, or has been renamed since its config was read.
pub(super) fn check_not_renamed(harvester: &Harvester, config: &Config) -> Result<()> {
    if let Some((old, new)) = unfinished_rename(&harvester.journal)?
        && (old == config.id || new == config.id)
    {
        bail!("a rename was interrupted; finish it with `oai2sip rename {old} {new}`");
    }
    if matches!(config.path.try_exists(), Ok(false)) {
        bail!(
            "its config {} has been renamed or removed",
            config.path.display()
        );
    }
    Ok(())
}

/// A rename in which all but the config has moved. No run starts until it is finished.
pub struct BegunRename {
    /// The config's present and future path, unless the repository has no config.
    config_paths: Option<(PathBuf, PathBuf)>,
    journals: PathBuf,
    _locks: Vec<ProcessLock>,
}

impl BegunRename {
    /// Renames the config, which may need other rights than the steps before.
    pub fn finish(self) -> Result<()> {
        if let Some((from, to)) = &self.config_paths {
            move_if_there(from, to)?;
        }
        fs::remove_file(self.journals.join(MARKER))?;
        Ok(disk::sync(&self.journals)?)
    }
}

impl Harvester {
    /// Begins to rename a repository whose config is in the folder `configs`.
    pub async fn begin_rename(
        &self,
        configs: &Path,
        old: &str,
        new: &str,
        control: &RunControl,
    ) -> Result<BegunRename> {
        for name in [old, new] {
            config::check_id(name).map_err(|advice| WrongName(format!("`{name}`: {advice}")))?;
        }
        let is_resumed = match unfinished_rename(&self.journal)? {
            Some(names) if names == (old.into(), new.into()) => true,
            Some((old, new)) => {
                bail!("another rename was interrupted; finish it with `oai2sip rename {old} {new}`")
            }
            None => false,
        };
        if !is_resumed {
            self.check_names(configs, old, new).await?;
        }
        let mut locks = Vec::new();
        for name in [old, new] {
            let lock = self.lock(name, control).await?;
            locks.push(lock.with_context(|| format!("{name} is being harvested; try later"))?);
            locks.push(self.exclude_deposits(name, control).await?);
        }
        let staging = Staging::folder(&self.output, old);
        if ProcessLock::is_held(&staging) {
            bail!("a process with another state folder is harvesting {old}; try later");
        }
        // Nothing must move unless the config can follow. This asks for the real user's rights.
        rustix::fs::access(configs, rustix::fs::Access::WRITE_OK)
            .with_context(|| format!("cannot write to the configs folder {}", configs.display()))?;

        let marker = self.journal.join(MARKER);
        if !is_resumed {
            write_marker(&marker, old, new).context("cannot write to the journal")?;
        }
        move_if_there(&self.output.join(old), &self.output.join(new))?;
        move_if_there(&staging, &Staging::folder(&self.output, new))?;
        move_if_there(&self.journal.join(old), &self.journal.join(new))?;
        crash_point("renaming");
        let names = (old.to_owned(), new.to_owned());
        self.ledger
            .write(move |ledger| ledger.rename_repository(&names.0, &names.1))
            .await?;
        let new_config = configs.join(format!("{new}.xml"));
        Ok(BegunRename {
            config_paths: config_file(configs, old)?.map(|old_config| (old_config, new_config)),
            journals: self.journal.clone(),
            _locks: locks,
        })
    }

    async fn check_names(&self, configs: &Path, old: &str, new: &str) -> Result<()> {
        if self.place_that_has(configs, old).await?.is_none() {
            bail!(WrongName(format!(
                "there is no repository {old}; `oai2sip status` names them"
            )));
        }
        if let Some(place) = self.place_that_has(configs, new).await? {
            bail!(WrongName(format!(
                "{place} already has a repository {new}; choose another name"
            )));
        }
        Ok(())
    }

    /// The first of the places in which a repository of this name is known, in words.
    async fn place_that_has(&self, configs: &Path, name: &str) -> Result<Option<&'static str>> {
        let owned_name = name.to_owned();
        let in_ledger = self
            .ledger
            .read(move |ledger| ledger.repository(&owned_name))
            .await?;
        let exists = |path: PathBuf| path.symlink_metadata().is_ok();
        let places = [
            ("the configs folder", config_file(configs, name)?.is_some()),
            ("the ledger", in_ledger.is_some()),
            ("the journal", exists(self.journal.join(name))),
            ("the output folder", exists(self.output.join(name))),
            (
                "the staging folder",
                exists(Staging::folder(&self.output, name)),
            ),
        ];
        Ok(places
            .into_iter()
            .find(|(_, has_it)| *has_it)
            .map(|(place, _)| place))
    }
}

fn config_file(configs: &Path, name: &str) -> Result<Option<PathBuf>> {
    let files = match config::files_in(configs) {
        Ok(files) => files,
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        Err(error) => return Err(error).context(format!("cannot read {}", configs.display())),
    };
    Ok(files
        .into_iter()
        .find(|file| file.id == name)
        .map(|file| file.path))
}

/// Writes the marker so that it appears whole or not at all.
fn write_marker(marker: &Path, old: &str, new: &str) -> io::Result<()> {
    let folder = marker.parent().unwrap_or(Path::new(""));
    disk::create_folders_durably(folder)?;
    let draft = marker.with_extension("draft");
    fs::write(&draft, serde_json::to_string(&(old, new))?)?;
    disk::sync(&draft)?;
    publish::rename(&draft, marker)?;
    disk::sync(folder)
}

/// Renames a file or folder durably. One that is not there has moved already, or never existed.
fn move_if_there(from: &Path, to: &Path) -> Result<()> {
    if from
        .symlink_metadata()
        .is_err_and(|error| error.kind() == ErrorKind::NotFound)
    {
        return Ok(());
    }
    publish::rename(from, to)
        .and_then(|()| disk::sync(to.parent().unwrap_or(Path::new(""))))
        .with_context(|| format!("cannot rename {} to {}", from.display(), to.display()))
}
