//! `oai2sip daemon`.

use std::net::{SocketAddr, ToSocketAddrs};

use super::exit::Exit;
use super::folders::Folders;
use super::runtime;

/// Harvest every repository on its schedule until stopped
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Serve the status page, /metrics and /healthz, such as on 127.0.0.1:8484; they have no login
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: Option<SocketAddr>,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.to_socket_addrs()
        .ok()
        .and_then(|mut all| all.next())
        .ok_or("write an address and a port, such as 127.0.0.1:8484")
}

/// Runs the daemon until Ctrl-C or SIGTERM.
pub fn run(args: Args, folders: &Folders) -> anyhow::Result<Exit> {
    let harvester = folders.harvester()?;
    if folders.config_files()?.is_empty() {
        tracing::warn!(
            "there is no config in {} yet; one that is added takes effect within seconds",
            folders.configs.display()
        );
    }
    runtime::until_stopped(async |stop| {
        crate::daemon::run(harvester, folders.configs.clone(), args.listen, stop).await
    })?;
    Ok(Exit::Done)
}
