//! Reads `bagit.txt` (RFC 8493, 2.1.1), and the other tag files in the encoding that it declares.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::paths::{BAG_INFO, DECLARATION, PACKAGE_INFO};
use crate::package::base::FindingKind;
use crate::package::input::{FileIndex, Listing};
use crate::support::text;

const VERSION_KEY: &str = "BagIt-Version";
const ENCODING_KEY: &str = "Tag-File-Character-Encoding";

/// The versions of BagIt, as far as their rules differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BagItVersion {
    /// 0.93 to 0.95, in which `bag-info.txt` is called `package-info.txt`.
    EarlyDraft,
    /// 0.96 and 0.97.
    Draft,
    /// 1.0.
    Rfc8493,
}

/// What a bag declares about itself.
#[derive(Clone, Copy)]
pub struct Declaration {
    pub version: BagItVersion,
    encoding: &'static Encoding,
}

impl Declaration {
    /// Claims and checks `bagit.txt`. What it fails to declare is reported, and the most lenient
    /// version and UTF-8 are assumed, so that the rest of the bag can still be checked.
    pub fn read(listing: &mut Listing) -> Self {
        let mut declaration = Self {
            version: BagItVersion::Draft,
            encoding: UTF_8,
        };
        let Some(file) = listing.claim_named(DECLARATION) else {
            listing
                .findings
                .error(FindingKind::Missing, DECLARATION, "a bag needs this file");
            return declaration;
        };
        let Some(bytes) = listing.read_bytes(file) else {
            return declaration;
        };
        let mut faults = Vec::new();
        if text::marked_encoding(&bytes).is_some() || str::from_utf8(&bytes).is_err() {
            faults.push("it must be UTF-8 without a byte-order mark; save it so".to_owned());
        }
        let text = text::decode(&bytes);
        let lines: Vec<_> = text
            .split(['\r', '\n'])
            .filter(|line| !line.trim().is_empty())
            .collect();
        match value_of(&lines, VERSION_KEY) {
            Some("0.93" | "0.94" | "0.95") => declaration.version = BagItVersion::EarlyDraft,
            Some("0.96" | "0.97") => {}
            Some("1.0") => declaration.version = BagItVersion::Rfc8493,
            Some(other) => faults.push(format!(
                "its {VERSION_KEY} is {other}; only 0.93 to 0.97 and 1.0 exist"
            )),
            None => faults.push(format!("it lacks the line {VERSION_KEY}")),
        }
        match value_of(&lines, ENCODING_KEY).map(|name| (name, encoding_named(name))) {
            Some((_, Some(encoding))) => declaration.encoding = encoding,
            Some((name, None)) => faults.push(format!(
                "its {ENCODING_KEY} \"{name}\" is unknown; ask for a bag in UTF-8"
            )),
            None => faults.push(format!("it lacks the line {ENCODING_KEY}")),
        }
        if faults.is_empty()
            && declaration.version == BagItVersion::Rfc8493
            && !has_exact_form(&lines)
        {
            faults.push(format!(
                "it must have exactly the two lines `{VERSION_KEY}: 1.0` and `{ENCODING_KEY}: …`, \
                 spelt and spaced like this"
            ));
        }
        for fault in faults {
            listing.error(file, FindingKind::Structure, fault);
        }
        declaration
    }

    /// Claims the file with the bag's keys and values, if there is one.
    pub fn claim_info_file(self, listing: &mut Listing) -> Option<FileIndex> {
        if self.version == BagItVersion::EarlyDraft
            && let Some(file) = listing.claim_named(PACKAGE_INFO)
        {
            return Some(file);
        }
        listing.claim_named(BAG_INFO)
    }

    pub fn is_utf8(self) -> bool {
        self.encoding == UTF_8
    }

    /// Claims a tag file, and calls `on_line` with the number and the text of each line that is not
    /// blank. Returns false if the file cannot be read, which is reported.
    pub fn read_lines(
        self,
        listing: &mut Listing,
        file: FileIndex,
        mut on_line: impl FnMut(&mut Listing, usize, &str),
    ) -> bool {
        if self.is_utf8() {
            return listing.read_lines(file, on_line);
        }
        listing.claim(file);
        let Some(bytes) = listing.read_bytes(file) else {
            return false;
        };
        let actual = self.actual_encoding(&bytes);
        if actual != self.encoding && !(is_utf16(actual) && is_utf16(self.encoding)) {
            let (actual, declared) = (actual.name(), self.encoding.name());
            let message =
                format!("it is read as {actual}, although {DECLARATION} declares {declared}");
            listing.warn(file, FindingKind::Spelling, message);
        }
        let (text, has_invalid_bytes) = actual.decode_with_bom_removal(&bytes);
        if has_invalid_bytes {
            let message = format!(
                "it is not in {}, which {DECLARATION} declares",
                actual.name()
            );
            listing.error(file, FindingKind::Unreadable, message);
        }
        for (line, number) in text.replace("\r\n", "\n").split(['\r', '\n']).zip(1..) {
            if !line.trim().is_empty() {
                on_line(listing, number, line);
            }
        }
        true
    }

    /// Editors save a file as UTF-8 and leave the declaration as it is. Text in an encoding of one
    /// byte for each letter is hardly ever valid UTF-8 by chance, and text in UTF-16 has zero bytes.
    fn actual_encoding(self, bytes: &[u8]) -> &'static Encoding {
        if let Some((marked, bom_length)) = text::marked_encoding(bytes)
            && (bom_length > 0 || is_utf16(marked))
        {
            return marked;
        }
        let contradicts_declaration = if is_utf16(self.encoding) {
            !bytes.is_empty() && !bytes.contains(&0)
        } else {
            self.encoding.is_single_byte() && !bytes.is_ascii()
        };
        if contradicts_declaration && str::from_utf8(bytes).is_ok() {
            UTF_8
        } else {
            self.encoding
        }
    }
}

fn is_utf16(encoding: &Encoding) -> bool {
    encoding == UTF_16LE || encoding == UTF_16BE
}

fn value_of<'a>(lines: &[&'a str], key: &str) -> Option<&'a str> {
    let mut pairs = lines.iter().filter_map(|line| line.split_once(':'));
    let (_, value) = pairs.find(|(found, _)| found.trim().eq_ignore_ascii_case(key))?;
    Some(value.trim())
}

fn has_exact_form(lines: &[&str]) -> bool {
    let is_exact = |line: &str, key: &str| {
        let value = line
            .strip_prefix(key)
            .and_then(|rest| rest.strip_prefix(": "));
        value.is_some_and(|value| value == value.trim_start())
    };
    matches!(lines, [first, second] if is_exact(first, VERSION_KEY) && is_exact(second, ENCODING_KEY))
}

/// Finds an encoding by its registered name, or by a spelling such as `latin-1` or `utf_16_le`.
fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let hyphenated = name.replace('_', "-");
    let without_last_hyphen = match hyphenated.rsplit_once('-') {
        Some((start, end)) => [start, end].concat(),
        None => hyphenated.clone(),
    };
    let spellings = [name, &hyphenated, &without_last_hyphen];
    spellings
        .into_iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
}
