//! Reads a record and checks that it has a title, a key, a licence and a file. No I/O.

use std::sync::Arc;

use anyhow::{Context, Result};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use url::Url;

use super::fingerprint;
use super::scope::ScopeCheck;
use crate::config::{Config, KeyKind, Selector};
use crate::ledger::{Digest, Hold, Labels, Reason, Source};
use crate::metadata::{self, EmbargoEnd, Record};
use crate::oai::{Header, Payload, StandaloneXml};
use crate::support::text::abridge;

/// The ledger keeps this much of a title, which is enough to know a record by.
const TITLE_LENGTH: usize = 120;
/// The ledger keeps no longer address of a record's page.
const URL_LENGTH: usize = 2000;
/// A release that reads records differently raises this number. Every packaged record is then read
/// once more, and what today's rules make of it is noted without a new version being written.
const READING_VERSION: &str = "2";

/// A repository's rules for reading and checking its records.
pub struct Validator {
    pub config: Arc<Config>,
    /// The formats that are harvested, the leading one first.
    pub prefixes: Vec<String>,
    /// The digest of the settings that decide what is read from a record.
    pub rules: Digest,
    pub scope: ScopeCheck,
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
            scope: ScopeCheck::new(&config),
            config,
            prefixes,
        }
    }

    /// A digest that changes whenever packaged records have to be read again.
    pub fn reading_digest(&self) -> Digest {
        let mut fields: Vec<&[u8]> = vec![READING_VERSION.as_bytes(), &self.rules];
        let scope = &self.config.scope;
        for exclusion in &scope.exclusions {
            if let Selector::Field(wanted) = &exclusion.selector {
                fields.extend([b"exclude", wanted.field.as_bytes(), wanted.value.as_bytes()]);
            }
        }
        for wanted in &scope.only {
            fields.extend([b"only", wanted.field.as_bytes(), wanted.value.as_bytes()]);
        }
        fingerprint::digest(fields)
    }

    /// One format of a record, as the ledger keeps it.
    pub fn source(&self, prefix: &str, header: &Header, payload: &Payload) -> Result<Source> {
        let digest = fingerprint::payload(self.rules, &payload.received);
        Source::new(prefix, header.datestamp.clone(), digest, payload)
    }

    /// Reads and checks a record, and also returns the XML that it was read from. `former_kind` is
    /// the kind of key that its earlier packages have, which goes before the configured kind.
    pub fn validate<'a>(
        &self,
        identifier: &str,
        payloads: &[&'a Payload],
        former_kind: Option<KeyKind>,
    ) -> Result<(Validated, Vec<StandaloneXml<'a>>)> {
        let (record, xml) = self.read(identifier, payloads)?;
        let mut validated = self.with_key(identifier, record, former_kind);
        validated.hold = self.check(identifier, &validated);
        Ok((validated, xml))
    }

    /// Reads only what people know a record by. Without a payload, the identifier may still tell.
    pub fn labels(&self, identifier: &str, payload: Option<&Payload>) -> Result<Labels> {
        let (record, _) = self.read(identifier, payload.as_slice())?;
        Ok(self.with_key(identifier, record, None).labels())
    }

    fn with_key(&self, identifier: &str, record: Record, former: Option<KeyKind>) -> Validated {
        let mut kinds = former.into_iter().chain([self.config.key]);
        let key = kinds.find_map(|kind| Some((kind, key_of(&record, identifier, kind)?.into())));
        Validated {
            record,
            key,
            hold: None,
        }
    }

    fn read<'a>(
        &self,
        identifier: &str,
        payloads: &[&'a Payload],
    ) -> Result<(Record, Vec<StandaloneXml<'a>>)> {
        let read = |xml: &[StandaloneXml]| {
            let texts: Vec<&str> = xml.iter().map(|one| &*one.xml).collect();
            metadata::read(identifier, &texts, &self.config.mapping)
        };
        // Nearly all records are well-formed, and those are parsed only once.
        let unchecked: Option<Vec<_>> = payloads.iter().map(|it| it.unchecked()).collect();
        if let Some(xml) = unchecked
            && let Ok(record) = read(&xml)
        {
            return Ok((record, xml));
        }
        let repaired: Result<Vec<_>, _> = payloads.iter().map(|it| it.repaired()).collect();
        let xml = repaired
            .context("the record's metadata is not well-formed XML and cannot be repaired")?;
        Ok((read(&xml)?, xml))
    }

    fn check(&self, identifier: &str, validated: &Validated) -> Option<Hold> {
        let record = &validated.record;
        for kind in KeyKind::ALL {
            if let Some(hold) =
                key_of(record, identifier, kind).and_then(|it| self.scope.check_key(it))
            {
                return Some(hold);
            }
        }
        if let Some(hold) = self.scope.check_fields(record) {
            return Some(hold);
        }
        let mut missing = Vec::new();
        if record.description.title().is_none() {
            missing.push((Reason::MissingTitle, "no title".to_owned()));
        }
        if validated.key.is_none() {
            missing.push((Reason::MissingIdentifier, self.explain_missing_key(record)));
        }
        // Files and licence often appear only when an embargo ends, and without a new datestamp.
        if missing.is_empty()
            && let Some(hold) = embargo(record)
        {
            return Some(hold);
        }
        if record.licenses.is_empty() && self.config.default_license.is_none() {
            missing.push((Reason::MissingLicense, explain_missing_license(record)));
        }
        if record.files.is_empty() {
            missing.push((Reason::MissingFiles, explain_missing_files(validated)));
        }
        if missing.is_empty() {
            return None;
        }
        let (reasons, details): (Vec<Reason>, Vec<String>) = missing.into_iter().unzip();
        Some(Hold {
            reasons,
            detail: details.join("; "),
            due: None,
        })
    }

    fn explain_missing_key(&self, record: &Record) -> String {
        let mut kinds = KeyKind::ALL.into_iter();
        let usable = kinds.find(|kind| key_of(record, "", *kind).is_some());
        format!(
            "no {} of its own (<key>{}</key> would file it)",
            self.config.key.name(),
            usable.unwrap_or(KeyKind::Oai).name()
        )
    }
}

