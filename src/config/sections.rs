//! Reads the single-bracket tables.

use std::net::{SocketAddr, SocketAddrV4};
use std::time::Duration;

use serde::Deserialize;

use super::reader::{Entry, Reader};
use super::{DEFAULT_HTTP, Http, Problems};
use crate::input::Listen;
use crate::merge::Rules;
use crate::rig::Timing;
use crate::setting::Quoted;

#[derive(Deserialize)]
struct NodeKeys {
    name: Option<String>,
}

#[derive(Deserialize)]
struct HttpKeys {
    listen: String,
    require_password: bool,
}

#[derive(Deserialize)]
struct ArtNetKeys {
    enabled: bool,
    listen: String,
    remote_programming: bool,
    ports_per_reply: usize,
}

#[derive(Deserialize)]
struct SacnKeys {
    enabled: bool,
    listen: String,
    interfaces: Option<Vec<String>>,
    ipv6: bool,
    sampling: bool,
    on_sync_loss: OnSyncLoss,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum OnSyncLoss {
    FreeRun,
    Freeze,
}

#[derive(Deserialize)]
struct OutputKeys {
    deadline_ms: f64,
    coalesce_ms: f64,
    refresh_ms: u64,
    on_start: Lights,
    on_exit: Lights,
    realtime_priority: Option<u8>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Lights {
    Off,
    Hold,
}

/// What the single-bracket tables say. The fields are those of [`Config`](super::Config).
pub struct Sections {
    pub node_name: Option<String>,
    pub http: Http,
    pub listen: Listen,
    pub remote_programming: bool,
    pub ports_per_reply: usize,
    pub rules: Rules,
    pub timing: Timing,
}

pub fn read(reader: &Reader) -> Result<Sections, Problems> {
    let (_, node) = reader.section::<NodeKeys>("node")?;
    let (http_entry, http) = reader.section::<HttpKeys>("http")?;
    let (artnet_entry, artnet) = reader.section::<ArtNetKeys>("artnet")?;
    let (sacn_entry, sacn) = reader.section::<SacnKeys>("sacn")?;
    let (_, output) = reader.section::<OutputKeys>("output")?;

    let page_address = address(http_entry, &http.listen, DEFAULT_HTTP);
    let artnet_address = address(artnet_entry, &artnet.listen, "0.0.0.0:6454");
    let artnet_address = artnet_address.filter(|_| artnet.enabled);
    let sacn_address = address(sacn_entry, &sacn.listen, "0.0.0.0:5568");
    Ok(Sections {
        node_name: node.name.filter(|name| !name.is_empty()),
        http: Http {
            // Without an address, the file is refused.
            listen: page_address.unwrap_or(([127, 0, 0, 1], 0).into()),
            require_password: http.require_password,
        },
        listen: Listen {
            artnet: artnet_address.and_then(|address| ipv4_only(artnet_entry, address)),
            sacn: sacn_address.filter(|_| sacn.enabled),
            interfaces: sacn.interfaces,
            ipv6: sacn.ipv6,
        },
        remote_programming: artnet.remote_programming,
        ports_per_reply: artnet.ports_per_reply,
        rules: Rules {
            sampling: sacn.sampling,
            freeze: sacn.on_sync_loss == OnSyncLoss::Freeze,
            loss_at_start: output.on_start == Lights::Off,
        },
        timing: timing(&output),
    })
}

fn address(entry: Entry, text: &str, example: &str) -> Option<SocketAddr> {
    let address = text.parse().ok();
    if address.is_none() {
        let text = Quoted(text);
        let message =
            format!("{text} is not an IP address and a port: write it like \"{example}\"");
        entry.error("listen", message);
    }
    address
}

fn ipv4_only(entry: Entry, address: SocketAddr) -> Option<SocketAddrV4> {
    let SocketAddr::V4(address) = address else {
        entry.error("listen", "Art-Net is IPv4 only: use an address like \"0.0.0.0:6454\"");
        return None;
    };
    Some(address)
}

fn timing(output: &OutputKeys) -> Timing {
    let milliseconds = |ms: f64| Duration::from_micros((ms * 1000.0).round() as u64);
    Timing {
        deadline: milliseconds(output.deadline_ms),
        coalesce: milliseconds(output.coalesce_ms),
        refresh: (output.refresh_ms > 0).then(|| Duration::from_millis(output.refresh_ms)),
        hold_at_start: output.on_start == Lights::Hold,
        hold_at_exit: output.on_exit == Lights::Hold,
        realtime_priority: output.realtime_priority,
    }
}
