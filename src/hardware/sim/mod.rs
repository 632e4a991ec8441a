//! Virtual chips that decode wire bytes and edges. They are written from the datasheets and share
//! no code with `chip`, `burst` or the framing, so that they can catch those modules' mistakes.
//!
//! A virtual bus keeps its own clock, which its traffic moves on; no call takes real time.

#[cfg(test)]
pub mod bench;
mod chains;
mod clockless;
mod is31fl3731;
mod lv5217;
mod lv52207;
mod lv_rgb24;
mod pca9685;
mod pca9955b;
mod strip;
mod tlc59116;
mod two_wire;

use std::io;
use std::time::{Duration, Instant};

use nix::errno::Errno;

use super::bus::{BusKind, Fault, Line, Port, Wiring};
use super::chip::VirtualSetup;

/// A datasheet rule that the traffic broke.
type Broken = &'static str;

/// Bytes that were clocked out without a gap.
struct Transfer<'a> {
    bytes: &'a [u8],
    clock_hz: u32,
    end: Instant,
}

/// A virtual chip. It ignores whatever the real chip has no pin for.
trait VirtualChip: Send {
    fn set_up(&mut self, _setup: VirtualSetup) {}

    /// What each output shows, in the chip's own steps.
    fn levels(&self, levels: &mut [u16]);

    /// Takes one data byte, and returns the register that the next one goes to.
    fn write(&mut self, _register: u8, _value: u8, _at: Instant) -> Result<u8, Broken> {
        Err("a register write to a chip without registers")
    }

    /// Takes several data bytes in a row.
    fn write_all(&mut self, register: u8, values: &[u8], at: Instant) -> Result<u8, Broken> {
        values.iter().try_fold(register, |register, &value| self.write(register, value, at))
    }

    /// What a read of a register gives. A chip that is write-only does not answer.
    fn read(&self, _register: u8) -> Option<u8> {
        None
    }

    /// An I2C STOP.
    fn stop(&mut self) {}

    /// Bytes clocked into a strip.
    fn shift(&mut self, _transfer: &Transfer) -> Result<(), Broken> {
        Ok(())
    }

    fn line(&mut self, _line: Line, _high: bool, _at: Instant) {}

    fn pwm(&mut self, _duty: u16, _at: Instant) {}

    /// Whether the chip pulls its 1-wire line low.
    fn pulls_low(&self, _at: Instant) -> bool {
        false
    }

    /// Lets time pass up to `now`, or to an earlier moment at which the outputs change by
    /// themselves. Returns whether there was such a moment.
    fn advance(&mut self, _now: Instant) -> bool {
        false
    }
}

/// A chip as it is soldered down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SolderedChip {
    pub model: &'static str,
    pub address: u8,
    pub outputs: usize,
    pub setup: VirtualSetup,
}

impl SolderedChip {
    fn power_up(self, wiring: &Wiring, at: Instant) -> Box<dyn VirtualChip> {
        let mut chip: Box<dyn VirtualChip> = match self.model {
            "lv52511" => Box::new(lv_rgb24::Rgb24::lv52511()),
            "lv5239" => Box::new(lv_rgb24::Rgb24::lv5239()),
            "lv5217" => Box::new(lv5217::Lv5217::new(wiring)),
            "lv52207" => Box::new(lv52207::Lv52207::new(wiring, at)),
            "pca9685" => Box::new(pca9685::Pca9685::new()),
            "pca9955b" => Box::new(pca9955b::Pca9955b::new()),
            "tlc59116" => Box::new(tlc59116::Tlc59116::new()),
            "is31fl3731" => Box::new(is31fl3731::Is31fl3731::new()),
            "apa102" => Box::new(strip::Apa102::new(self.outputs / 3, false)),
            "sk9822" => Box::new(strip::Apa102::new(self.outputs / 3, true)),
            "ws2801" => Box::new(strip::Ws2801::new(self.outputs / 3)),
            "hd108" => Box::new(chains::Hd108::new(self.outputs / 3)),
            "lpd8806" => Box::new(chains::Lpd8806::new(self.outputs / 3)),
            "p9813" => Box::new(chains::P9813::new(self.outputs / 3)),
            "tlc59711" => Box::new(chains::Tlc59711::new(self.outputs / 12)),
            other => match clockless::Clockless::new(other, self.outputs) {
                Some(strip) => Box::new(strip),
                None => unreachable!("{other} has no virtual chip"),
            },
        };
        chip.set_up(self.setup);
        chip
    }

