#!/usr/bin/env python3
"""A bounded soak: traffic, malformed packets, bus faults, repatching, RDM, the player, restarts, and browsers.

usage: tests/rig/stage benches/soak.py [MINUTES]     (20 by default, 60 at most; needs chromium)

It fails unless memory and descriptors stay flat, and the final levels are right on the wire.
"""

import errno
import json
import math
import os
import random
import shutil
import signal
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from common import PACED, at_44_hz, desk, status_mib, wire

BUSES = {"spidev0.0": ("spi3", 21), "spidev1.0": ("spi2", 21), "i2c-1": ("i2c", 12)}
PLAYED = 32_000  # No console sends this universe, and no stray packet names it.
NACK_ADDRESSES, EVERY_SPI_CALL, EVERY_I2C_CALL = range(0x40, 0x4C), 128, 129
ACK, ACK_TIMER = 0, 1
ART_ADDRESS = 0x6000
RESTARTS = 10
AS_SHIPPED = {"MALLOC_TRIM_THRESHOLD_": "262144"}  # The unit and the image set this.
SHOW = Path(__file__).parents[1] / "tests/shows/v2-zstd.fseq"
CHROMIUM_FLAGS = "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync"
CHROMIUM_FLAGS += " --disable-background-networking --disable-component-update --remote-debugging-port=0"

done: Counter[str] = Counter()
finished = threading.Event()
# Held for a request, and for the whole of a restart, during which nothing answers.
gateway_is_up = threading.Lock()
# Held during a recording, which Restart would refuse to interrupt.
may_restart = threading.Lock()
faults = os.open(os.environ["BUSTAP_FAULTS"], os.O_RDWR)


def configuration(offset: int, spare_bus: bool = False) -> str:
    """A bus for each universe, patched from slot `offset + 1`."""
    buses = [{"name": node, "kind": kind, "device": f"/dev/{node}"} for node, (kind, _) in BUSES.items()]
    chips = [(u, node, n) for u, (node, (_, count)) in enumerate(BUSES.items()) for n in range(count)]
    return desk.toml(
        output={"deadline_ms": 40},
        artnet={"remote_programming": True},
        timetable={"zone": "Europe/Berlin", "latitude": 52.52, "longitude": 13.4, "otherwise": "Show"},
        period=[{"play": "Look", "from": "sunset", "to": "sunrise"}],
        look=[{"name": "Look", "fixtures": f"{len(chips) + 1}=ff8000"}],
        universe=[{"id": u, "artnet": u, "sacn": u + 1} for u in (*range(len(BUSES)), PLAYED)],
        bus=[*buses, {"name": "played", "kind": "spi", "device": "sim"}]
        + [{"name": f"spare-{offset}", "kind": "spi", "device": "sim"}] * spare_bus,
        chip=[{"name": f"{node}-{n}", "model": "lv52511", "bus": node, "address": n} for _, node, n in chips]
        + [{"name": "played", "model": "apa102", "bus": "played", "pixels": 160}],
        patch=[
            {"universe": u, "slot": offset + 24 * n + 1, "chip": f"{node}-{n}", "count": 24} for u, node, n in chips
        ] + [{"universe": PLAYED, "slot": offset + 1, "chip": "played", "count": 480}],
    )


def bad_packets(rng: random.Random, sock: socket.socket) -> None:
    """Damaged packets, and strangers on universes, sync addresses and CIDs that keep changing."""
    levels, number = rng.randbytes(rng.randrange(513)), rng.randrange(1, 30_000)
    for port, packet in [
        (desk.ARTNET, desk.art_dmx(number, levels)),
        (desk.ARTNET, desk.art(0x2000, b"\2\0")),
        (desk.SACN, desk.sacn_data(rng.choice([1, number]), levels, number, rng.randrange(2, 256), 50, number)),
        (desk.SACN, desk.sacn_sync(number, number, rng.randrange(2, 256))),
    ]:
        damaged = bytearray(packet[: rng.choice([len(packet), rng.randrange(len(packet))])])
        for _ in range(rng.randrange(3) if damaged else 0):
            damaged[rng.randrange(min(len(damaged), 126))] = rng.randrange(256)
        # Damage can make a real ArtAddress, which would move the universe that RDM asks about.
        if damaged.startswith(desk.art(ART_ADDRESS, b"")[:10]):
            continue
        sock.sendto(damaged, (desk.GATEWAY, port))
        done["bad or stray packets"] += 1


