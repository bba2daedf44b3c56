//! Reads the protocol's part of a reply.
//!
//! Elements are known by their local name and their place, because servers get namespaces wrong.

use std::borrow::Cow;

use bytes::Bytes;
use encoding_rs::Encoding;
use jiff::Timestamp;
use roxmltree::Node;

use super::repair::repair;
use super::split::{split, unpack_in};
use super::{Granularity, Payload, ReplyError, parse_datestamp};
use crate::support::xml::{self, NodeExt};

const VERBS: [&str; 6] = [
    "Identify",
    "ListMetadataFormats",
    "ListSets",
    "ListIdentifiers",
    "ListRecords",
    "GetRecord",
];

/// A whole reply to any verb.
#[derive(Debug, Default)]
pub struct Envelope {
    pub response_date: Option<Timestamp>,
    /// The code and message of each `error`.
    pub errors: Vec<(String, String)>,
    /// The name of the element that holds the answer.
    pub verb: Option<String>,
    pub items: Vec<ListItem>,
    /// The resumption token, which the last page lacks.
    pub token: Option<String>,
    /// The `resumptionToken` attribute of `request`, in a reply that has no element of that name.
    pub(super) token_in_request: Option<String>,
    pub complete_list_size: Option<u64>,
    /// The prefix and namespace of each format.
    pub formats: Vec<(String, String)>,
    pub sets: Vec<String>,
    pub identity: Identity,
    /// Whether the request had to be sent more than once.
    pub was_retried: bool,
}

/// A record, or only its header.
#[derive(Debug)]
pub struct ListItem {
    pub header: Header,
    pub payload: Option<Payload>,
}

/// A record's `header`. Servers leave out even the parts that the protocol requires.
#[derive(Clone, Debug, Default)]
pub struct Header {
    pub identifier: Option<String>,
    pub datestamp: Option<String>,
    pub sets: Vec<String>,
    pub deleted: bool,
}

impl Header {
    /// Whether the header names `set` or a set inside it, as `a:b` lies inside `a`.
    pub fn is_in_set(&self, set: &str) -> bool {
        self.sets.iter().any(|own| {
            let rest = crate::support::text::after(own, set);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
        })
    }
}

/// The answer to Identify.
#[derive(Clone, Debug, Default)]
pub struct Identity {
    pub name: Option<String>,
    pub granularity: Granularity,
    pub sample_identifier: Option<String>,
}

impl Envelope {
    /// Reads a reply of at most `limit` bytes once unpacked. Payloads are not parsed yet.
    pub fn parse(body: &[u8], limit: u64) -> Result<Self, ReplyError> {
        Self::parse_in(Bytes::copy_from_slice(body), None, limit)
    }

    /// Like [`Self::parse`], for a reply whose Content-Type names `charset`.
    pub(super) fn parse_in(
        mut body: Bytes,
        charset: Option<&'static Encoding>,
        limit: u64,
    ) -> Result<Self, ReplyError> {
        if let Cow::Owned(unpacked) = unpack_in(&body, charset, limit)? {
            body = unpacked.into();
        }
        let parts = split(&body)?;
        let payloads: Vec<Bytes> = parts.payloads.iter().map(|it| body.slice_ref(it)).collect();
        // Nearly all envelopes are well-formed, and looking for faults to repair takes time.
        let repaired;
        let document = match str::from_utf8(&parts.skeleton).map(xml::parse) {
            Ok(Ok(document)) => document,
            _ => {
                (repaired, _) = repair(&parts.skeleton);
                xml::parse(&repaired)?
            }
        };
        let mut envelope = Self::default();
        for child in document.root_element().elements() {
            match child.name() {
                "responseDate" => envelope.response_date = parse_datestamp(&child.content()),
                "request" => envelope.token_in_request = token(attribute(child, "resumptionToken")),
                "error" => envelope.read_error(child),
                // Some servers put the token beside the list instead of into it.
                "resumptionToken" => envelope.read_token(child),
                verb if VERBS.contains(&verb) => {
                    envelope.verb = Some(verb.into());
                    envelope.read_answer(child, &payloads)?;
                }
                _ => {}
            }
        }
        if envelope.verb.is_none() && envelope.errors.is_empty() {
            let problem = "it holds neither an error nor an answer such as <ListRecords>";
            return Err(ReplyError::NoEnvelope(problem.into()));
        }
        Ok(envelope)
    }

    pub fn has_error(&self, wanted: &str) -> bool {
        let mut codes = self.errors.iter().map(|(code, _)| code);
        codes.any(|code| code.eq_ignore_ascii_case(wanted))
    }

    fn read_answer(&mut self, answer: Node, payloads: &[Bytes]) -> Result<(), ReplyError> {
        if answer.name() == "Identify" {
            self.identity = read_identity(answer);
            return Ok(());
        }
        for child in answer.elements() {
            match child.name() {
                "record" => self.items.push(ListItem {
                    header: child.child("header").map(read_header).unwrap_or_default(),
                    payload: read_payload(child, payloads),
                }),
                "header" => self.items.push(ListItem {
                    header: read_header(child),
                    payload: None,
                }),
                "resumptionToken" => self.read_token(child),
                "error" => self.read_error(child),
                "set" => self.sets.extend(child.value("setSpec")),
                "metadataFormat" => {
                    if let Some(prefix) = child.value("metadataPrefix") {
                        let namespace = child.value("metadataNamespace").unwrap_or_default();
                        self.formats.push((prefix, namespace));
                    }
                }
                other => check_letter_case(other)?,
            }
        }
        Ok(())
    }

