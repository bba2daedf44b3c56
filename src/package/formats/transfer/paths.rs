//! The names of the files in and beside a transfer package.

pub const MANIFEST: &str = "submission-manifest.txt";
/// The METS of one entity, with its description, original names, checksums and source records.
pub const METADATA_XML: &str = "metadata.xml";
/// The description of one entity in the layout `csv`.
pub const METADATA_CSV: &str = "metadata.csv";
/// The METS that lists all entities in the layout `mets`.
pub const OVERVIEW: &str = "mets.xml";
/// What follows a package's identifier in the name of its checksum list.
pub const CHECKSUM_LIST_ENDING: &str = ".checksums.txt";
