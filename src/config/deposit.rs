//! Where and how packages are deposited in Rosetta.

use std::path::{Path, PathBuf};
use std::time::Duration;

use url::Url;

use super::small_file;

/// The `<deposit>` setting. It holds no password, only the path of the file that does.
#[derive(Clone, Debug)]
pub struct DepositSettings {
    /// The base URL for deposits and updates.
    pub url: Url,
    pub status_url: Url,
    pub search_url: Url,
    pub institution: String,
    pub credentials: PathBuf,
    pub producer: String,
    pub material_flow: String,
    /// An absolute path, or an `sftp://` URL.
    pub folder: String,
    /// The absolute path of that folder on Rosetta's host.
    pub folder_on_rosetta: String,
    pub ssh_config: Option<PathBuf>,
    pub structure: DepositStructure,
    pub updates: UpdateMode,
    pub max_open: u64,
    pub interval: Duration,
    /// Whether a package stays in the output folder once it is archived.
    pub keeps_packages: bool,
}

/// The content structure of Rosetta's material flow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum DepositStructure {
    #[default]
    Mets,
    Csv,
}

/// What becomes of an object's later versions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum UpdateMode {
    #[default]
    NewEntity,
    InPlace,
}

/// A local user of Rosetta. It has no `Debug`, so that it cannot reach a log.
pub struct RosettaLogin {
    pub user: String,
    pub password: String,
}

impl RosettaLogin {
    /// Reads a file with `user:password`. The error never quotes the file.
    pub fn read(path: &Path) -> Result<Self, String> {
        let text = small_file::read(path).map_err(|error| format!("it cannot be read: {error}"))?;
        let line = text.trim();
        let (user, password) = line.split_once(':').unwrap_or_default();
        if user.is_empty() || password.is_empty() || line.contains(char::is_control) {
            return Err("it must hold one line: `user:password`".into());
        }
        Ok(Self {
            user: user.trim().into(),
            password: password.trim().into(),
        })
    }
}

impl DepositSettings {
    /// A warning if the password would travel unencrypted.
    pub fn warn_of_http(&self) -> Option<String> {
        let urls = [&self.url, &self.status_url, &self.search_url];
        let url = urls.into_iter().find(|url| url.scheme() == "http")?;
        Some(format!(
            "Rosetta at {url} is reached by http, so the password travels unencrypted; use https"
        ))
    }
}
