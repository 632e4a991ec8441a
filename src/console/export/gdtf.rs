//! GDTF 1.2: one profile as a fixture type.
//!
//! GDTF describes the channels of a kind of cell once, on a top-level geometry. The body then refers
//! to that geometry for each cell, with the cell's place and first slot.

use std::collections::BTreeSet;

use uuid::Uuid;

use super::archive::Archive;
use super::show::PITCH_MM;
use super::xml::Xml;
use crate::console::profile::{MAKER, Profile, Role};
use crate::console::rdm;
use crate::model::stable_id::stable_id;
use crate::patch::Function;

pub const MODE: &str = "Default";
const BODY: &str = "Body";
const DIMMER: &str = "Dimmer";

/// What a light draws and gives. The patch knows neither, but a beam that does not say is a lamp
/// of 1,000 W and 10,000 lm.
#[derive(Debug, Clone, Copy)]
struct Lamp {
    watts: &'static str,
    lumens: &'static str,
}

/// A common LED pixel, which takes 60 mA at 5 V.
const PIXEL: Lamp = Lamp { watts: "0.3", lumens: "20" };
/// A small downlight.
const SINGLE_LIGHT: Lamp = Lamp { watts: "5", lumens: "400" };
/// A master slot by itself.
const NO_LIGHT: Lamp = Lamp { watts: "0", lumens: "0" };
/// The angle of an LED without a lens.
const BEAM_DEGREES: &str = "120";

pub fn file_name(profile: &Profile) -> String {
    format!("{MAKER}@{}.gdtf", profile.name)
}

