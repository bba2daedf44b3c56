//! Recognises a record as DSpace's, and finds what is needed to repair what DSpace does to values.

use std::collections::{BTreeSet, HashSet};

use super::escaping::Escaping;
use super::identifiers::OaiIdentifier;
use super::values::{attribute, is_in, mentions, namespace};
use super::xoai_tree::{XOAI_NAMESPACE, XoaiNode, XoaiTree};
use crate::support::xml::{Node, NodeExt};

pub const DIM_NAMESPACE: &str = "dspace.org/xmlns/dspace/dim";

/// What shows that a record comes from DSpace, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum DspaceSign {
    None,
    /// The OAI identifier ends in a handle.
    HandleInHeader,
    /// The record also gives that handle as its address.
    HandleInRecord,
    /// A payload is in a format or profile that only DSpace writes.
    OwnFormat,
}

impl DspaceSign {
    pub fn of(oai_identifier: OaiIdentifier, roots: &[Node]) -> Self {
        if roots.iter().any(|root| is_own_format(*root)) {
            Self::OwnFormat
        } else if oai_identifier.may_be_handle()
            && roots
                .iter()
                .any(|root| repeats_handle(*root, oai_identifier.local))
        {
            Self::HandleInRecord
        } else if oai_identifier.is_registered_handle() {
            Self::HandleInHeader
        } else {
            Self::None
        }
    }
}

/// Whether the payload is xoai or dim, which hold each of an item's values apart and unchanged.
pub fn has_all_fields(root: Node) -> bool {
    is_in(namespace(root), XOAI_NAMESPACE) || is_in(namespace(root), DIM_NAMESPACE)
}

/// Whether an ORE entry says that it describes a DSpace item.
pub fn is_item_entry(entry: Node) -> bool {
    let mut attributes = entry.descendants().flat_map(|node| node.attributes());
    attributes.any(|attribute| attribute.value().contains("dspace.org/objectModel/"))
}

fn is_own_format(root: Node) -> bool {
    match root.name() {
        "mets" => mentions(attribute(root, "PROFILE"), "DSpace"),
        "entry" => is_item_entry(root),
        _ => has_all_fields(root),
    }
}

fn repeats_handle(root: Node, handle: &str) -> bool {
    let texts = root
        .descendants()
        .filter(Node::is_text)
        .filter_map(|node| node.text());
    texts
        .filter_map(|text| text.trim().strip_suffix(handle))
        .any(|start| {
            ["handle.net/", "/handle/", "hdl:"]
                .iter()
                .any(|end| start.ends_with(end))
        })
}

/// How often the values of this record may have been escaped.
pub fn escaping(sign: DspaceSign, roots: &[Node]) -> Escaping {
    let has_ampersand = roots
        .iter()
        .any(|root| root.document().input_text().contains('&'));
    if sign == DspaceSign::None || !has_ampersand {
        return Escaping::NONE;
    }
    // The other formats mix an item's values with text that DSpace never escapes twice.
    let Some(root) = roots.iter().find(|root| has_all_fields(**root)) else {
        return Escaping::UNKNOWN;
    };
    if is_in(namespace(*root), XOAI_NAMESPACE) {
        return xoai_escaping(XoaiTree::from_document(*root).root());
    }
    Escaping::common_to(root.all("field").filter_map(|field| field.text()))
}

/// How often the values of an xoai record may have been escaped.
pub fn xoai_escaping(root: XoaiNode) -> Escaping {
    let is_schema =
        |section: &XoaiNode| !matches!(section.name(), "bundles" | "others" | "repository");
    let fields = root
        .elements()
        .filter(is_schema)
        .flat_map(XoaiNode::all_fields);
    let values = fields.filter(|field| matches!(field.name(), "value" | ""));
    Escaping::common_to(values.map(XoaiNode::text))
}

/// The values that a record's other formats state one by one. DSpace's METS joins all values of a
/// field with spaces, and these show where to split them again.
#[derive(Default)]
pub struct SeparateValues {
    values: HashSet<String>,
    lengths: BTreeSet<usize>,
}

impl SeparateValues {
    /// The values with which to split those of `root`. There are none unless it is DSpace's METS.
    pub fn for_payload(root: Node, sign: DspaceSign, roots: &[Node]) -> Option<Self> {
        if root.name() != "mets" || sign == DspaceSign::None {
            return None;
        }
        let mut separate = Self::default();
        let others = roots.iter().filter(|other| other.name() != "mets");
        for node in others.flat_map(Node::descendants).filter(Node::is_text) {
            let value = node.content();
            if !value.is_empty() {
                separate.lengths.insert(value.len());
                separate.values.insert(value);
            }
        }
        Some(separate)
    }

    /// The parts of `joined`, if it is made of several known values and of nothing else.
    pub fn split(&self, joined: &str) -> Option<Vec<String>> {
        let mut parts = Vec::new();
        let mut rest = joined;
        while !rest.is_empty() {
            let mut splits = self
                .lengths
                .range(..=rest.len())
                .rev()
                .filter_map(|length| rest.split_at_checked(*length));
            let (part, tail) = splits.find(|(part, tail)| {
                (tail.is_empty() || tail.starts_with(' ')) && self.values.contains(*part)
            })?;
            parts.push(part.to_owned());
            rest = tail.trim_start_matches(' ');
        }
        (parts.len() > 1).then_some(parts)
    }
}
