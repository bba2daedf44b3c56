//! Asking an endpoint whether it has what a config names, for `add` and `check --online`.

use anyhow::{Context, Result, bail};

use crate::oai::Endpoint;
use crate::support::text::nearest;

/// Fails if one of the formats is not on offer, and names those that are.
pub async fn check_formats(endpoint: &Endpoint, wanted: &[String]) -> Result<()> {
    let formats = endpoint
        .formats()
        .await
        .context("ListMetadataFormats failed")?;
    let offered: Vec<_> = formats.into_iter().map(|(prefix, _)| prefix).collect();
    if let Some(missing) = wanted.iter().find(|prefix| !offered.contains(prefix)) {
        bail!(
            "the format {missing} is not on offer; <metadataPrefix> can be one of {}",
            offered.join(", ")
        );
    }
    Ok(())
}

/// Fails if any of the sets does not exist, and suggests similar ones.
pub async fn check_sets(endpoint: &Endpoint, wanted: &[String]) -> Result<()> {
    if wanted.is_empty() {
        return Ok(());
    }
    let offered = endpoint.sets().await.context("ListSets failed")?;
    let mut missing = Vec::new();
    for set in wanted {
        // A server need not name the sets that only hold other sets.
        let as_parent = format!("{set}:");
        if offered
            .iter()
            .any(|known| known == set || known.starts_with(&as_parent))
        {
            continue;
        }
        missing.push(match nearest(set, offered.iter().map(String::as_str)) {
            Some(known) => format!("{set} (did you mean {known}?)"),
            None => set.clone(),
        });
    }
    if !missing.is_empty() {
        bail!("the repository has no set {}", missing.join(", nor "));
    }
    Ok(())
}
