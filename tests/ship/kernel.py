"""Levels from the network, through the kernel's spidev, i2c-dev, GPIO and PWM code, to the bytes on the wire."""
import random

from checks import desk, eventually, http, ok
from guest import RESET_LINE, Guest, full_rig

SPI_CS_HIGH = 4
PWM_CHIP = "/sys/class/pwm/pwmchip0"
CONFIG = "/etc/ledgate/ledgate.toml"


def doctor(guest, text):
    guest.write("/tmp/doctor.toml", text)
    return guest.attempt("ledgate doctor -c /tmp/doctor.toml")


with Guest() as guest:
    rig = full_rig()
    healthy, report = doctor(guest, rig)
    assert healthy, report
    for right, wrong, advice in (
        (f"reset_line = {RESET_LINE}", "reset_line = 28", "has lines 0 to 27"),
        ("pwm_channel = 1", "pwm_channel = 2", "has channels 0 to 1"),
        ("/dev/i2c-1", "/dev/i2c-7", "/dev/i2c-7 does not exist"),
        ("/dev/i2c-1", "/dev/gpiochip0", "not the right kind of device"),
        ("/dev/spidev0.0", "/dev/null", "not the right kind of device"),
    ):
        healthy, report = doctor(guest, rig.replace(right, wrong))
        assert not healthy and advice in report, report
    guest.sh("cd /sys/class/gpio && echo $(($(cat gpiochip*/base) + 5)) >export")
    healthy, report = doctor(guest, rig.replace(f"reset_line = {RESET_LINE}", "reset_line = 5"))
    assert not healthy and 'is held by "sysfs"' in report, report
    healthy, report = doctor(guest, desk.toml(
        bus=[{"name": "b", "kind": "spi", "device": "/dev/spidev0.0"}],
        chip=[{"name": "c", "model": "ws2801", "bus": "b", "pixels": 1366}],
    ))
    assert not healthy and "spidev.bufsiz=8192" in report, report
    guest.sh("echo 1 >/proc/sys/net/ipv4/conf/eth0/rp_filter")
    assert "eth0 drops packets from consoles in other subnets" in doctor(guest, rig)[1]
    assert guest.sh("cat /proc/wire") == ""
    ok("doctor passes the host, finds wrong devices, lines, channels and settings, and drives nothing")

    # The guest has no device tree, so plain files stand in for one.
    spi_node, i2c_node = "/sys/class/spidev/spidev0.0/device/of_node", "/sys/bus/i2c/devices/i2c-1/of_node"
    covered = "/sys/class/spidev /sys/bus/i2c/devices"
    guest.sh(f"for folder in {covered}; do mount -t tmpfs tree $folder; done; mkdir -p {spi_node} {i2c_node}")
    for hz, passes, advice in ((100_000, True, "baudrate=1000000"), (5_000_000, False, "too fast for its chips")):
        octal = "".join(f"\\{byte:o}" for byte in hz.to_bytes(4))
        guest.sh(f"printf '{octal}' >{i2c_node}/clock-frequency")
        healthy, report = doctor(guest, rig)
        assert healthy == passes and advice in report and "spi0-1cs-inverted" in report, report
    guest.sh(f"touch {spi_node}/spi-cs-high")
    assert "select" not in doctor(guest, rig)[1]
    assert "remove one" in doctor(guest, rig.replace("reset_line", "select_inverter = true\nreset_line"))[1]
    guest.sh(f"umount {covered}")
    ok("doctor reads the I2C clock and the select's polarity from a device tree")

    guest.write(CONFIG, rig)
    guest.sh(f"echo 1 >{PWM_CHIP}/export; cd {PWM_CHIP}/pwm1; echo 90000 >period; echo inversed >polarity")
    guest.sh(f"ledgate run -c {CONFIG} >/tmp/log 2>&1 & echo $! >/tmp/pid")
    eventually("ledgate is healthy", lambda: http("/healthz")[0] == 200)
    noise = random.Random(1).randbytes(8 * 512)
    guest.shows(lambda universe, slot: noise[universe * 512 + slot], 51)
    guest.shows(lambda universe, slot: noise[universe * 512 + slot] ^ (0x55 if slot % 11 == 0 else 0), 255)
    guest.shows(lambda universe, slot: (200, 100, 7)[slot % 3], 128)
    ok("noise, scattered changes and one colour reach 56 chips on SPI, 48 on I2C and the PWM output")

    assert guest.sh(f"cat {PWM_CHIP}/pwm1/polarity").strip() == "normal"
    ok("a PWM output that was inverted is set to normal")

    for kind, device, keys in (("spi3", "/dev/spidev0.0", {}), ("pwm", PWM_CHIP, {"pwm_channel": 1})):
        bus = {"name": "b", "kind": kind, "device": device} | keys
        guest.write("/tmp/second.toml", desk.toml(http={"listen": "127.0.0.1:8081"}, bus=[bus]))
        healthy, report = guest.attempt("ledgate doctor -c /tmp/second.toml")
        assert not healthy and "another ledgate is using" in report, report
    ok("doctor finds a device node and a PWM output that another ledgate is using")

    _, records = guest.wire()
    spi = records("spidev0.0")
    assert {record[1:3] for record in spi} == {(str(SPI_CS_HIGH), "5000000")}
    (_, low), (released_at, high) = records("gpiochip0")
    assert (low, high) == (f"{RESET_LINE}=0", f"{RESET_LINE}=1")
    assert spi[0][0] - released_at >= 3_000_000
    ok("SPI is mode 0 at 5 MHz with an active-high select, and starts 3 ms or more after one RESET pulse")

    healthy, report = doctor(guest, rig)
    assert healthy and "already serving" in report, report
    guest.sh("echo 69 >/sys/module/recorder/parameters/absent")
    eventually("the chip is missed", lambda: b'"i2c-5" does not answer' in http("/healthz")[1])
    assert not guest.attempt(f"ledgate health -c {CONFIG}")[0]
    guest.sh("echo -1 >/sys/module/recorder/parameters/absent")
    eventually("the chip is back", lambda: guest.attempt(f"ledgate health -c {CONFIG}")[0])
    ok("a chip that stops answering is named, and recovers")

    guest.sh("kill $(cat /tmp/pid)")
    eventually("the lights go off", lambda: guest.has(dict.fromkeys(range(1, 8), bytes(504))))
    ok("SIGTERM turns every output off")
