//! A record while its payloads are read.

use std::cell::LazyCell;
use std::collections::HashSet;

use super::bundles::{self, BundleRole};
use super::dublin_core::{Statement, language_tag};
use super::files::FileLists;
use super::identifiers::{Confidence, OwnIdentifiers};
use super::rights::RightsStatements;
use super::values::{is_one_of, mentions};
use super::{FileLink, Record, links};
use crate::config::Mapping;
use crate::support::text::after;

/// Takes what the readers find, and keeps out of the description what does not belong there.
pub struct RecordBuilder<'a> {
    pub own_ids: OwnIdentifiers<'a>,
    pub rights: RightsStatements,
    pub files: FileLists,
    mapping: &'a Mapping,
    /// From the payloads read to their end.
    statements: Vec<Statement>,
    /// From the payload being read.
    fresh: Vec<Statement>,
    unknown_bundles: Vec<String>,
}

impl<'a> RecordBuilder<'a> {
    pub fn new(oai_identifier: &'a str, mapping: &'a Mapping) -> Self {
        Self {
            own_ids: OwnIdentifiers::new(oai_identifier),
            rights: RightsStatements::default(),
            files: FileLists::default(),
            mapping,
            statements: Vec::new(),
            fresh: Vec::new(),
            unknown_bundles: Vec::new(),
        }
    }

    /// Takes one value of a Dublin Core term, with its white space folded.
    pub fn state(&mut self, term: &'static str, value: String, language: &str) {
        match term {
            _ if value.is_empty() || is_memory_address(&value) => {}
            "dc:rights" | "dcterms:license" => self.rights.statement(&value),
            "dcterms:accessRights" => self.rights.access(&value),
            "dcterms:rightsHolder" if self.rights.if_license(&value) => {}
            // These change when nothing else does.
            "dcterms:modified" | "dcterms:provenance" => {}
            "dc:description" if is_dspace_provenance(&value) || links::is_preview(&value) => {}
            _ if after(&value, "info:eu-repo/").is_some() && self.rights.if_access(&value) => {}
            "dc:identifier" => self.identifier(value, ""),
            _ => {
                if term == "dcterms:available" {
                    self.rights.available(&value);
                }
                self.fresh.push(Statement {
                    term,
                    value,
                    language: language_tag(language),
                });
            }
        }
    }

    /// Takes an identifier of the item, with the source's word for its `kind`, if there is one.
    pub fn identifier(&mut self, value: String, kind: &str) {
        if kind.eq_ignore_ascii_case("citation") {
            return self.state("dcterms:bibliographicCitation", value, "");
        }
        if value.is_empty() || after(&value, "oai:").is_some() || links::is_bitstream(&value) {
            return;
        }
        self.own_ids
            .identifier(&value, kind, Confidence::of_kind(kind));
        // A bare number would no longer say what it is.
        let needs_label = is_one_of(kind, "isbn issn ismn pmid")
            && value.starts_with(|c: char| c.is_ascii_digit());
        let value = if needs_label {
            format!("{} {value}", kind.to_ascii_uppercase())
        } else {
            value
        };
        self.fresh.push(Statement {
            term: "dc:identifier",
            value,
            language: None,
        });
    }

    /// Takes an identifier from the place where a format keeps the item's own.
    pub fn own_identifier(&mut self, value: String, kind: &str) {
        self.own_ids.identifier(&value, kind, Confidence::Own);
        self.identifier(value, kind);
    }

    /// Whether the payload being read has stated a title.
    pub fn has_title(&self) -> bool {
        self.fresh
            .iter()
            .any(|statement| statement.term == "dc:title")
    }

    pub fn replace_titles(&mut self, titles: Vec<String>) {
        self.statements
            .retain(|statement| statement.term != "dc:title");
        self.statements
            .extend(titles.into_iter().map(|value| Statement {
                term: "dc:title",
                value,
                language: None,
            }));
    }

    /// Whether the files of a bundle are content. Ask only about bundles that have files.
    pub fn wants_bundle(&mut self, name: &str, usual: BundleRole) -> bool {
        let name = if name.is_empty() { "(unnamed)" } else { name };
        let role = bundles::role(name, usual, self.mapping);
        if role == BundleRole::Unknown {
            self.unknown_bundles.push(name.to_owned());
        }
        role == BundleRole::Content
    }

    /// A later format adds identifiers, and terms that the earlier ones lack. The rest would be
    /// the same facts in another spelling or under a coarser term.
    pub fn end_payload(&mut self) {
        self.own_ids.end_payload();
        self.files.end_payload();
        if self.statements.is_empty() {
            return std::mem::swap(&mut self.statements, &mut self.fresh);
        }
        let terms: HashSet<_> = self
            .statements
            .iter()
            .map(|statement| statement.term)
            .collect();
        let values: HashSet<_> = self
            .statements
            .iter()
            .map(|statement| &statement.value)
            .collect();
        self.fresh.retain(|new| match new.term {
            "dc:identifier" => true,
            "dc:title" => !terms.contains(new.term),
            _ => !terms.contains(new.term) && !values.contains(&new.value),
        });
        self.statements.append(&mut self.fresh);
    }

    pub fn finish(mut self) -> Record {
        let files = self.files.finish();
        drop_addresses(&mut self.statements, &files, &self.own_ids);
        // Platforms reorder their fields on an upgrade. Only the order within a term means something.
        self.statements
            .sort_by_key(|statement| (statement.term != "dc:title", statement.term));
        self.unknown_bundles.sort_unstable();
        self.unknown_bundles.dedup();
        let mut record = Record {
            description: self.statements.into(),
            files,
            unknown_bundles: self.unknown_bundles,
            ..Record::default()
        };
        self.own_ids.finish(&mut record);
        self.rights.finish(&mut record);
        record
    }
}

/// Where a record and its files are found changes with a move, and a move is no new version.
fn drop_addresses(statements: &mut Vec<Statement>, files: &[FileLink], own_ids: &OwnIdentifiers) {
    let keys = LazyCell::new(|| {
        files
            .iter()
            .map(|file| links::key(&file.url))
            .collect::<HashSet<_>>()
    });
    let is_own_file = |url: &str| {
        links::is_bitstream(url) && url.contains(&format!("/{}/", own_ids.local()))
            || keys.contains(&links::key(url))
    };
    statements.retain(|Statement { term, value, .. }| {
        let may_be_file =
            links::Address::parse(value).is_some_and(|address| !address.is_resolver());
        *term == "dc:title"
            || !(value == own_ids.oai_identifier() || may_be_file && is_own_file(value))
    });
}

/// DSpace's log of who did what, which some crosswalks flatten into the description.
fn is_dspace_provenance(text: &str) -> bool {
    const STARTS: [&str; 7] = [
        "Submitted by ",
        "Approved for entry into archive by ",
        "Step: ",
        "Rejected by ",
        "Item withdrawn by ",
        "Item reinstated by ",
        "Bitstream added ",
    ];
    ["Made available in DSpace on ", "Restored into DSpace on "]
        .iter()
        .any(|start| text.starts_with(start))
        || STARTS.iter().any(|start| text.starts_with(start))
            && (mentions(text, "No. of bitstreams") || mentions(text, "(GMT)"))
}

/// Platforms in Perl print a list by mistake as `ARRAY(0x7f…)`, which differs with each request.
fn is_memory_address(text: &str) -> bool {
    (text.starts_with("ARRAY(0x") || text.starts_with("HASH(0x"))
        && text.ends_with(')')
        && !text.contains(' ')
}
