//! Polite, guarded requests: limits per host, the address check, retries, redirects, downloads.

mod address_check;
mod client;
mod download;
mod error;
mod headers;
mod limiter;
mod page;
mod retry;

pub use client::Client;
pub use download::{Download, DownloadRequest};
pub use download::{discard_part, forget_part, gunzip_part, is_worth_keeping};
pub use error::HttpError;
pub use headers::name_in_url;
#[cfg(fuzzing)]
pub use headers::{content_range, disposition_name, media_type, retry_after};
pub use limiter::{Connection, Hosts, Priority};
pub use page::{Page, looks_like_html};
pub use retry::Attempts;
