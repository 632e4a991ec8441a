//! The gateway as an Art-Net node: answers ArtPoll, and carries out ArtAddress and RDM, off the frame
//! path.

mod copies;
mod pollers;
mod rdm;
mod reply;
mod return_path;
#[cfg(test)]
mod tests;

use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout_at};

use self::pollers::{LONGEST_DELAY, Pollers, Recipient};
use self::reply::{NodeDescription, OutputPort};
use self::return_path::ReturnPath;
use crate::config::setup::Setup;
use crate::console::answers::MAX_REQUESTS;
use crate::control::overrides::Overrides;
use crate::control::scene;
use crate::control::store::{Author, Conditions, Refused, Store};
use crate::engine::frame_thread::Asked;
use crate::engine::frames::Frames;
use crate::engine::patterns::Owner;
use crate::engine::patterns::request::TestRequest;
use crate::engine::running::PlacedFault;
use crate::engine::startup::Startup;
use crate::host::interfaces;
use crate::input::arrival::Via;
use crate::input::artnet::{self, Address, AddressCommand, Indicators, Packet, Request};
use crate::input::dropped_senders::DroppedPacket;
use crate::input::{Dropped, Protocol};
use crate::merge::status::{Signal, SourceStatus, UniverseStatus};
use crate::merge::{MergeMode, OnLoss};
use crate::model::setting::Value;

/// How often to check for changes that a console has subscribed to.
const WATCH_EVERY: Duration = Duration::from_millis(500);
/// Replies go out in groups of this many, a millisecond apart, so that a console's buffer keeps up.
const REPLIES_AT_ONCE: u32 = 8;
/// A stream of ArtAddress packets cannot wear out the disk faster than this.
const AFTER_SAVING: Duration = Duration::from_millis(100);

/// What consoles have done to the node.
#[derive(Debug, Default, Clone)]
pub struct NodeState {
    pub indicators: Indicators,
    /// Why a console's last change was not saved.
    pub programming_error: Option<String>,
}

pub struct ArtNetNode {
    startup: Arc<Startup>,
    frames: Arc<Frames>,
    store: Arc<Store>,
    overrides: Arc<Overrides>,
    state: watch::Sender<NodeState>,
    /// The number that the fixtures' RDM UIDs count from.
    uid_base: u32,
}

impl ArtNetNode {
    pub fn new(
        startup: Arc<Startup>,
        frames: Arc<Frames>,
        store: Arc<Store>,
        overrides: Arc<Overrides>,
        uid_base: u32,
    ) -> Self {
        let mut state = NodeState::default();
        // The rig may still be blinking from before a restart.
        if overrides.is_running_for(Owner::Locate) {
            state.indicators = Indicators::Locate;
        }
        Self { startup, frames, store, overrides, state: watch::Sender::new(state), uid_base }
    }

    pub fn state(&self) -> NodeState {
        self.state.borrow().clone()
    }

    pub async fn serve(self: Arc<Self>, socket: UdpSocket, asked: mpsc::Receiver<Asked>) {
        // Only a console on this host needs broadcasts, and the call cannot fail on a UDP socket.
        drop(socket.set_broadcast(true));
        let (rdm, rdm_work) = rdm::start(&self, &socket);
        let pollers = Pollers::default();
        let service = PollService { node: &self, socket: &socket, pollers, told: None, sent: 0 };
        let (others, to_answer) = mpsc::channel(MAX_REQUESTS);
        tokio::join!(self.sort(asked, rdm, others), answer(service, to_answer), rdm_work);
    }

    /// Parts RDM from the other requests, so that neither kind waits for the other.
    async fn sort(
        &self,
        mut asked: mpsc::Receiver<Asked>,
        mut rdm: rdm::Queue<'_>,
        others: mpsc::Sender<Asked>,
    ) {
        while let Some(request) = asked.recv().await {
            let arrival = request.arrival;
            let (IpAddr::V4(from), Some(via)) = (arrival.from, arrival.via) else { continue };
            let queued = if matches!(artnet::parse(&request.datagram), Ok(Packet::Rdm)) {
                // Controllers drop an answer from any address but the one that they asked.
                let via = Via { local: self.own_address().unwrap_or(via.local), ..via };
                rdm.enqueue(&request.datagram, from, via)
            } else {
                others.try_send(request).map_err(|_| Dropped::Busy)
            };
            if let Err(reason) = queued {
                self.count_dropped(reason, from);
            }
        }
    }

    fn count_dropped(&self, reason: Dropped, from: Ipv4Addr) {
        self.frames.count_dropped(DroppedPacket::unread(reason, Protocol::ArtNet, from.into()));
    }

