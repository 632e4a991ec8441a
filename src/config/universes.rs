//! Reads the universes.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use serde::Deserialize;

use super::keys;
use super::reader::{Entry, Reader};
use crate::input::{Listen, Numbers, Protocol};
use crate::merge::{MergeMode, OnLoss, UniverseSettings};
use crate::model::dmx::{Levels, SLOTS};
use crate::model::message::{Code, Words};
use crate::model::setting::{Given, Refusal, refuse};
use crate::model::titles::{Voice, title};
use crate::patch::Row;

#[derive(Deserialize)]
struct UniverseKeys {
    id: Option<u32>,
    label: Option<String>,
    merge: MergeMode,
    on_loss: OnLoss,
    fade_ms: u64,
    scene: Option<String>,
}

/// For each key that must be unique, and each of its values, the line that has it.
type UsedNumbers = HashMap<(&'static str, u32), usize>;

pub struct UniverseDraft<'a> {
    pub entry: Entry<'a>,
    pub settings: UniverseSettings,
    /// The universe gives a number that has been reported as a mistake.
    has_refused_number: bool,
}

pub fn read<'a>(reader: &'a Reader<'a>) -> Vec<UniverseDraft<'a>> {
    let mut used = UsedNumbers::new();
    reader.list("universe").into_iter().filter_map(|entry| universe(entry, &mut used)).collect()
}

/// Reports the universes that can receive nothing, and returns the settings of all.
pub fn finish(drafts: Vec<UniverseDraft>, listen: &Listen) -> Vec<UniverseSettings> {
    for UniverseDraft { entry, settings, .. } in drafts.iter().filter(|d| !d.has_refused_number) {
        if settings.numbers.iter().next().is_none() {
            let numbered = Protocol::ALL.into_iter().filter(|p| p.numbering.is_some());
            let words = |say: Voice| {
                let keys: Vec<_> =
                    numbered.clone().map(|protocol| say.name(protocol.key)).collect();
                format!("this universe listens to nothing: add {} or both", keys.join(", "))
            };
            entry.error("", Words::new(words));
        } else if settings.numbers.iter().all(|(protocol, _)| listen.address(protocol).is_none()) {
            entry.warn("", "this universe can never receive, because its protocol is not enabled");
        }
    }
    drafts.into_iter().map(|draft| draft.settings).collect()
}

/// Tells each universe which of its slots the rows read as 16-bit levels.
pub fn mark_pairs(universes: &mut [UniverseSettings], rows: &[Row]) {
    // Many rows may read the same slots.
    let pairs: BTreeSet<_> =
        rows.iter().flat_map(Row::coarse_slots).map(|slot| (slot.universe, slot.index)).collect();
    for (universe, coarse) in pairs {
        universes[universe.index()].coarse_slots.push(coarse);
    }
}

fn universe<'a>(entry: Entry<'a>, used: &mut UsedNumbers) -> Option<UniverseDraft<'a>> {
    let given: UniverseKeys = entry.read_some(keys::UNIVERSE)?;
    entry.refuse_keys_other_than(&[keys::of_table("universe")]);
    claim_number(entry, "id", given.id, used);
    let mut numbers = Numbers::default();
    let mut has_refused_number = false;
    for protocol in Protocol::ALL {
        let Some(numbering) = &protocol.description().numbering else { continue };
        let values = entry.values(std::slice::from_ref(&numbering.key));
        let number = entry.accept((numbering.read)(&values)).unwrap_or(Given::Refused);
        has_refused_number |= number.is_refused();
        numbers.set(protocol, number.value());
        claim_number(entry, numbering.key.name, number.value(), used);
    }
    let scene = given.scene.and_then(|hex| entry.accept(scene(&hex)));
    if given.on_loss == OnLoss::Scene && scene.is_none() {
        entry.warn(
            "on_loss",
            "no scene is recorded, so this universe holds on loss: choose another setting, or let the player show a look",
        );
    }
    let settings = UniverseSettings {
        id: given.id?,
        label: given.label.filter(|label| !label.is_empty()),
        numbers,
        place_in_buffer: None,
        merge: given.merge,
        on_loss: given.on_loss,
        fade: Duration::from_millis(given.fade_ms),
        scene,
        coarse_slots: Vec::new(),
    };
    Some(UniverseDraft { entry, settings, has_refused_number })
}

/// Reports a number that an earlier universe has.
fn claim_number(entry: Entry, key: &'static str, number: Option<u32>, used: &mut UsedNumbers) {
    let Some(number) = number else { return };
    if let Some(line) = used.insert((key, number), entry.line()) {
        let for_file =
            format!("the universe at line {line} already has {key} = {number}: change one of them");
        let for_form = match key {
            "id" => format!("there is a universe {number} already: choose another number"),
            _ => format!(
                "another universe listens to {} {number} already: change one of them",
                title(key)
            ),
        };
        entry.error(key, Words::two_ways(for_file, for_form).coded(Code::NameTaken));
    }
}

fn scene(hex: &str) -> Result<Box<Levels>, Refusal> {
    if hex.len() > 2 * SLOTS {
        return refuse("scene", "the scene has more than 512 slots: record it again");
    }
    let level = |slot: usize| u8::from_str_radix(hex.get(2 * slot..2 * slot + 2)?, 16).ok();
    Ok(Box::new(std::array::from_fn(|slot| level(slot).unwrap_or(0))))
}
