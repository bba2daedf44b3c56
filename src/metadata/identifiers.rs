//! Decides which of the handles, DOIs and URNs in a record are its own.

use percent_encoding::percent_decode_str;

use super::links::Address;
use super::values::{is_number, is_one_of, position};
use crate::support::text::after;

/// How sure it is that an identifier names the item itself, least first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Confidence {
    /// Among links that may lead to any other repository. That alone is not enough.
    Mentioned,
    /// Among the item's links.
    #[default]
    Linked,
    /// Among its identifiers.
    Listed,
    /// Labelled as its handle, DOI or URN.
    Labelled,
    /// Its `identifier.uri`, where DSpace puts what it mints. `identifier.doi` may be a
    /// publisher's.
    Minted,
    /// In the place that the format keeps for it.
    Own,
    /// The platform's own field for the handle, which beats even the OAI identifier.
    Verbatim,
    /// Where the config says.
    Configured,
}

impl Confidence {
    /// The confidence of an identifier that the source calls `kind`.
    pub fn of_kind(kind: &str) -> Self {
        if kind.eq_ignore_ascii_case("uri") {
            Self::Minted
        } else if is_one_of(kind, "doi hdl handle urn") {
            Self::Labelled
        } else {
            Self::Listed
        }
    }
}

/// The best candidate so far. Two of equal confidence leave the record without an identifier,
/// because a wrong key would file it under another object.
#[derive(Default)]
struct BestCandidate {
    value: Option<String>,
    confidence: Confidence,
    contested: bool,
    /// Whether the value comes from a preferred format, which a later one cannot contest.
    settled: bool,
}

impl BestCandidate {
    fn offer(&mut self, value: String, confidence: Confidence) {
        match &self.value {
            _ if confidence == Confidence::Mentioned => {}
            Some(_) if confidence < self.confidence => {}
            Some(known) if confidence == self.confidence => {
                self.contested |= !self.settled && !known.eq_ignore_ascii_case(&value);
            }
            _ => {
                *self = Self {
                    value: Some(value),
                    confidence,
                    contested: false,
                    settled: false,
                }
            }
        }
    }

    fn winner(self) -> Option<String> {
        if self.contested { None } else { self.value }
    }
}

/// An OAI identifier and its parts: `oai:<site>:<local>`.
#[derive(Clone, Copy)]
pub struct OaiIdentifier<'a> {
    pub whole: &'a str,
    site: &'a str,
    /// The repository's own name for the item.
    pub local: &'a str,
}

impl<'a> OaiIdentifier<'a> {
    pub fn parse(text: &'a str) -> Self {
        let whole = text.trim();
        let (site, local) = after(whole, "oai:")
            .and_then(|rest| rest.split_once(':'))
            .unwrap_or_default();
        // A site may be named with its port.
        let local = match local.split_once(':') {
            Some((port, rest)) if is_number(port) => rest,
            _ => local,
        };
        Self { whole, site, local }
    }

    /// Whether the local part has a prefix and a suffix, as a handle has.
    pub fn may_be_handle(self) -> bool {
        has_two_parts(self.local)
    }

    /// Whether the local part is a handle with a prefix as the Handle System gives them out.
    pub fn is_registered_handle(self) -> bool {
        is_registered(self.local)
    }

    /// Whether `host` is the one that the OAI identifier names, or lies above or below it.
    pub fn is_own_host(self, host: &str) -> bool {
        let [host, site] = [host, self.site].map(|name| {
            let name = name.split(':').next().unwrap_or(name);
            format!(
                ".{}",
                name.strip_prefix("www.")
                    .unwrap_or(name)
                    .to_ascii_lowercase()
            )
        });
        host.ends_with(&site) || site.ends_with(&host)
    }
}

/// The identifiers that were found to be a record's own.
pub struct ChosenIdentifiers {
    pub handle: Option<String>,
    pub doi: Option<String>,
    pub urn: Option<String>,
    /// The web addresses that the record gives for the item, in their order.
    pub addresses: Vec<String>,
}

