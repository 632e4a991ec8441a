//! Carries RDM between consoles and the responders. Reading and setting have a queue each, so that
//! no reading waits for a disk.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, UdpSocket};
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::time::{sleep, sleep_until};

use super::return_path::ReturnPath;
use super::{ArtNetNode, REPLIES_AT_ONCE};
use crate::config::Config;
use crate::console::rdm::message::{Answer, Class, Nack, Request, Uid};
use crate::console::rdm::packet::{self, RdmPacket, RdmPort};
use crate::console::rdm::{self, Effect, Responders, RowEdit};
use crate::control::store::{Author, Conditions, Refused};
use crate::engine::patterns::Pattern;
use crate::input::artnet::{self, MAX_PAGES};
use crate::input::dropped_senders::DroppedPacket;
use crate::input::{Dropped, Protocol};
use crate::model::rate_limiter::RateLimiter;

/// How many requests may wait in each queue.
const MAX_WAITING: usize = 32;
/// This many of the consoles that last asked for tables of devices are told when a table changes.
const MAX_LISTENERS: usize = 8;
/// After a burst, saves are this far apart. That spares the disk, and a console that addresses one
/// fixture after another still gets each answer in time.
const SAVE_EVERY: Duration = Duration::from_millis(500);
const SAVES_IN_A_BURST: u32 = 16;

pub struct Queues {
    reading: mpsc::Sender<(RdmPacket, ReturnPath)>,
    setting: mpsc::Sender<(RdmPacket, ReturnPath)>,
}

impl Queues {
    pub fn enqueue(&self, datagram: &[u8], console: ReturnPath) -> Result<(), Dropped> {
        let packet = RdmPacket::parse(datagram)?;
        let queue = match &packet {
            RdmPacket::Rdm { request, .. } if request.class == Class::Set => &self.setting,
            _ => &self.reading,
        };
        queue.try_send((packet, console)).map_err(|_| Dropped::Busy)
    }
}

/// Returns the queues, and a future that serves them until they are dropped.
pub fn start<'a>(
    node: &'a ArtNetNode,
    socket: &'a UdpSocket,
) -> (Queues, impl Future<Output = ()> + 'a) {
    let (reading, to_read) = mpsc::channel(MAX_WAITING);
    let (setting, to_set) = mpsc::channel(MAX_WAITING);
    let service = move || RdmService {
        node,
        socket,
        responders: Responders::new(node.uid_base),
        listeners: Vec::new(),
        sent: 0,
        save_limiter: RateLimiter::new(SAVE_EVERY, SAVES_IN_A_BURST, Instant::now()),
    };
    let work = async move {
        tokio::join!(service().run(to_read), service().run(to_set));
    };
    (Queues { reading, setting }, work)
}

/// A console, and the tables of devices that it was last sent, by Port-Address.
struct Listener {
    console: ReturnPath,
    tables: BTreeMap<u16, Vec<Uid>>,
}

struct RdmService<'a> {
    node: &'a ArtNetNode,
    socket: &'a UdpSocket,
    responders: Responders,
    /// The console that asked longest ago is first.
    listeners: Vec<Listener>,
    /// How many ArtTodData packets have been sent.
    sent: u32,
    save_limiter: RateLimiter,
}

/// The ports by their Port-Addresses, as ArtPollReply numbers them. With RDM off, there are none.
fn ports(config: &Config) -> BTreeMap<u16, RdmPort> {
    let mut ports = BTreeMap::new();
    if !config.artnet.rdm {
        return ports;
    }
    let addresses: Vec<_> =
        config.universes.iter().filter_map(|each| rdm::port_address(each)).collect();
    let pages = artnet::paginate(&addresses, |&address| address, config.artnet.ports_per_reply);
    for (page, bind_index) in pages.into_iter().zip(1..=MAX_PAGES as u8) {
        for (address, number) in page.into_iter().zip(1..) {
            ports.insert(address, RdmPort { address, bind_index, number });
        }
    }
    ports
}

