//! Which records the operator means, and which repository each is in.

use std::collections::HashSet;
use std::io::{self, IsTerminal, Read};
use std::sync::Arc;

use anyhow::{Result, bail};
use url::Url;

use crate::cli::exit::UsageError;
use crate::config::Config;
use crate::harvest::Target;
use crate::ledger::Ledger;
use crate::support::text;

const MAX_INPUT: u64 = 16_000_000;

/// The handles among the arguments, and those on standard input for `-` or a pipe.
pub fn read(arguments: &[String]) -> Result<Vec<String>> {
    let mut handles = arguments.to_vec();
    handles.retain(|handle| handle != "-");
    let names_stdin = handles.len() < arguments.len();
    let is_piped = arguments.is_empty() && !io::stdin().is_terminal();
    if names_stdin || is_piped {
        handles.extend(read_stdin()?);
    }
    handles.retain(|handle| !Target::parse(handle).name.is_empty());
    if handles.is_empty() {
        bail!(UsageError(
            "name at least one handle, as an argument or on standard input".into()
        ));
    }
    Ok(handles)
}

/// The words on standard input, without the lines that start with `#`.
fn read_stdin() -> Result<Vec<String>> {
    let mut input = Vec::new();
    io::stdin().take(MAX_INPUT + 1).read_to_end(&mut input)?;
    if input.len() as u64 > MAX_INPUT {
        let message = "standard input is larger than 16 MB; for that many records, use \
                       `oai2sip harvest --full`";
        bail!(UsageError(message.into()));
    }
    let words = text::decode(&input)
        .split(['\r', '\n'])
        .filter(|line| !line.trim_start().starts_with('#'))
        .flat_map(str::split_whitespace)
        .map(String::from)
        .collect();
    Ok(words)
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
        let mut has_evidence = false;
        for suggested in [self.on_host_of(target), self.known_for(target)?] {
            if candidates.iter().any(|id| suggested.contains(id)) {
                candidates.retain(|id| suggested.contains(id));
                has_evidence = true;
            }
        }
        if let [only] = candidates[..]
            && (has_evidence || !self.has_broken_config)
        {
            return Ok(only.clone());
        }
        let ids: Vec<_> = candidates.into_iter().map(String::as_str).collect();
        bail!(UsageError(format!(
            "cannot tell which repository {} is in; name it with --repo ({})",
            target.name,
            ids.join(", ")
        )))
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
