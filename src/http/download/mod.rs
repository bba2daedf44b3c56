//! Fetches one file to disk, across broken transfers and restarts.
//!
//! [`transfer`] makes the attempts, [`resume`] decides whether a response continues what came
//! before, [`part`] writes the bytes, [`background_hasher`] hashes them, and [`file`] is the result.

mod background_hasher;
mod file;
mod part;
mod response;
mod resume;
mod transfer;

pub use file::Download;
pub use part::{discard_part, forget_part, is_resumable_part};
pub use response::HttpValidator;
pub use transfer::{Caching, DownloadRequest, SizeCheck};
