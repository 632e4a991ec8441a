"""The network rules, on real interfaces. peers.py runs these."""
import socket

from desk import ARTNET, GATEWAY, SACN, art, art_dmx, sacn_sync
from probe import EVERYONE, PATIENCE, Desk, Sniffer, add_link, gateway, ip, lights, mac, status, universe, until

MANY = list(range(101, 151))  # one socket can join 20 groups
SILENT = 99
ONE = [{"id": 1, "artnet": 1, "sacn": 1}]


def art_net(desk: Desk, address: str):
    return lambda number, levels: desk.sendto(art_dmx(number, levels), (address, ARTNET))


def joined(interface: str, group: str) -> bool:
    return group in ip(f"maddr show dev {interface}").split()


def dropped(reason: str) -> int:
    return sum(each["dropped"][reason] for each in status()["inputs"])


def fifty_universes_arrive_by_ipv4_multicast():
    with Desk() as desk:
        lights("IPv4 multicast", MANY, desk.multicast)


def fifty_universes_arrive_by_ipv6_multicast():
    with Desk("fd77::2") as desk:
        lights("IPv6 multicast", MANY, desk.multicast)


def sync_group_is_joined_when_a_desk_names_it():
    for number, address, sync in (11, "10.77.0.2", 7000), (12, "fd77::2", 7001):
        with Desk(address) as desk:
            def synced(number=number, sync=sync) -> bool:
                desk.multicast(number, b"\1", sync=sync)
                desk.sendto(sacn_sync(sync, desk.sequences[number]), desk.group(sync))
                return universe(number)["sync"] == "synced"

            until(f"a sync from {address}", synced)


def each_interface_is_heard_and_answers_with_its_own_addresses():
    for n in 0, 1:
        with Desk(f"10.77.{n}.2", f"desk{n}") as desk:
            lights(f"multicast on stage{n}", MANY, desk.multicast)
            assert desk.discover(f"10.77.{n}.255") == (f"10.77.{n}.1", mac(f"stage{n}"))


def packet_heard_on_two_interfaces_counts_once():
    before = dropped("duplicate") + dropped("out_of_order")
    with Desk() as one, Desk("10.77.1.2", "desk1") as other:
        for level in range(10):
            packet = one.packet(13, bytes([level]))
            one.sendto(packet, one.group(13))
            other.sendto(packet, one.group(13))
    until("ten copies are dropped", lambda: dropped("duplicate") + dropped("out_of_order") == before + 10)
    assert universe(13)["packets"] == 10


def art_net_stays_on_its_interface_while_it_is_live_there():
    with Desk() as cable, Desk("10.77.0.2", "desk1") as wifi:
        def copy_is_dropped() -> bool:
            before = dropped("duplicate")
            cable.sendto(art_dmx(3, bytes([200])), (EVERYONE, ARTNET))
            wifi.sendto(art_dmx(3, bytes([100])), (EVERYONE, ARTNET))
            return dropped("duplicate") > before and universe(3)["levels"][0] == 200

        until("the older level from the second interface is dropped", copy_is_dropped)
        lights("the second interface, once the first is silent", [3], art_net(wifi, EVERYONE))


def console_in_another_subnet_is_heard_and_answered():
    here = GATEWAY, mac("stage0")
    # On the same wire, while the default route leads to a router that does not know it.
    ip("-n console addr add 2.0.0.2/8 brd + dev desk0", "route replace default via 10.77.0.254")
    with Desk("2.0.0.2") as desk:
        lights("multicast from another subnet", [14], desk.multicast)
        lights("broadcast from another subnet", [4], art_net(desk, EVERYONE))
        assert desk.discover(EVERYONE) == here
    # With a second address in the console's subnet, that is the one to give.
    ip("addr add 2.0.0.1/8 brd + dev stage0", "-n console addr add 2.0.0.3/8 dev desk0")
    with Desk("2.0.0.3") as desk:
        assert desk.discover("2.255.255.255") == ("2.0.0.1", here[1])
    # Behind a router: nothing on the wire answers ARP for it.
    ip("-n console addr add 192.168.5.2/32 dev lo", "route replace default via 10.77.0.2",
       "neigh replace 192.168.5.2 lladdr 02:00:00:00:00:99 dev stage0")
    with Desk("192.168.5.2") as desk:
        lights("unicast through a router", [5], art_net(desk, GATEWAY))
        assert desk.discover(GATEWAY) == here
    ip("route replace default dev stage0", "addr del 2.0.0.1/8 dev stage0")


def console_software_on_this_host_shares_the_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as local:
        local.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        local.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        local.bind(("", ARTNET))
        lights("broadcast from this host", [6], art_net(local, "10.77.0.255"))
        assert local.recv(600, socket.MSG_DONTWAIT).startswith(b"Art-Net")


