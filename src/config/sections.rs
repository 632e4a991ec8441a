//! Reads the single-bracket tables that are not a protocol's.

use std::net::SocketAddr;
use std::time::Duration;

use serde::Deserialize;

use super::reader::{Entry, Reader};
use super::{DEFAULT_HTTP, Http, Problems};
use crate::hardware::rig::Timing;
use crate::model::words::Quoted;

#[derive(Deserialize)]
struct NodeKeys {
    name: Option<String>,
    mdns: bool,
}

#[derive(Deserialize)]
struct HttpKeys {
    listen: String,
    require_password: bool,
}

#[derive(Deserialize)]
struct OutputKeys {
    deadline_ms: f64,
    coalesce_ms: Option<f64>,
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
    pub mdns: bool,
    pub http: Http,
    pub timing: Timing,
}

pub fn read(reader: &Reader) -> Result<Sections, Problems> {
    let (_, node) = reader.section::<NodeKeys>("node")?;
    let (http_entry, http) = reader.section::<HttpKeys>("http")?;
    let (_, output) = reader.section::<OutputKeys>("output")?;

    let page_address = address(http_entry, &http.listen, DEFAULT_HTTP);
    Ok(Sections {
        node_name: node.name.filter(|name| !name.is_empty()),
        mdns: node.mdns,
        http: Http {
            // Without an address, the file is refused.
            listen: page_address.unwrap_or(([127, 0, 0, 1], 0).into()),
            require_password: http.require_password,
        },
        timing: timing(&output),
    })
}

pub fn address(entry: Entry, text: &str, example: &str) -> Option<SocketAddr> {
    let address = text.parse().ok();
    if address.is_none() {
        let text = Quoted(text);
        let message =
            format!("{text} is not an IP address and a port: write it like \"{example}\"");
        entry.error("listen", message);
    }
    address
}

fn timing(output: &OutputKeys) -> Timing {
    let milliseconds = |ms: f64| Duration::from_micros((ms * 1000.0).round() as u64);
    Timing {
        deadline: milliseconds(output.deadline_ms),
        coalesce: output.coalesce_ms.map(milliseconds),
        refresh: (output.refresh_ms > 0).then(|| Duration::from_millis(output.refresh_ms)),
        hold_at_start: output.on_start == Lights::Hold,
        lit_at_start: output.on_start == Lights::Hold,
        hold_at_exit: output.on_exit == Lights::Hold,
        realtime_priority: output.realtime_priority,
    }
}
