//! Reads what the operator names, before any format is known: folders, ZIP files and their files.
//!
//! A [`Dir`] is a folder on disk or inside a ZIP file, so that the formats need not tell the two
//! apart. A [`Listing`] holds all files of one object. A format's reader *claims* each file that it
//! can account for, and whatever stays unclaimed is reported. A checksum or size is *stated* if a
//! manifest or list gives it, as opposed to one that we computed.

mod dir;
mod entry;
mod file;
mod file_range;
mod listing;
pub mod md5;
mod text;
mod zip;

pub use dir::Dir;
pub use entry::{DirEntry, EntryKind};
pub use file::{InputError, InputFile, check_fixity, total_size};
pub use listing::{FILE_MANAGER_FILE_IGNORED, FileIndex, LetterCase, Listing, advice_for_misnamed};
pub use text::{MAX_METADATA_SIZE, UnusualEncoding};
