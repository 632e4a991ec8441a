//! Membership of multicast groups.

use std::collections::BTreeMap;
use std::io;

use nix::errno::Errno;
use socket2::{Domain, InterfaceIndexOrAddress, Socket, Type};

use super::description::Multicast;

/// The groups joined on one interface, over one IP version. A socket holds only 20 or so, so they
/// are spread over sockets that never receive: the kernel hands a joined group's packets to every
/// wildcard socket on the port.
pub struct Membership {
    groups: &'static Multicast,
    interface: u32,
    v6: bool,
    holders: Vec<Socket>,
    /// The holder of each universe's group.
    joined: BTreeMap<u16, usize>,
}

impl Membership {
    pub fn new(groups: &'static Multicast, interface: u32, v6: bool) -> Self {
        Self { groups, interface, v6, holders: Vec::new(), joined: BTreeMap::new() }
    }

    /// Joins and leaves groups so as to be in just the `wanted` ones. A group's flag says that it
    /// is silent. With `rejoin`, the silent groups are joined anew, in case a switch has forgotten
    /// them.
    pub fn update(&mut self, wanted: &BTreeMap<u16, bool>, rejoin: bool) -> io::Result<()> {
        for (universe, holder) in std::mem::take(&mut self.joined) {
            let stays = match wanted.get(&universe) {
                Some(true) if rejoin => self.leave(holder, universe).is_err(),
                Some(_) => true,
                None => {
                    // Leaving fails only where the interface is gone, and the group with it.
                    drop(self.leave(holder, universe));
                    false
                }
            };
            if stays {
                self.joined.insert(universe, holder);
            }
        }
        let mut holder = 0;
        for &universe in wanted.keys() {
            if !self.joined.contains_key(&universe) {
                holder = self.join_from(holder, universe)?;
                self.joined.insert(universe, holder);
            }
        }
        Ok(())
    }

    /// Joins on the first holder from `first` that has room, or on a new one, and returns that
    /// holder's index.
    fn join_from(&mut self, first: usize, universe: u16) -> io::Result<usize> {
        for holder in first..self.holders.len() {
            let Err(error) = self.join(&self.holders[holder], universe) else { return Ok(holder) };
            let errno = error.raw_os_error().map(Errno::from_raw);
            if !matches!(errno, Some(Errno::ENOBUFS | Errno::ENOMEM)) {
                return Err(error);
            }
        }
        let domain = if self.v6 { Domain::IPV6 } else { Domain::IPV4 };
        let socket = Socket::new(domain, Type::DGRAM, None)?;
        self.join(&socket, universe)?;
        self.holders.push(socket);
        Ok(self.holders.len() - 1)
    }

    fn join(&self, socket: &Socket, universe: u16) -> io::Result<()> {
        if self.v6 {
            return socket.join_multicast_v6(&(self.groups.v6)(universe), self.interface);
        }
        let interface = InterfaceIndexOrAddress::Index(self.interface);
        socket.join_multicast_v4_n(&(self.groups.v4)(universe), &interface)
    }

    fn leave(&self, holder: usize, universe: u16) -> io::Result<()> {
        let socket = &self.holders[holder];
        if self.v6 {
            return socket.leave_multicast_v6(&(self.groups.v6)(universe), self.interface);
        }
        let interface = InterfaceIndexOrAddress::Index(self.interface);
        socket.leave_multicast_v4_n(&(self.groups.v4)(universe), &interface)
    }
}
