//! A description as a flat record of Dublin Core elements, as `dc.xml` and METS hold it.

mod write;

pub use write::{NAMESPACES, collection_path, write_record};
