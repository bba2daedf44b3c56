//! Reads which files an IE holds from the METS that Rosetta gives for it.

use std::collections::HashMap;

use super::client::as_id;
use crate::support::xml::{self, Node, NodeExt};

/// The preservation master of an IE.
#[derive(Clone, Debug)]
pub struct ArchivedMaster {
    pub pid: String,
    pub files: Vec<ArchivedFile>,
}

#[derive(Clone, Debug)]
pub struct ArchivedFile {
    pub pid: String,
    pub name: String,
    /// In lower case, and empty if Rosetta states none.
    pub md5: String,
}

impl ArchivedMaster {
    /// The error says what is wrong with the METS.
    pub(super) fn read(mets: &str) -> Result<Self, &'static str> {
        let document = xml::parse(mets.trim_start()).map_err(|_| "is not well-formed")?;
        let root = document.root_element();
        let mut sections = HashMap::new();
        for section in root.all("amdSec") {
            sections.insert(section.attribute("ID").unwrap_or_default(), section);
        }
        let records_of = |node: Node, section_id| {
            let ids = node
                .attribute("ADMID")
                .unwrap_or_default()
                .split_whitespace();
            let linked = ids.filter_map(|id| sections.get(id));
            Vec::from_iter(linked.flat_map(|section| dnx_records(*section, section_id)))
        };
        let mut masters = Vec::new();
        for group in root.all("fileSec").flat_map(|files| files.all("fileGrp")) {
            let general = records_of(group, "generalRepCharacteristics");
            if first_value(&general, "preservationType") == "PRESERVATION_MASTER" {
                masters.push(group);
            }
        }
        let [master] = masters[..] else {
            return Err("has not exactly one preservation master");
        };
        let mut files = Vec::new();
        for file in master.all("file") {
            let general = records_of(file, "generalFileCharacteristics");
            let mut fixities = records_of(file, "fileFixity");
            fixities
                .retain(|record| first_value(&[*record], "fixityType").eq_ignore_ascii_case("MD5"));
            files.push(ArchivedFile {
                pid: pid_of(file)?,
                name: first_value(&general, "fileOriginalName"),
                md5: first_value(&fixities, "fixityValue").to_lowercase(),
            });
        }
        let pid = pid_of(master)?;
        Ok(Self { pid, files })
    }
}

fn pid_of(node: Node) -> Result<String, &'static str> {
    as_id(node.attribute("ID").unwrap_or_default()).ok_or("has a file or a master without a PID")
}

fn dnx_records<'a, 'input>(amd_section: Node<'a, 'input>, id: &str) -> Vec<Node<'a, 'input>> {
    let is_wanted = |node: &Node| node.name() == "section" && node.attribute("id") == Some(id);
    let sections = amd_section.descendants().filter(is_wanted);
    sections.flat_map(|section| section.all("record")).collect()
}

/// The value of the first key of this name, or the empty text.
fn first_value(records: &[Node], key: &str) -> String {
    let mut keys = records.iter().flat_map(|record| record.all("key"));
    let found = keys.find(|node| node.attribute("id") == Some(key));
    found.map(NodeExt::content).unwrap_or_default()
}
