"""The page is found by name from another host, with avahi on the gateway's host or without."""
import contextlib
import json
import socket
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from desk import GATEWAY, LEDGATE, STAGE, desk_socket, http
from probe import Sniffer, add_link, gateway, in_console, ip, status, until
from programs import dissect
from zeroconf import ServiceBrowser, Zeroconf

HTTP = "_http._tcp.local."
GROUP = "224.0.0.251", 5353
OPEN = {"http": {"listen": "0.0.0.0:8080"}}


def encoded(name: str) -> bytes:
    return b"".join(bytes([len(label)]) + label.encode() for label in name.split(".")) + b"\0"


def question(name: str, class_: int = 1) -> bytes:
    return struct.pack(">6H", 7, 0, 1, 0, 0, 0) + encoded(name) + struct.pack(">2H", 1, class_)


def resolves(name: str, address: str = GATEWAY, server: tuple[str, int] = GROUP) -> bool:
    """Asks once, from any port, as a phone's resolver does."""
    with desk_socket(3) as phone, contextlib.suppress(TimeoutError):
        phone.settimeout(0.5)
        phone.sendto(question(name), server)
        return b"\0\4" + socket.inet_aton(address) in phone.recv(1500)
    return False


def log() -> str:
    return (STAGE / "ledgate.out").read_text()


def change_node(**node) -> None:
    headers = {"Authorization": f"Bearer {(STAGE / 'admin-password').read_text().strip()}",
               "Content-Type": "application/json"}
    assert http("/api/v1/setup", "PUT", json.dumps({"node": node}).encode(), headers)[0] == 200


def in_group() -> bool:
    return GROUP[0] in ip("maddr show dev stage0").split()


@contextlib.contextmanager
def avahi(host: str, folder: Path, *runner: str, more: str = "") -> Iterator[Path]:
    """Runs avahi until it has a name, and gives its log."""
    (folder / "avahi.conf").write_text(f"[server]\nhost-name={host}\nenable-dbus=no\n{more}")
    said = folder / "avahi.out"
    process = subprocess.Popen([*runner, "avahi-daemon", "--no-drop-root", "--no-chroot", "--no-rlimits", "-f",
                                folder / "avahi.conf"], stderr=said.open("w"))
    try:
        until("avahi has its name", lambda: "startup complete" in said.read_text())
        yield said
    finally:
        process.terminate()
        process.wait()


@pytest.fixture
def laptop() -> Iterator[Zeroconf]:
    with in_console():
        zeroconf = Zeroconf(interfaces=["10.77.0.2"])
    yield zeroconf
    zeroconf.close()


def test_the_page_is_listed_under_its_name_until_it_is_renamed_or_stops(laptop):
    listed = set()

    def seen(name, state_change, **_):
        (listed.discard if state_change.name == "Removed" else listed.add)(name)

    ServiceBrowser(laptop, HTTP, handlers=[seen])
    with gateway(node={"name": "Bar wall"}, **OPEN):
        until("it is listed", lambda: listed == {f"Bar wall.{HTTP}"})
        info = until("it is described", lambda: laptop.get_service_info(HTTP, f"Bar wall.{HTTP}"))
        assert (info.server, info.port, info.parsed_addresses()) == ("bar-wall.local.", 8080, [GATEWAY])
        until("the name resolves", lambda: resolves("bar-wall.local"))
        assert http("/", host=GATEWAY, headers={"Host": "bar-wall.local:8080"})[0] == 200
        until("the log gives the name", lambda: "http://bar-wall.local:8080/" in log())
        assert f"http://{GATEWAY}:8080/" in log() and "0.0.0.0" not in log()

        change_node(name="Foyer")
        until("the new name replaces the old", lambda: listed == {f"Foyer.{HTTP}"})
    until("it has said goodbye", lambda: not listed)


def test_nothing_is_announced_from_loopback_or_once_it_is_turned_off():
    with gateway():
        until("it has looked at the network", lambda: "stage0" in status()["multicast_interfaces"])
        assert not in_group()
    with gateway(**OPEN):
        until("it has joined", in_group)
        change_node(mdns=False)
        until("it has left", lambda: not in_group())


