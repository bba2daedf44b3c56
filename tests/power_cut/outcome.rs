//! What the ingest has got in the end and what the ledger says, and how that differs from a run
//! without a power cut.

use std::sync::LazyLock;

use regex::bytes::Regex;
use serde_json::{Value, json};

use crate::machine::{Machine, Taken};
use crate::tree::Entry;

/// A package that is built again differs from the first only in its times.
static TIME: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:.]{8,}").unwrap());

pub struct Outcome {
    packages: Vec<Taken>,
    /// Each record's identifier, state and packages.
    report: Vec<Value>,
}

impl Outcome {
    /// Lets the ingest take what is left. It has taken `packages` before.
    pub fn of(machine: &Machine, mut packages: Vec<Taken>) -> Result<Self, String> {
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
                row["packages"]
            ]));
        }
        report.sort_by_key(Value::to_string);
        Ok(Self { packages, report })
    }

    pub fn names(&self) -> Vec<&str> {
        self.packages.iter().map(|(name, _)| &**name).collect()
    }

    pub fn compare_with(&self, expected: &Self) -> Result<(), String> {
        let names = self.names();
        for name in expected.names() {
            if !names.contains(&name) {
                return Err(format!("lost: {name}"));
            }
        }
        if names != expected.names() {
            return Err(format!("repeated: the ingest got {names:?}"));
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
