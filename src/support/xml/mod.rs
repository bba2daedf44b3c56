//! XML for every layer: a strict, bounded tree, path expressions over it, and a writer.
//!
//! A *local name* is a name without its prefix. `scan` finds *marks*, which are tags, comments and
//! the like, in bytes that may not be XML at all.

mod chars;
mod path;
pub mod scan;
mod tree;
pub mod writer;

pub use chars::is_char;
pub use path::Path;
pub use roxmltree::Node;
pub use tree::{MAX_DEPTH, NodeExt, ParseError, parse};
