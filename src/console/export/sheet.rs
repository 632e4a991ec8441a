//! The patch sheet: what a programmer needs to patch the rig by hand.

use std::net::IpAddr;

use super::Export;
use super::xml::Xml;
use crate::config::{Config, csv};
use crate::input::Protocol;
use crate::model::dmx::Slot;
use crate::patch::{Function, Part, Row};

/// Each column's name in the CSV, and its heading on paper.
const COLUMNS: [(&str, &str); 10] = [
    ("number", "Number"),
    ("label", "Label"),
    ("type", "Type"),
    ("part", "Part"),
    ("artnet", "Art-Net"),
    ("sacn", "sACN"),
    ("first_slot", "First slot"),
    ("last_slot", "Last slot"),
    ("layout", "Slot layout"),
    ("master", "Master"),
];

/// This column comes last, and only while DDP is enabled.
const DDP_COLUMN: (&str, &str) = ("ddp_channels", "DDP channels");

struct Line {
    cells: [String; COLUMNS.len()],
    ddp_channels: Option<String>,
}

/// A line for each universe of each fixture, in the order of their numbers.
fn lines(config: &Config) -> Vec<Line> {
    let or_blank = |number: Option<u32>| number.map(|n| n.to_string()).unwrap_or_default();
    let mut rows: Vec<_> = config.rows.iter().collect();
    rows.sort_by_key(|row| row.number);
    let mut lines = Vec::new();
    for row in rows {
        let parts = row.parts();
        for (n, part) in (1..).zip(&parts) {
            let universe = &config.universes[part.universe];
            let cells = [
                row.number.to_string(),
                row.label.clone(),
                row.type_name(),
                if parts.len() > 1 { format!("{n} of {}", parts.len()) } else { String::new() },
                or_blank(universe.numbers.get(Protocol::ArtNet)),
                or_blank(universe.numbers.get(Protocol::Sacn)),
                (part.slots.start + 1).to_string(),
                part.slots.end.to_string(),
                layout(row, part),
                row.master.map(|slot| master(config, slot, part)).unwrap_or_default(),
            ];
            lines.push(Line { cells, ddp_channels: ddp_channels(config, part) });
        }
    }
    lines
}

/// As in "511 to 600", counted from 1 as a sender does. It is empty where DDP misses a slot.
fn ddp_channels(config: &Config, part: &Part) -> Option<String> {
    config.ddp()?;
    let byte = |index| config.ddp_byte(Slot { universe: part.universe, index });
    let bytes = byte(part.slots.start).zip(byte(part.slots.end - 1));
    Some(bytes.map(|(first, last)| format!("{} to {}", first + 1, last + 1)).unwrap_or_default())
}

/// As in "Red, Green, Blue", or "Pixels 171 to 256, each Green, Red, Blue".
fn layout(row: &Row, part: &Part) -> String {
    let mut slots = Vec::new();
    for function in Function::all_of(&row.layout.pixel) {
        slots.push(function.name().to_owned());
        if row.layout.wide {
            slots.push(format!("{} fine", function.name()));
        }
    }
    let mut text = slots.join(", ");
    if row.layout.cells() > 1 {
        let first = row.slot_use(part.offset).cell + 1;
        let last = row.slot_use(part.offset + part.slots.len() - 1).cell + 1;
        let cells = if row.layout.pixel.is_dimmer() { "Lights" } else { "Pixels" };
        text = format!("{cells} {first} to {last}, each {text}");
    }
    let skipped = part.offset % slots.len();
    if skipped > 0 {
        text += &format!("; this part starts at {}", slots[skipped]);
    }
    if row.layout.rows() > 1 {
        text += &format!("; rows of {} from the top left", row.layout.columns());
    }
    if let Some(panel) = row.layout.panel() {
        text += &format!(", across all its panels of {}×{}", panel.columns, panel.rows);
    }
    text
}

fn master(config: &Config, slot: Slot, part: &Part) -> String {
    let mut text = format!("Slot {}", slot.index + 1);
    if slot.universe != part.universe {
        let universe = &config.universes[slot.universe];
        let mut names = Vec::new();
        for (protocol, number) in universe.numbers.iter().filter(|(p, _)| p.numbering.is_some()) {
            names.push(format!("{} {number}", protocol.title));
        }
        if names.is_empty() {
            names.push(format!("the universe with id {}", universe.id));
        }
        text += &format!(" of {}", names.join(", "));
    }
    text
}

fn addresses(export: Export, separator: &str) -> String {
    export.addresses.iter().map(IpAddr::to_string).collect::<Vec<_>>().join(separator)
}

/// Every line names the gateway, so that the sheets of several can be joined and sorted.
pub fn csv(export: Export) -> Vec<u8> {
    let gateway = [export.name.to_owned(), addresses(export, " ")];
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    let header = COLUMNS.iter().map(|column| column.0).chain(["gateway", "addresses"]);
    let header = header.chain(export.config.ddp().map(|_| DDP_COLUMN.0));
    writer.write_record(header).expect("it goes into memory");
    for line in lines(export.config) {
        let cells = line.cells.iter().chain(&gateway).chain(&line.ddp_channels);
        let cells = cells.map(|text| csv::text_cell(text));
        writer.write_record(cells).expect("it goes into memory");
    }
    writer.into_inner().expect("it goes into memory")
}

pub fn html(export: Export) -> Vec<u8> {
    let title = format!("Patch sheet: {}", export.name);
    let mut html = Xml::bare();
    html.doctype("html");
    html.parent("html", &[("lang", "en")], |html| {
        html.parent("head", &[], |html| {
            html.empty("meta", &[("charset", "utf-8")]);
            html.empty("meta", &[("name", "viewport"), ("content", "width=device-width")]);
            html.leaf("title", &[], &title);
            html.verbatim("style", include_str!("sheet.css"));
        });
        html.parent("body", &[], |html| {
            html.leaf("h1", &[], &title);
            if !export.addresses.is_empty() {
                html.leaf("p", &[], format_args!("Send to {}.", addresses(export, " or ")));
            }
            html.parent("table", &[], |html| table(html, export.config));
            let note = "Art-Net universes count from 0, sACN universes from 1, and slots from 1.";
            html.leaf("p", &[], note);
        });
    });
    html.finish()
}

fn table(html: &mut Xml, config: &Config) {
    html.parent("thead", &[], |html| {
        html.parent("tr", &[], |html| {
            for (_, heading) in COLUMNS.into_iter().chain(config.ddp().map(|_| DDP_COLUMN)) {
                html.leaf("th", &[("scope", "col")], heading);
            }
        });
    });
    html.parent("tbody", &[], |html| {
        for line in lines(config) {
            html.parent("tr", &[], |html| {
                for cell in line.cells.iter().chain(&line.ddp_channels) {
                    html.leaf("td", &[], cell);
                }
            });
        }
    });
}
