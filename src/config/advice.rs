//! Warnings about a rig that is valid and may still disappoint.

use std::collections::HashMap;
use std::time::Duration;

use super::buses::BusDraft;
use super::reader::Entry;
use crate::hardware::bus::{
    BusKind, Device, Wiring, refuse_flash, refuse_long_frame, resolve, sysfs,
};
use crate::hardware::chip::{Chip, Doubt, Pacing, is_reserved_by_i2c};
use crate::hardware::rig::{Bus, Timing};
use crate::model::message::{Code, Words};
use crate::model::titles::Voice;
use crate::model::words::Quoted;

/// Fast-mode Plus. Anything faster is Hs-mode, which starts each call with a master code.
const FASTEST_PLAIN_I2C_HZ: u32 = 1_000_000;

pub fn on_chip(entry: Entry, chip: &Chip, output_volts: Option<f64>) {
    on_current(entry, chip);
    if let Some(Doubt { key, words }) = chip.driver.doubt() {
        entry.warn(key, words);
    }
    if let Some(volts) = output_volts {
        on_dissipation(entry, chip, volts);
    }
}

pub fn on_address(entry: Entry, address: u8, kind: BusKind) {
    if kind == BusKind::I2c && is_reserved_by_i2c(address) {
        let message = format!(
            "I2C reserves the address {address:#04x}, and not every board can reach it: strap one \
             from 0x08 to 0x77"
        );
        entry.warn("address", message);
    }
}

fn on_current(entry: Entry, chip: &Chip) {
    let Some(limit) = chip.model.max_ma else { return };
    let currents = (0..chip.driver.outputs()).filter_map(|output| chip.full_ma(output));
    if let Some(ma) = currents.reduce(f64::max).filter(|&ma| ma > limit) {
        let name = Quoted(&chip.name);
        let problem = format!("an output of chip {name} carries {ma:.1} mA at full");
        let remedy =
            |say: Voice| format!("lower {}, or fit a larger resistor", say.name("current_percent"));
        entry.warn(
            "",
            Words::new(|say| format!("{problem}, past its limit of {limit} mA: {}", remedy(say))),
        );
    }
}

fn on_dissipation(entry: Entry, chip: &Chip, volts: f64) {
    let Some(limit) = chip.model.max_watts else { return };
    let total_ma: Option<f64> = (0..chip.driver.outputs()).map(|output| chip.full_ma(output)).sum();
    let Some(total_ma) = total_ma else {
        let message = Words::new(|say| {
            let (resistor, current) = (say.name("resistor_ohms"), say.name("channel_ma"));
            format!("to check this chip's dissipation, add {resistor} or {current}")
        });
        return entry.warn("output_volts", message);
    };
    let watts = total_ma * volts / 1000.0;
    if watts > limit {
        let message = format!(
            "with every output at full, chip {} dissipates {watts:.2} W, past its limit of {limit} \
             W: lower the current or the LED supply, or put more LEDs in series",
            Quoted(&chip.name)
        );
        entry.warn("output_volts", message);
    }
}

/// Warns of what may disappoint on a bus, and returns the bus's worst-case flush time.
pub fn on_bus(BusDraft { entry, bus }: &BusDraft, timing: Timing) -> Duration {
    let worst_flush = bus.worst_flush();
    on_device(*entry, bus);
    on_timing(*entry, bus, worst_flush, timing);
    if let Some(frame) = bus.longest_unbroken_frame()
        && let Err(fault) = refuse_long_frame(frame, sysfs::spi_buffer())
    {
        entry.warn("", fault.to_string());
    }
    worst_flush
}

fn on_device(entry: Entry, bus: &Bus) {
    let Wiring { kind, device: path, clock_hz, .. } = &bus.wiring;
    if sysfs::kind_of(path).is_some_and(|device| device != kind.device()) {
        let example = sysfs::example(kind.device());
        let remedy = format!("use one like {example}, or change the bus's kind");
        let problem =
            |say: Voice| format!("{path} is no device for a bus of kind {}", say.name(kind.name()));
        entry.warn("device", Words::new(|say| format!("{}: {remedy}", problem(say))));
    }
    if let Err(fault) = refuse_flash(&bus.wiring) {
        entry.warn("device", fault.to_string());
    }
    if *kind == BusKind::I2c && !bus.wiring.is_sim() && *clock_hz > FASTEST_PLAIN_I2C_HZ {
        let message = format!(
            "bus {} runs at {clock_hz} Hz, and I2C above {FASTEST_PLAIN_I2C_HZ} Hz needs a \
             high-speed mode that a Raspberry Pi lacks: lower the clock, unless this board has \
             that mode",
            Quoted(&bus.name)
        );
        entry.warn("clock_hz", message);
    }
}

fn on_timing(entry: Entry, bus: &Bus, worst_flush: Duration, timing: Timing) {
    let name = Quoted(&bus.name);
    let ms = |time: Duration| time.as_secs_f64() * 1000.0;
    if worst_flush > timing.deadline {
        let effect = match bus.chips.len() {
            1 => "so it cannot follow a faster console",
            _ => "so busy frames reach its chips in turns",
        };
        // The pulses of a clockless strip fix its clock.
        let is_fixed = bus.chips.iter().any(|chip| chip.driver.pacing() == Pacing::Exact);
        let remedy = if is_fixed {
            "split the strip over two buses"
        } else {
            "raise its clock, or split it"
        };
        let message = format!(
            "bus {name} manages {:.1} frames a second when everything changes ({:.1} ms each, \
             which misses the deadline of {} ms), {effect}: {remedy}",
            1.0 / worst_flush.as_secs_f64(),
            ms(worst_flush),
            ms(timing.deadline)
        );
        entry.warn("", Words::from(message).coded(Code::SlowBus));
    }
    // Working out a rewrite takes a while, so a period that is plainly long enough is not tried.
    let Some(period) = timing.refresh.filter(|&period| period < 4 * worst_flush) else { return };
    let least_period = 2 * bus.worst_rewrite();
    if period < least_period {
        let message = format!(
            "bus {name} is refreshed every {:.0} ms, not every {} ms, to leave half of its time \
             for frames",
            ms(least_period),
            ms(period)
        );
        entry.warn("", message);
    }
}

