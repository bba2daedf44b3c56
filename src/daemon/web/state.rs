//! What the handlers read from, and how they fail.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use tokio::sync::watch;

use crate::daemon::snapshot::Snapshot;
use crate::daemon::status::{RepositoryStatus, statuses};
use crate::ledger::{Row, SharedLedger};

/// The state that every handler gets.
#[derive(Clone)]
pub struct WebState {
    pub ledger: SharedLedger,
    pub snapshot: watch::Receiver<Snapshot>,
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
}

/// Why a page cannot be made. It is answered with status 500.
pub struct PageError(anyhow::Error);

impl<E: Into<anyhow::Error>> From<E> for PageError {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for PageError {
    fn into_response(self) -> Response {
        (StatusCode::INTERNAL_SERVER_ERROR, format!("{:#}\n", self.0)).into_response()
    }
}
