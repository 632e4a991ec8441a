//! Accepts HTTP connections, and keeps their number and their idle time bounded.

use std::net::IpAddr;
use std::time::Duration;

use axum::extract::Request;
use axum::middleware::Next;
use axum::response::Response;
use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use socket2::SockRef;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tower_layer::Layer;

const MAX_CONNECTIONS: usize = 128;
/// The time limit for a request's headers, and for the wait between requests.
const HEADER_TIMEOUT: Duration = Duration::from_secs(20);
/// The time limit for a client that reads nothing of what is sent, such as a phone that has left
/// the network.
const SEND_TIMEOUT: Duration = Duration::from_secs(30);
const BUFFER_BYTES: usize = 64 << 10;

/// The two ends of the connection that a request came on.
#[derive(Debug, Clone, Copy)]
pub struct Peer {
    pub from: IpAddr,
    pub to: IpAddr,
}

struct Connection {
    from: IpAddr,
    task: JoinHandle<()>,
}

pub async fn run(listener: TcpListener, router: Router) {
    let mut open: Vec<Connection> = Vec::new();
    loop {
        let Ok((stream, peer)) = listener.accept().await else {
            // The process is most likely out of file descriptors. Connections that end will free
            // some.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        open.retain(|connection| !connection.task.is_finished());
        if open.len() >= MAX_CONNECTIONS {
            let Connection { task, .. } = open.remove(oldest_of_greediest(&open));
            task.abort();
            drop(task.await);
        }
        let from = peer.ip();
        open.push(Connection { from, task: tokio::spawn(serve(stream, from, router.clone())) });
    }
}

/// Lets every other task run before each request, so that a client which sends requests without
/// waiting for the answers cannot keep the thread.
pub async fn take_turns(request: Request, next: Next) -> Response {
    tokio::task::yield_now().await;
    next.run(request).await
}

/// The client with the most connections loses its oldest, so that it cannot lock others out.
fn oldest_of_greediest(open: &[Connection]) -> usize {
    let count = |from: IpAddr| open.iter().filter(|other| other.from == from).count();
    (0..open.len()).rev().max_by_key(|&n| count(open[n].from)).unwrap_or(0)
}

async fn serve(stream: TcpStream, from: IpAddr, router: Router) {
    let Ok(local) = stream.local_addr() else { return };
    let peer = Peer { from, to: local.ip().to_canonical() };
    drop(stream.set_nodelay(true));
    drop(SockRef::from(&stream).set_tcp_user_timeout(Some(SEND_TIMEOUT)));
    // A small buffer makes a slow page skip ahead instead of falling behind.
    drop(SockRef::from(&stream).set_send_buffer_size(BUFFER_BYTES));
    let service = TowerToHyperService::new(Extension(peer).layer(router));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT).max_buf_size(BUFFER_BYTES);
    drop(http.serve_connection(TokioIo::new(stream), service).await);
}
