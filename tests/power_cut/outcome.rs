//! What the ingest or Rosetta has got in the end and what the ledger says, and how that differs from a run
//! without a power cut.

use std::sync::LazyLock;

use oai2sip::demo::Rosetta;
use regex::bytes::Regex;
use serde_json::{Value, json};

use crate::machine::{DEPOSIT_FOLDER, Machine, Taken, sips_in};
use crate::tree::{Entry, Tree};

/// A package that is built again differs from the first only in its times.
static TIME: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:.]{8,}").unwrap());

pub struct Outcome {
    packages: Vec<Taken>,
    /// The title, status and files of each SIP in Rosetta.
    pub sips: Vec<Value>,
    deposit_folder: Tree,
    /// Each record's identifier, state and packages, and whether it is archived.
    report: Vec<Value>,
}

impl Outcome {
    /// Lets the ingest take what is left. It has taken `packages` before.
    pub fn of(
        machine: &Machine,
        mut packages: Vec<Taken>,
        rosetta: Option<&Rosetta>,
    ) -> Result<Self, String> {
        packages.extend(machine.ingest());
        packages.sort_by(|(one, _), (other, _)| one.cmp(other));
        for (_, package) in &mut packages {
            for (path, entry) in &mut package.0 {
                if let Entry::File(bytes) = entry
                    && path.extension().is_some_and(|it| it == "xml")
                {
                    *bytes = TIME.replace_all(bytes, b"TIME").into();
                }
            }
        }
        let rows: Vec<Value> = serde_json::from_str(&machine.run("report --json")?).unwrap();
        let mut report = Vec::new();
        for row in rows {
            report.push(json!([
                row["oai_identifier"],
                row["state"],
                row["packages"],
                row["ie_pid"].is_string()
            ]));
        }
        report.sort_by_key(Value::to_string);
        let mut sips = Vec::new();
        for sip in sips_in(rosetta) {
            let mut files: Vec<_> = sip.files.values().collect();
            files.sort();
            sips.push(json!([sip.values("title"), sip.status, files]));
        }
        sips.sort_by_key(Value::to_string);
        let deposit_folder = Tree::read(&machine.path(DEPOSIT_FOLDER));
        Ok(Self {
            packages,
            sips,
            deposit_folder,
            report,
        })
    }

    pub fn names(&self) -> Vec<&str> {
        self.packages.iter().map(|(name, _)| &**name).collect()
    }

    pub fn compare_with(&self, expected: &Self) -> Result<(), String> {
        if self.sips.len() != expected.sips.len() {
            return Err(format!("wrong number of SIPs: {}", self.sips.len()));
        }
        if self.sips != expected.sips {
            return Err("torn SIP: Rosetta could not read all files".into());
        }
        if let Some(path) = self
            .deposit_folder
            .first_difference(&expected.deposit_folder)
        {
            return Err(format!("copy left behind: {}", path.display()));
        }
        let names = self.names();
        for name in expected.names() {
            if !names.contains(&name) {
                return Err(format!("lost: {name}"));
            }
        }
        if names != expected.names() {
            return Err(format!("repeated or left behind: the ingest got {names:?}"));
        }
        for ((name, package), (_, whole)) in self.packages.iter().zip(&expected.packages) {
            if let Some(path) = package.first_difference(whole) {
                return Err(format!("torn: {name}/{}", path.display()));
            }
        }
        if self.report != expected.report {
            return Err(format!("misreported: {}", json!(self.report)));
        }
        Ok(())
    }
}
