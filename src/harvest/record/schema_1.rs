//! Compares a record with an object that was last read under ledger schema 1. No I/O.
//!
//! Of such an object, the ledger has only one digest of the whole description, made by the rules of
//! that time. Today's rules read some records differently, and that must not look like a change.
//! So the record is also tried in each way in which it could have been read then.

use quick_xml::escape::escape;

use super::fingerprint::{self, DescriptionParts};
use crate::ledger::Digest;
use crate::metadata::{self, Record};

/// Of the texts that no longer count as licences, every combination of this many is tried.
const MAX_OTHER_RIGHTS: usize = 5;
const DSPACE_STATUSES: [&str; 4] = ["open.access", "embargo", "restricted", "metadata.only"];
const HANDLE_RESOLVERS: [&str; 2] = ["http://hdl.handle.net/", "https://hdl.handle.net/"];

/// Whether `record` has the description that gave this digest.
pub fn has_description(record: &Record, packaged: Digest) -> bool {
    let mut readings = vec![DescriptionParts::of(record)];
    // The status that DSpace computed then, which may not be today's, stood in for an access level.
    if record.access_level.is_none() {
        let statuses = DSPACE_STATUSES.into_iter();
        for status in statuses.chain(record.computed_access.as_deref()) {
            let mut parts = DescriptionParts::of(record);
            parts.access_level = status.into();
            readings.push(parts);
        }
    }
    // Any text in a rights field was a licence unless it was known as something else.
    for text in record.other_rights.iter().take(MAX_OTHER_RIGHTS) {
        add_variants(&mut readings, |parts| parts.licenses.push(text.clone()));
    }
    // The link to the handle counted as it was spelt.
    if let Some(handle) = &record.handle {
        for resolver in HANDLE_RESOLVERS {
            add_variants(&mut readings, |parts| {
                for [_, value, _] in &mut parts.statements {
                    if value.ends_with(handle) && metadata::is_own_address(value, record) {
                        *value = format!("{resolver}{handle}");
                    }
                }
            });
        }
    }
    // Values that DSpace had escaped twice stayed escaped once.
    add_variants(&mut readings, |parts| {
        let values = parts.statements.iter_mut().map(|[_, value, _]| value);
        for value in values.chain(&mut parts.licenses) {
            *value = escape(value.as_str()).into_owned();
        }
    });
    readings
        .iter()
        .any(|parts| fingerprint::description(parts) == packaged)
}

/// Adds a changed copy of each reading.
fn add_variants(readings: &mut Vec<DescriptionParts>, change: impl Fn(&mut DescriptionParts)) {
    let mut variants = readings.clone();
    for variant in &mut variants {
        change(variant);
    }
    readings.append(&mut variants);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Mapping;

    #[test]
    fn a_status_that_dspace_has_since_computed_anew_is_no_change() {
        let xml = r#"<metadata xmlns="http://www.lyncode.com/xoai"><element name="others">
            <element name="access-status"><field name="value">open.access</field></element>
            </element></metadata>"#;
        let record = metadata::read("oai:a:1/2", &[xml], &Mapping::default()).unwrap();
        for (level, is_same) in [("embargo", true), ("staff only", false)] {
            let mut packaged = DescriptionParts::of(&record);
            packaged.access_level = level.into();
            let digest = fingerprint::description(&packaged);
            assert_eq!(has_description(&record, digest), is_same);
        }
    }
}
