"""Faults, pacing, restarts and pins, as the wire shows them."""

import errno
import json
import os
import random
import resource
import signal
import subprocess
import time
from pathlib import Path

import desk
import pytest
import wire

SPI = {"kind": "spi3", "device": "/dev/spidev0.0"}
I2C = {"kind": "i2c", "device": "/dev/i2c-1"}
EVERY_SPI_CALL, EVERY_I2C_CALL = 128, 129
HANG = 255


def lv52511(count):
    return [({"model": "lv52511", "address": n}, 24) for n in range(count)]


def healthy():
    return desk.http("/healthz")[0] == 200


def calls(node):
    return [line.split()[2:] for line in open(desk.LOG) if line.split()[1] == node and line.endswith("\n")]


def test_a_chip_that_nacks_is_reported_once_and_set_up_again(rig):
    bus = wire.Bus("i2c", "lv52511")
    rig.start({"i2c-1": bus}, (I2C, lv52511(3)), output={"refresh_ms": 0})
    rig.expect(bus, [0] * 72)
    rig.fail(0x41, 1)
    bus.chips[1].registers.clear()
    for level in range(1, 20):
        rig.send([level] * 72)
        rig.expect(bus, [level] * 24 + [0] * 24 + [level] * 24)
    status, text = desk.http("/healthz")
    assert status == 503 and b"0x41" in text
    assert b'ledgate_chip_up{bus="b0",chip="c0-1"} 0' in desk.http("/metrics")[1]
    rig.fail(0x41, 0)
    rig.expect(bus, [19] * 72)
    rig.until("it is healthy", healthy)
    assert bus.chips[1].registers[0] == 31 and rig.log().count("does not answer") == 1


def wake_ups(rig, thread):
    tasks = Path(f"/proc/{rig.process.pid}/task").iterdir()
    task = next(task for task in tasks if (task / "comm").read_text().strip() == thread)
    return int((task / "schedstat").read_text().split()[2])


def test_a_lone_spi_bus_is_written_without_its_worker_and_a_hang_is_still_reported(rig):
    bus = wire.Bus("spi3", "lv52511")
    rig.start({"spidev0.0": bus}, (SPI, lv52511(1)), output={"refresh_ms": 0})
    rig.expect(bus, [0] * 24)
    before = wake_ups(rig, "bus")
    for level in range(1, 41):
        rig.send([level] * 24)
        rig.expect(bus, [level] * 24)
    assert wake_ups(rig, "bus") - before < 20

    rig.fail(EVERY_SPI_CALL, HANG)
    rig.send([50] * 24)
    rig.until("it says so", lambda: b"has not returned" in desk.http("/healthz")[1])
    status = json.loads(desk.http("/api/v1/status")[1])
    assert not status["healthy"] and desk.http("/metrics")[0] == 200
    rig.send([60] * 24)
    rig.fail(EVERY_SPI_CALL, 0)
    rig.expect(bus, [60] * 24)
    rig.until("it is healthy", healthy)


def i2c_messages(start):
    """How many of the logged messages start so."""
    return sum(message.startswith(start) for call in calls("i2c-1") for message in call)


def test_missing_chips_starve_no_other_on_a_controller_that_times_out(rig):
    chips = [({"model": "pca9685", "address": n}, 16) for n in range(4)]
    rig.fail(0x40, 1)
    rig.start({}, (I2C, chips), env={"BUSTAP_I2C_BCM2835": "1"}, output={"refresh_ms": 0})
    rig.until("the last chip is set up", lambda: i2c_messages("43:fa"))
    rig.send([128] * 64)
    rig.until("the last chip is lit", lambda: i2c_messages("43:fc0808"))
    rig.until("the first is retried", lambda: i2c_messages("40!") >= 5)
    assert i2c_messages("timeout") == 0

    # Two more go, as when a cable is pulled, and the next frame has two bursts for each.
    rig.fail(0x41, 1)
    rig.fail(0x42, 1)
    rig.send(([1] + [128] * 14 + [1]) * 4)
    rig.until("the last chip follows", lambda: i2c_messages("43:441000"))
    rig.until("both are retried", lambda: min(i2c_messages("41!"), i2c_messages("42!")) >= 4)
    assert i2c_messages("timeout") == 1
    faults = desk.http("/healthz")[1]
    assert faults.count(b"does not answer") == 3 and b"timed out" not in faults


