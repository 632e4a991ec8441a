"""A WS2812B strip: sigrok reads the waveform that spidev gets, and doctor knows a Pi that would spoil it."""

import random
import re
import subprocess

import desk

SAMPLES_PER_CLOCK = 4


class Transfers:
    """The clock and the bytes of each SPI call, which must be one transfer."""

    def __init__(self):
        self.sent = []

    def feed(self, _at, words):
        _mode, hz, transfer = words
        self.sent.append((int(hz), bytes.fromhex(transfer)))


def read_by_sigrok(hz, transfer):
    capture = desk.STAGE / "mosi.bin"
    bits = (byte >> shift & 1 for byte in transfer for shift in range(7, -1, -1))
    capture.write_bytes(b"".join(bytes([bit]) * SAMPLES_PER_CLOCK for bit in bits))
    source = f"binary:numchannels=1:samplerate={hz * SAMPLES_PER_CLOCK}"
    decoder = ["-P", "rgb_led_ws281x:din=0", "-A", "rgb_led_ws281x=rgb:reset"]
    command = ["sigrok-cli", "-I", source, "-i", capture, *decoder]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return bytes.fromhex("".join(re.findall(r"#([0-9a-f]{6})", output))), output.count("RESET")


def test_sigrok_reads_every_level_from_a_ws2812b_frame(rig):
    levels = [*range(256), 0, 255]
    random.Random(2812).shuffle(levels)
    # The decoder takes a one only from more than half a period, and the short symbol is just half.
    strip = {"model": "ws2812b", "pixels": len(levels) // 3, "symbol": "long"}
    wire = Transfers()
    rig.start({"spidev0.0": wire}, ({"kind": "spi", "device": "/dev/spidev0.0"}, [(strip, len(levels))]))
    rig.until("the strip is made dark", lambda: wire.sent)
    dark = wire.sent[0]
    rig.send(levels)
    rig.until("the frame is sent", lambda: wire.sent[-1] != dark)
    assert read_by_sigrok(*dark) == (bytes(len(levels)), 1)
    assert read_by_sigrok(*wire.sent[-1]) == (bytes(levels), 1)


# In a mount namespace of its own, this dresses the host up as a Raspberry Pi 4, and runs doctor.
AS_A_PI_4 = """
mount -t tmpfs pi /sys
mount -t tmpfs pi /boot
tree=/sys/firmware/devicetree/base
controller=/sys/devices/fe204000.spi
mkdir -p $tree/spi/spidev@0 $controller/spi_master/spi0/spi0.0 /sys/class/spidev/spidev0.0 /boot/firmware
printf 'Raspberry Pi 4 Model B' >$tree/model
printf 'brcm,bcm2835-spi' >$tree/spi/compatible
touch $tree/spi/dmas $controller/dma:tx
ln -s $controller/spi_master/spi0/spi0.0 /sys/class/spidev/spidev0.0/device
ln -s $tree/spi/spidev@0 /sys/class/spidev/spidev0.0/device/of_node
echo "$1" >/boot/firmware/config.txt
"$2" doctor --config "$3"
"""


def test_doctor_fails_a_pi_4_until_its_core_clock_is_held(rig):
    path = desk.STAGE / "strip.toml"
    strip = ({"kind": "spi", "device": "/dev/spidev0.0"}, [({"model": "ws2812b", "pixels": 1}, 3)])
    path.write_text(desk.toml(**rig.tables(strip)))

    def doctor(config_txt):
        command = ["unshare", "--mount", "sh", "-ec", AS_A_PI_4, "sh", config_txt, desk.LEDGATE, path]
        return subprocess.run(command, env=desk.TAPPED, capture_output=True, text=True)

    scaling = doctor("dtparam=spi=on")
    assert scaling.returncode != 0, scaling
    assert re.search(r"^PROBLEM .* full white.* core_freq_min=500", scaling.stdout, re.MULTILINE), scaling
    held = doctor("core_freq=500\ncore_freq_min=500")
    assert held.returncode == 0 and "has DMA" in held.stdout and "at 500 MHz" in held.stdout, held
