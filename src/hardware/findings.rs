//! Whether the board can drive a bus as its chips need. `doctor` prints these findings, and a running
//! gateway shows them as notices, so the two cannot disagree.

use std::fmt;

use super::bus::{Board, BusKind, Controller, CoreClock, Device, Dma, Fault, Steadiness, sysfs};
use super::chip::Pacing;
use super::rig::Bus;
use crate::model::words::{Quoted, kilohertz};

/// What the board's files say of one matter.
#[derive(Debug)]
pub enum Finding {
    Good(String),
    /// The files do not say.
    Unknown(Fault),
    Doubtful(Fault),
    Bad(Fault),
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Good(words) => f.write_str(words),
            Self::Unknown(fault) | Self::Doubtful(fault) | Self::Bad(fault) => fault.fmt(f),
        }
    }
}

/// What is known to be doubtful or bad about a bus on this board, each with the bus's name.
pub fn notices(bus: &Bus) -> Vec<String> {
    if bus.wiring.is_sim() {
        return Vec::new();
    }
    let mut notices = Vec::new();
    for finding in of_bus(&Board::here(), bus) {
        if let Finding::Doubtful(fault) | Finding::Bad(fault) = finding {
            notices.push(format!("bus {}: {fault}", Quoted(&bus.name)));
        }
    }
    notices
}

pub fn of_bus(board: &Board, bus: &Bus) -> Vec<Finding> {
    let wiring = &bus.wiring;
    let controller = board.controller(wiring.kind.device(), &wiring.device);
    let mut findings = Vec::new();
    // The flash is a fault, which says all that matters.
    if controller.flash_fault().is_some() {
        return findings;
    }
    let pacing = bus.chips.iter().map(|chip| chip.driver.pacing()).max().unwrap_or(Pacing::Any);
    if pacing >= Pacing::NoStalls {
        findings.push(on_dma(&controller));
    }
    if let Some(clock) = board.core_clock(&controller) {
        findings.push(on_core_clock(&clock, pacing, wiring.clock_hz));
    }
    if wiring.kind == BusKind::Spi3 {
        findings.extend(on_select(bus));
    }
    if wiring.kind.device() == Device::I2c {
        findings.push(on_i2c_clock(bus));
    }
    if controller.is_display_port() {
        findings.push(Finding::Doubtful(Fault::new(
            "it is an HDMI port's bus, where a monitor answers at 0x50",
            "use the header's bus, which is /dev/i2c-1 on a Raspberry Pi",
        )));
    }
    findings
}

/// Without DMA, a frame stalls whenever the processor is busy.
fn on_dma(controller: &Controller) -> Finding {
    let stalls = |cause: &str, remedy: &str| {
        Fault::new(format!("{cause}, so frames stall and pixels flicker"), remedy)
    };
    let use_another = "use a controller with DMA: on a Raspberry Pi, /dev/spidev0.0";
    match controller.dma() {
        Dma::Granted => Finding::Good("its SPI controller has DMA".to_owned()),
        Dma::NotGranted => Finding::Doubtful(stalls(
            "its SPI controller has not got the DMA channel that the device tree lists",
            "use another controller, or on a Raspberry Pi 5 enable no more than four",
        )),
        Dma::NotListed => Finding::Doubtful(stalls(
            "the device tree gives its SPI controller no DMA",
            use_another,
        )),
        Dma::Impossible => Finding::Bad(stalls("its SPI controller cannot use DMA", use_another)),
        Dma::Unknown => Finding::Unknown(Fault::new(
            "the host does not say whether its SPI controller has DMA",
            "if pixels flicker, use one that has",
        )),
    }
}

