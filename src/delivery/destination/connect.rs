//! Opens the destination that an address names.

use std::path::PathBuf;
use std::time::Duration;

use super::address::Address;
use super::error::{DestinationError, DestinationResult};
use super::interface::{Destination, NodeKind};
use super::mounted::MountedFolder;
use super::sftp::SftpFolder;

/// What it takes, besides the address, to reach a destination.
#[derive(Clone, Debug)]
pub struct ConnectOptions {
    /// The file that `ssh` reads instead of the user's own config.
    pub ssh_config: Option<PathBuf>,
    /// How long nothing may move before an operation is given up.
    pub timeout: Duration,
}

impl Default for ConnectOptions {
    fn default() -> Self {
        Self {
            ssh_config: None,
            timeout: Duration::from_secs(60),
        }
    }
}

/// Logs in, and checks that the folder exists. Dropping the result closes the connection.
///
/// The folder is never created, because its absence may mean that a mount has failed.
pub async fn connect(
    address: &Address,
    options: &ConnectOptions,
) -> DestinationResult<Box<dyn Destination>> {
    let destination: Box<dyn Destination> = match address {
        Address::Mounted(folder) => Box::new(MountedFolder::new(folder, options.timeout)),
        Address::Sftp(address) => {
            let ssh_config = options.ssh_config.as_deref();
            Box::new(SftpFolder::connect(address, ssh_config, options.timeout).await?)
        }
        Address::WebDav(_) => {
            return Err(DestinationError::Failed("WebDAV is not supported".into()));
        }
    };
    let problem = match destination.kind_of("").await? {
        Some(NodeKind::Folder) => return Ok(destination),
        Some(_) => "is not a folder; name the folder in which the archive takes packages",
        None => "does not exist, and is never created; check the path, and that it is mounted",
    };
    Err(DestinationError::Failed(format!("{address} {problem}")))
}
