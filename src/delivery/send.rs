//! Hands packages over to one destination, and connects again when the connection breaks.

use std::time::Duration;

use super::destination::{
    ConnectOptions, Destination, DestinationAddress, DestinationError, DestinationResult, connect,
};
use super::upload::{
    UploadError, UploadOutcome, UploadProgress, UploadSource, has_trace_of, upload,
};

/// A package is given up after so many broken connections in a row that got no further.
const MAX_BREAKS_WITHOUT_PROGRESS: u32 = 3;
/// The pause gives the server time to notice the break and to let go of its files.
const PAUSE_AFTER_BREAK: Duration = Duration::from_secs(1);

/// A destination with all that it takes to connect to it again.
pub struct PackageSender {
    address: DestinationAddress,
    options: ConnectOptions,
    connection: Option<Box<dyn Destination>>,
}

impl PackageSender {
    /// Connects at once, so that a wrong address or login shows before any package is read.
    pub async fn connect(
        address: DestinationAddress,
        options: ConnectOptions,
    ) -> DestinationResult<Self> {
        let connection = Some(connect(&address, &options).await?);
        Ok(Self {
            address,
            options,
            connection,
        })
    }

    /// Uploads `source`, which has been verified, as `name`.
    pub async fn send(
        &mut self,
        source: &UploadSource,
        name: &str,
        progress: &UploadProgress,
    ) -> Result<UploadOutcome, UploadError> {
        let mut breaks = 0;
        let mut most_files_sent = 0;
        let mut result = self.attempt(source, name, progress).await;
        while let Err(error) = &result
            && is_break(error)
        {
            breaks += 1;
            if progress.finished_files() > most_files_sent {
                most_files_sent = progress.finished_files();
                breaks = 1;
            }
            if breaks >= MAX_BREAKS_WITHOUT_PROGRESS {
                break;
            }
            tokio::time::sleep(PAUSE_AFTER_BREAK * breaks).await;
            // If the rename went through and the archive has taken the package away since, another
            // upload would deliver it twice.
            if matches!(error, UploadError::RenameUnanswered(_)) && !self.still_has(name).await {
                break;
            }
            tracing::warn!("{name}: the connection broke; going on with what is missing");
            result = self.attempt(source, name, progress).await;
        }
        result
    }

    /// A connection is used again only after a success.
    async fn attempt(
        &mut self,
        source: &UploadSource,
        name: &str,
        progress: &UploadProgress,
    ) -> Result<UploadOutcome, UploadError> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => connect(&self.address, &self.options).await?,
        };
        let outcome = upload(&*connection, source, name, progress).await?;
        self.connection = Some(connection);
        Ok(outcome)
    }

    /// Whether the destination is known to have the upload `name`, under either of its names.
    async fn still_has(&self, name: &str) -> bool {
        match connect(&self.address, &self.options).await {
            Ok(connection) => has_trace_of(&*connection, name).await.unwrap_or(false),
            Err(_) => false,
        }
    }
}

fn is_break(error: &UploadError) -> bool {
    matches!(
        error,
        UploadError::Destination(DestinationError::Disconnected(_))
            | UploadError::RenameUnanswered(DestinationError::Disconnected(_))
    )
}