fn on_core_clock(clock: &CoreClock, pacing: Pacing, clock_hz: u32) -> Finding {
    let CoreClock { steadiness, highest_mhz: highest, lowest_mhz: lowest, remedy } = clock;
    let share = f64::from(*lowest.min(highest)) / f64::from(*lowest.max(highest));
    // Pulses that are a tenth longer are still read, if only just.
    let spoils_pulses = pacing == Pacing::Exact && share < 0.9;
    let effect = if spoils_pulses {
        "turns a strip full white".to_owned()
    } else {
        let [slowed, stated] = [share, 1.0].map(|share| kilohertz(f64::from(clock_hz) * share));
        format!("slows the bus from {stated} to {slowed}")
    };
    let scales = format!(
        "the core clock scales from {highest} to {lowest} MHz, which {effect} whenever the \
         processor idles"
    );
    let problem = match steadiness {
        Steadiness::Held => {
            return Finding::Good(format!("config.txt holds the core clock at {highest} MHz"));
        }
        Steadiness::Scales | Steadiness::ScalesUnlessUart => scales,
        Steadiness::ScalesUnderStress => format!(
            "force_turbo=1 lets the core clock fall when the board is hot or its supply sags, \
             which {effect}"
        ),
        Steadiness::Contradictory => format!(
            "config.txt sets the core clock's lowest rate, {lowest} MHz, above its highest, \
             {highest} MHz, so the clock may scale, which {effect}"
        ),
        Steadiness::Unknown => {
            format!("config.txt is out of sight, and unless it holds the core clock, {scales}")
        }
    };
    let fault = Fault::new(problem, remedy);
    match steadiness {
        Steadiness::Unknown => Finding::Unknown(fault),
        Steadiness::Scales | Steadiness::Contradictory if spoils_pulses => Finding::Bad(fault),
        _ => Finding::Doubtful(fault),
    }
}

fn on_select(bus: &Bus) -> Option<Finding> {
    let is_high = sysfs::spi_select_is_high(&bus.wiring.device)?;
    let fault = match (is_high, bus.wiring.select_inverter) {
        (false, false) => Fault::new(
            "the device tree has chip select active low, and SDEN is active high",
            "on a Raspberry Pi add dtoverlay=spi0-1cs-inverted, or fit an inverter and set \
             select_inverter",
        ),
        (true, true) => {
            Fault::new("both the device tree and select_inverter invert chip select", "remove one")
        }
        _ => return None,
    };
    Some(Finding::Doubtful(fault))
}

