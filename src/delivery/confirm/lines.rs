//! Reads a line with a checksum that is no row of a table.

use super::checksum_words::{is_meant_as_checksum, parse_checksum};
use super::statement::{
    FileStatement, StatementForm, as_objection, has_extension, sort_by_likeness_to_path,
};
use crate::support::fixity::{Algorithm, Checksum};

/// A path with spaces is looked for in so many words in a row, in a line of at most so many words.
const MAX_WORDS_IN_PATH: usize = 12;
const MAX_WORDS_IN_LINE: usize = 64;

pub fn read_line(line: u64, text: &str) -> FileStatement {
    // A reply quotes the lines of a mail with `>`.
    let text = text.trim_start_matches(|c: char| c == '>' || c.is_whitespace());
    // GNU md5sum starts a line with a backslash if it has escaped characters in the name.
    let unescaped = text.strip_prefix('\\').map(unescape);
    let list_line = unescaped.as_deref().unwrap_or(text).trim_end();
    let (mut checksums, mut paths) = read_words(text);
    let mut form = StatementForm::Words;
    // A word in the middle of the line may belong to a path with spaces.
    let mut words = text.split_whitespace();
    let outer_words = [words.next(), words.next_back()];
    let mut objection = outer_words.into_iter().flatten().find_map(as_objection);
    if let Some((checksum, path)) = read_tagged(list_line).or_else(|| read_plain(list_line)) {
        form = StatementForm::List;
        // Further columns may follow, but a part of a path with spaces must not pass for a path.
        if checksums.len() > 1 || path.contains("  ") || path.contains('\t') {
            if let Some(checksum) = checksum
                && !checksums.contains(&checksum)
            {
                checksums.push(checksum);
            }
            paths.insert(0, path.to_owned());
        } else {
            checksums = Vec::from_iter(checksum);
            paths = vec![path.to_owned()];
            objection = None;
        }
    }
    FileStatement {
        line,
        form,
        checksums,
        paths,
        objection,
    }
}

/// Reads `checksum  path`, where a `*` before the path marks md5sum's binary mode.
fn read_plain(text: &str) -> Option<(Option<Checksum>, &str)> {
    let (word, path) = text.split_once(char::is_whitespace)?;
    if !is_meant_as_checksum(word) {
        return None;
    }
    let path = path.trim_start();
    Some((parse_checksum(word), path.strip_prefix('*').unwrap_or(path)))
}

/// Reads `MD5 (path) = checksum`, as BSD, OpenSSL and `md5sum --tag` write it.
fn read_tagged(text: &str) -> Option<(Option<Checksum>, &str)> {
    let (name, rest) = text.split_once('(')?;
    let (path, digits) = rest.rsplit_once('=')?;
    let path = path.trim_end().strip_suffix(')')?;
    if name.trim_end().contains(' ') || !is_meant_as_checksum(digits.trim()) {
        return None;
    }
    // OpenSSL 3 calls SHA-256 `SHA2-256`.
    let algorithm = Algorithm::parse(&name.replace("SHA2-", "SHA"));
    let checksum = algorithm.and_then(|algorithm| Checksum::new(algorithm, digits));
    Some((checksum, path))
}

/// Returns the words that are checksums, and each run of other words as a possible path.
fn read_words(text: &str) -> (Vec<Checksum>, Vec<String>) {
    let is_punctuation = |c: char| matches!(c, '"' | ',' | ';' | ':' | '|' | '*');
    let mut checksums = Vec::new();
    let mut words = Vec::new();
    for word in text.split_whitespace() {
        let bare_word = word.trim_matches(|c| is_punctuation(c) || matches!(c, '(' | ')' | '.'));
        match parse_checksum(bare_word) {
            Some(checksum) => checksums.push(checksum),
            None => words.push(word),
        }
    }
    words.truncate(MAX_WORDS_IN_LINE);
    let mut paths = Vec::new();
    for length in 1..=MAX_WORDS_IN_PATH {
        for run in words.windows(length) {
            // A path starts with a folder, or is one word with an extension. Otherwise the column
            // before a path could pass for the start of a leading folder's name.
            let path = run.join(" ").trim_matches(is_punctuation).to_owned();
            if run[0].contains(['/', '\\']) || (length == 1 && has_extension(&path)) {
                paths.push(path);
            }
        }
    }
    sort_by_likeness_to_path(&mut paths);
    (checksums, paths)
}

fn unescape(text: &str) -> String {
    let pieces: Vec<_> = text
        .split("\\\\")
        .map(|piece| piece.replace("\\n", "\n").replace("\\r", "\r"))
        .collect();
    pieces.join("\\")
}
