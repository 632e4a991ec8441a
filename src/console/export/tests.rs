use std::collections::{BTreeMap, HashMap};
use std::io::{Cursor, Read};

use super::*;
use crate::console::profile::Profile;
use crate::patch::Function;

/// Universes 1 to 9 are Art-Net 0 to 8, unless `universes` says otherwise. Each row is on a strip
/// of its own.
fn config(universes: &str, rows: &[&str]) -> Config {
    let mut text = "version = 1\n".to_owned();
    let usual: Vec<_> = (1..10).map(|id| format!("{{ id = {id}, artnet = {} }}", id - 1)).collect();
    let universes = if universes.is_empty() { &usual.join(", ") } else { universes };
    text += &format!("universe = [{universes}]\n");
    let list = |name: &str, table: &dyn Fn(usize) -> String| {
        let tables: Vec<_> = (0..rows.len()).map(|n| format!("{{ {} }}", table(n))).collect();
        format!("{name} = [{}]\n", tables.join(", "))
    };
    text += &list("bus", &|n| format!("name = 'b{n}', kind = 'spi', device = 'sim'"));
    text +=
        &list("chip", &|n| format!("name = 'c{n}', model = 'ws2801', bus = 'b{n}', pixels = 400"));
    text += &list("patch", &|n| format!("chip = 'c{n}', {}", rows[n]));
    Config::parse(&text).unwrap_or_else(|problems| panic!("{problems:?} in {text}"))
}

fn export(config: &Config) -> Export<'_> {
    const ADDRESSES: &[IpAddr] = &[IpAddr::V4(std::net::Ipv4Addr::new(10, 0, 0, 9))];
    Export { config, name: "Bar wall", addresses: ADDRESSES }
}

fn text(config: &Config, format: Format) -> String {
    String::from_utf8(export(config).file(format)).unwrap()
}

/// The first file of a zip: the scene, or the workspace.
fn main_file(config: &Config, format: Format) -> String {
    let mut zip = zip::ZipArchive::new(Cursor::new(export(config).file(format))).unwrap();
    let mut text = String::new();
    zip.by_index(0).unwrap().read_to_string(&mut text).unwrap();
    text
}

/// What stands between each `before` and the next `after`.
fn between<'a>(text: &'a str, before: &str, after: &str) -> Vec<&'a str> {
    text.split(before).skip(1).map(|rest| rest.split_once(after).unwrap().0).collect()
}

#[track_caller]
fn expect_warnings(config: &Config, format: Format, expected: &[&str]) {
    let warnings = export(config).warnings(format);
    assert_eq!(warnings.len(), expected.len(), "{warnings:#?}");
    for (warning, expected) in warnings.iter().zip(expected) {
        assert!(warning.contains(expected), "{warning}");
    }
}

#[test]
fn the_sheet_has_a_line_for_each_universe_of_each_fixture() {
    let config = config(
        "{ id = 7, artnet = 16, sacn = 3 }, { id = 8, sacn = 4 }",
        &[
            "number = 9, universe = 7, slot = 509, count = 12, order = 'grb', columns = 2, wrap = 512",
            "number = 2, label = '=Door', universe = 8, slot = 21, count = 2, emitters = 'wc', \
             bits = 16, master_slot = 5, master_universe = 7",
        ],
    );
    let expected = [
        "number,label,type,part,artnet,sacn,first_slot,last_slot,layout,master,gateway,addresses",
        "2,'=Door,Tunable white,,,4,21,24,\"Warm white, Warm white fine, Cool white, Cool white \
         fine\",\"Slot 5 of Art-Net 16, sACN 3\",Bar wall,10.0.0.9",
        "9,,RGB matrix 2×2,1 of 2,16,3,509,512,\"Pixels 1 to 2, each Green, Red, Blue; rows of 2 \
         from the top left\",,Bar wall,10.0.0.9",
        "9,,RGB matrix 2×2,2 of 2,,4,1,8,\"Pixels 2 to 4, each Green, Red, Blue; this part starts \
         at Red; rows of 2 from the top left\",,Bar wall,10.0.0.9",
    ];
    assert_eq!(text(&config, Format::Sheet).lines().collect::<Vec<_>>(), expected);
}

