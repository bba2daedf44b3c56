//! The SRU search over the IEs in permanent storage.

use std::collections::{BTreeSet, HashSet};

use super::client::{RosettaClient, as_id, url_below};
use super::error::{RosettaError, RosettaResult};
use crate::support::text::decode;
use crate::support::xml::{self, Node, NodeExt};

const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
const PAGE_SIZE: &str = "100";
/// Rosetta gives no hit beyond this one.
const MAX_HITS: usize = 10_000;

/// One IE that the search has found.
struct Hit {
    pid: String,
    identifiers: Vec<String>,
}

impl RosettaClient {
    /// Searches for any of `spellings`, and returns the PIDs of the IEs with an identifier for which
    /// `is_match` holds. The search itself may also find parts of identifiers.
    pub async fn search(
        &self,
        spellings: &[String],
        is_match: impl Fn(&str) -> bool,
    ) -> RosettaResult<BTreeSet<String>> {
        let terms: Vec<_> = spellings.iter().map(|text| cql_term(text)).collect();
        let query = terms.join(" or ");
        let mut matches = BTreeSet::new();
        let mut seen = HashSet::new();
        loop {
            let seen_before = seen.len();
            let (hits, total) = self.search_page(&query, seen_before + 1).await?;
            for hit in hits {
                if hit
                    .identifiers
                    .iter()
                    .any(|identifier| is_match(identifier))
                {
                    matches.insert(hit.pid.clone());
                }
                seen.insert(hit.pid);
            }
            if seen.len() >= total {
                return Ok(matches);
            }
            if seen.len() == seen_before || seen.len() >= MAX_HITS {
                let read = seen.len();
                return Err(RosettaError::Unclear(format!(
                    "its search gives only {read} of {total} hits"
                )));
            }
        }
    }

    async fn search_page(&self, query: &str, start: usize) -> RosettaResult<(Vec<Hit>, usize)> {
        let mut url = url_below(&self.settings.search_url, "search/permanent/ie/sru");
        url.query_pairs_mut()
            .append_pair("version", "1.2")
            .append_pair("operation", "searchRetrieve")
            .append_pair("recordSchema", "dc")
            .append_pair("auth", "local")
            .append_pair("maximumRecords", PAGE_SIZE)
            .append_pair("startRecord", &start.to_string())
            .append_pair("query", query);
        let reply = self.get(url, "text/xml").await?;
        let unreadable = || RosettaError::Unclear("its reply is no search result".into());
        let text = decode(&reply.body);
        let document = xml::parse(text.trim_start()).map_err(|_| unreadable())?;
        let root = document.root_element();
        if let Some(diagnostics) = root.value("diagnostics") {
            return Err(RosettaError::NotTaken(self.quote(&diagnostics)));
        }
        let total = root
            .value("numberOfRecords")
            .and_then(|total| total.parse().ok());
        let mut hits = Vec::new();
        for record in root
            .all("records")
            .flat_map(|records| records.all("record"))
        {
            hits.push(read_hit(record).ok_or_else(unreadable)?);
        }
        Ok((hits, total.ok_or_else(unreadable)?))
    }
}

fn read_hit(record: Node) -> Option<Hit> {
    let mut pid = None;
    let mut identifiers = Vec::new();
    for element in record
        .descendants()
        .filter(|node| node.name() == "identifier")
    {
        if element.attribute((XSI, "type")) == Some("PID") {
            pid = as_id(&element.content());
        } else {
            identifiers.push(element.content());
        }
    }
    Some(Hit {
        pid: pid?,
        identifiers,
    })
}

/// A clause in which no character of `text` is an operator or a wildcard.
fn cql_term(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if matches!(character, '"' | '\\' | '*' | '?' | '^') {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    format!("IE.dc.identifier=\"{escaped}\"")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_cannot_end_its_clause() {
        assert_eq!(
            cql_term(r#"a" or b*\"#),
            r#"IE.dc.identifier="a\" or b\*\\""#
        );
    }
}
