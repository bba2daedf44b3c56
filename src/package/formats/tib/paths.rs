//! The paths inside a TIB folder.

pub const DC_XML: &str = "dc.xml";
pub const COLLECTION_XML: &str = "collection.xml";
pub const SOURCE_MD: &str = "SOURCE_MD/";
