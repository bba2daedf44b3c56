//! Reads all MD5 lists of one folder, and sorts their lines by subject.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io;
use std::sync::Arc;

use super::listed_sums::ListedSums;
use super::matcher::{ListKind, ListedTarget, Matcher, Subject, Unmatched, wrapper_folder};
use crate::package::base::paths::strip_ending;
use crate::package::base::{FindingKind, Findings};
use crate::package::input::md5::{self, Line};
use crate::package::input::{Dir, DirEntry, InputFile};
use crate::support::fixity::Checksum;

/// A larger list is not taken for a sidecar, which spares reading it twice.
const MAX_SIDECAR_SIZE: u64 = 10_000;

/// What the MD5 lists say about the entries of one folder.
#[derive(Default)]
pub struct ChecksumLists {
    by_subject: HashMap<Subject, Arc<ListedSums>>,
    /// Whether the lists outside this folder have lines for other objects, but none for it.
    only_others_are_listed: bool,
    /// The names of the lists that have a line that fits several entries.
    ambiguous_lists: BTreeSet<Arc<str>>,
    /// The findings about the lists themselves, such as lines without a subject, by list name.
    findings: BTreeMap<String, Findings>,
}

impl ChecksumLists {
    /// Reads the lists among the `entries` of `dir`.
    pub fn read(dir: &Dir, entries: &[DirEntry]) -> Self {
        let mut lists = Self::default();
        let files: Vec<_> = entries
            .iter()
            .filter(|entry| md5::is_list(entry))
            .filter_map(|entry| InputFile::new(dir, entry))
            .collect();
        if files.is_empty() {
            return lists;
        }
        let matcher = Matcher::new(dir, entries);
        for file in files {
            let name = &*file.path;
            match lists.read_list(&file, &matcher) {
                Ok(findings) if findings.is_empty() => {}
                Ok(findings) => {
                    lists.findings.insert(name.to_owned(), findings);
                }
                Err(error) => {
                    // The list may be about any entry, so none may pass as if it had no checksums.
                    let message = format!("the list {name} beside it cannot be read: {error}");
                    lists.add_error_to_all(entries, &name.into(), &message);
                }
            }
        }
        lists
    }

