//! The OAI-PMH protocol: requests, replies, and the repair of flawed XML.
//!
//! An [`Endpoint`] sends an [`OaiRequest`] and returns an [`Envelope`], which is the protocol's part
//! of the reply. The *payload* of a record is the element inside its `metadata`. Payloads are cut
//! out of the reply before it is parsed, so that one flawed record does not cost its whole page.

mod datestamp;
mod endpoint;
mod envelope;
mod error;
mod payload;
mod repair;
mod request;
mod split;

pub use datestamp::{Granularity, parse_datestamp};
pub use endpoint::Endpoint;
pub use envelope::{Envelope, Header, Identity, ListItem};
pub use error::{Error, ReplyError};
pub use payload::{Payload, StandaloneXml};
pub use request::{ListVerb, OaiRequest, Selection};
pub use split::unpack;
