//! What Trace says about DDP, in a sender's own terms: channels from 1, and no universes.

use super::{Outcome, Stage, Tracer};
use crate::input::Protocol;
use crate::input::event::Extent;
use crate::merge::buffer_senders::BufferSender;
use crate::merge::status::Signal;
use crate::model::dmx::Slot;
use crate::model::message::{Code, Fix, Message};

impl Tracer<'_> {
    /// Why a slot has no source although DDP arrives, if DDP is the likely reason.
    pub(super) fn ddp_misses(&self, slot: Slot) -> Option<Message> {
        let config = &self.snapshot.running.config;
        let map = config.ddp()?;
        let id = config.universes[slot.universe].id;
        map.place_of(id)?;
        // Among several senders, each may have its own part of the rig.
        let [sender] = self.snapshot.merge.buffer_senders()[..] else { return None };
        let (light, address) = (self.light(), sender.address);
        let Some(byte) = config.ddp_byte(slot) else {
            let words = format!(
                "DDP does not reach {light}: it fills only slots 1 to {} of each universe, and this \
                 is slot {}. Make DDP's Slots and the fixture's Wrap the same",
                map.slots,
                slot.index + 1
            );
            return Some(Message::new(Code::DdpSlots, words).about_key("slots"));
        };
        let Extent { start, end, .. } = sender.extent();
        let offset = u64::from(map.offset);
        let lights_something = start < offset + config.ddp_channels() && end > offset;
        // A slot that was lost has had another sender, which the present one does not replace.
        let has_lost_another = lights_something && self.snapshot.merge.is_lost(slot);
        if (start..end).contains(&byte) || has_lost_another {
            return None;
        }
        let facts = format!(
            "{address} sends DDP channels {} to {end}, and {light} listens to channel {} here",
            start + 1,
            byte + 1
        );
        if start == offset || byte >= end && start > offset {
            let words = format!("{facts}. Give the sender {} channels", config.ddp_channels());
            return Some(Message::new(Code::SlotNotSent, words));
        }
        let words =
            format!("{facts}. Set DDP's offset to {start}, the sender's first channel less 1");
        let fix = Fix::set(format!("Set offset to {start}"), "ddp", "", "offset", start.into());
        Some(Message::new(Code::DdpOffset, words).about_key("offset").with_fix(fix))
    }

    /// Adds a step if the slot's sender declares RGBW, and the fixture takes three slots a pixel.
    pub(super) fn ddp_pixel_type(&mut self, slot: Slot) {
        if self.fixture.is_none_or(|row| row.layout.slots_per_cell() != 3) {
            return;
        }
        let merge = &self.snapshot.merge;
        let offers = merge.offers(slot);
        let is_cause = |sender: &BufferSender| {
            let sources = offers.iter().filter(|o| o.priority.is_some()).map(|o| &o.source);
            let mut ddp = sources.filter(|source| source.protocol == Protocol::Ddp);
            sender.extent().is_rgbw && ddp.any(|s| s.winning && s.address == sender.address)
        };
        let Some(sender) = merge.buffer_senders().into_iter().find(is_cause) else { return };
        let words = format!(
            "{} declares RGBW pixels in its DDP, and {} takes RGB, so its colours shift from pixel \
             to pixel. Set the sender to RGB, or set the fixture's Order to rgbw",
            sender.address,
            self.light()
        );
        let is_zero = merge.levels(slot.universe).is_some_and(|levels| levels[slot.index] == 0);
        let outcome = if is_zero { Outcome::Dark } else { Outcome::Note };
        let cause = Message::new(Code::DdpPixelType, words).about_key("order");
        self.add_cause(Stage::Source, outcome, cause.words.clone(), cause);
    }

    /// A sentence for a rig that has had no levels at all, while DDP is off.
    pub(super) fn ddp_is_off(&self) -> &'static str {
        let universes = self.snapshot.merge.universe_status(false);
        let is_silent = universes.iter().all(|universe| universe.state != Signal::Live);
        if is_silent && self.snapshot.running.config.ddp().is_none() {
            " DDP, which xLights, FPP and LedFx send, is off: for those, enable it and restart."
        } else {
            ""
        }
    }
}