/// The devices of one SPI controller share its clock and data lines, and only a chip select keeps
/// them apart.
pub fn on_shared_controllers(drafts: &[BusDraft]) {
    let mut by_controller: HashMap<u32, Vec<&Bus>> = HashMap::new();
    for BusDraft { entry, bus } in drafts {
        if bus.wiring.kind.device() != Device::Spi {
            continue;
        }
        let Some(controller) = spi_controller(&bus.wiring.device) else { continue };
        let earlier = by_controller.entry(controller).or_default();
        let has_select = |bus: &Bus| bus.wiring.kind == BusKind::Spi3;
        let clashes = |other: &&&Bus| {
            other.wiring.device != bus.wiring.device && !(has_select(other) && has_select(bus))
        };
        if let Some(other) = earlier.iter().find(clashes) {
            let unselected = if has_select(bus) { other } else { bus };
            let message = format!(
                "buses {} and {} share the clock and data lines of SPI controller {controller}, \
                 and {} has no chip select, so it shows the other's frames too: move one to \
                 another controller",
                Quoted(&other.name),
                Quoted(&bus.name),
                Quoted(&unselected.name)
            );
            entry.warn("device", message);
        }
        earlier.push(bus);
    }
}

/// The controller's number, which is the B of `/dev/spidevB.C`, whatever links lead to the device.
fn spi_controller(device: &str) -> Option<u32> {
    let path = resolve(device);
    let numbers = path.file_name()?.to_str()?.strip_prefix("spidev")?;
    numbers.split_once('.')?.0.parse().ok()
}

#[cfg(test)]
mod tests {
    use crate::config::Config;

    /// Each bus is its kind, its device and its clock.
    fn warnings(buses: &[(&str, &str, u32)]) -> Vec<String> {
        let mut text = "version = 1\n".to_owned();
        for (n, (kind, device, hz)) in buses.iter().enumerate() {
            text += &format!(
                "[[bus]]\nname = 'b{n}'\nkind = '{kind}'\ndevice = '{device}'\nclock_hz = {hz}\n"
            );
        }
        Config::parse(&text).unwrap().warnings.into_iter().map(|warning| warning.message).collect()
    }

    #[test]
    fn a_bus_without_chip_select_needs_a_controller_of_its_own() {
        let pair = |first, second, device| {
            warnings(&[(first, "/dev/spidev0.0", 1_000_000), (second, device, 1_000_000)])
        };
        for (first, second, blamed) in
            [("spi", "spi", "b1"), ("spi2", "spi3", "b0"), ("spi3", "spi", "b1")]
        {
            let found = pair(first, second, "/dev/spidev0.1");
            let words = format!("\"{blamed}\" has no chip select");
            assert!(found.len() == 1 && found[0].contains(&words), "{found:?}");
            assert_eq!(pair(first, second, "/dev/spidev1.0"), [""; 0]);
            assert_eq!(pair(first, second, "sim"), [""; 0]);
        }
        assert_eq!(pair("spi3", "spi3", "/dev/spidev0.1"), [""; 0]);
    }

    #[test]
    fn a_setting_that_may_harm_a_chip_or_its_leds_is_a_warning() {
        for (bus, chip, words) in [
            ("kind = 'i2c'", "model = 'pca9955b', address = 0x15", "57 mA with the usual"),
            ("kind = 'i2c'", "model = 'pca9955b', address = 8, resistor_ohms = 2000", "28.7 mA"),
            ("kind = 'i2c'", "model = 'pca9955b', address = 8, resistor_ohms = 3000", ""),
            ("kind = 'i2c'", "model = 'pca9955b', address = 0x77, current_percent = 100", ""),
            (
                "kind = 'i2c'",
                "model = 'pca9955b', current_percent = 30",
                "reserves the address 0x01",
            ),
            (
                "kind = 'i2c'",
                "model = 'pca9955b', address = 0x78, current_percent = 30",
                "reserves",
            ),
            ("kind = 'i2c'", "model = 'is31fl3731', resistor_ohms = 10000", "at least 18 kΩ"),
            ("kind = 'i2c'", "model = 'is31fl3731', resistor_ohms = 18000", ""),
            ("kind = 'spi', clock_hz = 5000", "model = 'tlc59711'", "7000 Hz or more"),
        ] {
            let text = format!(
                "version = 1\noutput.deadline_ms = 1000\noutput.refresh_ms = 0\n\
                 bus = [{{ name = 'b', device = 'sim', {bus} }}]\n\
                 chip = [{{ name = 'c', bus = 'b', {chip} }}]"
            );
            let warnings = Config::parse(&text).unwrap().warnings;
            assert_eq!(warnings.len(), usize::from(!words.is_empty()), "{chip}: {warnings:?}");
            assert!(warnings.iter().all(|each| each.message.contains(words)), "{warnings:?}");
        }
    }

    #[test]
    fn i2c_above_a_megahertz_is_a_warning() {
        assert_eq!(warnings(&[("i2c", "/dev/i2c-1", 1_000_000)]), [""; 0]);
        assert!(warnings(&[("i2c", "/dev/i2c-1", 1_000_001)])[0].contains("high-speed mode"));
    }
}
