//! Fixture numbers. A row that gives none has the lowest that is free, in the order of the file.

use std::collections::HashMap;

use crate::config::setup::Record;
use crate::setting::{Refusal, Value, refuse};

const KEY: &str = "number";

#[derive(Default)]
pub struct Numbers {
    /// The row, from 1, that gives each.
    given: HashMap<u32, usize>,
    last_taken: u32,
}

impl Numbers {
    pub fn claim(&mut self, number: u32, row: usize) -> Result<(), Refusal> {
        let first = *self.given.entry(number).or_insert(row);
        if first != row {
            let remedy = "give this one another, or leave it out to get a free one";
            return refuse(KEY, format!("patch row {first} already has number {number}: {remedy}"));
        }
        Ok(())
    }

    /// Call it after every row has made its claim.
    pub fn take_lowest(&mut self) -> u32 {
        self.last_taken += 1;
        while self.given.contains_key(&self.last_taken) {
            self.last_taken += 1;
        }
        self.last_taken
    }

    fn of(rows: &[Record]) -> Self {
        let given = rows.iter().zip(1..).filter_map(|(row, n)| Some((given(row)?, n)));
        Self { given: given.collect(), last_taken: 0 }
    }
}

fn given(row: &Record) -> Option<u32> {
    if let Value::Integer(number) = row.get(KEY)? { u32::try_from(*number).ok() } else { None }
}

/// The rows, each with the number that it has.
pub fn filled_in(rows: &[Record]) -> Vec<Record> {
    fill(rows.to_vec(), Numbers::of(rows))
}

fn fill(mut rows: Vec<Record>, mut numbers: Numbers) -> Vec<Record> {
    for row in rows.iter_mut().filter(|row| !row.contains_key(KEY)) {
        row.insert(KEY.to_owned(), Value::Integer(numbers.take_lowest().into()));
    }
    rows
}

/// The `new` rows, each with a number. `pairs` says which of the `old` rows each one was. It keeps
/// that row's number, and a row that is new gets none that was in use a moment ago, which a console
/// would take for the same fixture.
pub fn carried_over(old: &[Record], new: &[Record], pairs: &[Option<usize>]) -> Vec<Record> {
    let old = filled_in(old);
    let mut numbers = Numbers::of(new);
    let mut rows = new.to_vec();
    for (n, row) in rows.iter_mut().enumerate().filter(|(_, row)| !row.contains_key(KEY)) {
        let Some(number) = pairs[n].and_then(|was| given(&old[was])) else { continue };
        if numbers.claim(number, n + 1).is_ok() {
            row.insert(KEY.to_owned(), Value::Integer(number.into()));
        }
    }
    numbers.given.extend(Numbers::of(&old).given);
    fill(rows, numbers)
}