    /// Shows a refused change as a notice until another change is accepted. Refusals in a row are
    /// logged once.
    fn note_outcome(&self, what: &str, refused: Option<&Refused>) {
        let refusal = refused.map(|why| format!("a console's {what} was refused: {why}"));
        if let (Some(refusal), None) = (&refusal, &self.state.borrow().programming_error) {
            tracing::warn!("{refusal}");
        }
        self.state.send_modify(|state| state.programming_error = refusal);
    }

    /// The address that Art-Net is received on, unless that is 0.0.0.0.
    fn own_address(&self) -> Option<Ipv4Addr> {
        match self.startup.listen.address(Protocol::ArtNet) {
            Some(SocketAddr::V4(address)) if !address.ip().is_unspecified() => Some(*address.ip()),
            _ => None,
        }
    }
}

struct PollService<'a> {
    node: &'a ArtNetNode,
    socket: &'a UdpSocket,
    pollers: Pollers,
    /// The description that the subscribers were last sent.
    told: Option<NodeDescription>,
    sent: u32,
}

async fn answer(mut service: PollService<'_>, mut asked: mpsc::Receiver<Asked>) {
    let mut watch_at = Instant::now();
    loop {
        let watch = service.pollers.subscribers(Instant::now()).next().map(|_| watch_at);
        let request = match service.pollers.next_due().into_iter().chain(watch).min() {
            Some(at) => timeout_at(at.into(), asked.recv()).await.ok(),
            None => Some(asked.recv().await),
        };
        match request {
            Some(Some(request)) => service.handle(request).await,
            Some(None) => return,
            None => {}
        }
        let now = Instant::now();
        let due = service.pollers.take_due(now);
        if !due.is_empty() || watch.is_some_and(|at| at <= now) {
            service.tell(&due, now).await;
            watch_at = now + WATCH_EVERY;
        }
    }
}

/// Describes a universe as an Art-Net port. `None` if it has no Port-Address.
fn port(universe: UniverseStatus) -> Option<OutputPort> {
    let count = |is: fn(&SourceStatus) -> bool| universe.sources.iter().filter(|s| is(s)).count();
    Some(OutputPort {
        id: universe.id,
        address: universe.numbers.get(Protocol::ArtNet)?.try_into().ok()?,
        has_data: universe.state == Signal::Live,
        merging: count(|s| s.winning) > 1 || count(|s| s.protocol == Protocol::ArtNet) > 1,
        ltp: universe.merge == MergeMode::Ltp,
        failsafe: universe.on_loss as u8,
        label: universe.label,
    })
}

/// Where the output faults are, in few words.
fn fault_report(faults: &[PlacedFault]) -> Option<String> {
    let (PlacedFault { place, .. }, others) = faults.split_first()?;
    let first = match place.chip() {
        Some(chip) => format!("chip {chip}"),
        None => format!("bus {}", place.bus()?),
    };
    Some(match others.len() {
        0 => format!("Output fault: {first}"),
        others => format!("{} output faults, first {first}", others + 1),
    })
}

/// The keys of each universe that an ArtAddress changes. Consoles send back the fields that they
/// were given, and such a field is no change, even where a name was cut to fit.
fn changes(address: &Address, node: &NodeDescription) -> Vec<(u32, &'static str, Value)> {
    let (page, mut changes) = (address.page(), Vec::new());
    for (n, port) in node.pages.get(page).into_iter().flatten().enumerate() {
        let mut set = |key, value| changes.push((port.id, key, value));
        let moved = address.readdress(n, port.address);
        if moved != port.address {
            set("artnet", Value::Integer(moved.into()));
        }
        if let Some(name) =
            address.port_name().filter(|name| n == 0 && name != node.port_name(page))
        {
            set("label", Value::Text(name));
        }
        match address.command() {
            Some(AddressCommand::Failsafe(mode)) if mode != port.failsafe => {
                set("on_loss", OnLoss::NAMES[usize::from(mode)].into());
            }
            Some(AddressCommand::Merge { port: chosen, ltp }) if chosen == n && ltp != port.ltp => {
                let mode = if ltp { MergeMode::Ltp } else { MergeMode::Htp };
                set("merge", mode.name().into());
            }
            _ => {}
        }
    }
    changes
}

