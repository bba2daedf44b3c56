//! The METS deposit of Ex Libris Rosetta, which TIB calls the pre-ingest SIP.
//!
//! A SIP has a `dc.xml`, a METS document in `content/`, and the content files, which Rosetta calls
//! *streams*, in `content/streams/`. The METS alone says which file belongs to which
//! representation. A *CSV deposit* has one table instead of both documents, and is only written.

mod csv;
mod paths;
mod read;
mod write;

pub use self::csv::write_csv;
pub use read::read;
pub use write::write;
