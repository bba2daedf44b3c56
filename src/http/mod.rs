//! Polite, guarded requests: limits per host, the address check, retries, redirects, downloads.

mod client;
mod download;
mod fault;
mod guard;
mod headers;
mod host;
mod page;
mod part;
mod retry;

pub use client::Client;
pub use download::{Download, Order};
pub use fault::Fault;
pub use headers::name_in_url;
#[cfg(fuzzing)]
pub use headers::{content_range, disposition_name, media_type, retry_after};
pub use host::{Connection, Hosts, Urgency};
pub use page::{Page, looks_like_html};
pub use part::{discard_part, forget_part, gunzip_part, is_worth_keeping};
pub use retry::Attempts;
