//! Reads a Rosetta SIP, whether we or another tool wrote it.

use super::paths::{CONTENT, DC_XML, METS, STREAMS};
use crate::metadata::Description;
use crate::package::base::FindingKind;
use crate::package::base::paths::has_ending;
use crate::package::formats::dc;
use crate::package::formats::metadata_files::read_xml;
use crate::package::formats::mets::{self, LinkBase, ParsedMets};
use crate::package::input::{FileIndex, Listing};
use crate::package::model::Entity;

/// Reads the SIP. Returns `None` if its METS is missing or unreadable, which is reported.
pub fn read(listing: &mut Listing) -> Option<Entity> {
    let content = listing.find_folder(CONTENT).unwrap_or_default();
    let streams = listing
        .find_folder(STREAMS)
        .unwrap_or_else(|| STREAMS.to_owned());
    let Some(ParsedMets {
        mut entity,
        is_ours,
    }) = read_mets(listing, &content, &streams)
    else {
        // Without a METS we cannot tell which files belong, so none is reported as unlisted.
        listing.claim_all(&streams);
        read_dc_xml(listing, &mut Entity::default());
        return None;
    };
    let dc_xml = read_dc_xml(listing, &mut entity);
    // We write the same description into both files, so a difference is a sign of damage.
    if is_ours
        && let Some((file, stated)) = dc_xml
        && let Some(term) = first_term_not_in(&entity.description, &stated)
    {
        let message = format!(
            "its {term} differs from that in {METS}, although both were written alike; \
             one of the two files has changed"
        );
        listing.error(file, FindingKind::Altered, message);
    }
    Some(entity)
}

fn read_mets(listing: &mut Listing, content: &str, streams: &str) -> Option<ParsedMets> {
    let file = find_mets(listing, content)?;
    let path = listing.path(file);
    let parsed = mets::read(listing, file, LinkBase::confined_to(streams, &path))?;
    let message = format!("{path} does not list it, so the archive would not take it");
    listing.report_unclaimed(streams, &message);
    Some(parsed)
}

/// Finds `ie1.xml`, or else the only XML file that lies directly in the folder `content`.
fn find_mets(listing: &mut Listing, content: &str) -> Option<FileIndex> {
    if let Some(file) = listing.claim_named(METS) {
        return Some(file);
    }
    let mut candidates = listing.unclaimed(content);
    candidates.retain(|file| {
        let path = listing.path(*file);
        path.matches('/').count() == 1 && has_ending(&path, ".xml")
    });
    let [file] = candidates[..] else {
        listing
            .findings
            .error(FindingKind::Missing, METS, "a Rosetta SIP needs its METS");
        return None;
    };
    listing.warn_if_misspelt(&listing.path(file), METS);
    Some(file)
}

/// Reads `dc.xml`, and returns the file with its description.
///
/// The file mostly repeats the METS. It becomes the entity's description only if the METS has none,
/// and it is kept as a source record if it says more than the METS.
fn read_dc_xml(listing: &mut Listing, entity: &mut Entity) -> Option<(FileIndex, Description)> {
    let Some(file) = listing.claim_named(DC_XML) else {
        let message = "a Rosetta SIP needs this file beside the folder content";
        listing
            .findings
            .error(FindingKind::Missing, DC_XML, message);
        return None;
    };
    let stated = read_xml(listing, file, &mut entity.sources, |root| {
        let (stated, extra_element) = dc::read_record(root);
        let stated = dc::without_collection(&stated, &entity.administration.collection);
        if entity.description.statements().is_empty() {
            entity.description = stated.clone();
        }
        let extra_term = first_term_not_in(&stated, &entity.description).map(String::from);
        (stated, extra_element.or(extra_term))
    })?;
    Some((file, stated))
}

/// Returns the term of the first statement of `description` that `other` does not make.
fn first_term_not_in(description: &Description, other: &Description) -> Option<&'static str> {
    // `add` skips a statement that is there already, so only the new ones are appended.
    let mut merged = other.clone();
    for statement in description.statements() {
        merged.add(statement.term, &statement.value, None);
    }
    let first_new = merged.statements().get(other.statements().len())?;
    Some(first_new.term)
}
