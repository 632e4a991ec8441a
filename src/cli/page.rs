//! The page's port. The show does not need the page, so a gateway that cannot bind the port runs
//! on, and keeps trying.

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use sd_notify::NotifyState;

use crate::admin;
use crate::gateway::Gateway;
use crate::host::page_port;

const TRY_EVERY: Duration = Duration::from_secs(1);

/// Serves the page as soon as it has its port. `bound` is the outcome of the first try.
pub async fn serve(bound: Result<TcpListener, String>, gateway: Arc<Gateway>) {
    let version = env!("CARGO_PKG_VERSION");
    let listener = match bound {
        Ok(listener) => listener,
        Err(problem) => {
            tracing::error!(
                "ledgate {version} is running without its page, and keeps trying: {problem}"
            );
            drop(sd_notify::notify(&[NotifyState::Status(&problem)]));
            let listener = keep_trying(gateway.startup.page).await;
            drop(sd_notify::notify(&[NotifyState::Status("")]));
            listener
        }
    };
    let urls = gateway.network.page_urls().join(" or ");
    tracing::info!("ledgate {version} is running, and its page is at {urls}");
    match tokio::net::TcpListener::from_std(listener) {
        Ok(listener) => admin::serve(listener, gateway).await,
        Err(error) => tracing::error!("cannot serve the page: {error}"),
    }
}

async fn keep_trying(address: SocketAddr) -> TcpListener {
    loop {
        tokio::time::sleep(TRY_EVERY).await;
        if let Ok(listener) = page_port::bind(address) {
            return listener;
        }
    }
}
