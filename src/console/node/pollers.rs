//! Which consoles are owed an ArtPollReply, and when.

use std::net::Ipv4Addr;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use crate::input::Dropped;
use crate::input::arrival::Via;
use crate::input::artnet::{MAX_PORT_ADDRESS, Poll};

const MAX_POLLERS: usize = 32;
/// The answers to one console are this far apart at least, however often it asks.
const LEAST_INTERVAL: Duration = Duration::from_millis(300);
/// Replies are spread over this time, so that many nodes do not answer at once.
pub const LONGEST_DELAY: Duration = Duration::from_millis(400);
/// A poll that comes by another interface this soon is a copy: Wi-Fi holds broadcasts back for a
/// beacon or several.
pub const COPY_WITHIN: Duration = Duration::from_secs(1);
/// Consoles poll every 3 s; a console that has been silent for this long gets no more updates.
const SUBSCRIPTION: Duration = Duration::from_secs(60);

type Targets = RangeInclusive<u16>;

/// A console, and the Port-Addresses to tell it about.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Recipient {
    pub address: Ipv4Addr,
    pub via: Via,
    pub targets: Targets,
}

struct Poller {
    address: Ipv4Addr,
    via: Via,
    /// When the console last polled by that interface.
    asked: Instant,
    /// The Port-Addresses that the console is owed replies for, and when they are due.
    owed: Option<(Targets, Instant)>,
    /// The Port-Addresses whose changes the console has subscribed to, and when that ends.
    subscription: Option<(Targets, Instant)>,
    not_before: Instant,
}

/// The consoles that have asked, the latest last.
#[derive(Default)]
pub struct Pollers(Vec<Poller>);

impl Pollers {
    /// Owes a console its replies after `delay`. Polls that come meanwhile share those replies. A
    /// poll that several interfaces hear is answered once, on the one that heard it first.
    pub fn poll(
        &mut self,
        address: Ipv4Addr,
        via: Via,
        Poll { targets, reply_on_change }: Poll,
        delay: Duration,
        now: Instant,
    ) -> Result<(), Dropped> {
        let is_copy = |known: &Poller| {
            known.address == address
                && known.via.interface != via.interface
                && now - known.asked < COPY_WITHIN
        };
        if self.0.iter().any(is_copy) {
            return Ok(());
        }
        let poller = self.admit(address, via, now)?;
        poller.subscription = reply_on_change.then(|| (targets.clone(), now + SUBSCRIPTION));
        poller.owe(targets, now + delay);
        Ok(())
    }

    /// Owes a console every reply, for its ArtAddress. Its subscription stays as it is.
    pub fn confirm(&mut self, address: Ipv4Addr, via: Via, now: Instant) -> Result<(), Dropped> {
        self.admit(address, via, now).map(|poller| poller.owe(0..=MAX_PORT_ADDRESS, now))
    }

    fn admit(&mut self, address: Ipv4Addr, via: Via, now: Instant) -> Result<&mut Poller, Dropped> {
        let mut poller =
            Poller { address, via, asked: now, owed: None, subscription: None, not_before: now };
        if let Some(n) = self.0.iter().position(|poller| poller.address == address) {
            poller = Poller { via, asked: now, ..self.0.remove(n) };
        } else if self.0.len() == MAX_POLLERS {
            let idle = self.0.iter().position(|p| p.owed.is_none() && p.not_before <= now);
            self.0.remove(idle.ok_or(Dropped::Busy)?);
        }
        let place = self.0.len();
        self.0.push(poller);
        Ok(&mut self.0[place])
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.0.iter().filter_map(|poller| Some(poller.owed.as_ref()?.1)).min()
    }

    pub fn take_due(&mut self, now: Instant) -> Vec<Recipient> {
        let due = self.0.iter_mut().filter_map(|poller| {
            let (targets, _) = poller.owed.take_if(|(_, due)| *due <= now)?;
            poller.not_before = now + LEAST_INTERVAL;
            Some(Recipient { address: poller.address, via: poller.via, targets })
        });
        due.collect()
    }

    /// The consoles that asked to hear of changes.
    pub fn subscribers(&self, now: Instant) -> impl Iterator<Item = Recipient> {
        self.0.iter().filter_map(move |poller| {
            let (targets, _) = poller.subscription.clone().filter(|&(_, until)| until > now)?;
            Some(Recipient { address: poller.address, via: poller.via, targets })
        })
    }
}

impl Poller {
    fn owe(&mut self, new: Targets, due: Instant) {
        self.owed = Some(match self.owed.take() {
            Some((old, due)) => (*new.start().min(old.start())..=*new.end().max(old.end()), due),
            None => (new, due.max(self.not_before)),
        });
    }
}
