//! Answers that do not fit one message. The controller repeats its request for each further block.

use std::time::{Duration, Instant};

use super::message::{Answer, MAX_DATA, Request, Uid};

/// Only SLOT_INFO overflows, and a block holds whole entries of it, of five bytes each.
const BLOCK: usize = MAX_DATA / 5 * 5;
/// Past this many, the oldest transfer starts again from its first block.
const MAX_TRANSFERS: usize = 16;
/// A controller that pauses for longer has given up, and its next request starts afresh.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug)]
struct OverflowTransfer {
    controller: Uid,
    responder: Uid,
    pid: u16,
    /// How many bytes have been sent, and when the last block was.
    sent: usize,
    at: Instant,
}

#[derive(Debug, Default)]
pub struct OverflowTransfers(Vec<OverflowTransfer>);

impl OverflowTransfers {
    /// How many bytes of the answer to this request have been sent already. Any other request ends
    /// its sender's transfer.
    pub fn resume(&mut self, request: &Request, now: Instant) -> usize {
        let is_theirs =
            |t: &OverflowTransfer| t.controller == request.from && t.responder == request.to;
        let Some(n) = self.0.iter().position(is_theirs) else { return 0 };
        let transfer = self.0.remove(n);
        if transfer.pid == request.pid && now - transfer.at < PATIENCE { transfer.sent } else { 0 }
    }

    /// The part of `data` that comes after what was `sent`.
    pub fn answer(&mut self, request: &Request, data: &[u8], sent: usize, now: Instant) -> Answer {
        let rest = data.get(sent..).unwrap_or_default();
        if rest.len() <= BLOCK {
            return Answer::Ack(rest.to_vec());
        }
        if self.0.len() == MAX_TRANSFERS {
            self.0.remove(0);
        }
        self.0.push(OverflowTransfer {
            controller: request.from,
            responder: request.to,
            pid: request.pid,
            sent: sent + BLOCK,
            at: now,
        });
        Answer::Overflow(rest[..BLOCK].to_vec())
    }
}
