//! Warns of a listen address that would fail at the next start, or lock out whoever saves it. These
//! are not refusals: the address may be meant for another network, or another board.

use std::io;
use std::net::{IpAddr, SocketAddr};

use socket2::{Domain, Socket, Type};

use crate::config::{Config, Http, Problem};
use crate::engine::startup::Startup;
use crate::model::message::{Code, Words};

/// How the sender of a change reaches the page.
#[derive(Debug, Clone, Copy)]
pub struct Client {
    /// This host's end of the client's connection.
    pub reached_at: IpAddr,
    /// The request's `Host` header is localhost or a loopback address.
    pub uses_loopback_name: bool,
}

fn warning(table: &'static str, key: &str, message: String) -> Problem {
    Problem::warning(None, Words::from(message).coded(Code::ListenAddress)).at(table, None, key)
}

/// Only the addresses that differ between `old` and `new` are checked, so that each warning comes
/// once.
pub fn warnings(
    new: &Config,
    old: &Config,
    startup: &Startup,
    client: Option<Client>,
) -> Vec<Problem> {
    let mut warnings = Vec::new();
    let in_use = [startup.page];
    if new.http.listen != old.http.listen {
        let message = unbindable(new.http.listen, Type::STREAM, &in_use, "serve the page");
        warnings.extend(message.map(|message| warning("http", "listen", message)));
    }
    let in_use: Vec<_> = startup.listening.iter().map(|(_, address)| *address).collect();
    let old_inputs = old.listen.addresses().collect::<Vec<_>>();
    for (protocol, address) in new.listen.addresses() {
        if !old_inputs.contains(&(protocol, address)) {
            let purpose = format!("receive {}", protocol.title);
            let message = unbindable(address, Type::DGRAM, &in_use, &purpose);
            warnings.extend(message.map(|message| warning(protocol.key, "listen", message)));
        }
    }
    if let Some(client) = client.filter(|_| new.http != old.http && new.http != startup.http) {
        warnings.extend(lock_outs(new.http, startup, client));
    }
    warnings
}

/// Says why an address cannot be bound, if it cannot. `ours` are the addresses that this process
/// holds now, and frees at a restart.
fn unbindable(
    address: SocketAddr,
    kind: Type,
    ours: &[SocketAddr],
    purpose: &str,
) -> Option<String> {
    let is_our_port = ours.iter().any(|own| own.port() == address.port());
    let trial = SocketAddr::new(address.ip(), if is_our_port { 0 } else { address.port() });
    let why = match try_binding(trial, kind).err()?.kind() {
        io::ErrorKind::AddrInUse => "another program holds that port, so stop it or choose another",
        io::ErrorKind::PermissionDenied => {
            "ledgate's user may not use that port, so choose one above 1023"
        }
        _ => "this host has no such address, so use one of its own, or 0.0.0.0 for all of them",
    };
    Some(format!("after a restart, ledgate cannot {purpose} on {address}: {why}"))
}

/// The socket accepts no connection, and is closed at once.
fn try_binding(address: SocketAddr, kind: Type) -> io::Result<()> {
    if kind == Type::STREAM && address.ip().is_multicast() {
        return Err(io::ErrorKind::AddrNotAvailable.into());
    }
    let socket = Socket::new(Domain::for_address(address), kind, None)?;
    socket.set_reuse_address(true)?;
    socket.bind(&address.into())
}

fn lock_outs(new: Http, startup: &Startup, client: Client) -> Vec<Problem> {
    let mut warnings = Vec::new();
    if let Some(message) = moves_away(new.listen, startup.page, client.reached_at) {
        warnings.push(warning("http", "listen", message));
    }
    let password_message = match (startup.http.needs_password(), new.needs_password()) {
        (false, true) => {
            "after a restart, every change needs the admin password: make sure that you can read \
             it on the gateway, by default in the file admin-password beside the configuration"
        }
        (true, false) if !client.uses_loopback_name && client.reached_at.is_loopback() => {
            "after a restart you are locked out: without a password, the page answers only to the \
             name localhost, so keep requiring the password behind a proxy"
        }
        _ => return warnings,
    };
    warnings.push(warning("http", "require_password", password_message.to_owned()));
    warnings
}

/// Says why a client would not reach the page at `new`. It reaches the page at `now`, by this
/// host's address `reached_at`.
fn moves_away(new: SocketAddr, now: SocketAddr, reached_at: IpAddr) -> Option<String> {
    let is_still_heard = match new.ip().to_canonical() {
        IpAddr::V4(all) if all.is_unspecified() => reached_at.is_ipv4(),
        IpAddr::V6(all) if all.is_unspecified() => true,
        one => one == reached_at,
    };
    let here = SocketAddr::new(reached_at, now.port());
    if new.ip().is_loopback() && !reached_at.is_loopback() {
        Some(format!(
            "after a restart you are locked out: {new} can be reached only from the gateway \
             itself, so use 0.0.0.0:{} to keep other devices in",
            new.port()
        ))
    } else if new.port() == 0 {
        Some("after a restart you are locked out: port 0 is a new port at each start".to_owned())
    } else if !is_still_heard || new.port() != now.port() {
        Some(format!(
            "after a restart the page listens on {new}, and no longer on {here} where you reach \
             it: you are locked out unless you can reach that address"
        ))
    } else {
        None
    }
}

#[test]
fn only_an_address_that_the_client_cannot_reach_as_before_is_warned_of() {
    for (new, reached_at, expected) in [
        ("0.0.0.0:8080", "10.0.0.5", None),
        ("[::]:8080", "10.0.0.5", None),
        ("10.0.0.5:8080", "10.0.0.5", None),
        ("127.0.0.1:8080", "127.0.0.1", None),
        ("127.0.0.1:8080", "10.0.0.5", Some("only from the gateway itself")),
        ("10.0.1.5:8080", "10.0.0.5", Some("no longer on 10.0.0.5:8080")),
        ("0.0.0.0:8080", "fd00::5", Some("no longer on [fd00::5]:8080")),
        ("0.0.0.0:8081", "10.0.0.5", Some("listens on 0.0.0.0:8081")),
        ("0.0.0.0:0", "10.0.0.5", Some("a new port at each start")),
    ] {
        let now = "[::]:8080".parse().unwrap();
        let found = moves_away(new.parse().unwrap(), now, reached_at.parse().unwrap());
        assert_eq!(found.is_some(), expected.is_some(), "{new} from {reached_at}: {found:?}");
        assert!(found.unwrap_or_default().contains(expected.unwrap_or_default()), "{new}");
    }
}
