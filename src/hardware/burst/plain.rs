//! Covers registers with plain bursts at the least cost. Each gap is decided alone: it is bridged
//! when rewriting it costs no more than a new burst.

use std::ops::Range;

use super::{Cost, RegisterMap};

#[derive(Clone, Copy)]
pub(super) struct Plain {
    pub cost: Cost,
    /// The widest gap to bridge; `None` where each register takes a burst of its own.
    widest_gap: Option<u64>,
}

impl Plain {
    pub fn new(map: &RegisterMap, cost: Cost) -> Self {
        Self { cost, widest_gap: map.increments.then(|| cost.burst / cost.byte.max(1)) }
    }

    /// The registers of each burst that covers the `dirty` ones.
    pub fn runs(self, mut dirty: u64) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            if dirty == 0 {
                return None;
            }
            let start = dirty.trailing_zeros();
            loop {
                let next = dirty.trailing_zeros();
                let in_a_row =
                    if self.widest_gap.is_some() { (dirty >> next).trailing_ones() } else { 1 };
                let end = next + in_a_row;
                dirty &= u64::MAX.checked_shl(end).unwrap_or(0);
                let gap = dirty.trailing_zeros() - end;
                if dirty == 0 || !self.bridges(gap.into()) {
                    return Some(start as usize..end as usize);
                }
            }
        })
    }

    /// Does what [`Self::runs`] does for any number of `registers`, by checking each of them.
    pub fn long_runs(
        self,
        registers: Range<usize>,
        is_dirty: impl Fn(usize) -> bool,
    ) -> impl Iterator<Item = Range<usize>> {
        let mut dirty = registers.filter(move |&register| is_dirty(register)).peekable();
        std::iter::from_fn(move || {
            let start = dirty.next()?;
            let mut end = start + 1;
            while let Some(next) = dirty.next_if(|&next| self.bridges((next - end) as u64)) {
                end = next + 1;
            }
            Some(start..end)
        })
    }

    fn bridges(self, gap: u64) -> bool {
        self.widest_gap.is_some_and(|widest| gap <= widest)
    }

    /// What [`Self::runs`] would cost, without listing them.
    pub fn price(self, dirty: u64) -> u64 {
        let Some(widest_gap) = self.widest_gap else {
            return u64::from(dirty.count_ones()) * (self.cost.burst + self.cost.byte);
        };
        // Smeared upwards by the widest gap, each burst is one run of bits, too long by that much.
        let smear = widest_gap.min(63);
        let mut smeared = u128::from(dirty);
        let mut done = 0;
        while done < smear {
            let step = (done + 1).min(smear - done);
            smeared |= smeared << step;
            done += step;
        }
        let starts = dirty & !(smeared << 1) as u64;
        let bursts = u64::from(starts.count_ones());
        let bytes = u64::from(smeared.count_ones()) - bursts * smear;
        bursts * self.cost.burst + bytes * self.cost.byte
    }
}