def test_an_address_that_comes_late_is_announced_and_logged():
    with gateway(node={"name": "late"}, **OPEN):
        until("the name resolves", lambda: resolves("late.local"))
        ip("addr add 10.77.0.9/24 dev stage0")
        try:
            until("the new address is given", lambda: resolves("late.local", "10.77.0.9"))
            until("it is logged", lambda: "http://10.77.0.9:8080/" in log())
        finally:
            ip("addr del 10.77.0.9/24 dev stage0")


def test_a_name_that_is_taken_is_left_to_its_owner():
    with gateway(node={"name": "twin"}, **OPEN):
        until("the name resolves", lambda: resolves("twin.local"))
        (STAGE / "second.toml").write_text((STAGE / "ledgate.toml").read_text())
        with in_console():
            second = subprocess.Popen([LEDGATE, "run", "-c", STAGE / "second.toml"],
                                      stderr=(STAGE / "second.out").open("w"))
        try:
            until("the second tells", lambda: "so this one is twin-2.local" in (STAGE / "second.out").read_text())
            until("the first keeps its name", lambda: resolves("twin.local"))
            assert "another host" not in log()
        finally:
            second.terminate()
            second.wait()


@pytest.mark.parametrize("host", ["board", "bar"])
def test_it_works_beside_avahi(host, tmp_path):
    with avahi(host, tmp_path) as said:
        with gateway(node={"name": "bar"}, **OPEN):
            until("it is announced", lambda: "http://bar.local:8080/" in status()["page_urls"])
            until("both names resolve", lambda: resolves("bar.local") and resolves(f"{host}.local"))
        assert "conflict" not in said.read_text() and "another host" not in log()


def test_avahi_elsewhere_leaves_the_name_alone_and_wireshark_finds_no_fault(tmp_path):
    with Sniffer() as sniffer, gateway(node={"name": "bar"}, **OPEN):
        until("the name resolves", lambda: resolves("bar.local"))
        with avahi("bar", tmp_path, "ip", "netns", "exec", "console") as said:
            assert "Host name is bar-2.local" in said.read_text()
        assert "another host" not in log()
        verdicts = dissect(sniffer.pcap(), f"mdns && ip.src == {GATEWAY}", "_ws.malformed", "ip.ttl")
    assert len(verdicts) > 5 and all(verdict == ["", "255"] for verdict in verdicts), verdicts


def test_unicast_is_answered_by_unicast_until_avahi_needs_the_port(tmp_path):
    direct = GATEWAY, GROUP[1]
    with gateway(node={"name": "Küche"}, **OPEN):
        until("the name resolves", lambda: resolves("kuche.local"))
        until("a direct query is answered", lambda: resolves("kuche.local", server=direct))
        with in_console(), socket.socket(type=socket.SOCK_DGRAM) as laptop:
            # A socket on one address hears no multicast.
            laptop.bind(("10.77.0.3", GROUP[1]))
            laptop.settimeout(20)
            laptop.sendto(question("kuche.local", class_=0x8001), GROUP)
            assert b"\0\4" + socket.inet_aton(GATEWAY) in laptop.recv(1500)
        with avahi("board", tmp_path):
            until("avahi gets the direct queries", lambda: resolves("board.local", server=direct))
            until("the name still resolves", lambda: resolves("kuche.local"))


def test_a_router_that_repeats_mdns_between_two_networks_is_no_rival(tmp_path):
    add_link(5)
    try:
        with (avahi("router", tmp_path, "ip", "netns", "exec", "console", more="[reflector]\nenable-reflector=yes\n"),
              gateway(node={"name": "bar"}, **OPEN)):
            until("it is announced", lambda: "http://bar.local:8080/" in status()["page_urls"])
            until("the name resolves", lambda: resolves("bar.local"))
            assert "another host" not in log()
    finally:
        ip("link del stage5")
