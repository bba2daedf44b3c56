//! What the handlers read from, and how they fail.

use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use tokio::sync::watch;

use super::access::Logins;
use crate::config::Config;
use crate::daemon::snapshot::Snapshot;
use crate::daemon::status::{RepositoryStatus, statuses};
use crate::ledger::{Row, SharedLedger};

/// The state that every handler gets.
#[derive(Clone)]
pub struct WebState {
    pub ledger: SharedLedger,
    pub snapshot: watch::Receiver<Snapshot>,
    /// Without `--users` there are none, and nothing can be changed.
    pub logins: Option<Arc<Logins>>,
}

impl WebState {
    /// Drops the deposits from a row whose repository does not deposit.
    pub fn apply_config(&self, row: &mut Row) {
        let snapshot = self.snapshot.borrow();
        let live = snapshot.live_states.get(&row.repository);
        row.apply_config(live.and_then(|live| live.config.as_deref()));
    }

    /// The status of every repository, sorted by id.
    pub async fn statuses(&self) -> anyhow::Result<Vec<RepositoryStatus>> {
        let live_states = self.snapshot.borrow().live_states.clone();
        self.ledger
            .read(move |ledger| statuses(ledger, &live_states))
            .await
    }

    /// The config by which the daemon harvests a repository, if it does.
    pub fn config_of(&self, repository: &str) -> Option<Arc<Config>> {
        self.snapshot
            .borrow()
            .live_states
            .get(repository)?
            .config
            .clone()
    }
}

/// Why a request is not answered as it asks. Any other error becomes one with status 500.
pub struct PageError {
    pub status: StatusCode,
    pub message: String,
}

impl PageError {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { status, message }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }
}

impl<E: Into<anyhow::Error>> From<E> for PageError {
    fn from(error: E) -> Self {
        let message = format!("{:#}", error.into());
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }
}

impl IntoResponse for PageError {
    fn into_response(self) -> Response {
        (self.status, self.message + "\n").into_response()
    }
}
