//! `oai2sip deposit --dry-run`. Each package is printed as it is met, so memory stays flat.

use std::sync::Arc;

use anyhow::Result;

use super::folders::Folders;
use super::output::{OutputFormat, say};
use super::runtime;
use crate::config::Config;
use crate::delivery::deposit::{DepositControl, Depositor, Forecast, Prospect};
use crate::harvest::RunControl;
use crate::support::text::{count, printable};

pub fn print(
    folders: &Folders,
    configs: &[Arc<Config>],
    limit: Option<u64>,
    format: OutputFormat,
) -> Result<()> {
    let depositor = Depositor::new(folders.dry_run_harvester()?);
    let control = DepositControl::new(RunControl::default(), limit);
    let mut printed = 0;
    let mut print_one = |forecast: Forecast| -> Result<()> {
        match format {
            OutputFormat::Text => say!(
                "{}  {}",
                printable(&forecast.package),
                words(forecast.prospect)
            )?,
            OutputFormat::Json => {
                let separator = if printed == 0 { ' ' } else { ',' };
                say!("{separator}{}", serde_json::to_string(&forecast)?)?;
            }
        }
        printed += 1;
        Ok(())
    };
    if format == OutputFormat::Json {
        say!("[")?;
    }
    runtime::block_on(async {
        for config in configs {
            depositor.forecast(config, &control, &mut print_one).await?;
        }
        Ok(())
    })?;
    match format {
        OutputFormat::Json => say!("]")?,
        OutputFormat::Text => say!(
            "Dry run of {}; nothing was stored or sent.",
            count(printed, "package")
        )?,
    }
    Ok(())
}

fn words(prospect: Prospect) -> &'static str {
    match prospect {
        Prospect::Submit => "would be submitted",
        Prospect::Update => "would update its IE in place",
        Prospect::AfterOpenSips => "would go later, once fewer than maxOpen are open",
        Prospect::AfterEarlierVersion => "would go later, once the version before it is archived",
        Prospect::Excluded => "stays, because its record is excluded",
        Prospect::NeedsPid => "stays until `oai2sip adopt` gives the PID of its IE",
        Prospect::Gone => "has left the output folder, and would become unknown",
    }
}
