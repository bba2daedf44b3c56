//! Which DSpace bundles hold content.

use super::values::is_one_of;
use crate::config::Mapping;

/// What the files of a bundle or METS file group are to us.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BundleRole {
    Content,
    /// Derived from the content, or the repository's own paperwork.
    Ignored,
    /// Could be supplements, so the operator has to hear of it.
    Unknown,
}

const NOT_CONTENT: &str = "TEXT THUMBNAIL LICENSE CC-LICENSE CC_LICENSE BRANDED_PREVIEW PREVIEW \
    METADATA SWORD ORE EXPORT IIIF";

/// The role that stock DSpace gives a bundle.
pub fn usual_role(name: &str) -> BundleRole {
    if is_one_of(name, "ORIGINAL CONTENT") {
        BundleRole::Content
    } else if is_one_of(name, NOT_CONTENT) {
        BundleRole::Ignored
    } else {
        BundleRole::Unknown
    }
}

/// The role that the config gives a bundle, else the `usual` one.
pub fn role(name: &str, usual: BundleRole, mapping: &Mapping) -> BundleRole {
    let among = |names: &[String]| {
        names
            .iter()
            .any(|declared| declared.eq_ignore_ascii_case(name))
    };
    if among(&mapping.content_bundles) {
        BundleRole::Content
    } else if among(&mapping.ignored_bundles) {
        BundleRole::Ignored
    } else {
        usual
    }
}
