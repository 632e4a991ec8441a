//! Runs the responder on a socket for each interface, for whichever page is to be announced.

use std::future::poll_fn;
use std::io;
use std::net::{SocketAddr, SocketAddrV4};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::Instant;

use simple_dns::Packet;
use socket2::{Domain, InterfaceIndexOrAddress, SockRef, Socket, Type};
use tokio::io::ReadBuf;
use tokio::net::UdpSocket;
use tokio::task::JoinHandle;
use tokio::time::timeout_at;

use super::page::{Page, PageLink};
use super::responder::{GROUP, NameResponder, Outgoing};

/// RFC 6762, section 17.
const MAX_PACKET: usize = 9000;

fn open(link: &PageLink) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    // The socket is to hear this link alone. Some emulators lack the option, and have only one
    // link.
    drop(socket.set_multicast_all_v4(false));
    // The socket is bound to the group, so it takes no unicast away from avahi, and hears nobody
    // beyond a router.
    socket.bind(&GROUP.into())?;
    socket.join_multicast_v4_n(GROUP.ip(), &InterfaceIndexOrAddress::Index(link.index))?;
    socket.set_multicast_if_v4(&link.source)?;
    socket.set_multicast_ttl_v4(255)?;
    socket.set_ttl_v4(255)?;
    UdpSocket::from_std(socket.into())
}

/// A responder, and a socket on each of its links.
struct Station {
    responder: Mutex<NameResponder>,
    sockets: Vec<UdpSocket>,
}

struct Heard {
    /// The datagram is this much of the buffer.
    length: usize,
    from: SocketAddrV4,
    link: usize,
}

impl Station {
    fn responder(&self) -> MutexGuard<'_, NameResponder> {
        self.responder.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn send(&self, packets: impl IntoIterator<Item = Outgoing>) {
        for Outgoing { link, to, message } in packets {
            let Ok(bytes) = message.build_bytes_vec() else { continue };
            // A host that misses the packet asks again.
            drop(SockRef::from(&self.sockets[link]).send_to(&bytes, &to.into()));
        }
    }

    fn poll_receive(&self, context: &mut Context, buffer: &mut [u8]) -> Poll<Option<Heard>> {
        // A busy link must not always be served first.
        let first = fastrand::usize(..self.sockets.len());
        for link in (first..self.sockets.len()).chain(0..first) {
            let mut buffer = ReadBuf::new(buffer);
            match self.sockets[link].poll_recv_from(context, &mut buffer) {
                Poll::Ready(Ok(SocketAddr::V4(from))) => {
                    return Poll::Ready(Some(Heard { length: buffer.filled().len(), from, link }));
                }
                Poll::Ready(_) => return Poll::Ready(None),
                Poll::Pending => {}
            }
        }
        Poll::Pending
    }

    async fn run(self: Arc<Self>) {
        let mut buffer = vec![0; MAX_PACKET];
        loop {
            let due = self.responder().next_due();
            let receive = poll_fn(|context| self.poll_receive(context, &mut buffer));
            let heard = match due {
                Some(due) => timeout_at(due.into(), receive).await.ok().flatten(),
                None => receive.await,
            };
            let now = Instant::now();
            let mut responder = self.responder();
            if let Some(Heard { length, from, link }) = heard
                && let Ok(message) = Packet::parse(&buffer[..length])
            {
                self.send(responder.receive(&message, from, link, now));
            }
            self.send(responder.take_due(now));
        }
    }
}

struct RunningAnnouncement {
    station: Arc<Station>,
    task: JoinHandle<()>,
}

impl RunningAnnouncement {
    fn start(page: &Page) -> io::Result<Self> {
        let sockets = page.links.iter().map(open).collect::<io::Result<_>>()?;
        let responder = NameResponder::new(page.clone(), Instant::now()).into();
        let station = Arc::new(Station { responder, sockets });
        Ok(Self { task: tokio::spawn(station.clone().run()), station })
    }
}

impl Drop for RunningAnnouncement {
    fn drop(&mut self) {
        self.task.abort();
    }
}

#[derive(Default)]
pub struct Announcer {
    page: Option<Page>,
    announcement: Option<io::Result<RunningAnnouncement>>,
}

impl Announcer {
    /// Keeps this page announced, or none. What failed is tried again at the next call.
    pub fn follow(&mut self, page: Option<Page>) {
        let running = self.announcement.as_ref().and_then(|started| started.as_ref().ok());
        if let Some(running) = running.filter(|running| !running.task.is_finished()) {
            if page == self.page {
                return;
            }
            // New addresses under the same name replace the old ones by themselves.
            if page.as_ref().map(|page| &page.name) != self.page.as_ref().map(|page| &page.name) {
                running.station.send(running.station.responder().goodbye());
            }
        }
        self.announcement = page.as_ref().map(RunningAnnouncement::start);
        self.page = page;
    }

    fn label(&self) -> Option<String> {
        let announcement = self.announcement.as_ref()?.as_ref().ok()?;
        announcement.station.responder().label().map(str::to_owned)
    }

    /// The page's address by name, once the name has been claimed.
    pub fn url(&self) -> Option<String> {
        Some(format!("http://{}.local:{}/", self.label()?, self.page.as_ref()?.port))
    }

    /// What is amiss, and what to do.
    pub fn notice(&self) -> Option<String> {
        let wanted = &self.page.as_ref()?.label;
        if let Some(Err(error)) = &self.announcement {
            let remedy = "free UDP port 5353, or turn off the node's mDNS";
            return Some(format!("cannot announce {wanted}.local: {error}: {remedy}"));
        }
        let label = self.label().filter(|label| label != wanted)?;
        let remedy = "give it a name of its own";
        Some(format!("another host is {wanted}.local, so this one is {label}.local: {remedy}"))
    }
}
