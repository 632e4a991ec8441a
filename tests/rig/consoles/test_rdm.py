"""OLA as the RDM controller."""
import re
import subprocess
import tomllib

from desk import ARTNET, GATEWAY, STAGE, art_dmx, desk_socket
from probe import Sniffer, gateway, in_console, status, until
from programs import ART_NET_PLUGIN, dissect, olad

RIG = {
    "artnet": {"remote_programming": True},
    "universe": [{"id": 1, "artnet": 1}, {"id": 2, "artnet": 2}],
    "bus": [{"name": "strip", "kind": "spi", "device": "sim"}],
    "chip": [{"name": "strip", "model": "ws2801", "bus": "strip", "pixels": 40}],
    "patch": [
        {"label": "Downlight", "universe": 1, "slot": 1, "chip": "strip", "count": 4, "emitters": "rgbw"},
        {"label": "Bar", "universe": 1, "slot": 101, "chip": "strip", "channel": 7, "count": 102, "order": "grb"},
        {"label": "Wraps", "universe": 1, "slot": 508, "chip": "strip", "channel": 109, "count": 6, "wrap": 510},
    ],
}


def ola(command: str, *arguments: str) -> str:
    with in_console():
        return subprocess.run([f"ola_rdm_{command}", "-u", "1", *arguments], capture_output=True, text=True).stdout


def lit() -> list[int]:
    return [n for n, level in enumerate(status()["buses"][0]["chips"][0]["sim_levels"]) if level]


def test_ola_discovers_identifies_and_readdresses_a_fixture():
    with gateway(**RIG), Sniffer() as sniffer, olad(ART_NET_PLUGIN, [1]), desk_socket(3) as desk:
        uids = until("OLA finds the fixtures", lambda: ola("discover", "-f").split())
        downlight, bar = uids
        assert downlight.startswith("7ff0:")
        assert ola("get", "--uid", downlight, "device_label").strip() == "Downlight"
        info = ola("get", "--uid", downlight, "device_info")
        assert "DMX Footprint: 4\n" in info and "DMX Start Address: 1\n" in info, info
        # It takes three messages.
        slots = ola("get", "--uid", bar, "slot_info")
        assert re.findall(r"Slot offset (\d+).*(green|red|blue)", slots, re.IGNORECASE) == [
            (str(n), ("green", "red", "blue")[n % 3]) for n in range(102)], slots

        ola("set", "--uid", downlight, "identify_device", "1")
        until("the downlight alone blinks", lambda: lit() == [0, 1, 2, 3])
        assert "true" in ola("get", "--uid", downlight, "identify_device")
        ola("set", "--uid", downlight, "identify_device", "0")
        until("the desk has it back", lambda: status()["test"] is None and lit() == [])

        assert "out of range" in ola("set", "--uid", downlight, "dmx_start_address", "510")
        ola("set", "--uid", downlight, "dmx_start_address", "10")
        assert "10" in ola("get", "--uid", downlight, "dmx_start_address")
        assert tomllib.loads((STAGE / "ledgate.toml").read_text())["patch"][0]["slot"] == 10
        white = art_dmx(1, bytes(12) + b"\xff")
        until("slot 13 is its white", lambda: desk.sendto(white, (GATEWAY, ARTNET)) and lit() == [3])
        assert ola("discover", "-f").split() == uids
        # These outrun the saves, so some get ACK_TIMER.
        for address in range(11, 41):
            assert ola("set", "--uid", downlight, "dmx_start_address", str(address)).strip() == ""
        assert "40" in ola("get", "--uid", downlight, "dmx_start_address")
        until("it is saved", lambda: tomllib.loads((STAGE / "ledgate.toml").read_text())["patch"][0]["slot"] == 40)

        ours = f"ip.src == {GATEWAY} && artnet.header.opcode >= 0x8000"
        verdicts = dissect(sniffer.pcap(), ours, "_ws.malformed", "_ws.expert")
        assert len(verdicts) > 10 and all(verdict == ["", ""] for verdict in verdicts), verdicts
