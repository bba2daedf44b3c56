//! TIB's input structures: a single PDF, or a folder with one subfolder for each representation.
//!
//! Such a folder may also have a `dc.xml`, a few further XML files and a folder `SOURCE_MD`; TIB
//! calls this the structure with source metadata, and it is the one that we write. TIB's
//! *converter* is the tool that turns it into a deposit. A *sidecar* is a file that lies beside a
//! content file and says something about it, such as `a.pdf.md5`.

mod collection;
mod converter;
mod harvest;
mod paths;
mod read;
mod sidecars;
mod write;

pub use read::{read, read_single_file};
pub use write::write;
