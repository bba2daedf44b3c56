//! Opens the destination that an address names.

use std::path::PathBuf;
use std::time::Duration;

use rustls::pki_types::CertificateDer;

use super::address::DestinationAddress;
use super::error::{DestinationError, DestinationResult};
use super::interface::{Destination, NodeKind};
use super::mounted::MountedFolder;
use super::sftp::SftpFolder;
use super::webdav::{WebDavFolder, WebDavLogin};

/// What it takes, besides the address, to reach a destination.
#[derive(Clone, Debug)]
pub struct ConnectOptions {
    /// The file that `ssh` reads instead of the user's own config.
    pub ssh_config: Option<PathBuf>,
    pub login: Option<WebDavLogin>,
    /// The CAs that are trusted for WebDAV, besides the system's.
    pub certificates: Vec<CertificateDer<'static>>,
    /// How long nothing may move before an operation is given up.
    pub timeout: Duration,
}

impl Default for ConnectOptions {
    fn default() -> Self {
        Self {
            ssh_config: None,
            login: None,
            certificates: Vec::new(),
            timeout: Duration::from_secs(60),
        }
    }
}

/// Logs in, and checks that the folder exists. Dropping the result closes the connection.
///
/// The folder is never created, because its absence may mean that a mount has failed.
pub async fn connect(
    address: &DestinationAddress,
    options: &ConnectOptions,
) -> DestinationResult<Box<dyn Destination>> {
    let destination: Box<dyn Destination> = match address {
        DestinationAddress::Mounted(folder) => {
            Box::new(MountedFolder::new(folder, options.timeout))
        }
        DestinationAddress::Sftp(address) => {
            let ssh_config = options.ssh_config.as_deref();
            Box::new(SftpFolder::connect(address, ssh_config, options.timeout).await?)
        }
        DestinationAddress::WebDav(url) => Box::new(WebDavFolder::new(
            url,
            options.login.as_ref(),
            &options.certificates,
            options.timeout,
        )?),
    };
    let problem = match destination.kind_of("").await? {
        Some(NodeKind::Folder) => return Ok(destination),
        Some(_) => "is not a folder; name the folder in which the archive takes packages",
        None => "does not exist, and is never created; check the path, and that it is mounted",
    };
    Err(DestinationError::Failed(format!("{address} {problem}")))
}
