//! The MD5 lists that lie beside objects, sorted by the object that each line is about.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::matcher::{Matcher, Target, Unmatched, inside, wrapper};
use crate::package::base::finding::{FindingKind, Findings};
use crate::package::input::md5;
use crate::package::input::md5::Line;
use crate::package::input::{
    Dir, DirEntry, EntryKind, InputFile, LetterCase, Listing, is_file_manager_file,
};
use crate::package::model::source_record::strip_ending;
use crate::support::fixity::{Algorithm, Checksum};

/// A longer list is not taken for a sidecar.
const LONGEST_SIDECAR: u64 = 10_000;

/// What the lists say about one object.
#[derive(Clone, Debug, Default)]
pub struct ListedSums {
    shares: Vec<Share>,
    /// By list, the first of its faults. Each object of a batch gets a copy of the batch's.
    faults: BTreeMap<Arc<str>, String>,
    /// The lists that are named after it or were made in it. What they list in vain, it has lost.
    own_lists: BTreeSet<Arc<str>>,
    /// They speak of its neighbours, but not of it.
    pub is_left_out: bool,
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

impl Share {
    fn lines(&self) -> impl Iterator<Item = (&str, Checksum)> {
        self.sums
            .iter()
            .scan(&*self.paths, |rest, (length, digest)| {
                let path;
                (path, *rest) = rest.split_at(*length);
                Some((
                    path,
                    Checksum {
                        algorithm: Algorithm::Md5,
                        hex: hex::encode(digest),
                    },
                ))
            })
    }
}

impl ListedSums {
    /// Notes the sums in the listing of the object.
    pub fn apply(&self, listing: &mut Listing) {
        self.faults
            .values()
            .for_each(|fault| listing.findings.error(FindingKind::Unreadable, "", fault));
        for share in &self.shares {
            for (path, sum) in share.lines() {
                if let Some(file) = listing.resolve(path, &share.list, LetterCase::Any) {
                    listing.state(file, &sum, &share.list);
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
pub struct ChecksumLists {
    by_child: HashMap<String, Arc<ListedSums>>,
    /// The lists outside speak of the folder's neighbours, but not of it.
    is_left_out: bool,
    /// The lists with a line that fits several children.
    ambiguous: BTreeSet<Arc<str>>,
    /// By the list's name: what concerns no object that is there.
    pub findings: BTreeMap<String, Findings>,
}

impl ChecksumLists {
    pub fn is_list(child: &DirEntry) -> bool {
        let name = child.text();
        matches!(child.kind, EntryKind::File(_))
            && strip_ending(&name, ".md5").is_some()
            && !is_file_manager_file(&name)
    }

    pub fn read(dir: &Dir, children: &[DirEntry]) -> Self {
        let mut lists = Self::default();
        if !children.iter().any(Self::is_list) {
            return lists;
        }
        let matcher = Matcher::new(dir, children);
        for list in children.iter().filter(|child| Self::is_list(child)) {
            let findings = lists
                .read_list(dir, list, &matcher)
                .unwrap_or_else(|error| {
                    // Any object may be in it, and none may pass as if it had no sums.
                    let fault =
                        format!("the list {} beside it cannot be read: {error}", list.text());
                    for child in children {
                        lists
                            .entry(&child.text())
                            .faults
                            .insert(list.text().into(), fault.clone());
                    }
                    Findings::default()
                });
            if findings.iter().next().is_some() {
                lists.findings.insert(list.text().into_owned(), findings);
            }
        }
        lists
    }

    /// Adds what the lists outside the folder say about it. Gives what concerns no object that is there.
    pub fn inherit(&mut self, outside: &ListedSums, dir: &Dir, children: &[DirEntry]) -> Findings {
        let mut findings = Findings::default();
        // A ZIP may have been made of the very files beside it that the lists speak of.
        self.is_left_out = outside.is_left_out && matches!(dir, Dir::Zip { .. });
        if outside.is_empty() {
            return findings;
        }
        for child in children.iter().filter(|_| !outside.faults.is_empty()) {
            self.entry(&child.text())
                .faults
                .extend(outside.faults.clone());
        }
        let matcher = Matcher::new(dir, children);
        let wrapper = wrapper(dir, children)
            .map(DirEntry::text)
            .unwrap_or_default();
        for share in &outside.shares {
            for (path, sum) in share.lines() {
                match matcher.targets(path, &wrapper, false) {
                    Ok(targets) => self.add(targets, &share.list, &sum),
                    Err(_) => findings.error(
                        FindingKind::Missing,
                        path,
                        format!("{} lists it, but it is not there", share.list),
                    ),
                }
            }
        }
        findings
    }

    fn read_list(
        &mut self,
        dir: &Dir,
        list: &DirEntry,
        matcher: &Matcher,
    ) -> std::io::Result<Findings> {
        let name: Arc<str> = list.text().into();
        let stem = strip_ending(&name, ".md5").unwrap_or(&name);
        let (mut findings, mut parser, mut count) =
            (Findings::default(), md5::Parser::default(), 0);
        let Some(file) = dir.file(list) else {
            return Ok(findings);
        };
        let is_sidecar = file.size <= LONGEST_SIDECAR && count_sums(&file)? == 1;
        for object in matcher.called(stem) {
            self.entry(&object).own_lists.insert(name.clone());
        }
        let encoding = file.lines(&mut |number, line| match parser.line(line) {
            Line::Sum(sum, path) => {
                count += 1;
                let why = match matcher.targets(&path, stem, is_sidecar) {
                    Ok(targets) => return self.add(targets, &name, &sum),
                    Err(Unmatched::Nowhere) => "is not there".to_owned(),
                    Err(Unmatched::Between(one, other)) => {
                        self.ambiguous.insert(name.clone());
                        format!("may be in {one} or in {other}; name the list after the one that it is about")
                    }
                };
                let path = if path.is_empty() { stem } else { &path };
                findings.error(FindingKind::Dangling, "", format!("line {number} lists {path}, which {why}"));
            }
            Line::Unreadable => {
                findings.error(FindingKind::Unreadable, "", format!("line {number} is no MD5 sum; {}", md5::FORM));
                let words = line.split(|c: char| c.is_whitespace() || matches!(c, '/' | '\\' | '*' | '"' | '(' | ')'));
                let rest =
                    line.split_once(char::is_whitespace).and_then(|(_, rest)| rest.trim().split(['/', '\\']).next());
                let mut named = rest.into_iter().chain(words).chain([stem]).map(|word| matcher.called(word));
                for object in named.find(|objects| !objects.is_empty()).unwrap_or_default() {
                    let fault = format!("line {number} of {name} is about it, but is no MD5 sum; {}", md5::FORM);
                    self.entry(&object).faults.entry(name.clone()).or_insert(fault);
                }
            }
            Line::Remark => {}
        })?;
        if count == 0 && !findings.has_errors() {
            findings.error(FindingKind::Unreadable, "", md5::NO_SUM);
        }
        if let Some(encoding) = encoding {
            findings.warn(
                FindingKind::Spelling,
                "",
                format!("it is read as {encoding}"),
            );
        }
        Ok(findings)
    }

    fn add(&mut self, targets: Vec<Target>, list: &Arc<str>, sum: &Checksum) {
        for Target {
            object,
            path,
            is_from_within,
        } in &targets
        {
            let ListedSums {
                shares, own_lists, ..
            } = self.entry(object);
            own_lists.extend(is_from_within.then(|| list.clone()));
            if shares.last().is_none_or(|share| share.list != *list) {
                shares.reserve_exact(1);
                shares.push(Share {
                    list: list.clone(),
                    paths: String::new(),
                    sums: Vec::new(),
                });
            }
            if let (Some(share), Ok(digest)) = (shares.last_mut(), hex::FromHex::from_hex(&sum.hex))
            {
                share.paths.push_str(path);
                share.sums.push((path.len(), digest));
            }
        }
    }

    fn entry(&mut self, object: &str) -> &mut ListedSums {
        Arc::make_mut(self.by_child.entry(object.to_owned()).or_default())
    }

    fn get(&self, object: &str) -> Option<&Arc<ListedSums>> {
        self.by_child
            .get(object)
            .filter(|supplied| !supplied.is_empty())
    }

    /// What the lists say about the child of this name.
    pub fn about(&self, name: &str) -> Arc<ListedSums> {
        let is_left_out = self.is_left_out || !self.by_child.is_empty();
        self.get(name).cloned().unwrap_or_else(|| {
            ListedSums {
                is_left_out,
                ..<_>::default()
            }
            .into()
        })
    }

    /// What they say about the files in the ZIP of this name.
    pub fn about_content(&self, name: &str) -> Arc<ListedSums> {
        let is_listed_whole = self.get(name).is_some() && self.get(&inside(name)).is_none();
        if is_listed_whole {
            Arc::default()
        } else {
            self.about(&inside(name))
        }
    }

    /// Takes the findings of the lists that belong to the child of this name, or may, each with the list's name.
    pub fn take_findings_about(&mut self, name: &str) -> Vec<(String, Findings)> {
        let about = [self.by_child.get(name), self.by_child.get(&inside(name))]
            .into_iter()
            .flatten();
        let has_none = about.clone().all(|supplied| supplied.is_empty());
        let doubtful = if has_none {
            std::mem::take(&mut self.ambiguous)
        } else {
            BTreeSet::new()
        };
        let lists = about
            .flat_map(|supplied| &supplied.own_lists)
            .chain(&doubtful);
        lists
            .filter_map(|list| self.findings.remove_entry(&**list))
            .collect()
    }
}

fn count_sums(list: &InputFile) -> std::io::Result<usize> {
    let (mut parser, mut count) = (md5::Parser::default(), 0);
    list.lines(&mut |_, line| count += usize::from(matches!(parser.line(line), Line::Sum(..))))?;
    Ok(count)
}
