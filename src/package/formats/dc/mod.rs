//! A description as a flat record of Dublin Core elements, as `dc.xml` and METS hold it.

mod read;
mod write;

pub use read::{is_same, read_file, read_record, without_collection};
pub use write::{NAMESPACES, collection_path, write_record};
