//! Puts a file or folder into a destination so that it appears whole or not at all.
//!
//! The *source* is the file or folder on this machine. [`upload`] copies it under a *hidden name*,
//! which starts with a dot, reads every byte back, and only then renames it. It never replaces
//! anything. What an earlier attempt left under the hidden name is compared, and kept if it is
//! right. [`remove_upload`] takes an upload away again.

mod compare;
mod progress;
mod remote_tree;
mod source;
mod steps;

pub use progress::UploadProgress;
pub use source::UploadSource;
#[allow(unused_imports, reason = "only deposits remove an upload")]
pub use steps::remove_upload;
pub use steps::{UploadError, UploadOutcome, has_trace_of, upload};