impl Validated {
    pub fn labels(&self) -> Labels {
        let title = self.record.description.title();
        Labels {
            key: self.key.as_ref().map(|(_, key)| key.clone()),
            handle: self.record.handle.clone(),
            title: title.map(|title| abridge(title, TITLE_LENGTH).into()),
            url: self.record.landing_page.as_deref().and_then(web_link),
        }
    }

    /// A warning that names the bundles whose files are left out although they may be content.
    pub fn unknown_bundles(&self) -> Option<String> {
        if self.record.unknown_bundles.is_empty() {
            return None;
        }
        Some(format!(
            "files in the unknown bundle {} are left out; declare it with <contentBundle> or \
             <ignoreBundle>",
            abridge(&self.record.unknown_bundles.join(", "), 200)
        ))
    }
}

/// The address in a form that is safe to offer as a link: http(s), and without a login.
fn web_link(address: &str) -> Option<String> {
    let url = Url::parse(address).ok()?;
    let is_safe = matches!(url.scheme(), "http" | "https")
        && url.username().is_empty()
        && url.password().is_none()
        && url.as_str().len() <= URL_LENGTH;
    is_safe.then(|| url.into())
}

/// The record's identifier of this kind.
pub fn key_of<'a>(record: &'a Record, oai_identifier: &'a str, kind: KeyKind) -> Option<&'a str> {
    match kind {
        KeyKind::Handle => record.handle.as_deref(),
        KeyKind::Urn => record.urn.as_deref(),
        KeyKind::Doi => record.doi.as_deref(),
        KeyKind::Oai => Some(oai_identifier),
    }
}

fn explain_missing_license(record: &Record) -> String {
    let mut quoted = Vec::new();
    for text in record.other_rights.iter().take(3) {
        quoted.push(format!("\"{}\"", abridge(text, 300)));
    }
    if !quoted.is_empty() {
        return format!(
            "no licence, only {}, which does not count as terms for the work (<licenseText> can \
             accept a text; see also <defaultLicense>)",
            quoted.join(" and ")
        );
    }
    match &record.access_level {
        Some(level) => format!(
            "no licence, only the access level \"{}\" (see <defaultLicense> and <licenseText>)",
            abridge(level, 300)
        ),
        None => "no licence (see <defaultLicense>)".into(),
    }
}

fn explain_missing_files(validated: &Validated) -> String {
    if let Some(warning) = validated.unknown_bundles() {
        return warning;
    }
    match validated.record.doubtful_links.first() {
        Some(link) => format!(
            "no direct link to a file, only {}, which does not seem to be the work (if it is, name \
             it with <mapping files>)",
            abridge(link, 300)
        ),
        None => "no direct link to a file (another <metadataPrefix> may have one)".into(),
    }
}

/// The hold for an embargo that has not ended, or whose end cannot be read.
fn embargo(record: &Record) -> Option<Hold> {
    let embargo = record.embargo.as_ref()?;
    let mut due = None;
    let end = match &embargo.end {
        EmbargoEnd::On(day) => {
            // A day near the year 10000 lies beyond what a timestamp can hold.
            let start_of_day = day.to_zoned_datetime(TimeZone::UTC);
            let end = start_of_day.map_or(Timestamp::MAX, |start| start.timestamp());
            if end <= Timestamp::now() {
                return None;
            }
            due = Some(end);
            format!("until {day}")
        }
        EmbargoEnd::Never => "for ever".into(),
        EmbargoEnd::Unreadable(text) => {
            format!(
                "until \"{}\", which is no date that can be read",
                abridge(text, 100)
            )
        }
    };
    let detail = match &embargo.file {
        Some(file) => format!("{} is under embargo {end}", abridge(file, 200)),
        None => format!("under embargo {end}"),
    };
    Some(Hold {
        due,
        ..Hold::new(Reason::Embargo, detail)
    })
}