def bus_fault(rng: random.Random) -> None:
    byte = rng.choice([rng.choice(NACK_ADDRESSES), EVERY_SPI_CALL, EVERY_I2C_CALL])
    os.pwrite(faults, bytes([rng.choice([errno.EIO, errno.ENODEV, errno.ETIMEDOUT])]), byte)
    finished.wait(rng.uniform(0.05, 2))
    os.pwrite(faults, b"\0", byte)


def request(method: str, path: str, body: bytes | dict | None = None) -> None:
    sent = json.dumps(body).encode() if isinstance(body, dict) else body
    with gateway_is_up:
        status, answer = desk.http(path, method, sent, {"Content-Type": "application/json"})
    assert status == 200, answer


def repatch(rng: random.Random) -> None:
    request("PUT", "/api/v1/config", configuration(rng.randrange(9), rng.random() < 0.5).encode())


def scrape(_: random.Random) -> None:
    request("GET", "/metrics")
    request("GET", "/api/v1/status")


def upload(_: random.Random) -> None:
    request("PUT", f"/api/v1/shows/Show?universe={PLAYED}", SHOW.read_bytes())


def choose(rng: random.Random) -> None:
    request("PUT", "/api/v1/player", {"play": rng.choice(["Look", "Show", "timetable"]), "master": rng.randrange(101)})


def record(rng: random.Random) -> None:
    with may_restart:
        request("POST", "/api/v1/recording", {"name": "Recorded"})
        finished.wait(rng.uniform(1, 5))
        request("DELETE", "/api/v1/recording")


def rdm(rng: random.Random) -> None:
    """Finds the first universe's fixtures, and gives one of them a new address."""
    with gateway_is_up, desk.desk_socket(4, desk.ARTNET) as console:
        console.settimeout(5)
        console.sendto(desk.art(0x8000, bytes(11) + b"\1\0"), (desk.GATEWAY, desk.ARTNET))
        uid = console.recv(1500)[28 + 6 * rng.randrange(21) :][:6]
        fields = struct.pack(">6sBBBHBHBH", b"soak\0\1", 0, 1, 0, 0, 0x30, 0xF0, 2, rng.randrange(1, 400))
        message = b"\xcc\1\x1a" + uid + fields
        packet = desk.art(0x8300, b"\1" + bytes(11) + message[1:] + struct.pack(">H", sum(message)))
        console.sendto(packet, (desk.GATEWAY, desk.ARTNET))
        while (answer := console.recv(1500))[9] != 0x83:
            pass
        assert answer[39] in (ACK, ACK_TIMER), answer


def restart(_: random.Random) -> None:
    log = desk.STAGE / "ledgate.out"
    with may_restart, gateway_is_up:
        starts = log.read_text().count("is running, and")
        assert desk.http("/api/v1/restart", "POST", b"")[0] == 202
        for _attempt in range(100):
            time.sleep(0.1)
            if log.read_text().count("is running, and") > starts:
                return
        raise AssertionError("it did not come up")


def browser(rng: random.Random) -> None:
    profile = tempfile.mkdtemp(dir=desk.STAGE)
    command = ["nice", "chromium", *CHROMIUM_FLAGS.split(), f"--user-data-dir={profile}", "http://127.0.0.1:8080/"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)
    finished.wait(rng.uniform(6, 15))
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    shutil.rmtree(profile, ignore_errors=True)


def stalled_page(rng: random.Random) -> None:
    with gateway_is_up:
        page = socket.create_connection(("127.0.0.1", 8080))
        page.sendall(b"GET /api/v1/live HTTP/1.1\r\nHost: localhost\r\n\r\n")
    with page:
        finished.wait(rng.uniform(1, 10))


