//! One universe: its sources, their merge, and what shows when they are gone.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::overheard::art_follows;
use super::snapshot::UniverseSnapshot;
use super::source::{
    SACN_TIMEOUT, Source, SourceId, SourceSnapshot, check_sequence, claim_of, timeout,
};
use super::status::Signal;
use super::sync::SyncKey;
use super::{OnLoss, Rules, UniverseSettings};
use crate::dmx::{Levels, SLOTS};
use crate::input::{Dropped, Protocol, artnet, sacn};

const MAX_ARTNET_SOURCES: usize = 2;
const MAX_SACN_SOURCES: usize = 8;
/// A source takes over from one that times out only if it was heard at most this long before
/// that: idle ones repeat each second. Handing over to one that was not would flash a backup's
/// look when the cable to both desks is pulled.
const STILL_HEARD: Duration = Duration::from_millis(1250);
/// ETC's sampling period, which keeps a backup from flashing before the main desk is heard.
const SAMPLING: Duration = Duration::from_millis(1500);
const FADE_STEP: Duration = Duration::from_millis(20);

/// How far an ArtAddress "cancel merge" has got.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cancel {
    No,
    AtNextPacket,
    Only(SourceId),
}

struct Fade {
    from: Levels,
    start: Instant,
    next_step: Instant,
}

pub struct Universe {
    pub settings: Arc<UniverseSettings>,
    pub signal: Signal,
    pub packets: u64,
    pub sequence_gaps: u64,
    sources: Vec<Source>,
    levels: Option<Levels>,
    fade: Option<Fade>,
    cancel: Cancel,
    /// Counts changes, for LTP.
    stamp: u32,
    /// The end of the sampling period that the first sACN source began.
    sampled_until: Option<Instant>,
    /// When to give up waiting for a first source.
    overdue: Option<Instant>,
    gave_up: bool,
    /// The sources that have timed out stay on, until the others are heard or time out too.
    lingering_since: Option<Instant>,
}

impl Universe {
    pub fn new(settings: Arc<UniverseSettings>, rules: Rules, now: Instant) -> Self {
        let timeouts =
            Protocol::ALL.into_iter().filter(|&p| settings.address(p).is_some()).map(timeout);
        Self {
            overdue: timeouts.max().filter(|_| rules.loss_at_start).map(|wait| now + wait),
            settings,
            signal: Signal::Waiting,
            packets: 0,
            sequence_gaps: 0,
            sources: Vec::with_capacity(MAX_ARTNET_SOURCES + MAX_SACN_SOURCES),
            levels: None,
            fade: None,
            cancel: Cancel::No,
            stamp: 0,
            sampled_until: None,
            gave_up: false,
            lingering_since: None,
        }
    }

    pub fn reconfigure(&mut self, settings: Arc<UniverseSettings>, now: Instant) {
        let (old, old_look) = (self.settings.clone(), self.loss_look());
        self.settings = settings;
        let same = |protocol| old.address(protocol) == self.settings.address(protocol);
        self.sources.retain(|source| same(source.id.protocol()));
        if self.signal == Signal::Lost && self.loss_look() != old_look {
            self.signal = Signal::Live;
        }
        self.merge(now);
    }

    pub fn fill(&self, snapshot: &mut UniverseSnapshot) {
        snapshot.signal = self.signal;
        snapshot.fading = self.fade.is_some();
        snapshot.packets = self.packets;
        snapshot.sequence_gaps = self.sequence_gaps;
        snapshot.levels = self.levels;
        snapshot.sources.clear();
        snapshot.sources.extend(self.sources.iter().map(SourceSnapshot::of));
    }

    pub fn levels(&self) -> Option<&Levels> {
        self.levels.as_ref()
    }

    pub fn is_free_running(&self) -> bool {
        self.sources.iter().any(|source| source.winning && source.synced_until.is_none())
    }

    pub fn follows(&self, key: SyncKey) -> bool {
        self.sources.iter().any(|source| source.sync_key == Some(key))
    }

    /// ArtSync does not apply while two Art-Net sources merge.
    pub fn obeys(&self, key: SyncKey) -> bool {
        self.follows(key) && (matches!(key, SyncKey::Sacn(_)) || self.count(Protocol::ArtNet) < 2)
    }

