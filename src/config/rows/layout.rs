//! A row's pixel and its matrix.

use super::RowKeys;
use crate::config::reader::Entry;
use crate::hardware::chip::Chip;
use crate::model::message::Words;
use crate::model::setting::{Given, Refusal, refuse};
use crate::model::words::Quoted;
use crate::patch::{Corner, Drive, Layout, Letters, Matrix, Panels, Pixel, Size, Way};

/// Why a row has no layout: a mistake, or `None` if the cause is another mistake that has already
/// been reported.
type Failure = Option<Refusal>;

pub(super) fn read(entry: Entry, given: &RowKeys, chip: Option<&Chip>) -> Option<Layout> {
    let layout = match of(given, chip) {
        Ok(layout) => layout,
        Err(failure) => return entry.accept(Err(failure?)),
    };
    let pixel @ Pixel { emitters, order, .. } = &layout.pixel;
    if let Some(misfit) = misfit(given, pixel, chip) {
        let problem = format!("order makes pixels of {} channels", emitters.len());
        let words =
            Words::new(|say| format!("{problem}, so the colours drift: {}", misfit.said(say)));
        entry.warn("order", words);
    }
    if (0..emitters.len()).all(|n| pixel.drive(n) == Drive::Dark) {
        let problem = format!("order \"{order}\" has no colour of emitters \"{emitters}\"");
        entry.warn("order", format!("{problem}, so this fixture stays dark: change one of them"));
    }
    Some(layout)
}

pub(super) fn of(given: &RowKeys, chip: Option<&Chip>) -> Result<Layout, Failure> {
    let pixel = pixel(given, chip)?;
    let count = given.count.ok_or(None)?;
    let size = pixel.emitters.len();
    if count % size != 0 {
        let key = if given.emitters.is_left_out() { "order" } else { "emitters" };
        let remedy = misfit(given, &pixel, chip).unwrap_or(format!("change count or {key}").into());
        let problem = format!("{count} channels are not whole pixels of {size}");
        let message = Words::new(|say| format!("{problem}: {}", remedy.said(say)));
        return Ok(refuse("count", message)?);
    }
    let layout = Layout {
        count,
        wide: is_wide(given.bits.ok_or(None)?)?,
        pixel,
        group: given.group.ok_or(None)?,
        reverse: given.reverse,
        matrix: matrix(given)?,
    };
    fills_its_rows(&layout)?;
    fills_its_panels(&layout)?;
    Ok(layout)
}

fn is_wide(bits: u8) -> Result<bool, Refusal> {
    match bits {
        8 | 16 => Ok(bits == 16),
        _ => refuse("bits", format!("bits cannot be {bits}: use 8 or 16")),
    }
}

fn letters(
    key: &'static str,
    what: &str,
    given: &Given<String>,
) -> Result<Option<Letters>, Failure> {
    let text = match given {
        Given::LeftOut => return Ok(None),
        Given::Refused => return Err(None),
        Given::Value(text) => text,
    };
    let refused = |remedy| refuse(key, format!("{} is not {what}: {remedy}", Quoted(text)));
    Ok(Some(text.parse().or_else(refused)?))
}

fn pixel(given: &RowKeys, chip: Option<&Chip>) -> Result<Pixel, Failure> {
    let emitters = letters("emitters", "a list of emitters", &given.emitters)?;
    let order = letters("order", "a colour order", &given.order)?;
    let emitters = match (emitters, &order) {
        (Some(emitters), _) => emitters,
        (None, Some(order)) => order.sorted(),
        // What else the row says of its pixels cannot be judged without its chip.
        (None, None) if chip.is_none() && has_pixel_keys(given) => return Err(None),
        (None, None) => usual_emitters(chip, given.count.ok_or(None)?),
    };
    Ok(Pixel {
        order: order.unwrap_or_else(|| emitters.without_gaps()),
        white: given.white,
        balance: balance(given.balance.as_deref(), &emitters)?,
        emitters,
    })
}

fn has_pixel_keys(given: &RowKeys) -> bool {
    given.balance.is_some() || !given.columns.is_left_out()
}

/// The chip's own colours if the row is whole pixels of them, and otherwise single channels.
fn usual_emitters(chip: Option<&Chip>, count: usize) -> Letters {
    let own = chip.and_then(|chip| chip.colours().parse::<Letters>().ok());
    own.filter(|own| count.is_multiple_of(own.len())).unwrap_or_else(Letters::dimmer)
}

