//! The page's port. The show does not need the page, so a gateway that cannot bind the port runs
//! on, and keeps trying.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use sd_notify::NotifyState;
use socket2::{Domain, Socket, Type};

use crate::admin;
use crate::admin::password::Password;
use crate::gateway::Gateway;

const TRY_EVERY: Duration = Duration::from_secs(1);

pub fn bind(address: SocketAddr) -> Result<TcpListener, String> {
    listen(address).map_err(|error| {
        format!(
            "cannot serve the page on {address}: {error}: stop the program that holds the port, \
             or change listen under [http]"
        )
    })
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    // The address may belong to an interface that is not up yet.
    if address.is_ipv4() {
        socket.set_freebind_v4(true)?;
    } else {
        socket.set_freebind_v6(true)?;
    }
    socket.bind(&address.into())?;
    socket.listen(128)?;
    Ok(socket.into())
}

/// Serves the page as soon as it has its port. `bound` is the outcome of the first try.
pub async fn serve(
    bound: Result<TcpListener, String>,
    gateway: Arc<Gateway>,
    password: Option<Password>,
) {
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
        Ok(listener) => admin::serve(listener, gateway, password).await,
        Err(error) => tracing::error!("cannot serve the page: {error}"),
    }
}

async fn keep_trying(address: SocketAddr) -> TcpListener {
    loop {
        tokio::time::sleep(TRY_EVERY).await;
        if let Ok(listener) = listen(address) {
            return listener;
        }
    }
}
