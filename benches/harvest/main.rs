//! The release binary against the demo's repository on loopback. `docs/performance.md` explains it.
//!
//! `cargo bench --bench harvest -- [NAME…]`, with the names that `main` knows.

mod compare;
mod floor;
mod installation;
mod measure;
mod one_file;
mod scale;

use std::env;
use std::time::Duration;

use anyhow::{Result, bail};

use crate::compare::{Workload, compare};
use crate::installation::serve;

fn main() -> Result<()> {
    let mut names: Vec<_> = env::args()
        .skip(1)
        .filter(|name| !name.starts_with('-'))
        .collect();
    if names.is_empty() {
        names = ["list", "small", "large", "latency", "daemon"]
            .map(String::from)
            .into();
    }
    for name in names {
        match &*name {
            "list" => compare("list", &serve(20_000, &[30_000, 5_000])?, Workload::List),
            "small" => compare(
                "small",
                &serve(2_000, &[200_000, 20_000])?,
                Workload::ManyPackages,
            ),
            "large" => compare("large", &serve(4, &[300_000_000])?, Workload::Download),
            "latency" => {
                let repository = serve(200, &[30_000, 5_000])?;
                repository.misbehave(|_, _, reply| reply.delay = Duration::from_millis(50));
                compare("latency", &repository, Workload::Download)
            }
            "one-file" => one_file::run(),
            "daemon" => scale::idle_daemon(),
            "many-harvests" => scale::many_harvests(),
            "many-files" => scale::many_files(),
            "million" => scale::million(),
            other => bail!("there is no benchmark `{other}`"),
        }?;
    }
    Ok(())
}
