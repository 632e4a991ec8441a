//! Queues the requests that the frame thread has received, and answers those that need no state,
//! such as DDP's queries.

use std::io;
use std::net::{IpAddr, SocketAddrV4, UdpSocket};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;

use crate::engine::frame_thread::{Asked, Requests};
use crate::engine::frames::Frames;
use crate::engine::network::Network;
use crate::engine::startup::Startup;
use crate::input::Protocol;
use crate::input::arrival::Via;
use crate::input::description::About;
use crate::input::sockets::{Bound, send_via};

/// An answer is longer than its query, so a flood of queries must not become a flood of answers.
const BETWEEN_ANSWERS: Duration = Duration::from_millis(10);

/// How many requests of one protocol may wait for an answer.
pub const MAX_REQUESTS: usize = 64;
/// RDM has more room, since a console may ask about all of a universe's fixtures at once.
pub const MAX_RDM_REQUESTS: usize = 1024;

/// One protocol's requests, and the socket to answer them from.
pub struct RequestQueue {
    pub protocol: Protocol,
    pub socket: UdpSocket,
    pub asked: mpsc::Receiver<Asked>,
}

/// Makes a queue for each protocol that is received, and returns the sending and the receiving
/// ends. Answers go out by a protocol's first socket, which is its IPv4 one.
pub fn request_queues(sockets: &[Bound]) -> io::Result<(Requests, Vec<RequestQueue>)> {
    let mut requests = Requests::default();
    let mut answering = Vec::new();
    for Bound { protocol, socket, .. } in sockets {
        if requests[*protocol].is_none() {
            let room = if *protocol == Protocol::ArtNet { MAX_RDM_REQUESTS } else { MAX_REQUESTS };
            let (queue, asked) = mpsc::channel(room);
            requests[*protocol] = Some(queue);
            answering.push(RequestQueue {
                protocol: *protocol,
                socket: socket.try_clone()?,
                asked,
            });
        }
    }
    Ok((requests, answering))
}

pub struct Answerer {
    pub protocol: Protocol,
    pub socket: UdpSocket,
    pub startup: Arc<Startup>,
    pub frames: Arc<Frames>,
    pub network: Arc<Network>,
}

impl Answerer {
    pub async fn serve(self, mut asked: mpsc::Receiver<Asked>) {
        while let Some(query) = asked.recv().await {
            self.answer(&query);
            tokio::time::sleep(BETWEEN_ANSWERS).await;
        }
    }

    fn answer(&self, Asked { datagram, arrival }: &Asked) {
        let (IpAddr::V4(from), Some(via)) = (arrival.from, arrival.via) else { return };
        let interfaces = self.network.state().interfaces;
        let interface = interfaces.iter().find(|interface| interface.index == via.interface);
        let running = self.frames.running();
        let about = About {
            name: self.startup.name(&running.config),
            mac: interface.map(|interface| interface.mac).unwrap_or_default(),
            channels: running.config.ddp_channels(),
        };
        let Some(reply) = self.protocol.answer.and_then(|answer| answer(datagram, &about)) else {
            return;
        };
        // The asker sends its levels to whatever address answers.
        let local = match self.startup.listen.address(self.protocol).map(|address| address.ip()) {
            Some(IpAddr::V4(own)) if !own.is_unspecified() => own,
            _ => via.local,
        };
        // A failed answer is not logged, because anyone could then flood the log. The asker asks
        // again.
        let to = SocketAddrV4::new(from, arrival.port);
        drop(send_via(&self.socket, &reply, to, Via { local, ..via }));
    }
}
