//! The MD5 lists that lie beside objects, sorted by the object that each line is about.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::md5::{self, Line};
use super::{Case, Child, Holder, Listing, Nature, is_stray};
use crate::fixity::{Algorithm, Checksum};
use crate::package::finding::{Findings, Kind};
use crate::package::names::folded;
use crate::package::sources::strip_ending;

/// What the lists say about one object.
#[derive(Clone, Debug, Default)]
pub struct Supplied {
    shares: Vec<Share>,
    faults: Vec<String>,
}

/// What one list says about one object. It stays in memory for the whole run, so it is packed.
#[derive(Clone, Debug)]
struct Share {
    list: Arc<str>,
    /// The paths below the object, one after the other.
    paths: String,
    /// The length of each path, and its MD5.
    sums: Vec<(usize, [u8; 16])>,
}

impl Supplied {
    /// Notes the sums in the listing of the object.
    pub fn apply(&self, listing: &mut Listing) {
        self.faults.iter().for_each(|fault| listing.findings.error(Kind::Unreadable, "", fault));
        for Share { list, paths, sums } in &self.shares {
            let mut rest = paths.as_str();
            for (length, digest) in sums {
                let path;
                (path, rest) = rest.split_at(*length);
                if let Some(file) = listing.resolve(path, list, Case::Any) {
                    listing.state(file, &Checksum { algorithm: Algorithm::Md5, hex: hex::encode(digest) }, list);
                }
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.shares.is_empty() && self.faults.is_empty()
    }
}

/// All `*.md5` of one folder.
#[derive(Default)]
pub struct Lists {
    by_child: HashMap<String, Arc<Supplied>>,
    /// By the list's name: what concerns no object that is there.
    pub findings: BTreeMap<String, Findings>,
}

/// The children of the folder, by their names and by their folded names.
struct Neighbours(HashMap<Box<str>, (String, Nature)>);

impl Neighbours {
    fn get(&self, name: &str) -> Option<&(String, Nature)> {
        self.0.get(name).or_else(|| self.0.get(&folded(name.trim_end())))
    }

    /// The object that `path` in the list `stem` is about, and the path below it.
    fn split(&self, path: &str, stem: &str, is_alone: bool) -> Option<(String, String)> {
        let at_start = |path: &str| match (path.split_once('/'), self.get(path.split('/').next()?)?) {
            (Some((_, rest)), (name, Nature::Folder)) => Some((name.clone(), rest.to_owned())),
            (None, (name, Nature::File(_))) => Some((name.clone(), name.clone())),
            _ => None,
        };
        // The list may have been made from further up.
        let further_down = || path.match_indices('/').find_map(|(slash, _)| at_start(&path[slash + 1..]));
        // A list that is named after an object may leave the object's name out.
        let named = || match self.get(stem).or_else(|| self.get(&format!("{stem}.pdf")))? {
            (name, Nature::Folder) if !path.is_empty() && !md5::is_absolute(path) => {
                Some((name.clone(), path.to_owned()))
            }
            (name, Nature::File(_)) if is_alone => Some((name.clone(), name.clone())),
            _ => None,
        };
        at_start(path).or_else(further_down).or_else(named)
    }
}

impl Lists {
    pub fn is_list(child: &Child) -> bool {
        let name = child.text();
        matches!(child.nature, Nature::File(_)) && strip_ending(&name, ".md5").is_some() && !is_stray(&name)
    }

    pub fn read(holder: &Holder, children: &[Child]) -> Self {
        let mut lists = Self::default();
        if !children.iter().any(Self::is_list) {
            return lists;
        }
        let entry = |child: &Child| (child.text().into_owned(), child.nature);
        let folded = children.iter().map(|child| (folded(&child.text()), entry(child)));
        let neighbours = Neighbours(folded.chain(children.iter().map(|it| (it.text().into(), entry(it)))).collect());
        for list in children.iter().filter(|child| Self::is_list(child)) {
            let findings = lists.read_list(holder, list, &neighbours).unwrap_or_else(|error| {
                // Any object may be in it, and none may pass as if it had no sums.
                let fault = format!("the list {} beside it cannot be read: {error}", list.text());
                children.iter().for_each(|child| lists.entry(&child.text()).faults.push(fault.clone()));
                Findings::default()
            });
            if findings.iter().next().is_some() {
                lists.findings.insert(list.text().into_owned(), findings);
            }
        }
        lists
    }

    fn read_list(&mut self, holder: &Holder, list: &Child, neighbours: &Neighbours) -> std::io::Result<Findings> {
        let name: Arc<str> = list.text().into();
        let stem = strip_ending(&name, ".md5").unwrap_or(&name);
        let (mut findings, mut parser, mut count) = (Findings::default(), md5::Parser::default(), 0);
        let Some(file) = holder.file(list) else { return Ok(findings) };
        let encoding = file.lines(&mut |number, line| match parser.line(line) {
            Line::Sum(sum, path) => {
                count += 1;
                match neighbours.split(&path, stem, count == 1) {
                    Some((object, path)) => self.add(&object, &name, &path, &sum),
                    None => {
                        findings.error(Kind::Dangling, "", format!("line {number} lists {path}, which is not there"))
                    }
                }
            }
            Line::Unreadable => {
                findings.error(Kind::Unreadable, "", format!("line {number} is no MD5 sum; {}", md5::FORM));
                let words = line.split(|c: char| c.is_whitespace() || matches!(c, '/' | '\\' | '*' | '"' | '(' | ')'));
                let rest =
                    line.split_once(char::is_whitespace).and_then(|(_, rest)| rest.trim().split(['/', '\\']).next());
                if let Some((object, _)) = rest.into_iter().chain(words).chain([stem]).find_map(|it| neighbours.get(it))
                {
                    let fault = format!("line {number} of {name} is about it, but is no MD5 sum; {}", md5::FORM);
                    self.entry(object).faults.push(fault);
                }
            }
            Line::Remark => {}
        })?;
        if count == 0 && !findings.has_errors() {
            findings.error(Kind::Unreadable, "", "it states no sum; make it anew or remove it");
        }
        if let Some(encoding) = encoding {
            findings.warn(Kind::Spelling, "", format!("it is read as {encoding}"));
        }
        Ok(findings)
    }

    fn add(&mut self, object: &str, list: &Arc<str>, path: &str, sum: &Checksum) {
        let shares = &mut self.entry(object).shares;
        if shares.last().is_none_or(|share| share.list != *list) {
            shares.reserve_exact(1);
            shares.push(Share { list: list.clone(), paths: String::new(), sums: Vec::new() });
        }
        if let (Some(share), Ok(digest)) = (shares.last_mut(), hex::FromHex::from_hex(&sum.hex)) {
            share.paths.push_str(path);
            share.sums.push((path.len(), digest));
        }
    }

    fn entry(&mut self, object: &str) -> &mut Supplied {
        Arc::make_mut(self.by_child.entry(object.to_owned()).or_default())
    }

    /// What the lists say about the child of this name.
    pub fn about(&self, name: &str) -> Arc<Supplied> {
        self.by_child.get(name).cloned().unwrap_or_default()
    }
}
