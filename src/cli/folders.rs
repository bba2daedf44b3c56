//! The three folders, what is in them, and the user to work in them as.

use std::cell::Cell;
use std::env;
use std::ffi::CString;
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use nix::unistd::{self, Gid, Uid, User};
use rustix::fs::Mode;

use super::Options;
use super::exit::{Exit, UsageError};
use super::output::note;
use crate::config::{self, Config, ConfigFile};
use crate::harvest::Harvester;
use crate::http::Hosts;
use crate::ledger::{Ledger, SharedLedger};
use crate::support::text::nearest;

pub struct Folders {
    pub configs: PathBuf,
    pub state: PathBuf,
    pub output: PathBuf,
    has_switched: Cell<bool>,
}

impl Folders {
    pub fn new(options: &Options) -> Self {
        let choose = |given: &Option<PathBuf>, variable, installed, local: &str| {
            let set = || {
                env::var_os(variable)
                    .filter(|value| !value.is_empty())
                    .map(PathBuf::from)
            };
            given.clone().or_else(set).unwrap_or_else(|| {
                if Path::new(installed).exists() {
                    installed
                } else {
                    local
                }
                .into()
            })
        };
        Self {
            configs: choose(
                &options.configs,
                "OAI2SIP_CONFIGS",
                "/etc/oai2sip",
                "harvest-configs",
            ),
            state: choose(&options.state, "OAI2SIP_STATE", "/var/lib/oai2sip", "state"),
            output: choose(
                &options.output,
                "OAI2SIP_OUTPUT",
                "/var/spool/oai2sip",
                "sips",
            ),
            has_switched: Cell::new(false),
        }
    }

    pub fn of(configs: PathBuf, state: PathBuf, output: PathBuf) -> Self {
        Self {
            configs,
            state,
            output,
            has_switched: Cell::new(false),
        }
    }

    /// Root is puzzled by "permission denied" unless it hears this.
    pub fn explain_user(&self) {
        if self.has_switched.get() {
            note(format_args!(
                "note: this ran as the owner of {}, not as root",
                self.state.display()
            ));
        }
    }

    /// Under sudo, becomes the user who owns the state, so that no file is left that the service
    /// cannot use. Where a group may remove packages, it may remove ours too.
    pub fn become_owner(&self) -> Result<()> {
        if self
            .output
            .metadata()
            .is_ok_and(|output| output.mode() & 0o020 != 0)
        {
            let former = rustix::process::umask(Mode::empty());
            rustix::process::umask(former - Mode::RWXG);
        }
        let Some(state) = self
            .state
            .metadata()
            .ok()
            .filter(|state| state.uid() != 0 && Uid::effective().is_root())
        else {
            return Ok(());
        };
        let (user, group) = (Uid::from_raw(state.uid()), Gid::from_raw(state.gid()));
        let switch = || {
            #[cfg(not(target_vendor = "apple"))]
            match User::from_uid(user)? {
                Some(account) => unistd::initgroups(&CString::new(account.name)?, group)?,
                None => unistd::setgroups(&[group])?,
            }
            anyhow::Ok(unistd::setgid(group).and_then(|()| unistd::setuid(user))?)
        };
        switch().with_context(|| format!("cannot become the owner of {}", self.state.display()))?;
        self.has_switched.set(true);
        Ok(())
    }

    /// The ledger to look at. Nothing is created.
    pub fn ledger(&self) -> Result<Ledger> {
        self.become_owner()?;
        Ledger::read(&self.state)
    }

    /// What runs need. For a dry run nothing is created.
    pub fn site(&self, is_dry: bool) -> Result<Harvester> {
        self.become_owner()?;
        let ledger = if is_dry {
            SharedLedger::new(Ledger::read(&self.state)?)
        } else {
            SharedLedger::open(&self.state)?
        };
        Ok(Harvester {
            state: self.state.clone(),
            output: self.output.clone(),
            ledger,
            hosts: Hosts::default(),
        })
    }

    /// The config files. A folder that does not exist has none.
    pub fn config_files(&self) -> Result<Vec<ConfigFile>> {
        match config::files_in(&self.configs) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            Err(error) => Err(UsageError(format!(
                "cannot read the configs folder {}: {error}",
                self.configs.display()
            ))
            .into()),
            Ok(entries) => Ok(entries),
        }
    }

    /// The config files with these names, or all. There is at least one.
    pub fn select(&self, names: &[String]) -> Result<Vec<ConfigFile>> {
        let (mut entries, folder) = (self.config_files()?, self.configs.display());
        if entries.is_empty() {
            Err(UsageError(format!(
                "there is no config in {folder}; write one with `oai2sip add URL`, or name another folder with --configs"
            )))?;
        }
        let is_named =
            |entry: &ConfigFile, name: &String| entry.id == *name || entry.path.ends_with(name);
        if let Some(name) = names
            .iter()
            .find(|name| !entries.iter().any(|entry| is_named(entry, name)))
        {
            let advice = match nearest(name, entries.iter().map(|entry| &*entry.id)) {
                Some(id) => format!("did you mean `{id}`?"),
                None => "`oai2sip status` names those that have one".into(),
            };
            Err(UsageError(format!(
                "`{name}` has no config in {folder}; {advice}"
            )))?;
        }
        entries.retain(|entry| names.is_empty() || names.iter().any(|name| is_named(entry, name)));
        Ok(entries)
    }

    /// Loads the selected configs. A broken one is reported and makes the exit status `Usage`.
    pub fn load(&self, names: &[String]) -> Result<(Vec<Arc<Config>>, Exit)> {
        let (mut configs, mut exit) = (Vec::new(), Exit::Done);
        for entry in self.select(names)? {
            match entry.load() {
                Ok(config) => configs.push(config.into()),
                Err(error) => {
                    note(error.render());
                    exit = Exit::Usage;
                }
            }
        }
        Ok((configs, exit))
    }
}
