//! What an operator hands us, before any structure is known: folders, ZIPs and the files in them.

mod dir;
mod file;
pub mod file_range;
mod listing;
pub mod md5;
mod text;
pub mod zip;

pub use dir::{Dir, DirEntry, EntryKind, advice_for_misnamed, is_file_manager_file};
pub use file::{InputError, InputFile};
pub use listing::{LetterCase, Listing};
pub use text::{Lines, MAX_METADATA};
