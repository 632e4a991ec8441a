//! A bounded record of what sources say that they send.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::status::AnnouncedSource;
use crate::input::event::{Announcement, Cid, Name, name_text};
use crate::input::{Dropped, Protocol};

const MAX_ANNOUNCERS: usize = 32;
const MAX_PAGES: usize = 4;
/// Sources announce their universes every 10 s.
const LASTS: Duration = Duration::from_secs(25);

#[derive(Clone)]
struct AnnouncingSource {
    protocol: Protocol,
    cid: Cid,
    name: Name,
    from: IpAddr,
    /// The pages are shared with snapshots, so that a snapshot copies no lists.
    pages: [Option<Arc<[u16]>>; MAX_PAGES],
    heard: Instant,
}

#[derive(Clone, Default)]
pub struct Announced(Vec<AnnouncingSource>);

impl Announced {
    pub fn note(
        &mut self,
        protocol: Protocol,
        page: &Announcement,
        from: IpAddr,
        now: Instant,
    ) -> Result<(), Dropped> {
        self.0.retain(|announcer| now - announcer.heard < LASTS);
        let known = self.0.iter().position(|a| a.protocol == protocol && a.cid == page.cid);
        let index = known.unwrap_or(self.0.len());
        if index == MAX_ANNOUNCERS || usize::from(page.page) >= MAX_PAGES {
            return Err(Dropped::Busy);
        }
        let mut pages = known.map(|n| std::mem::take(&mut self.0[n].pages)).unwrap_or_default();
        for gone in pages.iter_mut().skip(usize::from(page.last_page) + 1) {
            *gone = None;
        }
        let numbers = page.universes.iter().map(|&number| u16::from_be_bytes(number));
        pages[usize::from(page.page)] = Some(numbers.collect());
        let announcer =
            AnnouncingSource { protocol, cid: page.cid, name: page.name, from, pages, heard: now };
        match known {
            Some(index) => self.0[index] = announcer,
            None => self.0.push(announcer),
        }
        Ok(())
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    fn recent(&self, now: Instant) -> impl Iterator<Item = &AnnouncingSource> {
        self.0.iter().filter(move |announcer| now - announcer.heard < LASTS)
    }

    pub fn is_silent(&self, protocol: Protocol, now: Instant) -> bool {
        self.recent(now).all(|announcer| announcer.protocol != protocol)
    }

    pub fn list(&self, now: Instant) -> Vec<AnnouncedSource> {
        let entry = |announcer: &AnnouncingSource| AnnouncedSource {
            protocol: announcer.protocol,
            name: name_text(&announcer.name),
            address: announcer.from,
            universes: announcer.pages.iter().flatten().flat_map(|page| page.to_vec()).collect(),
        };
        self.recent(now).map(entry).collect()
    }
}
