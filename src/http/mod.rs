//! Polite, guarded HTTP: limits per host, the address check, retries, redirects and downloads.
//!
//! A [`Client`] serves one run of one repository. Every request that it sends, and every hop of a
//! redirect, first passes two gates. The *address check* keeps links in records from leading into
//! a private network. The *limiter* of the host spaces the requests, bounds the connections and
//! keeps the pauses that the server asks for, for all repositories of the process together.
//!
//! A *part* is a download that is not finished or not yet in a package. A *validator* is the ETag
//! or Last-Modified date by which a server tells one version of a file from another.

mod address_check;
mod client;
mod download;
mod error;
mod file_name;
mod header_values;
mod limiter;
mod page;
mod retry;

pub use client::{Client, HttpReply, tls_config};
pub use download::{
    Caching, Download, DownloadRequest, HttpValidator, SizeCheck, discard_part, forget_part,
    is_resumable_part,
};
pub use error::HttpError;
#[cfg(fuzzing)]
pub use file_name::disposition_name;
pub use file_name::name_in_url;
#[cfg(fuzzing)]
pub use header_values::{content_codings, media_type, retry_after};
pub use limiter::{Connection, Hosts, Priority};
pub use page::{PageKind, looks_like_html};
pub use retry::Attempts;
