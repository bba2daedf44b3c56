//! Runs work that would stall the async runtime on a thread of its own.

use std::any::Any;

use tokio::task::JoinHandle;

type AnyResult = Box<dyn Any + Send>;

/// Starts work that hashes, parses or waits for a disk. The work begins at once, not when the
/// future is first polled, so the caller can do something else meanwhile.
pub fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> impl Future<Output = T> {
    let task = start(Box::new(move || Box::new(work())));
    async {
        let result = wait_for(task).await;
        *result.downcast().expect("the work returns its own type")
    }
}

/// This is not generic, because tokio's task would be compiled anew for each of our hundreds of
/// closures, which takes a large part of the build's time.
fn start(work: Box<dyn FnOnce() -> AnyResult + Send>) -> JoinHandle<AnyResult> {
    let span = tracing::Span::current();
    tokio::task::spawn_blocking(move || span.in_scope(work))
}

async fn wait_for(task: JoinHandle<AnyResult>) -> AnyResult {
    match task.await {
        Ok(result) => result,
        Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
        // Only a runtime that shuts down cancels the task, and it drops the caller too.
        Err(_) => std::future::pending().await,
    }
}