#[test]
fn the_sheet_tells_universes_that_only_ddp_reaches_apart() {
    let text = "version = 1\nddp = { enabled = true, offset = 1000 }\n\
                universe = [{ id = 1 }, { id = 2 }]\n\
                bus = [{ name = 'b', kind = 'spi', device = 'sim' }]\n\
                chip = [{ name = 'c', model = 'ws2801', bus = 'b', pixels = 200 }]\n\
                patch = [{ universe = 1, slot = 1, chip = 'c', count = 600, wrap = 510 }]";
    let config = Config::parse(text).unwrap();
    let sheet = self::text(&config, Format::Sheet);
    let last_cells: Vec<_> = sheet.lines().map(|line| line.rsplit(',').next().unwrap()).collect();
    assert_eq!(last_cells, ["ddp_channels", "1001 to 1510", "1511 to 1600"]);
    assert!(self::text(&config, Format::Html).contains("<td>1511 to 1600</td>"));
}

#[test]
fn any_label_stays_text() {
    let row = r#"universe = 1, slot = 1, label = "<script>\"&'ü\u0000\uFFFF]]>""#;
    let config = config("", &[row]);
    let escaped = "&lt;script&gt;&quot;&amp;&apos;ü  ]]&gt;";
    assert!(text(&config, Format::Html).contains(&format!("<td>{escaped}</td>")));
    assert!(main_file(&config, Format::Mvr).contains(&format!("name=\"{escaped}\"")));
    assert!(main_file(&config, Format::Qlcplus).contains(&format!("<Name>{escaped}</Name>")));
    expect_warnings(&config, Format::Mvr, &["fixture 1 has control characters"]);
}

#[test]
fn identifiers_outlive_every_change_but_the_number_and_the_gateway() {
    let ids = |rows: &[&str], name| -> BTreeMap<u64, uuid::Uuid> {
        let config = config("", rows);
        let show = Show::new(Export { name, ..export(&config) });
        show.fixtures.iter().map(|fixture| (fixture.number, fixture.id)).collect()
    };
    let before = ids(&["number = 5, universe = 1, slot = 1"], "Bar");
    let changed = "number = 5, label = 'New', universe = 2, slot = 9, count = 3";
    let after = ids(&["universe = 1, slot = 1", changed], "Bar");
    assert_eq!(before[&5], after[&5]);
    assert_ne!(after[&1], after[&5]);
    assert_ne!(before, ids(&["number = 5, universe = 1, slot = 1"], "Foyer"));
    // Show files hold these, so no release may change them.
    assert_eq!(before[&5].to_string(), "ceb2bec8-aaed-58a9-ba5e-42eb94de90eb");
}

#[test]
fn a_master_is_part_of_its_fixture_only_if_it_adjoins_and_is_not_shared() {
    let config = config(
        "",
        &[
            "universe = 1, slot = 2, count = 3, master_slot = 1",
            "universe = 1, slot = 11, count = 3, master_slot = 14",
            "universe = 1, slot = 21, count = 3, master_slot = 20",
            "universe = 2, slot = 1, count = 3, master_slot = 20, master_universe = 1",
        ],
    );
    let scene = main_file(&config, Format::Mvr);
    let types = ["RGB master first", "RGB master last", "RGB", "RGB", "Master"];
    assert_eq!(between(&scene, "<GDTFSpec>ledgate@", ".gdtf"), types);
    assert_eq!(between(&scene, "break=\"0\">", "<"), ["1", "11", "21", "513", "20"]);
    expect_warnings(&config, Format::Mvr, &["of fixtures 3 and 4 is shared or stands apart"]);
}

