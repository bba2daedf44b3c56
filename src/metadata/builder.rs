//! Builds a [`Record`] from the values that the readers of the formats find.

use std::cell::LazyCell;
use std::collections::HashSet;

use super::bundles::{self, BundleRole};
use super::doubtful::WorkContext;
use super::dspace::{self, DspaceSign, SeparateValues};
use super::dublin_core::{Statement, language_tag};
use super::escaping::Escaping;
use super::file_link::FileLink;
use super::files::FileLists;
use super::identifiers::{Confidence, OaiIdentifier, OwnIdentifiers};
use super::record::Record;
use super::rights::RightsStatements;
use super::values::{is_one_of, mentions};
use super::{links, own_address};
use crate::config::Mapping;
use crate::support::text::after;
use crate::support::xml::Node;

/// Few records have more statements than this.
const USUAL_STATEMENTS: usize = 40;

/// Takes what the readers find, and keeps out of the description what does not belong there.
pub struct RecordBuilder<'a> {
    pub oai_identifier: OaiIdentifier<'a>,
    pub own_ids: OwnIdentifiers<'a>,
    pub rights: RightsStatements<'a>,
    pub files: FileLists,
    pub escaping: Escaping,
    mapping: &'a Mapping,
    dspace: DspaceSign,
    /// The statements of the payloads that have been read to their end.
    statements: Vec<Statement>,
    payload: CurrentPayload,
    unknown_bundles: Vec<String>,
}

/// What is known of the payload that is being read.
#[derive(Default)]
struct CurrentPayload {
    statements: Vec<Statement>,
    /// Whether the payload holds every title of the item under its proper term.
    has_all_titles: bool,
    separate_values: Option<SeparateValues>,
}

impl<'a> RecordBuilder<'a> {
    /// Starts a record whose payloads have these `roots`.
    pub fn new(oai_identifier: &'a str, roots: &[Node], mapping: &'a Mapping) -> Self {
        let oai_identifier = OaiIdentifier::parse(oai_identifier);
        let dspace = DspaceSign::of(oai_identifier, roots);
        Self::start(
            oai_identifier,
            dspace,
            dspace::escaping(dspace, roots),
            mapping,
        )
    }

    /// Starts a record whose only payload is xoai.
    pub fn for_xoai(oai_identifier: &'a str, escaping: Escaping, mapping: &'a Mapping) -> Self {
        let oai_identifier = OaiIdentifier::parse(oai_identifier);
        Self::start(oai_identifier, DspaceSign::OwnFormat, escaping, mapping)
    }

    fn start(
        oai_identifier: OaiIdentifier<'a>,
        dspace: DspaceSign,
        escaping: Escaping,
        mapping: &'a Mapping,
    ) -> Self {
        Self {
            oai_identifier,
            own_ids: OwnIdentifiers::new(oai_identifier),
            rights: RightsStatements::new(mapping, escaping),
            files: FileLists::default(),
            escaping,
            mapping,
            dspace,
            statements: Vec::new(),
            payload: CurrentPayload {
                statements: Vec::with_capacity(USUAL_STATEMENTS),
                ..CurrentPayload::default()
            },
            unknown_bundles: Vec::new(),
        }
    }

    /// Prepares for the values of `root`, which is one of the record's `roots`.
    pub fn begin_payload(&mut self, root: Node, roots: &[Node]) {
        self.payload.has_all_titles = dspace::has_all_fields(root);
        self.payload.separate_values = SeparateValues::for_payload(root, self.dspace, roots);
    }

    /// The values that DSpace's METS has joined into `value`, if it is made of several.
    pub fn split_joined(&self, value: &str) -> Option<Vec<String>> {
        self.payload.separate_values.as_ref()?.split(value)
    }

    /// Takes one value of a Dublin Core term, with its white space folded.
    pub fn state(&mut self, term: &'static str, value: String, language: &str) {
        if value.is_empty() || is_memory_address(&value) {
            return;
        }
        if let Some(parts) = self.split_joined(&value) {
            for part in parts {
                self.state(term, part, language);
            }
            return;
        }
        match term {
            "dc:rights" => self.rights.statement(&value),
            "dcterms:license" => self.rights.license(&value),
            "dcterms:accessRights" => self.rights.access(&value),
            // These values change when nothing else does.
            "dcterms:modified" | "dcterms:provenance" => {}
            "dc:description" if is_dspace_provenance(&value) || links::is_preview(&value) => {}
            _ => self.describe(term, value, language),
        }
    }

    /// Adds a value to the description, unless it turns out to be about rights.
    fn describe(&mut self, term: &'static str, value: String, language: &str) {
        if term == "dcterms:rightsHolder" && !self.rights.holder(&value) {
            return;
        }
        // OpenAIRE's access levels and embargoes stand in fields of any kind.
        if after(&value, "info:eu-repo/").is_some() && self.rights.take_if_access(&value) {
            return;
        }
        if term == "dc:identifier" {
            self.identifier(value, "");
            return;
        }
        if term == "dcterms:available" {
            self.rights.available(&value);
        }
        self.payload.statements.push(Statement {
            term,
            value: self.escaping.undo_owned(value),
            language: language_tag(language),
        });
    }

