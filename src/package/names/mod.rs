//! Decides the names under which objects and their files are stored.
//!
//! A file's *original name* is the one it had at its source, and it may contain any character. Its
//! *stored name* is the one in the package, which the archive and common file systems must accept.
//! A *portable* name has only the characters `A-Za-z0-9._-`.

mod allocator;
mod object;
mod rules;

pub use allocator::{PathAllocator, RepresentationPaths, SoleMaster, StoredPath};
pub use object::{object_name, without_version};
pub use rules::{NameRules, is_portable, is_refused_by_tib, split_extension};
