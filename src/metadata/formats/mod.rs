//! The formats that we read, how each is recognised, and which are worth most.

mod datacite;
mod didl;
mod dim;
mod dspace_field;
mod epicur;
mod marc;
mod mets;
mod mods;
mod oai_dc;
mod openaire;
mod ore;
mod xmetadiss;
mod xoai;

use super::builder::RecordBuilder;
use super::values::{is_one_of, namespace};
use crate::support::text::after;
use crate::support::xml::{Node, NodeExt};

struct MetadataFormat {
    /// Its usual metadata prefixes.
    prefixes: &'static str,
    /// How its namespaces begin, without `http://` and `www.`.
    namespaces: &'static [&'static str],
    /// The local names of its root element.
    roots: &'static str,
    read: fn(Node, &mut RecordBuilder),
}

/// Best first: checksums, then sizes, then a list of files, then files that have to be guessed.
const FORMATS: [MetadataFormat; 13] = [
    MetadataFormat {
        prefixes: "xoai",
        namespaces: &["lyncode.com/xoai"],
        roots: "metadata",
        read: xoai::read,
    },
    MetadataFormat {
        prefixes: "mets",
        namespaces: &["loc.gov/METS"],
        roots: "mets",
        read: mets::read,
    },
    MetadataFormat {
        prefixes: "ore",
        namespaces: &["w3.org/2005/Atom"],
        roots: "entry",
        read: ore::read,
    },
    MetadataFormat {
        prefixes: "didl nl_didl",
        namespaces: &["urn:mpeg:mpeg21:2002:02-DIDL-NS"],
        roots: "DIDL",
        read: didl::read,
    },
    MetadataFormat {
        prefixes: "oai_openaire",
        namespaces: &[openaire::NAMESPACE],
        roots: "resource",
        read: openaire::read,
    },
    MetadataFormat {
        prefixes: "marcxml marc21",
        // The second is what Zenodo announces.
        namespaces: &["loc.gov/MARC21/slim", "loc.gov/standards/marcxml"],
        roots: "record collection",
        read: marc::read,
    },
    MetadataFormat {
        prefixes: "mods",
        namespaces: &[mods::NAMESPACE],
        roots: "mods modsCollection",
        read: mods::read,
    },
    MetadataFormat {
        prefixes: "oai_dc",
        namespaces: &["openarchives.org/OAI/2.0/oai_dc"],
        roots: "dc",
        read: oai_dc::read,
    },
    MetadataFormat {
        prefixes: "xMetaDissPlus",
        namespaces: &[
            "d-nb.de/standards/xmetadissplus",
            "d-nb.de/standards/xMetaDiss",
        ],
        roots: "xMetaDiss",
        read: xmetadiss::read,
    },
    MetadataFormat {
        prefixes: "epicur",
        namespaces: &["urn:nbn:de:1111-2004033116"],
        roots: "epicur",
        read: epicur::read,
    },
    MetadataFormat {
        prefixes: "dim",
        namespaces: &["dspace.org/xmlns/dspace/dim"],
        roots: "dim",
        read: dim::read,
    },
    MetadataFormat {
        prefixes: "datacite oai_datacite",
        namespaces: &[datacite::NAMESPACE, "schema.datacite.org/oai"],
        roots: "resource oai_datacite",
        read: datacite::read,
    },
    MetadataFormat {
        prefixes: "qdc oai_qdc",
        namespaces: &[
            "purl.org/dc/",
            "dspace.org/qualifieddc",
            "worldcat.org/xmlschemas/qdc",
        ],
        roots: "qualifieddc dc",
        read: oai_dc::read,
    },
];

/// Whether `namespace` begins with `known`. Sites vary scheme, letter case, version and last slash.
fn is_in(namespace: &str, known: &str) -> bool {
    let namespace = namespace.trim();
    let bare = after(namespace, "http://")
        .or_else(|| after(namespace, "https://"))
        .unwrap_or(namespace);
    after(after(bare, "www.").unwrap_or(bare), known).is_some()
}

impl MetadataFormat {
    fn has_namespace(&self, namespace: &str) -> bool {
        self.namespaces.iter().any(|known| is_in(namespace, known))
    }
}

/// How much we expect of a format that ListMetadataFormats offers: 0 is best, `None` unreadable.
pub fn rank(prefix: &str, namespace: &str) -> Option<u8> {
    let by_namespace = FORMATS
        .iter()
        .position(|format| format.has_namespace(namespace));
    // Some servers announce their schema's address, or nothing, in place of the namespace.
    let at = by_namespace.or_else(|| {
        FORMATS
            .iter()
            .position(|format| is_one_of(prefix.trim(), format.prefixes))
    })?;
    u8::try_from(at).ok()
}

/// Whether the format of this [`rank`] is made to list all of an item's files. Others may omit supplements.
pub fn lists_every_file(rank: u8) -> bool {
    FORMATS
        .iter()
        .take(usize::from(rank) + 1)
        .all(|format| format.prefixes != "oai_openaire")
}

/// Reads a payload, or a record that is embedded in one, and says whether its format is known.
pub(super) fn read(root: Node, builder: &mut RecordBuilder) -> bool {
    let format = FORMATS.iter().find(|format| {
        is_one_of(root.name(), format.roots) && format.has_namespace(namespace(root))
    });
    format.map(|format| (format.read)(root, builder)).is_some()
}

/// Reads the description inside a METS or DIDL wrapper, which may lack its own root element.
fn read_embedded(wrapper: Node, builder: &mut RecordBuilder) {
    let Some(first) = wrapper.elements().next() else {
        return;
    };
    if read(first, builder) {
        return;
    }
    if is_in(namespace(first), mods::NAMESPACE) {
        mods::read(wrapper, builder);
    } else {
        oai_dc::read(wrapper, builder);
    }
}
