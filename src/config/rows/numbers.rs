//! Fixture numbers. A row that gives no number has the lowest that is free, in the order of the
//! file.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::config::record::Record;
use crate::model::setting::{Refusal, Value, refuse};

const KEY: &str = "number";

#[derive(Default)]
pub struct FixtureNumbers {
    /// Each number that is given, and the row (from 1) that gives it.
    given: HashMap<u32, usize>,
    last_assigned: u32,
}

impl FixtureNumbers {
    pub fn claim(&mut self, number: u32, row: usize) -> Result<(), Refusal> {
        let first = *self.given.entry(number).or_insert(row);
        if first != row {
            let remedy = "give this one another, or leave it out to get a free one";
            return refuse(KEY, format!("patch row {first} already has number {number}: {remedy}"));
        }
        Ok(())
    }

    /// Returns the lowest free number. Call it after every row has made its claim.
    pub fn assign_lowest(&mut self) -> u32 {
        self.last_assigned += 1;
        while self.given.contains_key(&self.last_assigned) {
            self.last_assigned += 1;
        }
        self.last_assigned
    }

    fn of(rows: &[Record]) -> Self {
        let given = rows.iter().zip(1..).filter_map(|(row, n)| Some((given(row)?, n)));
        Self { given: given.collect(), last_assigned: 0 }
    }
}

pub fn given(row: &Record) -> Option<u32> {
    if let Value::Integer(number) = row.get(KEY)? { u32::try_from(*number).ok() } else { None }
}

/// The number that each row has.
pub fn of_rows(rows: &[Record]) -> Vec<u32> {
    let mut numbers = FixtureNumbers::of(rows);
    rows.iter().map(|row| given(row).unwrap_or_else(|| numbers.assign_lowest())).collect()
}

/// A row that gives a number, even a wrong one, stays as it is.
pub fn with_number(row: &Record, number: u32) -> Cow<'_, Record> {
    let mut row = Cow::Borrowed(row);
    if !row.contains_key(KEY) {
        row.to_mut().insert(KEY.to_owned(), Value::Integer(number.into()));
    }
    row
}

/// The rows, each with the number that it has.
pub fn filled_in(rows: &[Record]) -> Vec<Record> {
    rows.iter().zip(of_rows(rows)).map(|(row, n)| with_number(row, n).into_owned()).collect()
}

/// A number for each of the `new` rows. `pairs` says which of the old rows each one was. A row
/// keeps its old number. A new row gets no number that was in use a moment ago, because a console
/// would take it for the same fixture.
pub fn carried_over(old_numbers: &[u32], new: &[Record], pairs: &[Option<usize>]) -> Vec<u32> {
    let mut numbers = FixtureNumbers::of(new);
    let mut kept = Vec::new();
    for (n, row) in new.iter().enumerate() {
        let inherited = pairs[n].map(|was| old_numbers[was]);
        let if_free = || inherited.filter(|&number| numbers.claim(number, n + 1).is_ok());
        kept.push(given(row).or_else(if_free));
    }
    numbers.given.extend(old_numbers.iter().copied().zip(1..));
    kept.into_iter().map(|kept| kept.unwrap_or_else(|| numbers.assign_lowest())).collect()
}