    /// Reads one list, and returns the findings about the list itself.
    fn read_list(&mut self, file: &InputFile, matcher: &Matcher) -> io::Result<Findings> {
        let name: Arc<str> = Arc::from(&*file.path);
        let stem = strip_ending(&name, ".md5").unwrap_or(&name);
        let kind = list_kind(file)?;
        for subject in matcher.subjects_named(stem) {
            self.sums_mut(subject).own_lists.insert(name.clone());
        }

        let mut findings = Findings::default();
        let mut parser = md5::Parser::default();
        let mut has_checksum = false;
        let encoding = file.read_lines(|number, line| match parser.parse(line) {
            Line::Sum(checksum, path) => {
                has_checksum = true;
                match matcher.targets(&path, stem, kind) {
                    Ok(targets) => self.add_line(targets, &name, &checksum),
                    Err(unmatched) => {
                        if matches!(unmatched, Unmatched::Ambiguous(..)) {
                            self.ambiguous_lists.insert(name.clone());
                        }
                        let listed = if path.is_empty() { stem } else { &path };
                        let message = format!("line {number} lists {listed}, which {unmatched}");
                        findings.error(FindingKind::Dangling, "", message);
                    }
                }
            }
            Line::Unreadable => {
                let advice = md5::LINE_ADVICE;
                let message = format!("line {number} is not an MD5 sum; {advice}");
                findings.error(FindingKind::Unreadable, "", message);
                // The object that the line was meant for must not pass as if it had no checksums.
                for subject in matcher.subjects_mentioned(line, stem) {
                    let message = format!(
                        "line {number} of {name} is about it, but is not an MD5 sum; {advice}"
                    );
                    self.sums_mut(subject)
                        .errors
                        .entry(name.clone())
                        .or_insert(message);
                }
            }
            Line::Comment => {}
        })?;
        if !has_checksum && !findings.has_errors() {
            findings.error(FindingKind::Unreadable, "", md5::EMPTY_LIST);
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

    /// Hands the lines that lists outside the batch `dir` have for it on to its `entries`. Returns
    /// a finding for each line whose file is not in the batch.
    pub fn inherit(&mut self, outside: &ListedSums, dir: &Dir, entries: &[DirEntry]) -> Findings {
        // A ZIP file may have been made from the listed files beside it, and the operator may
        // believe that the list covers it. An unlisted folder is simply another batch.
        self.only_others_are_listed = outside.only_others_are_listed && dir.is_in_zip();
        let mut findings = Findings::default();
        if outside.is_empty() {
            return findings;
        }
        for (list, message) in &outside.errors {
            self.add_error_to_all(entries, list, message);
        }
        let matcher = Matcher::new(dir, entries);
        // Paths may leave out a wrapper folder, just as if the list were named after that folder.
        let wrapper = wrapper_folder(dir, entries)
            .map(DirEntry::name)
            .unwrap_or_default();
        for line in outside.lines() {
            match matcher.targets(line.path, &wrapper, ListKind::List) {
                Ok(targets) => self.add_line(targets, line.list, &line.checksum),
                Err(_) => {
                    let message = format!("{} lists it, but it is not there", line.list);
                    findings.error(FindingKind::Missing, line.path, message);
                }
            }
        }
        findings
    }

    fn add_line(&mut self, targets: Vec<ListedTarget>, list: &Arc<str>, checksum: &Checksum) {
        for target in targets {
            let sums = self.sums_mut(target.subject);
            sums.add(list, &target.path, checksum);
            if target.starts_inside {
                sums.own_lists.insert(list.clone());
            }
        }
    }

    fn add_error_to_all(&mut self, entries: &[DirEntry], list: &Arc<str>, message: &str) {
        for entry in entries {
            let sums = self.sums_mut(Subject::Entry(entry.name().into_owned()));
            sums.errors.insert(list.clone(), message.to_owned());
        }
    }

    fn sums_mut(&mut self, subject: Subject) -> &mut ListedSums {
        Arc::make_mut(self.by_subject.entry(subject).or_default())
    }

    fn non_empty_sums(&self, subject: &Subject) -> Option<&Arc<ListedSums>> {
        self.by_subject.get(subject).filter(|sums| !sums.is_empty())
    }

    fn sums_for(&self, subject: &Subject) -> Arc<ListedSums> {
        if let Some(sums) = self.non_empty_sums(subject) {
            return sums.clone();
        }
        let mut none = ListedSums::default();
        none.only_others_are_listed = self.only_others_are_listed || !self.by_subject.is_empty();
        Arc::new(none)
    }

    /// Returns the lines for the file `name`, or for the files in the folder `name`.
    pub fn sums_for_entry(&self, name: &str) -> Arc<ListedSums> {
        self.sums_for(&Subject::Entry(name.to_owned()))
    }

    /// Returns the lines for the files inside the ZIP file `name`.
    pub fn sums_for_zip_content(&self, name: &str) -> Arc<ListedSums> {
        let [zip, content] = Subject::both(name);
        if self.non_empty_sums(&zip).is_some() && self.non_empty_sums(&content).is_none() {
            // The checksum of the ZIP file covers its content, so no warning is due.
            return Arc::default();
        }
        self.sums_for(&content)
    }

    /// Takes the findings about the list `name`.
    pub fn take_findings_of_list(&mut self, name: &str) -> Option<Findings> {
        self.findings.remove(name)
    }

    /// Takes the findings that matter if the operator has named only the entry `name`, each with
    /// the name of its list. These are the findings of the entry's own lists and, if no line is
    /// about the entry, those of the ambiguous lists, which may have meant it.
    pub fn take_findings_concerning(&mut self, name: &str) -> Vec<(String, Findings)> {
        let mut list_names = Vec::new();
        let mut is_listed = false;
        for subject in Subject::both(name) {
            if let Some(sums) = self.by_subject.get(&subject) {
                list_names.extend(sums.own_lists.iter().cloned());
                is_listed |= !sums.is_empty();
            }
        }
        if !is_listed {
            list_names.extend(std::mem::take(&mut self.ambiguous_lists));
        }
        list_names
            .iter()
            .filter_map(|list| self.findings.remove_entry(&**list))
            .collect()
    }
}

fn list_kind(file: &InputFile) -> io::Result<ListKind> {
    if file.size > MAX_SIDECAR_SIZE {
        return Ok(ListKind::List);
    }
    let mut parser = md5::Parser::default();
    let mut checksums = 0;
    file.read_lines(|_, line| {
        if let Line::Sum(..) = parser.parse(line) {
            checksums += 1;
        }
    })?;
    Ok(if checksums == 1 {
        ListKind::Sidecar
    } else {
        ListKind::List
    })
}
