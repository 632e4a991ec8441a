//! `ledgate health`, for a container's health check.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::time::Duration;

use super::{CommandResult, print, reachable};
use crate::config::file::{ConfigText, versions};
use crate::config::{DEFAULT_HTTP, syntax};
use crate::model::setting::Value;

const TIMEOUT: Duration = Duration::from_secs(4);
/// How a line about a fault begins.
const FAULT_STARTS: [&str; 3] = ["bus ", "file: ", "player: "];

/// Whether the gateway at `address` is healthy, and what it says.
pub fn ask(address: SocketAddr) -> io::Result<(bool, String)> {
    let mut stream = TcpStream::connect_timeout(&reachable(address), TIMEOUT)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.write_all(b"GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n")?;
    let mut response = String::new();
    stream.take(1 << 20).read_to_string(&mut response)?;
    match response.split_once("\r\n\r\n").map(|(head, body)| (head.split(' ').nth(1), body)) {
        Some((Some("200"), body @ "ok\n")) => Ok((true, body.to_owned())),
        Some((Some("503"), body)) if FAULT_STARTS.iter().any(|start| body.starts_with(start)) => {
            Ok((false, body.to_owned()))
        }
        _ => Err(io::Error::other("the answer is not ledgate's")),
    }
}

/// The page's address in a text that may have mistakes.
fn written_address(text: &str) -> Option<Value> {
    let (document, _mistakes) = syntax::parse_as_far_as_possible(text);
    document.root.get("http")?.as_table()?.get("listen")?.to_value()
}

/// A mistake made in the file since start is no fault of the rig. If the file is too damaged to
/// give an address, the gateway is running its last good version.
fn address(path: &Path) -> Result<SocketAddr, String> {
    let file = ConfigText::read(path);
    let written = file.as_ref().ok().and_then(|file| written_address(&file.text));
    if let Some(Value::Text(listen)) = &written
        && let Ok(address) = listen.parse()
    {
        return Ok(address);
    }
    if !file.as_ref().is_ok_and(|file| file.parse().is_ok())
        && let Some(good) = versions::last_good(path)
    {
        return Ok(good.config.http.listen);
    }
    file.map_err(|problems| problems.in_file(path.display()))?;
    let default = DEFAULT_HTTP.parse().ok().filter(|_| written.is_none());
    default.ok_or_else(|| {
        format!("{}: listen under [http] is not an address and a port", path.display())
    })
}

pub fn run(path: &Path) -> CommandResult {
    let address = address(path)?;
    match ask(address) {
        Ok((true, answer)) => print(&answer),
        Ok((false, faults)) => Err(faults.trim_end().to_owned()),
        Err(error) => Err(format!("no gateway answers on {address}: {error}")),
    }
}