@pytest.mark.parametrize("keys, byte", [(SPI, EVERY_SPI_CALL), (I2C, EVERY_I2C_CALL)])
def test_a_device_that_is_missing_and_later_vanishes_comes_back(rig, keys, byte):
    bus, device = wire.Bus(keys["kind"], "lv52511"), Path(keys["device"])
    hidden = device.rename("/dev/unplugged")
    try:
        rig.start({device.name: bus}, (keys, lv52511(2)), output={"refresh_ms": 0})
        rig.send([5] * 48)
        rig.until("it is unhealthy", lambda: not healthy())
        hidden.rename(device)
        rig.expect(bus, [5] * 48)

        device.rename(hidden)
        rig.fail(byte, errno.ENODEV)
        rig.send([6] * 24)
        rig.until("it is unhealthy", lambda: not healthy())
        bus.chips.clear()
        rig.fail(byte, 0)
    finally:
        hidden.rename(device)
    rig.expect(bus, [6] * 24 + [5] * 24)
    rig.until("it is healthy", healthy)
    assert rig.log().count("does not exist") == 1


def test_a_saturated_bus_takes_turns_keeps_refreshing_and_holds_up_no_other(rig):
    slow, fast, rng = wire.Bus("i2c", "lv52511"), wire.Bus("spi3", "lv52511"), random.Random(1)
    paced = {"BUSTAP_PACE": "1", "BUSTAP_I2C_HZ": "100000"}
    rig.start({"i2c-1": slow, "spidev0.0": fast}, (I2C, lv52511(48)), (SPI, lv52511(1)), env=paced)
    rig.expect(slow, [0] * 1152)
    slow.bursts.clear()
    fast.bursts.clear()
    for _ in range(110):
        rig.send(frame := rng.randbytes(1176))
        time.sleep(1 / 44)
    rig.expect(slow, frame[:1152])
    rig.expect(fast, frame[1152:])
    turns = [[burst for burst in slow.bursts if burst[1] == pins] for pins in range(48)]
    assert max(map(len, turns)) - min(map(len, turns)) <= 4
    assert all(any(register == 0 for _, _, register, _ in own) for own in turns)
    assert len(fast.bursts) > max(map(len, turns))
    assert json.loads(desk.http("/api/v1/status")[1])["buses"][0]["deadline_misses"] > 0


def test_sigterm_turns_the_lights_off(rig):
    bus = wire.Bus("spi3", "lv52511")
    rig.start({"spidev0.0": bus}, (SPI, lv52511(2)))
    rig.send([9] * 48)
    rig.expect(bus, [9] * 48)
    rig.stop()
    assert rig.levels(bus) == [0] * 48


def test_a_restart_and_a_reload_on_hold_show_no_blink(rig):
    bus = wire.Bus("spi3", "lv52511")
    rig.start({"spidev0.0": bus}, (SPI | {"reset_line": 4}, lv52511(1)), output={"on_start": "hold", "on_exit": "hold"})
    rig.send(frame := list(range(1, 25)))
    rig.expect(bus, frame)
    rig.stop()
    bus.chips[0].history.clear()
    rig.process = desk.start_ledgate(None)
    rig.send(frame)
    rig.until("it is written again", lambda: bus.chips[0].history)
    rig.process.send_signal(signal.SIGHUP)
    rig.until("it reloads", lambda: "a new configuration is running" in rig.log())
    rig.stop()
    assert all(shown == frame for _, shown in bus.chips[0].history)
    assert calls("gpiochip0") == [["4=1"], ["4=1"]]


def test_the_lv5217_lines_are_raised_after_its_registers(rig):
    bus = wire.Bus("i2c", "lv5217")
    rig.start({"i2c-1": bus}, (I2C | {"stby_line": 5, "ledon_line": 6}, [({"model": "lv5217"}, 3)]))
    rig.until("the lines are up", lambda: ["6=1"] in calls("gpiochip0"))
    assert [line.split()[2] for line in open(desk.LOG)][:6] == ["6=0", "5=0", "75:0000", "75:0100", "5=1", "6=1"]


