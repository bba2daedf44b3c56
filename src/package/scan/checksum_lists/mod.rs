//! Reads the MD5 lists that lie beside objects, and hands each line to the object that it is about.
//!
//! A *list* is any file `*.md5`. A *sidecar* is a small list with exactly one checksum. The
//! *subject* of a line is the entry of the list's folder that has the listed file in it, or that is
//! this file. The lists inside an object are read by the object's format instead.

mod listed_sums;
mod lists;
mod matcher;

pub use listed_sums::ListedSums;
pub use lists::ChecksumLists;
pub use matcher::wrapper_folder;
