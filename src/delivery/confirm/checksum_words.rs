//! Recognises checksums in text by their length.

use crate::support::fixity::{Algorithm, Checksum};

/// So many hexadecimal digits in a row are meant as a checksum, even if some have been cut off.
const MIN_DIGITS: usize = 24;

/// Whether `word` is meant as a checksum. It need not have the length of any algorithm.
pub fn is_meant_as_checksum(word: &str) -> bool {
    let digits = without_algorithm(word);
    digits.len() >= MIN_DIGITS && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Whether anything in `text` is meant as a checksum.
pub fn has_checksum(text: &str) -> bool {
    text.split(|c: char| !c.is_ascii_alphanumeric())
        .any(is_meant_as_checksum)
}

/// Reads a checksum that may have its algorithm before it, as in `md5:…` or `MD5 …`.
pub fn parse_checksum(word: &str) -> Option<Checksum> {
    let digits = without_algorithm(word);
    // Of two algorithms with one length, the common one comes first.
    let mut algorithms = Algorithm::ALL.into_iter();
    algorithms.find_map(|algorithm| Checksum::new(algorithm, digits))
}

fn without_algorithm(word: &str) -> &str {
    // A spreadsheet keeps a cell from becoming a number with `'…` or `="…"`.
    let word = word.trim_matches(['\'', '=', '"']);
    match word.split_once([':', '=', ' ']) {
        Some((name, digits)) if Algorithm::parse(name).is_some() => {
            digits.trim_start_matches([':', '=', ' '])
        }
        _ => word,
    }
}
