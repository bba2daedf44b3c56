//! The settings that say how a site's records are read.

use super::convert::non_empty;
use crate::config::Mapping;
use crate::config::setting::{ConfigResult, Setting};
use crate::support::xml;

/// Reads `<mapping>`, `<contentBundle>`, `<ignoreBundle>` and `<licenseText>`.
pub fn read(root: Setting) -> ConfigResult<Mapping> {
    Ok(Mapping {
        identifier: paths(root, "identifier")?,
        title: paths(root, "title")?,
        license: paths(root, "license")?,
        files: paths(root, "files")?,
        content_bundles: root.distinct_texts("contentBundle", non_empty)?,
        ignored_bundles: root.distinct_texts("ignoreBundle", non_empty)?,
        accepted_licenses: license_texts(root, "accept")?,
        refused_licenses: license_texts(root, "refuse")?,
    })
}

/// The paths in this attribute of every `<mapping>`.
fn paths(root: Setting, attribute: &str) -> ConfigResult<Vec<xml::Path>> {
    let mut paths = Vec::new();
    for setting in root.all("mapping") {
        paths.extend(setting.attribute(attribute, xml::Path::parse)?);
    }
    Ok(paths)
}

/// The texts in this attribute of every `<licenseText>`, in lower case.
fn license_texts(root: Setting, attribute: &str) -> ConfigResult<Vec<String>> {
    let mut texts = Vec::new();
    for setting in root.all("licenseText") {
        setting.require_either("accept", "refuse")?;
        if let Some(text) = setting.attribute(attribute, non_empty)? {
            texts.push(text.to_lowercase());
        }
    }
    Ok(texts)
}
