//! Follows the host's interfaces as they come and go, and stays in the right multicast groups.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Notify, watch};

use super::frames::Frames;
use super::startup::Startup;
use crate::host::address;
use crate::host::interfaces::{self, Interface};
use crate::input::listen::{Companion, Joining};
use crate::input::membership::Membership;
use crate::input::shared_ports;
use crate::input::sockets::Bound;

const REFRESH_EVERY: Duration = Duration::from_secs(1);
/// The groups are refreshed at most this often, even if a sender keeps naming new sync addresses.
const LEAST_PAUSE: Duration = Duration::from_millis(50);
const CHECK_PORTS_EVERY: Duration = Duration::from_secs(5);
const REJOIN_EVERY: Duration = Duration::from_secs(30);

/// The network as it was last seen.
#[derive(Debug, Default, Clone)]
pub struct NetworkState {
    pub interfaces: Vec<Interface>,
    /// The interfaces on which groups are joined.
    pub multicast_interfaces: Vec<String>,
    notices: Vec<String>,
}

/// What has come of announcing the page by name.
#[derive(Debug, Default)]
pub struct PageName {
    /// The page's address by name, once it is announced.
    pub url: Option<String>,
    pub notice: Option<String>,
}

pub struct Network {
    startup: Arc<Startup>,
    state: watch::Sender<NetworkState>,
    page_name: watch::Sender<PageName>,
    /// Notified each time that the interfaces have been listed again.
    pub refreshed: Notify,
}

impl Network {
    pub fn new(startup: Arc<Startup>) -> Self {
        let interfaces = interfaces::list().unwrap_or_default();
        let state = NetworkState { interfaces, ..NetworkState::default() };
        Self {
            startup,
            state: watch::Sender::new(state),
            page_name: watch::Sender::default(),
            refreshed: Notify::new(),
        }
    }

    pub fn state(&self) -> NetworkState {
        self.state.borrow().clone()
    }

    /// The addresses that a console can send to.
    pub fn addresses(&self) -> Vec<IpAddr> {
        let inputs = self.startup.listening.iter().map(|(_, address)| address.ip());
        address::for_consoles(inputs, &self.state.borrow().interfaces)
    }

    /// The URLs at which a browser can open the page.
    pub fn page_urls(&self) -> Vec<String> {
        let state = self.state.borrow();
        let mut urls = address::page_urls(self.startup.page, &state.interfaces);
        urls.extend(self.page_name.borrow().url.clone());
        urls
    }

    /// What is wrong with the network, each with its remedy.
    pub fn notices(&self) -> Vec<String> {
        let mut notices = self.state.borrow().notices.clone();
        notices.extend(self.page_name.borrow().notice.clone());
        notices
    }

    pub fn set_page_name(&self, name: PageName) {
        self.log_changes(|| drop(self.page_name.send_replace(name)));
    }

    pub async fn follow(self: Arc<Self>, frames: Arc<Frames>) {
        let mut follower = Follower::new(&self.startup, &frames);
        loop {
            let state = follower.refresh().await;
            self.log_changes(|| drop(self.state.send_replace(state)));
            self.refreshed.notify_one();
            if tokio::time::timeout(REFRESH_EVERY, frames.groups_changed.notified()).await.is_ok() {
                tokio::time::sleep(LEAST_PAUSE).await;
            }
        }
    }

    /// Makes a change, and logs the notices and the page's addresses that are new after it.
    fn log_changes(&self, change: impl FnOnce()) {
        let old_urls = self.page_urls();
        let old_notices = self.notices();
        change();
        for notice in self.notices() {
            if !old_notices.contains(&notice) {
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

/// What is remembered from one refresh of the network's state to the next.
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

    async fn refresh(&mut self) -> NetworkState {
        let mut notices = self.list_interfaces();
        self.bind_companions();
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
        NetworkState { interfaces: self.interfaces.clone(), multicast_interfaces, notices }
    }

    /// Lists the interfaces, and returns a notice for each that the configuration needs and the
    /// host lacks.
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

    fn bind_companions(&mut self) {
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
        self.frames.set_companions(sockets);
        self.companions = wanted;
    }

    /// Joins the multicast groups, and returns the names of the interfaces on which that worked.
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
