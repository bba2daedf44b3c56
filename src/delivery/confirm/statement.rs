//! What one line or row of a protocol says about a file.

use std::collections::HashSet;

use crate::support::fixity::Checksum;

/// Beside one of these, a checksum is the one that the archive expected, and confirms nothing.
const OBJECTIONS: [&str; 14] = [
    "missing",
    "not found",
    "failed",
    "error",
    "mismatch",
    "rejected",
    "refused",
    "fehlt",
    "fehlend",
    "nicht gefunden",
    "fehler",
    "fehlerhaft",
    "fehlgeschlagen",
    "abgelehnt",
];

/// How a statement is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StatementForm {
    /// A line of `md5sum`, with or without `--tag`, or of a BagIt manifest.
    List,
    TableRow,
    /// Any other line with a checksum. It may be a table in aligned columns, or a mail's text.
    Words,
}

#[derive(Debug, PartialEq, Eq)]
pub struct FileStatement {
    pub line: u64,
    pub form: StatementForm,
    /// This is empty if what is meant as a checksum is cut off or of an unknown algorithm.
    pub checksums: Vec<Checksum>,
    /// The texts that may be the file's path, the likeliest first.
    pub paths: Vec<String>,
    /// The word with which the archive says that it has not taken the file.
    pub objection: Option<&'static str>,
}

impl FileStatement {
    /// Whether two checksums are alike, as in the columns "expected" and "found".
    pub fn has_equal_checksums(&self) -> bool {
        let mut seen = HashSet::new();
        !self.checksums.iter().all(|sum| seen.insert(&sum.hex))
    }
}

/// Returns the objection that a whole cell or word is.
pub fn as_objection(text: &str) -> Option<&'static str> {
    let text = text
        .trim_matches([' ', '(', ')', '[', ']', ':', '!'])
        .to_lowercase();
    OBJECTIONS.into_iter().find(|word| *word == text)
}

/// Sorts texts so that those come first which look most like the path of a file.
pub fn sort_by_likeness_to_path(texts: &mut [String]) {
    texts.sort_by_key(|text| (!has_extension(text), !text.contains(['/', '\\'])));
}

/// Whether `text` ends like `a.pdf`, as opposed to a date or a number.
pub fn has_extension(text: &str) -> bool {
    text.rsplit_once('.').is_some_and(|(_, extension)| {
        extension.bytes().all(|byte| byte.is_ascii_alphanumeric())
            && extension.bytes().any(|byte| byte.is_ascii_alphabetic())
    })
}
