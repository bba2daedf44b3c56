//! METS from DSpace and EPrints, and of digitised works (Kitodo, Goobi, Visual Library).

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::read_embedded;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::bundles::{self, BundleRole};
use crate::metadata::identifiers::Confidence;
use crate::metadata::values::{self, any_attribute, attribute, is_one_of, stated, verbatim};
use crate::metadata::{FileLink, links};
use crate::support::text::squeeze;
use crate::support::xml::{Node, NodeExt};

/// The groups that hold a digitised work's page images, largest first.
const PAGE_IMAGES: [&str; 5] = ["MASTER", "MAX", "PRESENTATION", "DEFAULT", "MIN"];
/// Groups by which a digitised work is known.
const VIEWER_GROUPS: &str = "MAX DEFAULT MIN THUMBS DOWNLOAD";

pub fn read(mets: Node, builder: &mut RecordBuilder) {
    builder
        .own_ids
        .identifier(attribute(mets, "OBJID"), "", Confidence::Own);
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
        read_embedded(data, builder);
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
                "license" => builder.rights.statement(&node.content()),
                "presentation" => {
                    builder
                        .own_ids
                        .identifier(&node.content(), "", Confidence::Linked)
                }
                _ => {}
            }
        }
    }
    read_files(mets, builder);
}

/// The logical division that this record is about. Those above a volume only point to their own records.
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
    let mut groups = HashMap::<&str, bool>::new();
    for file in &nodes {
        *groups.entry(group(*file)).or_default() |= links::is_web(location(*file));
    }
    let wanted: HashSet<_> = usual_roles(&groups)
        .filter(|(name, usual)| builder.wants_bundle(name, *usual))
        .map(|(name, _)| name)
        .collect();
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

/// The role of each group, given whether it has files on the web.
fn usual_roles<'a>(groups: &HashMap<&'a str, bool>) -> impl Iterator<Item = (&'a str, BundleRole)> {
    let is_digitised = groups.keys().any(|name| is_one_of(name, VIEWER_GROUPS));
    let largest = |wanted| {
        let is_offered = |size: &&str| {
            groups
                .iter()
                .any(|(name, on_web)| *on_web == wanted && name.eq_ignore_ascii_case(size))
        };
        PAGE_IMAGES.into_iter().find(is_offered)
    };
    // If nothing is on the web, the images on the library's own disks are the content, and fail the record.
    let has_web_copy = largest(true).is_some() || groups.get("DOWNLOAD") == Some(&true);
    let page_images = largest(has_web_copy).unwrap_or_default();
    groups.iter().map(move |(&name, &on_web)| {
        let role = match is_digitised {
            _ if name.is_empty() => BundleRole::Content,
            // EPrints calls its documents `reference`.
            false if is_one_of(name, "reference MASTER ARCHIVE") => BundleRole::Content,
            true if name.eq_ignore_ascii_case(page_images)
                || is_one_of(name, "DOWNLOAD PDF AUDIO VIDEO") =>
            {
                BundleRole::Content
            }
            true if PAGE_IMAGES
                .iter()
                .any(|size| size.eq_ignore_ascii_case(name)) =>
            {
                BundleRole::Ignored
            }
            true if is_one_of(name, "THUMBS FULLTEXT ALTO OCR TEASER FRONTIMAGE BANNER") => {
                BundleRole::Ignored
            }
            // The working copies of what is on the web.
            true if has_web_copy && !on_web => BundleRole::Ignored,
            _ => bundles::usual_role(name),
        };
        (name, role)
    })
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
