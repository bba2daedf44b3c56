//! XML for every layer: a strict, bounded tree, path expressions over it, and a writer.

mod path;
pub mod scan;
mod tree;
pub mod writer;

pub use path::Path;
pub use roxmltree::Node;
pub use tree::{MAX_DEPTH, NodeExt, ParseError, parse};

/// Whether XML 1.0 can hold `c` at all.
pub fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}
