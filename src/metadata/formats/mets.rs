//! METS from DSpace and EPrints, and of digitised works (Kitodo, Goobi, Visual Library).

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::embedded;
use super::format::MetadataFormat;
use super::mets_groups::{self, OfferedFileGroup};
use crate::metadata::builder::RecordBuilder;

use crate::metadata::file_link::FileLink;
use crate::metadata::identifiers::Confidence;
use crate::metadata::links;
use crate::metadata::values::{self, any_attribute, attribute, stated, verbatim};
use crate::support::text::squeeze;
use crate::support::xml::{Node, NodeExt};

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "mets",
    namespaces: &["loc.gov/METS"],
    roots: "mets",
    read,
};

pub fn read(mets: Node, builder: &mut RecordBuilder) {
    builder
        .own_ids
        .offer(attribute(mets, "OBJID"), "", Confidence::Own);
    let work = work(mets);
    let wanted: HashSet<_> = work
        .iter()
        .flat_map(|div| attribute(*div, "DMDID").split_whitespace())
        .collect();
    let mut sections: Vec<_> = mets
        .all("dmdSec")
        .filter(|section| wanted.contains(attribute(*section, "ID")))
        .collect();
    if sections.is_empty() {
        sections.extend(mets.child("dmdSec"));
    }
    for data in sections
        .into_iter()
        .filter_map(|section| section.child("mdWrap")?.child("xmlData"))
    {
        embedded::read(data, builder);
    }
    // A volume often has no title but that of the whole.
    if !builder.has_title() {
        let labels = work
            .iter()
            .flat_map(Node::ancestors)
            .take_while(|node| node.name() == "div");
        let label = labels
            .map(|div| attribute(div, "LABEL"))
            .find(|label| !label.is_empty());
        builder.state("dc:title", squeeze(label.unwrap_or_default()), "");
    }
    // The rest of `rightsMD` is the deposit agreement; this is the DFG Viewer's element.
    for node in mets.all("amdSec").flat_map(|section| section.descendants()) {
        if values::namespace(node).contains("dfg-viewer.de") {
            match node.name() {
                "license" => builder.rights.license(&node.content()),
                "presentation" => builder
                    .own_ids
                    .offer(&node.content(), "", Confidence::Linked),
                _ => {}
            }
        }
    }
    read_files(mets, builder);
}

/// The logical division that this record is about. The divisions above a volume only point to
/// records of their own.
fn work<'a, 'input>(mets: Node<'a, 'input>) -> Option<Node<'a, 'input>> {
    let map = mets
        .all("structMap")
        .find(|map| attribute(*map, "TYPE").eq_ignore_ascii_case("LOGICAL"))?;
    let top = map.child("div")?;
    let points_away = |div: &Node| div.child("mptr").is_some() && div.child("fptr").is_none();
    let mut divisions = top.descendants().filter(|node| node.name() == "div");
    Some(
        divisions
            .find(|div| !points_away(div) && !attribute(*div, "DMDID").is_empty())
            .unwrap_or(top),
    )
}

/// The `USE` of the nearest file group that states one, else the file's own.
fn group<'a>(file: Node<'a, '_>) -> &'a str {
    let groups = file.ancestors().filter(|node| node.name() == "fileGrp");
    groups
        .chain([file])
        .map(|group| attribute(group, "USE"))
        .find(|name| !name.is_empty())
        .unwrap_or_default()
}

/// A file's address on the web if it has one, else its first.
fn location<'a>(file: Node<'a, '_>) -> &'a str {
    let addresses = || {
        file.all("FLocat")
            .map(|location| any_attribute(location, "href"))
    };
    addresses()
        .find(|url| links::is_web(url))
        .or_else(|| addresses().next())
        .unwrap_or_default()
}

fn read_files(mets: Node, builder: &mut RecordBuilder) {
    let nodes: Vec<_> = mets
        .all("fileSec")
        .flat_map(|section| section.descendants())
        .filter(|node| node.name() == "file")
        .collect();
    let mut groups = HashMap::<&str, OfferedFileGroup>::new();
    for file in &nodes {
        groups
            .entry(group(*file))
            .or_default()
            .add(location(*file), attribute(*file, "MIMETYPE"));
    }
    let mut wanted = HashSet::new();
    for (name, usual) in mets_groups::usual_roles(&groups) {
        if builder.wants_bundle(name, usual) {
            wanted.insert(name);
        }
    }
    let names = OriginalNames::of(mets);
    let files = nodes
        .iter()
        .filter(|file| wanted.contains(group(**file)))
        .map(|&file| FileLink {
            name: names.of_file(file),
            size: values::size(attribute(file, "SIZE")),
            checksum: values::checksum(
                attribute(file, "CHECKSUMTYPE"),
                attribute(file, "CHECKSUM"),
            ),
            media_type: values::media_type(attribute(file, "MIMETYPE")),
            ..FileLink::at(location(file))
        });
    builder.files.wrapped(files.collect());
}

/// PREMIS's original names, by the file's address and by the id of their section.
struct OriginalNames<'a>(HashMap<Cow<'a, str>, Cow<'a, str>>);

impl<'a> OriginalNames<'a> {
    fn of(mets: Node<'a, '_>) -> Self {
        let mut names = HashMap::new();
        for section in mets.all("amdSec") {
            // A section that describes several files cannot name one of them.
            let is_about_one = section.all("techMD").nth(1).is_none();
            for technical in section.all("techMD") {
                let find = |name| {
                    technical
                        .descendants()
                        .find(|node| node.name() == name)
                        .map(verbatim)
                };
                let Some(name) = find("originalName") else {
                    continue;
                };
                let ids = [Some(technical), is_about_one.then_some(section)]
                    .into_iter()
                    .flatten();
                for key in ids
                    .map(|node| attribute(node, "ID").into())
                    .chain(find("objectIdentifierValue"))
                {
                    names.insert(key, name.clone());
                }
            }
        }
        names.remove("");
        Self(names)
    }

    fn of_file(&self, file: Node) -> Option<String> {
        let mut keys = [location(file)]
            .into_iter()
            .chain(attribute(file, "ADMID").split_whitespace());
        stated(keys.find_map(|key| self.0.get(key))?)
    }
}
