//! Orders a chip's writes so that no output passes through a third level.

use super::plain::Plain;
use super::{Batch, Cost, RegisterMap, bits, groups};

/// The registers that a mask can name.
const MASK_BITS: usize = u64::BITS as usize;

type Image = [u8; MASK_BITS];

/// One step of a safe order.
struct OrderStage<'a> {
    target: &'a Image,
    /// The registers that must reach the target before the next stage.
    registers: u64,
}

/// Adds the cheapest bursts that take a chip from `old` to `new`. With `rewrite`, the chip may have
/// lost `old`, so every register is written.
pub fn plan(
    map: &RegisterMap,
    cost: Cost,
    old: &[u8],
    new: &[u8],
    rewrite: bool,
    batch: &mut Batch,
) {
    let plain = Plain::new(map, cost);
    let is_plain = map.groups.is_empty() && map.gates.is_empty();
    // Masks are quickest, but a burst cannot run on from their last register to the next.
    let masked = if is_plain && new.len() > MASK_BITS { 0 } else { new.len().min(MASK_BITS) };
    if masked > 0 {
        plan_by_masks(map, plain, &old[..masked], &new[..masked], rewrite, batch);
    }
    for run in plain.long_runs(masked..new.len(), |r| rewrite || old[r] != new[r]) {
        batch.push(map.first + run.start as u8, &new[run]);
    }
}

/// Plans 1 to 64 registers.
fn plan_by_masks(
    map: &RegisterMap,
    plain: Plain,
    old: &[u8],
    new: &[u8],
    rewrite: bool,
    batch: &mut Batch,
) {
    let all = u64::MAX >> (MASK_BITS - new.len());
    let changed = differences(old, new);
    let moves = |r: usize| changed >> r & 1 == 1 || rewrite && new[r] != 0;
    if map.gates.iter().any(|gate| moves(gate.register)) {
        let unknown = if rewrite { all } else { 0 };
        Gated { map, plain, old: widen(old), new: widen(new), unknown, all }.plan(batch);
    } else if rewrite {
        write(map, plain, new, new, all, 0, batch);
    } else {
        write(map, plain, old, new, changed, 0, batch);
    }
}

/// Writes the `dirty` registers: groups first, then plain bursts. No group may give a `late`
/// register its new value.
#[inline]
fn write(
    map: &RegisterMap,
    plain: Plain,
    old: &[u8],
    new: &[u8],
    mut dirty: u64,
    late: u64,
    batch: &mut Batch,
) {
    if groups::may_serve(map, old, new) {
        dirty = groups::write(map, plain, old, new, dirty, late, batch);
    }
    for run in plain.runs(dirty) {
        batch.push(map.first + run.start as u8, &new[run]);
    }
}

/// The registers that differ, found eight at a time.
fn differences(old: &[u8], new: &[u8]) -> u64 {
    const LOW_SEVEN: u64 = 0x7F7F_7F7F_7F7F_7F7F;
    let Some(last) = new.len().checked_sub(8) else {
        return (0..new.len()).fold(0, |mask, n| mask | u64::from(old[n] != new[n]) << n);
    };
    let eight_from = |at: usize| {
        let word = |image: &[u8]| u64::from_le_bytes(image[at..at + 8].as_chunks().0[0]);
        // Sets the top bit of each byte that differs, then gathers those eight bits.
        let xor = word(old) ^ word(new);
        let tops = (((xor & LOW_SEVEN) + LOW_SEVEN) | xor) & !LOW_SEVEN;
        ((tops >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) << at
    };
    (0..new.len() / 8).fold(eight_from(last), |mask, n| mask | eight_from(8 * n))
}

fn widen(registers: &[u8]) -> Image {
    let mut image = [0; MASK_BITS];
    image[..registers.len()].copy_from_slice(registers);
    image
}

/// A change in which gate bits move. A bit must be set before its register is written, and cleared
/// only afterwards; otherwise the register's value shows in between.
struct Gated<'a> {
    map: &'a RegisterMap,
    plain: Plain,
    old: Image,
    new: Image,
    /// The registers that the chip may have lost.
    unknown: u64,
    all: u64,
}

impl Gated<'_> {
    fn plan(&self, batch: &mut Batch) {
        let Self { old, new, all, .. } = self;
        let falling = self.overridden(|r| old[r] & !new[r]);
        let rising = self.overridden(|r| new[r] & !old[r]);
        // Every register up to the last gate.
        let head = self.map.gates.iter().fold(0, |mask, gate| mask | ((2 << gate.register) - 1));
        // The new image, with the gate bits of both images set.
        let mut both_bits = *new;
        // The new image, but for the gate bits and the registers that wait for one.
        let mut old_bits = *new;
        for gate in self.map.gates {
            both_bits[gate.register] |= old[gate.register];
            old_bits[gate.register] = old[gate.register];
        }
        for register in bits(rising) {
            old_bits[register] = old[register];
        }
        let stage = |target, registers| OrderStage { target, registers };
        let orders: [&[OrderStage]; 4] = [
            &[stage(&both_bits, *all), stage(new, *all)],
            &[stage(&both_bits, head), stage(&both_bits, *all), stage(new, *all)],
            &[stage(&old_bits, falling), stage(new, *all)],
            &[stage(&old_bits, all & !head), stage(new, *all)],
        ];
        // The last two orders rely on the chip holding `old`.
        let orders = if self.unknown == 0 { &orders[..] } else { &orders[..2] };
        let start = batch.bursts().len();
        let cheapest = orders.iter().min_by_key(|order| {
            self.run(order, batch);
            let price = batch.picoseconds(start, self.plain.cost);
            batch.truncate(start);
            price
        });
        self.run(cheapest.unwrap_or(&orders[0]), batch);
    }

    /// The registers under the gate bits that `bits_of` picks from each gate register.
    fn overridden(&self, bits_of: impl Fn(usize) -> u8) -> u64 {
        let mut registers = 0;
        for gate in self.map.gates {
            for bit in bits(bits_of(gate.register).into()) {
                registers |= 1 << gate.overrides[bit];
            }
        }
        registers
    }

    /// Adds the bursts of one order, following what they make of the chip.
    fn run(&self, order: &[OrderStage], batch: &mut Batch) {
        let mut state = self.old;
        let mut unknown = self.unknown;
        for &OrderStage { target, registers } in order {
            let known_bits = |r: usize| if unknown >> r & 1 == 0 { state[r] } else { 0 };
            let awaiting = self.overridden(|r| self.new[r] & !known_bits(r));
            for register in bits(unknown) {
                state[register] = target[register];
            }
            let differing = differences(&state, target) | unknown;
            let dirty = differing & registers;
            let late = differing & awaiting;
            let start = batch.bursts().len();
            write(self.map, self.plain, &state, target, dirty, late, batch);
            for burst in &batch.bursts()[start..] {
                for (address, &value) in (burst.register..=u8::MAX).zip(batch.data(burst)) {
                    let written = match address.checked_sub(self.map.first_group) {
                        Some(group) => self.map.groups[usize::from(group)],
                        None => 1 << (address - self.map.first),
                    };
                    for register in bits(written) {
                        state[register] = value;
                    }
                    unknown &= !written;
                }
            }
        }
    }
}