/// Collects the candidates for one record's handle, DOI and URN.
pub struct OwnIdentifiers<'a> {
    oai_identifier: OaiIdentifier<'a>,
    local_is_handle: bool,
    handle: BestCandidate,
    doi: BestCandidate,
    urn: BestCandidate,
    addresses: Vec<String>,
}

impl<'a> OwnIdentifiers<'a> {
    pub fn new(oai_identifier: OaiIdentifier<'a>) -> Self {
        let mut identifiers = Self {
            oai_identifier,
            local_is_handle: oai_identifier.is_registered_handle(),
            handle: BestCandidate::default(),
            doi: BestCandidate::default(),
            urn: BestCandidate::default(),
            addresses: Vec::new(),
        };
        // Dataverse's OAI identifiers are `doi:…` or `hdl:…`, without a local part.
        let name = match oai_identifier.local {
            "" => oai_identifier.whole,
            local => local,
        };
        identifiers.offer(name, "", Confidence::Own);
        identifiers
    }

    /// Notes that the record is DSpace's, whose OAI identifiers end in a handle of any prefix.
    pub fn expect_dspace(&mut self) {
        self.local_is_handle |= has_two_parts(self.oai_identifier.local);
    }

    /// Takes the handle as the platform itself states it, whatever its form.
    pub fn own_handle(&mut self, handle: &str) {
        if !handle.is_empty() {
            self.handle.offer(handle.to_owned(), Confidence::Verbatim);
        }
    }

    /// Takes what a config's path found. What is neither DOI nor URN is meant as the handle.
    pub fn configured(&mut self, value: &str) {
        match page_handle(value) {
            Some((_, handle)) => self.handle.offer(handle, Confidence::Configured),
            None => self.offer(value, "handle", Confidence::Configured),
        }
    }

    /// Takes any identifier; those that are no handle, DOI or URN change nothing.
    pub fn offer(&mut self, value: &str, kind: &str, confidence: Confidence) {
        if confidence > Confidence::Mentioned
            && Address::parse(value).is_some()
            && !value.contains(' ')
        {
            self.addresses.push(value.to_owned());
        }
        if let Some(doi) = doi(value) {
            self.doi.offer(doi, confidence);
        } else if let Some(handle) = handle(value, kind) {
            self.local_is_handle |= handle == self.oai_identifier.local;
            let confidence = if self.ends_like_local(&handle) {
                confidence.max(Confidence::Minted)
            } else {
                confidence
            };
            self.handle.offer(handle, confidence);
        } else if let Some((host, handle)) = page_handle(value) {
            self.local_is_handle |= handle == self.oai_identifier.local;
            if confidence == Confidence::Labelled || self.oai_identifier.is_own_host(host) {
                self.handle.offer(handle, confidence);
            }
        } else if let Some(urn) = urn(value, kind) {
            self.urn.offer(urn, confidence);
        }
    }

    /// Whether `handle` ends in the id that ends the OAI identifier, as in Pure and LibreCat. A
    /// short id could match by chance and does not count.
    fn ends_like_local(&self, handle: &str) -> bool {
        let id = self
            .oai_identifier
            .local
            .rsplit('/')
            .next()
            .unwrap_or_default();
        id.len() >= 6
            && handle
                .strip_suffix(id)
                .is_some_and(|head| head.ends_with(['/', '-']))
    }

    pub fn end_payload(&mut self) {
        for candidate in [&mut self.handle, &mut self.doi, &mut self.urn] {
            candidate.settled = true;
        }
    }

    pub fn finish(self) -> ChosenIdentifiers {
        let handle = if self.local_is_handle && self.handle.confidence < Confidence::Verbatim {
            Some(self.oai_identifier.local.to_owned())
        } else {
            self.handle.winner()
        };
        ChosenIdentifiers {
            handle,
            doi: self.doi.winner(),
            urn: self.urn.winner(),
            addresses: self.addresses,
        }
    }
}

/// The DOI, handle or URN that `value` spells, without its scheme or resolver.
pub fn bare(value: &str) -> Option<String> {
    doi(value)
        .or_else(|| handle(value, ""))
        .or_else(|| urn(value, "urn"))
}

