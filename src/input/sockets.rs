//! The receiving UDP sockets.

use std::io::{self, IoSlice};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, UdpSocket};
use std::os::fd::AsRawFd;

use nix::libc::{MSG_DONTROUTE, in_addr, in_pktinfo};
use nix::sys::socket::{ControlMessage, MsgFlags, SockaddrIn, sendmsg, setsockopt, sockopt};
use socket2::{Domain, SockRef, Socket, Type};

use super::arrival::Via;
use super::description::Description;
use super::listen::Listen;
use super::protocol::Protocol;

/// What the kernel charges a socket's buffer for one DMX packet from a typical network driver.
pub const BYTES_PER_PACKET: usize = 2304;
const RECEIVE_BUFFER: usize = 4 << 20;

/// A bound socket, on its way to the frame thread.
#[derive(Debug)]
pub struct Bound {
    pub protocol: Protocol,
    pub socket: UdpSocket,
    /// The socket is there for broadcast and multicast, which a socket on one address does not get.
    pub groups_only: bool,
}

impl Bound {
    /// With `interface`, the socket hears that interface alone.
    pub fn new(
        protocol: Protocol,
        address: SocketAddr,
        interface: Option<&str>,
    ) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        // Console software on this host may have the same port, so the port is shared. Port 0 is
        // not, because the kernel could then pick a port that is in use.
        socket.set_reuse_address(address.port() != 0)?;
        socket.set_nonblocking(true)?;
        // The address may belong to an interface that is not up yet.
        if address.is_ipv4() {
            socket.set_freebind_v4(true)?;
            setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?;
        } else {
            socket.set_freebind_v6(true)?;
            socket.set_only_v6(true)?;
            setsockopt(&socket, sockopt::Ipv6RecvPacketInfo, &true)?;
        }
        if setsockopt(&socket, sockopt::RcvBufForce, &RECEIVE_BUFFER).is_err() {
            socket.set_recv_buffer_size(RECEIVE_BUFFER)?;
        }
        // Not every kernel or emulator counts drops or tells times, and receiving needs neither.
        let _ = setsockopt(&socket, sockopt::ReceiveTimestampns, &true);
        let _ = setsockopt(&socket, sockopt::RxqOvfl, &1);
        if let Some(interface) = interface {
            socket.bind_device(Some(interface.as_bytes()))?;
        }
        socket.bind(&address.into())?;
        Ok(Self { protocol, socket: socket.into(), groups_only: interface.is_some() })
    }

    /// How many DMX packets the socket's buffer holds.
    pub fn capacity(&self) -> usize {
        SockRef::from(&self.socket).recv_buffer_size().unwrap_or(0) / BYTES_PER_PACKET
    }
}

/// Binds the listen addresses. A wildcard's IPv6 counterpart is left out on a host without IPv6.
pub fn bind(listen: &Listen) -> Result<Vec<Bound>, String> {
    let open = |protocol: Protocol, address| {
        Bound::new(protocol, address, None).map_err(|error| {
            let Description { title, key, .. } = protocol.description();
            format!(
                "cannot receive {title} on {address}: {error}: stop the program that holds the \
                 port, or change listen under [{key}]"
            )
        })
    };
    let mut sockets = Vec::new();
    for (protocol, address) in listen.addresses() {
        if !address.ip().is_unspecified() {
            sockets.push(open(protocol, address)?);
            continue;
        }
        let v4 = open(protocol, (Ipv4Addr::UNSPECIFIED, address.port()).into())?;
        let port = v4.socket.local_addr().map_or(address.port(), |bound| bound.port());
        sockets.push(v4);
        if listen.0[protocol].ipv6 {
            sockets.extend(open(protocol, (Ipv6Addr::UNSPECIFIED, port).into()).ok());
        }
    }
    Ok(sockets)
}

/// Sends out of a given interface. A console on that wire is reached in any subnet, and not by way
/// of the default gateway.
pub fn send_via(socket: &UdpSocket, bytes: &[u8], to: SocketAddrV4, via: Via) -> io::Result<()> {
    let address = |ip: Ipv4Addr| in_addr { s_addr: u32::from(ip).to_be() };
    let info = in_pktinfo {
        ipi_ifindex: via.interface as _,
        ipi_spec_dst: address(via.local),
        ipi_addr: address(Ipv4Addr::UNSPECIFIED),
    };
    let (control, to) = ([ControlMessage::Ipv4PacketInfo(&info)], SockaddrIn::from(to));
    let flags = MsgFlags::from_bits_retain(if via.on_link { MSG_DONTROUTE } else { 0 });
    sendmsg(socket.as_raw_fd(), &[IoSlice::new(bytes)], &control, flags, Some(&to))?;
    Ok(())
}