impl RdmService<'_> {
    async fn run(mut self, mut queue: mpsc::Receiver<(RdmPacket, ReturnPath)>) {
        let mut changes = self.node.frames.changes();
        loop {
            tokio::select! {
                Ok(()) = changes.changed() => self.tell_of_changes().await,
                asked = queue.recv() => match asked {
                    Some((RdmPacket::Tables(addresses), console)) => {
                        self.send_tables(&addresses, console).await;
                    }
                    Some((RdmPacket::Rdm { port_address, request }, console)) => {
                        if let Some(answer) = self.carry_out(port_address, &request, console.address).await
                            && !request.to.is_broadcast()
                        {
                            let message = request.respond(&answer);
                            console.send(self.socket, &packet::carrying(port_address, &message));
                        }
                    }
                    None => return,
                },
            }
        }
    }

    async fn send_table(&mut self, port: RdmPort, uids: &[Uid], console: ReturnPath) {
        for packet in packet::table(port, uids) {
            console.send(self.socket, &packet);
            self.sent = self.sent.wrapping_add(1);
            if self.sent.is_multiple_of(REPLIES_AT_ONCE) {
                sleep(Duration::from_millis(1)).await;
            }
        }
    }

    async fn send_tables(&mut self, addresses: &[u16], console: ReturnPath) {
        let config = self.node.frames.running().config.clone();
        let ports = ports(&config);
        let known = self.listeners.iter().position(|l| l.console.address == console.address);
        let mut tables = known.map(|n| self.listeners.remove(n).tables).unwrap_or_default();
        for &port in addresses.iter().filter_map(|address| ports.get(address)) {
            let uids = self.responders.table(&config, port.address);
            self.send_table(port, &uids, console).await;
            tables.insert(port.address, uids);
        }
        if !tables.is_empty() {
            self.listeners.push(Listener { console, tables });
        }
        if self.listeners.len() > MAX_LISTENERS {
            self.listeners.remove(0);
        }
    }

    async fn tell_of_changes(&mut self) {
        if self.listeners.is_empty() {
            return;
        }
        let config = self.node.frames.running().config.clone();
        let ports = ports(&config);
        let mut listeners = std::mem::take(&mut self.listeners);
        for Listener { console, tables } in &mut listeners {
            tables.retain(|address, _| ports.contains_key(address));
            for (address, known) in tables {
                let uids = self.responders.table(&config, *address);
                if uids != *known {
                    self.send_table(ports[address], &uids, *console).await;
                    *known = uids;
                }
            }
        }
        self.listeners = listeners;
    }

    async fn carry_out(
        &mut self,
        port_address: u16,
        request: &Request,
        from: Ipv4Addr,
    ) -> Option<Answer> {
        let config = self.node.frames.running().config.clone();
        if !config.artnet.rdm {
            let dropped =
                DroppedPacket::unread(Dropped::Unsupported, Protocol::ArtNet, from.into());
            self.node.frames.count_dropped(dropped);
            return None;
        }
        let overrides = &self.node.overrides;
        // A fixture that the page is identifying counts too.
        let blinking = overrides.fixtures(|test| test.pattern == Pattern::Identify);
        let now = Instant::now();
        let done = match self.responders.handle(&config, port_address, request, &blinking, now)? {
            Effect::Answer(answer) => return Some(answer),
            Effect::Identify { fixtures, on: true } => {
                overrides.start_identifying(fixtures).await.or(Err(Nack::HardwareFault))
            }
            Effect::Identify { fixtures, on: false } => {
                overrides.stop_identifying(&fixtures);
                Ok(())
            }
            Effect::Save(edits) => self.save(edits, from).await,
        };
        Some(done.map_or_else(Answer::Nack, |()| Answer::Ack(Vec::new())))
    }

    async fn save(&mut self, edits: Vec<RowEdit>, from: Ipv4Addr) -> Result<(), Nack> {
        let turn = self.save_limiter.book(Instant::now());
        if turn > Instant::now() {
            sleep_until(turn.into()).await;
        }
        let edit = move |setup: &mut _| rdm::apply(&edits, setup);
        let changed =
            self.node.store.change_setup(Conditions::by(Author::Console(from.into())), edit).await;
        self.node.note_outcome("RDM change", changed.as_ref().err());
        changed.map(drop).map_err(nack_for)
    }
}

fn nack_for(refused: Refused) -> Nack {
    match refused {
        Refused::Invalid(_) => Nack::DataOutOfRange,
        Refused::NotSaved(_) | Refused::NoThread(_) | Refused::Stalled(_) => Nack::HardwareFault,
        // Someone must first mend or reload the file on the host.
        _ => Nack::WriteProtect,
    }
}
