//! Follows the host's interfaces as they come and go: stays in the right multicast groups, and keeps
//! the page announced.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::frames::Frames;
use super::startup::Startup;
use crate::admin::mdns::{self, Announcer, Page};
use crate::config::Config;
use crate::host::address;
use crate::host::interfaces::{self, Interface};
use crate::input::listen::{Companion, Joining};
use crate::input::membership::Membership;
use crate::input::shared_ports;
use crate::input::sockets::Bound;

const LOOK_EVERY: Duration = Duration::from_secs(1);
/// A sender that keeps naming new sync addresses cannot make it look more often than this.
const LEAST_PAUSE: Duration = Duration::from_millis(50);
const CHECK_PORTS_EVERY: Duration = Duration::from_secs(5);
const REJOIN_EVERY: Duration = Duration::from_secs(30);

/// The network as it was last seen.
#[derive(Debug, Default, Clone)]
pub struct NetworkState {
    pub interfaces: Vec<Interface>,
    /// The interfaces on which groups are joined.
    pub multicast_interfaces: Vec<String>,
    pub notices: Vec<String>,
    /// The page's address by name, once it is announced.
    named_url: Option<String>,
}

pub struct Network {
    startup: Arc<Startup>,
    state: watch::Sender<NetworkState>,
    /// `None` where nothing may be announced, and once ledgate is stopping.
    announcer: Mutex<Option<Announcer>>,
}

impl Network {
    pub fn new(startup: Arc<Startup>) -> Self {
        let interfaces = interfaces::list().unwrap_or_default();
        let state = NetworkState { interfaces, ..NetworkState::default() };
        let announcer = mdns::is_allowed().then(Announcer::default).into();
        Self { startup, state: watch::Sender::new(state), announcer }
    }

    pub fn state(&self) -> NetworkState {
        self.state.borrow().clone()
    }

    /// Where a console can send.
    pub fn addresses(&self) -> Vec<IpAddr> {
        let inputs = self.startup.listening.iter().map(|(_, address)| address.ip());
        address::for_consoles(inputs, &self.state.borrow().interfaces)
    }

    /// Where a browser can open the page.
    pub fn page_urls(&self) -> Vec<String> {
        let state = self.state.borrow();
        let mut urls = address::page_urls(self.startup.page, &state.interfaces);
        urls.extend(state.named_url.clone());
        urls
    }

    fn announcer(&self) -> MutexGuard<'_, Option<Announcer>> {
        self.announcer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn announce(&self, config: &Config, state: &mut NetworkState) {
        let Some(announcer) = &mut *self.announcer() else { return };
        let startup = &self.startup;
        let name = startup.name(config);
        let page = || Page::new(name, &startup.default_name, startup.page, &state.interfaces);
        announcer.follow(config.mdns.then(page).flatten());
        state.named_url = announcer.url();
        state.notices.extend(announcer.notice());
    }

    /// Takes the page's name off the network, for good.
    pub fn withdraw(&self) {
        let announcer = self.announcer().take();
        if let Some(mut announcer) = announcer {
            announcer.follow(None);
        }
    }

    pub async fn follow(self: Arc<Self>, frames: Arc<Frames>) {
        let mut follower = Follower::new(&self.startup, &frames);
        loop {
            let mut state = follower.look().await;
            self.announce(&frames.running().config, &mut state);
            self.publish(state);
            if tokio::time::timeout(LOOK_EVERY, frames.groups_changed.notified()).await.is_ok() {
                tokio::time::sleep(LEAST_PAUSE).await;
            }
        }
    }

    fn publish(&self, state: NetworkState) {
        let old_urls = self.page_urls();
        let old = self.state.send_replace(state);
        for notice in &self.state.borrow().notices {
            if !old.notices.contains(notice) {
                tracing::warn!("{notice}");
            }
        }
        let urls = self.page_urls();
        // At boot, the address often comes after ledgate has started.
        if urls != old_urls {
            tracing::info!("the page is now at {}", urls.join(" or "));
        }
    }
}

