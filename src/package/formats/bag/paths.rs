//! The paths inside a bag.

pub const DECLARATION: &str = "bagit.txt";
pub const BAG_INFO: &str = "bag-info.txt";
/// The name of `bag-info.txt` before BagIt 0.96.
pub const PACKAGE_INFO: &str = "package-info.txt";
pub const FETCH: &str = "fetch.txt";
pub const DATA: &str = "data/";
/// The folder in which SLUBArchiv's bags, and ours, have their metadata files.
pub const META: &str = "meta/";
pub const DC_XML: &str = "meta/dc.xml";
/// SLUBArchiv's rights record. Its specification for SIPs may want another path.
pub const RIGHTS_XML: &str = "meta/rights.xml";
/// The folder in which SLUBArchiv puts content files whose paths it cannot represent.
pub const UNREFERENCED_DATA: &str = "unreferenced_data/";
