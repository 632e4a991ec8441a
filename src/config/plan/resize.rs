//! Changes a fixture's length or a strip's pixel, with what follows on the strip and on the console.

use super::addresses::{extent_of, start_of, unsplit};
use super::draft::{Draft, refusal, set_number};
use super::request::ResizeFixture;
use crate::config::Problems;
use crate::hardware::chip::Chip;
use crate::patch::Row;

/// The most channels that a file may have.
const MOST_PIXELS: usize = 1 << 20;

pub fn checked_pixels(pixels: Option<usize>) -> Result<usize, Problems> {
    let words = || format!("give the number of pixels, from 1 to {MOST_PIXELS}");
    let pixels = pixels.filter(|pixels| (1..=MOST_PIXELS).contains(pixels));
    pixels.ok_or_else(|| refusal("patch", "pixels", words()))
}

impl Draft {
    pub fn resize(&mut self, request: ResizeFixture) -> Result<(), Problems> {
        self.check()?;
        let config = self.config.clone();
        let index = self.find(request.fixture)?;
        let row = &config.rows[index];
        let count = checked_pixels(Some(request.pixels))? * row.layout.pixel.emitters.len();
        let record = self.row_mut(index);
        set_number(record, "count", count);
        if let Some(columns) = request.columns {
            set_number(record, "columns", columns);
        }
        // A row that names no colours would take others from its chip at some lengths.
        if !row.colours_given && !row.controls {
            record.insert(
                "emitters".to_owned(),
                row.layout.pixel.emitters.to_string().as_str().into(),
            );
        }
        let chip = &config.buses[row.bus].chips[row.spans[0].chip];
        let is_on_strip = chip.driver.pixel().is_some() && !row.controls;
        let later = if is_on_strip { self.shift_on_strip(index, chip, count) } else { Vec::new() };
        self.shift_on_console(index, &later)
    }

    /// Lengthens or shortens the strip at a row's end. Returns the later rows in the wire's order.
    fn shift_on_strip(&mut self, index: usize, strip: &Chip, count: usize) -> Vec<usize> {
        let config = self.config.clone();
        let row = &config.rows[index];
        let first = |index: usize| config.rows[index].spans[0].channels.start - strip.first;
        let (old_end, new_end) = (first(index) + row.layout.count, first(index) + count);
        let mut later = Vec::new();
        for (n, other) in config.rows.iter().enumerate() {
            let is_on_strip = other.bus == row.bus && other.spans[0].chip == row.spans[0].chip;
            if is_on_strip && !other.controls && first(n) >= old_end {
                later.push(n);
            }
        }
        later.sort_by_key(|&n| first(n));
        for &n in &later {
            set_number(self.row_mut(n), "channel", first(n) + new_end - old_end + 1);
        }
        let outputs = strip.driver.outputs();
        // The last fixture grows over the strip's spare pixels before the strip grows.
        let has_spare_pixels = later.is_empty() && old_end < outputs;
        let outputs =
            if has_spare_pixels { outputs.max(new_end) } else { outputs + new_end - old_end };
        if let Some(record) = self.chip_mut(&strip.name) {
            set_number(record, "pixels", outputs.div_ceil(strip.colours().len()));
        }
        later
    }

    /// Keeps each section of a strip on its pixels, where the strip's new model has other colours
    /// than it had at the last check.
    pub fn recolour_strip(&mut self, name: &str, pixel: &str) -> Result<(), Problems> {
        let config = self.config.clone();
        let Some((bus, chip, strip)) = config.chips().find(|(.., chip)| chip.name == name) else {
            return Ok(());
        };
        let Some(old_pixel) = strip.driver.pixel().filter(|&old| old != pixel) else {
            return Ok(());
        };
        let first = |index: usize| config.rows[index].spans[0].channels.start - strip.first;
        let is_section = |row: &Row| row.bus == bus && row.spans[0].chip == chip && !row.controls;
        let mut sections: Vec<_> =
            (0..config.rows.len()).filter(|&n| is_section(&config.rows[n])).collect();
        sections.sort_by_key(|&index| first(index));
        for &index in &sections {
            let layout = &config.rows[index].layout;
            let (on_pixel, within) =
                (first(index) / old_pixel.len(), first(index) % old_pixel.len());
            let record = self.row_mut(index);
            set_number(record, "channel", on_pixel * pixel.len() + within + 1);
            if within == 0 && layout.pixel.emitters.len() == old_pixel.len() {
                set_number(record, "count", layout.pixels() * pixel.len());
                record.insert("emitters".to_owned(), pixel.into());
                record.remove("balance");
            }
        }
        sections.split_first().map_or(Ok(()), |(&first, later)| self.shift_on_console(first, later))
    }

    /// Places a row again, and moves each of the `later` rows that followed the one before it on
    /// the console.
    fn shift_on_console(&mut self, index: usize, later: &[usize]) -> Result<(), Problems> {
        let config = self.config.clone();
        let mut old_next = extent_of(&config, &config.rows[index]).next;
        let mut next = self.place(index, start_of(&config, &config.rows[index]))?;
        for &index in later {
            let row = &config.rows[index];
            let (start, slots) = (start_of(&config, row), row.layout.slots());
            // A row that began a universe, because it did not fit the last, moves only if pushed.
            let is_pushed = start == unsplit(old_next, slots) && next > start;
            let start = if start != old_next && !is_pushed {
                start
            } else if self.rows()[index].contains_key("wrap") {
                next
            } else {
                unsplit(next, self.slots(index))
            };
            next = self.place(index, start)?;
            old_next = extent_of(&config, row).next;
        }
        Ok(())
    }
}
