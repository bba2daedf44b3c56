//! What a single stored name may look like.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::config::{FileNames, Format, Packaging};

/// The most bytes that common file systems allow in a name.
const LONGEST_NAME: usize = 255;
const LONGEST_EXTENSION: usize = 16;

/// What an archive can take as the name of a file or folder.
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
    /// Only `A-Za-z0-9._-`.
    pub const PORTABLE: Self = Self {
        format: Format::Rosetta,
        file_names: FileNames::Portable,
    };

    /// The stored form of `name`. From the second `attempt` on it is numbered.
    pub fn apply(self, name: &str, attempt: u32) -> String {
        let name = self.with_fit_characters(name);
        let name = match self.format {
            Format::Tib => unlike_a_sidecar(name),
            Format::Rosetta | Format::Bagit => name,
        };
        let (stem, extension) = split_extension(&name);
        let number = if attempt > 1 {
            format!("_{attempt}")
        } else {
            String::new()
        };
        let longest = if self.format == Format::Tib {
            LONGEST_NAME - ".md5".len()
        } else {
            LONGEST_NAME
        };
        let room = longest - number.len() - extension.len();
        if stem.len() <= room {
            return [stem, &number, extension].concat();
        }
        // The mark keeps a cut from leaving an ending that the rules forbid.
        [
            &stem[..stem.floor_char_boundary(room - 1)],
            "_",
            &number,
            extension,
        ]
        .concat()
    }

    fn with_fit_characters(self, name: &str) -> String {
        let mut fit: String = match self.file_names {
            FileNames::Original => name
                .nfc()
                .map(|c| if self.forbids(c) { '_' } else { c })
                .collect(),
            FileNames::Portable => transliterate(name),
        };
        // Readers of BagIt manifests trim their lines.
        if self.format == Format::Bagit && fit.ends_with(char::is_whitespace) {
            fit.push('_');
        }
        if fit.bytes().all(|byte| byte == b'.') {
            "_".repeat(fit.len().max(1))
        } else {
            fit
        }
    }

    fn forbids(self, c: char) -> bool {
        let everywhere = c.is_control()
            || !crate::support::xml::is_char(c)
            || matches!(c, '/' | '\\' | '%' | '#' | '?');
        everywhere
            || match self.format {
                Format::Rosetta => false,
                Format::Tib => c.len_utf8() == 4,
                // Some readers of manifests take these for line ends.
                Format::Bagit => matches!(c, '\u{2028}' | '\u{2029}'),
            }
    }
}

/// Whether `name` keeps to `A-Za-z0-9._-`.
pub fn is_portable(name: &str) -> bool {
    !name.is_empty() && name.chars().all(is_portable_char)
}

fn is_portable_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-')
}

fn transliterate(name: &str) -> String {
    let mut portable = String::with_capacity(name.len());
    for c in name.nfkd().filter(|c| !is_combining_mark(*c)) {
        match c {
            'ß' => portable.push_str("ss"),
            _ if is_portable_char(c) => portable.push(c),
            _ if portable.ends_with('_') => {}
            _ => portable.push('_'),
        }
    }
    portable
}

/// TIB's converter would take `*.md5` and `*.fileMD.xml` for sidecars and not archive them.
fn unlike_a_sidecar(mut name: String) -> String {
    let lower = name.to_ascii_lowercase();
    if let Some(stem) = [".md5", ".filemd.xml"]
        .iter()
        .find_map(|ending| lower.strip_suffix(ending))
    {
        name.replace_range(stem.len()..=stem.len(), "_");
    }
    name
}

/// The stem, and the extension with its dot: `.pdf`, `.tar.gz` or nothing.
pub fn split_extension(name: &str) -> (&str, &str) {
    let Some(dot) = name
        .rfind('.')
        .filter(|&dot| dot > 0 && (2..=LONGEST_EXTENSION).contains(&(name.len() - dot)))
    else {
        return (name, "");
    };
    name.split_at(
        name[..dot]
            .strip_suffix(".tar")
            .filter(|stem| !stem.is_empty())
            .map_or(dot, str::len),
    )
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
        assert_eq!(original(Format::Tib, "😀.pdf.MD5"), "_.pdf_MD5");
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
