//! Turns edits in lights and pixels into changes of the tables. All the arithmetic of channels,
//! slots and universes is here, so that neither a person nor the page does any.

mod add;
mod addresses;
mod draft;
mod outcome;
mod outputs;
mod request;
mod resize;
mod set;
#[cfg(test)]
mod tests;

pub use outcome::{Outcome, Parting, Placed};
pub use request::Edit;

use self::draft::Draft;
use super::record::Record;
use super::{Problem, Problems};
use crate::hardware::chip::Model;

/// An edit may take a check of the whole configuration, during which no other change is made.
const MOST_EDITS: usize = 64;

/// Makes the edits in turn, and returns the new text, which has been validated.
pub fn apply(text: &str, edits: Vec<Edit>) -> Result<(String, Outcome), Problems> {
    if edits.len() > MOST_EDITS {
        return Err(Problem::new(None, format!("send at most {MOST_EDITS} edits at a time")).into());
    }
    let mut draft = Draft::new(text.to_owned())?;
    let old = draft.config.clone();
    for edit in edits {
        match edit {
            Edit::Add(request) => draft.add(request),
            Edit::Resize(request) => draft.resize(request),
            Edit::Move(request) => draft.move_fixture(request),
            Edit::Swap(numbers) => draft.swap(numbers),
            Edit::Set(request) => draft.set(request),
        }?;
    }
    draft.check()?;
    let new = draft.config.clone();
    Ok((draft.into_text(), Outcome { old, new }))
}

/// The outputs of one chip of a model with its usual settings. A strip has no such number.
pub fn outputs_of(model: &'static Model) -> Option<usize> {
    let unit = outputs::one_unit(model, &Record::new())?;
    unit.pixel().is_none().then(|| unit.outputs())
}
