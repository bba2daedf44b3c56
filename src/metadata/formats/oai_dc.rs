//! Simple and qualified Dublin Core. It has no place for files, so they are told by their addresses.

use std::collections::HashSet;

use super::dspace_field::qualified_term;
use super::{is_in, openaire};
use crate::metadata::FileLink;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::links::{self, Address};
use crate::metadata::values::{self, language, mentions, namespace, verbatim};
use crate::support::xml::{Node, NodeExt};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    let pages = landing_pages(root, builder);

    // DSpace flattens its stamps of accession and update into `dc:date`, beside the date of issue.
    let has_plain_date = root.all("date").any(|node| is_plain_date(&verbatim(node)));
    let (mut found, mut galleys, mut second_address) = (Vec::new(), Vec::new(), None);
    let (file_hosts, mut supplements) = (file_hosts(root), Vec::new());
    for node in root.elements() {
        let Some(term) = term(node) else {
            // DOAB mixes these in, under the addresses of their schemas.
            if ["datacite", "openaire"]
                .iter()
                .any(|name| mentions(namespace(node), name))
            {
                openaire::read_element(node, builder);
            }
            continue;
        };
        let value = verbatim(node);
        if term == "dc:date" && has_plain_date && is_stamp(&value) {
            continue;
        }
        match judge(term, &value, &pages, &file_hosts, builder) {
            LinkRole::File => found.push(FileLink::at(&value)),
            LinkRole::Galley(url) => galleys.push(FileLink::at(&url)),
            LinkRole::Supplement => supplements.push(FileLink::at(&value)),
            LinkRole::SecondAddress => second_address = Some(FileLink::at(&value)),
            LinkRole::Preview => {}
            LinkRole::Other => builder.state(term, node.content(), language(node)),
        }
    }
    // OJS gives one format per galley, in their order. An HTML galley must be known as such.
    let formats: Vec<_> = root
        .all("format")
        .filter_map(|node| values::media_type(&verbatim(node)))
        .collect();
    if [galleys.len(), galleys.len() + supplements.len()].contains(&formats.len()) {
        galleys
            .iter_mut()
            .zip(formats)
            .for_each(|(galley, format)| galley.media_type = Some(format));
    }
    found.append(&mut galleys);
    if found.is_empty() {
        found.extend(second_address);
    } else {
        // Some versions of OJS 2 list no galleys. The supplements alone must not pass as the article.
        found.append(&mut supplements);
    }
    found.into_iter().for_each(|file| builder.files.link(file));
}

/// The Dublin Core term that an element stands for.
pub fn term(node: Node) -> Option<&'static str> {
    // Digital Commons and DSpace write `date.created` where they mean a refinement.
    let (element, qualifier) = node.name().split_once('.').unwrap_or((node.name(), ""));
    is_in(namespace(node), "purl.org/dc/").then(|| qualified_term(element, qualifier))?
}

fn is_stamp(date: &str) -> bool {
    date.contains(':') && date.starts_with(|c: char| c.is_ascii_digit())
}

fn is_plain_date(date: &str) -> bool {
    !date.is_empty() && !date.contains(':')
}

enum LinkRole {
    File,
    /// With the address that skips the viewer.
    Galley(String),
    /// OJS 2 keeps these apart from the galleys.
    Supplement,
    /// HAL's `…/document`, which delivers the main file once more.
    SecondAddress,
    Preview,
    Other,
}

fn judge(
    term: &str,
    url: &str,
    pages: &HashSet<String>,
    file_hosts: &HashSet<String>,
    builder: &RecordBuilder,
) -> LinkRole {
    let is_identifier = term == "dc:identifier";
    let may_be_file = is_identifier
        || matches!(
            term,
            "dc:relation" | "dcterms:hasPart" | "dcterms:hasFormat"
        );
    let Some(address) = Address::parse(url).filter(|_| may_be_file) else {
        return if is_identifier && links::is_file(url) {
            LinkRole::File
        } else {
            LinkRole::Other
        };
    };
    let local = builder.own_ids.local();
    if let Some((page, download)) = links::galley(url) {
        let is_own = pages.contains(&links::key(&page))
            || page.replace("/view/", "/").ends_with(&format!("/{local}"));
        return match is_identifier || is_own {
            true if url.contains("/downloadSuppFile/") => LinkRole::Supplement,
            true => LinkRole::Galley(download),
            false => LinkRole::Other,
        };
    }
    // A file among the relations is someone else's work, unless its address says that it is this item's.
    let names_item = address.path.contains(&format!("/{local}/"));
    let is_own = lies_below(url, pages)
        || names_item && (local.contains('/') || builder.own_ids.is_own_host(address.host));
    // Beside a known kind of file, an unknown kind is a supplement.
    let is_near = is_own || file_hosts.contains(address.host);
    if !is_identifier && !is_own {
        LinkRole::Other
    } else if links::is_preview(url) && !links::is_deposited(url, local) {
        LinkRole::Preview
    } else if links::is_file(url)
        || links::is_eprints_document(url, local)
        || is_near && links::has_file_name(url)
    {
        LinkRole::File
    } else if address
        .path
        .strip_suffix("/document")
        .is_some_and(|page| page.ends_with(|c: char| c.is_ascii_digit()))
    {
        LinkRole::SecondAddress
    } else {
        LinkRole::Other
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
fn landing_pages(root: Node, builder: &RecordBuilder) -> HashSet<String> {
    let is_page = |node: Node, url: &str| {
        Address::parse(url)
            .and_then(|address| address.segments().next_back())
            .is_some_and(|last| {
                node.name() == "identifier"
                    || node.name() == "relation" && last == builder.own_ids.local()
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