def console_on_this_host_gets_one_reply_whichever_started_first():
    def console(address: str) -> socket.socket:
        local = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        local.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        local.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        local.bind((address, ARTNET))
        local.settimeout(PATIENCE)
        return local

    def ask(local: socket.socket, packet: bytes) -> int:
        """The opcode of the next packet that is not one of the console's own."""
        local.sendto(packet, ("10.77.0.255", ARTNET))
        while (heard := local.recv(600)) == packet:
            pass
        return int.from_bytes(heard[8:10], "little")

    poll, table_request = art(0x2000, bytes(2)), art(0x8000, bytes(11) + b"\1\1")
    for listen, address in ("0.0.0.0", ""), ("0.0.0.0", GATEWAY), (GATEWAY, ""):
        with console(address) as early, gateway(artnet={"listen": f"{listen}:{ARTNET}"}, universe=ONE):
            until("it has looked at the network", lambda: "stage0" in status()["multicast_interfaces"])
            # A second reply would come before the table.
            assert [ask(early, poll), ask(early, table_request)] == [0x2100, 0x8100], (listen, address)
            early.close()
            with console(address) as late:
                assert [ask(late, poll), ask(late, table_request)] == [0x2100, 0x8100], (listen, address)


def silent_group_is_joined_again():
    # This network has no querier, so after the first join's reports only a new join sends one.
    until("the first reports are over", lambda: status()["uptime_seconds"] > 5)
    group = bytes([239, 255, 0, SILENT])
    with Sniffer() as sniffer:
        until("an IGMP report", lambda: any(f[23] == socket.IPPROTO_IGMP and group in f for f in sniffer.frames()))


def only_the_named_interfaces_are_joined():
    with gateway(sacn={"interfaces": ["stage1"]}, universe=ONE), Desk("10.77.1.2", "desk1") as desk:
        lights("multicast on stage1", [1], desk.multicast)
        assert not joined("stage0", "239.255.0.1")


def specific_listen_address_still_gets_broadcast_and_multicast():
    listen = {"artnet": {"listen": f"{GATEWAY}:{ARTNET}"}, "sacn": {"listen": f"{GATEWAY}:{SACN}"}}
    tables = ONE + [{"id": 2, "sacn": 2}]
    ip("addr add 10.77.0.9/24 dev stage0")
    with gateway(**listen, universe=tables), Desk() as desk, Desk("10.77.1.2", "desk1") as elsewhere:
        lights("multicast", [2], desk.multicast)
        lights("sACN unicast", [2], lambda n, levels: desk.sendto(desk.packet(n, levels), (GATEWAY, SACN)))
        desk.sendto(art_dmx(7, b"\1"), ("10.77.0.9", ARTNET))
        elsewhere.sendto(art_dmx(7, b"\1"), (EVERYONE, ARTNET))
        for address in GATEWAY, "10.77.0.255", EVERYONE:
            lights(f"Art-Net to {address}", [1], art_net(desk, address))
        assert desk.discover(EVERYONE) == (GATEWAY, mac("stage0"))
        assert status()["unheard"] == [], "another address or interface was heard"


def specific_ipv6_address_still_gets_multicast():
    ip("addr add fd77::9/64 dev stage0 nodad")
    with gateway(sacn={"listen": f"[fd77::1]:{SACN}"}, universe=ONE), Desk("fd77::2") as desk:
        lights("multicast", [1], desk.multicast)
        desk.sendto(desk.packet(7, b"\1"), ("fd77::9", SACN))
        lights("unicast", [1], lambda n, levels: desk.sendto(desk.packet(n, levels), ("fd77::1", SACN)))
        lights("multicast", [1], desk.multicast)
        assert status()["unheard"] == [], "another address was heard"


def network_that_comes_late_or_comes_back_is_joined():
    def works(when: str, address: str) -> None:
        with Desk("10.77.2.2", "desk2") as desk:
            lights(f"multicast on {address} {when}", [2], desk.multicast)
            lights(f"broadcast on {address} {when}", [1], art_net(desk, "10.77.2.255"))
            assert desk.discover("10.77.2.255") == ("10.77.2.1", mac("stage2"))

    def unplugged() -> bool:
        return "stage2" not in status()["multicast_interfaces"]

    ip("link set stage0 down", "link set stage1 down")
    for address in "0.0.0.0", "10.77.2.1":
        listen = {"artnet": {"listen": f"{address}:{ARTNET}"}, "sacn": {"listen": f"{address}:{SACN}"}}
        with gateway(**listen, universe=ONE + [{"id": 2, "sacn": 2}]):
            add_link(2)
            works("when the link comes", address)
            ip("-n console link set desk2 down")
            until("the pulled cable is noticed", unplugged)
            ip("-n console link set desk2 up")
            works("when the cable is back", address)
            ip("link del stage2")
            add_link(2)
            works("on a new adapter", address)
            ip("link del stage2")
