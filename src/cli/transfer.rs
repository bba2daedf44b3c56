//! `oai2sip transfer`.

use super::exit::Exit;

#[derive(Debug, clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _json: bool) -> anyhow::Result<Exit> {
    anyhow::bail!("not built yet")
}
