//! Recognises the addresses of an item itself, which change when a repository moves.

use percent_encoding::percent_decode_str;

use super::dspace::DspaceSign;
use super::identifiers::{self, OaiIdentifier};
use super::links::{self, Address};
use super::record::Record;

/// Whether a statement's `value` is merely an address of the item itself: its handle, DOI or URN in
/// any spelling and at any resolver, or its page on a known platform.
pub fn is_own_address(value: &str, record: &Record) -> bool {
    let is_web = links::is_web(value);
    if is_web
        && record
            .own_pages
            .iter()
            .any(|page| links::key(page) == links::key(value))
    {
        return true;
    }
    names_own_identifier(value, record)
}

fn names_own_identifier(value: &str, record: &Record) -> bool {
    let own = [&record.handle, &record.doi, &record.urn];
    let mut own = own.into_iter().flatten();
    let Some(address) = Address::parse(value) else {
        let bare = identifiers::bare(value);
        return own
            .any(|identifier| identifier.eq_ignore_ascii_case(bare.as_deref().unwrap_or(value)));
    };
    if value.contains(' ') {
        return false;
    }
    // A resolver takes the identifier as the end of its path or as a parameter.
    let parts = address.query.split('&').chain([address.path]);
    let mut parts =
        parts.map(|part| percent_decode_str(part.trim_end_matches('/')).decode_utf8_lossy());
    parts.any(|part| own.clone().any(|identifier| ends_in(&part, identifier)))
}

fn ends_in(text: &str, identifier: &str) -> bool {
    let split = text
        .len()
        .checked_sub(identifier.len())
        .and_then(|at| text.split_at_checked(at));
    split.is_some_and(|(head, tail)| {
        tail.eq_ignore_ascii_case(identifier) && head.ends_with(['/', '=', ':'])
    })
}

/// Sets the record's landing page and own pages, given the `addresses` that it states for itself.
pub fn find_pages(
    record: &mut Record,
    addresses: &[String],
    oai_identifier: OaiIdentifier,
    dspace: DspaceSign,
) {
    let mut own_pages = Vec::new();
    let mut resolver_link = None;
    let mut other_page = None;
    for url in addresses {
        let Some(address) = Address::parse(url) else {
            continue;
        };
        if names_own_identifier(url, record) {
            if address.path.contains("/handle/") {
                own_pages.push(url.clone());
            } else {
                resolver_link.get_or_insert(url);
            }
        } else if identifiers::bare(url).is_some()
            || address.path.contains("/handle/")
            || links::is_file(url)
        {
            // This is a file, or the identifier of another object.
        } else if is_item_page(url, address, oai_identifier, dspace) {
            own_pages.push(url.clone());
        } else if dspace == DspaceSign::None {
            other_page.get_or_insert(url);
        }
    }
    // EPrints keeps its page among the relations.
    let relations = record.description.values("dc:relation");
    own_pages.extend(
        relations
            .filter(|url| is_eprints_page(url, oai_identifier))
            .map(String::from),
    );
    record.landing_page = own_pages.first().or(resolver_link).or(other_page).cloned();
    record.own_pages = own_pages;
}

fn is_item_page(
    url: &str,
    address: Address,
    oai_identifier: OaiIdentifier,
    dspace: DspaceSign,
) -> bool {
    if dspace != DspaceSign::None {
        return address.path.contains("/items/") || address.path.contains("/entities/");
    }
    // Most platforms end the page's address and the OAI identifier in the same id.
    let id = oai_identifier.local.rsplit(['/', ':']).next();
    address
        .segments()
        .next_back()
        .is_some_and(|last| Some(last) == id)
        || links::is_landing_page(url) && oai_identifier.is_own_host(address.host)
}

fn is_eprints_page(url: &str, oai_identifier: OaiIdentifier) -> bool {
    Address::parse(url).is_some_and(|address| {
        let id = address
            .path
            .trim_start_matches("/id/eprint")
            .trim_matches('/');
        !id.is_empty() && id == oai_identifier.local
    })
}