    fn count(&self, protocol: Protocol) -> usize {
        self.sources.iter().filter(|source| source.id.protocol() == protocol).count()
    }

    /// Finds or adds a source. When the table is full, one that has timed out or that ranks below
    /// `claim` gives way.
    fn admit(
        &mut self,
        id: SourceId,
        from: IpAddr,
        claim: u8,
        now: Instant,
    ) -> Result<usize, Dropped> {
        if let Some(n) = self.sources.iter().position(|source| source.id == id) {
            return Ok(n);
        }
        let most =
            if id.protocol() == Protocol::ArtNet { MAX_ARTNET_SOURCES } else { MAX_SACN_SOURCES };
        if self.count(id.protocol()) == most {
            let rivals =
                self.sources.iter().enumerate().filter(|(_, s)| s.id.protocol() == id.protocol());
            let ranked = rivals.map(|(n, s)| (if s.expires() <= now { 0 } else { s.rank() }, n));
            let (_, weakest) =
                ranked.min().filter(|&(rank, _)| rank < claim).ok_or(Dropped::TooManySources)?;
            self.sources.remove(weakest);
        }
        self.sources.push(Source::new(id, from, now));
        Ok(self.sources.len() - 1)
    }

    /// Like the other packet handlers, returns whether the universe was delivered, and if so
    /// whether it changed. `in_step` says that the sequence number follows the sender's last one.
    pub fn art_dmx(
        &mut self,
        dmx: artnet::Dmx,
        from: IpAddr,
        in_step: bool,
        synced_until: Option<Instant>,
        now: Instant,
    ) -> Result<Option<bool>, Dropped> {
        let id = SourceId::ArtNet(from, dmx.physical);
        let alive = |id| self.sources.iter().any(|s| s.id == id && s.expires() > now);
        match self.cancel {
            Cancel::AtNextPacket if self.count(Protocol::ArtNet) > 1 => {
                self.sources.retain(|s| s.id == id || s.id.protocol() == Protocol::Sacn);
                self.cancel = Cancel::Only(id);
            }
            Cancel::Only(only) if alive(only) => {
                if only != id {
                    return Err(Dropped::TooManySources);
                }
            }
            _ => self.cancel = Cancel::No,
        }
        let n = self.admit(id, from, 1, now)?;
        let merging = self.count(Protocol::ArtNet) > 1;
        if merging {
            // No ArtSync will release the other source's held levels now.
            self.commit(|s| s.id.protocol() == Protocol::ArtNet && s.synced_until.take().is_some());
        }
        let source = &mut self.sources[n];
        let skipped =
            source.sequence.is_some_and(|last| !in_step && !art_follows(last, dmx.sequence));
        self.sequence_gaps += u64::from(skipped);
        source.sequence = Some(dmx.sequence);
        source.sync_key = Some(SyncKey::ArtNet(from));
        source.synced_until = synced_until.filter(|_| !merging);
        Ok(self.receive(n, dmx.levels, now))
    }