/// What is remembered from one look at the network to the next.
struct Follower<'a> {
    startup: &'a Startup,
    frames: &'a Frames,
    interfaces: Vec<Interface>,
    on_bridge: bool,
    companions: Vec<Companion>,
    companion_errors: Vec<String>,
    port_notices: Vec<String>,
    check_ports_at: Instant,
    memberships: BTreeMap<Joining, Membership>,
    rejoin_at: Instant,
}

impl<'a> Follower<'a> {
    fn new(startup: &'a Startup, frames: &'a Frames) -> Self {
        Self {
            startup,
            frames,
            interfaces: Vec::new(),
            on_bridge: false,
            companions: Vec::new(),
            companion_errors: Vec::new(),
            port_notices: Vec::new(),
            check_ports_at: Instant::now(),
            memberships: BTreeMap::new(),
            rejoin_at: Instant::now() + REJOIN_EVERY,
        }
    }

    async fn look(&mut self) -> NetworkState {
        let mut notices = self.list_interfaces();
        self.bind_companions().await;
        notices.extend_from_slice(&self.companion_errors);
        if Instant::now() >= self.check_ports_at {
            self.port_notices = shared_ports::notices(&self.startup.listening);
            self.check_ports_at = Instant::now() + CHECK_PORTS_EVERY;
        }
        notices.extend_from_slice(&self.port_notices);
        if self.on_bridge {
            notices.push(interfaces::BRIDGE_WARNING.to_owned());
        }
        let multicast_interfaces = self.join_groups(&mut notices).await;
        NetworkState {
            interfaces: self.interfaces.clone(),
            multicast_interfaces,
            notices,
            named_url: None,
        }
    }

    /// Returns notices of what is missing.
    fn list_interfaces(&mut self) -> Vec<String> {
        let interfaces = match interfaces::list() {
            Ok(interfaces) => interfaces,
            Err(error) => {
                let remedy = "allow ledgate AF_NETLINK";
                return vec![format!("cannot list the network interfaces: {error}: {remedy}")];
            }
        };
        if interfaces != self.interfaces {
            self.on_bridge = interfaces::is_behind_container_bridge(&interfaces);
            self.interfaces = interfaces;
        }
        self.startup.listen.missing(&self.interfaces)
    }

    async fn bind_companions(&mut self) {
        let wanted = self.startup.listen.companions(&self.interfaces);
        if wanted == self.companions {
            return;
        }
        let mut sockets = Vec::new();
        self.companion_errors.clear();
        for Companion { protocol, address, interface: name, .. } in &wanted {
            match Bound::new(*protocol, *address, Some(name)) {
                Ok(socket) => sockets.push(socket),
                Err(error) => self.companion_errors.push(format!(
                    "only unicast {} is heard on {name}: {error}: listen on 0.0.0.0",
                    protocol.title
                )),
            }
        }
        self.frames.set_companions(sockets).await;
        self.companions = wanted;
    }

    /// Returns the names of the interfaces on which that worked.
    async fn join_groups(&mut self, notices: &mut Vec<String>) -> Vec<String> {
        let rejoin = Instant::now() >= self.rejoin_at;
        if rejoin {
            self.rejoin_at = Instant::now() + REJOIN_EVERY;
        }
        let wanted = self.startup.listen.memberships(&self.interfaces);
        self.memberships.retain(|joining, _| wanted.contains(joining));
        if wanted.is_empty() {
            return Vec::new();
        }
        let snapshot = self.frames.snapshot().await;
        let mut joined = Vec::new();
        for joining in wanted {
            let Joining { protocol, interface: name, interface_index, v6 } = joining.clone();
            let Some(multicast) = &protocol.description().multicast else { continue };
            let membership = self.memberships.entry(joining);
            let membership =
                membership.or_insert_with(|| Membership::new(multicast, interface_index, v6));
            match membership.update(&snapshot.merge.groups(protocol), rejoin) {
                Ok(()) => joined.push(name),
                Err(error) => {
                    let family = if v6 { "IPv6" } else { "IPv4" };
                    notices.push(format!(
                        "cannot join {}'s {family} groups on {name}: {error}: name the right \
                         ones in interfaces under [{}]",
                        protocol.title, protocol.key
                    ));
                }
            }
        }
        joined.dedup();
        joined
    }
}
