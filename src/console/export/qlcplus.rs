//! A QLC+ workspace, zipped with its fixture definitions. QLC+ finds those in the workspace's folder.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, SocketAddrV4};

use super::archive::Archive;
use super::show::{PITCH_MM, Patched, Show, title};
use super::xml::Xml;
use crate::console::profile::{MAKER, Profile};
use crate::input::{Protocol, artnet};
use crate::model::index::UniverseIndex;
use crate::patch::{Function, Row};

const MODE: &str = "Default";
/// QLC+ makes every universe up to the highest, each with a thread. Past this, gaps are closed.
const HIGHEST_UNIVERSE: u32 = 128;

pub fn write(show: &Show) -> Vec<u8> {
    let mut archive = Archive::new();
    archive.add(&format!("{}.qxw", show.export.stem()), &workspace(show));
    for profile in show.profiles.values() {
        let name = format!("{MAKER}-{}.qxf", profile.name.replace(' ', "-"));
        archive.add(&name, &definition(profile));
    }
    archive.finish()
}

pub fn warnings(show: &Show) -> Vec<String> {
    let mut warnings = show.warnings.clone();
    for (number, other) in show.overlaps() {
        warnings.push(format!(
                "fixture {number} is left out, because QLC+ cannot share slots: fixture {other} has some \
                 or all of them"));
    }
    let mut roles = show.profiles.values().flat_map(|profile| &profile.slots);
    if roles.any(|role| role.function == Function::WarmWhite) {
        warnings.push(
            "QLC+ knows only one white, so warm and cool white differ there only by name"
                .to_owned(),
        );
    }
    let numbers = universe_numbers(show);
    if numbers != show.universes {
        warnings.push(format!(
            "QLC+ would need more than {HIGHEST_UNIVERSE} universes to keep their numbers, so they \
             count from 1 there; each still sends the right number"
        ));
    }
    for (&index, number) in &numbers {
        if Output::of(show, index).is_none() {
            warnings.push(format!(
                "universe {number} has no output in QLC+: it needs an IPv4 address of the gateway, \
                 and sACN, or Art-Net on port {}",
                artnet::PORT
            ));
        }
    }
    warnings
}

/// QLC+'s number for each universe, from 1.
fn universe_numbers(show: &Show) -> BTreeMap<UniverseIndex, u32> {
    if show.universes.values().all(|&number| number <= HIGHEST_UNIVERSE) {
        return show.universes.clone();
    }
    let mut in_order: Vec<_> = show.universes.keys().copied().collect();
    in_order.sort_by_key(|index| show.universes[index]);
    in_order.into_iter().zip(1..).collect()
}

/// How QLC+ sends a universe to the gateway.
enum Output {
    ArtNet { to: Ipv4Addr, port_address: u32 },
    Sacn { to: SocketAddrV4, universe: u32 },
}

impl Output {
    /// An export cannot know which of the console's networks to choose. QLC+ sends unicast Art-Net
    /// whichever is chosen, so Art-Net is preferred.
    fn of(show: &Show, index: UniverseIndex) -> Option<Self> {
        let config = show.export.config;
        let universe = &config.universes[index];
        let reach = |listen: SocketAddr| {
            let mut ips = match listen.ip() {
                ip if ip.is_unspecified() => show.export.addresses.to_vec(),
                ip => vec![ip],
            };
            ips.retain(IpAddr::is_ipv4);
            let IpAddr::V4(ip) = *ips.first()? else { return None };
            Some(SocketAddrV4::new(ip, listen.port()))
        };
        let by_artnet = config.listen.address(Protocol::ArtNet).and_then(reach);
        if let (Some(to), Some(port_address)) = (by_artnet, universe.numbers.get(Protocol::ArtNet))
            && to.port() == artnet::PORT
        {
            return Some(Self::ArtNet { to: *to.ip(), port_address });
        }
        Some(Self::Sacn {
            to: reach(config.listen.address(Protocol::Sacn)?)?,
            universe: universe.numbers.get(Protocol::Sacn)?,
        })
    }

