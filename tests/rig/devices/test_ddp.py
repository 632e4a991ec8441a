"""LedFx's own sender drives a strip by DDP."""

import random

import desk
from ledfx_senders import DDPSender
from test_senders import at_the_console

PIXELS = 1000


def shown(line):
    """An APA102 frame's levels. After its start, a pixel is a brightness byte, blue, green and red."""
    pixels = bytes.fromhex(line)[4 : 4 + 4 * PIXELS]
    return bytes(level for at in range(0, len(pixels), 4) for level in reversed(pixels[at + 1 : at + 4]))


def test_each_frame_of_three_packets_reaches_the_strip_whole(rig):
    config = desk.toml(
        output={"refresh_ms": 0},
        ddp={"enabled": True},
        universe=[{"id": n} for n in range(1, 7)],
        bus=[{"name": "b", "kind": "spi", "device": "/dev/spidev0.0"}],
        chip=[{"name": "c", "model": "apa102", "bus": "b", "pixels": PIXELS}],
        patch=[{"universe": 1, "slot": 1, "chip": "c", "count": 3 * PIXELS, "wrap": 510}],
    )
    rig.start_file(config)
    with at_the_console():
        sender = DDPSender(3 * PIXELS, destination=desk.GATEWAY)

    def pictures():
        with open(desk.LOG) as log:
            return [shown(line.split()[-1]) for line in log if line.endswith("\n")]

    frames = [random.Random(seed).randbytes(3 * PIXELS) for seed in range(6)]
    for frame in frames:
        sender.send(frame)
        rig.until("the strip shows the frame", lambda frame=frame: frame in pictures())
    # Only the first frame comes before any push, and may show in parts.
    assert pictures()[-len(frames) :] == frames
