//! Helpers for paths inside a package.
//!
//! Such a path is a string with forward slashes, whether it comes from a disk, a ZIP file or a
//! manifest. The path of a folder ends with a slash, and the top folder is the empty string.

use unicode_normalization::UnicodeNormalization;

/// The files that Windows Explorer and the macOS Finder leave in folders and ZIP files.
const FILE_MANAGER_FILES: [&str; 5] = [
    "Thumbs.db",
    "ehthumbs.db",
    "desktop.ini",
    ".DS_Store",
    "__MACOSX",
];

/// Splits `a/b/c.pdf` into the folder `a/b/` and the name `c.pdf`.
pub fn split_folder(path: &str) -> (&str, &str) {
    path.split_at(path.rfind('/').map_or(0, |slash| slash + 1))
}

/// The folder that holds the file at `path`.
pub fn folder_of(path: &str) -> &str {
    split_folder(path).0
}

/// The part of `path` after its last slash.
pub fn file_name(path: &str) -> &str {
    split_folder(path).1
}

/// The name of the file or folder at `path`: `b` for both `a/b` and `a/b/`.
pub fn last_segment(path: &str) -> &str {
    file_name(path.trim_end_matches('/'))
}

/// The part of `path` before its first slash.
pub fn first_segment(path: &str) -> &str {
    path.split_once('/').map_or(path, |(first, _)| first)
}

/// Yields `a/b/c`, `b/c` and `c` for the path `a/b/c`.
pub fn suffixes(path: &str) -> impl Iterator<Item = &str> {
    let shorter = path.match_indices('/').map(|(slash, _)| &path[slash + 1..]);
    std::iter::once(path).chain(shorter)
}

/// Whether `path` starts at the root of a disk, a network share or a Windows drive.
pub fn is_absolute(path: &str) -> bool {
    matches!(path.as_bytes(), [b'/', ..] | [_, b':', b'/', ..])
}

/// Returns `name` without `ending`, if it has that ending in any letter case.
pub fn strip_ending<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    let stem_length = name.len().checked_sub(ending.len())?;
    let (stem, found) = name.split_at_checked(stem_length)?;
    found.eq_ignore_ascii_case(ending).then_some(stem)
}

/// Whether `name` has `ending` in any letter case.
pub fn has_ending(name: &str, ending: &str) -> bool {
    strip_ending(name, ending).is_some()
}

/// Returns a key that is equal for paths that differ only in letter case or Unicode form.
///
/// The usual file systems of Windows or macOS take such paths for the same file.
pub fn fold_case(path: &str) -> Box<str> {
    if path.is_ascii() {
        return path.to_ascii_lowercase().into();
    }
    // The step through upper case makes ß equal to ss, and ς equal to σ.
    path.to_lowercase()
        .to_uppercase()
        .nfc()
        .flat_map(char::to_lowercase)
        .collect()
}

/// Whether `path` is a file that a file manager creates by itself, such as `Thumbs.db`.
pub fn is_file_manager_file(path: &str) -> bool {
    let name = file_name(path);
    let is_known = FILE_MANAGER_FILES
        .iter()
        .any(|known| name.eq_ignore_ascii_case(known));
    is_known || name.starts_with("._")
}
