//! Carries RDM between consoles and the responders. Requests are taken in the order in which they
//! came, while what they have changed is saved alongside.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, UdpSocket};
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::{sleep, sleep_until, timeout_at};

use super::copies::RecentPackets;
use super::return_path::ReturnPath;
use super::{ArtNetNode, REPLIES_AT_ONCE};
use crate::config::Config;
use crate::console::answers::MAX_RDM_REQUESTS;
use crate::console::rdm::edit::{self, Edits};
use crate::console::rdm::message::{Answer, Nack, Request, Uid};
use crate::console::rdm::packet::{self, RdmPacket, RdmPort};
use crate::console::rdm::{self, Effect, Responders};
use crate::control::store::{Author, Changed, Conditions, Refused};
use crate::engine::patterns::Pattern;
use crate::input::Dropped;
use crate::input::arrival::Via;
use crate::input::artnet::{self, MAX_PAGES};
use crate::model::rate_limiter::RateLimiter;

/// This many of the consoles that last asked for tables of devices are told when a table changes.
const MAX_LISTENERS: usize = 8;
/// After a burst, saves are this far apart, to spare the disk. Each takes all that has been set
/// since the last.
const SAVE_EVERY: Duration = Duration::from_millis(500);
const SAVES_IN_A_BURST: u32 = 16;
/// A SET that is not saved this long after it came is answered with ACK_TIMER. No request waits
/// longer for the disk, and OLA gives up after 2 s.
const LONGEST_WAIT_FOR_A_SAVE: Duration = Duration::from_millis(500);

/// A packet that waits for its turn.
struct Waiting {
    packet: RdmPacket,
    console: ReturnPath,
    since: Instant,
}

pub struct Queue<'a> {
    socket: &'a UdpSocket,
    recent: RecentPackets,
    waiting: mpsc::Sender<Waiting>,
}

impl Queue<'_> {
    pub fn enqueue(&mut self, datagram: &[u8], from: Ipv4Addr, via: Via) -> Result<(), Dropped> {
        let packet = RdmPacket::parse(datagram)?;
        let room = self.waiting.try_reserve().map_err(|_| Dropped::Busy)?;
        let now = Instant::now();
        if self.recent.is_copy(&packet, from, via.interface, now) {
            return Err(Dropped::Duplicate);
        }
        room.send(Waiting { packet, console: ReturnPath::new(from, via, self.socket), since: now });
        Ok(())
    }
}

/// Returns the queue, and a future that serves it until it is dropped.
pub fn start<'a>(
    node: &'a ArtNetNode,
    socket: &'a UdpSocket,
) -> (Queue<'a>, impl Future<Output = ()> + 'a) {
    let (waiting, to_serve) = mpsc::channel(MAX_RDM_REQUESTS);
    let service = RdmService {
        node,
        socket,
        responders: Responders::new(node.uid_base),
        listeners: Vec::new(),
        sent: 0,
        save_limiter: RateLimiter::new(SAVE_EVERY, SAVES_IN_A_BURST, Instant::now()),
        save: Save::Idle,
    };
    (Queue { socket, recent: RecentPackets::default(), waiting }, service.run(to_serve))
}

/// How far the oldest unsaved edits have come.
enum Save {
    Idle,
    /// They have a turn at this time.
    Booked(Instant),
    UnderWay(JoinHandle<Result<Changed, Refused>>),
}

/// What ends the present state of a [`Save`].
enum SaveEvent {
    TurnHasCome,
    Ended(Result<(), Refused>),
}

