//! Reads a Rosetta SIP, ours or another tool's.

use super::{DC_XML, METS, STREAMS};
use crate::metadata::Description;
use crate::package::base::finding::FindingKind;
use crate::package::formats::dc;
use crate::package::formats::mets;
use crate::package::formats::mets::LinkBase;
use crate::package::input::Listing;
use crate::package::model::entity::Entity;
use crate::package::model::source_record;

pub fn read(listing: &mut Listing) -> Option<Entity> {
    let content = listing.find_folder("content/").unwrap_or_default();
    let streams = listing
        .find_folder(STREAMS)
        .unwrap_or_else(|| STREAMS.to_owned());
    let read = find_mets(listing, &content).and_then(|file| {
        let path = listing.path(file);
        let read = mets::read(
            listing,
            file,
            LinkBase {
                document: &path,
                base: &streams,
                may_climb: false,
            },
        )?;
        listing.report_unclaimed(
            &streams,
            &format!("{path} does not list it, so the archive would not take it"),
        );
        Some(read)
    });
    let Some((mut entity, is_ours)) = read else {
        // Without a METS to say which files belong, none is called unlisted.
        listing
            .unclaimed(&streams)
            .into_iter()
            .for_each(|file| listing.claim(file));
        read_dc(listing, &mut Entity::default(), false);
        return None;
    };
    read_dc(listing, &mut entity, is_ours);
    Some(entity)
}

fn find_mets(listing: &mut Listing, content: &str) -> Option<usize> {
    if let Some(file) = listing.claim_named(METS) {
        return Some(file);
    }
    let mut others = listing.unclaimed(content);
    others.retain(|file| {
        let path = listing.path(*file);
        path.matches('/').count() == 1 && source_record::strip_ending(&path, ".xml").is_some()
    });
    let [only] = others[..] else {
        listing
            .findings
            .error(FindingKind::Missing, METS, "a Rosetta SIP needs its METS");
        return None;
    };
    listing.warn_if_misspelt(&listing.path(only), METS);
    Some(only)
}

/// `dc.xml` describes the SIP, and mostly repeats the METS. Whatever it adds is kept.
fn read_dc(listing: &mut Listing, entity: &mut Entity, is_ours: bool) {
    let Some(file) = listing.claim_named(DC_XML) else {
        return listing.findings.error(
            FindingKind::Missing,
            DC_XML,
            "a Rosetta SIP needs it beside the folder content",
        );
    };
    let Entity {
        description: own,
        administration,
        sources,
        ..
    } = entity;
    let read = source_record::read_xml(listing, file, sources, |root| {
        let (description, rest) = dc::read_record(root);
        let description = dc::without_collection(&description, &administration.collection);
        if own.statements().is_empty() {
            own.clone_from(&description);
        }
        let rest = rest.or(first_beyond(&description, own).map(String::from));
        (description, rest)
    });
    if let Some(term) = read
        .filter(|_| is_ours)
        .and_then(|description| first_beyond(own, &description))
    {
        let message = format!(
            "its {term} is not that of {METS}, although both were written alike; one has changed"
        );
        listing
            .findings
            .error(FindingKind::Altered, &listing.path(file), message);
    }
}

/// The term of the first statement of `description` that `other` does not make.
fn first_beyond(description: &Description, other: &Description) -> Option<&'static str> {
    let mut both = other.clone();
    description
        .statements()
        .iter()
        .for_each(|statement| both.add(statement.term, &statement.value, None));
    both.statements()
        .get(other.statements().len())
        .map(|statement| statement.term)
}
