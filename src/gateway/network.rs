//! Follows the host's interfaces as they come and go, and stays in the right multicast groups.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Gateway;
use crate::input::network::{self, Interface, Membership};
use crate::input::shared_ports;
use crate::input::sockets::Bound;

const LOOK_EVERY: Duration = Duration::from_secs(1);
/// A sender that keeps naming new sync addresses cannot make it look more often than this.
const LEAST_PAUSE: Duration = Duration::from_millis(50);
const CHECK_PORTS_EVERY: Duration = Duration::from_secs(5);
const REJOIN_EVERY: Duration = Duration::from_secs(30);

pub(super) async fn keep(gateway: Arc<Gateway>) {
    let listen = &gateway.fixed.1;
    let mut memberships: BTreeMap<(u32, bool), Membership> = BTreeMap::new();
    let (mut companions, mut bind_errors) = (Vec::new(), Vec::new());
    let (mut last_seen, mut on_bridge): (Vec<Interface>, _) = (Vec::new(), false);
    let mut rejoin_at = Instant::now() + REJOIN_EVERY;
    let (mut port_notices, mut check_ports_at) = (Vec::new(), Instant::now());
    loop {
        let (interfaces, mut notices) = match network::interfaces() {
            Ok(interfaces) => {
                let notices = listen.missing(&interfaces);
                (interfaces, notices)
            }
            Err(error) => (
                last_seen.clone(),
                vec![format!(
                    "cannot list the network interfaces: {error}: allow ledgate AF_NETLINK"
                )],
            ),
        };
        if interfaces != last_seen {
            on_bridge = network::is_behind_container_bridge(&interfaces);
        }
        let wanted = listen.companions(&interfaces);
        if wanted != companions {
            let (mut sockets, mut errors) = (Vec::new(), Vec::new());
            for (protocol, address, name, _) in &wanted {
                match Bound::new(*protocol, *address, Some(name)) {
                    Ok(socket) => sockets.push(socket),
                    Err(error) => errors.push(format!(
                        "only unicast {} is heard on {name}: {error}: listen on 0.0.0.0",
                        protocol.title()
                    )),
                }
            }
            gateway.frames.set_companions(sockets).await;
            (companions, bind_errors) = (wanted, errors);
        }
        if Instant::now() >= check_ports_at {
            port_notices = shared_ports::notices(&gateway.listening);
            check_ports_at = Instant::now() + CHECK_PORTS_EVERY;
        }
        notices.extend(bind_errors.iter().chain(&port_notices).cloned());
        notices.extend(on_bridge.then(|| network::BRIDGE_WARNING.to_owned()));

        let rejoin = Instant::now() >= rejoin_at;
        if rejoin {
            rejoin_at = Instant::now() + REJOIN_EVERY;
        }
        let places = listen.memberships(&interfaces);
        memberships
            .retain(|key, _| places.iter().any(|(interface, v6)| (interface.index, *v6) == *key));
        let mut joined = Vec::new();
        if !places.is_empty() {
            let groups = gateway.frames.ask(|pipeline, now| pipeline.merger.groups(now)).await;
            for (Interface { name, index, .. }, v6) in places {
                let membership =
                    memberships.entry((*index, v6)).or_insert_with(|| Membership::new(*index, v6));
                match membership.update(&groups, rejoin) {
                    Ok(()) => joined.push(name.clone()),
                    Err(error) => {
                        let family = if v6 { "IPv6" } else { "IPv4" };
                        notices.push(format!(
                            "cannot join sACN's {family} groups on {name}: {error}: name the \
                             right ones in interfaces under [sacn]"
                        ));
                    }
                }
            }
            joined.dedup();
        }
        {
            let mut state = gateway.state();
            for notice in notices.iter().filter(|notice| !state.network_notices.contains(notice)) {
                tracing::warn!("{notice}");
            }
            (state.network_notices, state.multicast_interfaces) = (notices, joined);
        }
        let old_urls = gateway.page_urls();
        gateway.state().interfaces.clone_from(&interfaces);
        let urls = gateway.page_urls();
        // At boot, the address often comes after ledgate has started.
        if urls != old_urls {
            tracing::info!("the page is now at {}", urls.join(" or "));
        }
        last_seen = interfaces;
        if tokio::time::timeout(LOOK_EVERY, gateway.frames.groups_changed.notified()).await.is_ok()
        {
            tokio::time::sleep(LEAST_PAUSE).await;
        }
    }
}