    fn write(&self, xml: &mut Xml) {
        let mut output = |plugin, parameters: &[(&str, &str)]| {
            xml.parent("Output", &[("Plugin", plugin), ("Line", "0")], |xml| {
                xml.empty("PluginParameters", parameters);
            });
        };
        match self {
            Self::ArtNet { to, port_address } => output(
                "ArtNet",
                &[("outputIP", &to.to_string()), ("outputUni", &port_address.to_string())],
            ),
            Self::Sacn { to, universe } => output(
                "E1.31",
                &[
                    ("multicast", "0"),
                    ("ucastIP", &to.ip().to_string()),
                    ("ucastPort", &to.port().to_string()),
                    ("universe", &universe.to_string()),
                ],
            ),
        }
    }
}

fn document(root: &str, inside: impl FnOnce(&mut Xml)) -> Vec<u8> {
    let mut xml = Xml::declared();
    xml.doctype(root);
    xml.parent(root, &[("xmlns", &format!("http://www.qlcplus.org/{root}"))], |xml| {
        xml.parent("Creator", &[], |xml| {
            xml.leaf("Name", &[], MAKER);
            xml.leaf("Version", &[], env!("CARGO_PKG_VERSION"));
            xml.leaf("Author", &[], MAKER);
        });
        inside(xml);
    });
    xml.finish()
}

/// A workspace counts universes, addresses and heads from 0.
fn workspace(show: &Show) -> Vec<u8> {
    let numbers = universe_numbers(show);
    let fixtures: Vec<_> = show.fixtures.iter().filter(|each| each.overlaps.is_none()).collect();
    document("Workspace", |xml| {
        xml.parent("Engine", &[], |xml| {
            xml.parent("InputOutputMap", &[], |xml| universes(xml, show, &numbers));
            for fixture in &fixtures {
                xml.parent("Fixture", &[], |xml| {
                    xml.leaf("Manufacturer", &[], MAKER);
                    xml.leaf("Model", &[], &fixture.profile);
                    xml.leaf("Mode", &[], MODE);
                    xml.leaf("ID", &[], fixture.number);
                    xml.leaf("Name", &[], &fixture.name);
                    xml.leaf("Universe", &[], numbers[&fixture.universe] - 1);
                    xml.leaf("Address", &[], fixture.slots.start);
                    xml.leaf("Channels", &[], fixture.slots.len());
                });
            }
            let row_number = |fixture: &Patched| fixture.row.map(|row| row.number);
            for parts in fixtures.chunk_by(|a, b| row_number(a) == row_number(b)) {
                if let Some(row) = parts[0].row.filter(|row| row.layout.matrix.is_some()) {
                    group(xml, show, row, parts);
                }
            }
        });
    })
}

fn universes(xml: &mut Xml, show: &Show, numbers: &BTreeMap<UniverseIndex, u32>) {
    let by_number: BTreeMap<_, _> = numbers.iter().map(|(&index, &n)| (n, index)).collect();
    for number in 1..=numbers.values().copied().max().unwrap_or(1) {
        let index = by_number.get(&number).copied();
        let label = index.and_then(|index| show.export.config.universes[index].label.clone());
        let name = label.unwrap_or_else(|| format!("Universe {number}"));
        xml.parent("Universe", &[("Name", &name), ("ID", &(number - 1).to_string())], |xml| {
            if let Some(output) = index.and_then(|index| Output::of(show, index)) {
                output.write(xml);
            }
        });
    }
}

