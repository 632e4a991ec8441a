"""The real binary on its Linux device code. Run with: tests/rig/stage python -m pytest tests/rig/devices"""

import os
import sys
import time
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))

import desk  # noqa: E402
import wire  # noqa: E402


class Rig:
    """One ledgate, a desk, and the decoded wire."""

    def __init__(self):
        self.process, self.socket, self.wire = None, desk.desk_socket(), None
        os.truncate(desk.LOG, 0)
        self.faults = os.open(os.environ["BUSTAP_FAULTS"], os.O_RDWR)
        os.pwrite(self.faults, bytes(132), 0)

    @staticmethod
    def tables(*buses):
        """Each bus is its keys and its chips; a chip is its keys and its channels, patched in order from slot 1."""
        tables = {"bus": [], "chip": [], "patch": []}
        slot = 0
        for b, (bus, chips) in enumerate(buses):
            tables["bus"].append({"name": f"b{b}"} | bus)
            for c, (chip, count) in enumerate(chips):
                tables["chip"].append({"name": f"c{b}-{c}", "bus": f"b{b}"} | chip)
                place = {"universe": slot // 512 + 1, "slot": slot % 512 + 1, "wrap": 512}
                tables["patch"].append(place | {"chip": f"c{b}-{c}", "channel": 1, "count": count})
                slot += count
        return {"universe": [{"id": n + 1, "artnet": n, "sacn": n + 1} for n in range(-(-slot // 512))]} | tables

    def start(self, decoders, *buses, env=None, **sections):
        self.wire = wire.Wire(desk.LOG, decoders)
        self.process = desk.start_ledgate(desk.toml(**sections, **self.tables(*buses)), **env or {})

    def start_file(self, config):
        self.wire = wire.Wire(desk.LOG, {})
        self.process = desk.start_ledgate(config)

    def send(self, levels):
        for port, start in enumerate(range(0, len(levels), 512)):
            self.socket.sendto(desk.art_dmx(port, bytes(levels[start : start + 512])), (desk.GATEWAY, desk.ARTNET))

    def until(self, what, probe):
        """Waits for something that is bound to happen. The limit only keeps a failure from hanging."""
        give_up = time.monotonic() + 30
        while True:
            self.wire.read()
            if probe():
                return
            assert time.monotonic() < give_up, f"never happened: {what}\n{self.log()}"
            time.sleep(0.01)

    @staticmethod
    def levels(bus):
        return [level for _, chip in sorted(bus.chips.items()) for level in chip.levels()]

    def expect(self, bus, levels):
        self.until("the wire shows the levels", lambda: self.levels(bus) == list(levels))
        assert bus.faults == []

    def fail(self, byte, value):
        os.pwrite(self.faults, bytes([value]), byte)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0
        self.wire.read()

    @staticmethod
    def log():
        return (desk.STAGE / "ledgate.out").read_text()


@pytest.fixture
def rig():
    rig = Rig()
    yield rig
    if rig.process:
        rig.process.kill()
        rig.process.wait()
