//! Downloads a record's files. Either all of them arrive and are what the record says, or none
//! counts.
//!
//! [`fetcher`] holds the files of one record, and [`file`] gets one of them. [`verify`] compares a
//! download with its record, and [`substitute`] recognises what servers send in place of a file.
//! What has passed is [`fetched`].
//! The *promise* is the kind of file that the record and the file's name lead us to expect.

mod error;
mod fetched;
mod fetcher;
mod file;
mod promise;
mod substitute;
mod verify;

pub use error::Failure;
pub use fetched::Fetched;
pub use fetcher::Fetcher;
