"""Other programs read the exports, and what they make of them lights the right emitters."""
import os
import re
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pygdtf
import pymvr
import pytest
from desk import ARTNET, GATEWAY, LEDGATE, SACN, STAGE, art_dmx, desk_socket, http, sacn_data
from probe import gateway, in_console, status, until

LABEL = "Bar <b> & \"ü\" 舞台.1"
RIG = {
    "node": {"name": "Bar wall"},
    "universe": [{"id": 1, "artnet": 0, "sacn": 1}, {"id": 2, "artnet": 4}, {"id": 3, "artnet": 291, "sacn": 7},
                 {"id": 4, "sacn": 9}],
    "bus": [{"name": name, "kind": "spi", "device": "sim"} for name in ("lamps", "panel", "strip")],
    "chip": [{"name": name, "model": "ws2801", "bus": name, "pixels": pixels}
             for name, pixels in (("lamps", 5), ("panel", 192), ("strip", 4))],
    "patch": [
        {"number": 101, "label": LABEL, "universe": 1, "slot": 1, "chip": "lamps", "channel": 1, "count": 4,
         "emitters": "rgbw", "order": "gbwr", "master_slot": 5},
        {"number": 102, "label": "Bell\a", "universe": 1, "slot": 11, "chip": "lamps", "channel": 5, "count": 2,
         "emitters": "wc", "bits": 16, "master_slot": 100},
        {"number": 103, "universe": 1, "slot": 21, "chip": "lamps", "channel": 7, "count": 2, "emitters": "w",
         "master_slot": 20},
        {"number": 104, "universe": 1, "slot": 31, "chip": "lamps", "channel": 9, "count": 5, "emitters": "rgbau",
         "order": "xrgbaux"},
        {"number": 201, "label": "Panel", "universe": 2, "slot": 1, "chip": "panel", "count": 576, "columns": 16,
         "start": "bottom_left", "serpentine": True, "wrap": 510},
        {"number": 301, "universe": 3, "slot": 508, "chip": "strip", "count": 12, "wrap": 512},
    ],
}
# The panel's wire starts in the last of its 12 rows, so row 10 runs back and row 1 runs forth.
PANEL_PIXEL = {(2, 1): 10 * 16 + 2, (9, 10): 16 + 6, (10, 10): 16 + 5}


@pytest.fixture(autouse=True)
def running():
    with gateway(**RIG):
        until("the link is up", lambda: GATEWAY in status()["addresses"])
        yield


