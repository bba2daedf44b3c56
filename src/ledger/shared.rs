//! The ledger for async code. Its work is done on threads that may block.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use tokio::sync::Mutex;

use super::Ledger;

#[derive(Clone)]
pub struct SharedLedger {
    writer: Arc<Mutex<Ledger>>,
    /// A connection of its own where there is a file, so that no question waits for a flush.
    reader: Arc<Mutex<Ledger>>,
}

impl SharedLedger {
    pub fn open(state: &Path) -> Result<Self> {
        let connect = || Ledger::open(state).map(|ledger| Arc::new(ledger.into()));
        Ok(Self {
            writer: connect()?,
            reader: connect()?,
        })
    }

    /// Shares this one connection.
    pub fn new(ledger: Ledger) -> Self {
        let writer = Arc::new(Mutex::new(ledger));
        Self {
            reader: writer.clone(),
            writer,
        }
    }

    pub async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Ledger) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        on(&self.writer, work).await
    }

    /// Sees all that was committed before it was called.
    pub async fn read<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Ledger) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        on(&self.reader, |ledger| ledger.read_at_once(question)).await
    }
}

async fn on<T: Send + 'static>(
    ledger: &Arc<Mutex<Ledger>>,
    work: impl FnOnce(&mut Ledger) -> Result<T> + Send + 'static,
) -> Result<T> {
    let mut ledger = ledger.clone().lock_owned().await;
    crate::support::blocking(move || work(&mut ledger))
        .await
        .map_err(|error| match error.downcast::<rusqlite::Error>() {
            Ok(error) => anyhow::anyhow!("the ledger in the state folder failed: {error}"),
            Err(other) => other,
        })
}
