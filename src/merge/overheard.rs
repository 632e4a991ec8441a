//! Bounded records of what is on the network, whether or not anything listens to it.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::status::{AnnouncedSource, UnheardUniverse};
use crate::input::{Dropped, Protocol, name_text, sacn};

const MAX_UNHEARD: usize = 256;
/// An entry is listed for this long after its last packet.
const UNHEARD_SHOWN: Duration = Duration::from_secs(60);
/// In a full table an entry keeps its place while it is this fresh, so that the list stays still.
const UNHEARD_KEPT: Duration = Duration::from_secs(5);

const MAX_ANNOUNCERS: usize = 32;
const MAX_PAGES: usize = 4;
/// Sources announce their universes every 10 s.
const ANNOUNCEMENT_LASTS: Duration = Duration::from_secs(25);

type Key = (Protocol, u16);

#[derive(Clone, Copy)]
struct Traffic {
    key: Key,
    from: IpAddr,
    packets: u64,
    heard: Instant,
}

/// Universes that are sent here, and that nothing listens to.
#[derive(Clone)]
pub struct Unheard(Vec<Traffic>);

impl Unheard {
    pub fn new() -> Self {
        Self(Vec::with_capacity(MAX_UNHEARD))
    }

    pub fn note(&mut self, key: Key, from: IpAddr, now: Instant) {
        if let Some(traffic) = self.0.iter_mut().find(|traffic| traffic.key == key) {
            *traffic = Traffic { key, from, packets: traffic.packets + 1, heard: now };
            return;
        }
        if self.0.len() == MAX_UNHEARD {
            self.0.retain(|traffic| now - traffic.heard < UNHEARD_KEPT);
        }
        if self.0.len() < MAX_UNHEARD {
            self.0.push(Traffic { key, from, packets: 1, heard: now });
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    pub fn retain(&mut self, keep: impl Fn(Key) -> bool) {
        self.0.retain(|traffic| keep(traffic.key));
    }

    pub fn list(&self, now: Instant) -> Vec<UnheardUniverse> {
        let recent = self.0.iter().filter(|traffic| now - traffic.heard < UNHEARD_SHOWN);
        let entry = |&Traffic { key: (protocol, universe), from, packets, heard }: &Traffic| {
            let silent_seconds = (now - heard).as_secs_f32();
            UnheardUniverse { protocol, universe, address: from, packets, silent_seconds }
        };
        let mut list: Vec<_> = recent.map(entry).collect();
        list.sort_by_key(|entry| (entry.protocol, entry.universe));
        list
    }
}

#[derive(Clone)]
struct Announcer {
    cid: sacn::Cid,
    name: sacn::Name,
    from: IpAddr,
    pages: [Vec<u16>; MAX_PAGES],
    heard: Instant,
}

/// What sACN sources say that they send.
#[derive(Clone, Default)]
pub struct Announced(Vec<Announcer>);

impl Announced {
    pub fn note(
        &mut self,
        page: &sacn::Discovery,
        from: IpAddr,
        now: Instant,
    ) -> Result<(), Dropped> {
        self.0.retain(|announcer| now - announcer.heard < ANNOUNCEMENT_LASTS);
        let n =
            self.0.iter().position(|announcer| announcer.cid == page.cid).unwrap_or(self.0.len());
        if n == MAX_ANNOUNCERS || usize::from(page.page) >= MAX_PAGES {
            return Err(Dropped::Busy);
        }
        if n == self.0.len() {
            let pages = Default::default();
            self.0.push(Announcer { cid: page.cid, name: page.name, from, pages, heard: now });
        }
        let announcer = &mut self.0[n];
        (announcer.name, announcer.from, announcer.heard) = (page.name, from, now);
        announcer.pages.iter_mut().skip(usize::from(page.last_page) + 1).for_each(Vec::clear);
        let list = &mut announcer.pages[usize::from(page.page)];
        list.clear();
        list.extend(page.universes.iter().map(|&number| u16::from_be_bytes(number)));
        Ok(())
    }

    pub fn is_silent(&self, now: Instant) -> bool {
        self.0.iter().all(|announcer| now - announcer.heard >= ANNOUNCEMENT_LASTS)
    }

    pub fn list(&self, now: Instant) -> Vec<AnnouncedSource> {
        let recent = self.0.iter().filter(|announcer| now - announcer.heard < ANNOUNCEMENT_LASTS);
        let entry = |a: &Announcer| AnnouncedSource {
            name: name_text(&a.name),
            address: a.from,
            universes: a.pages.concat(),
        };
        recent.map(entry).collect()
    }
}

/// Whether an ArtDmx sequence number follows another. Senders wrap to 0 or to 1, or stay at 0.
pub fn art_follows(last: u8, sequence: u8) -> bool {
    sequence == last.wrapping_add(1) || (last, sequence) == (255, 1) || (last, sequence) == (0, 0)
}

/// The latest sequence number of a few Art-Net senders, since many count across their universes.
#[derive(Default)]
pub struct ArtSenders([Option<(IpAddr, u8)>; 8]);

impl ArtSenders {
    pub fn follows(&mut self, from: IpAddr, sequence: u8) -> bool {
        let known = self.0.iter().position(|sender| sender.is_some_and(|(ip, _)| ip == from));
        let follows =
            known.and_then(|n| self.0[n]).is_some_and(|(_, last)| art_follows(last, sequence));
        let place = known.unwrap_or(self.0.len() - 1);
        self.0[..=place].rotate_right(1);
        self.0[0] = Some((from, sequence));
        follows
    }
}
