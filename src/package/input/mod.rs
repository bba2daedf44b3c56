//! What an operator hands us, before any structure is known: folders, ZIPs and the files in them.

mod dir;
mod file;
pub mod file_range;
mod listing;
pub mod md5;
mod text;
pub mod zip;

pub use dir::{Child, Holder, Nature, is_stray, proper_name};
pub use file::{Fault, HeldFile};
pub use listing::{Case, Listing};
pub use text::{Lines, MAX_METADATA};
