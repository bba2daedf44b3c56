//! A client for the services of Ex Libris Rosetta: REST to deposit, SOAP to update, SRU to search.
//!
//! A deposit call starts an *activity*, which has a *SIP*. A SIP that becomes permanent leaves an
//! intellectual entity (*IE*) with a *PID*. A *RIP* is the process that changes the files of an IE.
//! Every reply is untrusted. `docs/deposit.md` says where each fact about these services is from.

mod client;
mod error;
mod ie;
mod rest;
mod search;
mod soap;

pub use client::RosettaClient;
pub use error::{FaultKind, RosettaError};
pub use ie::ArchivedFile;
pub use rest::{Activity, SipStatus};
pub use soap::{FileChange, NewFile};