#[test]
fn each_fixture_aims_at_a_point_straight_below_it() {
    let rows = ["universe = 1, slot = 1, count = 12, columns = 2", "universe = 2, slot = 1"];
    let scene = main_file(&config("", &rows), Format::Mvr);
    let points = between(&scene, "<FocusPoint ", "</FocusPoint>");
    let fixtures = between(&scene, "<Fixture ", "</Fixture>");
    assert_eq!([points.len(), fixtures.len()], [2, 2]);
    assert_ne!(between(points[0], "uuid=\"", "\""), between(points[1], "uuid=\"", "\""));
    for (point, fixture) in points.iter().zip(fixtures) {
        assert_eq!(between(point, "uuid=\"", "\""), between(fixture, "<Focus>", "<"));
        let below = between(fixture, "<Matrix>", ",0}<")[0].to_owned() + ",-1000}";
        assert_eq!(between(point, "<Matrix>", "<"), [below]);
    }
}

/// The GDTF description of a rig's only row.
fn description(row: &str) -> String {
    let config = config("", &[row]);
    let show = Show::new(export(&config));
    // Nothing in the archive is compressed.
    String::from_utf8_lossy(&gdtf::write(show.profile(&show.fixtures[0]), 0)).into_owned()
}

#[test]
fn a_beam_is_as_strong_as_an_led() {
    for (count, watts, lumens) in [(30, "0.3", "20"), (3, "5", "400")] {
        let text = description(&format!("universe = 1, slot = 1, count = {count}"));
        assert_eq!(between(&text, "PowerConsumption=\"", "\""), [watts]);
        assert_eq!(between(&text, "LuminousFlux=\"", "\""), [lumens]);
    }
}

#[test]
fn a_master_multiplies_the_dimmer_of_each_cell() {
    let followers = |keys: &str| {
        let text = description(&format!("universe = 1, slot = 2, count = 6, {keys}"));
        between(&text, "Master=\"Body_Dimmer\" Follower=\"", "\"").join(" ")
    };
    assert_eq!(followers("master_slot = 1"), "Cell1_Dimmer.Dimmer.Dimmer 1");
    assert_eq!(followers("master_slot = 8, emitters = 'w'"), "Cell1_Dimmer.Dimmer.Dimmer 1");
    assert_eq!(followers("emitters = 'w'"), "");
}

#[test]
fn shared_slots_are_named_and_qlcplus_gets_only_the_first() {
    let config = config("", &["universe = 1, slot = 1, count = 6", "universe = 1, slot = 4"]);
    assert_eq!(between(&main_file(&config, Format::Mvr), "<FixtureID>", "<"), ["1", "2"]);
    expect_warnings(&config, Format::Mvr, &["fixture 2 shares slots with fixture 1"]);
    assert_eq!(between(&main_file(&config, Format::Qlcplus), "<ID>", "<"), ["1"]);
    expect_warnings(&config, Format::Qlcplus, &["fixture 2 is left out"]);
}

#[test]
fn two_universes_never_get_one_number() {
    let rows = ["universe = 1, slot = 1", "universe = 2, slot = 1", "universe = 3, slot = 1"];
    let config =
        config("{ id = 1, artnet = 0 }, { id = 2, sacn = 1 }, { id = 3, sacn = 60000 }", &rows);
    let scene = main_file(&config, Format::Mvr);
    assert_eq!(between(&scene, "break=\"0\">", "<"), ["30720001", "1", "30719489"]);
    expect_warnings(&config, Format::Mvr, &["id 1 is number 60001: send that as Art-Net 0"]);

    let workspace = main_file(&config, Format::Qlcplus);
    assert_eq!(between(&workspace, "<Universe>", "<"), ["2", "0", "1"]);
    assert_eq!(between(&workspace, " universe=\"", "\""), ["1", "60000"]);
    assert!(workspace.contains("outputIP=\"10.0.0.9\" outputUni=\"0\""));
    expect_warnings(&config, Format::Qlcplus, &["two universes", "they count from 1 there"]);
}

