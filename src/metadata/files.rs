//! Makes one list of files from those that a record's formats give, losing none and doubling none.

use std::collections::{HashMap, HashSet};

use super::values::mentions;
use super::{FileLink, links};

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

impl FileLink {
    /// A file of which only the address is known.
    pub(super) fn at(url: &str) -> Self {
        Self {
            url: links::unescaped(url.trim()).into_owned(),
            ..Self::default()
        }
    }

    /// Whether this is a landing page that calls itself a file. Being promised as HTML, it would pass every later check.
    pub(super) fn is_landing_page(&self) -> bool {
        self.media_type
            .as_ref()
            .is_some_and(|kind| mentions(kind, "html"))
            && links::is_landing_page(&self.url)
    }

    fn contradicts(&self, other: &Self) -> bool {
        let sizes = self.size.zip(other.size);
        let sums = self.checksum.as_ref().zip(other.checksum.as_ref());
        sizes.is_some_and(|(a, b)| a != b)
            || sums.is_some_and(|(a, b)| a.algorithm == b.algorithm && a.hex != b.hex)
    }

    fn learn_from(&mut self, other: Self) {
        self.name = self.name.take().or(other.name);
        self.size = self.size.or(other.size);
        self.checksum = self.checksum.take().or(other.checksum);
        self.media_type = self.media_type.take().or(other.media_type);
    }
}

/// The lists of one record, in the order of its formats.
#[derive(Default)]
pub struct FileLists {
    lists: Vec<(ListReliability, Vec<FileLink>)>,
    /// From the payload being read: files that it calls files, and links that only look like files.
    linked: Vec<FileLink>,
    guessed: Vec<FileLink>,
    /// How many files a container is said to hold.
    packed: usize,
}

impl FileLists {
    /// Takes a whole list. An empty one says nothing.
    pub fn list(&mut self, reliability: ListReliability, files: Vec<FileLink>) {
        if !files.is_empty() {
            self.add(reliability, files);
        }
    }

    /// Takes the content among an item's bundles. If there is none, links elsewhere are not content either.
    pub fn inventory(&mut self, files: Vec<FileLink>) {
        self.add(ListReliability::Complete, files);
    }

    /// Takes the addresses of archives that hold `count` files.
    pub fn container(&mut self, files: Vec<FileLink>, count: usize) {
        self.packed = self.packed.max(count);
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
        self.linked.push(file);
    }

    /// Takes a link if it looks like a file or a preview, and says whether it did. Such a file counts
    /// only if its payload calls no other link a file.
    pub fn guess(&mut self, url: &str) -> bool {
        let (file, preview) = (links::is_file(url), links::is_preview(url));
        if file && !preview {
            self.guessed.push(FileLink::at(url));
        }
        file || preview
    }

    pub fn end_payload(&mut self) {
        let (linked, guessed) = (
            std::mem::take(&mut self.linked),
            std::mem::take(&mut self.guessed),
        );
        self.list(
            ListReliability::Links,
            if linked.is_empty() { guessed } else { linked },
        );
    }

    /// The most reliable list leads; among equals the longest, then the first. Formats can give
    /// one file different addresses, so links are added to links only if they are seen to use the same.
    pub fn finish(mut self) -> Vec<FileLink> {
        let best = self
            .lists
            .iter()
            .enumerate()
            .rev()
            .max_by_key(|(_, (reliability, files))| (*reliability, files.len()));
        let Some((best, _)) = best else {
            return Vec::new();
        };
        let (leading, mut files) = self.lists.remove(best);
        let container = self
            .lists
            .iter()
            .find(|(reliability, _)| *reliability == ListReliability::Container)
            .cloned();
        let mut known = HashMap::new();
        let mut indexed = 0;
        for (reliability, others) in self.lists {
            known.extend(
                files
                    .iter()
                    .enumerate()
                    .skip(indexed)
                    .map(|(at, file)| (links::key(&file.url), at)),
            );
            indexed = files.len();
            let (mut shares_addresses, mut further) = (false, Vec::new());
            for other in others {
                match known
                    .get(&links::key(&other.url))
                    .filter(|_| !other.url.is_empty())
                {
                    Some(&at) => {
                        shares_addresses = true;
                        if !files[at].contradicts(&other) {
                            files[at].learn_from(other);
                        }
                    }
                    None => further.push(other),
                }
            }
            if shares_addresses
                && (leading, reliability) == (ListReliability::Links, ListReliability::Links)
            {
                files.append(&mut further);
            }
        }
        match container {
            Some((_, container))
                if leading == ListReliability::Links && files.len() < self.packed =>
            {
                container
            }
            _ => files,
        }
    }
}

/// One address with two sizes or checksums stays twice: one of them will fail, as it should.
fn without_repeats(files: Vec<FileLink>) -> Vec<FileLink> {
    let mut urls = HashSet::new();
    if files.len() < 2 || files.iter().all(|file| urls.insert(file.url.as_str())) {
        return files;
    }
    let (mut unique, mut first) = (Vec::<FileLink>::new(), HashMap::new());
    for file in files {
        let at = *first.entry(file.url.clone()).or_insert(unique.len());
        match unique.get_mut(at) {
            Some(known) if !file.url.is_empty() && !known.contradicts(&file) => {
                known.learn_from(file)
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
