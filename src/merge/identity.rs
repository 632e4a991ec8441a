//! Decides which source a packet is from. Some programs give every install the same CID, and one
//! console may send from several addresses.

use std::time::Instant;

use super::path::Digest;
use super::sequence;
use super::source::Source;
use crate::input::arrival::Arrival;
use crate::input::event::{Identity, Stream};
use crate::input::{Dropped, Protocol};

/// How a packet relates to a source that has the same CID and another address.
enum Relation {
    /// The source has sent this very packet.
    Copy,
    /// The packet may be a copy. If it is not, it is too old to matter.
    Late,
    /// The source's next packet.
    Next,
    /// The packet is from another host.
    Stranger,
}

/// The packet's source, if it is a known one.
pub fn find(
    sources: &mut Vec<Source>,
    protocol: Protocol,
    stream: &Stream,
    arrival: &Arrival,
    now: Instant,
) -> Result<Option<usize>, Dropped> {
    let own = sources.iter().position(|s| s.is(protocol, stream.identity, arrival.from));
    if matches!(stream.identity, Identity::Input(_)) {
        return Ok(own);
    }
    let mut found = Ok(own);
    for index in (0..sources.len()).filter(|&index| Some(index) != own) {
        let other = &mut sources[index];
        if other.state.protocol != protocol || other.state.identity != stream.identity {
            continue;
        }
        other.other_addresses.start_remembering();
        match (relation(other, stream, arrival, now), own) {
            (Relation::Copy, _) => {
                other.other_addresses.sends_copies = true;
                if let Some(own) = own {
                    // The two sources were one console all along.
                    sources.remove(own);
                }
                return Err(Dropped::Duplicate);
            }
            (Relation::Late, None) => found = Err(Dropped::OutOfOrder),
            (Relation::Next, None) => {
                other.other_addresses.sends_copies |= other.has_levels_of(stream);
                other.other_addresses.leave(other.state.address, now);
                return Ok(Some(index));
            }
            _ => {}
        }
    }
    found
}

fn relation(source: &Source, stream: &Stream, arrival: &Arrival, now: Instant) -> Relation {
    let last = source.sequence.last();
    match source.other_addresses.matches(Digest::of(stream), last) {
        Some(true) => return Relation::Copy,
        Some(false) => return Relation::Stranger,
        None => {}
    }
    let state = &source.state;
    if state.priority != stream.priority || stream.name.is_some_and(|name| *name != state.name) {
        return Relation::Stranger;
    }
    let step = sequence::step(last, stream.sequence);
    if step == 0 {
        return if source.has_levels_of(stream) { Relation::Copy } else { Relation::Stranger };
    }
    if sequence::is_late(step) {
        return Relation::Late;
    }
    if state.address.is_ipv4() != arrival.from.is_ipv4() {
        return Relation::Next;
    }
    // A console does not go back at once to the address that it has left, with other levels.
    let others = &source.other_addresses;
    let returns = others.has_just_left(arrival.from, now) && !others.sends_copies;
    // The console may have gone on counting while it changed its address.
    let unheard = (now - state.heard).as_secs_f32() * state.rate.usual(now);
    let follows = f32::from(step as u8) <= 2.0 + 1.5 * unheard;
    if follows && (!returns || source.has_levels_of(stream)) {
        Relation::Next
    } else {
        Relation::Stranger
    }
}
