//! Work that leaves the task which asked for it.

use tokio::task::{AbortHandle, JoinHandle};

struct AbortOnDrop(AbortHandle);

impl Drop for AbortOnDrop {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Runs slow work off the admin thread. If the caller goes away before the work has had its turn,
/// the work is dropped.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let task = tokio::task::spawn_blocking(work);
    let _abort = AbortOnDrop(task.abort_handle());
    joined(task).await
}

/// Runs a future to its end, even if the caller goes away.
pub async fn to_the_end<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> T {
    joined(tokio::spawn(work)).await
}

/// A task fails only by a panic or at shutdown. The process is ending then, so this never returns.
async fn joined<T>(task: JoinHandle<T>) -> T {
    match task.await {
        Ok(value) => value,
        Err(_) => std::future::pending().await,
    }
}
