//! Which repository a handle is in, if the operator does not say.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::{Result, bail};
use url::Url;

use super::Target;
use crate::config::Config;
use crate::ledger::Ledger;

/// A handle could be in any of several repositories.
#[derive(Debug, thiserror::Error)]
#[error("cannot tell which repository {name} is in")]
pub struct UnclearRepository {
    name: String,
    pub candidates: Vec<String>,
}

/// Finds the repository that a handle belongs to.
pub struct RepositoryFinder<'a> {
    pub configs: &'a [Arc<Config>],
    /// A broken config may be the one that is meant, so another is then chosen only on evidence.
    pub has_broken_config: bool,
    pub ledger: &'a Ledger,
}

impl RepositoryFinder<'_> {
    /// Pairs of a repository's id and a handle. A record that is named twice appears once.
    pub fn assign(&self, handles: Vec<String>) -> Result<Vec<(String, String)>> {
        let mut seen = HashSet::new();
        let mut assigned = Vec::new();
        for handle in handles {
            let target = Target::parse(&handle);
            let repository = self.repository_of(&target)?;
            if seen.insert((repository.clone(), target.name)) {
                assigned.push((repository, handle));
            }
        }
        Ok(assigned)
    }

    /// Narrows the repositories down by the landing page's host, and then by the ledger.
    fn repository_of(&self, target: &Target) -> Result<String> {
        let mut candidates: Vec<_> = self.configs.iter().map(|config| &config.id).collect();
        if let [only] = candidates[..]
            && !self.has_broken_config
        {
            return Ok(only.clone());
        }
        let mut has_evidence = false;
        for suggested in [self.on_host_of(target), self.known_for(target)?] {
            if candidates.iter().any(|id| suggested.contains(id)) {
                candidates.retain(|id| suggested.contains(id));
                has_evidence = true;
            }
        }
        if let [only] = candidates[..]
            && has_evidence
        {
            return Ok(only.clone());
        }
        bail!(UnclearRepository {
            name: target.name.clone(),
            candidates: candidates.into_iter().cloned().collect(),
        })
    }

    /// The repositories whose endpoint is on the host of the target's landing page.
    fn on_host_of(&self, target: &Target) -> Vec<String> {
        let Some(page) = &target.page else {
            return Vec::new();
        };
        self.configs
            .iter()
            .filter(|config| host_and_port(&config.endpoint) == host_and_port(page))
            .map(|config| config.id.clone())
            .collect()
    }

    /// The repositories that have the handle, or else those that have others with its prefix.
    fn known_for(&self, target: &Target) -> Result<Vec<String>> {
        let rows = self.ledger.find(&target.name)?;
        let mut ids: Vec<_> = rows.into_iter().map(|row| row.repository).collect();
        if ids.is_empty()
            && let Some((prefix, _)) = target.name.split_once('/')
        {
            let prefix = format!("{prefix}/");
            for repository in self.ledger.repositories()? {
                if self.ledger.neighbour(repository.id, &prefix)?.is_some() {
                    ids.push(repository.name);
                }
            }
        }
        Ok(ids)
    }
}

fn host_and_port(url: &Url) -> (&str, Option<u16>) {
    let host = url.host_str().unwrap_or_default();
    (host.trim_start_matches("www."), url.port())
}
