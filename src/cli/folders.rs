//! The three folders, and the configs and the ledger in them.

use std::cell::Cell;
use std::collections::HashMap;
use std::env;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::exit::{Exit, UsageError};
use super::output::note;
use super::user;
use crate::config::{self, Config, ConfigFile};
use crate::harvest::Harvester;
use crate::ledger::{Ledger, RepositoryId, SharedLedger};
use crate::support::text::nearest;

/// The folders that the command line names.
#[derive(Debug, clap::Args)]
pub struct FolderArgs {
    /// The folder with one XML config per repository [default: $OAI2SIP_CONFIGS, else /etc/oai2sip
    /// if it exists, else ./harvest-configs]
    #[arg(long, global = true, value_name = "DIR")]
    configs: Option<PathBuf>,
    /// The folder with the ledger, the database of what was harvested [default: $OAI2SIP_STATE,
    /// else /var/lib/oai2sip if it exists, else ./state]
    #[arg(long, global = true, value_name = "DIR")]
    state: Option<PathBuf>,
    /// The folder that gets the harvested packages [default: $OAI2SIP_OUTPUT, else
    /// /var/spool/oai2sip if it exists, else ./sips]
    #[arg(long, global = true, value_name = "DIR")]
    pub output: Option<PathBuf>,
}

/// The folders that a command works in.
pub struct Folders {
    pub configs: PathBuf,
    pub state: PathBuf,
    pub output: PathBuf,
    has_switched_user: Cell<bool>,
}

impl Folders {
    /// Exactly these folders.
    pub fn new(configs: PathBuf, state: PathBuf, output: PathBuf) -> Self {
        Self {
            configs,
            state,
            output,
            has_switched_user: Cell::new(false),
        }
    }

    /// The folders that `args` name, and the defaults for the others.
    pub fn choose(args: &FolderArgs) -> Self {
        let configs = default_folder("OAI2SIP_CONFIGS", "/etc/oai2sip", "harvest-configs");
        let state = default_folder("OAI2SIP_STATE", "/var/lib/oai2sip", "state");
        let output = default_folder("OAI2SIP_OUTPUT", "/var/spool/oai2sip", "sips");
        Self::new(
            args.configs.clone().unwrap_or(configs),
            args.state.clone().unwrap_or(state),
            args.output.clone().unwrap_or(output),
        )
    }

    /// Under sudo, becomes the user who owns the state folder, so that no file is left that the
    /// service cannot use.
    pub fn become_owner(&self) -> Result<()> {
        user::share_with_group(&self.output);
        if let Some((owner, group)) = user::owner_to_become(&self.state) {
            user::switch_to(owner, group)
                .with_context(|| format!("cannot become the owner of {}", self.state.display()))?;
            self.has_switched_user.set(true);
        }
        Ok(())
    }

    /// Notes a change of user, without which "permission denied" would puzzle root.
    pub fn explain_user(&self) {
        if self.has_switched_user.get() {
            let state = self.state.display();
            note(format_args!(
                "note: this ran as the owner of {state}, not as root"
            ));
        }
    }

    /// The ledger, for reading only. Nothing is created.
    pub fn ledger(&self) -> Result<Ledger> {
        self.become_owner()?;
        Ledger::read(&self.state)
    }

    /// A harvester for real runs. The ledger is created if there is none.
    pub fn harvester(&self) -> Result<Harvester> {
        self.become_owner()?;
        Ok(self.harvester_with(SharedLedger::open(&self.state)?))
    }

    /// Like [`Self::harvester`], but under sudo `user::regain_root` can undo the change of user.
    pub fn harvester_for_now(&self) -> Result<Harvester> {
        if let Some((owner, group)) = user::owner_to_become(&self.state) {
            user::act_as(owner, group)?;
        }
        self.harvester()
    }

    /// A harvester for dry runs. Nothing is created.
    pub fn dry_run_harvester(&self) -> Result<Harvester> {
        Ok(self.harvester_with(SharedLedger::new(self.ledger()?)))
    }

    fn harvester_with(&self, ledger: SharedLedger) -> Harvester {
        Harvester::new(&self.state, &self.output, ledger)
    }

    /// The config files. A folder that does not exist has none.
    pub fn config_files(&self) -> Result<Vec<ConfigFile>> {
        match config::files_in(&self.configs) {
            Ok(files) => Ok(files),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            Err(error) => bail!(UsageError(format!(
                "cannot read the configs folder {}: {error}",
                self.configs.display()
            ))),
        }
    }

    /// The config files with these names, or all if no name is given. There is at least one.
    pub fn select(&self, names: &[String]) -> Result<Vec<ConfigFile>> {
        let mut files = self.config_files()?;
        let folder = self.configs.display();
        if files.is_empty() {
            bail!(UsageError(format!(
                "there is no config in {folder}; write one with `oai2sip add URL`, or name \
                 another folder with --configs"
            )));
        }
        let is_named = |file: &ConfigFile, name: &str| file.id == name || file.path.ends_with(name);
        for name in names {
            if !files.iter().any(|file| is_named(file, name)) {
                let advice = match nearest(name, files.iter().map(|file| file.id.as_str())) {
                    Some(id) => format!("did you mean `{id}`?"),
                    None => "`oai2sip status` names those that have one".into(),
                };
                bail!(UsageError(format!(
                    "`{name}` has no config in {folder}; {advice}"
                )));
            }
        }
        if !names.is_empty() {
            files.retain(|file| names.iter().any(|name| is_named(file, name)));
        }
        Ok(files)
    }

    /// The repository of this name. One that has only a config so far gets an id without records.
    pub fn repository(&self, ledger: &Ledger, name: &str) -> Result<RepositoryId> {
        let stored = ledger.repository(name)?;
        if stored.is_none() && !self.config_files()?.iter().any(|file| file.id == name) {
            bail!(UsageError(format!(
                "there is no repository `{name}`; `oai2sip status` names them"
            )));
        }
        Ok(stored.unwrap_or_default().id)
    }

    /// The configs that can be read, by id. Commands that only look work without the others.
    pub fn readable_configs(&self) -> HashMap<String, Config> {
        let files = self.config_files().unwrap_or_default();
        let configs = files.iter().filter_map(|file| file.load().ok());
        configs.map(|config| (config.id.clone(), config)).collect()
    }

    /// Loads the selected configs. A broken one is reported and makes the exit status `Usage`.
    pub fn load(&self, names: &[String]) -> Result<(Vec<Arc<Config>>, Exit)> {
        let mut configs = Vec::new();
        let mut exit = Exit::Done;
        for file in self.select(names)? {
            match file.load() {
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

/// The folder in the environment `variable`, else the installed service's, else a local one.
fn default_folder(variable: &str, installed: &str, local: &str) -> PathBuf {
    match env::var_os(variable) {
        Some(folder) if !folder.is_empty() => folder.into(),
        _ if Path::new(installed).exists() => installed.into(),
        _ => local.into(),
    }
}