    fn is_same_chip(self, other: Self) -> bool {
        self == Self { setup: self.setup, ..other }
    }
}

/// A part, and the state that it is in.
struct Fitted {
    part: SolderedChip,
    chip: Box<dyn VirtualChip>,
    /// The register that the last I2C message named.
    pointer: u8,
}

/// Where the next data byte goes.
#[derive(Clone, Copy)]
struct NextRegister {
    chip: usize,
    register: u8,
}

/// Cuts `bytes` at each of `ends`.
fn pieces<'a>(bytes: &'a [u8], ends: &'a [usize]) -> impl Iterator<Item = &'a [u8]> {
    let starts = [0].iter().chain(ends);
    starts.zip(ends).map(|(&start, &end)| &bytes[start..end])
}

/// The bits of `bytes` in the order of the wire: most significant first.
fn wire_bits(bytes: &[u8]) -> impl Iterator<Item = bool> {
    bytes.iter().flat_map(|byte| (0..8).map(move |n| byte << n & 0x80 != 0))
}

/// A bus of virtual chips.
pub struct VirtualBus {
    wiring: Wiring,
    chips: Vec<Fitted>,
    /// Chips that the configuration no longer has. They are still soldered down, so a search for
    /// chips finds them.
    left_behind: Vec<Fitted>,
    /// The chips' addresses, close together for searching.
    addresses: Vec<u8>,
    now: Instant,
    two_wire: two_wire::TwoWireDecoder,
    target: Option<NextRegister>,
    broken: Option<Broken>,
    /// Every set of levels that each chip has shown, in order.
    #[cfg(test)]
    history: Vec<Vec<Vec<u16>>>,
    #[cfg(test)]
    recording: bool,
}

impl VirtualBus {
    pub fn new(wiring: &Wiring, now: Instant) -> Self {
        Self {
            wiring: wiring.clone(),
            chips: Vec::new(),
            left_behind: Vec::new(),
            addresses: Vec::new(),
            now,
            two_wire: two_wire::TwoWireDecoder::default(),
            target: None,
            broken: None,
            #[cfg(test)]
            history: Vec::new(),
            #[cfg(test)]
            recording: true,
        }
    }

    /// Fits these parts. A part that was there before keeps its state.
    pub fn fit(&mut self, parts: impl Iterator<Item = SolderedChip>) {
        let mut old = std::mem::take(&mut self.chips);
        for part in parts {
            let mut chip = match old.iter().position(|fitted| fitted.part.is_same_chip(part)) {
                Some(n) => old.swap_remove(n).chip,
                None => part.power_up(&self.wiring, self.now),
            };
            chip.set_up(part.setup);
            self.chips.push(Fitted { part, chip, pointer: 0 });
        }
        self.addresses = self.chips.iter().map(|fitted| fitted.part.address).collect();
        self.left_behind.append(&mut old);
        self.left_behind.retain(|left| !self.addresses.contains(&left.part.address));
    }

    /// Leaves the bus idle until every chip has latched, started or shut down.
    pub fn settle(&mut self) {
        self.sleep_until(self.now + Duration::from_millis(25));
    }

    pub fn levels(&self, chip: usize, levels: &mut [u16]) {
        self.chips[chip].chip.levels(levels);
    }

    /// The first datasheet rule that the traffic broke.
    pub fn broken(&self) -> Option<Broken> {
        self.broken
    }

    fn clocks(&self, count: usize) -> Duration {
        Duration::from_nanos(count as u64 * 1_000_000_000 / u64::from(self.wiring.clock_hz.max(1)))
    }

    fn find(&self, address: u8) -> Option<usize> {
        self.addresses.iter().position(|&fitted| fitted == address)
    }

    fn find_left_behind(&self, address: u8) -> Option<&Fitted> {
        self.left_behind.iter().find(|left| left.part.address == address)
    }

    /// The first two bytes of an SPI frame. Bit 0 of the address byte is not decoded.
    fn address(&mut self, slave: u8, register: u8) {
        self.target = self.find(slave >> 1).map(|chip| NextRegister { chip, register });
    }

