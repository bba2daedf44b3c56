//! Simple and qualified Dublin Core. It has no place for files, so they are told by their
//! addresses.

use std::collections::HashSet;

use super::format::MetadataFormat;
use super::{dc_terms, openaire};
use crate::metadata::builder::RecordBuilder;
use crate::metadata::doubtful::LinkBasis;
use crate::metadata::file_link::FileLink;
use crate::metadata::identifiers::OaiIdentifier;
use crate::metadata::links::{self, Address};
use crate::metadata::values::{self, language, mentions, namespace, verbatim};
use crate::support::xml::{Node, NodeExt};

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "oai_dc",
    namespaces: &["openarchives.org/OAI/2.0/oai_dc"],
    roots: "dc",
    read,
};

pub const QUALIFIED_FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "qdc oai_qdc",
    namespaces: &[
        "purl.org/dc/",
        "dspace.org/qualifieddc",
        "worldcat.org/xmlschemas/qdc",
    ],
    roots: "qualifieddc dc",
    read,
};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    let addresses = ItemAddresses::of(root, builder.oai_identifier);
    let substitute_namespace = dc_terms::substitute_namespace(root);
    // DSpace flattens its stamps of accession and update into `dc:date`, beside the date of issue.
    let has_plain_date = root.all("date").any(|node| is_plain_date(&verbatim(node)));
    let mut found = FoundLinks::default();
    for node in root.elements() {
        let term = if substitute_namespace == Some(namespace(node)) {
            dc_terms::term_by_name(node)
        } else {
            dc_terms::term(node)
        };
        let Some(term) = term else {
            read_other_element(node, builder);
            continue;
        };
        let value = verbatim(node);
        if term == "dc:date" && has_plain_date && is_stamp(&value) {
            continue;
        }
        let url = builder.escaping.undo(&value);
        let (_, qualifier) = dc_terms::element_and_qualifier(node);
        if term == "dc:date" && mentions(qualifier, "embargo") && !mentions(qualifier, "start") {
            builder.rights.embargo(&value);
        }
        match addresses.role_of(term, &url) {
            LinkRole::File => found.files.push((FileLink::at(&url), qualifier)),
            LinkRole::Galley(download) => found.galleys.push(FileLink::at(&download)),
            LinkRole::Supplement => found.supplements.push(FileLink::at(&url)),
            LinkRole::SecondAddress => found.second_address = Some(FileLink::at(&url)),
            LinkRole::Preview => {}
            LinkRole::Other => builder.state(term, node.content(), language(node)),
        }
    }
    found.add_to(builder, root);
}

/// Reads an element that stands among Dublin Core without being one of its terms.
fn read_other_element(node: Node, builder: &mut RecordBuilder) {
    let (element, qualifier) = dc_terms::element_and_qualifier(node);
    if element == "rights" && dc_terms::is_not_for_work(qualifier) {
        builder.rights.not_for_work(&node.content());
    } else if element == "license_ref" {
        builder.rights.fallback_license(&node.content());
    } else if ["datacite", "openaire"]
        .iter()
        .any(|name| mentions(namespace(node), name))
    {
        // DOAB mixes these in, under the addresses of their schemas.
        openaire::read_element(node, builder);
    }
}

/// The links to files in one payload.
#[derive(Default)]
struct FoundLinks<'a> {
    /// Each file with the qualifier of its element, such as `thumbnail`.
    files: Vec<(FileLink, &'a str)>,
    galleys: Vec<FileLink>,
    supplements: Vec<FileLink>,
    second_address: Option<FileLink>,
}

impl FoundLinks<'_> {
    fn add_to(mut self, builder: &mut RecordBuilder, root: Node) {
        // Some versions of OJS 2 list no galleys. Supplements alone must not pass as the article.
        if self.files.is_empty() && self.galleys.is_empty() {
            if let Some(file) = self.second_address {
                builder.files.labelled_link(file, LinkBasis::Inferred, "");
            }
            return;
        }
        // OJS gives one format per galley, in their order. An HTML galley must be known as such.
        let formats: Vec<_> = root
            .all("format")
            .filter_map(|node| values::media_type(&verbatim(node)))
            .collect();
        if [
            self.galleys.len(),
            self.galleys.len() + self.supplements.len(),
        ]
        .contains(&formats.len())
        {
            for (galley, format) in self.galleys.iter_mut().zip(formats) {
                galley.media_type = Some(format);
            }
        }
        for (file, qualifier) in self.files {
            builder
                .files
                .labelled_link(file, LinkBasis::Inferred, qualifier);
        }
        for file in self.galleys.into_iter().chain(self.supplements) {
            builder.files.link(file);
        }
    }
}

