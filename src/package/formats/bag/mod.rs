//! Bags as BagIt (RFC 8493) defines them, with the conventions of SLUBArchiv.
//!
//! The *payload* is everything in `data/`. All other files are *tag files*. A *payload manifest*
//! lists the checksums of the payload, and a *tag manifest* those of the tag files. The
//! *Payload-Oxum* in `bag-info.txt` is the payload's size and its number of files.

mod check;
mod declaration;
mod fetch;
mod info;
mod manifests;
mod paths;
mod read;
mod rights_record;
mod tag_files;
mod write;

pub use check::{CHECKS, check, is_bag};
pub use info::BagInfo;
pub use paths::DATA;
pub use read::read;
pub use tag_files::{ALGORITHMS, Oxum, TagFiles, write_manifest_lines};
pub use write::{replaced_info_lines, write};
