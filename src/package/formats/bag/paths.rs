//! The paths inside a bag.

pub const DECLARATION: &str = "bagit.txt";
pub const BAG_INFO: &str = "bag-info.txt";
pub const FETCH: &str = "fetch.txt";
pub const DATA: &str = "data/";
/// The folder in which SLUBArchiv's bags, and ours, have their metadata files.
pub const META: &str = "meta/";
pub const DC_XML: &str = "meta/dc.xml";
/// The folder in which SLUBArchiv puts content files whose paths it cannot represent.
pub const UNREFERENCED_DATA: &str = "unreferenced_data/";
