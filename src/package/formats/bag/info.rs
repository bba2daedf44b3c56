//! The lines of `bag-info.txt` (RFC 8493, 2.2.2).
//!
//! Other formats have no such file. A conversion therefore carries the lines along as a source
//! record, and they return to `bag-info.txt` when the object becomes a bag again.

use std::io::{self, Write};

use super::declaration::{BagItVersion, Declaration};
use crate::metadata::Description;
use crate::metadata::dublin_core::{DC, DCTERMS, term};
use crate::package::base::FindingKind;
use crate::package::formats::mets::OUR_NAMESPACE;
use crate::package::input::{FileIndex, Listing};
use crate::package::model::SourceRecord;
use crate::support::text::squeeze;
use crate::support::xml::{self, NodeExt, writer};

pub const PAYLOAD_OXUM: &str = "Payload-Oxum";
pub const SOFTWARE_AGENT: &str = "Bag-Software-Agent";
pub const BAG_SIZE: &str = "Bag-Size";
pub const BAGGING_DATE: &str = "Bagging-Date";
pub const EXTERNAL_WORKFLOW: &str = "SLUBArchiv-externalWorkflow";
pub const EXPORT_DATE: &str = "SLUBArchiv-exportToArchiveDate";
pub const RIGHTS_VERSION: &str = "SLUBArchiv-rightsVersion";
/// The keys whose values are true only of the bag that they stand in.
const KEYS_ABOUT_THE_BAG: [&str; 9] = [
    PAYLOAD_OXUM,
    SOFTWARE_AGENT,
    BAG_SIZE,
    BAGGING_DATE,
    EXPORT_DATE,
    "Bag-Count",
    "Packing-Date",
    "Package-Size",
    "SLUBArchiv-dipVersion",
];
/// The name of the source record that carries the lines.
const RECORD_NAME: &str = "bag-info";

/// The keys and values of a tag file. A key may repeat, and keys are compared in any letter case.
#[derive(Default)]
pub struct BagInfo {
    pub lines: Vec<(String, String)>,
}

impl BagInfo {
    /// Claims and reads `bag-info.txt`.
    pub(super) fn read(listing: &mut Listing, file: FileIndex, declaration: Declaration) -> Self {
        let mut info = Self::default();
        let is_readable = declaration.read_lines(listing, file, |listing, number, line| {
            if line.starts_with([' ', '\t'])
                && let Some((_, continued_value)) = info.lines.last_mut()
            {
                continued_value.push(' ');
                continued_value.push_str(line.trim());
            } else if let Some((key, value)) = line.split_once(':') {
                if declaration.version == BagItVersion::Rfc8493 && key != key.trim_end() {
                    let message = format!(
                        "line {number} has a space before its colon, which BagIt 1.0 forbids"
                    );
                    listing.warn(file, FindingKind::Spelling, message);
                }
                info.add(key.trim(), value.trim());
            } else {
                let message = format!("line {number} is not `Key: value`");
                listing.error(file, FindingKind::Structure, message);
            }
        });
        if is_readable && declaration.is_utf8() {
            let result = listing.input_file(file).check_each_line_has_one_encoding();
            listing.ok_or_report(file, result);
        }
        info
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        for (key, value) in &self.lines {
            writeln!(out, "{}: {}", as_one_line(key), as_one_line(value))?;
        }
        Ok(())
    }

    pub fn add(&mut self, key: &str, value: &str) {
        self.lines.push((key.to_owned(), value.to_owned()));
    }

    /// Removes all lines with this key.
    pub fn remove(&mut self, key: &str) {
        self.lines
            .retain(|(other, _)| !other.eq_ignore_ascii_case(key));
    }

    /// Removes the lines that would be wrong in a new bag, such as `Payload-Oxum`.
    pub fn remove_lines_about_the_bag(&mut self) {
        for key in KEYS_ABOUT_THE_BAG {
            self.remove(key);
        }
    }

    /// Returns the value of the first line with this key.
    pub fn get(&self, key: &str) -> Option<&str> {
        let (_, value) = self
            .lines
            .iter()
            .find(|(other, _)| other.eq_ignore_ascii_case(key))?;
        Some(value)
    }

    /// Whether [`Self::write`] would write exactly this line.
    pub fn has_line(&self, key: &str, value: &str) -> bool {
        self.lines
            .iter()
            .any(|(own_key, own_value)| own_key == key && as_one_line(own_value) == value)
    }

    /// Whether oai2sip wrote the bag.
    pub fn is_ours(&self) -> bool {
        self.get(SOFTWARE_AGENT)
            .is_some_and(|agent| agent.starts_with("oai2sip "))
    }

    /// Whether the bag follows SLUBArchiv's conventions.
    pub fn has_slub_keys(&self) -> bool {
        self.lines
            .iter()
            .any(|(key, _)| key.starts_with("SLUBArchiv-"))
    }

    /// Builds a description from the keys that stand for Dublin Core terms, such as `Title`,
    /// `DC-Creator` and `Author`.
    pub fn description(&self) -> Description {
        let mut description = Description::default();
        for (key, value) in &self.lines {
            if let Some(term) = term_for_key(&key.to_ascii_lowercase()) {
                description.add(term, value, None);
            }
        }
        description
    }

    /// Returns the lines as a source record, unless there are none.
    pub fn to_record(&self) -> Option<SourceRecord> {
        if self.lines.is_empty() {
            return None;
        }
        let mut bytes = Vec::new();
        let written = writer::document(&mut bytes, |xml| {
            xml.element("bagInfo", &[("xmlns", OUR_NAMESPACE)], |xml| {
                for (key, value) in &self.lines {
                    xml.leaf("line", &[("key", key)], value);
                }
            });
        });
        written.ok()?;
        let (record, _) = SourceRecord::from_file(&format!("{RECORD_NAME}.xml"), bytes);
        Some(record)
    }

    /// Reads a record that [`Self::to_record`] made, and returns the lines that suit a new bag.
    pub fn from_record(record: &SourceRecord) -> Option<Self> {
        if record.name != RECORD_NAME {
            return None;
        }
        let document = xml::parse(&record.xml).ok()?;
        let root = document.root_element();
        if !root.has_tag_name((OUR_NAMESPACE, "bagInfo")) {
            return None;
        }
        let mut info = Self::default();
        for line in root.elements() {
            // A colon would end the key early, and so turn the line into one of another key.
            if let Some(key) = line.attribute("key")
                && !key.contains(':')
            {
                info.add(key, &line.content());
            }
        }
        info.remove_lines_about_the_bag();
        Some(info)
    }
}

/// Returns the Dublin Core term for a key in lower case.
fn term_for_key(key: &str) -> Option<&'static str> {
    let name = match key {
        "author" => "creator",
        "external-identifier" => "identifier",
        "external-description" => "description",
        _ => key
            .strip_prefix("dc")
            .and_then(|rest| rest.strip_prefix(['-', '.', '_']))
            .unwrap_or(key),
    };
    term(DC, name).or_else(|| term(DCTERMS, name))
}

/// Replaces line breaks with spaces. Otherwise a harvested title could add a line of its own.
fn as_one_line(text: &str) -> String {
    let may_break_line = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
    squeeze(&writer::as_written(text).replace(may_break_line, " "))
}
