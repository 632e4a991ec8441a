#!/usr/bin/env python3
"""How many frames tear, and how long whole ones wait, when two universes feed one strip without sync.

usage: tests/rig/stage benches/tearing.py
"""

import os
import re
import statistics
import time
from dataclasses import dataclass

from common import PACED, desk

FRAMES = 200
PIXELS = 170


@dataclass
class Case:
    name: str
    hertz: float = 44
    gap_ms: float = 5
    coalesce_ms: float | None = None
    # The second universe comes only this often, and never changes.
    second_every: int = 1
    # The first universe's packet of this frame is lost.
    lost: int | None = None


CASES = [
    Case("back to back", gap_ms=0),
    Case("5 ms apart"),
    Case("5 ms apart, coalesce_ms = 20", coalesce_ms=20),
    Case("5 ms apart, one packet lost", lost=100),
    Case("11 ms apart", gap_ms=11),
    Case("3 ms apart at 100 Hz", hertz=100, gap_ms=3),
    Case("the second idles at 1 Hz", gap_ms=0, second_every=44),
]


def config(case: Case) -> str:
    return desk.toml(
        output={"refresh_ms": 0} | ({"coalesce_ms": case.coalesce_ms} if case.coalesce_ms else {}),
        universe=[{"id": n, "sacn": n} for n in (1, 2)],
        bus=[{"name": "b", "kind": "spi", "device": "/dev/spidev0.0", "clock_hz": 8_000_000}],
        chip=[{"name": "c", "model": "apa102", "bus": "b", "pixels": 2 * PIXELS}],
        patch=[{"universe": 1, "slot": 1, "chip": "c", "count": 6 * PIXELS, "wrap": 510}],
    )


def sleep_until(when: float) -> None:
    time.sleep(max(when - time.monotonic(), 0))


def play(case: Case) -> dict[int, int]:
    """Each frame has its number on every slot. Returns when each one's last packet was sent."""
    sender, start, last_sent = desk.desk_socket(), time.monotonic(), {}
    for frame in range(1, FRAMES + 1):
        packets = {} if frame == case.lost else {0.0: [desk.sacn_data(1, bytes([frame]) * 510, frame)]}
        if frame % case.second_every == 0:
            second = desk.sacn_data(2, bytes([frame if case.second_every == 1 else 0]) * 510, frame)
            packets.setdefault(case.gap_ms / 1000, []).append(second)
        for offset, together in packets.items():
            sleep_until(start + frame / case.hertz + offset)
            for packet in together:
                last_sent[frame] = time.monotonic_ns()
                sender.sendto(packet, (desk.GATEWAY, desk.SACN))
    time.sleep(0.1)
    return last_sent


def main() -> None:
    print(f"{'':32}{'torn':>6}{'counted':>9}{'whole':>7}{'wait µs':>9}")
    for case in CASES:
        gateway = desk.start_ledgate(config(case), **PACED)
        time.sleep(0.1)
        os.truncate(desk.LOG, 0)
        last_sent = play(case)
        counted = re.findall(r"^ledgate_torn_frames_total\S* (\d+)", desk.http("/metrics")[1].decode(), re.M)
        gateway.kill()
        gateway.wait()
        torn, waits = 0, []
        for at, *_, wire in (line.split() for line in open(desk.LOG)):
            # After the start frame, a pixel is a brightness byte and three colours.
            first, second = (bytes.fromhex(wire)[4 + 4 * pixel + 1] for pixel in (0, PIXELS))
            if first == second or case.second_every > 1:
                waits.append((int(at) - last_sent[first]) / 1e3)
            else:
                torn += 1
        print(f"{case.name:32}{torn:6}{''.join(counted):>9}{len(waits):7}{statistics.median(waits):9.0f}")


if __name__ == "__main__":
    main()
