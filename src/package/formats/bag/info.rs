//! `bag-info.txt`, and how its lines travel through structures that have none.

use std::io::{self, Write};

use crate::metadata::Description;
use crate::metadata::dublin_core::{DC, DCTERMS, term};
use crate::package::base::finding::FindingKind;
use crate::package::formats::mets::OURS;
use crate::package::input::Listing;
use crate::package::model::entity::SourceRecord;
use crate::support::text::squeeze;
use crate::support::xml::{self, NodeExt, writer};

pub const OXUM: &str = "Payload-Oxum";
pub const SOFTWARE: &str = "Bag-Software-Agent";
pub const TITLE: &str = "Title";
pub const IDENTIFIER: &str = "External-Identifier";
/// These are true only of the bag that they stand in.
const ABOUT_THE_BAG: [&str; 6] = [
    OXUM,
    SOFTWARE,
    "Bag-Size",
    "Bagging-Date",
    "Bag-Count",
    "SLUBArchiv-dipVersion",
];
const RECORD_NAME: &str = "bag-info";

/// Keys and values, in their order. Keys may repeat, and are compared in any letter case.
#[derive(Default)]
pub struct BagInfo(pub Vec<(String, String)>);

impl BagInfo {
    /// Reads `bag-info.txt` or `bagit.txt`.
    pub fn read(listing: &mut Listing, file: usize) -> Self {
        let mut info = Self::default();
        let is_read = listing.lines(file, |listing, number, line| {
            match (info.0.last_mut(), line.split_once(':')) {
                (Some((_, value)), _) if line.starts_with([' ', '\t']) => {
                    value.extend([" ", line.trim()])
                }
                (_, Some((key, value))) => info.add(key.trim(), value.trim()),
                _ => listing.findings.error(
                    FindingKind::Structure,
                    &listing.path(file),
                    format!("line {number} is not `Key: value`"),
                ),
            }
        });
        if is_read {
            listing.or_report(
                file,
                listing.input_file(file).check_each_line_has_one_encoding(),
            );
        }
        info
    }

    pub fn add(&mut self, key: &str, value: &str) {
        self.0.push((key.to_owned(), value.to_owned()));
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(key))
            .map(|(_, value)| &**value)
    }

    /// Whether this line would be written.
    pub fn has(&self, key: &str, value: &str) -> bool {
        self.0
            .iter()
            .any(|(known, text)| known == key && one_line(text) == value)
    }

    pub fn remove(&mut self, key: &str) {
        self.0.retain(|(known, _)| !known.eq_ignore_ascii_case(key));
    }

    pub fn is_ours(&self) -> bool {
        self.get(SOFTWARE)
            .is_some_and(|agent| agent.starts_with("oai2sip "))
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.0
            .iter()
            .try_for_each(|(key, value)| writeln!(out, "{}: {}", one_line(key), one_line(value)))
    }

    /// What the keys say that are, or stand for, terms of Dublin Core: `Title`, `DC-Creator`, `Author`.
    pub fn description(&self) -> Description {
        let mut description = Description::default();
        for (key, value) in &self.0 {
            let key = key.to_ascii_lowercase();
            let name = match &*key {
                "author" => "creator",
                "external-identifier" => "identifier",
                "external-description" => "description",
                key => key
                    .strip_prefix("dc")
                    .and_then(|rest| rest.strip_prefix(['-', '.', '_']))
                    .unwrap_or(key),
            };
            if let Some(term) = term(DC, name).or_else(|| term(DCTERMS, name)) {
                description.add(term, value, None);
            }
        }
        description
    }

    /// The lines as a source record, unless there are none.
    pub fn to_record(&self) -> Option<SourceRecord> {
        let mut bytes = Vec::new();
        let fields = |xml: &mut writer::Writer| {
            self.0
                .iter()
                .for_each(|(key, value)| xml.leaf("line", &[("key", key)], value))
        };
        writer::document(&mut bytes, |xml| {
            xml.element("bagInfo", &[("xmlns", OURS)], fields)
        })
        .ok()?;
        (!self.0.is_empty())
            .then(|| SourceRecord::from_file(&format!("{RECORD_NAME}.xml"), bytes).0)
    }

    /// The lines of a record that [`Self::to_record`] made, as far as they hold for a new bag.
    pub fn from_record(record: &SourceRecord) -> Option<Self> {
        let document =
            xml::parse(Some(&record.xml).filter(|_| record.name == RECORD_NAME)?).ok()?;
        let root =
            Some(document.root_element()).filter(|root| root.has_tag_name((OURS, "bagInfo")))?;
        let lines = root
            .elements()
            .filter_map(|line| Some((line.attribute("key")?.to_owned(), line.content())));
        Some(Self(lines.filter(|(key, _)| !key.contains(':')).collect()).without_own_facts())
    }

    pub fn without_own_facts(mut self) -> Self {
        ABOUT_THE_BAG.into_iter().for_each(|key| self.remove(key));
        self
    }
}

/// A line break in a value would let it forge a key.
fn one_line(text: &str) -> String {
    squeeze(&writer::as_written(text).replace(
        |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'),
        " ",
    ))
}
