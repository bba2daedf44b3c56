//! The paths inside a Rosetta SIP.

pub const DC_XML: &str = "dc.xml";
pub const CONTENT: &str = "content/";
pub const METS: &str = "content/ie1.xml";
pub const STREAMS: &str = "content/streams/";
