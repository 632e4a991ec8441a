//! Datagrams to typed packets, or to the reason for dropping them.

use crate::input::Dropped;
use crate::input::artnet::{self, Address, AddressCommand, Dmx, Indicators, Poll, Request};
use crate::input::sacn::{self, Data};
use crate::packets::*;
use crate::packets::{hex, padded};

fn poll(datagram: &[u8]) -> Poll {
    match artnet::parse(datagram) {
        Ok(artnet::Packet::Request(Request::Poll(poll))) => poll,
        other => panic!("{other:?}"),
    }
}

fn address(fields: ArtAddress) -> Address {
    match artnet::parse(&fields.bytes()) {
        Ok(artnet::Packet::Request(Request::Address(address))) => address,
        other => panic!("{other:?}"),
    }
}

fn sacn_error(mut datagram: Vec<u8>) -> Option<Dropped> {
    sacn::parse(&mut datagram).err()
}

#[test]
fn art_dmx_fields_are_where_the_specification_puts_them() {
    let datagram = hex("4172742d4e657400 0050 000e 2a 03 45 12 0004 010203ff");
    let dmx = Dmx { port_address: 0x1245, sequence: 42, physical: 3, levels: &[1, 2, 3, 255] };
    assert_eq!(artnet::parse(&datagram), Ok(artnet::Packet::Dmx(dmx)));
}

#[test]
fn art_dmx_has_the_least_of_its_length_field_its_bytes_and_512() {
    for (field, bytes, used) in [(3, 3, 3), (2, 9, 2), (512, 5, 5), (600, 600, 512), (0, 4, 0)] {
        let mut datagram = art_dmx(0, &vec![7; bytes]);
        datagram[16..18].copy_from_slice(&u16::to_be_bytes(field));
        let Ok(artnet::Packet::Dmx(dmx)) = artnet::parse(&datagram) else { panic!("{field}") };
        assert_eq!(dmx.levels, vec![7; used]);
    }
}

#[test]
fn art_poll_is_read_at_any_length_and_missing_fields_are_zero() {
    let full = hex("4172742d4e657400 0020 000e 22 00 0123 0102 7ff0 00ff 0000");
    for (length, targets) in [(14, 0..=0), (15, 0..=0x100), (16, 0..=0x123), (24, 0x102..=0x123)] {
        assert_eq!(poll(&full[..length]), Poll { reply_on_change: true, targets });
    }
    assert_eq!(poll(&art_poll(0xDD)), Poll { reply_on_change: false, targets: 0..=0x7FFF });
}

#[test]
fn art_address_fields_are_where_the_specification_puts_them() {
    let head = hex("4172742d4e657400 0060 000e 81 03");
    let tail = hex("7f7f7f7f 857f0086 82 ff 51");
    let datagram = [head, padded("Bar\0junk", 18), padded("Wall", 64), tail, vec![0]].concat();
    let Ok(artnet::Packet::Request(Request::Address(address))) = artnet::parse(&datagram) else {
        panic!("not an ArtAddress");
    };
    assert_eq!(
        (address.port_name(), address.long_name()),
        (Some("Bar".into()), Some("Wall".into()))
    );
    assert_eq!([0, 1, 2, 3].map(|n| address.readdress(n, 0x7FFF)), [0x125, 0x12F, 0x12F, 0x126]);
    assert_eq!(address.page(), 2);
    assert_eq!(address.command(), Some(AddressCommand::Merge { port: 1, ltp: false }));
}

#[test]
fn art_address_without_bit_7_or_names_changes_nothing() {
    let idle = address(ArtAddress { net: 0, subnet: 5, bind_index: 0, ..ART_ADDRESS });
    assert_eq!((idle.port_name(), idle.long_name(), idle.command()), (None, None, None));
    assert_eq!((idle.readdress(0, 0x1234), idle.page()), (0x1234, 0));
}

#[test]
fn art_address_commands_have_their_numbers() {
    let commands = [
        (0x01, Some(AddressCommand::CancelMerge)),
        (0x02, Some(AddressCommand::Indicators(Indicators::Normal))),
        (0x03, Some(AddressCommand::Indicators(Indicators::Mute))),
        (0x04, Some(AddressCommand::Indicators(Indicators::Locate))),
        (0x08, Some(AddressCommand::Failsafe(0))),
        (0x0B, Some(AddressCommand::Failsafe(3))),
        (0x0C, Some(AddressCommand::RecordScene)),
        (0x10, Some(AddressCommand::Merge { port: 0, ltp: true })),
        (0x50, Some(AddressCommand::Merge { port: 0, ltp: false })),
        (0x93, Some(AddressCommand::Clear(3))),
        (0x70, None),
    ];
    for (command, meaning) in commands {
        assert_eq!(address(ArtAddress { command, ..ART_ADDRESS }).command(), meaning);
    }
}

