//! The frame path without its I/O: a datagram goes in, and buses' mailboxes are filled.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use crate::config::Config;
use crate::index::{BusIndex, IndexVec};
use crate::input::artnet::{self, Request};
use crate::input::{Dropped, Protocol, sacn};
use crate::merge::Merger;
use crate::output::{BusConfig, Mailbox, Router};

/// One protocol's datagrams.
#[derive(Debug, Default, Clone, Copy)]
pub struct Traffic {
    pub packets: u64,
    /// In the order of [`Dropped::NAMES`].
    pub dropped: [u64; Dropped::NAMES.len()],
}

/// A configuration, and the workers that serve its buses.
#[derive(Debug)]
pub struct Running {
    pub config: Arc<Config>,
    pub buses: IndexVec<BusIndex, (Arc<BusConfig>, Arc<Mailbox>)>,
}

pub struct Pipeline {
    pub running: Arc<Running>,
    pub merger: Merger,
    pub router: Router,
    pub traffic: [Traffic; 2],
}

impl Pipeline {
    pub fn new(running: Arc<Running>, now: Instant) -> Self {
        let merger = Merger::new(running.config.rules, &running.config.universes.raw, now);
        let mut pipeline =
            Self { running, merger, router: Router::default(), traffic: Default::default() };
        pipeline.reroute(now);
        pipeline
    }

    /// A pipeline whose mailboxes no worker empties.
    #[cfg(any(test, feature = "unstable"))]
    pub fn detached(config: Config, now: Instant) -> Self {
        let bus = |bus: &Arc<_>| (BusConfig::new(Arc::clone(bus), config.timing), Arc::default());
        let buses = config.buses.iter().map(bus).collect();
        Self::new(Arc::new(Running { config: Arc::new(config), buses }), now)
    }

    /// Returns the configuration that it replaces, so that another thread can free it.
    pub fn reconfigure(&mut self, running: Arc<Running>, now: Instant) -> Arc<Running> {
        self.merger.reconfigure(running.config.rules, &running.config.universes.raw, now);
        let old = std::mem::replace(&mut self.running, running);
        self.reroute(now);
        old
    }

    fn reroute(&mut self, now: Instant) {
        let Running { config, buses } = &*self.running;
        self.router.reconfigure(config.table.clone(), buses.clone(), &self.merger, now);
    }

    /// Handles a datagram. An Art-Net request is returned, to be answered off the frame path.
    pub fn receive(
        &mut self,
        protocol: Protocol,
        datagram: &mut [u8],
        from: IpAddr,
        now: Instant,
    ) -> Option<Request> {
        self.traffic[protocol as usize].packets += 1;
        let result = match protocol {
            Protocol::Sacn => {
                sacn::parse(datagram).and_then(|packet| self.merger.sacn(&packet, from, now))
            }
            Protocol::ArtNet => match artnet::parse(datagram) {
                Ok(artnet::Packet::Dmx(dmx)) => self.merger.art_dmx(dmx, from, now),
                Ok(artnet::Packet::Sync) => self.merger.art_sync(from, now),
                Ok(artnet::Packet::Request(request)) => return Some(request),
                Err(reason) => Err(reason),
            },
        };
        if let Err(reason) = result {
            self.count_dropped(protocol, reason, 1);
        }
        self.router.route(&mut self.merger, now);
        None
    }

    pub fn count_dropped(&mut self, protocol: Protocol, reason: Dropped, count: u32) {
        self.traffic[protocol as usize].dropped[reason as usize] += u64::from(count);
    }

    /// Runs the timers that are due, and returns when the next one is.
    pub fn tick(&mut self, now: Instant) -> Option<Instant> {
        if self.merger.next_tick().is_some_and(|at| at <= now) {
            self.merger.tick(now);
        }
        self.router.route(&mut self.merger, now);
        self.router.tick(&self.merger, now);
        self.merger.next_tick().into_iter().chain(self.router.next_tick()).min()
    }
}