fn has_two_parts(text: &str) -> bool {
    !text.contains(char::is_whitespace)
        && text.split_once('/').is_some_and(|(prefix, suffix)| {
            !prefix.is_empty() && !prefix.contains(':') && !suffix.is_empty()
        })
}

/// Whether `text` has a prefix as the Handle System gives them out. OJS's `article/7` has not.
fn is_registered(text: &str) -> bool {
    has_two_parts(text)
        && !text.starts_with("10.")
        && text.split(['.', '/']).next().is_some_and(is_number)
}

fn decoded(path: &str) -> String {
    percent_decode_str(path.trim_matches('/'))
        .decode_utf8_lossy()
        .into_owned()
}

/// The path of an address at the resolver `domain` or one of its subdomains.
fn resolved(value: &str, domain: &str) -> Option<String> {
    match Address::parse(value) {
        Some(address) => address.is_at(domain).then(|| decoded(address.path)),
        None => after(value, domain)
            .filter(|path| path.starts_with('/'))
            .map(decoded),
    }
}

fn without_scheme<'a>(value: &'a str, schemes: &[&str]) -> Option<&'a str> {
    schemes
        .iter()
        .find_map(|scheme| after(value, scheme))
        .map(str::trim_start)
}

fn doi(value: &str) -> Option<String> {
    let bare = without_scheme(value, &["doi:", "doi ", "info:doi/", "urn:doi:"]).unwrap_or(value);
    let resolved = resolved(bare, "doi.org").or_else(|| resolved(bare, "handle.net"));
    let doi = resolved.as_deref().unwrap_or(bare);
    let registrant = doi.strip_prefix("10.")?.split(['.', '/']).next()?;
    (is_number(registrant) && has_two_parts(doi)).then(|| doi.to_lowercase())
}

fn handle(value: &str, kind: &str) -> Option<String> {
    let bare = without_scheme(value, &["hdl:", "urn:hdl:", "info:hdl/"]);
    resolved(bare.unwrap_or(value), "handle.net")
        .or_else(|| resolved(value, "hdl.handle.net"))
        .or_else(|| {
            bare.or(is_one_of(kind, "hdl handle").then_some(value))
                .map(str::to_owned)
        })
        .filter(|handle| has_two_parts(handle))
}

/// The host and handle of a DSpace landing page.
fn page_handle(value: &str) -> Option<(&str, String)> {
    let address = Address::parse(value)?;
    let handle = decoded(address.path.split_once("/handle/")?.1);
    (has_two_parts(&handle) && handle.matches('/').count() == 1).then_some((address.host, handle))
}

