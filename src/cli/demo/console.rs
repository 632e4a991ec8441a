//! The demo's console: it sends a show as real sACN, until a real console appears or a look is
//! chosen.

use std::borrow::Cow;
use std::f32::consts::TAU;
use std::net::SocketAddr;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sacn::packet::{
    AcnRootLayerProtocol, DataPacketDmpLayer, DataPacketFramingLayer, E131RootLayer,
    E131RootLayerData,
};
use tokio::net::UdpSocket;
use tokio::time::MissedTickBehavior;

use crate::gateway::Gateway;
use crate::player::status::Reason;

const FRAME: Duration = Duration::from_millis(25);
const CID: &str = "6c656467617465206465736b00000001";
/// The lowest priority, so that a real console wins from its first packet.
const PRIORITY: u8 = 0;

pub async fn play(gateway: Arc<Gateway>, to: SocketAddr) {
    let socket = match UdpSocket::bind((to.ip(), 0)).await {
        Ok(socket) => socket,
        Err(error) => {
            return tracing::error!("the built-in console cannot send from {}: {error}", to.ip());
        }
    };
    let start = Instant::now();
    let mut frames = tokio::time::interval(FRAME);
    frames.set_missed_tick_behavior(MissedTickBehavior::Skip);
    for sequence in (0..=u8::MAX).cycle() {
        frames.tick().await;
        let universes = if sequence % 4 == 0 {
            gateway.frames.snapshot().await.merge.universe_status(false)
        } else {
            Vec::new()
        };
        let mut sources = universes.iter().flat_map(|universe| &universe.sources);
        let console = sources.find(|source| source.cid.as_deref() != Some(CID));
        let time = start.elapsed().as_secs_f64().rem_euclid(3600.0) as f32;
        let looks =
            [wall(time), arch(time), bar_and_house(time), panel(time, 0..8), panel(time, 8..16)];
        // A live source would hide the look that someone has chosen.
        let is_chosen = matches!(gateway.player.status().reason, Reason::Hand | Reason::Preview);
        let is_last = console.is_some() || is_chosen;
        for (universe, levels) in (1..).zip(looks) {
            drop(socket.send_to(&packet(universe, sequence, is_last, &levels), to).await);
        }
        if is_chosen {
            return tracing::info!("a look has been chosen, so the built-in console has stopped");
        }
        if let Some(console) = console {
            return tracing::info!(
                "a console at {} has taken over, so the built-in console has stopped",
                console.address
            );
        }
    }
}

fn packet(universe: u16, sequence_number: u8, stream_terminated: bool, levels: &[u8]) -> Vec<u8> {
    let data = E131RootLayerData::DataPacket(DataPacketFramingLayer {
        source_name: "Built-in console".into(),
        priority: PRIORITY,
        synchronization_address: 0,
        sequence_number,
        preview_data: false,
        stream_terminated,
        force_synchronization: false,
        universe,
        data: DataPacketDmpLayer { property_values: Cow::Owned([&[0], levels].concat()) },
    });
    let pdu = E131RootLayer { cid: CID.parse().unwrap_or_default(), data };
    AcnRootLayerProtocol { pdu }.pack_alloc().unwrap_or_default()
}

/// A wave that goes from 0 to 1 and back once for each whole number of `phase`.
fn wave(phase: f32) -> f32 {
    0.5 - 0.5 * (TAU * phase).cos()
}

fn colour(hue: f32, brightness: f32) -> [u8; 3] {
    [0.5, 1.0 / 6.0, -1.0 / 6.0].map(|offset| {
        (255.0 * brightness * (1.6 * wave(hue + offset) - 0.45).clamp(0.0, 1.0)) as u8
    })
}

/// Slow bands of colour over sixteen chips of eight LEDs.
fn wall(time: f32) -> Vec<u8> {
    let led = |n: u8| {
        let place = f32::from(n) / 128.0;
        colour(place * 0.7 + time / 20.0, 0.45 + 0.55 * wave(place * 5.0 - time / 4.0))
    };
    (0..128).flat_map(led).collect()
}

/// Three comets.
fn arch(time: f32) -> Vec<u8> {
    let pixel = |n: u8| {
        let behind = time / 3.0 - f32::from(n) / 48.0;
        colour(behind.floor() / 3.0 + time / 60.0, (1.0 - behind.rem_euclid(1.0)).powi(2))
    };
    (0..144).flat_map(pixel).collect()
}

/// Some rows of a heart on a moving ground, which shows which way up the panel is.
fn panel(time: f32, rows: Range<u8>) -> Vec<u8> {
    let size = 6.2 + 0.5 * wave(time / 2.0);
    let mut levels = Vec::new();
    for row in rows {
        for column in 0..16u8 {
            let x = (f32::from(column) - 7.5) / size;
            let y = (8.6 - f32::from(row)) / size;
            let is_inside = x.hypot(1.25 * y - 0.8 * x.abs().sqrt()) <= 1.0;
            let ground = colour(0.55 + 0.12 * wave(x.hypot(y) / 2.0 - time / 4.0), 0.25);
            levels.extend(if is_inside { [255, 0, 25] } else { ground });
        }
    }
    levels
}

/// A warm wash on the bar, pastels on the downlights, a cue light, and a steady sign and shelves.
fn bar_and_house(time: f32) -> Vec<u8> {
    let bar =
        (0..32).flat_map(|_| colour(0.02 + 0.07 * wave(time / 12.0), 0.6 + 0.4 * wave(time / 6.0)));
    let downlights = (0..4u8).flat_map(|n| {
        let phase = f32::from(n) / 4.0 - time / 15.0;
        let [red, green, blue] = colour(phase, 1.0);
        [red, green, blue, (160.0 * wave(phase + time / 6.0).powi(2)) as u8]
    });
    let cue_light = if time % 6.0 < 4.0 { [255, 0, 0] } else { [0, 255, 0] };
    bar.chain(downlights).chain(cue_light).chain([200]).chain([180; 8]).collect()
}
