//! Takes connections, within limits that keep slow or idle clients from starving the harvests.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, watch};

use super::access::Logins;
use super::routes::routes;
use super::state::WebState;
use crate::daemon::snapshot::Snapshot;
use crate::ledger::SharedLedger;

/// Each connection takes a file descriptor, and downloads need those too.
const MAX_CONNECTIONS: usize = 512;
const HEADERS_WITHIN: Duration = Duration::from_secs(20);
const MAX_HEADERS_SIZE: usize = 64 * 1024;
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(200);

/// Answers requests on `listener` for as long as the process runs. With a `users` file, the pages
/// need a login and can act.
pub async fn serve(
    listener: TcpListener,
    ledger: SharedLedger,
    snapshot: watch::Receiver<Snapshot>,
    users: Option<PathBuf>,
) {
    let routes = routes(WebState {
        ledger,
        snapshot,
        logins: users.map(|file| Arc::new(Logins::new(file))),
    });
    let connections = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(permit) = connections.clone().acquire_owned().await {
        let (stream, peer) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                tracing::debug!("the status page cannot take a connection: {error}");
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
                continue;
            }
        };
        let service = TowerToHyperService::new(routes.clone().layer(Extension(peer)));
        tokio::spawn(async move {
            let connection = http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(HEADERS_WITHIN)
                .max_buf_size(MAX_HEADERS_SIZE)
                .serve_connection(TokioIo::new(stream), service);
            // A client that breaks off or talks nonsense is no news for the operator.
            let _ = connection.await;
            drop(permit);
        });
    }
}
