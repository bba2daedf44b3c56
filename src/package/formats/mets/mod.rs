//! An entity as a METS document with DNX. It is a Rosetta SIP's `ie1.xml`, and in every other
//! structure the inventory that keeps what the structure itself has no place for.

mod dnx;
mod embed;
mod files;
mod header;
mod ids;
pub mod inventory;
mod links;
mod read;
mod stream;
mod write;

pub use header::read_header;
pub use links::{LinkBase, claim_linked};
pub use read::read;
pub use write::{MetsDocument, Profile, fixity_attributes};

use self::stream::{StartTag, XmlStream};
use crate::package::base::finding::FindingKind;
use crate::package::input::Listing;

/// The namespace of Rosetta's METS profile.
const ROSETTA: &str = "http://www.exlibrisgroup.com/xsd/dps/rosettaMets";
/// The namespace of METS as the Library of Congress defines it.
pub const LOC: &str = "http://www.loc.gov/METS/";
pub const XLINK: &str = "http://www.w3.org/1999/xlink";
const DNX: &str = "http://www.exlibrisgroup.com/dps/dnx";
/// The namespace of the few elements that are our own.
pub const OURS: &str = "urn:oai2sip:source";

/// Tells our documents, which say nothing that an entity cannot hold, from those of other tools.
const SIGNATURE: &str = "Written by oai2sip";
/// The `sourceMD` that tells the collection from other `dcterms:isPartOf` statements.
const COLLECTION_ID: &str = "ie-amd-source-collection";
/// The `MIMETYPE` of a link to a source record that is kept as mere bytes, whatever they are.
const MERE_BYTES: &str = "application/octet-stream";

/// Claims `file` and lets `read` walk its root element. A failure is reported.
fn open<T>(
    listing: &mut Listing,
    file: usize,
    read: impl FnOnce(&mut Listing, &mut XmlStream, &StartTag) -> anyhow::Result<T>,
) -> Option<T> {
    listing.claim(file);
    let held = listing.input_file(file);
    let result =
        held.text(|input| XmlStream::read(input, |stream, root| read(listing, stream, root)));
    let (result, encoding) = listing.or_report(file, result)?;
    listing.warn_of_encoding(file, encoding);
    result
        .map_err(|error| {
            listing
                .findings
                .error(FindingKind::Unreadable, &held.path, error)
        })
        .ok()
}