@pytest.mark.parametrize("acknowledge", [False, True])
def test_the_lv52207_takes_its_levels_by_one_wire(rig, acknowledge):
    pin = wire.Lv52207(17)
    keys = {"kind": "onewire", "device": "/dev/gpiochip0", "line": 17, "acknowledge": acknowledge}
    rig.start({"gpiochip0": pin}, (keys, [({"model": "lv52207"}, 1)]), output={"refresh_ms": 0})
    for level in [40, 255, 1, 0, 170]:
        rig.send([level])
        rig.until(f"level {level}", lambda level=level: [e for _, e in pin.events()][-1:] == [level or "off"])
    rig.stop()
    events = [event for _, event in pin.events()]
    assert events[-1] == "off" and {event for event in events if isinstance(event, int)} == {40, 255, 1, 170}
    # A stall may spoil the mode entry, and then the chip must be shut down before anything else.
    assert all(after == "off" for event, after in zip(events, events[1:], strict=False) if event == "pwm")


def test_a_long_strip_is_split_over_messages_and_a_pca9685_gets_one_call(rig):
    strip = ({"kind": "spi", "device": "/dev/spidev1.0"}, [({"model": "apa102", "pixels": 1100}, 3300)])
    rig.start({}, (I2C, [({"model": "pca9685"}, 16)]), strip, output={"refresh_ms": 0})
    rig.send([128] * 16 + [1, 2, 3] * 1100)
    frame = "00" * 4 + "ff030201" * 1100 + "00" * (4 + 69)
    rig.until("the whole frame", lambda: "".join(call[2] for call in calls("spidev1.0")).endswith(frame))
    rig.until("the level", lambda: calls("i2c-1")[-1] == ["40:fc0808"])


def test_real_time_priority_is_taken_or_explained(rig):
    rig.start({}, (SPI, lv52511(1)), output={"realtime_priority": 10})
    tasks = Path(f"/proc/{rig.process.pid}/task")
    policies = lambda: [os.sched_getscheduler(int(task.name)) for task in tasks.iterdir()]  # noqa: E731
    # The bus's thread, and the frame thread.
    rig.until("it is taken or refused", lambda: policies().count(os.SCHED_FIFO) == 2 or "LimitRTPRIO=10" in rig.log())
    rig.stop()

    command = ["setpriv", "--bounding-set=-sys_nice", desk.LEDGATE, "run", "--config", desk.STAGE / "ledgate.toml"]
    forbid = lambda: resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))  # noqa: E731
    log = (desk.STAGE / "ledgate.out").open("w")
    rig.process = subprocess.Popen(command, env=desk.TAPPED, stderr=log, preexec_fn=forbid)
    rig.until("it says what to raise", lambda: "LimitRTPRIO=10" in rig.log())
    rig.until("it runs all the same", lambda: calls("spidev0.0") and healthy())


def test_a_one_wire_bus_has_real_time_priority_by_default_or_the_doctor_warns(rig):
    one_wire = {"kind": "onewire", "device": "/dev/gpiochip0", "line": 17}
    rig.start({}, (one_wire, [({"model": "lv52207"}, 1)]), (SPI, lv52511(1)))
    rig.until("both buses run", lambda: calls("gpiochip0") and calls("spidev0.0"))
    tasks = Path(f"/proc/{rig.process.pid}/task").iterdir()
    policies = [os.sched_getscheduler(int(task.name)) for task in tasks]
    permitted = subprocess.run(["chrt", "--fifo", "1", "true"]).returncode == 0
    assert policies.count(os.SCHED_FIFO) == permitted
    assert b'ledgate_flashes_total{bus="b0"} 0' in desk.http("/metrics")[1]

    doctor = ["setpriv", "--bounding-set=-sys_nice", desk.LEDGATE, "doctor", "--config", desk.STAGE / "ledgate.toml"]
    forbid = lambda: resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))  # noqa: E731
    report = subprocess.run(doctor, env=desk.TAPPED, capture_output=True, preexec_fn=forbid).stdout
    assert b"is not allowed in this session, so a 1-wire chip may flash" in report
