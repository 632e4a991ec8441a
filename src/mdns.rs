//! Announces the page by multicast DNS, so that it opens at NAME.local. `mdns_sd` speaks the
//! protocol, on a thread that exists only while there is something to announce.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use mdns_sd::{DaemonEvent, IfKind, Metrics, Receiver, ServiceDaemon, ServiceInfo};

use crate::address::{MAX_LABEL, slug};

const SERVICE: &str = "_http._tcp.local.";
/// How often the responder is asked whether it lives, and how much it holds.
const CHECK_EVERY: Duration = Duration::from_secs(5);
/// The responder keeps what other hosts announce, without a limit. It has no use for that, so it is
/// replaced once it holds this many records and timers.
const MOST_HELD: i64 = 2000;
/// A change of address replaces the responder, so it need hardly look for one itself.
const LOOK_AT_INTERFACES_SECONDS: u32 = 60;
const GOODBYE_WITHIN: Duration = Duration::from_millis(200);

/// What to announce.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Page {
    /// As a list of services shows it.
    name: String,
    /// As in `bar-wall.local.`.
    host: String,
    addresses: Vec<IpAddr>,
    port: u16,
}

impl Page {
    /// `None` if only this host can open the page. `fallback` stands in for a name of which nothing
    /// may be part of a host's name.
    pub fn new(name: &str, fallback: &str, addresses: &[IpAddr], port: u16) -> Option<Self> {
        let addresses: Vec<_> = addresses.iter().copied().filter(|ip| !ip.is_loopback()).collect();
        if addresses.is_empty() {
            return None;
        }
        let label = slug(name).or_else(|| slug(fallback))?;
        let mut shown = name.replace(char::is_control, " ").trim().to_owned();
        while shown.len() > MAX_LABEL {
            shown.pop();
        }
        if shown.is_empty() {
            shown.clone_from(&label);
        }
        Some(Self { name: shown, host: format!("{label}.local."), addresses, port })
    }
}

/// `LEDGATE_MDNS=off` overrules the configuration, for hosts on which nothing may be announced.
pub fn is_allowed() -> bool {
    std::env::var_os("LEDGATE_MDNS").is_none_or(|value| value != "off")
}

struct Responder {
    daemon: ServiceDaemon,
    events: Receiver<DaemonEvent>,
    /// The answer to the last check, once it comes.
    held: Option<Receiver<Metrics>>,
    /// The page's own, unless another host had it first.
    host: String,
    announced: bool,
}

impl Responder {
    fn start(page: &Page) -> mdns_sd::Result<Self> {
        let daemon = ServiceDaemon::new()?;
        let events = daemon.monitor()?;
        let host = page.host.clone();
        let responder = Self { daemon, events, held: None, host, announced: false };
        responder.daemon.disable_interface(IfKind::All)?;
        let interfaces: Vec<_> = page.addresses.iter().copied().map(IfKind::Addr).collect();
        responder.daemon.enable_interface(interfaces)?;
        responder.daemon.set_ip_check_interval(LOOK_AT_INTERFACES_SECONDS)?;
        responder.daemon.register(ServiceInfo::new(
            SERVICE,
            &page.name,
            &page.host,
            &page.addresses[..],
            page.port,
            &[("path", "/")][..],
        )?)?;
        Ok(responder)
    }

    fn read_events(&mut self) {
        for event in self.events.try_iter() {
            match event {
                DaemonEvent::Announce(..) => self.announced = true,
                DaemonEvent::NameChange(change) if !change.new_name.ends_with(SERVICE) => {
                    self.host = change.new_name;
                }
                _ => {}
            }
        }
    }

    /// Asks how much it holds. False if its thread has ended.
    fn ask(&mut self) -> bool {
        self.held = self.daemon.get_metrics().ok();
        self.held.is_some()
    }

