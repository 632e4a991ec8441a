#!/usr/bin/env python3
"""The memory that the largest requests take, and what many saves leave behind.

usage: LEDGATE=target/release/ledgate benches/memory.py

It uses loopback and virtual chips. ledgate runs under a cap on its data, which ends it where a
small board would, and the script fails if a request passes 256 MiB or saves double the size.
"""

import json
import os
import re
import resource
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

MIB = 1 << 20
REQUEST_MIB, CAP_MIB, BODY = 256, 512, 4 * MIB - 4000
HEAD = 'version=1\n[http]\nlisten="127.0.0.1:0"\n[artnet]\nlisten="127.0.0.1:0"\n[sacn]\nenabled=false\n'


@dataclass
class Gateway:
    pid: int
    url: str

    def mib(self, field: str) -> float:
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024

    def ask(self, line: str, body: str = "") -> tuple[int, str]:
        method, path = line.split()
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(self.url + path, body.encode() or None, headers, method=method)
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
                return answer.status, answer.read().decode(errors="replace")
        except urllib.error.HTTPError as refusal:
            return refusal.code, refusal.read().decode()

    def measure(self, name: str, line: str, body: str = "", expected: int = 200) -> str:
        """Prints the whole process's peak during one request."""
        Path(f"/proc/{self.pid}/clear_refs").write_text("5")
        before = self.mib("VmRSS")
        status, answer = self.ask(line, body)
        peak = self.mib("VmHWM")
        print(f"{name:44}{status:7}{before:11.0f}{peak:9.0f}", flush=True)
        assert status == expected, answer[:500]
        assert peak - before < REQUEST_MIB
        return answer


@contextmanager
def running(text: str) -> Iterator[Gateway]:
    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (CAP_MIB * MIB, CAP_MIB * MIB))

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "ledgate.toml")
        file.write_text(text)
        command = [os.environ["LEDGATE"], "run", "--config", str(file)]
        log = Path(folder, "log")
        with log.open("w") as errors, subprocess.Popen(command, stderr=errors, preexec_fn=cap) as process:
            try:
                while not (found := re.search(r"page is at (http://\S+/)", log.read_text())):
                    assert process.poll() is None, log.read_text()[-2000:]
                    time.sleep(0.1)
                yield Gateway(process.pid, found[1] + "api/v1/")
            finally:
                process.kill()


def repeated(start: str, part: str, end: str = "") -> str:
    """As many parts as fit a body. `@` stands for a part's number."""
    parts: list[str] = []
    length = len(start) + len(end)
    while length < BODY:
        parts.append(part.replace("@", f"{len(parts):x}"))
        length += len(parts[-1])
    return start + "".join(parts) + end