    pub fn sacn(
        &mut self,
        data: &sacn::Data,
        from: IpAddr,
        synced_until: Option<Instant>,
        rules: Rules,
        now: Instant,
    ) -> Result<Option<bool>, Dropped> {
        let id = SourceId::Sacn(data.cid);
        let known = self.sources.iter().position(|source| source.id == id);
        if let Some(source) = known.map(|n| &mut self.sources[n]) {
            if let Some(last) = source.sequence.filter(|_| source.expires() > now) {
                self.sequence_gaps += u64::from(check_sequence(last, data.sequence)?);
            }
            source.sequence = Some(data.sequence);
        }
        if data.preview {
            return Err(Dropped::Preview);
        }
        if data.terminated {
            self.sources.retain(|source| source.id != id);
            self.expire(now);
            return Ok(self.merge(now).then_some(true));
        }
        let is_levels = match data.start_code {
            Some(sacn::START_CODE_LEVELS) => true,
            Some(sacn::START_CODE_PRIORITIES) => false,
            Some(_) => return Err(Dropped::StartCode),
            None => return Err(Dropped::Malformed),
        };
        let highest = if is_levels { None } else { data.slots.iter().max() };
        let n = self.admit(id, from, claim_of(*highest.unwrap_or(&data.priority)), now)?;
        if known.is_none() && rules.sampling {
            if self.count(Protocol::Sacn) == 1 {
                self.sampled_until = Some(now + SAMPLING);
            }
            // Those that come within the period start together, and a later one waits alone.
            let together = self.sampled_until.filter(|&end| end > now);
            self.sources[n].sampled_until = together.or(Some(now + SAMPLING));
        }
        let source = &mut self.sources[n];
        (source.address, source.name, source.priority) = (from, data.name, data.priority);
        source.sequence = Some(data.sequence);
        if !is_levels {
            let mut priorities = [0; SLOTS];
            priorities[..data.slots.len()].copy_from_slice(data.slots);
            source.slot_priorities = Some((priorities, now));
            // It need not wait for its priorities any more, only for the other first sources.
            source.sampled_until =
                source.sampled_until.and(self.sampled_until).filter(|&end| end > now);
            return Ok(self.merge(now).then_some(true));
        }
        // Priorities lapse only while levels keep coming, or a pulled cable would reshuffle slots.
        source.slot_priorities.take_if(|(_, heard)| now - *heard >= SACN_TIMEOUT);
        let key = (data.sync_address != 0).then_some(SyncKey::Sacn(data.sync_address));
        source.freezes = rules.freeze && !data.force_sync;
        let frozen = source.synced_until.filter(|_| source.freezes && source.sync_key == key);
        (source.sync_key, source.synced_until) = (key, synced_until.or(frozen));
        Ok(self.receive(n, data.slots, now))
    }

    fn receive(&mut self, n: usize, slots: &[u8], now: Instant) -> Option<bool> {
        self.packets += 1;
        self.sources[n].receive(slots, now);
        let id = self.sources[n].id;
        let committed = self.commit(|source| source.id == id && source.synced_until.is_none());
        let expired = self.lingering_since.is_some() && self.expire(now);
        let changed = (committed || expired) && self.merge(now);
        // A backup's packet is not the universe's next frame.
        let winning = || self.sources.iter().any(|source| source.id == id && source.winning);
        (changed || committed && winning()).then_some(changed)
    }

    /// A sync has come, and the next is awaited `until` then. Returns whether levels changed.
    pub fn release(&mut self, key: SyncKey, until: Instant, now: Instant) -> bool {
        self.commit(|source| {
            let follows = source.sync_key == Some(key);
            source.synced_until = if follows { Some(until) } else { source.synced_until };
            follows
        });
        self.merge(now)
    }

    /// Puts the held levels of the chosen sources into effect, and returns whether there were any.
    fn commit(&mut self, mut chosen: impl FnMut(&mut Source) -> bool) -> bool {
        if self.stamp == u32::MAX {
            self.stamp /= 2;
            self.sources.iter_mut().flat_map(|s| &mut s.changed_at).for_each(|at| *at /= 2);
        }
        self.stamp += 1;
        let stamp = self.settings.ltp.then_some(self.stamp);
        let mut any = false;
        for source in &mut self.sources {
            any |= chosen(source) && source.commit(stamp);
        }
        any
    }

    /// Works the levels out anew, and returns whether they changed.
    fn merge(&mut self, now: Instant) -> bool {
        self.sources.iter_mut().for_each(|source| source.winning = false);
        if !self.sources.iter().any(Source::takes_part) {
            return self.signal == Signal::Live && self.lose(now);
        }
        (self.signal, self.fade, self.overdue) = (Signal::Live, None, None);
        if let [only @ Source { slot_priorities: None, .. }] = &mut self.sources[..] {
            only.winning = true;
            return show(&mut self.levels, &only.levels);
        }
        // Each slot goes to the highest claim, then under LTP to the latest change, then to the
        // highest level.
        let mut best = [(0, 0, 0); SLOTS];
        for source in self.sources.iter().filter(|source| source.takes_part()) {
            for (slot, best) in best.iter_mut().enumerate() {
                let changed_at = if self.settings.ltp { source.changed_at[slot] } else { 0 };
                *best = (source.claim(slot), changed_at, source.levels[slot]).max(*best);
            }
        }
        for source in self.sources.iter_mut().filter(|source| source.takes_part()) {
            source.winning = (0..SLOTS).any(|slot| source.claim(slot) == best[slot].0.max(1));
        }
        show(&mut self.levels, &best.map(|(claim, _, level)| if claim == 0 { 0 } else { level }))
    }

