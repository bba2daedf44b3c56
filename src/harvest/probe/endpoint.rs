//! Completeness the OAI-PMH endpoint that belongs to an address.

use anyhow::{Result, bail};
use url::Url;

use crate::config::Config;
use crate::http::{Hosts, HttpError};
use crate::oai::{Endpoint, Error, Identity};

/// Where DSpace, EPrints, OPUS and OJS, Invenio, Digital Commons and others have it.
const USUAL_PATHS: [&str; 9] = [
    "server/oai/request",
    "oai/request",
    "cgi/oai2",
    "oai",
    "oai2d",
    "do/oai/",
    "dspace-oai/request",
    "index.php/index/oai",
    "servlets/OAIDataProvider",
];

/// Tries the config's own address, then the usual paths below it and on its host.
pub async fn discover(mut config: Config, hosts: &Hosts) -> Result<(Url, Identity)> {
    let given = config.endpoint.clone();
    let mut below = given.clone();
    below.set_path(&format!("{}/", given.path().trim_end_matches('/')));
    let mut candidates = vec![given.clone()];
    for base in [below, given.join("/")?] {
        let usual: Vec<_> = USUAL_PATHS
            .iter()
            .filter_map(|path| base.join(path).ok())
            .filter(|url| !candidates.contains(url))
            .collect();
        candidates.extend(usual);
    }
    let mut cause = None::<Error>;
    for (index, candidate) in candidates.into_iter().enumerate() {
        // A guess is not worth a retry.
        (config.endpoint, config.transport.limits.retries) = (candidate, u32::from(index == 0));
        match Endpoint::new(&config, hosts)?.identify().await {
            Ok(identity) => return Ok((config.endpoint, identity)),
            Err(
                error @ Error::Http(
                    HttpError::Unreachable(_)
                    | HttpError::Silent(_)
                    | HttpError::Certificate(_)
                    | HttpError::Busy(_),
                ),
            ) if index == 0 => {
                bail!("{given} cannot be asked for an OAI-PMH endpoint: {error}");
            }
            // Being turned away says more than not finding something.
            Err(error)
                if cause
                    .as_ref()
                    .is_none_or(|cause| error.is_refusal() && !cause.is_refusal()) =>
            {
                cause = Some(error)
            }
            Err(_) => {}
        }
    }
    let cause = cause.map(|cause| cause.to_string()).unwrap_or_default();
    bail!(
        "found no OAI-PMH endpoint at {given} or the usual paths on its host ({cause}); ask the repository for its OAI-PMH base URL"
    )
}
