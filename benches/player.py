#!/usr/bin/env python3
"""What it costs to play and to record 64 universes at 40 Hz, and whether a frame is late or lost.

usage: tests/rig/stage target/venv/bin/python benches/player.py [SECONDS]
"""

import json
import os
import random
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from common import cpu_ns, desk, peak_mib, status_mib

import fseq  # isort: skip

UNIVERSES = 64
STEP_MS = 25
SHOW_FRAMES = 1200
RECORDED_FRAMES = 400
DISK_STALLS = 131
WAVE = bytes(abs(255 - n % 510) for n in range(3 * 510))


def config() -> str:
    """The first pixel is on a tapped bus, which shows each frame's number. The strips are virtual."""
    strips = range(8)
    return desk.toml(
        output={"refresh_ms": 0},
        timetable={"fade_ms": 0},
        universe=[{"id": n + 1, "sacn": n + 1} for n in range(UNIVERSES)],
        bus=[{"name": "tapped", "kind": "spi", "device": "/dev/spidev0.0"}]
        + [{"name": f"b{n}", "kind": "spi", "device": "sim", "clock_hz": 8_000_000} for n in strips],
        chip=[{"name": "counter", "model": "apa102", "bus": "tapped", "pixels": 1}]
        + [{"name": f"c{n}", "model": "apa102", "bus": f"b{n}", "pixels": 1360} for n in strips],
        patch=[{"universe": 1, "slot": 1, "chip": "counter", "count": 3}]
        + [{"universe": 8 * n + 1, "slot": 1, "chip": f"c{n}", "count": 4080, "wrap": 510} for n in strips],
    )


def frames(count: int) -> Iterator[bytes]:
    """Waves, of which each universe has its own, with a twinkle on a twentieth of the levels."""
    noise = random.Random(1)
    for number in range(count):
        starts = ((number * (1 + universe % 5) + 37 * universe) % 510 for universe in range(UNIVERSES))
        frame = bytearray(b"".join(WAVE[start : start + 512] for start in starts))
        for _ in range(len(frame) // 20):
            frame[noise.randrange(len(frame))] = noise.randrange(256)
        frame[:3] = bytes([number >> 8, number & 255, 1])
        yield bytes(frame)


def api(method: str, path: str, body: dict | None = None) -> dict:
    sent = json.dumps(body).encode() if body else None
    status, answer = desk.http(f"/api/v1/{path}", method, sent, {"Content-Type": "application/json"})
    assert status == 200, answer
    return json.loads(answer)


def counted() -> list[tuple[int, int]]:
    """When each frame reached the wire, and its number. It empties the log."""
    found = []
    for line in Path(desk.LOG).read_text().splitlines():
        blue, green, red = bytes.fromhex(line.split()[-1])[5:8]
        if blue:
            found.append((int(line.split()[0]), red << 8 | green))
    os.truncate(desk.LOG, 0)
    return found


def thread_ns(pid: int, name: str) -> int:
    tasks = [task for task in Path(f"/proc/{pid}/task").iterdir() if (task / "comm").read_text().strip() == name]
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks)


def play(pid: int, seconds: float) -> None:
    show = fseq.write(frames(SHOW_FRAMES), STEP_MS, 200)
    idle_mib = status_mib(pid, "VmRSS")
    assert desk.http("/api/v1/shows/Waves?slots=512", "PUT", show)[0] == 200
    time.sleep(0.5)  # The thread that checked the upload must have ended.
    before = cpu_ns(pid), thread_ns(pid, "frames")
    api("PUT", "player", {"play": "Waves"})
    time.sleep(seconds)
    whole, frame_thread = cpu_ns(pid) - before[0], thread_ns(pid, "frames") - before[1]
    decoder = thread_ns(pid, "show")
    api("DELETE", "player")

    shown = counted()
    lateness, elapsed = [], 0
    for (_, last), (at, number) in zip(shown, shown[1:], strict=False):
        elapsed += (number - last) % SHOW_FRAMES
        lateness.append((at - shown[0][0]) / 1e6 - elapsed * STEP_MS)
    earliest = min(lateness)
    drift = statistics.median(lateness[-40:]) - statistics.median(lateness[:40])
    print(f"playing {len(show) / 1e6:.1f} MB of zstd for {seconds:.0f} s: {len(shown)} frames, "
          f"{elapsed + 1 - len(shown)} skipped, latest {max(lateness) - earliest:.1f} ms, drift {drift:+.2f} ms")
    print(f"  CPU: decoder {decoder / seconds / 1e7:.1f} %, frame thread {frame_thread / seconds / 1e7:.1f} %, "
          f"all with the virtual strips {whole / seconds / 1e7:.1f} %; peak {peak_mib(pid) - idle_mib:.1f} MiB more")


def send(sent: list[bytes], stalls: bool) -> list[float]:
    """Sends the frames at 40 Hz, and returns how many milliseconds each took to the wire."""
    sender = desk.desk_socket()
    packets = [[desk.sacn_data(u + 1, frame[512 * u : 512 * u + 512], n) for u in range(UNIVERSES)]
               for n, frame in enumerate(sent)]
    counted()
    sent_at, start = {}, time.monotonic()
    with open(os.environ["BUSTAP_FAULTS"], "r+b", buffering=0) as faults:
        for number, frame in enumerate(packets):
            # A block is synced about each second, so one of them waits for at least 2 s of these 3.2.
            os.pwrite(faults.fileno(), bytes([stalls and 100 <= number < 228]), DISK_STALLS)
            time.sleep(max(start + number * STEP_MS / 1000 - time.monotonic(), 0))
            sent_at[number] = time.monotonic_ns()
            for packet in frame:
                sender.sendto(packet, (desk.GATEWAY, desk.SACN))
    time.sleep(0.1)
    return sorted((at - sent_at[number]) / 1e6 for at, number in counted() if number in sent_at)


def record() -> None:
    sent = list(frames(RECORDED_FRAMES))
    for is_recording in (False, True):
        time.sleep(3)
        if is_recording:
            api("POST", "recording", {"name": "Recorded"})
        delays = send(sent, is_recording)
        print(f"{'recording, with a stalled disk' if is_recording else 'not recording'}: {len(delays)} of {len(sent)} "
              f"frames on the wire, after {statistics.median(delays):.2f} ms, at worst {delays[-1]:.2f} ms")
    lost = api("DELETE", "recording")["lost_packets"]
    kept = set(fseq.read(desk.http("/api/v1/shows/Recorded")[1])[1])
    print(f"  {sum(frame in kept for frame in sent)} of them are whole in the file, and {lost} packets were lost")


def main() -> None:
    process = desk.start_ledgate(config())
    try:
        play(process.pid, float(sys.argv[1]) if sys.argv[1:] else 60)
        record()
    finally:
        process.kill()


if __name__ == "__main__":
    main()