impl PollService<'_> {
    async fn handle(&mut self, Asked { datagram, arrival }: Asked) {
        let (IpAddr::V4(from), Some(via)) = (arrival.from, arrival.via) else { return };
        let noted = match artnet::parse(&datagram) {
            Ok(Packet::Request(Request::Poll(poll))) => {
                let delay = LONGEST_DELAY.mul_f32(fastrand::f32());
                self.pollers.poll(from, via, poll, delay, Instant::now())
            }
            Ok(Packet::Request(Request::Address(address))) => {
                self.program(address, Author::Console(arrival.from)).await;
                self.pollers.confirm(from, via, Instant::now())
            }
            _ => return,
        };
        if let Err(reason) = noted {
            self.node.count_dropped(reason, from);
        }
    }

    /// Answers the consoles that are due, and tells the subscribers what has changed.
    async fn tell(&mut self, due: &[Recipient], now: Instant) {
        let node = self.describe().await;
        for console in due {
            self.send(&node, node.pages_for(&console.targets), console).await;
        }
        let Some(old) = self.told.replace(node.clone()) else { return };
        for console in self.pollers.subscribers(now).collect::<Vec<_>>() {
            if due.iter().all(|answered| answered.address != console.address) {
                let mut pages = node.pages_for(&console.targets);
                pages.retain(|&page| node.differs_from(&old, page));
                self.send(&node, pages, &console).await;
            }
        }
    }

    async fn describe(&self) -> NodeDescription {
        let ArtNetNode { startup, frames, .. } = self.node;
        let snapshot = frames.snapshot().await;
        let running = &snapshot.running;
        let universes = snapshot.merge.universe_status(false);
        let ports: Vec<_> = universes.into_iter().filter_map(port).collect();
        NodeDescription {
            name: startup.name(&running.config).to_owned(),
            indicators: self.node.state().indicators,
            remote_programming: running.config.artnet.remote_programming,
            rdm: running.config.artnet.rdm,
            maker: running.config.artnet.rdm_maker,
            fault: fault_report(&running.faults(Instant::now())),
            web_page: !startup.http.listen.ip().is_loopback(),
            pages: artnet::paginate(
                &ports,
                |port| port.address,
                running.config.artnet.ports_per_reply,
            ),
        }
    }

    async fn send(&mut self, node: &NodeDescription, pages: Vec<usize>, console: &Recipient) {
        if pages.is_empty() {
            return;
        }
        let interface =
            interfaces::list().into_iter().flatten().find(|i| i.index == console.via.interface);
        let facing = || interface.as_ref()?.address_facing(console.address);
        let local = self.node.own_address().or_else(facing);
        let via = Via { local: local.unwrap_or(console.via.local), ..console.via };
        let mac = interface.map(|interface| interface.mac).unwrap_or_default();
        let console = ReturnPath::new(console.address, via, self.socket);
        for page in pages {
            self.sent = self.sent.wrapping_add(1);
            console.send(self.socket, &node.emit(page, via.local, mac, self.sent));
            if self.sent.is_multiple_of(REPLIES_AT_ONCE) {
                sleep(Duration::from_millis(1)).await;
            }
        }
    }

    /// ArtAddress has no authentication, so a command that is saved or that flashes the rig needs
    /// `remote_programming`.
    async fn program(&self, address: Address, author: Author) {
        let ArtNetNode { overrides, state, .. } = self.node;
        let node = self.describe().await;
        let ports = node.pages.get(address.page()).into_iter().flatten();
        let ids: Vec<_> = ports.map(|port| port.id).collect();
        if let Some(AddressCommand::Indicators(indicators)) = address.command() {
            state.send_modify(|state| state.indicators = indicators);
            if indicators != Indicators::Locate {
                overrides.end(Owner::Locate);
            } else if node.remote_programming {
                // A rig without chips has nothing to blink.
                drop(overrides.start(Owner::Locate, TestRequest::identify(None, None)).await);
            }
        }
        if node.remote_programming {
            self.save(&address, &node, ids, author).await;
        }
    }

    /// Saves what an ArtAddress changes, if anything. `ids` are the universes of the ArtPollReply
    /// that the ArtAddress is about.
    async fn save(&self, address: &Address, node: &NodeDescription, ids: Vec<u32>, author: Author) {
        let ArtNetNode { frames, store, .. } = self.node;
        let changes = changes(address, node);
        let name = address.long_name().filter(|name| name != node.long_name());
        let edits = !changes.is_empty() || name.is_some();
        let records = address.command() == Some(AddressCommand::RecordScene);
        if !edits && !records {
            return;
        }
        let edit = move |setup: &mut Setup| {
            let name = name.map(|name| ("name".to_owned(), Value::Text(name)));
            setup.node.get_or_insert_default().extend(name);
            for (id, key, value) in changes {
                setup.universe_mut(id).map(|universe| universe.insert(key.to_owned(), value));
            }
        };
        let mut refused = None;
        if edits {
            refused = store.change_setup(Conditions::by(author), edit).await.err();
        }
        if records && refused.is_none() {
            refused =
                scene::record(frames, store, Some(ids), false, Conditions::by(author)).await.err();
        }
        self.node.note_outcome("ArtAddress", refused.as_ref());
        sleep(AFTER_SAVING).await;
    }
}