    /// Takes an identifier of the item, with the source's word for its `kind`, if there is one.
    pub fn identifier(&mut self, value: String, kind: &str) {
        if let Some(parts) = self.split_joined(&value) {
            for part in parts {
                self.identifier(part, kind);
            }
            return;
        }
        if kind.eq_ignore_ascii_case("citation") {
            self.state("dcterms:bibliographicCitation", value, "");
            return;
        }
        if value.is_empty() || after(&value, "oai:").is_some() || links::is_bitstream(&value) {
            return;
        }
        let mut value = self.escaping.undo_owned(value);
        self.own_ids.offer(&value, kind, Confidence::of_kind(kind));
        // A bare number would no longer say what it is.
        if is_one_of(kind, "isbn issn ismn pmid") && value.starts_with(|c: char| c.is_ascii_digit())
        {
            value = format!("{} {value}", kind.to_ascii_uppercase());
        }
        self.payload.statements.push(Statement {
            term: "dc:identifier",
            value,
            language: None,
        });
    }

    /// Takes an identifier from the place where a format keeps the item's own.
    pub fn own_identifier(&mut self, value: String, kind: &str) {
        self.own_ids
            .offer(&self.escaping.undo(&value), kind, Confidence::Own);
        self.identifier(value, kind);
    }

    /// Whether the payload being read has stated a title.
    pub fn has_title(&self) -> bool {
        self.payload
            .statements
            .iter()
            .any(|statement| statement.term == "dc:title")
    }

    pub fn replace_titles(&mut self, titles: Vec<String>) {
        self.statements
            .retain(|statement| statement.term != "dc:title");
        for title in titles {
            let value = self.escaping.undo_owned(title);
            self.statements.push(Statement {
                term: "dc:title",
                value,
                language: None,
            });
        }
    }

    /// Whether the files of a bundle are content. An unknown bundle is noted for the operator, so
    /// this must be asked only about bundles that have files.
    pub fn wants_bundle(&mut self, name: &str, usual: BundleRole) -> bool {
        let name = if name.is_empty() { "(unnamed)" } else { name };
        let role = bundles::role(name, usual, self.mapping);
        if role == BundleRole::Unknown {
            self.unknown_bundles.push(name.to_owned());
        }
        role == BundleRole::Content
    }

    pub fn end_payload(&mut self) {
        self.own_ids.end_payload();
        self.files.end_payload(&WorkContext {
            statements: [&self.statements, &self.payload.statements],
            oai_identifier: self.oai_identifier,
            dspace: self.dspace,
        });
        let payload = std::mem::take(&mut self.payload);
        if self.statements.is_empty() {
            self.statements = payload.statements;
        } else {
            self.merge(payload);
        }
    }

    /// A later format adds identifiers, and terms that the earlier ones lack. The rest would be the
    /// same facts in another spelling or under a coarser term.
    fn merge(&mut self, mut payload: CurrentPayload) {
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
        payload.statements.retain(|new| match new.term {
            "dc:identifier" => true,
            "dc:title" => {
                !terms.contains(new.term) || payload.has_all_titles && !values.contains(&new.value)
            }
            _ => !terms.contains(new.term) && !values.contains(&new.value),
        });
        self.statements.append(&mut payload.statements);
    }

    pub fn finish(mut self) -> Record {
        let (files, doubtful_links) = self.files.finish();
        drop_addresses(&mut self.statements, &files, self.oai_identifier);
        // Platforms reorder their fields on an upgrade, so only the order within a term is kept.
        self.statements
            .sort_by_key(|statement| (statement.term != "dc:title", statement.term));
        self.unknown_bundles.sort_unstable();
        self.unknown_bundles.dedup();
        let identifiers = self.own_ids.finish();
        let rights = self.rights.finish();
        let mut record = Record {
            description: self.statements.into(),
            handle: identifiers.handle,
            doi: identifiers.doi,
            urn: identifiers.urn,
            landing_page: None,
            licenses: rights.licenses,
            other_rights: rights.other_rights,
            access_level: rights.access_level,
            computed_access: rights.computed_access,
            embargo: rights.embargo,
            files,
            doubtful_links,
            unknown_bundles: self.unknown_bundles,
            access_facts: rights.access_facts,
            own_pages: Vec::new(),
        };
        own_address::find_pages(
            &mut record,
            &identifiers.addresses,
            self.oai_identifier,
            self.dspace,
        );
        record
    }
}

/// Drops the statements that hold the OAI identifier or the address of a file. These change when a
/// repository moves, and a move is no new version.
fn drop_addresses(
    statements: &mut Vec<Statement>,
    files: &[FileLink],
    oai_identifier: OaiIdentifier,
) {
    let keys = LazyCell::new(|| {
        files
            .iter()
            .map(|file| links::key(&file.url))
            .collect::<HashSet<_>>()
    });
    let is_own_file = |url: &str| {
        links::is_bitstream(url) && url.contains(&format!("/{}/", oai_identifier.local))
            || keys.contains(&links::key(url))
    };
    statements.retain(|Statement { term, value, .. }| {
        let may_be_file =
            links::Address::parse(value).is_some_and(|address| !address.is_resolver());
        *term == "dc:title" || !(value == oai_identifier.whole || may_be_file && is_own_file(value))
    });
}

/// Whether `text` is from DSpace's log of who did what, which some crosswalks put in descriptions.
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
