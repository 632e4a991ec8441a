//! The three framings that spidev carries, in as few messages as its buffer allows.

use std::io;
use std::time::Instant;

use super::fault::Fault;
use super::kind::Device;
use super::message::Message;
use super::port::Port;
use super::wiring::Wiring;
use crate::hardware::burst::{Batch, Burst};

/// On arm64, spidev counts each transfer against its buffer as a multiple of this.
const ALIGNMENT: usize = 128;
/// The most transfers in one message. One more would wrap the ioctl's size field, and nothing would
/// be sent.
pub(super) const MAX_TRANSFERS: usize = 511;

/// The longest single transfer that fits a message.
fn capacity(spi_buffer: usize) -> usize {
    (spi_buffer / ALIGNMENT).max(1) * ALIGNMENT
}

fn flush(port: &mut impl Port, message: &mut Message) -> io::Result<()> {
    if !message.bytes.is_empty() {
        port.spi(&message.bytes, &message.ends)?;
        message.sent += message.bytes.len();
    }
    message.clear();
    Ok(())
}

/// Ends the message with this burst, and keeps the bus quiet for its pause.
fn flush_and_pause(port: &mut impl Port, message: &mut Message, burst: &Burst) -> io::Result<()> {
    flush(port, message)?;
    port.sleep_until(port.now() + burst.pause());
    Ok(())
}

/// 3-wire: one select pulse for each burst.
pub(super) fn send_3_wire(
    port: &mut impl Port,
    batch: &Batch,
    message: &mut Message,
) -> io::Result<()> {
    let capacity = capacity(port.spi_buffer());
    let mut used = 0;
    message.clear();
    for burst in batch.bursts() {
        let data = batch.data(burst);
        let size = (2 + data.len()).next_multiple_of(ALIGNMENT);
        if used + size > capacity || message.ends.len() == MAX_TRANSFERS {
            flush(port, message)?;
            used = 0;
        }
        message.push(&[burst.address << 1, burst.register], data);
        used += size;
        if !burst.pause().is_zero() {
            flush_and_pause(port, message, burst)?;
            used = 0;
        }
    }
    flush(port, message)
}

/// 2-wire: nine ones and a zero start a burst, and a zero follows each byte. Bursts are packed bit
/// to bit, since eight zeros of padding after one would write the next register.
pub(super) fn send_2_wire(
    port: &mut impl Port,
    batch: &Batch,
    message: &mut Message,
) -> io::Result<()> {
    const START: u32 = 0b11_1111_1110;
    const START_BITS: usize = 10;
    const BYTE_BITS: usize = 9;
    let capacity_bits = 8 * capacity(port.spi_buffer());
    let mut bits = Bits::default();
    message.clear();
    for burst in batch.bursts() {
        let data = batch.data(burst);
        let used_bits = 8 * message.bytes.len() + bits.count;
        let burst_bits = START_BITS + BYTE_BITS * (2 + data.len());
        if used_bits + burst_bits > capacity_bits {
            bits.finish(message);
            flush(port, message)?;
        }
        bits.push(START, START_BITS, message);
        for &byte in [burst.address << 1, burst.register].iter().chain(data) {
            bits.push(u32::from(byte) << 1, BYTE_BITS, message);
        }
        if !burst.pause().is_zero() {
            bits.finish(message);
            flush_and_pause(port, message, burst)?;
        }
    }
    bits.finish(message);
    flush(port, message)
}

/// The bits that do not yet fill a byte.
#[derive(Default)]
struct Bits {
    value: u32,
    count: usize,
}

impl Bits {
    fn push(&mut self, value: u32, count: usize, message: &mut Message) {
        self.value = self.value << count | value;
        self.count += count;
        while self.count >= 8 {
            self.count -= 8;
            message.bytes.push((self.value >> self.count) as u8);
        }
    }

    fn finish(&mut self, message: &mut Message) {
        self.push(0, (8 - self.count) % 8, message);
        message.ends.push(message.bytes.len());
    }
}

/// Strips: the bare frame. One that latches on a pause must go in a single message, because the
/// gap between two system calls could be such a pause.
pub(super) fn send_frames(
    port: &mut impl Port,
    wiring: &Wiring,
    batch: &Batch,
    message: &mut Message,
    quiet_until: &mut Option<Instant>,
) -> Result<(), Fault> {
    let capacity = capacity(port.spi_buffer());
    for burst in batch.bursts() {
        let frame = batch.data(burst);
        if burst.is_unbroken {
            refuse_long_frame(frame.len(), capacity)?;
        }
        if let Some(when) = quiet_until.take() {
            port.sleep_until(when);
        }
        for part in frame.chunks(capacity) {
            port.spi(part, &[part.len()]).map_err(|e| Fault::of(Device::Spi, wiring, &e))?;
            message.sent += part.len();
        }
        *quiet_until = (!burst.pause().is_zero()).then(|| port.now() + burst.pause());
    }
    Ok(())
}

/// Fails if a frame that must go in one message does not fit spidev's buffer.
pub fn refuse_long_frame(frame: usize, spi_buffer: usize) -> Result<(), Fault> {
    let buffer = capacity(spi_buffer);
    if frame <= buffer {
        return Ok(());
    }
    Err(Fault::new(
        format!(
            "the strip's frame of {frame} bytes must go in one piece, and spidev's buffer holds \
             {buffer}"
        ),
        format!("add spidev.bufsiz={} to the kernel command line", frame.next_power_of_two()),
    ))
}
