"""OLA as the RDM controller."""
import re
import struct
import subprocess
import tomllib

from desk import ARTNET, GATEWAY, STAGE, art, art_dmx, desk_socket
from probe import EVERYONE, Desk, Sniffer, add_link, gateway, in_console, ip, status, until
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


def get(uid: bytes, transaction: int, pid: int) -> bytes:
    """An ArtRdm for Port-Address 1."""
    message = b"\xcc\1\x18" + uid + b"\x7a\x70\0\0\0\x09" + struct.pack(">3BHBHB", transaction, 1, 0, 0, 0x20, pid, 0)
    return art(0x8300, b"\1" + bytes(10) + b"\1" + message[1:] + struct.pack(">H", sum(message)))


def test_a_broadcast_that_two_interfaces_hear_gets_each_block_of_slot_info_once():
    add_link(6)
    try:
        with gateway(**RIG), Desk() as cable, Desk("10.77.6.2", "desk6") as wifi:
            until("both links are up", lambda: {GATEWAY, "10.77.6.1"} <= set(status()["addresses"]))
            cable.settimeout(20)
            cable.sendto(art(0x8000, bytes(11) + b"\1\1"), (GATEWAY, ARTNET))
            bar = cable.recv(1500)[34:40]
            slots = b""
            for transaction in range(3):
                cable.sendto(get(bar, transaction, 0x0120), (EVERYONE, ARTNET))
                slots += cable.recv(1500)[47:-2]
                wifi.sendto(get(bar, transaction, 0x0120), (EVERYONE, ARTNET))
            assert list(slots[1::5]) == list(range(102))
            until("each copy is dropped", lambda: status()["inputs"][0]["dropped"]["duplicate"] == 3)
    finally:
        ip("link del stage6")