fn on_i2c_clock(bus: &Bus) -> Finding {
    let attachments = bus.chips.iter().filter_map(|chip| chip.model.on(BusKind::I2c));
    let limit = attachments.map(|attachment| attachment.max_hz).min().unwrap_or(u32::MAX);
    let planned = bus.wiring.clock_hz;
    match sysfs::i2c_clock(&bus.wiring.device) {
        Some(hz) if hz > limit => Finding::Bad(Fault::new(
            format!("the host clocks it at {hz} Hz, too fast for its chips"),
            format!("on a Raspberry Pi set dtparam=i2c_arm_baudrate={limit}"),
        )),
        Some(hz) if hz != planned => Finding::Doubtful(Fault::new(
            format!("the host clocks it at {hz} Hz, and clock_hz cannot change that"),
            format!("on a Raspberry Pi set dtparam=i2c_arm_baudrate={planned}, or remove clock_hz"),
        )),
        Some(hz) => Finding::Good(format!("the device tree sets its clock to {hz} Hz")),
        None => Finding::Unknown(Fault::new(
            format!("the host does not say what its I2C clock is, so {planned} Hz is assumed"),
            "set clock_hz if you know better",
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;
    use crate::hardware::bus::made_up::*;

    const STRIP: [&str; 3] = ["spi", "/dev/spidev0.0", "model = 'ws2812b'\npixels = 1"];
    const WS2801: [&str; 3] = ["spi", "/dev/spidev0.0", "model = 'ws2801'\npixels = 1"];
    const APA102: [&str; 3] = ["spi", "/dev/spidev0.0", "model = 'apa102'\npixels = 1"];
    const I2C: [&str; 3] = ["i2c", "/dev/i2c-9001", "model = 'pca9685'"];

    /// What is found of one matter, for a bus's kind, its device and its chip's keys.
    fn found(board: &MadeUp, [kind, device, chip]: [&str; 3], matter: &str) -> String {
        let text = format!(
            "version = 1\n[[bus]]\nname = 'b'\nkind = '{kind}'\ndevice = '{device}'\n\
             [[chip]]\nname = 'c'\nbus = 'b'\n{chip}"
        );
        let findings = of_bus(&board.board(), &Config::parse(&text).unwrap().buses[0]);
        let mut words = findings.iter().map(|finding| format!("{finding:?}"));
        words.find(|words| words.contains(matter)).unwrap_or_default()
    }

    #[test]
    fn a_core_clock_that_scales_comes_with_its_effect_and_the_lines_that_hold_it() {
        for (model, config, bus, verdict, words) in [
            (PI_4, "dtparam=spi=on", STRIP, "Bad", "core_freq=500 and core_freq_min=500 in /boot/"),
            (PI_4, "core_freq=500", STRIP, "Bad", "from 500 to 200 MHz"),
            (PI_4, "#core_freq_min=500\n[pi3]\ncore_freq_min=500", STRIP, "Bad", "full white"),
            (PI_4, "[pi5]\na=1\n[pi4]\r\ncore_freq_min=500 # a\r\n", STRIP, "Good", "at 500 MHz"),
            (PI_4, "include more.txt", STRIP, "Good", "at 500 MHz"),
            (PI_4, "force_turbo=1", STRIP, "Doubtful", "core_freq_min=500"),
            (PI_4, "core_freq=250\ncore_freq_min=500", STRIP, "Bad", "in place of its other"),
            (PI_4, "hdmi_enable_4kp60=1\ncore_freq_min=500", STRIP, "Doubtful", "_min=550"),
            (PI_4, "", I2C, "Doubtful", "from 100 kHz to 40 kHz"),
            (PI_4, "", APA102, "Doubtful", "from 4000 kHz to 1600 kHz"),
            (PI_3, "", I2C, "Doubtful", "to 62.5 kHz"),
            (PI_3, "", STRIP, "Bad", "put core_freq=250 in"),
            (PI_3, "[cm4]\n[all]\ncore_freq=250", I2C, "Good", "at 250 MHz"),
            (PI_3, "enable_uart=1", STRIP, "Doubtful", "from 400 to 250 MHz"),
            ("Raspberry Pi 2 Model B", "", STRIP, "Good", "at 250 MHz"),
        ] {
            let board = MadeUp::new(model)
                .spi("0.0", "spi", PI_SPI)
                .i2c(9001, "brcm,bcm2835-i2c", "")
                .config_txt(config)
                .file("boot/firmware/more.txt", "core_freq_min=500");
            let clock = found(&board, bus, "core clock");
            assert!(clock.starts_with(verdict) && clock.contains(words), "{config}: {clock}");
        }
    }

    #[test]
    fn the_core_clock_is_unknown_in_a_container_and_no_matter_on_other_controllers() {
        let board = MadeUp::new(PI_4).spi("0.0", "spi", PI_SPI).in_a_container();
        assert!(found(&board, STRIP, "out of sight").starts_with("Unknown"));
        for (model, controller) in [(PI_5, "spi"), ("Orange Pi Zero", "spi"), (PI_4, "usb1")] {
            let board = MadeUp::new(model).spi("0.0", controller, RP1_SPI).config_txt("");
            assert_eq!(found(&board, STRIP, "core clock"), "", "{model}");
        }
    }

    #[test]
    fn only_a_channel_that_the_driver_holds_counts_as_dma() {
        let with = |compatible| MadeUp::new(PI_5).spi("0.0", "spi", compatible);
        let listed = || with(RP1_SPI).file("TREE/spi/dmas", "");
        let granted = || listed().link("SOC/spi/dma:tx", "SOC/dma/dma0chan1");
        for (board, verdict) in [
            (with("brcm,bcm2835-aux-spi"), "Bad"),
            (with(RP1_SPI), "Doubtful"),
            (listed(), "Doubtful"),
            (granted(), "Good"),
            (granted().in_a_container(), "Good"),
            (listed().in_a_container(), "Unknown"),
        ] {
            for bus in [STRIP, WS2801] {
                assert!(found(&board, bus, "DMA").starts_with(verdict), "{verdict}");
            }
            assert_eq!(found(&board, APA102, "DMA"), "");
        }
    }
}
