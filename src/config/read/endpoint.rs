//! The URL of the OAI-PMH endpoint.

use url::Url;

use super::convert::http_url;
use crate::config::setting::{ConfigResult, Setting};

const OAI_ARGUMENTS: [&str; 7] = [
    "verb",
    "metadataPrefix",
    "set",
    "from",
    "until",
    "identifier",
    "resumptionToken",
];

/// Reads `<primarySeedURL>` or `<baseURL>`, of which a config has exactly one.
pub fn read(root: Setting) -> ConfigResult<Url> {
    let root = root.first_file_with(&["primarySeedURL", "baseURL"]);
    match (root.child("primarySeedURL"), root.child("baseURL")) {
        (Some(url), None) | (None, Some(url)) => url.text(configured_endpoint),
        (Some(_), Some(second)) => {
            Err(second.error("<baseURL> and <primarySeedURL> mean the same", "keep one"))
        }
        (None, None) => Err(root.error(
            "the endpoint is missing",
            "add <baseURL>https://…/oai/request</baseURL>, or move the file into a subfolder if it \
             is only there to be imported",
        )),
    }
}

/// Dropping a set or a format from the URL would harvest other records than the operator meant.
fn configured_endpoint(text: &str) -> Result<Url, String> {
    let url = http_url(text)?;
    if url
        .query_pairs()
        .any(|(name, _)| name == "set" || name == "metadataPrefix")
    {
        return Err("end the URL before the `?`, and use <set> and <metadataPrefix>".into());
    }
    parse_endpoint(text)
}

/// Reads an endpoint's URL. The arguments of a pasted OAI-PMH request are dropped.
pub fn parse_endpoint(text: &str) -> Result<Url, String> {
    let mut url = http_url(text)?;
    if !url.username().is_empty() || url.password().is_some() {
        let advice = "the URL is written into every package, so put the login into \
                      <credentials file=\"…\"/>";
        return Err(advice.into());
    }
    let mut kept = Vec::new();
    for pair in url.query().unwrap_or_default().split('&') {
        let name = pair.split('=').next().unwrap_or_default();
        if !name.is_empty() && !OAI_ARGUMENTS.contains(&name) {
            kept.push(pair);
        }
    }
    let query = (!kept.is_empty()).then(|| kept.join("&"));
    url.set_query(query.as_deref());
    url.set_fragment(None);
    Ok(url)
}
