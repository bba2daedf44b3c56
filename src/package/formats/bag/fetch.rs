//! Checks `fetch.txt` (RFC 8493, 2.2.3), which says where missing payload files can be had.
//!
//! We never fetch anything. Another tool that completes the bag would write to the paths in this
//! file, so they must not lead outside the bag.

use super::declaration::{BagItVersion, Declaration};
use super::manifests::find_exactly;
use super::paths::FETCH;
use crate::package::base::FindingKind;
use crate::package::base::paths::is_absolute;
use crate::package::input::Listing;

/// Claims and checks `fetch.txt`, if the bag has one.
pub fn check_fetch_file(listing: &mut Listing, declaration: Declaration, data: &str) {
    let Some(file) = listing.claim_named(FETCH) else {
        return;
    };
    listing.warn(
        file,
        FindingKind::Unchecked,
        "nothing is fetched; the files must be in the bag",
    );
    declaration.read_lines(listing, file, |listing, number, line| {
        let Some(path) = path_in(line) else {
            let message = format!("line {number} is not a URL, a size or a hyphen, and a path");
            listing.error(file, FindingKind::Unreadable, message);
            return;
        };
        if leads_outside(path) {
            let message = format!("line {number} lists {path}, which lies outside the bag");
            listing.error(file, FindingKind::Unsafe, message);
        } else if declaration.version == BagItVersion::Rfc8493 && !path.starts_with(data) {
            let message = format!("line {number} lists {path}, which is not in {data}");
            listing.error(file, FindingKind::Structure, message);
        } else if path.starts_with(data)
            && find_exactly(listing, path)
                .or(listing.find_loosely(path))
                .is_none()
        {
            let message = format!("{FETCH} lists it, but it is not there; fetch it first");
            listing.findings.error(FindingKind::Missing, path, message);
        }
    });
}

fn path_in(line: &str) -> Option<&str> {
    let (_url, rest) = line.trim_start().split_once([' ', '\t'])?;
    let (size, path) = rest.trim_start().split_once([' ', '\t'])?;
    let is_size = size == "-" || size.bytes().all(|byte| byte.is_ascii_digit());
    let path = path.trim_start().trim_start_matches("./");
    (is_size && !path.is_empty()).then_some(path)
}

/// Whether a shell on Unix or Windows would take `path` for a place outside the bag, as it does
/// `~/a` and `%HOMEDRIVE%\a`.
fn leads_outside(path: &str) -> bool {
    let path = path.replace('\\', "/");
    is_absolute(&path)
        || path.starts_with(['~', '%', '$'])
        || path.split('/').any(|name| name == "..")
}
