//! I2C framing. Each call addresses one chip: some controllers refuse more, and a NACK does not
//! say which message failed.

use std::io;

use nix::errno::Errno;

use super::message::Message;
use super::port::Port;
use crate::burst::{Batch, Burst};

/// I2C_RDWR_IOCTL_MAX_MSGS.
pub(super) const MAX_MESSAGES: usize = 42;

pub(super) fn send(
    port: &mut impl Port,
    batch: &Batch,
    message: &mut Message,
    unanswered: &mut Vec<usize>,
) -> io::Result<()> {
    let mut tried = 0;
    let mut unclear = 0;
    for bursts in batch.bursts().chunk_by(|a, b| a.chip == b.chip) {
        tried += 1;
        let Err(error) = send_to_chip(port, batch, bursts, message) else { continue };
        match error.raw_os_error().map(Errno::from_raw) {
            // A NACK, as a Raspberry Pi and as Rockchip and Allwinner boards report it.
            Some(Errno::EREMOTEIO | Errno::ENXIO) => {}
            // Other drivers say EIO for a NACK and for a dead bus alike.
            Some(Errno::EIO) => unclear += 1,
            _ => return Err(error),
        }
        unanswered.push(bursts[0].chip.into());
    }
    if unclear == tried && tried > 1 { Err(Errno::EIO.into()) } else { Ok(()) }
}

fn send_to_chip(
    port: &mut impl Port,
    batch: &Batch,
    bursts: &[Burst],
    message: &mut Message,
) -> io::Result<()> {
    let between_pauses = bursts.split_inclusive(|burst| !burst.pause().is_zero());
    for call in between_pauses.flat_map(|bursts| bursts.chunks(MAX_MESSAGES)) {
        message.clear();
        for burst in call {
            message.push(&[burst.register], batch.data(burst));
        }
        port.i2c(call[0].address, &message.bytes, &message.ends)?;
        // Each message starts with the address byte.
        message.sent += message.bytes.len() + call.len();
        let pause = call[call.len() - 1].pause();
        if !pause.is_zero() {
            port.sleep_until(port.now() + pause);
        }
    }
    Ok(())
}