def repeat(name: str, job: Callable[[random.Random], None], pause: float, most: float = math.inf) -> threading.Thread:
    def run() -> None:
        rng = random.Random(name)
        while done[name] < most and not finished.wait(pause):
            try:
                job(rng)
                done[name] += 1
            except (AssertionError, OSError) as error:
                print(f"{name} failed: {error!r}")
                done["failures"] += 1

    thread = threading.Thread(target=run)
    thread.start()
    return thread


def send(sock: socket.socket, looks: list[bytes], sequence: int) -> None:
    sock.sendto(desk.art_dmx(0, looks[0], sequence & 255), (desk.GATEWAY, desk.ARTNET))
    sock.sendto(desk.sacn_data(2, looks[1], sequence), (desk.GATEWAY, desk.SACN))
    sock.sendto(desk.sacn_data(3, looks[2], sequence), desk.group(3))
    done["frames"] += 1


def main(minutes: int) -> None:
    process = desk.start_ledgate(configuration(0), **PACED, **AS_SHIPPED)
    rng, sock, stranger = random.Random(1), desk.desk_socket(), desk.desk_socket(3)
    jobs = [("bus faults", bus_fault, 3), ("repatches", repatch, 2), ("scrapes", scrape, 1)]
    jobs += [("browsers", browser, 20), ("stalled pages", stalled_page, 2), ("RDM addresses", rdm, 3)]
    jobs += [("uploads", upload, 30), ("choices", choose, 2), ("recordings", record, 15)]
    upload(rng)
    threads = [repeat(*job) for job in jobs]
    # A restart starts the memory afresh, so all of them come in the first quarter.
    threads.append(repeat("restarts", restart, minutes * 60 / 5 / RESTARTS, RESTARTS))
    memory, descriptors, frames = [], [], minutes * 60 * 44
    for frame in at_44_hz(frames):
        send(sock, [rng.randbytes(512) for _ in BUSES], frame)
        bad_packets(rng, stranger)
        if frame % 44 == 0:
            os.truncate(desk.LOG, 0)
            memory.append(status_mib(process.pid, "VmRSS"))
            descriptors.append(len(os.listdir(f"/proc/{process.pid}/fd")))
    finished.set()
    for thread in threads:
        thread.join()

    # The strangers time out while the console holds its levels, and then a refresh shows every register.
    assert desk.http("/api/v1/config", "PUT", configuration(0).encode())[0] == 200
    looks = [rng.randbytes(512) for _ in BUSES]
    for frame in at_44_hz(14 * 44):
        send(sock, looks, frames + frame)
        if frame == 11 * 44:
            os.truncate(desk.LOG, 0)
    decoders = {node: wire.Bus(kind, "lv52511") for node, (kind, _) in BUSES.items()}
    wire.Wire(desk.LOG, dict(decoders)).read()
    shown = [bytes(n for _, chip in sorted(bus.chips.items()) for n in chip.levels()) for bus in decoders.values()]
    right = shown == [look[: 24 * count] for look, (_, count) in zip(looks, BUSES.values(), strict=True)]
    healthy = desk.http("/healthz")[0] == 200
    process.terminate()

    def quarters(samples: list[float] | list[int]) -> list[float]:
        return [statistics.median(samples[len(samples) * n // 4 : len(samples) * (n + 1) // 4]) for n in range(4)]

    mib, fds = quarters(memory), quarters(descriptors)
    print(", ".join(f"{count} {name}" for name, count in done.items()))
    print("median of each quarter: MiB", *(f"{m:.1f}" for m in mib), "- descriptors", *fds)
    print(f"most: {max(memory):.1f} MiB, {max(descriptors)} descriptors")
    print(f"final levels right: {right}; healthy: {healthy}")
    assert right and healthy and process.wait() == 0 and not done["failures"]
    assert mib[3] <= mib[1] + 0.5 and fds[3] <= fds[1] + 3, "not flat"


if __name__ == "__main__":
    main(min(int(sys.argv[1]), 60) if sys.argv[1:] else 20)
