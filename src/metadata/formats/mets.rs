//! METS from DSpace and EPrints, and of digitised works (Kitodo, Goobi, Visual Library).

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::read_embedded;
use crate::metadata::bundles::{self, Role};
use crate::metadata::draft::Draft;
use crate::metadata::files::Listing;
use crate::metadata::identity::Standing;
use crate::metadata::values::{self, any_attribute, attribute, is_one_of, stated, verbatim};
use crate::metadata::{FileLink, links};
use crate::text::squeeze;
use crate::xml::{Node, NodeExt};

/// The groups that hold a digitised work's page images, largest first.
const PAGE_IMAGES: [&str; 6] = ["MASTER", "ORIGINAL", "MAX", "PRESENTATION", "DEFAULT", "MIN"];
/// Groups by which a digitised work is known.
const VIEWER_GROUPS: &str = "MAX DEFAULT MIN THUMBS DOWNLOAD";

pub fn read(mets: Node, draft: &mut Draft) {
    draft.identity.identifier(attribute(mets, "OBJID"), "", Standing::Own);
    let work = work(mets);
    let wanted: HashSet<_> = work.iter().flat_map(|div| attribute(*div, "DMDID").split_whitespace()).collect();
    let mut sections: Vec<_> =
        mets.all("dmdSec").filter(|section| wanted.contains(attribute(*section, "ID"))).collect();
    if sections.is_empty() {
        sections.extend(mets.child("dmdSec"));
    }
    for data in sections.into_iter().filter_map(|section| section.child("mdWrap")?.child("xmlData")) {
        read_embedded(data, draft);
    }
    // A volume often has no title but that of the whole.
    if !draft.has_title() {
        let labels = work.iter().flat_map(Node::ancestors).take_while(|node| node.name() == "div");
        let label = labels.map(|div| attribute(div, "LABEL")).find(|label| !label.is_empty());
        draft.state("dc:title", squeeze(label.unwrap_or_default()), "");
    }
    // The rest of `rightsMD` is the deposit agreement; this is the DFG Viewer's element.
    for node in mets.all("amdSec").flat_map(|section| section.descendants()) {
        if values::namespace(node).contains("dfg-viewer.de") {
            match node.name() {
                "license" => draft.rights.statement(&node.content()),
                "presentation" => draft.identity.identifier(&node.content(), "", Standing::Linked),
                _ => {}
            }
        }
    }
    read_files(mets, draft);
}

/// The logical division that this record is about. Those above a volume only point to their own records.
fn work<'a, 'input>(mets: Node<'a, 'input>) -> Option<Node<'a, 'input>> {
    let map = mets.all("structMap").find(|map| attribute(*map, "TYPE").eq_ignore_ascii_case("LOGICAL"))?;
    let top = map.child("div")?;
    let points_away = |div: &Node| div.child("mptr").is_some() && div.child("fptr").is_none();
    let mut divisions = top.descendants().filter(|node| node.name() == "div");
    Some(divisions.find(|div| !points_away(div) && !attribute(*div, "DMDID").is_empty()).unwrap_or(top))
}

/// The `USE` of the nearest file group that states one.
fn group<'a>(file: Node<'a, '_>) -> &'a str {
    let groups = file.ancestors().filter(|node| node.name() == "fileGrp");
    groups.map(|group| attribute(group, "USE")).find(|name| !name.is_empty()).unwrap_or_default()
}

/// A file's address on the web if it has one, else its first.
fn location<'a>(file: Node<'a, '_>) -> &'a str {
    let addresses = || file.all("FLocat").map(|location| any_attribute(location, "href"));
    addresses().find(|url| links::is_web(url)).or_else(|| addresses().next()).unwrap_or_default()
}

fn read_files(mets: Node, draft: &mut Draft) {
    let nodes: Vec<_> =
        mets.all("fileSec").flat_map(|section| section.descendants()).filter(|node| node.name() == "file").collect();
    let mut on_web = HashMap::<&str, bool>::new();
    for file in &nodes {
        *on_web.entry(group(*file)).or_default() |= links::is_web(location(*file));
    }
    let is_digitised = on_web.keys().any(|name| is_one_of(name, VIEWER_GROUPS));
    let largest = |web| {
        PAGE_IMAGES
            .into_iter()
            .find(|size| on_web.iter().any(|(name, is)| *is == web && name.eq_ignore_ascii_case(size)))
    };
    // Paths on the library's own disks matter only if nothing is on the web; then the record has to fail.
    let any_on_web = on_web.values().any(|is| *is);
    let page_images = largest(any_on_web).unwrap_or_default();
    let wanted: HashSet<_> = on_web
        .iter()
        .filter(|(name, is_on_web)| {
            let usual = match is_digitised {
                true if any_on_web && !**is_on_web && !is_one_of(name, "DOWNLOAD") => Role::Ignored,
                true => digitised_role(name, page_images),
                // EPrints calls its documents `reference`.
                false if name.is_empty() || is_one_of(name, "reference MASTER ARCHIVE") => Role::Content,
                false => bundles::usual_role(name),
            };
            draft.wants_bundle(name, usual)
        })
        .map(|(name, _)| *name)
        .collect();

    let names = Names::of(mets);
    let files = nodes.iter().filter(|file| wanted.contains(group(**file))).map(|&file| FileLink {
        name: names.of_file(file),
        size: values::size(attribute(file, "SIZE")),
        checksum: values::checksum(attribute(file, "CHECKSUMTYPE"), attribute(file, "CHECKSUM")),
        media_type: values::media_type(attribute(file, "MIMETYPE")),
        ..FileLink::at(location(file))
    });
    draft.files.list(Listing::Complete, files.collect());
}

fn digitised_role(name: &str, page_images: &str) -> Role {
    if name.is_empty() || name.eq_ignore_ascii_case(page_images) || is_one_of(name, "DOWNLOAD PDF AUDIO VIDEO") {
        Role::Content
    } else if PAGE_IMAGES.iter().any(|size| size.eq_ignore_ascii_case(name))
        || is_one_of(name, "THUMBS FULLTEXT ALTO OCR TEASER FRONTIMAGE BANNER")
    {
        Role::Ignored
    } else {
        bundles::usual_role(name)
    }
}

/// PREMIS's original names, by the file's address and by the id of their section.
struct Names<'a>(HashMap<Cow<'a, str>, Cow<'a, str>>);

impl<'a> Names<'a> {
    fn of(mets: Node<'a, '_>) -> Self {
        let mut names = HashMap::new();
        for section in mets.all("amdSec") {
            // A section that describes several files cannot name one of them.
            let is_about_one = section.all("techMD").nth(1).is_none();
            for technical in section.all("techMD") {
                let find = |name| technical.descendants().find(|node| node.name() == name).map(verbatim);
                let Some(name) = find("originalName") else { continue };
                let ids = [Some(technical), is_about_one.then_some(section)].into_iter().flatten();
                for key in ids.map(|node| attribute(node, "ID").into()).chain(find("objectIdentifierValue")) {
                    names.insert(key, name.clone());
                }
            }
        }
        names.remove("");
        Self(names)
    }

    fn of_file(&self, file: Node) -> Option<String> {
        let mut keys = [location(file)].into_iter().chain(attribute(file, "ADMID").split_whitespace());
        stated(keys.find_map(|key| self.0.get(key))?)
    }
}