/// A national bibliography number, bare or at a resolver, or another URN that is labelled as one.
fn urn(value: &str, kind: &str) -> Option<String> {
    let text = if Address::parse(value).is_some() {
        let text = percent_decode_str(value).decode_utf8_lossy();
        let urn = &text[position(&text, "urn:nbn:")?..];
        urn.split(['&', '?', '#'])
            .next()?
            .trim_end_matches('/')
            .to_owned()
    } else {
        value.to_owned()
    };
    let (scheme, name) = after(&text, "urn:")?.split_once(':')?;
    // An ISSN names a whole journal, and an ISBN may be that of the book around a chapter.
    let wanted = is_one_of(scheme, "nbn")
        || kind.eq_ignore_ascii_case("urn") && !is_one_of(scheme, "issn isbn");
    (wanted && !name.is_empty() && !name.contains(char::is_whitespace))
        .then(|| format!("urn:{}:{name}", scheme.to_ascii_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(oai_identifier: &str, identifiers: &[(&str, &str)]) -> ChosenIdentifiers {
        let mut own_ids = OwnIdentifiers::new(OaiIdentifier::parse(oai_identifier));
        for (kind, value) in identifiers {
            own_ids.offer(value, kind, Confidence::of_kind(kind));
        }
        own_ids.finish()
    }

    #[test]
    fn the_oai_identifier_gives_a_handle_only_if_it_ends_in_one() {
        for (identifier, handle) in [
            ("oai:repo.example.org:20.500.99/7", Some("20.500.99/7")),
            ("oai:localhost:8080:123456789/7", Some("123456789/7")),
            ("hdl:1902.9/ABC", Some("1902.9/ABC")),
            ("oai:journal.example.org:article/7", None),
            ("oai:preprints.example.org:hep-th/9901001", None),
            ("oai:repo.example.org:10.5555/7", None),
            ("oai:repo.example.org:7", None),
            ("", None),
        ] {
            assert_eq!(
                keys(identifier, &[]).handle.as_deref(),
                handle,
                "{identifier}"
            );
        }
    }

    #[test]
    fn a_prefix_of_letters_counts_once_the_record_confirms_it() {
        let record = keys(
            "oai:a.example:doc/5",
            &[("", "https://b.example/handle/doc/5")],
        );
        assert_eq!(record.handle.as_deref(), Some("doc/5"));
    }

    #[test]
    fn another_repositorys_handle_is_not_taken() {
        let cited = [
            ("", "https://hdl.handle.net/99/1"),
            ("", "https://other.example/handle/99/1"),
        ];
        assert_eq!(
            keys("oai:a.example:11/5", &cited).handle.as_deref(),
            Some("11/5")
        );
        assert_eq!(keys("oai:a.example:5", &cited[1..]).handle, None);
    }

    #[test]
    fn several_handles_are_none_rather_than_a_guess() {
        let (one, again, other) = (
            ("", "hdl:99/1"),
            ("", "http://hdl.handle.net/99/1/"),
            ("", "hdl:99/2"),
        );
        assert_eq!(
            keys("oai:a.example:5", &[one, again]).handle.as_deref(),
            Some("99/1")
        );
        assert_eq!(keys("oai:a.example:5", &[one, other]).handle, None);
    }

    #[test]
    fn the_handle_made_from_the_items_id_beats_that_of_a_copy() {
        let handles = [
            ("", "hdl:99/1"),
            ("", "https://hdl.handle.net/4711/0a1b-2c3d"),
        ];
        assert_eq!(
            keys("oai:a.example:publications/0a1b-2c3d", &handles)
                .handle
                .as_deref(),
            Some("4711/0a1b-2c3d")
        );
    }

    #[test]
    fn a_doi_is_the_same_in_every_spelling_and_is_no_handle() {
        for value in [
            "10.5555/Ab",
            "DOI: 10.5555/AB",
            "https://dx.doi.org/10.5555%2Fab",
            "http://hdl.handle.net/10.5555/ab",
        ] {
            let record = keys("oai:a.example:5", &[("", value)]);
            assert_eq!(
                (record.doi.as_deref(), record.handle),
                (Some("10.5555/ab"), None),
                "{value}"
            );
        }
        assert_eq!(
            keys(
                "oai:a.example:5",
                &[("", "Doe (2020), Tides. doi:10.5555/ab")]
            )
            .doi,
            None
        );
    }

    #[test]
    fn the_doi_that_the_repository_minted_beats_the_publishers() {
        let record = keys(
            "oai:a.example:11/5",
            &[
                ("doi", "10.1000/theirs"),
                ("uri", "https://doi.org/10.5555/ours"),
            ],
        );
        assert_eq!(record.doi.as_deref(), Some("10.5555/ours"));
    }

    #[test]
    fn a_urn_is_read_bare_or_from_a_resolver() {
        for value in [
            "URN:NBN:de:0-7",
            "https://resolver.example/urn:nbn:de:0-7",
            "http://r.example/go?urn=urn%3Anbn%3Ade%3A0-7&x",
        ] {
            assert_eq!(
                keys("oai:a.example:5", &[("", value)]).urn.as_deref(),
                Some("urn:nbn:de:0-7"),
                "{value}"
            );
        }
        assert_eq!(
            keys("oai:a.example:5", &[("urn", "urn:issn:1234-5678")]).urn,
            None
        );
    }
}
