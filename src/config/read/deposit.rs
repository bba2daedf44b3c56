//! The `<deposit>` setting.

use std::path::{Path, PathBuf};
use std::time::Duration;

use percent_encoding::percent_decode_str;
use url::Url;

use super::convert::{choice, http_url, non_empty, number_in, off_or_on};
use crate::config::setting::{ConfigResult, Setting};
use crate::config::{DepositSettings, RosettaLogin};
use crate::support::units::parse_duration;

const DEFAULT_MAX_OPEN: u64 = 100;
const DEFAULT_INTERVAL: Duration = Duration::from_mins(5);

/// Reads `<deposit>`, if the config has it.
pub fn read(root: Setting) -> ConfigResult<Option<DepositSettings>> {
    let Some(setting) = root.child("deposit") else {
        return Ok(None);
    };
    let url = setting.required_attribute("url", base_url)?;
    let status_url = setting.attribute("statusUrl", base_url)?;
    let search_url = setting.attribute("searchUrl", base_url)?;
    let credentials = setting.required_attribute("credentials", |name: &str| {
        let path = setting.folder_of("credentials").join(name);
        RosettaLogin::read(&path)?;
        Ok(path)
    })?;
    let (folder, path) = setting.required_attribute("folder", |text: &str| {
        folder(setting.folder_of("folder"), text)
    })?;
    let folder_on_rosetta = setting.attribute("folderOnRosetta", absolute_path)?;
    let max_open = setting.attribute("maxOpen", number_in(1..=1_000_000))?;
    let interval = setting.attribute("interval", parse_duration)?;
    let keep = setting.attribute("keep", off_or_on("no", "yes"))?;
    Ok(Some(DepositSettings {
        status_url: status_url.unwrap_or_else(|| url.clone()),
        search_url: search_url.unwrap_or_else(|| url.clone()),
        url,
        institution: setting.required_attribute("institution", code)?,
        credentials,
        producer: setting.required_attribute("producer", code)?,
        material_flow: setting.required_attribute("materialFlow", code)?,
        folder,
        folder_on_rosetta: folder_on_rosetta.unwrap_or(path),
        ssh_config: setting.attribute("sshConfig", |name: &str| {
            existing_file(setting.folder_of("sshConfig"), name)
        })?,
        structure: setting.attribute("structure", choice)?.unwrap_or_default(),
        updates: setting.attribute("updates", choice)?.unwrap_or_default(),
        max_open: max_open.unwrap_or(DEFAULT_MAX_OPEN),
        interval: interval.unwrap_or(DEFAULT_INTERVAL),
        keeps_packages: keep.unwrap_or(true),
    }))
}

/// The URL below which Rosetta's services lie.
fn base_url(text: &str) -> Result<Url, String> {
    let url = http_url(text)?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err("put the login into the file that `credentials` names".into());
    }
    if url.query().is_some() || url.fragment().is_some() {
        return Err("end the URL before the `?` or `#`".into());
    }
    Ok(url)
}

fn code(text: &str) -> Result<String, String> {
    if text.is_empty() || text.contains([' ', ':']) {
        return Err("write the code or id that Rosetta shows, and not the name".into());
    }
    Ok(text.to_owned())
}

/// The folder as an absolute path or a URL, and its path on the host that has it.
fn folder(base: &Path, text: &str) -> Result<(String, String), String> {
    if !non_empty(text)?.contains("://") {
        let path = std::path::absolute(base.join(text)).map_err(|error| error.to_string())?;
        let path = path.to_string_lossy().into_owned();
        return Ok((path.clone(), path));
    }
    match Url::parse(text) {
        Ok(url) if url.password().is_some() => {
            Err("leave the password out; SFTP logs in with a key".into())
        }
        Ok(url) if url.scheme() == "sftp" && url.has_host() && !url.path().is_empty() => {
            let path = percent_decode_str(url.path()).decode_utf8_lossy();
            Ok((text.to_owned(), path.into_owned()))
        }
        _ => Err("write a path, or sftp://[user@]host[:port]/path".into()),
    }
}

fn absolute_path(text: &str) -> Result<String, String> {
    if !text.starts_with('/') {
        return Err("write the path that the folder has on Rosetta's host, from / on".into());
    }
    Ok(text.to_owned())
}

fn existing_file(base: &Path, name: &str) -> Result<PathBuf, String> {
    let path = base.join(name);
    if !path.is_file() {
        return Err(format!("there is no file {}", path.display()));
    }
    Ok(path)
}
