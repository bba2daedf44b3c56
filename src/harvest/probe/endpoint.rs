//! Finds the OAI-PMH endpoint that belongs to an address, such as a repository's home page.

use anyhow::{Result, bail};
use url::Url;

use crate::config::Config;
use crate::http::{Hosts, HttpError};
use crate::oai::{Endpoint, Error, Identity};

/// Where DSpace, EPrints, OPUS, OJS, Invenio, Digital Commons and MyCoRe have their endpoints.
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
    config.transport.limits.retries = 1;
    let mut cause = match Endpoint::new(&config, hosts)?.identify().await {
        Ok(identity) => return Ok((given, identity)),
        Err(error) if is_host_unusable(&error) => {
            bail!("{given} cannot be asked for an OAI-PMH endpoint: {error}")
        }
        Err(error) => error,
    };
    // A guess is not worth a retry.
    config.transport.limits.retries = 0;
    for guess in guesses(&given)? {
        config.endpoint = guess;
        match Endpoint::new(&config, hosts)?.identify().await {
            Ok(identity) => return Ok((config.endpoint, identity)),
            // Being turned away says more than not finding something.
            Err(error) if error.is_refusal() && !cause.is_refusal() => cause = error,
            Err(_) => {}
        }
    }
    bail!(
        "found no OAI-PMH endpoint at {given} or the usual paths on its host ({cause}); ask the \
         repository for its OAI-PMH base URL"
    )
}

fn is_host_unusable(error: &Error) -> bool {
    matches!(
        error,
        Error::Http(
            HttpError::Unreachable(_)
                | HttpError::TimedOut(_)
                | HttpError::Certificate(_)
                | HttpError::PauseTooLong(_)
        )
    )
}

fn guesses(given: &Url) -> Result<Vec<Url>> {
    let mut as_folder = given.clone();
    as_folder.set_path(&format!("{}/", given.path().trim_end_matches('/')));
    let mut guesses = Vec::new();
    for base in [as_folder, given.join("/")?] {
        for path in USUAL_PATHS {
            let guess = base.join(path)?;
            if guess != *given && !guesses.contains(&guess) {
                guesses.push(guess);
            }
        }
    }
    Ok(guesses)
}