#[test]
fn other_datagrams_on_the_art_net_port_each_have_a_reason() {
    let cases = [
        (Vec::new(), Dropped::Foreign),
        (SACN.with(&[1]), Dropped::Foreign),
        (art_poll(0)[..13].to_vec(), Dropped::Malformed),
        (art_dmx(0, &[])[..17].to_vec(), Dropped::Malformed),
        (art_dmx(0x8000, &[1]), Dropped::Malformed),
        (ART_ADDRESS.bytes()[..106].to_vec(), Dropped::Malformed),
        (art(0x2100, &[0; 20]), Dropped::Unsupported),
        (art(0x5100, &[0; 20]), Dropped::Unsupported),
        (art(0x1234, &[0; 20]), Dropped::Unsupported),
    ];
    for (datagram, reason) in cases {
        assert_eq!(artnet::parse(&datagram), Err(reason), "{datagram:x?}");
    }
}

#[test]
fn sacn_data_fields_are_where_the_standard_puts_them() {
    let root =
        hex("0010 0000 4153432d45312e3137000000 7071 00000004 000102030405060708090a0b0c0d0e0f");
    let rest = hex("96 1f1a 2a a0 0102  700e 02 a1 0000 0001 0004 00 0102ff  eeee");
    let mut datagram = [root, hex("705b 00000002"), padded("Desk", 64), rest].concat();
    let data = Data {
        cid: std::array::from_fn(|n| n as u8),
        name: padded("Desk", 64).try_into().unwrap(),
        universe: 258,
        priority: 150,
        sync_address: 7962,
        sequence: 42,
        preview: true,
        terminated: false,
        force_sync: true,
        start_code: Some(0),
        slots: &[1, 2, 255],
    };
    assert_eq!(sacn::parse(&mut datagram), Ok(sacn::Packet::Data(data)));
}

#[test]
fn sacn_sync_fields_are_where_the_standard_puts_them() {
    let root = hex("0010 0000 4153432d45312e3137000000 7021 00000008");
    let mut datagram = [root, vec![9; 16], hex("700b 00000001 2a 1f1a 0000")].concat();
    let sync = sacn::Packet::Sync { cid: [9; 16], address: 7962, sequence: 42 };
    assert_eq!(sacn::parse(&mut datagram), Ok(sync));
}

#[test]
fn termination_without_even_a_start_code_is_read() {
    let mut datagram = Sacn { options: 0x40, ..SACN }.with(&[]);
    datagram.pop();
    [17, 39, 116, 124].into_iter().for_each(|length| datagram[length] -= 1);
    let Ok(sacn::Packet::Data(data)) = sacn::parse(&mut datagram) else { panic!("not data") };
    assert_eq!((data.terminated, data.start_code, data.slots), (true, None, &[][..]));
}

#[test]
fn sacn_packet_that_is_cut_short_or_whose_lengths_lie_is_malformed() {
    let packets = [
        (SACN.with(&[1; 8]), &[16, 38, 115][..]),
        (sacn_sync(1, 7, 0), &[16, 38]),
        (sacn_discovery(1, b"desk", &[1, 2]), &[16, 38, 112]),
    ];
    for (packet, layers) in packets {
        for end in 16..packet.len() {
            assert_eq!(sacn_error(packet[..end].to_vec()), Some(Dropped::Malformed));
            // One layer ends early, or all agree on an end within the fixed fields.
            let all = Some(layers).filter(|_| end < 120);
            for layers in layers.chunks(1).chain(all) {
                let mut lying = packet.clone();
                layers.iter().for_each(|&at| lying[at + 1] = end.saturating_sub(at) as u8);
                assert_eq!(sacn_error(lying), Some(Dropped::Malformed), "{layers:?} {end}");
            }
        }
    }
}

#[test]
fn other_datagrams_on_the_sacn_port_each_have_a_reason() {
    let with_root_vector = |vector| {
        let mut datagram = SACN.with(&[1; 24]);
        datagram[21] = vector;
        datagram
    };
    let cases = [
        (art_dmx(0, &[1]), Dropped::Foreign),
        (with_root_vector(3), Dropped::DraftE131),
        (with_root_vector(5), Dropped::Unsupported),
        (SACN.with(&[1; 513]), Dropped::Malformed),
        (Sacn { priority: 201, ..SACN }.with(&[1]), Dropped::Malformed),
        (Sacn { universe: 0, ..SACN }.with(&[1]), Dropped::Malformed),
        (Sacn { universe: 64_000, ..SACN }.with(&[1]), Dropped::Malformed),
        (sacn_sync(1, 0, 0), Dropped::Malformed),
    ];
    for (datagram, reason) in cases {
        assert_eq!(sacn_error(datagram), Some(reason));
    }
}

#[test]
fn multicast_groups_carry_the_universe_in_their_last_two_bytes() {
    assert_eq!(sacn::group_v4(258).to_string(), "239.255.1.2");
    assert_eq!(sacn::group_v6(258).to_string(), "ff18::8300:102");
}
