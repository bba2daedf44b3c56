//! States the type and the name of a source record in a METS, and reads the name back.
//!
//! Each `OTHERMDTYPE` must be entered in Rosetta's code table before a deposit, so the types come
//! from a fixed set. The name of a record can be anything, and goes into the ID where it can.

use quick_xml::NsReader;
use quick_xml::name::ResolveResult;

use super::schema::MD_TYPES;
use super::start_tag::StartTag;
use super::vocabulary::SOURCE_ID_PREFIX;
use crate::metadata::dublin_core::DC;
use crate::package::model::SourceRecord;
use crate::package::names::is_portable;

/// The type of XML that has no other type, and that of a file that is kept as bytes.
const ANY_XML: &str = "xml";
const ANY_FILE: &str = "file";
/// A record of one of these names has its name as its type. They are the usual `metadataPrefix` of
/// each format that a harvest reads and that has no `MDTYPE`, and the lines of a bag.
const FORMAT_NAMES: [&str; 14] = [
    "xoai",
    "dim",
    "mets",
    "ore",
    "didl",
    "nl_didl",
    "qdc",
    "oai_qdc",
    "oai_openaire",
    "datacite",
    "oai_datacite",
    "xMetaDissPlus",
    "epicur",
    "bag-info",
];

/// What the `sourceMD` of a record says about it.
pub struct SourceLabel<'a> {
    pub id: String,
    /// The attributes `MDTYPE` and, if needed, `OTHERMDTYPE`.
    pub md_type: Vec<(&'static str, &'a str)>,
    /// The record's name, if neither the ID nor the type can state it.
    pub unstated_name: Option<&'a str>,
}

impl<'a> SourceLabel<'a> {
    /// Labels `source`, whose `number` must be unique in the document.
    pub fn of(source: &'a SourceRecord, number: usize) -> Self {
        let name = &*source.name;
        let other = |other_type| vec![("MDTYPE", "OTHER"), ("OTHERMDTYPE", other_type)];
        let mut label = Self {
            id: format!("{SOURCE_ID_PREFIX}{number}"),
            md_type: other(ANY_XML),
            unstated_name: None,
        };
        if source.is_opaque() {
            label.md_type = other(ANY_FILE);
        } else if let Some(md_type) = standard_md_type(&source.xml) {
            label.md_type = vec![("MDTYPE", md_type)];
        } else if FORMAT_NAMES.contains(&name) {
            label.md_type = other(name);
            return label;
        } else if name != "OTHER" && MD_TYPES.contains(&name) {
            label.md_type = vec![("MDTYPE", name)];
        }
        if is_portable(name) {
            label.id = format!("{SOURCE_ID_PREFIX}{name}-{number}");
        } else {
            label.unstated_name = Some(name);
        }
        label
    }
}

/// Returns the name of the record in the `sourceMD` with this `id`. `typed` is its `mdWrap` or
/// `mdRef`. In the METS of another tool or of version 0.1, the `OTHERMDTYPE` is the name.
pub fn stated_name(id: &str, typed: &StartTag) -> String {
    let other_type = typed.attribute("OTHERMDTYPE");
    let name_in_id = id
        .strip_prefix(SOURCE_ID_PREFIX)
        .and_then(|rest| rest.rsplit_once('-'));
    match (other_type.as_deref(), name_in_id) {
        (None | Some(ANY_XML | ANY_FILE), Some((name, _number))) => name.to_owned(),
        (Some(other_type), _) => other_type.to_owned(),
        (None, None) => typed
            .attribute("MDTYPE")
            .unwrap_or("source".into())
            .into_owned(),
    }
}

/// Returns the `MDTYPE` for the namespace of the record's root element, if METS has one.
fn standard_md_type(record: &str) -> Option<&'static str> {
    let mut reader = NsReader::from_str(record);
    let (ResolveResult::Bound(namespace), _) = reader.read_resolved_event().ok()? else {
        return None;
    };
    match namespace.0 {
        DC | "http://www.openarchives.org/OAI/2.0/oai_dc/" => Some("DC"),
        "http://www.loc.gov/mods/v3" => Some("MODS"),
        "http://www.loc.gov/MARC21/slim" => Some("MARC"),
        "urn:isbn:1-931666-22-9" => Some("EAD"),
        _ => None,
    }
}