fn is_stamp(date: &str) -> bool {
    date.contains(':') && date.starts_with(|c: char| c.is_ascii_digit())
}

fn is_plain_date(date: &str) -> bool {
    !date.is_empty() && !date.contains(':')
}

enum LinkRole {
    File,
    /// A galley of OJS, with the address that skips the viewer.
    Galley(String),
    /// A supplement, which OJS 2 keeps apart from the galleys.
    Supplement,
    /// HAL's `…/document`, which delivers the main file once more.
    SecondAddress,
    Preview,
    Other,
}

/// Where an item and its files are, which tells its own links from those to other works.
struct ItemAddresses<'a> {
    oai_identifier: OaiIdentifier<'a>,
    /// The keys of the item's own pages.
    pages: HashSet<String>,
    file_hosts: HashSet<String>,
}

impl<'a> ItemAddresses<'a> {
    fn of(root: Node, oai_identifier: OaiIdentifier<'a>) -> Self {
        Self {
            oai_identifier,
            pages: landing_pages(root, oai_identifier.local),
            file_hosts: file_hosts(root),
        }
    }

    /// What a value of `term` is to the item, if it is a link.
    fn role_of(&self, term: &str, url: &str) -> LinkRole {
        let is_identifier = term == "dc:identifier";
        if !is_identifier
            && !matches!(
                term,
                "dc:relation" | "dcterms:hasPart" | "dcterms:hasFormat"
            )
        {
            return LinkRole::Other;
        }
        let Some(address) = Address::parse(url) else {
            let is_ftp_file = is_identifier && links::is_file(url);
            return if is_ftp_file {
                LinkRole::File
            } else {
                LinkRole::Other
            };
        };
        let local = self.oai_identifier.local;
        if let Some((page, download)) = links::galley(url) {
            let is_own = self.pages.contains(&links::key(&page))
                || page.replace("/view/", "/").ends_with(&format!("/{local}"));
            return if !is_identifier && !is_own {
                LinkRole::Other
            } else if url.contains("/downloadSuppFile/") {
                LinkRole::Supplement
            } else {
                LinkRole::Galley(download)
            };
        }
        // A file among the relations is another work, unless its address names this item.
        let names_item = address.path.contains(&format!("/{local}/"));
        let is_own = lies_below(url, &self.pages)
            || names_item && (local.contains('/') || self.oai_identifier.is_own_host(address.host));
        // Beside a known kind of file, an unknown kind is a supplement.
        let is_near = is_own || self.file_hosts.contains(address.host);
        let document_page = address.path.strip_suffix("/document");
        if !is_identifier && !is_own {
            LinkRole::Other
        } else if links::is_preview(url) && !links::is_deposited(url, local) {
            LinkRole::Preview
        } else if links::is_file(url)
            || links::is_eprints_document(url, local)
            || is_near && links::has_file_name(url)
        {
            LinkRole::File
        } else if document_page.is_some_and(|page| page.ends_with(|c: char| c.is_ascii_digit())) {
            LinkRole::SecondAddress
        } else {
            LinkRole::Other
        }
    }
}

/// The hosts of the identifiers that are plainly files.
fn file_hosts(root: Node) -> HashSet<String> {
    let files = root
        .all("identifier")
        .map(verbatim)
        .filter(|url| links::is_file(url));
    files
        .filter_map(|url| Some(Address::parse(&url)?.host.to_owned()))
        .collect()
}

/// The keys of the item's own pages. EPrints keeps its page among the relations.
fn landing_pages(root: Node, local: &str) -> HashSet<String> {
    let is_page = |node: Node, url: &str| {
        Address::parse(url)
            .and_then(|address| address.segments().next_back())
            .is_some_and(|last| {
                node.name() == "identifier" || node.name() == "relation" && last == local
            })
    };
    root.elements()
        .map(|node| (node, verbatim(node)))
        .filter(|(node, url)| is_page(*node, url))
        .map(|(_, url)| links::key(&url))
        .collect()
}

fn lies_below(url: &str, pages: &HashSet<String>) -> bool {
    let key = links::key(url);
    key.rmatch_indices('/')
        .take(5)
        .any(|(end, _)| pages.contains(&key[..end]))
}
