//! Work that leaves the task which asked for it.
//!
//! The work is boxed and its result comes through a channel. Otherwise the runtime's code for a task
//! would be compiled again for each caller, and all of the binary ends up in memory.

use std::pin::Pin;

use tokio::sync::oneshot;

/// Runs slow work off the admin thread. If the caller goes away before the work has had its turn,
/// the work is dropped.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (done, result) = oneshot::channel();
    spawn_blocking(Box::new(move || {
        if !done.is_closed() {
            drop(done.send(work()));
        }
    }));
    received(result).await
}

/// Runs a future to its end, even if the caller goes away.
pub async fn to_the_end<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> T {
    let (done, result) = oneshot::channel();
    spawn(Box::pin(async move { drop(done.send(work.await)) }));
    received(result).await
}

fn spawn_blocking(work: Box<dyn FnOnce() + Send>) {
    tokio::task::spawn_blocking(work);
}

fn spawn(work: Pin<Box<dyn Future<Output = ()> + Send>>) {
    tokio::spawn(work);
}

/// Work fails only by a panic or at shutdown. The process is ending then, so this never returns.
async fn received<T>(result: oneshot::Receiver<T>) -> T {
    match result.await {
        Ok(value) => value,
        Err(_) => std::future::pending().await,
    }
}
