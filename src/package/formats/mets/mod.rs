//! Reads and writes an entity as a METS document with DNX.
//!
//! This document is the `ie1.xml` of a Rosetta SIP. Every other format has it too, as an
//! *inventory* that keeps what the format itself has no place for. Its sections are the `dmdSec`
//! (description), one `amdSec` (administrative metadata, in DNX) for the entity and for each
//! representation and file, the `fileSec` (files), and the `structMap`s (their order).
//!
//! A document is *signed* if it has the comment that marks it as ours. It has *extra data* if it
//! says something that an entity cannot hold; a conversion then keeps it as a source record.

mod dnx;
mod elements;
mod embed;
mod files;
mod header;
mod ids;
pub mod inventory;
mod links;
mod md_section;
mod read;
mod read_maps;
mod read_sources;
mod reader;
mod schema;
mod source_type;
mod start_tag;
mod stream;
mod vocabulary;
mod write;
mod write_maps;

pub use dnx::write::preservation_type;
pub use elements::{FixityAttributes, write_file_element};
pub use header::{HeaderExtent, read_header};
pub use links::{LinkBase, claim_linked_files};
pub use read::{ParsedMets, read};
pub use source_type::SourceLabel;
pub use vocabulary::{LOC_METS, OUR_NAMESPACE, Profile, XLINK};
pub use write::MetsDocument;