    fn holds_too_much(&self) -> bool {
        let metrics = self.held.as_ref().and_then(|answer| answer.try_recv().ok());
        let mut held = 0;
        for (name, count) in metrics.unwrap_or_default() {
            if name.starts_with("cached-") || name == "timer" {
                held += count;
            }
        }
        held >= MOST_HELD
    }
}

impl Drop for Responder {
    fn drop(&mut self) {
        // It fails only if the thread has ended already.
        drop(self.daemon.shutdown());
    }
}

#[derive(Default)]
pub struct Announcer {
    page: Option<Page>,
    responder: Option<Responder>,
    error: Option<String>,
    checked: Option<Instant>,
}

impl Announcer {
    /// Keeps this page announced, or none. It never waits, and wants calling about once a second.
    pub fn follow(&mut self, page: Option<Page>, now: Instant) {
        if page != self.page || self.responder.as_ref().is_some_and(Responder::holds_too_much) {
            *self = Self { page, ..Self::default() };
        }
        let Some(page) = &self.page else { return };
        if self.checked.is_none_or(|checked| now - checked >= CHECK_EVERY) {
            self.checked = Some(now);
            if !self.responder.as_mut().is_some_and(Responder::ask) {
                let started = Responder::start(page);
                self.error = started.as_ref().err().map(ToString::to_string);
                self.responder = started.ok();
            }
        }
        if let Some(responder) = &mut self.responder {
            responder.read_events();
        }
    }

    /// The page's address by name, once the network has been told of it.
    pub fn url(&self) -> Option<String> {
        let responder = self.responder.as_ref().filter(|responder| responder.announced)?;
        let host = responder.host.trim_end_matches('.');
        Some(format!("http://{host}:{}/", self.page.as_ref()?.port))
    }

    /// What is amiss, and what to do.
    pub fn notice(&self) -> Option<String> {
        let wanted = self.page.as_ref()?.host.trim_end_matches('.');
        if let Some(error) = &self.error {
            return Some(format!(
                "cannot announce {wanted}: {error}: free UDP port 5353, or set mdns = false under \
                 [node]"
            ));
        }
        let host = self.responder.as_ref()?.host.trim_end_matches('.');
        // Then it is most likely this host's avahi, and the name leads to the page all the same.
        let is_hosts_own = || {
            let own = nix::unistd::gethostname().unwrap_or_default();
            let label = own.to_string_lossy().split('.').next().and_then(slug);
            label.as_deref() == wanted.strip_suffix(".local")
        };
        (host != wanted && !is_hosts_own()).then(|| {
            format!("another host is {wanted}, so this one is {host}: give it a name of its own")
        })
    }

    /// Tells the network that the page is gone, and waits a moment for that to be sent.
    pub fn withdraw(self) {
        let Some(responder) = self.responder else { return };
        if let Ok(ended) = responder.daemon.shutdown() {
            drop(ended.recv_timeout(GOODBYE_WITHIN));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(name: &str) -> Page {
        Page::new(name, "ledgate-12ab34", &[[10, 0, 0, 9].into()], 8080).unwrap()
    }

    #[test]
    fn any_name_gives_a_host_name_that_a_browser_takes() {
        assert_eq!(page("Bar wall").host, "bar-wall.local.");
        assert_eq!(page(" St. Mary's / nave #2 ").host, "st-mary-s-nave-2.local.");
        assert_eq!(page("舞台").host, "ledgate-12ab34.local.");
        assert_eq!(page("舞台").name, "舞台");
        assert_eq!(page("\n").name, "ledgate-12ab34");

        let long = page(&"é12 ".repeat(40));
        assert_eq!(long.host, format!("{}12.local.", "12-".repeat(20)));
        assert!(long.name.len() <= MAX_LABEL);
    }

    #[test]
    fn a_page_on_loopback_is_not_announced() {
        let loopback = ["127.0.0.1", "::1"].map(|ip| ip.parse().unwrap());
        assert_eq!(Page::new("Bar", "ledgate", &loopback, 8080), None);
    }
}
