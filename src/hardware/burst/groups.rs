//! Finds the group-register writes that make a change cheapest.
//!
//! A plain write is never worse for coming last, so the best plan is some group writes followed by
//! plain bursts over what they leave wrong. The search builds the group writes backwards: the last
//! one to touch a register decides it.

use super::plain::Plain;
use super::{Batch, RegisterMap, bits};

/// Two values, an old and a new one, for each of at most eight groups.
const MAX_CHOICES: usize = 16;
const MAX_WRITES: usize = 32;
/// The size of the table of states that the search has been in.
const SEEN: usize = 128;

/// A value that every member of a group may show.
#[derive(Clone, Copy, Default)]
struct GroupValue {
    group: u8,
    value: u8,
    members: u64,
    /// The members for which the value is the old one, not the new.
    wrong: u64,
}

/// Group writes, as indices into the choices, last write first.
#[derive(Clone, Copy, Default)]
struct Writes {
    choices: [u8; MAX_WRITES],
    len: usize,
    price: u64,
    /// The registers that no earlier write can change any more.
    decided: u64,
    /// The decided registers that are left for plain bursts to put right.
    wrong: u64,
    /// The price of plain bursts over `wrong`.
    floor: u64,
    /// The earliest write puts a register right, and does not merely lead to the group before it.
    helps: bool,
}

/// What some writes made of the chip, and at what price.
#[derive(Clone, Copy, Default)]
struct VisitedState {
    decided: u64,
    wrong: u64,
    price: u64,
}

struct GroupSearch<'a> {
    choices: &'a [GroupValue],
    plain: Plain,
    dirty: u64,
    wide_levels: bool,
    /// The most dirty registers that one group write puts right.
    most_mended: u32,
    best: Writes,
    best_price: u64,
    seen: [VisitedState; SEEN],
}

/// A quick test of whether any group could help. Most frames give no group a common value, and the
/// first two members of each group show that.
pub(super) fn may_serve(map: &RegisterMap, old: &[u8], new: &[u8]) -> bool {
    let old = &old[..new.len()];
    map.groups.iter().any(|&members| {
        let [a, b] = [members, members & (members - 1)].map(|m| m.trailing_zeros() as usize);
        old[a] == old[b] || old[a] == new[b] || new[a] == old[b] || new[a] == new[b]
    })
}

/// Adds the best group writes, if any help, and returns the registers that are still dirty.
#[inline(never)]
pub(super) fn write(
    map: &RegisterMap,
    plain: Plain,
    old: &[u8],
    new: &[u8],
    dirty: u64,
    late: u64,
    batch: &mut Batch,
) -> u64 {
    let fits = |members: u64, value: u8| {
        bits(members).all(|r| if value == new[r] { late >> r & 1 == 0 } else { value == old[r] })
    };
    let mut choices = [GroupValue::default(); MAX_CHOICES];
    let mut count = 0;
    let mut most_mended = 0;
    // The dirty registers that no group can put right.
    let mut beyond_groups = dirty;
    for (group, &members) in map.groups.iter().enumerate() {
        let first = members.trailing_zeros() as usize;
        let values = [new[first], old[first]];
        let values = if new[first] == old[first] { &values[..1] } else { &values[..] };
        for &value in values {
            if !fits(members, value) {
                continue;
            }
            let wrong = bits(members).filter(|&r| new[r] != value).fold(0, |m, r| m | 1 << r);
            choices[count] = GroupValue { group: group as u8, value, members, wrong };
            count += 1;
            most_mended = most_mended.max((members & !wrong & dirty).count_ones());
            beyond_groups &= !members | wrong;
        }
    }
    if most_mended == 0 {
        return dirty;
    }
    let choices = &choices[..count];
    let mut search = GroupSearch {
        choices,
        plain,
        dirty,
        wide_levels: map.wide_levels,
        most_mended,
        best: Writes::default(),
        best_price: plain.price(dirty),
        seen: [VisitedState::default(); SEEN],
    };
    search.extend(&Writes {
        decided: beyond_groups,
        wrong: beyond_groups,
        floor: plain.price(beyond_groups),
        ..Writes::default()
    });

    let mut best = search.best;
    let left = best.wrong | dirty & !best.decided;
    let order = &mut best.choices[..best.len];
    order.reverse();
    let group = |choice: &u8| choices[usize::from(*choice)].group;
    for burst in order.chunk_by(|a, b| group(a) + 1 == group(b)) {
        let mut data = [0; MAX_CHOICES];
        for (byte, &choice) in data.iter_mut().zip(burst) {
            *byte = choices[usize::from(choice)].value;
        }
        batch.push(map.first_group + group(&burst[0]), &data[..burst.len()]);
    }
    left
}

