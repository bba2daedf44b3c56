//! The messages that commands send, apart from those after a harvest or an audit.

use std::sync::Arc;

use anyhow::Result;
use tokio_util::sync::CancellationToken;

use super::folders::Folders;
use super::output::note_about;
use super::runtime;
use crate::config::Config;
use crate::delivery::deposit::DepositSummary;
use crate::harvest::Ending;
use crate::notify::{Notifier, Situation};

/// Tells the receivers of the named configs that are broken, as far as those can be read.
pub fn tell_of_broken_configs(folders: &Folders, names: &[String]) -> Result<()> {
    for file in folders.select(names)? {
        let Err(error) = file.load() else {
            continue;
        };
        let situation = Situation::of_broken(&file, error.to_string(), None);
        if situation.has_receivers() {
            let notifier = Notifier::new(&folders.harvester()?);
            let warnings = runtime::block_on(async {
                // No signal is caught here, so that Ctrl-C also keeps the harvests from starting.
                Ok(notifier.tell(situation, &CancellationToken::new()).await)
            })?;
            for warning in warnings {
                note_about(&file.id, "warning", &warning);
            }
        }
    }
    Ok(())
}

/// Tells each repository's receivers what its deposit runs have left, and adds any trouble with that
/// to the summary.
pub async fn tell_of_deposits(
    notifier: &Notifier,
    configs: &[Arc<Config>],
    summaries: &mut [DepositSummary],
    stop: &CancellationToken,
) {
    for (config, summary) in configs.iter().zip(summaries) {
        if summary.ending != Ending::Busy {
            let situation = Situation::after_deposit_run(config);
            summary
                .warnings
                .extend(notifier.tell(situation, stop).await);
        }
    }
}
