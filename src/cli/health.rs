//! `ledgate health`, for a container's health check.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::time::Duration;

use toml::de::DeTable;

use super::{Outcome, load, print, reachable};
use crate::config::DEFAULT_HTTP;
use crate::config::file::{ConfigText, versions};

const TIMEOUT: Duration = Duration::from_secs(4);

/// Whether the gateway at `address` is healthy, and what it says.
pub fn ask(address: SocketAddr) -> io::Result<(bool, String)> {
    let mut stream = TcpStream::connect_timeout(&reachable(address), TIMEOUT)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.write_all(b"GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n")?;
    let mut response = String::new();
    stream.take(1 << 20).read_to_string(&mut response)?;
    match response.split_once("\r\n\r\n").map(|(head, body)| (head.split(' ').nth(1), body)) {
        Some((Some("200"), body @ "ok\n")) => Ok((true, body.to_owned())),
        Some((Some("503"), body)) if body.starts_with("bus ") || body.starts_with("file: ") => {
            Ok((false, body.to_owned()))
        }
        _ => Err(io::Error::other("the answer is not ledgate's")),
    }
}

/// Only the address is read from the file: a mistake made in it since start is no fault of the rig.
fn address_in_file(path: &Path) -> Result<SocketAddr, String> {
    let source = ConfigText::read(path).map_err(|problems| problems.in_file(path.display()))?;
    let (root, _mistakes) = DeTable::parse_recoverable(&source.text);
    let listen = root.get_ref().get("http").and_then(|http| http.get_ref().get("listen"));
    let listen = listen.and_then(|listen| listen.get_ref().as_str()).unwrap_or(DEFAULT_HTTP);
    let wrong = || format!("{}: listen under [http] is not an address and a port", path.display());
    listen.parse().map_err(|_| wrong())
}

/// A file that cannot be used says nothing sure, and the gateway is on its last good version.
fn address(path: &Path) -> Result<SocketAddr, String> {
    match load(path) {
        Ok((_, config)) => Ok(config.http.listen),
        Err(_) => match versions::last_good(path) {
            Some(good) => Ok(good.config.http.listen),
            None => address_in_file(path),
        },
    }
}

pub fn run(path: &Path) -> Outcome {
    let address = address(path)?;
    match ask(address) {
        Ok((true, answer)) => print(&answer),
        Ok((false, faults)) => Err(faults.trim_end().to_owned()),
        Err(error) => Err(format!("no gateway answers on {address}: {error}")),
    }
}
