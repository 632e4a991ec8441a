"""A made-up Raspberry Pi: its boot flash, and what doctor and a running gateway say of its clock."""

import json
import re
import subprocess
from pathlib import Path

import desk
import pytest

STRIP = [({"model": "ws2801", "pixels": 4}, 12)]


@pytest.fixture
def board():
    """Covers the device tree and /boot, and returns a function that fills them."""
    covered = ["/sys/firmware", "/boot"]
    for folder in covered:
        subprocess.run(["mount", "-t", "tmpfs", "board", folder], check=True)

    def become(model, config_txt=""):
        tree = Path("/sys/firmware/devicetree/base")
        tree.mkdir(parents=True)
        (tree / "model").write_text(model + "\0")
        Path("/boot/config.txt").write_text(config_txt)

    yield become
    subprocess.run(["umount", *covered], check=True)


def get(path):
    return json.loads(desk.http(path)[1])


def doctor(rig, bus):
    path = desk.STAGE / "doctor.toml"
    path.write_text(desk.toml(**rig.tables(bus)))
    command = [desk.LEDGATE, "doctor", "--config", path]
    return subprocess.run(command, env=desk.TAPPED, capture_output=True, text=True).stdout.splitlines()


def test_a_pi_5_s_boot_flash_is_neither_offered_nor_written(rig, board):
    board("Raspberry Pi 5 Model B Rev 1.0")
    bus = ({"kind": "spi", "device": "/dev/spidev10.0"}, STRIP)
    [problem] = [line for line in doctor(rig, bus) if line.startswith("PROBLEM")]
    rig.start({}, bus)
    rig.send([255] * 12)
    rig.until("it has a fault", lambda: get("/api/v1/status")["faults"])
    [fault] = get("/api/v1/status")["faults"]
    assert "boot flash" in fault["problem"] and fault["problem"] in problem
    devices = {device["path"]: device for device in get("/api/v1/devices")}
    assert "/dev/spidev10.0" not in devices
    assert devices["/dev/spidev0.0"]["preselect"] and "pin 19" in devices["/dev/spidev0.0"]["label"]
    rig.stop()
    assert Path(desk.LOG).read_bytes() == b""


def test_doctor_and_the_gateway_say_the_same_of_a_core_clock_that_scales(rig, board):
    board("Raspberry Pi 4 Model B Rev 1.4")
    bus = ({"kind": "i2c", "device": "/dev/i2c-1", "clock_hz": 400_000}, [({"model": "pca9685"}, 16)])
    [warning] = [line for line in doctor(rig, bus) if "core clock" in line]
    rig.start({}, bus)
    [notice] = [notice for notice in get("/api/v1/status")["notices"] if "core clock" in notice]
    assert warning == f"warning  {notice}" and "from 400 kHz to 160 kHz" in notice


def test_a_bus_that_the_host_runs_slowly_gets_a_notice_with_its_real_rate(rig):
    bus = ({"kind": "i2c", "device": "/dev/i2c-1", "clock_hz": 400_000}, [({"model": "is31fl3731"}, 144)])
    rig.start({}, bus, env={"BUSTAP_PACE": "1", "BUSTAP_I2C_HZ": "160000"}, output={"refresh_ms": 50})

    def rates():
        return re.findall(r"runs at about ([\d.]+) kHz, not at its 400 kHz", str(get("/api/v1/status")["notices"]))

    rig.until("the rate is measured", lambda: any(130 <= float(rate) <= 161 for rate in rates()))
