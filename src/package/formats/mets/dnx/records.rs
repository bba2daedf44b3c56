//! The DNX records of one `amdSec`. A reader takes out the keys that the entity has fields for, and
//! whatever is left is kept as it is.

use super::values::{DefaultKey, own_part_of};
use crate::package::base::{FindingKind, Findings};
use crate::package::formats::mets::schema::dnx_rules::{self, SectionRule};
use crate::package::formats::mets::start_tag::StartTag;
use crate::package::formats::mets::stream::XmlStream;
use crate::package::model::{AmdPart, DnxRecord};

/// The records that have been read and not yet taken.
#[derive(Default)]
pub struct DnxRecords {
    records: Vec<DnxRecord>,
    /// The section and key of each value that a second record of its section contradicted.
    contradicted: Vec<String>,
}

impl DnxRecords {
    /// Adds the sections of the `dnx` element whose start tag was just read.
    pub fn read(
        &mut self,
        stream: &mut XmlStream,
        dnx: &StartTag,
        part: AmdPart,
    ) -> anyhow::Result<()> {
        let id_of = |tag: &StartTag| tag.attribute("id").unwrap_or_default().into_owned();
        while let Some(section) = stream.next_child(dnx)? {
            let id = id_of(&section);
            while let Some(record) = stream.next_child(&section)? {
                let mut keys = Vec::new();
                while let Some(key) = stream.next_child(&record)? {
                    let value = stream.text(&key)?;
                    if !value.is_empty() {
                        keys.push((id_of(&key), value));
                    }
                }
                let part = own_part_of(&id).unwrap_or(part);
                self.add(DnxRecord {
                    part,
                    section: id.clone(),
                    keys,
                });
            }
        }
        Ok(())
    }

    /// An `amdSec` may have several `techMD`s that repeat a section. We write only one, so the
    /// records of a section that allows only one are merged.
    fn add(&mut self, record: DnxRecord) {
        let rule = dnx_rules::section(&record.section);
        let earlier = match rule {
            Some(rule) if !rule.allows_several_records => self.first_mut(&record.section),
            _ => None,
        };
        let Some(earlier) = earlier else {
            self.records.push(record);
            return;
        };
        let mut contradicted = Vec::new();
        for (key, value) in record.keys {
            match earlier.value(&key) {
                None => earlier.keys.push((key, value)),
                Some(first) if first == value => {}
                Some(_) => contradicted.push(format!("{} {key} \"{value}\"", record.section)),
            }
        }
        self.contradicted.extend(contradicted);
    }

    fn first_mut(&mut self, section: &str) -> Option<&mut DnxRecord> {
        self.records
            .iter_mut()
            .find(|record| record.section == section)
    }

    /// Returns the value of `key` in the first record of `section`, without taking it.
    pub fn value(&self, section: &str, key: &str) -> Option<&str> {
        self.records
            .iter()
            .find(|record| record.section == section)?
            .value(key)
    }

    /// Takes `keys` out of the first record of `section`, and returns their values.
    pub fn take<const N: usize>(&mut self, section: &str, keys: [&str; N]) -> [Option<String>; N] {
        match self.first_mut(section) {
            Some(record) => take_keys(record, keys),
            None => [const { None }; N],
        }
    }

    /// Takes `key` out of `section` if it has the value that the writer gives it anyway.
    pub fn take_if_default(&mut self, section: &str, key: &DefaultKey) {
        if self
            .value(section, key.id)
            .is_some_and(|value| value.trim() == key.value)
        {
            self.take(section, [key.id]);
        }
    }

    /// Takes each whole record of `section` that `is_wanted` accepts.
    pub fn take_records(
        &mut self,
        section: &str,
        is_wanted: impl Fn(&DnxRecord) -> bool,
    ) -> Vec<DnxRecord> {
        let taken = self
            .records
            .extract_if(.., |record| record.section == section && is_wanted(record));
        taken.collect()
    }

    /// Returns the records that are left and that Rosetta's schema allows. Each other one is named
    /// in a warning.
    pub fn into_rest(self, findings: &mut Findings) -> Vec<DnxRecord> {
        let mut dropped = self.contradicted;
        let mut rest = Vec::new();
        for record in self.records {
            if record.keys.is_empty() {
                continue;
            }
            if dnx_rules::section(&record.section).is_some_and(|rule| is_valid(&record, rule)) {
                rest.push(record);
            } else {
                let keys: Vec<_> = record.keys.iter().map(|(key, _)| key.as_str()).collect();
                dropped.push(format!("{} ({})", record.section, keys.join(", ")));
            }
        }
        if !dropped.is_empty() {
            let message = format!(
                "a conversion leaves out {}, because Rosetta would refuse it or another value counts",
                dropped.join("; ")
            );
            findings.warn(FindingKind::Carried, "", message);
        }
        rest
    }
}

/// Takes `keys` out of `record`, and returns their values.
pub fn take_keys<const N: usize>(record: &mut DnxRecord, keys: [&str; N]) -> [Option<String>; N] {
    keys.map(|key| {
        let index = record.keys.iter().position(|(id, _)| id == key)?;
        let (_, value) = record.keys.remove(index);
        Some(value)
    })
}

fn is_valid(record: &DnxRecord, rule: &SectionRule) -> bool {
    let count = |id: &str| record.keys.iter().filter(|(key, _)| key == id).count();
    let has_valid_counts = rule.keys().all(|key| match count(key.id) {
        0 => !key.is_required,
        1 => true,
        _ => key.may_repeat,
    });
    let is_valid_key = |(id, value): &(String, String)| {
        rule.key(id)
            .is_some_and(|key| key.value_type.accepts(value))
    };
    has_valid_counts && record.keys.iter().all(is_valid_key)
}
