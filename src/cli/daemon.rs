//! `oai2sip daemon`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::runtime;
use crate::config::Users;

/// Harvest every repository on its schedule, deposit the packages and send messages, until stopped
#[derive(Debug, clap::Args)]
pub struct DaemonArgs {
    /// Serve the status page, /metrics and /healthz at this address, such as 127.0.0.1:8484
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: Option<SocketAddr>,
    /// An htpasswd file (bcrypt); the status page then needs a login, and its users can act
    #[arg(long, value_name = "FILE", requires = "listen")]
    users: Option<PathBuf>,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.to_socket_addrs()
        .ok()
        .and_then(|mut all| all.next())
        .ok_or("write an address and a port, such as 127.0.0.1:8484")
}

/// Runs the daemon until Ctrl-C or SIGTERM.
pub fn run(args: DaemonArgs, folders: &Folders) -> anyhow::Result<Exit> {
    let harvester = folders.harvester()?;
    // This follows the change of user under sudo, because the daemon reads the file again later.
    if let Some(file) = &args.users {
        Users::load(file).map_err(|error| UsageError(error.to_string()))?;
    }
    if folders.config_files()?.is_empty() {
        tracing::warn!(
            "there is no config in {} yet; one that is added takes effect within seconds",
            folders.configs.display()
        );
    }
    runtime::until_stopped(async |stop| {
        crate::daemon::run(
            harvester,
            folders.configs.clone(),
            args.listen,
            args.users,
            stop,
        )
        .await
    })?;
    Ok(Exit::Done)
}
