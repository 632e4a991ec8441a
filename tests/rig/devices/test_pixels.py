"""sigrok's WS281x decoder reads the waveform that the real binary hands to spidev."""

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
