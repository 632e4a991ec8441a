//! Takes datagrams from a socket in batches, each with when and where the kernel got it.

use std::io::IoSliceMut;
use std::net::{Ipv4Addr, Ipv6Addr, UdpSocket};
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant, SystemTime};

use nix::libc::in6_pktinfo;
use nix::sys::socket::{
    CmsgIterator, ControlMessageOwned, MsgFlags, MultiHeaders, SockaddrStorage, recvmmsg,
};
use nix::sys::time::TimeSpec;

use super::arrival::{Arrival, Via};
use super::protocol::Protocol;
use super::sockets::Bound;
use crate::host::interfaces::ip_of;

const BATCH: usize = 16;
/// Larger than any packet of any protocol.
const DATAGRAM_BYTES: usize = 2048;
/// The kernel's times are the wall clock's, which can be set. A longer wait than this means that
/// the clock was set.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

struct Datagram {
    buffer: usize,
    len: usize,
    arrival: Arrival,
}

/// The datagrams of one system call.
pub struct DatagramBatch {
    buffers: Box<[[u8; DATAGRAM_BYTES]; BATCH]>,
    datagrams: Vec<Datagram>,
}

impl Default for DatagramBatch {
    fn default() -> Self {
        let buffers = Box::new([[0; DATAGRAM_BYTES]; BATCH]);
        Self { buffers, datagrams: Vec::with_capacity(BATCH) }
    }
}

impl DatagramBatch {
    pub fn datagrams(&mut self) -> impl Iterator<Item = (&mut [u8], &Arrival)> {
        let mut buffers = self.buffers.iter_mut().enumerate();
        self.datagrams.iter().filter_map(move |datagram| {
            let (_, buffer) = buffers.find(|(n, _)| *n == datagram.buffer)?;
            Some((&mut buffer[..datagram.len], &datagram.arrival))
        })
    }
}

/// What came of filling a batch.
pub struct Received {
    pub now: Instant,
    /// How many datagrams the kernel has dropped for lack of room, since its last report.
    pub lost: u32,
    pub may_have_more: bool,
}

pub struct Receiver {
    pub protocol: Protocol,
    pub groups_only: bool,
    socket: UdpSocket,
    headers: MultiHeaders<SockaddrStorage>,
    /// The kernel's count of dropped datagrams.
    dropped: u32,
}

fn headers() -> MultiHeaders<SockaddrStorage> {
    MultiHeaders::preallocate(BATCH, Some(nix::cmsg_space!(TimeSpec, u32, in6_pktinfo)))
}

/// What the kernel says of one datagram.
#[derive(Default)]
struct Notes {
    time: Option<SystemTime>,
    interface: Option<u32>,
    via: Option<Via>,
    is_unicast: bool,
    dropped: Option<u32>,
}

fn read_notes(messages: CmsgIterator) -> Notes {
    let mut notes = Notes::default();
    for message in messages {
        match message {
            ControlMessageOwned::ScmTimestampns(time) => {
                notes.time = SystemTime::UNIX_EPOCH.checked_add(time.into());
            }
            ControlMessageOwned::Ipv4PacketInfo(info) => {
                notes.is_unicast = info.ipi_addr == info.ipi_spec_dst;
                notes.interface = Some(info.ipi_ifindex as u32);
                notes.via = Some(Via {
                    interface: info.ipi_ifindex as u32,
                    local: Ipv4Addr::from(u32::from_be(info.ipi_spec_dst.s_addr)),
                    on_link: info.ipi_addr.s_addr == u32::MAX,
                });
            }
            ControlMessageOwned::Ipv6PacketInfo(info) => {
                notes.interface = Some(info.ipi6_ifindex);
                notes.is_unicast = !Ipv6Addr::from(info.ipi6_addr.s6_addr).is_multicast();
            }
            ControlMessageOwned::RxqOvfl(total) => notes.dropped = Some(total),
            _ => {}
        }
    }
    notes
}

impl Receiver {
    pub fn new(Bound { protocol, socket, groups_only }: Bound) -> Self {
        Self { protocol, groups_only, socket, headers: headers(), dropped: 0 }
    }

    /// Fills the batch with what has come, without waiting.
    pub fn receive(&mut self, batch: &mut DatagramBatch) -> Received {
        batch.datagrams.clear();
        let mut slices = batch.buffers.each_mut().map(|buffer| [IoSliceMut::new(buffer)]);
        let socket = self.socket.as_raw_fd();
        let messages = recvmmsg(socket, &mut self.headers, &mut slices, MsgFlags::empty(), None);
        let now = Instant::now();
        let wall_clock = SystemTime::now();
        let dropped_before = self.dropped;
        let mut count = 0;
        let mut notes_were_cut = false;
        // An error is about one earlier packet, and the socket still works.
        for message in messages.into_iter().flatten() {
            let buffer = count;
            count += 1;
            let notes = message.cmsgs().map(read_notes);
            notes_were_cut |= notes.is_err();
            let notes = notes.unwrap_or_default();
            self.dropped = notes.dropped.unwrap_or(self.dropped);
            let Some(from) = message.address.as_ref().and_then(ip_of) else { continue };
            if self.groups_only && notes.is_unicast {
                continue;
            }
            let waited = notes.time.and_then(|time| wall_clock.duration_since(time).ok());
            let waited = waited.filter(|&waited| waited < LONGEST_WAIT).unwrap_or_default();
            let at = now.checked_sub(waited).unwrap_or(now);
            let port = message.address.as_ref().and_then(SockaddrStorage::as_sockaddr_in);
            let port = port.map_or(0, |address| address.port());
            let arrival = Arrival { from, port, interface: notes.interface, via: notes.via, at };
            batch.datagrams.push(Datagram { buffer, len: message.bytes, arrival });
        }
        // After a call, each header keeps only the room that its control messages took. From the
        // first drop on, the kernel adds its count of drops, which then does not fit. So the
        // headers are made anew once, and the next datagram gives the count.
        if notes_were_cut {
            self.headers = headers();
            self.dropped = self.dropped.max(1);
        }
        let lost = self.dropped.wrapping_sub(dropped_before);
        Received { now, lost, may_have_more: count == BATCH }
    }
}
