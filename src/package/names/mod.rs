//! The names under which objects and their files are stored.

mod object;
mod rules;
mod tree;

pub use object::{object_name, without_version};
pub use rules::{Rules, is_portable, split_extension};
pub use tree::{Paths, StoredPath, Tree, folded};
