//! Turns one original name into a name that the archive and the file system accept.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::config::{FileNames, Format, Packaging};
use crate::package::base::paths::strip_ending;
use crate::support::xml;

/// The most bytes that common file systems allow in a name.
const MAX_NAME_LENGTH: usize = 255;
/// The most bytes of an extension, with its dot. A longer ending counts as part of the stem.
const MAX_EXTENSION_LENGTH: usize = 16;

/// The rules for stored names, which follow from the format and the operator's choice.
#[derive(Clone, Copy, Debug)]
pub struct NameRules {
    format: Format,
    file_names: FileNames,
}

impl From<&Packaging> for NameRules {
    fn from(packaging: &Packaging) -> Self {
        Self {
            format: packaging.format,
            file_names: packaging.file_names,
        }
    }
}

impl NameRules {
    /// The rules that allow only `A-Za-z0-9._-`.
    pub const PORTABLE: Self = Self {
        format: Format::Rosetta,
        file_names: FileNames::Portable,
    };

    /// Returns the stored form of `name`. From the second `attempt` on, the attempt's number is
    /// added before the extension, for a name that is already taken.
    pub fn apply(self, name: &str, attempt: u32) -> String {
        let mut name = self.replace_forbidden_characters(name);
        let mut max_length = MAX_NAME_LENGTH;
        if self.format == Format::Tib {
            defuse_sidecar_ending(&mut name);
            // The name of the file's own sidecar must fit too.
            max_length -= ".md5".len();
        }
        let (stem, extension) = split_extension(&name);
        let number = if attempt > 1 {
            format!("_{attempt}")
        } else {
            String::new()
        };
        let max_stem_length = max_length - number.len() - extension.len();
        if stem.len() <= max_stem_length {
            return [stem, &number, extension].concat();
        }
        // Without the underscore, the cut could leave an ending that the rules forbid.
        let cut_stem = &stem[..stem.floor_char_boundary(max_stem_length - 1)];
        format!("{cut_stem}_{number}{extension}")
    }

    fn replace_forbidden_characters(self, name: &str) -> String {
        let mut name: String = match self.file_names {
            FileNames::Original => name
                .nfc()
                .map(|c| if self.forbids(c) { '_' } else { c })
                .collect(),
            FileNames::Portable => transliterate(name),
        };
        // Tools that read BagIt manifests trim the lines, and would lose white space at the end.
        if self.format == Format::Bagit && name.ends_with(char::is_whitespace) {
            name.push('_');
        }
        if name.bytes().all(|byte| byte == b'.') {
            return "_".repeat(name.len().max(1));
        }
        name
    }

    fn forbids(self, c: char) -> bool {
        if c.is_control() || !xml::is_char(c) || matches!(c, '/' | '\\' | '%' | '#' | '?') {
            return true;
        }
        match self.format {
            Format::Rosetta => false,
            Format::Tib => is_refused_by_tib(c),
            // Some tools that read manifests take the Unicode separators for line ends.
            Format::Bagit => matches!(c, '\u{2028}' | '\u{2029}'),
        }
    }
}

/// Whether TIB's converter refuses a package that has `c` in a file name or in its metadata.
pub fn is_refused_by_tib(c: char) -> bool {
    c.len_utf8() == 4
}

/// Whether `name` has only the characters `A-Za-z0-9._-`.
pub fn is_portable(name: &str) -> bool {
    !name.is_empty() && name.chars().all(is_portable_char)
}

fn is_portable_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-')
}

/// Drops accents, and replaces each run of other unportable characters with one underscore.
fn transliterate(name: &str) -> String {
    let mut portable = String::with_capacity(name.len());
    for c in name.nfkd().filter(|c| !is_combining_mark(*c)) {
        if c == 'ß' {
            portable.push_str("ss");
        } else if is_portable_char(c) {
            portable.push(c);
        } else if !portable.ends_with('_') {
            portable.push('_');
        }
    }
    portable
}

/// Changes `a.md5` to `a_md5_`, and `a.fileMD.xml` to `a_fileMD.xml`. TIB's converter would take
/// content files with these endings for sidecars, and would not archive them.
fn defuse_sidecar_ending(name: &mut String) {
    let stem = strip_ending(name, ".md5").or(strip_ending(name, ".fileMD.xml"));
    if let Some(dot) = stem.map(str::len) {
        name.replace_range(dot..=dot, "_");
    }
    // The converter does not look for a dot before `md5`.
    if strip_ending(name, "md5").is_some() {
        name.push('_');
    }
}

/// Splits `name` into its stem and its extension, which is `.pdf`, `.tar.gz` or empty, for example.
pub fn split_extension(name: &str) -> (&str, &str) {
    let Some(dot) = name.rfind('.') else {
        return (name, "");
    };
    let (stem, extension) = name.split_at(dot);
    if stem.is_empty() || !(2..=MAX_EXTENSION_LENGTH).contains(&extension.len()) {
        return (name, "");
    }
    match stem.strip_suffix(".tar") {
        Some(shorter) if !shorter.is_empty() => name.split_at(shorter.len()),
        _ => (stem, extension),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn original(format: Format, name: &str) -> String {
        NameRules {
            format,
            file_names: FileNames::Original,
        }
        .apply(name, 1)
    }

    #[test]
    fn only_what_must_change_is_changed() {
        assert_eq!(
            original(Format::Rosetta, "Gro\u{308}ße & <Maß> 😀.md5"),
            "Größe & <Maß> 😀.md5"
        );
        assert_eq!(
            original(Format::Rosetta, "../100% #1?\n.pdf"),
            ".._100_ _1__.pdf"
        );
        assert_eq!(original(Format::Rosetta, ".."), "__");
        assert_eq!(original(Format::Bagit, "notes "), "notes _");
        assert_eq!(original(Format::Tib, "😀.pdf.MD5"), "_.pdf_MD5_");
        assert_eq!(
            original(Format::Tib, "a.pdf.fileMD.xml"),
            "a.pdf_fileMD.xml"
        );
    }

    #[test]
    fn the_extension_survives_cutting_numbering_and_transliteration() {
        assert_eq!(
            NameRules::PORTABLE.apply("Große Arbeit (é).tar.gz", 2),
            "Grosse_Arbeit_e__2.tar.gz"
        );
        assert_eq!(
            original(Format::Rosetta, &format!("{}.pdf", "ü".repeat(200))),
            format!("{}_.pdf", "ü".repeat(125))
        );
    }
}
