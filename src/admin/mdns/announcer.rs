//! Runs the responder on a socket for each interface, for whichever page is to be announced.

use std::future::poll_fn;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use socket2::{Domain, InterfaceIndexOrAddress, SockRef, Socket, Type};
use tokio::io::ReadBuf;
use tokio::net::UdpSocket;
use tokio::task::JoinHandle;
use tokio::time::timeout_at;

use super::answers::GROUP;
use super::page::{Attempt, Page, PageLink};
use super::reading;
use super::responder::{NameResponder, Origin, Outgoing};
use crate::input::shared_ports;

/// RFC 6762, section 17.
const MAX_PACKET: usize = 9000;
/// How often to look for another responder on this host, such as avahi.
const CHECK_PORT_EVERY: Duration = Duration::from_secs(5);

fn bind(address: Ipv4Addr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.set_ttl_v4(255)?;
    socket.bind(&SocketAddrV4::new(address, GROUP.port()).into())?;
    Ok(socket)
}

/// The socket is bound to the group, so it takes no unicast away from avahi.
fn join_group(link: &PageLink) -> io::Result<UdpSocket> {
    let socket = bind(*GROUP.ip())?;
    // The socket is to hear this link alone. Some emulators lack the option, and have only one
    // link.
    drop(socket.set_multicast_all_v4(false));
    socket.join_multicast_v4_n(GROUP.ip(), &InterfaceIndexOrAddress::Index(link.index))?;
    socket.set_multicast_if_v4(&link.source)?;
    socket.set_multicast_ttl_v4(255)?;
    UdpSocket::from_std(socket.into())
}

struct LinkSocket {
    socket: UdpSocket,
    link: usize,
    /// The socket is bound to one of the link's addresses, for queries by unicast.
    is_direct: bool,
}

/// The first sockets are those of the group, in the order of the links. Only one program on a host
/// gets each unicast packet, so the others are opened only `with_direct`.
fn open(page: &Page, with_direct: bool) -> io::Result<Vec<LinkSocket>> {
    let mut sockets = Vec::new();
    for (n, link) in page.links.iter().enumerate() {
        sockets.push(LinkSocket { socket: join_group(link)?, link: n, is_direct: false });
    }
    for (n, link) in page.links.iter().enumerate().filter(|_| with_direct) {
        for &(own, _) in
            link.subnets.iter().filter(|(own, _)| link.addresses.contains(&(*own).into()))
        {
            // Multicast works without this socket.
            if let Ok(socket) = bind(own).and_then(|socket| UdpSocket::from_std(socket.into())) {
                sockets.push(LinkSocket { socket, link: n, is_direct: true });
            }
        }
    }
    Ok(sockets)
}

/// A responder, and the sockets on its links.
struct Station {
    responder: Mutex<NameResponder>,
    sockets: Vec<LinkSocket>,
}

struct Heard {
    /// The datagram is this much of the buffer.
    length: usize,
    from: SocketAddrV4,
    socket: usize,
}

impl Station {
    fn responder(&self) -> MutexGuard<'_, NameResponder> {
        self.responder.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// An answer to the sender of what was `heard` goes from the address that the sender asked.
    fn send(&self, packets: Vec<Outgoing>, heard: Option<&Heard>) {
        for Outgoing { link, to, message } in packets {
            let Ok(bytes) = message.build_bytes_vec_compressed() else { continue };
            let socket = heard.filter(|heard| heard.from == to).map_or(link, |heard| heard.socket);
            // A host that misses the packet asks again.
            drop(SockRef::from(&self.sockets[socket].socket).send_to(&bytes, &to.into()));
        }
    }