/// A matrix as one picture, for QLC+'s RGB Matrix effects.
fn group(xml: &mut Xml, show: &Show, row: &Row, parts: &[&Patched]) {
    xml.parent("FixtureGroup", &[("ID", &row.number.to_string())], |xml| {
        xml.leaf("Name", &[], title(row));
        let columns = row.layout.columns().to_string();
        xml.empty("Size", &[("X", &columns), ("Y", &row.layout.rows().to_string())]);
        let mut last = None;
        for part in parts {
            for (head, cell) in show.profile(part).cells.iter().enumerate() {
                let x = part.origin.column + cell.column;
                let y = part.origin.row + cell.row;
                // A cell that a wrap has cut is a head of two fixtures, and a place holds one.
                if last.replace((x, y)) != Some((x, y)) {
                    let place = [
                        ("X", &x.to_string()[..]),
                        ("Y", &y.to_string()),
                        ("Fixture", &part.number.to_string()),
                    ];
                    xml.leaf("Head", &place, head);
                }
            }
        }
    });
}

fn preset(function: Function, fine: bool) -> String {
    let intensity = match function {
        Function::Unused => return "NoFunction".to_owned(),
        Function::Master => "MasterDimmer",
        Function::WarmWhite | Function::CoolWhite => "White",
        _ => function.name(),
    };
    format!("Intensity{intensity}{}", if fine { "Fine" } else { "" })
}

fn definition(profile: &Profile) -> Vec<u8> {
    let mut names = Vec::new();
    for (slot, &role) in (1..).zip(&profile.slots) {
        names.push(match role.function {
            Function::Unused => format!("Unused slot {slot}"),
            _ => profile.slot_name(role),
        });
    }
    let colourless = [Function::Master, Function::Dimmer, Function::Unused];
    let kind = match profile.slots.iter().all(|role| colourless.contains(&role.function)) {
        true => "Dimmer",
        false if profile.cells.len() == 1 => "Color Changer",
        false => "LED Bar (Pixels)",
    };
    document("FixtureDefinition", |xml| {
        xml.leaf("Manufacturer", &[], MAKER);
        xml.leaf("Model", &[], &profile.name);
        xml.leaf("Type", &[], kind);
        for (name, role) in names.iter().zip(&profile.slots) {
            xml.empty("Channel", &[("Name", name), ("Preset", &preset(role.function, role.fine))]);
        }
        xml.parent("Mode", &[("Name", MODE)], |xml| {
            for (number, name) in names.iter().enumerate() {
                xml.leaf("Channel", &[("Number", &number.to_string())], name);
            }
            if profile.cells.len() > 1 {
                heads(xml, profile);
            }
        });
        xml.parent("Physical", &[], |xml| physical(xml, profile));
    })
}

fn heads(xml: &mut Xml, profile: &Profile) {
    let channels: Vec<_> = profile.slots.iter().enumerate().collect();
    for cell in channels.chunk_by(|(_, a), (_, b)| a.cell == b.cell) {
        if cell[0].1.cell.is_some() {
            xml.parent("Head", &[], |xml| {
                for (number, _) in cell {
                    xml.leaf("Channel", &[], number);
                }
            });
        }
    }
}

/// QLC+ draws a fixture's heads by its layout, which the format allows only beside the rest.
fn physical(xml: &mut Xml, profile: &Profile) {
    let millimetres = |cells: usize| (cells as i64 * PITCH_MM).to_string();
    let size = [
        ("Weight", "0.1"),
        ("Width", &millimetres(profile.columns())),
        ("Height", &millimetres(profile.rows())),
        ("Depth", &millimetres(1)),
    ];
    xml.empty("Bulb", &[("Type", "LED"), ("Lumens", "0"), ("ColourTemperature", "0")]);
    xml.empty("Dimensions", &size);
    xml.empty("Lens", &[("Name", "Other"), ("DegreesMin", "0"), ("DegreesMax", "0")]);
    xml.empty("Focus", &[("Type", "Fixed"), ("PanMax", "0"), ("TiltMax", "0")]);
    let columns = profile.columns().to_string();
    xml.empty("Layout", &[("Width", &columns), ("Height", &profile.rows().to_string())]);
}
