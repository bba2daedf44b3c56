//! How a metadata format is recognised.

use crate::metadata::builder::RecordBuilder;
use crate::metadata::values::{is_in, is_one_of, namespace};
use crate::support::xml::{Node, NodeExt};

/// A format that we read.
pub struct MetadataFormat {
    /// The usual metadata prefixes, with spaces between them.
    pub prefixes: &'static str,
    /// How the format's namespaces begin, without `http://` and `www.`.
    pub namespaces: &'static [&'static str],
    /// The local names of the root element, with spaces between them.
    pub roots: &'static str,
    pub read: fn(Node, &mut RecordBuilder),
}

impl MetadataFormat {
    pub fn has_namespace(&self, namespace: &str) -> bool {
        self.namespaces.iter().any(|known| is_in(namespace, known))
    }

    pub fn has_root(&self, root: Node) -> bool {
        is_one_of(root.name(), self.roots) && self.has_namespace(namespace(root))
    }
}

/// Reads `root` if it is in one of the `formats`, and says whether it is.
pub fn read_if_among(formats: &[&MetadataFormat], root: Node, builder: &mut RecordBuilder) -> bool {
    let Some(format) = formats.iter().find(|format| format.has_root(root)) else {
        return false;
    };
    (format.read)(root, builder);
    true
}
