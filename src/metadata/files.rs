//! Makes one list of files from those that a record's formats give, losing none and doubling none.

use std::collections::{HashMap, HashSet};

use super::doubtful::{CandidateLink, LinkBasis, WorkContext};
use super::file_link::FileLink;
use super::links;

/// How much a list of files can be relied on, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ListReliability {
    /// One address that packs several files into an archive.
    Container,
    /// Links to files, with no promise that they are all.
    Links,
    /// The platform's own inventory.
    Complete,
    /// What the config's paths found.
    Configured,
}

/// The lists of one record, in the order of its formats.
#[derive(Default)]
pub struct FileLists {
    lists: Vec<(ListReliability, Vec<FileLink>)>,
    /// The links of the current payload that stand in a place for files.
    linked: Vec<CandidateLink>,
    /// The links of the current payload that stand elsewhere, but look like files.
    guessed: Vec<CandidateLink>,
    doubtful: Vec<String>,
    /// How many files a container is said to hold.
    files_in_container: usize,
}

impl FileLists {
    /// Takes a whole list. An empty list says nothing about the item.
    pub fn list(&mut self, reliability: ListReliability, files: Vec<FileLink>) {
        if !files.is_empty() {
            self.add(reliability, files);
        }
    }

    /// Takes the content among an item's bundles. If there is none, no other link is content.
    pub fn inventory(&mut self, files: Vec<FileLink>) {
        self.add(ListReliability::Complete, files);
    }

    /// Takes the addresses of archives that hold `count` files.
    pub fn container(&mut self, files: Vec<FileLink>, count: usize) {
        self.files_in_container = self.files_in_container.max(count);
        self.list(ListReliability::Container, files);
    }

    /// Takes the list of a wrapper such as METS or DIDL. If it is empty, what the description
    /// inside links to is a copy elsewhere.
    pub fn wrapped(&mut self, files: Vec<FileLink>) {
        if files.is_empty() {
            self.linked.clear();
            self.guessed.clear();
        }
        self.list(ListReliability::Complete, files);
    }

    fn add(&mut self, reliability: ListReliability, files: Vec<FileLink>) {
        self.lists.push((reliability, without_repeats(files)));
    }

    /// Takes a link that the format calls a file of the item.
    pub fn link(&mut self, file: FileLink) {
        self.labelled_link(file, LinkBasis::Stated, "");
    }

    /// Takes a link from a place for files, with what the record calls it.
    pub fn labelled_link(&mut self, file: FileLink, basis: LinkBasis, label: &str) {
        self.linked.push(CandidateLink {
            file,
            basis,
            label: label.to_owned(),
        });
    }

    /// Takes a link if it looks like a file or a preview, and says whether it did. Such a file
    /// counts only if its payload has no link in a place for files.
    pub fn guess(&mut self, url: &str, label: &str) -> bool {
        if links::is_preview(url) {
            return true;
        }
        let is_file = links::is_file(url);
        if is_file {
            self.guessed.push(CandidateLink {
                file: FileLink::at(url),
                basis: LinkBasis::Inferred,
                label: label.to_owned(),
            });
        }
        is_file
    }

    /// Makes a list of the current payload's links, without those that `work` speaks against.
    pub fn end_payload(&mut self, work: &WorkContext) {
        for candidates in [
            std::mem::take(&mut self.linked),
            std::mem::take(&mut self.guessed),
        ] {
            let (files, doubtful) = work.sort(candidates);
            self.doubtful.extend(doubtful);
            if !files.is_empty() {
                self.add(ListReliability::Links, files);
                break;
            }
        }
    }

    /// The content files, and the doubtful links that were left out.
    pub fn finish(self) -> (Vec<FileLink>, Vec<String>) {
        let has_inventory = self
            .lists
            .iter()
            .any(|(reliability, _)| *reliability >= ListReliability::Complete);
        let files = merge(self.lists, self.files_in_container);
        // An inventory or the config has settled which files there are.
        if has_inventory || self.doubtful.is_empty() {
            return (files, Vec::new());
        }
        let mut seen: HashSet<_> = files.iter().map(|file| links::key(&file.url)).collect();
        let mut doubtful = self.doubtful;
        doubtful.retain(|url| seen.insert(links::key(url)));
        (files, doubtful)
    }
}