    fn poll_receive(&self, context: &mut Context, buffer: &mut [u8]) -> Poll<Option<Heard>> {
        // A busy link must not always be served first.
        let first = fastrand::usize(..self.sockets.len());
        for socket in (first..self.sockets.len()).chain(0..first) {
            let mut buffer = ReadBuf::new(buffer);
            match self.sockets[socket].socket.poll_recv_from(context, &mut buffer) {
                Poll::Ready(Ok(SocketAddr::V4(from))) => {
                    let length = buffer.filled().len();
                    return Poll::Ready(Some(Heard { length, from, socket }));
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
            let mut packets = Vec::new();
            if let Some(Heard { length, from, socket }) = heard
                && let Some(message) = reading::parse(&mut buffer[..length])
            {
                let LinkSocket { link, is_direct, .. } = self.sockets[socket];
                packets = responder.receive(&message, Origin { from, link, is_direct }, now);
            }
            packets.extend(responder.take_due(now));
            self.send(packets, heard.as_ref());
        }
    }
}

struct RunningAnnouncement {
    station: Arc<Station>,
    task: JoinHandle<()>,
}

impl RunningAnnouncement {
    fn start(page: &Page, attempt: Attempt, with_direct: bool) -> io::Result<Self> {
        let sockets = open(page, with_direct)?;
        let responder = NameResponder::new(page.clone(), attempt, Instant::now()).into();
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
    /// Another program on this host takes the unicast packets for port 5353.
    shares_port: bool,
    port_checked: Option<Instant>,
}

impl Announcer {
    /// Keeps this page announced, or none. What failed is tried again at the next call.
    pub fn follow(&mut self, page: Option<Page>) {
        let port_has_changed = page.is_some() && self.check_port();
        let mut attempt = Attempt::FIRST;
        if let (Some(station), Some(old)) = (self.station(), &self.page) {
            let mut responder = station.responder();
            match &page {
                Some(page) if page.announces_the_same_as(old) && !port_has_changed => {
                    return responder.set_own_addresses(page.own.clone());
                }
                // A name that had to be changed stays, so that links to it go on working.
                Some(page) if page.name == old.name => attempt = responder.attempt(),
                _ => {}
            }
            station.send(responder.goodbye(page.as_ref()), None);
        }
        let start = |page| RunningAnnouncement::start(page, attempt, !self.shares_port);
        self.announcement = page.as_ref().map(start);
        self.page = page;
    }

    /// Returns whether another responder has come to this host, or has left it.
    fn check_port(&mut self) -> bool {
        if self.port_checked.is_some_and(|checked| checked.elapsed() < CHECK_PORT_EVERY) {
            return false;
        }
        self.port_checked = Some(Instant::now());
        let everywhere = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, GROUP.port());
        let shared_port = self.shares_port;
        self.shares_port = shared_ports::another_program_has(everywhere);
        self.shares_port != shared_port
    }

    fn station(&self) -> Option<&Station> {
        let running = self.announcement.as_ref()?.as_ref().ok()?;
        (!running.task.is_finished()).then_some(&running.station)
    }

    fn label(&self) -> Option<String> {
        self.station()?.responder().label().map(str::to_owned)
    }

    /// The page's address by name, once the name has been claimed.
    pub fn url(&self) -> Option<String> {
        Some(format!("http://{}.local:{}/", self.label()?, self.page.as_ref()?.port))
    }

    /// What is amiss, and what to do.
    pub fn notice(&self) -> Option<String> {
        let wanted = &self.page.as_ref()?.label;
        if let Some(Err(error)) = &self.announcement {
            let remedy = remedy_for(error);
            return Some(format!("cannot announce {wanted}.local: {error}: {remedy}"));
        }
        if self.station()?.responder().is_hopeless(Instant::now()) {
            let remedy = "look for a device that answers to every name, or turn off node.mdns";
            return Some(format!("cannot announce {wanted}.local: every name is taken: {remedy}"));
        }
        let label = self.label().filter(|label| label != wanted)?;
        let remedy = "give it a name of its own";
        Some(format!("another host is {wanted}.local, so this one is {label}.local: {remedy}"))
    }
}

/// What to do when the sockets cannot be opened.
fn remedy_for(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::AddrInUse => "free UDP port 5353, or turn off the node's mDNS",
        _ => "open the page by its IP address, and turn off the node's mDNS",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_port_is_blamed_only_when_it_is_taken() {
        assert!(remedy_for(&io::ErrorKind::AddrInUse.into()).contains("5353"));
        assert!(!remedy_for(&io::ErrorKind::PermissionDenied.into()).contains("5353"));
    }
}
