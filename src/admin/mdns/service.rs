//! Keeps the page announced as the gateway's name and the host's interfaces change.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::announcer::Announcer;
use super::page::Page;
use crate::engine::network::PageName;
use crate::gateway::Gateway;

pub struct Service {
    /// `None` where nothing may be announced, and once ledgate is stopping.
    announcer: Mutex<Option<Announcer>>,
}

impl Service {
    /// `LEDGATE_MDNS=off` overrules the configuration, for hosts on which nothing may be announced.
    pub fn new() -> Self {
        let is_allowed = std::env::var_os("LEDGATE_MDNS").is_none_or(|value| value != "off");
        Self { announcer: Mutex::new(is_allowed.then(Announcer::default)) }
    }

    fn announcer(&self) -> MutexGuard<'_, Option<Announcer>> {
        self.announcer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn run(self: Arc<Self>, gateway: Arc<Gateway>) {
        loop {
            gateway.network.refreshed.notified().await;
            self.announce(&gateway);
        }
    }

    fn announce(&self, gateway: &Gateway) {
        let Some(announcer) = &mut *self.announcer() else { return };
        let Gateway { startup, network, frames, .. } = gateway;
        let config = &frames.running().config;
        let mut page = None;
        if config.mdns {
            let interfaces = network.state().interfaces;
            page =
                Page::new(startup.name(config), &startup.default_name, startup.page, &interfaces);
        }
        announcer.follow(page);
        network.set_page_name(PageName { url: announcer.url(), notice: announcer.notice() });
    }

    /// Takes the page's name off the network, for good.
    pub fn withdraw(&self) {
        let announcer = self.announcer().take();
        if let Some(mut announcer) = announcer {
            announcer.follow(None);
        }
    }
}
