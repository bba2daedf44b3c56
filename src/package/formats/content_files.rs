//! Turns the files in an object's folders into representations and content files.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::package::base::FindingKind;
use crate::package::base::paths::{last_segment, split_folder, strip_ending};
use crate::package::input::{FileIndex, Listing};
use crate::package::model::{ContentFile, FileBytes, Representation};

/// Reads each of `folders` as one representation, and returns them with the MASTER first.
pub fn read_representations(listing: &mut Listing, folders: &[String]) -> Vec<Representation> {
    let mut representations = Vec::new();
    for folder in folders {
        let folder_name = last_segment(folder);
        let name = Representation::standard_name(folder_name).unwrap_or(folder_name);
        // TIB's own specification has a hyphen in one name, and a derivative copy may be numbered.
        if !folder_name.replace('-', "_").starts_with(name) {
            listing.warn_if_misspelt(folder, name);
        }
        let representation = read_representation(listing, name, folder);
        if representation.files.is_empty() {
            let message = "a representation needs a file; add one or remove the folder";
            listing
                .findings
                .error(FindingKind::Structure, folder, message);
        }
        representations.push(representation);
    }
    let standard = Representation::STANDARD_NAMES;
    representations.sort_by_key(|representation| {
        let rank = standard
            .iter()
            .position(|name| *name == representation.name);
        rank.unwrap_or(standard.len())
    });
    representations
}

/// Takes all unclaimed files below `folder` as the representation `name`.
pub fn read_representation(listing: &mut Listing, name: &str, folder: &str) -> Representation {
    let mut files = listing.unclaimed(folder);
    for &file in &files {
        warn_if_doubtful(listing, file);
    }
    files.sort_by(|a, b| reading_order(&listing.path(*a), &listing.path(*b)));
    let mut representation = Representation {
        name: name.to_owned(),
        files: Vec::with_capacity(files.len()),
        empty_folders: listing.empty_folders(folder),
        ..Representation::default()
    };
    for file in files {
        representation.push(take_content_file(listing, file, folder));
    }
    representation
}

/// Warns about a file that has no checksum and was probably not meant to be archived as it is.
fn warn_if_doubtful(listing: &mut Listing, file: FileIndex) {
    if !listing.stated(file).is_empty() {
        return;
    }
    let path = listing.path(file);
    let is_sha_sidecar = [".sha1", ".sha256", ".sha512"]
        .into_iter()
        .filter_map(|ending| strip_ending(&path, ending))
        .any(|described| listing.find(described).is_some());
    if listing.size(file) == 0 {
        let message = "it is empty, and no checksum says that it should be; \
                       if a copy broke off, ask for it again";
        listing.warn(file, FindingKind::Unchecked, message);
    } else if is_sha_sidecar {
        let message = "it is taken as content, and the file beside it is not checked against it; \
                       only MD5 sidecars are read";
        listing.warn(file, FindingKind::Unchecked, message);
    }
}

/// Takes `file` as content. Its subfolders and its name come from its path below `folder`.
pub fn take_content_file(listing: &mut Listing, file: FileIndex, folder: &str) -> ContentFile {
    let path = listing.path(file);
    let relative_path = path.get(folder.len()..).unwrap_or(&path);
    let (subfolders, name) = split_folder(relative_path);
    ContentFile {
        folders: folder_names(subfolders),
        original_name: name.into(),
        source_url: None,
        media_type: None,
        note: None,
        bytes: FileBytes::Input(listing.take_content(file)),
    }
}

/// Splits the path of a folder into the names that lead to it.
pub fn folder_names(path: &str) -> Arc<[String]> {
    path.split('/')
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}

/// Orders paths folder by folder, with page 2 before page 10. The structural map has this order.
fn reading_order(a: &str, b: &str) -> Ordering {
    let first_difference = a.split('/').zip(b.split('/')).find(|(a, b)| a != b);
    match first_difference {
        Some((a, b)) => natural_key(a).cmp(natural_key(b)).then(a.cmp(b)),
        None => a.cmp(b),
    }
}

/// Splits `name` into numbers and text. A number sorts by its count of significant digits and then
/// by the digits, which is its numeric order. Text sorts after all numbers.
fn natural_key(name: &str) -> impl Iterator<Item = (usize, &[u8])> {
    let runs = name
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| {
        if !run[0].is_ascii_digit() {
            return (usize::MAX, run);
        }
        let leading_zeros = run.iter().take_while(|digit| **digit == b'0').count();
        let digits = &run[leading_zeros..];
        (digits.len(), digits)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_sort_by_number_and_folders_stay_together() {
        let mut paths = [
            "p10.tif",
            "a/2.tif",
            "p2.tif",
            "a.b/1.tif",
            "a/010.tif",
            "p02.tif",
        ];
        paths.sort_by(|a, b| reading_order(a, b));
        assert_eq!(
            paths.join(" "),
            "a/2.tif a/010.tif a.b/1.tif p02.tif p2.tif p10.tif"
        );
    }
}