/// Takes the most reliable list; among equals the longest, and then the first. The other lists add
/// what they state about its files.
fn merge(
    mut lists: Vec<(ListReliability, Vec<FileLink>)>,
    files_in_container: usize,
) -> Vec<FileLink> {
    let best = lists
        .iter()
        .enumerate()
        .rev()
        .max_by_key(|(_, (reliability, files))| (*reliability, files.len()));
    let Some((best, _)) = best else {
        return Vec::new();
    };
    let (leading, mut files) = lists.remove(best);
    let container = lists
        .iter()
        .find(|(reliability, _)| *reliability == ListReliability::Container)
        .cloned();
    for (reliability, others) in lists {
        let listed = others.len();
        let mut further = complete_from(&mut files, others);
        // Formats can give one file different addresses. So links are added to links only if the
        // two lists are seen to use the same addresses.
        let shares_addresses = further.len() < listed;
        if shares_addresses
            && leading == ListReliability::Links
            && reliability == ListReliability::Links
        {
            files.append(&mut further);
        }
    }
    match container {
        Some((_, container))
            if leading == ListReliability::Links && files.len() < files_in_container =>
        {
            container
        }
        _ => files,
    }
}

/// Adds to `files` what `others` state about the same addresses, and returns the rest of `others`.
fn complete_from(files: &mut [FileLink], others: Vec<FileLink>) -> Vec<FileLink> {
    let positions: HashMap<_, _> = files
        .iter()
        .enumerate()
        .map(|(at, file)| (links::key(&file.url), at))
        .collect();
    let mut further = Vec::new();
    for other in others {
        match positions.get(&links::key(&other.url)) {
            Some(&at) if !other.url.is_empty() => {
                if !files[at].contradicts(&other) {
                    files[at].complete_from(other);
                }
            }
            _ => further.push(other),
        }
    }
    further
}

/// Joins the entries for one address. If they state two sizes or checksums, both stay, so that one
/// of them fails the record.
fn without_repeats(files: Vec<FileLink>) -> Vec<FileLink> {
    let mut urls = HashSet::new();
    if files.len() < 2 || files.iter().all(|file| urls.insert(file.url.as_str())) {
        return files;
    }
    let mut unique = Vec::<FileLink>::new();
    let mut first = HashMap::new();
    for file in files {
        let at = *first.entry(file.url.clone()).or_insert(unique.len());
        match unique.get_mut(at) {
            Some(known) if !file.url.is_empty() && !known.contradicts(&file) => {
                known.complete_from(file)
            }
            _ => unique.push(file),
        }
    }
    unique
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merged(lists: &[(ListReliability, &[&str])]) -> Vec<String> {
        let mut files = FileLists::default();
        for (reliability, names) in lists {
            files.list(
                *reliability,
                names
                    .iter()
                    .map(|name| FileLink::at(&format!("https://x.example/{name}")))
                    .collect(),
            );
        }
        files
            .finish()
            .0
            .iter()
            .map(|file| file.url.replace("https://x.example/", ""))
            .collect()
    }

    #[test]
    fn the_same_files_under_other_addresses_are_not_doubled() {
        assert_eq!(
            merged(&[
                (ListReliability::Links, &["a", "b"]),
                (ListReliability::Links, &["1", "2"])
            ]),
            ["a", "b"]
        );
    }

    #[test]
    fn a_supplement_that_only_one_format_lists_is_kept() {
        assert_eq!(
            merged(&[
                (ListReliability::Links, &["a"]),
                (ListReliability::Links, &["1", "2"])
            ]),
            ["1", "2"]
        );
        assert_eq!(
            merged(&[
                (ListReliability::Links, &["a", "b"]),
                (ListReliability::Links, &["a", "c"])
            ]),
            ["a", "b", "c"]
        );
    }

    #[test]
    fn an_inventory_beats_links_and_links_beat_a_container() {
        assert_eq!(
            merged(&[
                (ListReliability::Links, &["a", "cover"]),
                (ListReliability::Complete, &["a"])
            ]),
            ["a"]
        );
        assert_eq!(
            merged(&[
                (ListReliability::Complete, &["a", "b c"]),
                (ListReliability::Complete, &["a", "b+c"])
            ]),
            ["a", "b c"]
        );
        assert_eq!(
            merged(&[
                (ListReliability::Container, &["tar"]),
                (ListReliability::Links, &["a"])
            ]),
            ["a"]
        );
    }

    #[test]
    fn a_repeated_address_is_one_file_unless_its_statements_disagree() {
        let sized = |size| FileLink {
            size,
            ..FileLink::at("https://x.example/a")
        };
        assert_eq!(
            without_repeats(vec![sized(None), sized(Some(1))]),
            [sized(Some(1))]
        );
        assert_eq!(
            without_repeats(vec![sized(Some(1)), sized(Some(2))]).len(),
            2
        );
        assert_eq!(
            without_repeats(vec![FileLink::at(""), FileLink::at("")]).len(),
            2
        );
    }
}
