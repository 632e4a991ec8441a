"""Restart and the history, as the wire shows them."""

import json
import time

import desk
import wire

CHIPS = [({"model": "lv52511", "address": n}, 24) for n in range(2)]
EVERY_SPI_CALL, HANG = 128, 255


def test_a_restart_moves_no_output_and_no_line_even_with_a_backup_desk_heard_first(rig):
    bus = wire.Bus("spi3", "lv52511")
    rig.start({"spidev0.0": bus}, ({"kind": "spi3", "device": "/dev/spidev0.0", "reset_line": 5}, CHIPS))
    sequence = iter(range(1, 100_000))

    def send(cid, priority, level):
        packet = desk.sacn_data(1, bytes([level] * 48), next(sequence), cid=cid, priority=priority)
        rig.socket.sendto(packet, (desk.GATEWAY, desk.SACN))

    def both_desks(level):
        send(1, 150, level)
        send(2, 100, 9)
        return rig.levels(bus) == [level] * 48

    def sources():
        return len(json.loads(desk.http("/api/v1/status")[1])["universes"][0]["sources"])

    def packets():
        return sum(each["packets"] for each in json.loads(desk.http("/api/v1/status")[1])["inputs"])

    rig.until("the main desk shows", lambda: both_desks(200) and sources() == 2)
    shown = [len(chip.history) for chip in bus.chips.values()]
    with open(desk.LOG) as log:
        log.read()
        assert desk.http("/api/v1/restart", "POST", b"")[0] == 202
        rig.until("it is restarting", lambda: both_desks(200) and "restarting" in rig.log())
        rig.until("it runs again", lambda: rig.log().count("is running, and") == 2)
        rig.until("the backup is heard", lambda: send(2, 100, 9) or packets() > 1)
        rig.until("the main desk is back", lambda: both_desks(201))
        lines = [line.split()[2] for line in log if "gpiochip" in line]

    assert lines == ["5=1"] and rig.process.poll() is None
    for chip, before in zip(bus.chips.values(), shown, strict=True):
        assert {level for _, levels in chip.history[before:] for level in levels} == {200, 201}


def test_the_history_names_a_chip_that_failed_and_recovered(rig):
    bus = wire.Bus("i2c", "lv52511")
    rig.start({"i2c-1": bus}, ({"kind": "i2c", "device": "/dev/i2c-1"}, CHIPS))

    def last_event():
        return json.loads(desk.http("/api/v1/events")[1])[-1]["message"]

    rig.fail(0x41, 1)
    rig.until("it has failed", lambda: last_event().startswith('Chip "c0-1": Fixture 2 does not answer.'))
    assert "LV52511 at address 0x41" in last_event()
    rig.fail(0x41, 0)
    rig.until("it is back", lambda: last_event() == 'Chip "c0-1" works again')


def test_after_a_restart_a_chip_that_has_had_no_levels_is_still_watched(rig):
    bus = wire.Bus("i2c", "lv52511")
    rig.start({"i2c-1": bus}, ({"kind": "i2c", "device": "/dev/i2c-1"}, CHIPS))
    assert desk.http("/api/v1/restart", "POST", b"")[0] == 202
    rig.until("it runs again", lambda: rig.log().count("is running, and") == 2)
    rig.fail(0x41, 1)
    rig.until("the fault shows", lambda: desk.http("/healthz")[0] == 503)


def test_the_history_names_a_chip_that_drops_out_for_a_moment(rig):
    bus = wire.Bus("i2c", "lv52511")
    rig.start({"i2c-1": bus}, ({"kind": "i2c", "device": "/dev/i2c-1"}, CHIPS))
    rig.expect(bus, [0] * 48)
    rig.fail(0x41, 1)
    rig.send([5] * 48)
    rig.until("a write is refused", lambda: "does not answer" in rig.log())
    rig.fail(0x41, 0)
    rig.expect(bus, [5] * 48)
    rig.until("it is named", lambda: "c0-1" in desk.http("/api/v1/events")[1].decode())


def test_while_a_direct_write_hangs_every_request_is_answered_and_the_file_stays(rig):
    bus = wire.Bus("spi3", "lv52511")
    rig.start({"spidev0.0": bus}, ({"kind": "spi3", "device": "/dev/spidev0.0"}, CHIPS), output={"refresh_ms": 0})
    rig.send([1] * 48)
    rig.expect(bus, [1] * 48)
    file = desk.STAGE / "ledgate.toml"
    before = file.read_text()
    time.sleep(0.2)  # Only a bus that is at rest is written directly.
    rig.fail(EVERY_SPI_CALL, HANG)
    rig.send([2] * 48)
    rig.until("the bus is stuck", lambda: desk.http("/healthz")[0] == 503)

    as_json = {"Content-Type": "application/json"}
    status, answer = desk.http("/api/v1/setup", "PUT", b'{"node": {"name": "New"}}', as_json)
    assert status == 503 and b"has not returned" in answer and file.read_text() == before
    assert desk.http("/api/v1/config")[0] == 200
    assert desk.http("/api/v1/test", "DELETE")[0] < 300
    status, answer = desk.http("/api/v1/restart", "POST", b"")
    assert status == 409 and b"has not returned" in answer
