//! Reads and writes a description as a flat record of Dublin Core elements.
//!
//! Such a record is the whole of a `dc.xml`, and the `dmdSec` of a METS. Rosetta finds an entity's
//! collection in a `dcterms:isPartOf` statement, so writing adds that statement and reading removes
//! it again.

mod collection;
mod read;
mod write;

pub use collection::{IS_PART_OF, collection_path, without_collection};
pub use read::{is_same_when_written, read_file, read_record};
pub use write::{NAMESPACES, write_entity, write_record};
