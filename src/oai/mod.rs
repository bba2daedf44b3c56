//! The protocol: requests, envelopes and the repair of flawed XML.

mod datestamp;
mod endpoint;
mod envelope;
mod payload;
mod repair;
mod request;
mod split;

pub use datestamp::{Granularity, parse_datestamp};
pub use endpoint::{Endpoint, Error};
pub use envelope::{Envelope, Header, Identity, Item, ReplyError};
pub use payload::{Payload, StandaloneXml};
pub use request::{ListVerb, Request, Selection};
pub use split::unpack;
