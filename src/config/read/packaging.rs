//! The settings that go into packages.

use std::path::PathBuf;

use super::convert::{choice, non_empty};
use crate::config::packaging::check_bag_info;
use crate::config::setting::{ConfigResult, Setting};
use crate::config::{AccessLevel, Filing, Packaging, Rights};

/// Reads `<bagInfo>`, and the attributes of `<package>` that choose a package's form.
pub fn read(root: Setting) -> ConfigResult<Packaging> {
    let format = root.child_attribute("package", "format", choice)?;
    let file_names = root.child_attribute("package", "fileNames", choice)?;
    Ok(Packaging {
        format: format.unwrap_or_default(),
        file_names: file_names.unwrap_or_default(),
        bag_info: root.read_all("bagInfo", read_bag_info)?,
    })
}

/// Reads `<identify>`. A relative path starts at the folder of the file that has the setting.
pub fn read_identify(root: Setting) -> ConfigResult<Option<PathBuf>> {
    let Some(setting) = root.child("identify") else {
        return Ok(None);
    };
    let command = setting.required_attribute("command", non_empty)?;
    if command.contains('/') {
        return Ok(Some(setting.file.path.with_file_name("").join(command)));
    }
    Ok(Some(command.into()))
}

fn read_bag_info(setting: Setting) -> ConfigResult<(String, String)> {
    let key = setting.required_attribute("name", |key: &str| {
        check_bag_info(key)?;
        Ok(key.to_owned())
    })?;
    Ok((key, setting.text(non_empty)?))
}

/// Reads the attributes of `<package>` that say where the archive files an object.
pub fn read_filing(root: Setting) -> ConfigResult<Filing> {
    let attribute = |name| root.child_attribute("package", name, non_empty);
    let collection = attribute("collection")?.unwrap_or_default();
    Ok(Filing {
        entity_type: attribute("entityType")?,
        user_defined: [
            attribute("userDefinedA")?,
            attribute("userDefinedB")?,
            attribute("userDefinedC")?,
        ],
        collection: collection
            .split('/')
            .map(str::trim)
            .filter(|name| !name.is_empty())
            .map(String::from)
            .collect(),
    })
}

/// Reads `<rights>` and `<accessLevel>`.
pub fn read_rights(root: Setting) -> ConfigResult<Rights> {
    let attribute = |name| root.child_attribute("rights", name, non_empty);
    Ok(Rights {
        access_rights: attribute("accessRights")?,
        access_policy: attribute("accessPolicy")?,
        archiving_right: attribute("archivingRight")?,
        agreement: attribute("agreement")?,
        levels: root.read_all("accessLevel", read_access_level)?,
    })
}

fn read_access_level(setting: Setting) -> ConfigResult<AccessLevel> {
    Ok(AccessLevel {
        from: setting.required_attribute("from", non_empty)?,
        to: setting.attribute("to", non_empty)?,
        policy: setting.attribute("policy", non_empty)?,
    })
}
