//! Reads a Rosetta SIP, ours or another tool's.

use super::{DC_XML, METS, STREAMS};
use crate::package::entity::{Entity, SourceRecord};
use crate::package::finding::Kind;
use crate::package::input::Listing;
use crate::package::mets::{self, Origin};
use crate::package::{dc, sources};

pub fn read(listing: &mut Listing) -> Option<Entity> {
    let content = listing.folder_named("content/").unwrap_or_default();
    let streams = listing.folder_named(STREAMS).unwrap_or_else(|| STREAMS.to_owned());
    let mut entity = find_mets(listing, &content).and_then(|file| {
        let path = listing.path(file);
        let entity = mets::read(listing, file, Origin { document: &path, base: &streams, may_climb: false })?;
        listing.refuse_unclaimed(&streams, &format!("{path} does not list it, so the archive would not take it"));
        Some(entity)
    });
    if entity.is_none() {
        // Without a METS to say which files belong, none is called unlisted.
        listing.unclaimed(&streams).into_iter().for_each(|file| listing.claim(file));
    }
    read_dc(listing, entity.as_mut().unwrap_or(&mut Entity::default()));
    entity
}

fn find_mets(listing: &mut Listing, content: &str) -> Option<usize> {
    if let Some(file) = listing.claim_named(METS) {
        return Some(file);
    }
    let mut others = listing.unclaimed(content);
    others.retain(|file| {
        let path = listing.path(*file);
        path.matches('/').count() == 1 && sources::strip_ending(&path, ".xml").is_some()
    });
    let [only] = others[..] else {
        listing.findings.error(Kind::Missing, METS, "a Rosetta SIP needs its METS");
        return None;
    };
    listing.note_spelling(&listing.path(only), METS);
    Some(only)
}

/// `dc.xml` describes the SIP, and mostly repeats the METS. Whatever it adds is kept.
fn read_dc(listing: &mut Listing, entity: &mut Entity) {
    let Some(file) = listing.claim_named(DC_XML) else {
        return listing.findings.error(Kind::Missing, DC_XML, "a Rosetta SIP needs it beside the folder content");
    };
    let mut kept: Vec<SourceRecord> = Vec::new();
    sources::read_xml(listing, file, &mut kept, |root| {
        let (description, is_all) = dc::read_record(root);
        let description = dc::without_collection(&description, &entity.administration.collection);
        if entity.description.statements().is_empty() {
            entity.description = description;
            return ((), is_all);
        }
        let mut both = entity.description.clone();
        description.statements().iter().for_each(|it| both.add(it.term, &it.value, None));
        ((), is_all && both == entity.description)
    });
    entity.sources.append(&mut kept);
}
