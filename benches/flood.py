#!/usr/bin/env python3
"""How many of a 44 Hz show's frames reach the wire while a second host floods a patched universe.

usage: tests/rig/stage benches/flood.py
"""

import os
import socket
import subprocess
import time
from pathlib import Path

from common import PACED, at_44_hz, cpu_ns, desk, start_wall

SECONDS = 5
FRAMES = 44 * SECONDS
SLOTS = 504
# The flood leaves this many slots at 0, so that the show's frame number wins them under HTP too.
MARK = 8
RATES = {"50,000 a second": 50_000, "unthrottled": 0}
# The universe and priority of the flood. The show is on universe 1, at priority 100.
FLOODS = {"lower priority": (1, 50), "same priority": (1, 100), "another bus": (2, 100)}


def start_flood(universe: int, priority: int, rate: int) -> subprocess.Popen:
    binary = desk.STAGE / "flood"
    if not binary.exists():
        subprocess.run(["cc", "-O2", "-o", binary, Path(__file__).with_name("flood.c")], check=True)
    levels = (bytes(MARK) + os.urandom(SLOTS - MARK) for _ in range(256))
    packets = b"".join(desk.sacn_data(universe, each, n, cid=9, priority=priority) for n, each in enumerate(levels))
    (desk.STAGE / "packets").write_bytes(packets)
    with desk.desk_socket(3) as sender, open(desk.STAGE / "packets") as source:
        sender.connect((desk.GATEWAY, desk.SACN))
        command = [str(binary), str(len(packets) // 256), str(rate), str(SECONDS + 1)]
        return subprocess.Popen(command, stdin=source, stdout=sender.fileno(), stderr=subprocess.PIPE)


def mark(frame: int) -> bytes:
    """Every byte changes in each frame and no two are alike, so that they are written in one burst."""
    return bytes((frame + 29 * n) % 256 for n in range(MARK))


def play(sender: socket.socket) -> None:
    for frame in at_44_hz(FRAMES):
        sender.sendto(desk.sacn_data(1, mark(frame + 1) + bytes(SLOTS - MARK), frame), (desk.GATEWAY, desk.SACN))
    time.sleep(0.1)


def frames_on_the_wire() -> int:
    first_bursts = [line.split()[4] for line in open(desk.LOG) if " spidev0.0 " in line]
    marks = {burst[4 : 4 + 2 * MARK] for burst in first_bursts}
    return sum(mark(frame + 1).hex() in marks for frame in range(FRAMES))


def main() -> None:
    print(f"{'':34}{'packets/s':>10}{'frames':>9}{'of a core':>11}")
    for speed, rate in RATES.items():
        for kind, (universe, priority) in FLOODS.items():
            gateway = start_wall(2, lambda bus: f"/dev/spidev{bus}.0", PACED, refresh_ms=0)
            flood = start_flood(universe, priority, rate)
            time.sleep(0.3)
            os.truncate(desk.LOG, 0)
            before = cpu_ns(gateway.pid)
            play(desk.desk_socket())
            core = (cpu_ns(gateway.pid) - before) / 1e9 / SECONDS
            sent = int(flood.communicate()[1]) / (SECONDS + 1)
            gateway.kill()
            gateway.wait()
            print(f"{f'{speed}, {kind}':34}{sent:10.0f}{frames_on_the_wire() / FRAMES:9.1%}{core:11.0%}")


if __name__ == "__main__":
    main()
