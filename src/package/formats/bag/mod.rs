//! BagIt (RFC 8493) with SLUBArchiv's conventions.

mod check;
mod info;
mod read;
mod tag_files;
mod write;

pub use check::{CHECKS, check};
pub use read::read;
pub use tag_files::{ALGORITHMS, TagFiles, manifest};
pub use write::{replaced_lines, write};

pub const DATA: &str = "data/";
const META: &str = "meta/";
const DC_XML: &str = "meta/dc.xml";
const DECLARATION: &str = "bagit.txt";
const INFO: &str = "bag-info.txt";
/// Where SLUBArchiv puts content whose path it cannot represent.
const UNREFERENCED: &str = "unreferenced_data/";