impl Save {
    async fn next_event(&mut self) -> SaveEvent {
        match self {
            Self::Idle => {}
            Self::Booked(turn) => {
                sleep_until((*turn).into()).await;
                return SaveEvent::TurnHasCome;
            }
            Self::UnderWay(task) => {
                // A task fails only while the process is ending.
                if let Ok(changed) = task.await {
                    return SaveEvent::Ended(changed.map(drop));
                }
                *self = Self::Idle;
            }
        }
        std::future::pending().await
    }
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
    /// How many packets have been sent.
    sent: u32,
    save_limiter: RateLimiter,
    save: Save,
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
    async fn run(mut self, mut queue: mpsc::Receiver<Waiting>) {
        let mut changes = self.node.frames.changes();
        loop {
            tokio::select! {
                Ok(()) = changes.changed() => self.tell_of_changes().await,
                event = self.save.next_event() => self.follow_save(event),
                waiting = queue.recv() => match waiting {
                    Some(waiting) => self.serve(waiting).await,
                    None => return,
                },
            }
        }
    }

    async fn serve(&mut self, Waiting { packet, console, since }: Waiting) {
        let (port_address, request) = match packet {
            RdmPacket::Tables(addresses) => return self.send_tables(&addresses, console).await,
            RdmPacket::Rdm { port_address, request } => (port_address, request),
        };
        let answer = self.carry_out(port_address, &request, console.address, since).await;
        if let Some(answer) = answer.filter(|_| !request.to.is_broadcast()) {
            let message = request.respond(&answer, self.responders.queued.count(&request));
            self.send(&packet::carrying(port_address, &message), console).await;
        }
    }

    async fn send(&mut self, packet: &[u8], console: ReturnPath) {
        console.send(self.socket, packet);
        self.sent = self.sent.wrapping_add(1);
        if self.sent.is_multiple_of(REPLIES_AT_ONCE) {
            sleep(Duration::from_millis(1)).await;
        }
    }

    async fn send_table(&mut self, port: RdmPort, uids: &[Uid], console: ReturnPath) {
        for packet in packet::table(port, uids) {
            self.send(&packet, console).await;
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
        since: Instant,
    ) -> Option<Answer> {
        let config = self.node.frames.running().config.clone();
        if !config.artnet.rdm {
            self.node.count_dropped(Dropped::Unsupported, from);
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
            Effect::Save(edits) => return self.accept_edits(request, edits, from, since).await,
        };
        Some(done.into())
    }

    /// Queues the edits of a SET to be saved. If their save can begin at once, the SET waits a
    /// while for its outcome.
    async fn accept_edits(
        &mut self,
        set: &Request,
        edits: Edits,
        from: Ipv4Addr,
        since: Instant,
    ) -> Option<Answer> {
        let batch = self.responders.unsaved.add(from, edits);
        self.book_save();
        if set.to.is_broadcast() {
            return None;
        }
        self.responders.queued.owe(set, batch);
        let deadline = since + LONGEST_WAIT_FOR_A_SAVE;
        if self.responders.unsaved.is_saving(batch)
            && let Ok(event) = timeout_at(deadline.into(), self.save.next_event()).await
        {
            self.follow_save(event);
        }
        Some(self.responders.queued.answer_to_set(set))
    }

    fn follow_save(&mut self, event: SaveEvent) {
        match event {
            SaveEvent::TurnHasCome => self.begin_save(),
            SaveEvent::Ended(outcome) => {
                self.save = Save::Idle;
                self.node.note_outcome("RDM change", outcome.as_ref().err());
                self.responders.end_save(outcome.map_err(nack_for));
                self.book_save();
            }
        }
    }

    /// Gives the oldest unsaved edits a turn, unless they have one.
    fn book_save(&mut self) {
        if !matches!(self.save, Save::Idle) || !self.responders.unsaved.is_ready() {
            return;
        }
        let now = Instant::now();
        match self.save_limiter.book(now) {
            turn if turn > now => self.save = Save::Booked(turn),
            _ => self.begin_save(),
        }
    }

    fn begin_save(&mut self) {
        self.save = Save::Idle;
        let Some(batch) = self.responders.unsaved.begin_save() else { return };
        let store = self.node.store.clone();
        let conditions = Conditions::by(Author::Console(batch.console.into()));
        let edit = move |setup: &mut _| edit::apply(&batch.edits, setup);
        let change = async move { store.change_setup(conditions, edit).await };
        self.save = Save::UnderWay(tokio::spawn(change));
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
