//! Finds the fewest changes that make an IE's files those of a package. No I/O.

use std::collections::HashMap;

use crate::delivery::rosetta::ArchivedFile;
use crate::package::MasterFile;
use crate::support::text::squeeze;

#[derive(Default)]
pub struct FileDiff {
    /// Each file to send, with the PID of the one that it replaces.
    pub to_send: Vec<(MasterFile, Option<String>)>,
    /// The PIDs of the files that the package no longer has.
    pub to_remove: Vec<String>,
}

impl FileDiff {
    pub fn new(wanted: Vec<MasterFile>, archived: &[ArchivedFile]) -> Self {
        let mut unmatched = ArchivedByName::new();
        for file in archived {
            unmatched.entry(&file.name).or_default().push(file);
        }
        // Equal files are matched first, so that none is replaced for sharing its name with another.
        let mut differing = Vec::new();
        for file in wanted {
            if take(&mut unmatched, &file, |archived| archived.md5 == file.md5).is_none() {
                differing.push(file);
            }
        }
        let mut diff = Self::default();
        for file in differing {
            let replaced = take(&mut unmatched, &file, |_| true);
            diff.to_send.push((file, replaced));
        }
        diff.to_remove.extend(
            unmatched
                .into_values()
                .flatten()
                .map(|file| file.pid.clone()),
        );
        diff.to_remove.sort();
        diff
    }

    pub fn is_empty(&self) -> bool {
        self.to_send.is_empty() && self.to_remove.is_empty()
    }
}

type ArchivedByName<'a> = HashMap<&'a str, Vec<&'a ArchivedFile>>;

/// Takes an archived file with the name of `file` for which `is_match` holds, and gives its PID.
/// A METS deposit tells Rosetta the original name, and any other way only the stored one.
fn take(
    unmatched: &mut ArchivedByName,
    file: &MasterFile,
    is_match: impl Fn(&ArchivedFile) -> bool,
) -> Option<String> {
    for name in [&file.original_name, &file.stored_name] {
        if let Some(candidates) = unmatched.get_mut(squeeze(name).as_str())
            && let Some(index) = candidates.iter().position(|archived| is_match(archived))
        {
            return Some(candidates.remove(index).pid.clone());
        }
    }
    None
}
