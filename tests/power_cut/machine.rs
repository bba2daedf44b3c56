//! A temporary folder with one state of the disk, in which the real binary runs.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use oai2sip::demo::{Rosetta, Sip};

use crate::history::OUTPUT;
use crate::tree::Tree;

/// By this absolute path, one config can name the deposit folder of whichever machine it is on.
pub const CURRENT_FOLDER: &str = "/proc/self/cwd";
pub const DEPOSIT_FOLDER: &str = "share";

pub fn sips_in(rosetta: Option<&Rosetta>) -> Vec<Sip> {
    rosetta.map_or(Vec::new(), |rosetta| {
        rosetta.edit(|archive| archive.sips.clone())
    })
}

pub struct Machine {
    root: tempfile::TempDir,
}

/// A package that the ingest has taken, with its name.
pub type Taken = (String, Tree);

impl Machine {
    pub fn with(tree: &Tree) -> Self {
        let root = tempfile::tempdir().unwrap();
        tree.write(root.path());
        Self { root }
    }

    pub fn path(&self, below: &str) -> PathBuf {
        self.root.path().join(below)
    }

    /// Makes Rosetta, if there is one, hold `sips` and read from this machine's deposit folder.
    pub fn connect(&self, rosetta: Option<&Rosetta>, sips: Vec<Sip>) {
        if let Some(rosetta) = rosetta {
            rosetta.edit(|archive| {
                archive.folder = self.path(DEPOSIT_FOLDER);
                archive.sips = sips;
            });
        }
    }

    /// Leaves the folder in place for a person to look at.
    pub fn keep(self) -> PathBuf {
        self.root.keep()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oai2sip"));
        command
            .current_dir(self.root.path())
            .args("--configs configs --state state --output sips".split(' '))
            .args(arguments.split(' '))
            .stdin(Stdio::null());
        command
    }

    /// Returns all that the command printed, as an error unless its status is 0.
    pub fn run(&self, arguments: &str) -> Result<String, String> {
        let output = self.command(arguments).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        if output.status.success() {
            Ok(said)
        } else {
            Err(format!("`{arguments}` failed: {said}"))
        }
    }

    /// Takes every package away as an ingest does, and the output folder with them.
    pub fn ingest(&self) -> Vec<Taken> {
        let mut taken = Vec::new();
        for entry in fs::read_dir(self.path(OUTPUT)).into_iter().flatten() {
            let entry = entry.unwrap();
            let name = entry.file_name().into_string().unwrap();
            taken.push((name, Tree::read(&entry.path())));
        }
        self.remove(OUTPUT);
        taken
    }

    pub fn remove(&self, folder: &str) {
        if self.path(folder).exists() {
            fs::remove_dir_all(self.path(folder)).unwrap();
        }
    }
}