/// One percentage for each letter of `emitters`. The percentages of its gaps may be left out.
fn balance(given: Option<&[f64]>, emitters: &Letters) -> Result<Vec<f64>, Refusal> {
    let colours = emitters.colours().count();
    match given {
        None => Ok(vec![100.0; emitters.len()]),
        Some(given) if given.len() == emitters.len() => Ok(given.to_vec()),
        Some(given) if given.len() == colours => {
            let mut given = given.iter().copied();
            let percent = |colour: &Option<_>| colour.and_then(|_| given.next()).unwrap_or(100.0);
            Ok(emitters.iter().map(percent).collect())
        }
        Some(given) => {
            let problem = format!("balance is a list of {}", given.len());
            let remedy = format!("give one percentage for each of them, {colours} in all");
            refuse("balance", format!("{problem}, and the emitters are \"{emitters}\": {remedy}"))
        }
    }
}

/// What to add to a row whose `order` implies another pixel than its strip has.
fn misfit(given: &RowKeys, pixel: &Pixel, chip: Option<&Chip>) -> Option<Words> {
    let chip = chip?;
    let own = chip.driver.pixel()?;
    let is_implied = given.emitters.is_left_out() && !given.order.is_left_out();
    (is_implied && own.len() != pixel.emitters.len()).then(|| {
        let name = Quoted(&chip.name);
        let problem = format!("a pixel of strip {name} has {}", own.len());
        Words::new(|say| format!("{problem}, so {}", say.setting("emitters", Quoted(own))))
    })
}

/// The first of a way's three keys that does not have its default.
fn first_set(way: Way, keys: [&'static str; 3]) -> Option<&'static str> {
    let is_set = [way.start != Corner::TopLeft, way.vertical, way.serpentine];
    keys.into_iter().zip(is_set).find_map(|(key, is_set)| is_set.then_some(key))
}

fn matrix(given: &RowKeys) -> Result<Option<Matrix>, Failure> {
    let way = Way { start: given.start, vertical: given.vertical, serpentine: given.serpentine };
    let panels = panels(given)?;
    let needs_columns =
        first_set(way, ["start", "vertical", "serpentine"]).or(panels.and(Some("panel")));
    if let Some(key) = needs_columns.filter(|_| given.columns.is_left_out()) {
        return Ok(refuse(
            key,
            format!("{key} is for a matrix: add columns, its width in pixels"),
        )?);
    }
    Ok(given.columns.value().map(|columns| Matrix { columns, way, panels }))
}

fn panels(given: &RowKeys) -> Result<Option<Panels>, Failure> {
    let RowKeys {
        panel_start: start, panel_vertical: vertical, panel_serpentine: serpentine, ..
    } = *given;
    let way = Way { start, vertical, serpentine };
    let numbers = match &given.panel {
        Given::Value(numbers) => numbers,
        Given::Refused => return Err(None),
        Given::LeftOut => {
            let keys = ["panel_start", "panel_vertical", "panel_serpentine"];
            let Some(key) = first_set(way, keys) else { return Ok(None) };
            let remedy = "add panel, the columns and rows of each";
            let words =
                Words::new(|say| format!("{} is for tiled panels: {remedy}", say.name(key)));
            return Ok(refuse(key, words)?);
        }
    };
    match numbers[..] {
        [columns, rows] if columns.fract() == 0.0 && rows.fract() == 0.0 => {
            Ok(Some(Panels { size: Size { columns: columns as usize, rows: rows as usize }, way }))
        }
        _ => Ok(refuse("panel", "panel takes two whole numbers: each panel's columns and rows")?),
    }
}

fn fills_its_panels(layout: &Layout) -> Result<(), Refusal> {
    let Some(Size { columns, rows }) = layout.panel() else { return Ok(()) };
    let (width, height) = (layout.columns(), layout.rows());
    if width.is_multiple_of(columns) && height.is_multiple_of(rows) {
        return Ok(());
    }
    let problem = format!("panels of {columns}×{rows} do not tile a picture of {width}×{height}");
    refuse("panel", format!("{problem}: change panel, columns or count"))
}

fn fills_its_rows(layout: &Layout) -> Result<(), Refusal> {
    let cells = layout.cells();
    let columns = layout.columns();
    if cells.is_multiple_of(columns) {
        return Ok(());
    }
    let what = match layout.group {
        1 => "pixels".to_owned(),
        group => format!("groups of {group} pixels"),
    };
    let per_row = columns * layout.group * layout.pixel.emitters.len();
    let problem = format!("{cells} {what} do not fill whole rows of {columns}");
    refuse("columns", format!("{problem}: change columns, or make count a multiple of {per_row}"))
}