def export(kind: str, folder: Path) -> Path:
    path = folder / f"export.{kind}"
    subprocess.run([LEDGATE, "patch", "export", "-c", STAGE / "ledgate.toml", "--format", kind, "--output", path],
                   check=True)
    assert http(f"/api/v1/exports/{kind}") == (200, path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        archive.extractall(folder)
    return path


def lit() -> dict:
    """What the virtual chips decoded from the wire, by chip and channel from 0."""
    chips = [chip for bus in status()["buses"] for chip in bus["chips"]]
    return {(chip["name"], n): level for chip in chips for n, level in enumerate(chip["sim_levels"]) if level}


class Console:
    """Knows nothing of the rig but what pymvr and pygdtf tell it."""

    def __init__(self, path: Path):
        layers = pymvr.GeneralSceneDescription(str(path)).scene.layers
        self.fixtures = {each.fixture_id_numeric: each for each in layers[0].child_list.fixtures}
        self.focus_points = {each.uuid: each for each in layers[0].child_list.focus_points}
        self.types = {number: pygdtf.FixtureType(str(path.parent / each.gdtf_spec))
                      for number, each in self.fixtures.items()}
        self.levels = {each.addresses.addresses[0].universe: bytearray(512) for each in self.fixtures.values()}

    def channels(self, number: int) -> list:
        mode = next(mode for mode in self.types[number].dmx_modes if mode.name == self.fixtures[number].gdtf_mode)
        return list(mode.dmx_channels)

    def set(self, number: int, geometry: str, attribute: str, *levels: int) -> None:
        address = self.fixtures[number].addresses.addresses[0]
        (channel,) = (each for each in self.channels(number)
                      if (each.geometry, each.attribute.str_link) == (geometry, attribute))
        for offset, level in zip(channel.offset, levels, strict=True):
            self.levels[address.universe][address.address + offset - 2] = level

    def picture(self, *numbers: int) -> dict:
        """The fixture and geometry at each column and row, from where they stand on the stage."""
        cells = {}
        for number in numbers:
            x, y = self.fixtures[number].matrix.matrix[3][:2]
            for cell in self.types[number].geometries[0].geometries:
                place = cell.position.matrix
                cells[round(x + 1000 * place[0][3]), -round(y + 1000 * place[1][3])] = number, cell.name
        columns, rows = (sorted({place[axis] for place in cells}) for axis in (0, 1))
        return {(columns.index(x), rows.index(y)): cell for (x, y), cell in cells.items()}

    def send(self, sequence: int) -> None:
        with desk_socket() as desk:
            for universe, levels in self.levels.items():
                if universe == 5:
                    desk.sendto(art_dmx(universe - 1, bytes(levels)), (GATEWAY, ARTNET))
                else:
                    desk.sendto(sacn_data(universe, bytes(levels), sequence), (GATEWAY, SACN))


def test_what_pymvr_and_pygdtf_read_lights_the_right_emitters(tmp_path):
    console = Console(export("mvr", tmp_path))
    assert list(console.fixtures) == [101, 102, 103, 104, 201, 201002, 301, 301002, 102000]
    assert console.fixtures[101].name == LABEL
    for fixture in console.fixtures.values():
        x, y, z = fixture.matrix.matrix[3][:3]
        assert console.focus_points[fixture.focus].matrix.matrix[3][:3] == [x, y, z - 1000]
    picture = console.picture(201, 201002)
    assert set(picture) == {(column, row) for column in range(16) for row in range(12)}

    console.set(101, "Body", "Dimmer", 255)
    console.set(101, "Body", "ColorAdd_W", 11)
    console.set(102000, "Body", "Dimmer", 255)
    console.set(102, "Body", "ColorAdd_CW", 12, 12)
    console.set(103, "Body", "Dimmer", 255)
    console.set(103, "Pixel 2", "Dimmer", 13)
    console.set(104, "Body", "ColorAdd_RY", 14)
    console.set(104, "Body", "ColorAdd_UV", 15)
    # The strip's second pixel is cut after its green.
    console.set(301, "Pixel 2", "ColorAdd_G", 16)
    console.set(301002, "Pixel 1", "ColorAdd_B", 17)
    console.set(301002, "Pixel 3", "ColorAdd_R", 18)
    expected = {("lamps", 3): 11, ("lamps", 5): 12, ("lamps", 7): 13, ("lamps", 11): 14, ("lamps", 12): 15,
                ("strip", 4): 16, ("strip", 5): 17, ("strip", 9): 18}
    for level, (place, pixel) in enumerate(PANEL_PIXEL.items(), 21):
        console.set(*picture[place], "ColorAdd_G", level)
        expected["panel", 3 * pixel + 1] = level

    sequences = iter(range(1 << 20))
    until("the look shows", lambda: console.send(next(sequences)) or lit() == expected)


def test_every_link_inside_a_gdtf_file_leads_somewhere(tmp_path):
    # Lenient readers, and the schema, let these pass.
    export("mvr", tmp_path)
    for path in tmp_path.glob("*.gdtf"):
        root = ElementTree.fromstring(zipfile.ZipFile(path).read("description.xml"))
        declared = {each.get("Name") for each in root.iter("Attribute")}
        functions = {}
        for channel in root.iter("DMXChannel"):
            attribute = channel[0].get("Attribute")
            name = f"{channel.get('Geometry')}_{attribute}"
            assert attribute in declared and name not in functions, (path, name)
            functions[name] = f"{name}.{attribute}.{channel[0][0].get('Name')}"
            assert channel.get("InitialFunction") == functions[name]
        assert functions, path
        for relation in root.iter("Relation"):
            assert relation.get("Master") in functions and relation.get("Follower") in functions.values()


def test_qlcplus_opens_the_workspace_and_lights_the_right_emitters(tmp_path):
    export("qlcplus", tmp_path)
    (workspace,) = tmp_path.glob("*.qxw")
    text = workspace.read_text()

    def values(fixture: int, levels: dict) -> str:
        model = re.search(rf"<Model>([^<]+)</Model>\s*<Mode>[^<]+</Mode>\s*<ID>{fixture}</ID>", text)[1]
        definition = ElementTree.parse(tmp_path / f"ledgate-{model.replace(' ', '-')}.qxf")
        numbers = {each.text: each.get("Number") for each in definition.findall("{*}Mode/{*}Channel")}
        pairs = ",".join(f"{numbers[name]},{level}" for name, level in levels.items())
        return f'<FixtureVal ID="{fixture}">{pairs}</FixtureVal>'

    # QLC+ itself takes this picture through the group and the heads, to the slots.
    image = bytearray(16 * 12 * 3)
    expected = {("lamps", 3): 11, ("lamps", 5): 12, ("strip", 9): 18}
    for colour, ((column, row), pixel) in enumerate(PANEL_PIXEL.items()):
        image[3 * (16 * row + column) + colour] = expected["panel", 3 * pixel + colour] = 200 + colour
    (tmp_path / "picture.ppm").write_bytes(b"P6 16 12 255\n" + image)
    functions = f"""
      <Function ID="0" Type="Collection" Name="All"><Step Number="0">1</Step><Step Number="1">2</Step></Function>
      <Function ID="1" Type="Scene" Name="Lamps">
        {values(101, {"Master": 255, "White": 11})}{values(102, {"Cool white": 12, "Cool white fine": 12})}
        {values(102000, {"Master": 255})}{values(301002, {"Red 3": 18})}
      </Function>
      <Function ID="2" Type="RGBMatrix" Name="Picture">
        <Speed FadeIn="0" FadeOut="0" Duration="1000"/><FixtureGroup>201</FixtureGroup>
        <Algorithm Type="Image"><Filename>{tmp_path}/picture.ppm</Filename><Animation>Static</Animation></Algorithm>
      </Function></Engine>"""
    workspace.write_text(text.replace("<Engine>", '<Engine Autostart="0">').replace("</Engine>", functions))

    with in_console():
        qlcplus = subprocess.Popen(["qlcplus", "--nogui", "--operate", "--open", workspace],
                                   env=os.environ | {"HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"})
    try:
        until("QLC+'s look shows", lambda: lit() == expected)
    finally:
        print(lit())
        qlcplus.kill()
        qlcplus.wait()


@pytest.mark.skipif("LEDGATE_XSD" not in os.environ, reason="the schemas are not ledgate's to ship")
def test_the_schemas_accept_every_file(tmp_path):
    def check(schema: str, document: bytes) -> None:
        schema_path = Path(os.environ["LEDGATE_XSD"]) / schema
        subprocess.run(["xmllint", "--noout", "--schema", schema_path, "-"], input=document, check=True)

    export("mvr", tmp_path)
    export("qlcplus", tmp_path)
    check("mvr.xsd", (tmp_path / "GeneralSceneDescription.xml").read_bytes())
    types, definitions = list(tmp_path.glob("*.gdtf")), list(tmp_path.glob("*.qxf"))
    assert len(types) == len(definitions) == 9
    for path in types:
        check("gdtf.xsd", zipfile.ZipFile(path).read("description.xml"))
    for path in definitions:
        check("qlcplus-fixture.xsd", path.read_bytes())
