//! What a reply says. Elements are known by local name and place, since servers get namespaces wrong.

use jiff::Timestamp;
use roxmltree::Node;

use super::repair::repair;
use super::split::{split, unpack};
use super::{Granularity, Payload, parse_datestamp};
use crate::support::units;
use crate::support::xml::{self, NodeExt};

/// Why a reply cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum ReplyError {
    #[error("the reply is not OAI-PMH: {0}")]
    NoEnvelope(String),
    #[error("blocked by {0}; ask the repository to allow-list this harvester")]
    BotWall(&'static str),
    #[error("the reply is cut off before the end of its envelope")]
    Cut,
    #[error("the reply declares entities in a DTD, which is never read")]
    Dtd,
    #[error("the reply is larger than {} (limits maxReplySize)", units::size(*.0))]
    TooLarge(u64),
    #[error("the reply's envelope is not well-formed XML: {0}")]
    Malformed(#[from] xml::ParseError),
}

/// A whole reply to any verb.
#[derive(Debug, Default)]
pub struct Envelope {
    pub response_date: Option<Timestamp>,
    /// Codes and messages.
    pub errors: Vec<(String, String)>,
    /// The name of the element that holds the answer.
    pub verb: Option<String>,
    pub items: Vec<Item>,
    /// `None` on the last page.
    pub token: Option<String>,
    pub complete_list_size: Option<u64>,
    /// Prefixes and namespaces.
    pub formats: Vec<(String, String)>,
    pub sets: Vec<String>,
    pub identity: Identity,
}

/// A record, or only its header.
#[derive(Debug)]
pub struct Item {
    pub header: Header,
    pub payload: Option<Payload>,
}

#[derive(Clone, Debug, Default)]
pub struct Header {
    pub identifier: Option<String>,
    pub datestamp: Option<String>,
    pub deleted: bool,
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
        let body = unpack(body, limit)?;
        let parts = split(&body)?;
        let (skeleton, _) = repair(&parts.skeleton);
        let document = xml::parse(&skeleton)?;
        let mut envelope = Self::default();
        for child in document.root_element().elements() {
            match child.name() {
                "responseDate" => envelope.response_date = parse_datestamp(&child.content()),
                "error" => envelope
                    .errors
                    .push((attribute(child, "code").into(), child.content())),
                // Some servers put the token beside the list instead of into it.
                "resumptionToken" => envelope.read_token(child),
                verb @ ("Identify"
                | "ListMetadataFormats"
                | "ListSets"
                | "ListIdentifiers"
                | "ListRecords"
                | "GetRecord") => {
                    envelope.verb = Some(verb.into());
                    envelope.read_answer(child, &parts.payloads)?;
                }
                _ => {}
            }
        }
        if envelope.verb.is_none() && envelope.errors.is_empty() {
            return Err(ReplyError::NoEnvelope(
                "it holds neither an error nor an answer such as <ListRecords>".into(),
            ));
        }
        Ok(envelope)
    }

    pub fn has_error(&self, code: &str) -> bool {
        self.errors
            .iter()
            .any(|(given, _)| given.eq_ignore_ascii_case(code))
    }

    fn read_answer(&mut self, answer: Node, payloads: &[&[u8]]) -> Result<(), ReplyError> {
        if answer.name() == "Identify" {
            self.identity = identity(answer);
            return Ok(());
        }
        for child in answer.elements() {
            match child.name() {
                "record" => self.items.push(item(child, payloads)),
                "header" => self.items.push(Item {
                    header: header(child),
                    payload: None,
                }),
                "resumptionToken" => self.read_token(child),
                "error" => self
                    .errors
                    .push((attribute(child, "code").into(), child.content())),
                "set" => self.sets.extend(child.value("setSpec")),
                "metadataFormat" => {
                    let namespace = child.value("metadataNamespace").unwrap_or_default();
                    self.formats.extend(
                        child
                            .value("metadataPrefix")
                            .map(|prefix| (prefix, namespace)),
                    );
                }
                // Passing over `Record` or `resumptiontoken` would lose records unseen.
                other
                    if ["record", "header", "resumptionToken"]
                        .iter()
                        .any(|name| name.eq_ignore_ascii_case(other)) =>
                {
                    return Err(ReplyError::NoEnvelope(format!(
                        "<{other}> is in the wrong letter case"
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn read_token(&mut self, element: Node) {
        let text: String = element
            .children()
            .filter(Node::is_text)
            .filter_map(|node| node.text())
            .collect();
        self.token = Some(text.trim().to_owned()).filter(|token| !token.is_empty());
        self.complete_list_size = attribute(element, "completeListSize").parse().ok();
    }
}

fn attribute<'a>(element: Node<'a, '_>, name: &str) -> &'a str {
    element.attribute(name).unwrap_or_default().trim()
}

fn header(element: Node) -> Header {
    Header {
        identifier: element.value("identifier"),
        datestamp: element.value("datestamp"),
        deleted: attribute(element, "status").eq_ignore_ascii_case("deleted"),
    }
}

fn item(record: Node, payloads: &[&[u8]]) -> Item {
    let payload = record.child("metadata").and_then(|metadata| {
        let received = payloads.get(metadata.text()?.parse::<usize>().ok()?)?;
        Some(Payload::new(received, metadata))
    });
    Item {
        header: record.child("header").map(header).unwrap_or_default(),
        payload,
    }
}

fn identity(answer: Node) -> Identity {
    Identity {
        name: answer.value("repositoryName"),
        granularity: Granularity::parse(&answer.value("granularity").unwrap_or_default()),
        sample_identifier: answer
            .descendants()
            .find_map(|node| node.value("sampleIdentifier")),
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
        let mended = envelope.items[0]
            .payload
            .as_ref()
            .unwrap()
            .mended()
            .unwrap();
        assert_eq!(
            mended.xml,
            r#"<d:x xmlns:d="urn:d"><![CDATA[</metadata>]]></d:x>"#
        );
        assert_eq!(mended.repairs, None);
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
                .mended()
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
            edits.into_iter().for_each(|(index, byte)| page[index] = byte);
            let items = Envelope::parse(&page, 1 << 20).map(|envelope| envelope.items).unwrap_or_default();
            prop_assert!(items.len() <= 3);
            for mended in items.iter().filter_map(|item| item.payload.as_ref()?.mended().ok()) {
                prop_assert!(xml::parse(&mended.xml).is_ok());
            }
        }
    }
}
