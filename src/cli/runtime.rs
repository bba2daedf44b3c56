//! Running async work until it is done or the operator stops it.

use std::time::Duration;

use anyhow::Result;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

/// Runs `work`. Ctrl-C ends the process on the spot.
pub fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    // The async thread only moves bytes. More threads of either kind cost memory and
    // gain no speed.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .max_blocking_threads(6)
        .enable_all()
        .build()?;
    let result = runtime.block_on(work);
    // A disk that hangs must not keep the process alive.
    runtime.shutdown_timeout(Duration::from_millis(500));
    result
}

/// Runs `work`, whose token is cancelled on Ctrl-C or SIGTERM.
pub fn until_stopped<T>(work: impl AsyncFnOnce(CancellationToken) -> Result<T>) -> Result<T> {
    block_on(async {
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        let stop = CancellationToken::new();
        let stop_on_signal = stop.clone();
        tokio::spawn(async move {
            tokio::select! {
                _ = interrupt.recv() => stop_on_signal.cancel(),
                _ = terminate.recv() => stop_on_signal.cancel(),
            }
        });
        work(stop).await
    })
}