#[test]
fn a_later_part_takes_no_other_fixture_s_number() {
    let wraps = "number = 1, universe = 1, slot = 1, count = 9, wrap = 3";
    let config = config("", &[wraps, "number = 1003, universe = 4, slot = 1"]);
    let scene = main_file(&config, Format::Mvr);
    assert_eq!(between(&scene, "<FixtureID>", "<"), ["1", "1002", "1004", "1003"]);
}

#[test]
fn an_empty_patch_gives_files_that_say_so() {
    let config = config("", &[]);
    for format in [Format::Mvr, Format::Qlcplus] {
        assert!(!main_file(&config, format).contains("<Fixture"));
        expect_warnings(&config, format, &["the patch is empty"]);
    }
}

fn random_row(random: &mut fastrand::Rng) -> String {
    let pixels = [
        ("w", "w"),
        ("w", "wx"),
        ("wc", "w"),
        ("wc", "cw"),
        ("rgb", "grb"),
        ("rgb", "rgbw"),
        ("rgbw", "rgb"),
        ("rgbw", "w"),
        ("rgbwcau", "uacwbgr"),
    ];
    let (emitters, order) = random.choice(pixels).unwrap();
    let columns = random.usize(1..7);
    let count = emitters.len() * columns * random.usize(1..7);
    let bits = random.choice([8, 16]).unwrap();
    let wrap = 2 * random.usize(80..=256);
    let slot = wrap + 1 - 2 * random.usize(1..30);
    let mut row = format!(
        "universe = 1, slot = {slot}, count = {count}, emitters = '{emitters}', order = \
         '{order}', bits = {bits}, wrap = {wrap}"
    );
    if random.bool() {
        row += &format!(", columns = {columns}");
    }
    if random.bool() {
        row += &format!(", master_slot = {}", slot - random.usize(1..3));
    }
    row
}

#[test]
fn every_slot_of_a_seeded_row_is_on_the_console_once_and_at_its_place() {
    let mut random = fastrand::Rng::with_seed(16);
    let mut known: HashMap<String, Profile> = HashMap::new();
    for _ in 0..400 {
        let keys = random_row(&mut random);
        let config = config("", &[&keys]);
        let row = &config.rows[0];
        let show = Show::new(export(&config));
        let mut offset = 0;
        let mut masters = Vec::new();
        for fixture in &show.fixtures {
            let profile = show.profile(fixture);
            let namesake = known.entry(profile.name.clone()).or_insert_with(|| profile.clone());
            assert_eq!(namesake, profile, "{keys}");
            assert_eq!(fixture.slots.len(), profile.slots.len(), "{keys}");
            for (index, role) in fixture.slots.clone().zip(&profile.slots) {
                let slot = crate::model::dmx::Slot { universe: fixture.universe, index };
                let Some(cell) = role.cell else {
                    masters.push(slot);
                    continue;
                };
                let expected = row.slot_use(offset);
                assert_eq!(slot, expected.slot, "{keys}");
                assert_eq!(role.function == Function::Unused, expected.colour.is_none(), "{keys}");
                let column = fixture.origin.column + profile.cells[cell].column;
                let line = fixture.origin.row + profile.cells[cell].row;
                assert_eq!(line * row.layout.columns() + column, expected.cell, "{keys}");
                offset += 1;
            }
        }
        assert_eq!(offset, row.layout.slots(), "{keys}");
        assert_eq!(masters, Vec::from_iter(row.master), "{keys}");
        for format in Format::ALL {
            assert!(!export(&config).file(format).is_empty());
        }
    }
}

#[test]
fn tiled_panels_are_exported_as_the_one_matrix_that_the_console_sees() {
    let matrix = "universe = 1, slot = 1, count = 96, columns = 8";
    let whole = config("", &[matrix]);
    let tiled = config("", &[&format!("{matrix}, serpentine = true, panel = [4, 4]")]);
    for format in [Format::Mvr, Format::Qlcplus] {
        assert_eq!(main_file(&tiled, format), main_file(&whole, format));
    }
    let sheet = text(&tiled, Format::Sheet);
    assert!(sheet.contains("RGB matrix 8×4") && sheet.contains("its panels of 4×4"), "{sheet}");
}
