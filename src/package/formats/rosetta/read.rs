//! Reads a Rosetta SIP, whether we or another tool wrote it.

use super::paths::{CONTENT, DC_XML, METS, STREAMS};
use crate::metadata::Description;
use crate::package::base::paths::{file_name, has_ending};
use crate::package::base::{FindingKind, Severity};
use crate::package::formats::dc;
use crate::package::formats::metadata_files::{read_documentation, read_xml};
use crate::package::formats::mets::{self, LinkBase, ParsedMets, Profile};
use crate::package::input::{FileIndex, Listing};
use crate::package::model::Entity;

/// Reads the SIP. Returns `None` if its METS is missing or unreadable, which is reported.
pub fn read(listing: &mut Listing) -> Option<Entity> {
    let content = listing.find_folder(CONTENT).unwrap_or_default();
    let streams = listing
        .find_folder(STREAMS)
        .unwrap_or_else(|| STREAMS.to_owned());
    claim_deposit_settings(listing);
    let dc_files = claim_dc_files(listing);
    let Some(ParsedMets {
        mut entity,
        is_ours,
    }) = read_mets(listing, &content, &streams)
    else {
        // Without a METS we cannot tell which files belong, so none is reported as unlisted.
        listing.claim_all(&streams);
        for file in dc_files {
            read_dc_xml(listing, file, &mut Entity::default());
        }
        return None;
    };
    if dc_files.is_empty() {
        report_missing_dc_xml(
            listing,
            if is_ours {
                Severity::Error
            } else {
                Severity::Warning
            },
        );
    }
    for file in dc_files {
        let stated = read_dc_xml(listing, file, &mut entity);
        // We write the same description into both files, so a difference is a sign of damage.
        if is_ours
            && let Some(stated) = stated
            && let Some(term) = first_term_not_in(&entity.description, &stated)
        {
            let message = format!(
                "its {term} differs from that in {METS}, although both were written alike; \
                 one of the two files has changed"
            );
            listing.error(file, FindingKind::Altered, message);
        }
    }
    for parent in ["", &content] {
        entity.sources.extend(read_documentation(listing, parent));
    }
    Some(entity)
}

/// Claims the files that tell Rosetta who deposits and how. They may hold a login.
fn claim_deposit_settings(listing: &mut Listing) {
    for file in listing.unclaimed("") {
        let path = listing.path(file).to_lowercase();
        let below_content = path.strip_prefix(CONTENT).unwrap_or(&path);
        let is_settings = below_content.starts_with("settings/")
            || (below_content == file_name(&path) && path.ends_with(".properties"));
        if is_settings {
            listing.claim(file);
            let message =
                "it holds deposit settings, which are never archived; a conversion leaves it out";
            listing.warn(file, FindingKind::Carried, message);
        }
    }
}

/// Claims `dc.xml` in its proper place and beside the METS, where some tools put it.
fn claim_dc_files(listing: &mut Listing) -> Vec<FileIndex> {
    let mut files = Vec::from_iter(listing.claim_named(DC_XML));
    if let Some(file) = listing.claim_named(&format!("{CONTENT}{DC_XML}")) {
        let message =
            "Rosetta looks for this file beside the folder content; a conversion puts it there";
        listing.warn(file, FindingKind::Structure, message);
        files.push(file);
    }
    files
}

fn report_missing_dc_xml(listing: &mut Listing, severity: Severity) {
    let message = "TIB wants this file beside the folder content";
    listing
        .findings
        .add(severity, FindingKind::Missing, DC_XML, message);
}

fn read_mets(listing: &mut Listing, content: &str, streams: &str) -> Option<ParsedMets> {
    let file = find_mets(listing, content)?;
    let path = listing.path(file);
    let parsed = mets::read(
        listing,
        file,
        LinkBase::confined_to(streams, &path),
        Profile::Rosetta,
    )?;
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
        let message = if candidates.is_empty() {
            "a Rosetta SIP needs its METS"
        } else {
            "a Rosetta SIP needs one METS, and this one has several XML files that could be it; \
             give each entity a SIP of its own"
        };
        listing.findings.error(FindingKind::Missing, METS, message);
        return None;
    };
    listing.warn_if_misspelt(&listing.path(file), METS);
    Some(file)
}

/// Reads `dc.xml`, and returns its description.
///
/// The file mostly repeats the METS. It becomes the entity's description only if the METS has none,
/// and it is kept as a source record if it says more than the METS.
fn read_dc_xml(listing: &mut Listing, file: FileIndex, entity: &mut Entity) -> Option<Description> {
    read_xml(listing, file, &mut entity.sources, |root| {
        let (stated, mut extra) = dc::read_record(root);
        let stated = dc::without_collection(&stated, &entity.administration.collection);
        if entity.description.statements().is_empty() {
            entity.description = stated.clone();
        }
        if let Some(term) = first_term_not_in(&stated, &entity.description) {
            extra.add(term);
        }
        (stated, extra)
    })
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
