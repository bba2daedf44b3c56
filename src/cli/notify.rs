//! The messages that commands send outside of a run.

use anyhow::{Result, bail};
use futures_util::future::join_all;

use super::folders::Folders;
use super::output::note_about;
use super::runtime;
use crate::config::Config;
use crate::notify::{self, Notifier, Situation};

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
                Ok(notifier.tell(situation, &Default::default()).await)
            })?;
            for warning in warnings {
                note_about(&file.id, "warning", &warning);
            }
        }
    }
    Ok(())
}

/// Sends a test to every receiver of `config`, and adds those that took it to `reached`.
pub async fn send_tests(config: &Config, reached: &mut Vec<String>) -> Result<()> {
    let tests = config
        .receivers
        .iter()
        .map(|receiver| notify::send_test(&config.id, receiver));
    let mut errors = Vec::new();
    for (result, receiver) in join_all(tests).await.into_iter().zip(&config.receivers) {
        match result {
            Ok(()) => reached.push(receiver.to_string()),
            Err(error) => errors.push(error.to_string()),
        }
    }
    if !errors.is_empty() {
        bail!(errors.join("; "));
    }
    Ok(())
}
