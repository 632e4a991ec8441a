#!/usr/bin/env python3
"""Checks the receiver against OLA and Wireshark, and against the network rules, on a private network.

usage: LEDGATE=target/debug/ledgate tests/rig/stage tests/rig/peers.py
"""
import time

import networks
import programs
from probe import add_link, gateway, ip, status, until


def run(*checks) -> None:
    for check in checks:
        start = time.monotonic()
        check()
        print(f"ok  {check.__name__.replace('_', ' ')} ({time.monotonic() - start:.1f} s)", flush=True)


def main() -> None:
    add_link(1)
    ip("addr add fd77::1/64 dev stage0 nodad", "-n console addr add fd77::2/64 dev desk0 nodad")
    art_net = [{"id": 1, "artnet": 1, "label": "Left"}] + [{"id": n, "artnet": n} for n in range(2, 7)]
    sacn = [{"id": n, "sacn": n} for n in [*range(11, 15), 21, 22, networks.SILENT, *networks.MANY]]
    # These share one gateway, each on universes of its own, so that they fill the wait for its rejoin.
    with gateway(node={"name": "Bar wall"}, universe=art_net + sacn):
        until("both links are up", lambda: {"stage0", "stage1"} <= set(status()["multicast_interfaces"]))
        run(programs.ola_sends_sacn,
            programs.ola_finds_each_universe_by_art_poll_and_unicasts_to_it,
            programs.wireshark_reads_the_art_poll_reply_without_complaint,
            networks.fifty_universes_arrive_by_ipv4_multicast,
            networks.fifty_universes_arrive_by_ipv6_multicast,
            networks.sync_group_is_joined_when_a_desk_names_it,
            networks.each_interface_is_heard_and_answers_with_its_own_addresses,
            networks.packet_heard_on_two_interfaces_counts_once,
            networks.art_net_stays_on_its_interface_while_it_is_live_there,
            networks.console_in_another_subnet_is_heard_and_answered,
            networks.console_software_on_this_host_shares_the_port,
            networks.silent_group_is_joined_again)
    run(networks.console_on_this_host_gets_one_reply_whichever_started_first,
        networks.only_the_named_interfaces_are_joined,
        networks.specific_listen_address_still_gets_broadcast_and_multicast,
        networks.specific_ipv6_address_still_gets_multicast,
        networks.network_that_comes_late_or_comes_back_is_joined)


if __name__ == "__main__":
    main()
