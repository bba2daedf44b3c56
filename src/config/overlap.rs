//! Finds the configs that would harvest the same records, and so package them twice.

use url::Url;

use super::Config;

impl Config {
    /// Whether both configs ask one endpoint for records that are in both of their lists.
    pub fn overlaps(&self, other: &Self) -> bool {
        if place(&self.endpoint) != place(&other.endpoint) {
            return false;
        }
        if self.sets.is_empty() || other.sets.is_empty() {
            return true;
        }
        let is_shared = |own: &String| other.sets.iter().any(|it| holds(own, it) || holds(it, own));
        self.sets.iter().any(is_shared)
    }
}

/// An endpoint without the scheme, `www.` and a last slash, which rarely tell two servers apart.
fn place(endpoint: &Url) -> (&str, Option<u16>, &str, Option<&str>) {
    let host = endpoint
        .host_str()
        .unwrap_or_default()
        .trim_start_matches("www.");
    let path = endpoint.path().trim_end_matches('/');
    (host, endpoint.port(), path, endpoint.query())
}

/// A set holds the records of the sets below it, whose names go on after a colon (OAI-PMH 2.6).
fn holds(outer: &str, inner: &str) -> bool {
    inner
        .strip_prefix(outer)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
}