impl GroupSearch<'_> {
    /// Tries each write that could come before `later`: first in the same burst, which gives a
    /// tight bound early, then in a burst of its own.
    fn extend(&mut self, later: &Writes) {
        let cost = self.plain.cost;
        let choices = self.choices;
        let next = later.len.checked_sub(1).map(|n| choices[usize::from(later.choices[n])].group);
        let joins = |choice: &GroupValue| Some(choice.group + 1) == next;
        for (index, choice) in choices.iter().enumerate().filter(|(_, choice)| joins(choice)) {
            self.add(later, index, cost.byte);
            // Where later writes cover the whole group, one value is as good as another.
            if choice.members & !later.decided == 0 {
                break;
            }
        }
        let alone = cost.burst + cost.byte;
        let may_start = next.is_none() || later.helps && !self.wide_levels;
        if !may_start
            || later.price + alone + later.floor >= self.best_price
            || self.is_repeat(later)
        {
            return;
        }
        for (index, choice) in choices.iter().enumerate().rev() {
            if !joins(choice) && choice.members & !later.decided & !choice.wrong & self.dirty != 0 {
                self.add(later, index, alone);
            }
        }
    }

    /// Puts a write before `later`, and goes on from there unless that cannot win.
    fn add(&mut self, later: &Writes, index: usize, price: u64) {
        let choice = &self.choices[index];
        let cost = self.plain.cost;
        let fresh = choice.members & !later.decided;
        let wrong = later.wrong | fresh & choice.wrong;
        let decided = later.decided | fresh;
        let price = later.price + price;
        let open = self.dirty & !decided;
        let floor = self.plain.price(wrong);
        if price + floor >= self.best_price {
            return;
        }
        // Each open register takes a plain byte, or its share of a group's.
        let bytes = wrong.count_ones() + open.count_ones().div_ceil(self.most_mended);
        let by_count = u64::from(bytes) * cost.byte + if wrong == 0 { 0 } else { cost.burst };
        if price + by_count >= self.best_price {
            return;
        }
        let helps = fresh & !choice.wrong & self.dirty != 0;
        let mut writes = Writes { price, decided, wrong, floor, helps, ..*later };
        writes.choices[writes.len] = index as u8;
        writes.len += 1;
        let left = wrong | open;
        let whole = price + self.plain.price(left);
        if whole < self.best_price && (left == 0 || !self.wide_levels) {
            self.best = writes;
            self.best_price = whole;
        }
        if open != 0 && writes.len < MAX_WRITES {
            self.extend(&writes);
        }
    }

    /// Whether other writes have left the chip the same at no higher price. Bursts that share no
    /// register do so in any order.
    fn is_repeat(&mut self, writes: &Writes) -> bool {
        let Writes { decided, wrong, price, .. } = *writes;
        let hash = (decided ^ wrong.rotate_left(32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let seen = &mut self.seen[(hash >> 32) as usize % SEEN];
        let is_same = seen.decided == decided && seen.wrong == wrong;
        let is_repeat = is_same && seen.price <= price && writes.len > 0;
        if !is_repeat {
            *seen = VisitedState { decided, wrong, price };
        }
        is_repeat
    }
}
