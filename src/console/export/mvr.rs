//! MVR 1.6: the fixtures and their addresses, zipped with a GDTF file for each profile.

use super::archive::Archive;
use super::gdtf;
use super::show::{PITCH_MM, Patched, Show};
use super::xml::Xml;
use crate::console::profile::MAKER;
use crate::model::dmx::SLOTS;
use crate::model::stable_id::stable_id;

/// How far below a fixture its focus point is.
const FOCUS_DEPTH_MM: i64 = 1000;

pub fn write(show: &Show) -> Vec<u8> {
    let mut archive = Archive::new();
    archive.add("GeneralSceneDescription.xml", &scene(show));
    for profile in show.profiles.values() {
        archive.add(
            &gdtf::file_name(profile),
            &gdtf::write(profile, show.export.config.artnet.rdm_maker),
        );
    }
    archive.finish()
}

pub fn warnings(show: &Show) -> Vec<String> {
    let mut warnings = show.warnings.clone();
    for (number, other) in show.overlaps() {
        warnings.push(format!(
                "fixture {number} shares slots with fixture {other}, so a console may leave one of them \
                 unpatched"));
    }
    warnings
}

fn scene(show: &Show) -> Vec<u8> {
    let root = [
        ("verMajor", "1"),
        ("verMinor", "6"),
        ("provider", MAKER),
        ("providerVersion", env!("CARGO_PKG_VERSION")),
    ];
    let mut xml = Xml::declared();
    xml.parent("GeneralSceneDescription", &root, |xml| {
        xml.parent("Scene", &[], |xml| xml.parent("Layers", &[], |xml| layer(xml, show)));
    });
    xml.finish()
}

fn layer(xml: &mut Xml, show: &Show) {
    let name = show.export.name;
    let id = gdtf::guid(stable_id(format!("layer of {name}")));
    xml.parent("Layer", &[("name", name), ("uuid", &id)], |xml| {
        xml.parent("ChildList", &[], |xml| {
            for patched in &show.fixtures {
                fixture(xml, show, patched);
            }
        });
    });
}

fn fixture(xml: &mut Xml, show: &Show, fixture: &Patched) {
    let profile = show.profile(fixture);
    // A GDTF fixture's origin is its middle. The parts of a row join up to its picture.
    let middle = |first: usize, cells: usize| (2 * first + cells - 1) as i64 * PITCH_MM / 2;
    let x = middle(fixture.left + fixture.origin.column, profile.columns());
    let y = -middle(fixture.origin.row, profile.rows());
    let universe = show.universes[&fixture.universe] as usize;
    let address = (universe - 1) * SLOTS + fixture.slots.start + 1;
    // BlenderDMX aims a fixture without a focus point at the origin, which stands it on its edge.
    let focus = gdtf::guid(stable_id(format!("focus of {}", fixture.id)));
    let focus_name = format!("Focus of {}", fixture.number);
    xml.parent("FocusPoint", &[("name", &focus_name), ("uuid", &focus)], |xml| {
        position(xml, x, y, -FOCUS_DEPTH_MM);
        xml.empty("Geometries", &[]);
    });
    xml.parent("Fixture", &[("name", &fixture.name), ("uuid", &gdtf::guid(fixture.id))], |xml| {
        position(xml, x, y, 0);
        xml.leaf("GDTFSpec", &[], gdtf::file_name(profile));
        xml.leaf("GDTFMode", &[], gdtf::MODE);
        xml.leaf("Focus", &[], &focus);
        xml.leaf("FixtureID", &[], fixture.number);
        xml.leaf("FixtureIDNumeric", &[], fixture.number);
        xml.leaf("UnitNumber", &[], 0);
        xml.parent("Addresses", &[], |xml| xml.leaf("Address", &[("break", "0")], address));
    });
}

/// An object's place in millimetres, without any rotation.
fn position(xml: &mut Xml, x: i64, y: i64, z: i64) {
    xml.leaf("Matrix", &[], format_args!("{{1,0,0}}{{0,1,0}}{{0,0,1}}{{{x},{y},{z}}}"));
}
