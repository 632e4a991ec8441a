//! I2C framing. Each call addresses one chip: some controllers refuse more, and a NACK does not
//! say which message failed.
//!
//! The controller of a Raspberry Pi before the 5 (i2c-bcm2835) has no interrupt for a NACK unless
//! it comes in a call's last message. A longer call to an absent chip holds the bus until it times
//! out, after a second. So a chip gets several messages in a call only once it has answered one.

use std::io;

use nix::errno::Errno;

use super::message::Message;
use super::port::Port;
use crate::hardware::burst::{Batch, Burst};

/// I2C_RDWR_IOCTL_MAX_MSGS.
pub(super) const MAX_MESSAGES: usize = 42;
const ADDRESSES: usize = 1 << u8::BITS;

/// What the latest calls have shown about a bus's chips.
#[derive(Debug)]
pub(super) struct I2c {
    /// By address: whether the chip answered its last call.
    answering: [bool; ADDRESSES],
    /// The address of the last call, if that timed out.
    timed_out: Option<u8>,
}

impl I2c {
    pub fn new() -> Self {
        Self { answering: [false; ADDRESSES], timed_out: None }
    }

    /// The next chip at this address will be a new one.
    pub fn forget(&mut self, address: u8) {
        self.answering[usize::from(address)] = false;
    }

    pub fn send(
        &mut self,
        port: &mut impl Port,
        batch: &Batch,
        message: &mut Message,
        unanswered: &mut Vec<usize>,
    ) -> io::Result<()> {
        let mut tried = 0;
        let mut unclear = 0;
        for bursts in batch.bursts().chunk_by(|a, b| a.chip == b.chip) {
            let address = bursts[0].address;
            tried += 1;
            let timed_out_before = self.timed_out.take();
            let Err(error) = self.send_to_chip(port, batch, bursts, message) else { continue };
            self.forget(address);
            match error.raw_os_error().map(Errno::from_raw) {
                // A NACK, as a Raspberry Pi and as Rockchip and Allwinner boards report it.
                Some(Errno::EREMOTEIO | Errno::ENXIO) => {}
                // Other drivers say EIO for a NACK and for a dead bus alike.
                Some(Errno::EIO) => unclear += 1,
                Some(Errno::ETIMEDOUT) => {
                    // A pulled cable takes many chips with it, and each would cost a second.
                    self.answering.fill(false);
                    self.timed_out = Some(address);
                    // Then even one message to another chip has timed out, so a line is held low.
                    if timed_out_before.is_some_and(|other| other != address) {
                        return Err(error);
                    }
                }
                _ => {
                    self.answering.fill(false);
                    return Err(error);
                }
            }
            unanswered.push(bursts[0].chip.into());
        }
        if unclear == tried && tried > 1 { Err(Errno::EIO.into()) } else { Ok(()) }
    }

    fn send_to_chip(
        &mut self,
        port: &mut impl Port,
        batch: &Batch,
        mut bursts: &[Burst],
        message: &mut Message,
    ) -> io::Result<()> {
        let answering = &mut self.answering[usize::from(bursts[0].address)];
        if !*answering {
            call(port, batch, &bursts[..1], message)?;
            *answering = true;
            bursts = &bursts[1..];
        }
        for until_pause in bursts.split_inclusive(|burst| !burst.pause().is_zero()) {
            for bursts in until_pause.chunks(MAX_MESSAGES) {
                call(port, batch, bursts, message)?;
            }
        }
        Ok(())
    }
}

/// Sends bursts to one chip with a single STOP, and then waits out the last one's pause.
fn call(
    port: &mut impl Port,
    batch: &Batch,
    bursts: &[Burst],
    message: &mut Message,
) -> io::Result<()> {
    let Some(last) = bursts.last() else { return Ok(()) };
    message.clear();
    for burst in bursts {
        message.push(&[burst.register], batch.data(burst));
    }
    port.i2c(last.address, &message.bytes, &message.ends)?;
    // Each message starts with the address byte.
    message.sent += message.bytes.len() + bursts.len();
    if !last.pause().is_zero() {
        port.sleep_until(port.now() + last.pause());
    }
    Ok(())
}
