"""The player on the wire, with a contact, a slow or full disk, and another reader of its shows."""

import json
import random
import shutil
import subprocess
import time
from pathlib import Path

import desk
import fseq
import pytest
import wire

SPI = ({"kind": "spi3", "device": "/dev/spidev0.0"}, [({"model": "lv52511"}, 24)])
CONTACT_IS_OPEN, DISK_STALLS = 130, 131
SHOWS = desk.STAGE / "ledgate.toml.shows"


def look(name, level, fade_ms=0):
    return {"name": name, "fade_ms": fade_ms, "fixtures": f"1={level:02x}{level:02x}{level:02x}"}


def api(method, path, body=None):
    status, answer = desk.http(f"/api/v1/{path}", method, body and json.dumps(body).encode(),
                               {"Content-Type": "application/json"})
    assert status < 300, answer
    return json.loads(answer or "null")


def first_output(bus):
    """Each level that the first output has had, without repeats."""
    levels = [levels[0] for _, levels in bus.chips[0].history]
    return [level for n, level in enumerate(levels) if levels[n - 1 : n] != [level]]


@pytest.fixture(autouse=True)
def no_files_of_the_player():
    yield
    shutil.rmtree(SHOWS, ignore_errors=True)
    (desk.STAGE / "ledgate.toml.choice").unlink(missing_ok=True)


def test_a_look_never_blinks_through_a_start_a_new_address_an_undo_and_a_restart(rig):
    bus = wire.Bus("spi3", "lv52511")
    rig.start({"spidev0.0": bus}, SPI, timetable={"otherwise": "A"}, look=[look("A", 90, 3000)])
    rig.expect(bus, [90] * 24)
    row = api("GET", "setup")["patch"][0]
    api("PUT", "setup", {"patch": [row | {"slot": 101}]})
    api("POST", "undo", {"to": None})
    api("POST", "restart")
    rig.until("it runs again", lambda: rig.log().count("is running, and") == 2)
    rig.send([91] * 24)
    rig.expect(bus, [91] * 24)
    assert first_output(bus) in ([0, 90, 91], [90, 91])


def test_a_contact_fires_its_trigger_when_it_closes(rig):
    bus = wire.Bus("spi3", "lv52511")
    rig.fail(CONTACT_IS_OPEN, 1)
    rig.start({"spidev0.0": bus}, SPI, look=[look("A", 90)], trigger=[{"play": "A", "line": 17}])

    def pressed():
        for is_open in (1, 0):
            rig.fail(CONTACT_IS_OPEN, is_open)
            time.sleep(0.15)
        return rig.levels(bus) == [90] * 24

    rig.until("the look shows", pressed)
    assert api("GET", "player")["reason"] == "trigger"


def test_another_reader_finds_every_frame_in_a_synced_recording_whose_disk_stalled(rig):
    sample = (Path(__file__).parents[2] / "shows" / "v2-zstd.fseq").read_bytes()
    assert fseq.read(sample) == (25, [bytes((c + 7 * f) % 251 for c in range(600)) for f in range(40)])

    bus = wire.Bus("spi3", "lv52511")
    rig.start({"spidev0.0": bus}, SPI)
    api("POST", "recording", {"name": "Ramp"})
    rig.fail(DISK_STALLS, 1)
    for level in range(1, 81):
        rig.send([level] * 24)
        time.sleep(0.002)
        rig.socket.sendto(desk.art(0x5200, bytes(2)), (desk.GATEWAY, desk.ARTNET))
        rig.expect(bus, [level] * 24)
        time.sleep(0.025)
    rig.fail(DISK_STALLS, 0)
    assert api("DELETE", "recording")["lost_packets"] == 0
    step, frames = fseq.read(desk.http("/api/v1/shows/Ramp")[1])
    levels = [frame[0] for frame in frames]
    assert step == 25 and levels == sorted(levels) and set(levels) >= set(range(1, 81))


def test_a_full_disk_refuses_an_upload_and_ends_a_recording_with_what_it_had(rig):
    SHOWS.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=100k", "small", SHOWS], check=True)
    try:
        rig.start({}, SPI)
        status, answer = desk.http("/api/v1/shows/Large", "PUT", bytes(95_000))
        assert status == 507 and b"nearly full" in answer and not list(SHOWS.iterdir())

        api("POST", "recording", {"name": "Noise"})
        noise = random.Random(1)

        def has_ended():
            rig.socket.sendto(desk.art_dmx(0, noise.randbytes(512)), (desk.GATEWAY, desk.ARTNET))
            return not api("GET", "player")["recording"]

        rig.until("the disk is full", has_ended)
        rig.until("it is listed", lambda: api("GET", "shows"))
        assert len(fseq.read(desk.http("/api/v1/shows/Noise")[1])[1]) >= 40
        assert "because the disk is nearly full" in json.dumps(api("GET", "events"))
        rig.stop()
    finally:
        subprocess.run(["umount", "--lazy", SHOWS], check=True)