def wall(chips: int, rows_each: int, strips: int = 0, name: str = "") -> str:
    """LV52511 on full buses, and strips of 16,384 pixels, spelt as shortly as TOML allows."""
    tables = [HEAD, f'[node]\nname="{name}"\n']
    tables += [f"[[universe]]\nid={n}\nartnet={n}\n" for n in range(1024 if strips else 256)]
    tables += [f'[[bus]]\nname="{n:x}"\nkind="spi3"\ndevice="sim"\n' for n in range(chips // 56 + 1)]
    for n in range(chips):
        tables.append(f'[[chip]]\nname="{n:x}"\nmodel="lv52511"\nbus="{n // 56:x}"\naddress={n % 56}\n')
        if rows_each == 1:
            tables.append(f'[[patch]]\nuniverse={n // 21}\nslot={n % 21 * 24 + 1}\nchip="{n:x}"\ncount=24\n')
        else:
            for row in range(rows_each):
                channel = f"channel={row + 1}\n" if row else ""
                tables.append(f'[[patch]]\nuniverse={n % 10}\nslot=1\nchip="{n:x}"\n{channel}')
    for n in range(strips):
        tables.append(f'[[bus]]\nname="s{n}"\nkind="spi"\ndevice="sim"\n')
        tables.append(f'[[chip]]\nname="s{n}"\nmodel="apa102"\nbus="s{n}"\npixels=16384\n')
        tables.append(f'[[patch]]\nuniverse={n * 80}\nslot=1\nchip="s{n}"\ncount=49152\nwrap=512\n')
    return "".join(tables)


def bad_bodies() -> None:
    rows = json.dumps([{"a": [1], "b": "c"}] * 50_000, separators=(",", ":"))
    sheet, setup, config = "PUT patch.csv", "PUT setup", "PUT config"
    for name, line, body in [
        ("a sheet of 1,,", sheet, repeated("universe,slot,chip", "\n1,,")),
        ("a sheet of short cells", sheet, repeated("universe,slot,chip,min,max,bits,wrap", "\n1,1,a,1,1,1,1")),
        ("a sheet of one long line", sheet, repeated("universe,slot,chip\n1,1,a", ",")),
        ("JSON nested 120 deep", setup, repeated('{"node":{"a":' + "[" * 120, "1,", "1" + "]" * 120 + "}}")),
        ("JSON of small rows", setup, f'{{"patch":{rows},"chip":{rows},"bus":{rows},"universe":{rows}}}'),
        ("JSON of long lists", setup, repeated('{"patch":[', '{"a":[' + "1," * 999 + "1]},", "{}]}")),
        ("TOML of dotted keys", config, repeated("", "k@" + ".a" * 70 + "=1\n")),
        ("TOML of dotted keys in rows", config, repeated("", "[[x]]\na.a.a.a=1\n")),
        ("TOML of small tables", config, repeated("a=[", "{a=1},", "]")),
        ("TOML of small lists", config, repeated("a=[", "[1],", "]")),
        ("TOML of commas", config, repeated("", ",")),
    ]:
        with running(HEAD) as gateway:
            gateway.measure(name, line + "?dry_run=true", body, expected=422)


def at_the_limits() -> None:
    text = wall(16_372, 4, strips=12)
    with running(HEAD) as gateway:
        gateway.measure("a file at the limits, onto an empty rig", "PUT config", text)
    with running(text) as gateway:
        print(f"{'starting at the limits':44}{'':18}{gateway.mib('VmHWM'):9.0f}")
        setup = gateway.measure("its tables", "GET setup")
        sheet = gateway.measure("its sheet", "GET patch.csv")
        gateway.measure("its status", "GET status")
        gateway.measure("its MVR export", "GET exports/mvr")
        gateway.measure("saving its tables", "PUT setup", setup.replace('"name":""', '"name":"x"'))
        gateway.measure("saving its sheet", "PUT patch.csv", sheet)
        gateway.measure("saving its text", "PUT config", text)


def the_most_runs() -> None:
    """Each channel has a balance, a wrap and a master that no neighbour shares, and each row a curve."""
    tables = [HEAD, *(f"[[universe]]\nid={n}\nartnet={n}\n" for n in range(3))]
    for n in range(8):
        tables.append(f'[[bus]]\nname="{n}"\nkind="spi"\ndevice="sim"\n')
        tables.append(f'[[chip]]\nname="{n}"\nmodel="apa102"\nbus="{n}"\npixels=16384\n')
        for row in range(3000):
            tables.append(
                f'[[patch]]\nuniverse=1\nslot=1\nchip="{n}"\nchannel={row * 14 + 1}\ncount=14\nwrap=7\n'
                f'order="rgbwcau"\nbalance=[1,2,3,4,5,6,7]\nmaster_slot=1\nmaster_universe=0\n'
                f"min={row % 99}\nmax={99 + row // 99 + n * 15}\n"
            )
    with running(HEAD) as gateway:
        gateway.measure("a patch that compiles to the most runs", "PUT config", "".join(tables))


def many_saves() -> None:
    with running(wall(5000, 1)) as gateway:
        start = gateway.mib("VmRSS")
        for n in range(30):
            if n % 10 == 9:
                # Long enough for an idle thread to end, which would leave its memory behind.
                time.sleep(11)
            setup = gateway.ask("GET setup")[1]
            assert gateway.ask("PUT setup", setup.replace('"slot":1,', '"slot":2,', 1))[0] == 200
            assert gateway.ask("PUT setup", json.dumps({"node": {"name": str(n)}}))[0] == 200
        end = gateway.mib("VmRSS")
        print(f"5,000 chips take {start:.0f} MiB at start, and {end:.0f} MiB after 60 saves")
        assert end < 2 * start


if __name__ == "__main__":
    print(f"{'request':44}{'status':>7}{'MiB before':>11}{'at peak':>9}")
    bad_bodies()
    at_the_limits()
    the_most_runs()
    many_saves()