pub fn guid(id: Uuid) -> String {
    format!("{id:X}")
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Attribute {
    function: Function,
    name: String,
}

impl Attribute {
    /// `offset` keeps the unused slots of a cell apart, since a geometry has each attribute once.
    fn new(function: Function, offset: usize) -> Self {
        let name = match function {
            Function::Master | Function::Dimmer => return Self::dimmer(),
            Function::Amber => "ColorAdd_RY".to_owned(),
            Function::Unused => format!("Control{offset}"),
            colour => format!("ColorAdd_{}", colour.letters()),
        };
        Self { function, name }
    }

    fn dimmer() -> Self {
        Self { function: Function::Dimmer, name: DIMMER.to_owned() }
    }

    fn is_colour(&self) -> bool {
        !matches!(self.function, Function::Dimmer | Function::Unused)
    }

    /// The colour that a visualiser draws, as CIE x, y and Y.
    fn cie(&self) -> &'static str {
        match self.function {
            Function::Red => "0.64,0.33,21.3",
            Function::Green => "0.3,0.6,71.5",
            Function::Blue => "0.15,0.06,7.2",
            Function::WarmWhite => "0.437,0.404,100",
            Function::Amber => "0.477,0.46,57",
            Function::Ultraviolet => "0.176,0.005,0.6",
            _ => "0.313,0.329,100",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Channel {
    attribute: Attribute,
    /// The channel's coarse and fine slots, from 1 at its geometry's first slot. A virtual dimmer
    /// has none.
    offsets: Vec<usize>,
    starts_at_full: bool,
}

/// A geometry, and its channels.
#[derive(Debug)]
struct Geometry {
    name: String,
    channels: Vec<Channel>,
}

/// One cell.
#[derive(Debug)]
struct Reference {
    geometry: String,
    /// The cell's first slot, from 1.
    offset: usize,
}

#[derive(Debug)]
struct FixtureType {
    /// The body, and then each kind of cell. Only a cell that a wrap has cut differs from the rest.
    geometries: Vec<Geometry>,
    /// Empty if the body is the light itself.
    cells: Vec<Reference>,
}

/// The channels of one light. If its slots have no dimmer, the console is given a virtual one.
fn channels(roles: &[Role]) -> Vec<Channel> {
    let mut channels: Vec<Channel> = Vec::new();
    for (offset, role) in (1..).zip(roles) {
        match channels.last_mut() {
            Some(coarse) if role.fine => coarse.offsets.push(offset),
            _ => {
                let attribute = Attribute::new(role.function, offset);
                // Raising the dimmer gives white light.
                let starts_at_full =
                    attribute.is_colour() && role.function != Function::Ultraviolet;
                channels.push(Channel { attribute, offsets: vec![offset], starts_at_full });
            }
        }
    }
    let has_colour = channels.iter().any(|channel| channel.attribute.is_colour());
    if has_colour && channels.iter().all(|channel| channel.attribute.name != DIMMER) {
        let attribute = Attribute::dimmer();
        channels.push(Channel { attribute, offsets: Vec::new(), starts_at_full: false });
    }
    channels
}

impl FixtureType {
    fn new(profile: &Profile) -> Self {
        let has = |function| profile.slots.iter().any(|role| role.function == function);
        let mut body = Geometry { name: BODY.to_owned(), channels: Vec::new() };
        if profile.cells.len() == 1 && !(has(Function::Master) && has(Function::Dimmer)) {
            body.channels = channels(&profile.slots);
            return Self { geometries: vec![body], cells: Vec::new() };
        }
        let mut this = Self { geometries: vec![body], cells: Vec::new() };
        let mut offset = 1;
        for roles in profile.slots.chunk_by(|a, b| a.cell == b.cell) {
            if roles[0].function == Function::Master {
                // The master starts at full, since the cells' own dimmers keep the fixture dark.
                let attribute = Attribute::dimmer();
                let master = Channel { attribute, offsets: vec![offset], starts_at_full: true };
                this.geometries[0].channels.push(master);
            } else {
                let geometry = this.kind_of_cell(channels(roles));
                this.cells.push(Reference { geometry, offset });
            }
            offset += roles.len();
        }
        this
    }

    /// The name of the geometry with these channels, which is added if it is new.
    fn kind_of_cell(&mut self, channels: Vec<Channel>) -> String {
        if let Some(known) = self.geometries[1..].iter().find(|known| known.channels == channels) {
            return known.name.clone();
        }
        let name = format!("Cell{}", self.geometries.len());
        self.geometries.push(Geometry { name: name.clone(), channels });
        name
    }
}

pub fn write(profile: &Profile, rdm_maker: u16) -> Vec<u8> {
    let fixture_type = FixtureType::new(profile);
    let name = &profile.name[..];
    let attributes = [
        ("Name", name),
        ("ShortName", name),
        ("LongName", name),
        ("Manufacturer", MAKER),
        ("Description", "LEDs on a ledgate gateway"),
        ("FixtureTypeID", &guid(stable_id(format!("type {name}")))),
    ];
    let mut xml = Xml::declared();
    xml.parent("GDTF", &[("DataVersion", "1.2")], |xml| {
        xml.parent("FixtureType", &attributes, |xml| {
            xml.parent("AttributeDefinitions", &[], |xml| definitions(xml, &fixture_type));
            xml.parent("Models", &[], |xml| models(xml, profile));
            xml.parent("Geometries", &[], |xml| geometries(xml, &fixture_type, profile));
            xml.parent("DMXModes", &[], |xml| mode(xml, &fixture_type));
            xml.parent("Protocols", &[], |xml| rdm_model(xml, profile, rdm_maker));
        });
    });
    let mut archive = Archive::new();
    archive.add("description.xml", &xml.finish());
    archive.finish()
}

fn definitions(xml: &mut Xml, fixture_type: &FixtureType) {
    xml.parent("ActivationGroups", &[], |xml| {
        xml.empty("ActivationGroup", &[("Name", "ColorRGB")])
    });
    xml.parent("FeatureGroups", &[], |xml| {
        for (group, feature) in [("Dimmer", "Dimmer"), ("Color", "RGB"), ("Control", "Control")] {
            xml.parent("FeatureGroup", &[("Name", group), ("Pretty", group)], |xml| {
                xml.empty("Feature", &[("Name", feature)]);
            });
        }
    });
    let channels = fixture_type.geometries.iter().flat_map(|geometry| &geometry.channels);
    let used: BTreeSet<_> = channels.map(|channel| &channel.attribute).collect();
    xml.parent("Attributes", &[], |xml| {
        for attribute in used {
            let mut keys =
                vec![("Name", &attribute.name[..]), ("Pretty", attribute.function.name())];
            match attribute.function {
                Function::Dimmer => {
                    keys.extend([("Feature", "Dimmer.Dimmer"), ("PhysicalUnit", "None")]);
                }
                Function::Unused => {
                    keys.extend([("Feature", "Control.Control"), ("PhysicalUnit", "None")]);
                }
                _ => keys.extend([
                    ("ActivationGroup", "ColorRGB"),
                    ("Feature", "Color.RGB"),
                    ("PhysicalUnit", "ColorComponent"),
                    ("Color", attribute.cie()),
                ]),
            }
            xml.empty("Attribute", &keys);
        }
    });
}

fn metres(millimetres: i64) -> String {
    (millimetres as f64 / 1000.0).to_string()
}

fn models(xml: &mut Xml, profile: &Profile) {
    let mut cube = |name: &str, length, width, height| {
        let keys = [
            ("Name", name),
            ("Length", &metres(length)),
            ("Width", &metres(width)),
            ("Height", &metres(height)),
            ("PrimitiveType", "Cube"),
        ];
        xml.empty("Model", &keys);
    };
    cube("Board", profile.columns() as i64 * PITCH_MM, profile.rows() as i64 * PITCH_MM, 10);
    // Some visualisers draw no light from a model without height.
    cube("Light", PITCH_MM * 4 / 5, PITCH_MM * 4 / 5, 20);
}

fn position(x_mm: i64, y_mm: i64) -> String {
    format!("{{1,0,0,{}}}{{0,1,0,{}}}{{0,0,1,0}}{{0,0,0,1}}", metres(x_mm), metres(y_mm))
}

fn beam(xml: &mut Xml, name: &str, lamp: Lamp) {
    let keys = [
        ("Name", name),
        ("Model", "Light"),
        ("Position", &position(0, 0)),
        ("LampType", "LED"),
        ("PowerConsumption", lamp.watts),
        ("LuminousFlux", lamp.lumens),
        ("BeamAngle", BEAM_DEGREES),
        ("FieldAngle", BEAM_DEGREES),
        ("BeamRadius", &metres(PITCH_MM * 2 / 5)),
        ("BeamType", "Glow"),
    ];
    xml.empty("Beam", &keys);
}

/// The picture lies flat, and is the right way up in a plan view.
fn geometries(xml: &mut Xml, fixture_type: &FixtureType, profile: &Profile) {
    let lamp = match profile.cells.len() {
        0 => NO_LIGHT,
        1 => SINGLE_LIGHT,
        _ => PIXEL,
    };
    if fixture_type.cells.is_empty() {
        return beam(xml, BODY, lamp);
    }
    let columns = profile.columns();
    let from_middle = |n: usize, of: usize| (2 * n as i64 + 1 - of as i64) * PITCH_MM / 2;
    let body = [("Name", BODY), ("Model", "Board"), ("Position", &position(0, 0))];
    xml.parent("Geometry", &body, |xml| {
        for (n, (cell, place)) in fixture_type.cells.iter().zip(&profile.cells).enumerate() {
            let x = from_middle(place.column, columns);
            let y = -from_middle(place.row, profile.rows());
            let keys = [
                ("Name", &format!("Pixel {}", n + 1)[..]),
                ("Geometry", &cell.geometry),
                ("Position", &position(x, y)),
            ];
            xml.parent("GeometryReference", &keys, |xml| {
                xml.empty("Break", &[("DMXBreak", "1"), ("DMXOffset", &cell.offset.to_string())]);
            });
        }
    });
    for kind in &fixture_type.geometries[1..] {
        beam(xml, &kind.name, lamp);
    }
}

/// The link to a channel's only function.
fn function_link(geometry: &Geometry, channel: &Channel) -> String {
    let attribute = &channel.attribute.name;
    format!("{}_{attribute}.{attribute}.{attribute} 1", geometry.name)
}

fn mode(xml: &mut Xml, fixture_type: &FixtureType) {
    xml.parent("DMXMode", &[("Name", MODE), ("Geometry", BODY)], |xml| {
        xml.parent("DMXChannels", &[], |xml| {
            for geometry in &fixture_type.geometries {
                for channel in &geometry.channels {
                    dmx_channel(xml, geometry, channel);
                }
            }
        });
        xml.parent("Relations", &[], |xml| {
            for geometry in &fixture_type.geometries {
                if geometry.channels.iter().any(|channel| channel.offsets.is_empty()) {
                    virtual_dimmer(xml, geometry);
                }
            }
            master_of_cells(xml, fixture_type);
        });
    });
}

fn dmx_channel(xml: &mut Xml, geometry: &Geometry, channel: &Channel) {
    let attribute = &channel.attribute.name[..];
    let is_dimmer = attribute == DIMMER;
    let level = |full: bool| match (full, channel.offsets.len()) {
        (true, 2) => "65535/2",
        (false, 2) => "0/2",
        (true, _) => "255/1",
        (false, _) => "0/1",
    };
    let offsets: Vec<_> = channel.offsets.iter().map(usize::to_string).collect();
    let offsets = if offsets.is_empty() { "None".to_owned() } else { offsets.join(",") };
    let keys = [
        ("DMXBreak", "1"),
        ("Offset", &offsets),
        ("Geometry", &geometry.name),
        ("Highlight", level(is_dimmer || channel.starts_at_full)),
        ("InitialFunction", &function_link(geometry, channel)),
    ];
    // The grand master must not dim a light twice.
    let master = if is_dimmer && !channel.starts_at_full { "Grand" } else { "None" };
    let function = [
        ("Name", &format!("{attribute} 1")[..]),
        ("Attribute", attribute),
        ("DMXFrom", level(false)),
        ("Default", level(channel.starts_at_full)),
        ("PhysicalFrom", "0"),
        ("PhysicalTo", "1"),
    ];
    xml.parent("DMXChannel", &keys, |xml| {
        xml.parent("LogicalChannel", &[("Attribute", attribute), ("Master", master)], |xml| {
            xml.empty("ChannelFunction", &function);
        });
    });
}

fn virtual_dimmer(xml: &mut Xml, geometry: &Geometry) {
    for colour in geometry.channels.iter().filter(|channel| channel.attribute.is_colour()) {
        multiply(xml, geometry, geometry, colour);
    }
}

/// A master on the body dims each cell's dimmer, whether that has a slot or is virtual.
fn master_of_cells(xml: &mut Xml, fixture_type: &FixtureType) {
    let body = &fixture_type.geometries[0];
    if body.channels.is_empty() {
        return;
    }
    for cell in &fixture_type.geometries[1..] {
        for dimmer in cell.channels.iter().filter(|channel| channel.attribute.name == DIMMER) {
            multiply(xml, body, cell, dimmer);
        }
    }
}

/// Says that the dimmer of `master` scales a channel of `follower`.
fn multiply(xml: &mut Xml, master: &Geometry, follower: &Geometry, channel: &Channel) {
    let keys = [
        ("Name", &format!("{} {}", follower.name, channel.attribute.function.name())[..]),
        ("Master", &format!("{}_{DIMMER}", master.name)),
        ("Follower", &function_link(follower, channel)),
        ("Type", "Multiply"),
    ];
    xml.empty("Relation", &keys);
}

/// Lets a console match what it finds by RDM with this type.
fn rdm_model(xml: &mut Xml, profile: &Profile, maker: u16) {
    let hex = |number: u32| format!("0x{number:04X}");
    let model = [
        ("ManufacturerID", &hex(maker.into())[..]),
        ("DeviceModelID", &hex(profile.model_id().into())),
    ];
    xml.parent("FTRDM", &model, |xml| {
        xml.parent("SoftwareVersionID", &[("Value", &hex(rdm::SOFTWARE_VERSION_ID))], |xml| {
            let personality = hex(rdm::PERSONALITY.into());
            xml.empty("DMXPersonality", &[("Value", &personality), ("DMXMode", MODE)]);
        });
    });
}
