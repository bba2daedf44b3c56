//! Decides which file groups of a METS document hold content.
//!
//! A digitised work has each page in several sizes, one group for each. Only the largest is
//! content.

use std::collections::HashMap;

use crate::metadata::bundles::{self, BundleRole};
use crate::metadata::links::{self, Address};
use crate::metadata::values::{is_one_of, mentions};

/// The groups that hold a digitised work's page images, largest first.
const PAGE_IMAGES: [&str; 6] = [
    "MASTER",
    "ORIGINAL",
    "MAX",
    "PRESENTATION",
    "DEFAULT",
    "MIN",
];
/// The DFG Viewer's groups, by which a digitised work is known.
const VIEWER_GROUPS: &str = "MAX DEFAULT MIN THUMBS DOWNLOAD";
/// Visual Library names its groups in words. These are the usual names for the same groups.
const VISUAL_LIBRARY_GROUPS: [(&str, &str); 9] = [
    ("pdf document", "PDF"),
    ("pdf upload", "PDF"),
    ("master image", "MASTER"),
    ("archive image", "MASTER"),
    ("reference image", "DEFAULT"),
    ("thumbnail image", "THUMBS"),
    ("preview image", "THUMBS"),
    ("teaser image", "TEASER"),
    ("ocr document", "OCR"),
];

/// What is known of the files in one group.
#[derive(Default)]
pub struct OfferedFileGroup {
    files: usize,
    images: usize,
    is_on_web: bool,
}

impl OfferedFileGroup {
    pub fn add(&mut self, url: &str, media_type: &str) {
        let extension = Address::parse(url).map_or("", Address::extension);
        let is_image = mentions(media_type, "image/")
            || links::is_image(url)
            || is_one_of(extension, "tif tiff jp2");
        self.files += 1;
        self.images += usize::from(is_image);
        self.is_on_web |= links::is_web(url);
    }
}

fn usual_name(name: &str) -> &str {
    let found = VISUAL_LIBRARY_GROUPS
        .iter()
        .find(|(words, _)| words.eq_ignore_ascii_case(name));
    found.map_or(name, |(_, usual)| usual)
}

/// The role of each group, unless the config says otherwise.
pub fn usual_roles<'a>(groups: &HashMap<&'a str, OfferedFileGroup>) -> Vec<(&'a str, BundleRole)> {
    let is_digitised = groups
        .keys()
        .any(|name| is_one_of(name, VIEWER_GROUPS) || usual_name(name) != *name);
    if is_digitised {
        digitised_roles(groups)
    } else {
        groups
            .keys()
            .map(|name| (*name, born_digital_role(name)))
            .collect()
    }
}

fn born_digital_role(name: &str) -> BundleRole {
    // EPrints calls its documents `reference`.
    if name.is_empty() || is_one_of(name, "reference MASTER ARCHIVE") {
        BundleRole::Content
    } else {
        bundles::usual_role(name)
    }
}

/// The place of a group in [`PAGE_IMAGES`], if it holds page images.
fn size_rank(name: &str, group: &OfferedFileGroup) -> Option<usize> {
    // ORIGINAL may also hold the PDF from which the images were made.
    if name.eq_ignore_ascii_case("ORIGINAL") && group.images < group.files {
        return None;
    }
    PAGE_IMAGES
        .iter()
        .position(|size| size.eq_ignore_ascii_case(usual_name(name)))
}

fn digitised_roles<'a>(groups: &HashMap<&'a str, OfferedFileGroup>) -> Vec<(&'a str, BundleRole)> {
    let has_web_copy = groups.iter().any(|(name, group)| {
        group.is_on_web
            && (size_rank(name, group).is_some()
                || *name == "DOWNLOAD"
                || usual_name(name) == "PDF")
    });
    // Without a copy on the web, the images on the library's disks are content and fail the record.
    let is_offered = |group: &OfferedFileGroup| group.is_on_web == has_web_copy;
    // ORIGINAL and Visual Library's groups may cover only some pages. They displace a group of
    // smaller images only if they have as many files.
    let is_smaller_copy = |rank: usize, group: &OfferedFileGroup| {
        groups.iter().any(|(name, larger)| {
            is_offered(larger)
                && size_rank(name, larger).is_some_and(|larger_rank| larger_rank < rank)
                && (larger.files >= group.files
                    || is_one_of(name, "MASTER MAX PRESENTATION DEFAULT"))
        })
    };
    let role = |name: &str, group: &OfferedFileGroup| {
        let usual = usual_name(name);
        if let Some(rank) = size_rank(name, group) {
            let is_largest = is_offered(group) && !is_smaller_copy(rank, group);
            if is_largest {
                BundleRole::Content
            } else {
                BundleRole::Ignored
            }
        } else if name.is_empty() || is_one_of(usual, "DOWNLOAD PDF AUDIO VIDEO") {
            BundleRole::Content
        } else if is_one_of(usual, "THUMBS FULLTEXT ALTO OCR TEASER FRONTIMAGE BANNER")
            || has_web_copy && !group.is_on_web
        {
            // A group on the library's disks holds the working copies of what is on the web.
            BundleRole::Ignored
        } else {
            bundles::usual_role(name)
        }
    };
    groups
        .iter()
        .map(|(name, group)| (*name, role(name, group)))
        .collect()
}
