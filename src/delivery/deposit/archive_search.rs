//! Asks Rosetta's search which of a repository's objects the archive holds already.

use std::sync::Arc;

use anyhow::Result;

use super::depositor::Depositor;
use crate::config::{Config, KeyKind};
use crate::harvest::Target;
use crate::ledger::{Adoption, SharedLedger};

/// The search is given up after this many failures in a row.
const FAILURES_IN_A_ROW: u32 = 3;

#[derive(Debug, Default)]
pub struct ArchiveFindings {
    /// How many objects the search has answered for.
    pub searched: u64,
    pub adoptions: Vec<Adoption>,
    /// The keys that several IEs have, with the PIDs of those. They are adopted without a PID.
    pub ambiguous: Vec<(String, Vec<String>)>,
    /// The searches that have failed. Their objects may be in the archive all the same.
    pub errors: Vec<String>,
}

impl Depositor {
    /// Searches for each object in `ledger` that has no package, or an `unknown` one.
    pub async fn search_archive(
        &self,
        config: &Arc<Config>,
        ledger: &SharedLedger,
    ) -> Result<ArchiveFindings> {
        let rosetta = self.client(config).await?;
        let name = config.id.clone();
        let repository = ledger.read(move |ledger| ledger.repository(&name)).await?;
        let repository = repository.unwrap_or_default().id;
        let mut findings = ArchiveFindings::default();
        let mut failures = 0;
        let mut last_key = String::new();
        while failures < FAILURES_IN_A_ROW {
            let after = last_key.clone();
            let next = ledger.read(move |ledger| {
                let Some(key) = ledger.next_key_to_search(repository, &after)? else {
                    return Ok(None);
                };
                Ok(Some((ledger.object_in_archive(repository, &key)?, key)))
            });
            let Some((object, key)) = next.await? else {
                break;
            };
            last_key.clone_from(&key);
            let is_match = |identifier: &str| Target::parse(identifier).key(config.key) == key;
            let mut pids = match rosetta.search(&spellings(&key, config.key), is_match).await {
                Ok(pids) => pids,
                Err(error) => {
                    findings
                        .errors
                        .push(format!("the search for {key} failed: {error}"));
                    failures = if error.ends_the_run() {
                        FAILURES_IN_A_ROW
                    } else {
                        failures + 1
                    };
                    continue;
                }
            };
            failures = 0;
            findings.searched += 1;
            // The IE of an earlier version says nothing about the package that is unknown.
            pids.retain(|pid| {
                let mut known = object.deposits.iter().map(|deposit| &deposit.ie_pid);
                object.adopted_pid.as_ref() != Some(pid)
                    && !known.any(|it| it.as_ref() == Some(pid))
            });
            findings.add(key, config.key, pids.into_iter().collect());
        }
        Ok(findings)
    }
}

impl ArchiveFindings {
    fn add(&mut self, key: String, kind: KeyKind, mut pids: Vec<String>) {
        let ie_pid = match pids.len() {
            0 => return,
            1 => pids.pop(),
            _ => {
                self.ambiguous.push((key.clone(), pids));
                None
            }
        };
        let key_kind = kind.name().into();
        self.adoptions.push(Adoption {
            key,
            key_kind,
            ie_pid,
            date: None,
        });
    }
}

/// The usual ways to write a key, for a search that finds only whole identifiers.
fn spellings(key: &str, kind: KeyKind) -> Vec<String> {
    let prefixes: &[&str] = match kind {
        KeyKind::Handle => &[
            "",
            "hdl:",
            "http://hdl.handle.net/",
            "https://hdl.handle.net/",
        ],
        KeyKind::Doi => &["", "doi:", "https://doi.org/", "http://dx.doi.org/"],
        KeyKind::Urn => &["", "https://nbn-resolving.org/", "http://nbn-resolving.de/"],
        KeyKind::Oai => &[""],
    };
    prefixes
        .iter()
        .map(|prefix| format!("{prefix}{key}"))
        .collect()
}
