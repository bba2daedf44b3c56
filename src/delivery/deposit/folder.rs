//! The folder from which Rosetta reads deposits, on a mounted path or an SFTP server.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};

use crate::config::DepositSettings;
use crate::delivery::destination::{ConnectOptions, Destination, DestinationAddress, connect};
use crate::delivery::upload::{UploadError, UploadProgress, UploadSource, remove_upload, upload};

/// The connection is made when it is first needed, so that an idle run logs in nowhere.
pub struct DepositFolder {
    address: DestinationAddress,
    options: ConnectOptions,
    destination: Option<Box<dyn Destination>>,
}

impl DepositFolder {
    pub fn new(settings: &DepositSettings, timeout: Duration) -> Result<Self> {
        let address = DestinationAddress::parse(&settings.folder)
            .map_err(|problem| anyhow!("the deposit folder cannot be used: {problem}"))?;
        let options = ConnectOptions {
            ssh_config: settings.ssh_config.clone(),
            timeout,
            ..ConnectOptions::default()
        };
        Ok(Self {
            address,
            options,
            destination: None,
        })
    }

    pub async fn open(&mut self) -> Result<&dyn Destination> {
        let destination = match self.destination.take() {
            Some(destination) => destination,
            None => connect(&self.address, &self.options)
                .await
                .context("the deposit folder cannot be used")?,
        };
        Ok(&**self.destination.insert(destination))
    }

    /// Makes `name` a copy of `source` that has been read back. Rosetta must not have been given
    /// that name, because a copy that differs is replaced.
    pub async fn put(&mut self, source: &UploadSource, name: &str) -> Result<()> {
        let destination = self.open().await?;
        let progress = UploadProgress::default();
        let mut result = upload(destination, source, name, &progress).await;
        if matches!(result, Err(UploadError::NameTaken(_))) {
            remove_upload(destination, name).await?;
            result = upload(destination, source, name, &progress).await;
        }
        if result.is_err() {
            // The connection may be broken, so the next package gets a new one.
            self.destination = None;
        }
        result.with_context(|| format!("cannot copy it to {}", self.address))?;
        Ok(())
    }

    pub async fn remove(&mut self, name: &str) -> Result<()> {
        let removed = remove_upload(self.open().await?, name).await;
        removed.with_context(|| format!("cannot remove the copy {name} from {}", self.address))
    }
}