    fn read_error(&mut self, element: Node) {
        let code = attribute(element, "code").to_owned();
        self.errors.push((code, element.content()));
    }

    fn read_token(&mut self, element: Node) {
        // Spaces inside a token are part of it, so they must not be folded.
        let mut text = String::new();
        for node in element.children().filter(Node::is_text) {
            text += node.text().unwrap_or_default();
        }
        self.token = token(&text);
        self.token_in_request = None;
        self.complete_list_size = attribute(element, "completeListSize").parse().ok();
    }
}

/// Refuses an element such as `Record`, because passing over it would lose records unseen.
fn check_letter_case(name: &str) -> Result<(), ReplyError> {
    for known in ["record", "header", "resumptionToken"] {
        if known.eq_ignore_ascii_case(name) {
            let problem = format!("<{name}> is in the wrong letter case");
            return Err(ReplyError::NoEnvelope(problem));
        }
    }
    Ok(())
}

fn token(text: &str) -> Option<String> {
    let token = text.trim();
    (!token.is_empty()).then(|| token.to_owned())
}

fn attribute<'a>(element: Node<'a, '_>, name: &str) -> &'a str {
    element.attribute(name).unwrap_or_default().trim()
}

fn read_header(element: Node) -> Header {
    let sets = element.all("setSpec").map(NodeExt::content);
    Header {
        identifier: element.value("identifier"),
        datestamp: element.value("datestamp"),
        sets: sets.filter(|set| !set.is_empty()).collect(),
        deleted: attribute(element, "status").eq_ignore_ascii_case("deleted"),
    }
}

/// The record's payload. In the skeleton, `metadata` holds only an index into `payloads`.
fn read_payload(record: Node, payloads: &[Bytes]) -> Option<Payload> {
    let metadata = record.child("metadata")?;
    let index: usize = metadata.text()?.parse().ok()?;
    Some(Payload::new(payloads.get(index)?.clone(), metadata))
}

fn read_identity(answer: Node) -> Identity {
    let mut descriptions = answer.descendants();
    Identity {
        name: answer.value("repositoryName"),
        granularity: Granularity::parse(&answer.value("granularity").unwrap_or_default()),
        sample_identifier: descriptions.find_map(|node| node.value("sampleIdentifier")),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const PAGE: &str = r#"<o:OAI-PMH xmlns:o="http://www.openarchives.org/OAI/2.0/" xmlns:d="urn:d" xmlns:e="urn:e">
        <o:ListRecords>
        <o:record><o:header><o:identifier> a </o:identifier></o:header>
          <o:metadata><?xml version="1.0"?><d:x><![CDATA[</metadata>]]></d:x></o:metadata></o:record>
        <o:record><o:header><o:identifier>b</o:identifier></o:header><o:metadata><x><br></x></o:metadata></o:record>
        <o:record><o:header status="deleted"><o:identifier>c&d</o:identifier></o:header></o:record>
        <o:resumptionToken completeListSize="9"> a  b&amp;c </o:resumptionToken></o:ListRecords></o:OAI-PMH>"#;

    fn parse(text: &str) -> Result<Envelope, ReplyError> {
        Envelope::parse(text.as_bytes(), 1 << 20)
    }

    #[test]
    fn namespaces_declared_on_the_envelope_are_copied_into_the_record() {
        let envelope = parse(PAGE).unwrap();
        let repaired = envelope.items[0]
            .payload
            .as_ref()
            .unwrap()
            .repaired()
            .unwrap();
        assert_eq!(
            repaired.xml,
            r#"<d:x xmlns:d="urn:d"><![CDATA[</metadata>]]></d:x>"#
        );
        assert_eq!(repaired.repairs, None);
    }

    #[test]
    fn a_record_with_an_open_tag_costs_only_itself() {
        let envelope = parse(PAGE).unwrap();
        let identifiers: Vec<_> = envelope
            .items
            .iter()
            .map(|item| item.header.identifier.as_deref().unwrap())
            .collect();
        assert_eq!(identifiers, ["a", "b", "c&d"]);
        assert!(
            envelope.items[1]
                .payload
                .as_ref()
                .unwrap()
                .repaired()
                .is_err()
        );
        assert!(envelope.items[2].header.deleted);
        assert_eq!(
            (envelope.token.as_deref(), envelope.complete_list_size),
            (Some("a  b&c"), Some(9))
        );
    }

    #[test]
    fn a_page_cut_anywhere_is_never_a_last_page() {
        for length in 0..PAGE.len() {
            assert!(parse(&PAGE[..length]).is_err(), "{length}");
        }
    }

    #[test]
    fn the_size_limit_holds_after_decompression() {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut packer, &vec![b' '; 1 << 20]).unwrap();
        assert!(matches!(
            Envelope::parse(&packer.finish().unwrap(), 100_000),
            Err(ReplyError::TooLarge(100_000))
        ));
    }

    proptest! {
        #![proptest_config(crate::support::seeded())]

        #[test]
        fn a_damaged_page_never_gains_records(edits in prop::collection::vec((0..PAGE.len(), any::<u8>()), 1..4)) {
            let mut page = PAGE.as_bytes().to_vec();
            for (index, byte) in edits {
                page[index] = byte;
            }
            let items = Envelope::parse(&page, 1 << 20).map(|envelope| envelope.items).unwrap_or_default();
            prop_assert!(items.len() <= 3);
            for repaired in items.iter().filter_map(|item| item.payload.as_ref()?.repaired().ok()) {
                prop_assert!(xml::parse(&repaired.xml).is_ok());
            }
        }
    }
}