    /// What is to show without a source; `None` holds the last levels.
    fn loss_look(&self) -> Option<Levels> {
        match self.settings.on_loss {
            OnLoss::Hold => None,
            OnLoss::Off => Some([0; SLOTS]),
            OnLoss::Full => Some([255; SLOTS]),
            OnLoss::Scene => self.settings.scene.as_deref().copied(),
        }
    }

    fn lose(&mut self, now: Instant) -> bool {
        self.signal = Signal::Lost;
        self.fade =
            Some(Fade { from: self.levels.unwrap_or([0; SLOTS]), start: now, next_step: now });
        self.step_fade(now)
    }

    fn step_fade(&mut self, now: Instant) -> bool {
        let Some(fade) = self.fade.take_if(|fade| fade.next_step <= now) else { return false };
        let Some(mut look) = self.loss_look() else { return false };
        let end = fade.start + self.settings.fade;
        if now < end {
            let part = (now - fade.start).div_duration_f32(self.settings.fade);
            for (to, from) in look.iter_mut().zip(fade.from.map(f32::from)) {
                *to = (from + (f32::from(*to) - from) * part).round() as u8;
            }
            self.fade = Some(Fade { next_step: end.min(now + FADE_STEP), ..fade });
        }
        show(&mut self.levels, &look)
    }

    /// Lets the sources that have timed out go, together, once all others are known to be there.
    fn expire(&mut self, now: Instant) -> bool {
        let before = self.sources.len();
        self.sources.retain(|source| source.expires() > now || source.takes_part());
        let alive = |source: &Source| source.expires() > now;
        let last_lost = self.sources.iter().map(Source::expires).filter(|&at| at <= now).max();
        let in_doubt =
            |s: &Source| alive(s) && s.takes_part() && Some(s.heard + STILL_HEARD) < last_lost;
        if !self.sources.iter().any(in_doubt) {
            self.sources.retain(alive);
        }
        self.lingering_since = (!self.sources.iter().all(alive)).then_some(now);
        self.sources.len() != before
    }

    /// Runs the timers, and returns whether the levels changed.
    pub fn tick(&mut self, rules: Rules, now: Instant) -> bool {
        let mut moved = self.commit(|source| {
            source.freezes &= rules.freeze;
            source.synced_until.take_if(|until| *until <= now && !source.freezes).is_some()
        });
        for source in &mut self.sources {
            moved |= source.sampled_until.take_if(|until| *until <= now).is_some();
        }
        moved |= self.expire(now);
        let mut changed = moved && self.merge(now);
        self.gave_up |= self.overdue.take_if(|at| *at <= now).is_some();
        let lit_look = matches!(self.settings.on_loss, OnLoss::Full | OnLoss::Scene);
        if self.gave_up && lit_look && self.signal == Signal::Waiting {
            changed |= self.lose(now);
        }
        changed | self.step_fade(now)
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        let timers = self.sources.iter().flat_map(|source| {
            let expires = Some(source.expires()).filter(|&at| Some(at) > self.lingering_since);
            [expires, source.sampled_until, source.synced_until.filter(|_| !source.freezes)]
        });
        timers.chain([self.overdue, self.fade.as_ref().map(|fade| fade.next_step)]).flatten().min()
    }

    pub fn cancel_merge(&mut self) {
        if self.count(Protocol::ArtNet) > 1 {
            self.cancel = Cancel::AtNextPacket;
        }
    }

    /// Zeroes the Art-Net sources' levels, or a look that no source holds.
    pub fn clear(&mut self, now: Instant) -> bool {
        let senders = self.sources.iter_mut().filter(|s| s.id.protocol() == Protocol::ArtNet);
        senders.for_each(Source::clear);
        self.fade = None;
        if self.signal == Signal::Lost {
            show(&mut self.levels, &[0; SLOTS])
        } else {
            self.merge(now)
        }
    }
}

fn show(levels: &mut Option<Levels>, new: &Levels) -> bool {
    let changed = levels.as_ref() != Some(new);
    *levels = Some(*new);
    changed
}