    fn data(&mut self, values: &[u8]) {
        // Tests watch what shows after each byte.
        for values in values.chunks(if cfg!(test) { 1 } else { usize::MAX }) {
            let Some(NextRegister { chip, register }) = self.target else { return };
            match self.chips[chip].chip.write_all(register, values, self.now) {
                Ok(register) => self.target = Some(NextRegister { chip, register }),
                Err(rule) => {
                    self.broken.get_or_insert(rule);
                    self.target = None;
                }
            }
            self.changed(chip);
        }
    }

    fn clock_two_wire(&mut self, bit: bool) {
        match self.two_wire.clock(bit) {
            Some(two_wire::Word::Header { slave, register }) => self.address(slave, register),
            Some(two_wire::Word::Data(value)) => self.data(&[value]),
            None => {}
        }
    }

    fn shift(&mut self, bytes: &[u8]) {
        let transfer = Transfer { bytes, clock_hz: self.wiring.clock_hz, end: self.now };
        for chip in 0..self.chips.len() {
            if let Err(rule) = self.chips[chip].chip.shift(&transfer) {
                self.broken.get_or_insert(rule);
            }
            self.changed(chip);
        }
    }

    fn tell_every_chip(&mut self, mut event: impl FnMut(&mut dyn VirtualChip, Instant)) {
        for chip in 0..self.chips.len() {
            event(self.chips[chip].chip.as_mut(), self.now);
            self.changed(chip);
        }
    }

    #[cfg(not(test))]
    fn changed(&mut self, _chip: usize) {}
}

impl Port for VirtualBus {
    fn rewire(&mut self, wiring: &Wiring) {
        let pins = |w: &Wiring| (w.kind, w.lines.map(|line| line.is_some()), w.pwm.is_some());
        if pins(wiring) != pins(&self.wiring) {
            for Fitted { part, chip, .. } in &mut self.chips {
                *chip = part.power_up(wiring, self.now);
            }
        }
        self.wiring = wiring.clone();
    }

    fn open(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn spi_buffer(&self) -> usize {
        1 << 16
    }

    fn spi(&mut self, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        for transfer in pieces(bytes, ends) {
            self.now += self.clocks(8 * transfer.len());
            match (self.wiring.kind, transfer) {
                (BusKind::Spi3, [slave, register, data @ ..]) => {
                    self.address(*slave, *register);
                    self.data(data);
                    self.now += Duration::from_micros(10);
                }
                (BusKind::Spi2, _) => {
                    for bit in wire_bits(transfer) {
                        self.clock_two_wire(bit);
                    }
                }
                _ => self.shift(transfer),
            }
        }
        Ok(())
    }

    fn i2c(&mut self, address: u8, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        let Some(chip) = self.find(address) else {
            self.now += self.clocks(11);
            return Ok(self.find_left_behind(address).map(drop).ok_or(Errno::EREMOTEIO)?);
        };
        for message in pieces(bytes, ends) {
            if let [register, data @ ..] = message {
                self.chips[chip].pointer = *register;
                self.target = Some(NextRegister { chip, register: *register });
                self.data(data);
            }
            self.now += self.clocks(11 + 9 * message.len());
        }
        self.chips[chip].chip.stop();
        self.changed(chip);
        Ok(())
    }

    fn i2c_read(&mut self, address: u8) -> io::Result<u8> {
        self.now += self.clocks(11 + 9);
        let fitted = self.find(address).map(|chip| &self.chips[chip]);
        let fitted = fitted.or(self.find_left_behind(address)).ok_or(Errno::EREMOTEIO)?;
        Ok(fitted.chip.read(fitted.pointer).ok_or(Errno::EREMOTEIO)?)
    }

    fn set_line(&mut self, line: Line, high: bool) -> io::Result<()> {
        self.tell_every_chip(|chip, at| chip.line(line, high, at));
        Ok(())
    }

    fn read_line(&mut self, _: Line) -> io::Result<bool> {
        Ok(!self.chips.iter().any(|fitted| fitted.chip.pulls_low(self.now)))
    }

    fn set_pwm(&mut self, duty: u16) -> io::Result<()> {
        self.tell_every_chip(|chip, at| chip.pwm(duty, at));
        Ok(())
    }

    fn now(&self) -> Instant {
        self.now
    }

    fn sleep_until(&mut self, when: Instant) {
        self.now = self.now.max(when);
        for chip in 0..self.chips.len() {
            while self.chips[chip].chip.advance(self.now) {
                self.changed(chip);
            }
        }
    }

    fn spin_until(&mut self, when: Instant) {
        self.sleep_until(when);
    }
}
