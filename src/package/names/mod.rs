//! The names under which objects and their files are stored.

mod allocator;
mod object;
mod rules;

pub use allocator::{PathAllocator, RepresentationPaths, StoredPath, folded};
pub use object::{object_name, without_version};
pub use rules::{NameRules, is_portable, split_extension};
