//! A temporary folder with one state of the disk, in which the real binary runs.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::history::OUTPUT;
use crate::tree::Tree;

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
