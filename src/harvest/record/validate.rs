//! Reading a record and making the four checks. No I/O.

use std::sync::Arc;

use anyhow::{Context, Result};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::config::{Config, KeyKind};
use crate::harvest::record::fingerprint;
use crate::ledger::{Digest, Hold, Labels, Reason, Source};
use crate::metadata::{self, EmbargoEnd, Record};
use crate::oai::{Header, Payload, StandaloneXml};
use crate::support::text::abridge;

/// The ledger keeps this much of a title, to know a record by.
const TITLE_LENGTH: usize = 120;

/// A repository's rules for reading and judging its records.
pub struct Validator {
    pub config: Arc<Config>,
    /// The formats that are harvested, the leading one first.
    pub prefixes: Vec<String>,
    pub rules: Digest,
}

/// A record, and whether it may be packaged.
pub struct Validated {
    pub record: Record,
    pub key: Option<(KeyKind, String)>,
    pub hold: Option<Hold>,
}

impl Validator {
    pub fn new(config: Arc<Config>, prefixes: Vec<String>) -> Self {
        Self {
            rules: fingerprint::rules(&prefixes, &config.mapping),
            config,
            prefixes,
        }
    }

    /// One format of a record, as the ledger keeps it.
    pub fn source(&self, prefix: &str, header: &Header, payload: &Payload) -> Result<Source> {
        Source::new(
            prefix,
            header.datestamp.clone(),
            fingerprint::payload(self.rules, &payload.received),
            payload,
        )
    }

    /// Reads and checks a record, and gives the XML that it was read from too. `former_kind` is the
    /// kind of key that its earlier packages have.
    pub fn validate<'a>(
        &self,
        identifier: &str,
        payloads: &[&'a Payload],
        former_kind: Option<KeyKind>,
    ) -> Result<(Validated, Vec<StandaloneXml<'a>>)> {
        let (record, xml) = self.read(identifier, payloads)?;
        let key_of = |kind| Some((kind, key(&record, identifier, kind)?.to_owned()));
        let key = former_kind
            .and_then(key_of)
            .or_else(|| key_of(self.config.key));
        let hold = self.check(&record, key.is_some());
        Ok((Validated { record, key, hold }, xml))
    }

    fn read<'a>(
        &self,
        identifier: &str,
        payloads: &[&'a Payload],
    ) -> Result<(Record, Vec<StandaloneXml<'a>>)> {
        let read = |xml: Vec<StandaloneXml<'a>>| {
            let texts: Vec<&str> = xml.iter().map(|mended| &*mended.xml).collect();
            metadata::read(identifier, &texts, &self.config.mapping).map(|record| (record, xml))
        };
        // Nearly all records are sound, and those are parsed only once.
        let unchecked: Option<Vec<_>> =
            payloads.iter().map(|payload| payload.unchecked()).collect();
        unchecked
            .and_then(|xml| read(xml).ok())
            .map(Ok)
            .unwrap_or_else(|| {
                let mended = payloads
                    .iter()
                    .map(|payload| payload.mended())
                    .collect::<Result<_, _>>();
                read(mended.context(
                    "the record's metadata is not well-formed XML and cannot be repaired",
                )?)
            })
    }

    fn check(&self, record: &Record, has_key: bool) -> Option<Hold> {
        let has_license = !record.licenses.is_empty() || self.config.default_license.is_some();
        let checks = [
            (record.description.title().is_some(), Reason::MissingTitle),
            (has_key, Reason::MissingIdentifier),
            (has_license, Reason::MissingLicense),
            (!record.files.is_empty(), Reason::MissingFiles),
        ];
        let reasons: Vec<_> = checks
            .into_iter()
            .filter(|(passed, _)| !passed)
            .map(|(_, reason)| reason)
            .collect();
        // Files and licence often appear only when an embargo ends, and without a new datestamp.
        let may_wait = reasons
            .iter()
            .all(|reason| matches!(reason, Reason::MissingLicense | Reason::MissingFiles));
        embargo(record).filter(|_| may_wait).or_else(|| {
            let detail = reasons
                .iter()
                .map(|reason| self.advice(*reason, record))
                .collect::<Vec<_>>()
                .join("; ");
            (!reasons.is_empty()).then_some(Hold {
                reasons,
                detail,
                due: None,
            })
        })
    }

    fn advice(&self, reason: Reason, record: &Record) -> String {
        match reason {
            Reason::MissingIdentifier => {
                let other = [KeyKind::Handle, KeyKind::Urn, KeyKind::Doi]
                    .into_iter()
                    .find(|kind| key(record, "", *kind).is_some());
                let other = other.unwrap_or(KeyKind::Oai).name();
                format!(
                    "no {} of its own (<key>{other}</key> would file it)",
                    self.config.key.name()
                )
            }
            Reason::MissingLicense => match &record.access_level {
                Some(level) => {
                    format!(
                        "no licence, only the access level {} (see <defaultLicense>)",
                        abridge(level, 60)
                    )
                }
                None => "no licence (see <defaultLicense>)".into(),
            },
            Reason::MissingFiles => unknown_bundles(record).unwrap_or_else(|| {
                "no direct link to a file (another <metadataPrefix> may have one)".into()
            }),
            other => other.meaning().into(),
        }
    }
}

impl Validated {
    pub fn labels(&self) -> Labels {
        Labels {
            key: self.key.as_ref().map(|(_, key)| key.clone()),
            handle: self.record.handle.clone(),
            title: self
                .record
                .description
                .title()
                .map(|title| abridge(title, TITLE_LENGTH).into()),
        }
    }
}

/// The record's identifier of this kind.
pub fn key<'a>(record: &'a Record, oai_identifier: &'a str, kind: KeyKind) -> Option<&'a str> {
    match kind {
        KeyKind::Handle => record.handle.as_deref(),
        KeyKind::Urn => record.urn.as_deref(),
        KeyKind::Doi => record.doi.as_deref(),
        KeyKind::Oai => Some(oai_identifier),
    }
}

/// Names the bundles whose files are left out although they may be content.
pub fn unknown_bundles(record: &Record) -> Option<String> {
    let names = record.unknown_bundles.join(", ");
    let advice = "declare it with <contentBundle> or <ignoreBundle>";
    (!names.is_empty()).then(|| {
        format!(
            "files in the unknown bundle {} are left out; {advice}",
            abridge(&names, 200)
        )
    })
}

fn embargo(record: &Record) -> Option<Hold> {
    let embargo = record.embargo.as_ref()?;
    let (end, until) = match &embargo.end {
        EmbargoEnd::On(date) => {
            // "For ever" is often written as a day that no timestamp reaches.
            let start = date.to_zoned_datetime(TimeZone::UTC);
            (
                start.map_or(Timestamp::MAX, |start| start.timestamp()),
                format!("until {date}"),
            )
        }
        EmbargoEnd::Never => (Timestamp::MAX, "without an end".into()),
        EmbargoEnd::Unreadable(text) => {
            (Timestamp::MAX, format!("until \"{}\"", abridge(text, 100)))
        }
    };
    let file = embargo
        .file
        .as_ref()
        .map(|file| format!("{file} is "))
        .unwrap_or_default();
    (end > Timestamp::now()).then(|| Hold {
        due: Some(end),
        ..Hold::new(Reason::Embargo, format!("{file}under embargo {until}"))
    })
}
