//! Runs work that would stall the async runtime on a thread of its own.

/// Starts work that hashes, parses or waits for a disk. The work begins at once, not when the
/// future is first polled, so the caller can do something else meanwhile.
pub fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> impl Future<Output = T> {
    let span = tracing::Span::current();
    let task = tokio::task::spawn_blocking(move || span.in_scope(work));
    async {
        match task.await {
            Ok(result) => result,
            Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
            // Only a runtime that shuts down cancels the task, and it drops the caller too.
            Err(_) => std::future::pending().await,
        }
    }
}
