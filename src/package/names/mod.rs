//! The names under which objects and their files are stored.

mod allocator;
mod object;
mod rules;

pub use allocator::{Paths, StoredPath, Tree, folded};
pub use object::{object_name, without_version};
pub use rules::{Rules, is_portable, split_extension};
