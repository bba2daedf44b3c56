//! The Rosetta METS deposit, which TIB calls the pre-ingest SIP.

mod read;
mod write;

pub use read::read;
pub use write::write;

const DC_XML: &str = "dc.xml";
const METS: &str = "content/ie1.xml";
const STREAMS: &str = "content/streams/";
