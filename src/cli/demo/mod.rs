//! `ledgate demo`: a simulated rig that needs no file, hardware or root.

mod console;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;
use std::sync::Arc;

use super::run::serve;
use super::signals::Signals;
use super::{CommandResult, print, reachable};
use crate::config::file::ConfigText;
use crate::config::file::versions::Versions;
use crate::control::password::{Home, Login, Password};
use crate::control::store::Stored;
use crate::gateway::Gateway;
use crate::host::page_port::bind;
use crate::input::Protocol;

#[derive(Debug, Clone, Copy)]
pub struct ListenArgument {
    ip: Ipv4Addr,
    page_port: Option<u16>,
}

impl FromStr for ListenArgument {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let with_port = text
            .parse()
            .map(|a: std::net::SocketAddrV4| Self { ip: *a.ip(), page_port: Some(a.port()) });
        let listen = with_port.or_else(|_| text.parse().map(|ip| Self { ip, page_port: None }));
        listen.map_err(|_| "use an IPv4 address such as 0.0.0.0, with or without a port")
    }
}

fn configuration(page: SocketAddr) -> String {
    let ip = page.ip();
    let groups = if ip.is_loopback() { "interfaces = []\n" } else { "" };
    let mut text = format!(
        "# The demo's rig. Changes to it last until the demo ends.\nversion = 1\n\n[node]\nname = \
         \"ledgate demo\"\n\n[http]\nlisten = \"{page}\"\n\n[artnet]\nlisten = \
         \"{ip}:6454\"\n\n[sacn]\nlisten = \"{ip}:5568\"\n{groups}"
    );
    for (bus, model, chips) in [("wall", "lv52511", 16), ("bar", "lv5239", 4)] {
        for address in 0..chips {
            let name = format!("{bus}-{}", address + 1);
            text += &format!(
                "\n[[chip]]\nname = {name:?}\nmodel = {model:?}\nbus = {bus:?}\naddress = {address}\n"
            );
        }
    }
    text + include_str!("rig.toml")
}

fn instructions(gateway: &Gateway, page: SocketAddr, made_password: Option<&str>) -> String {
    let addresses: Vec<_> = gateway.network.addresses().iter().map(IpAddr::to_string).collect();
    let host = addresses.join(" or ");
    let reach = if page.ip().is_loopback() {
        "Only this computer can reach it. For a console or a phone on the network, add --listen \
         0.0.0.0."
    } else {
        "Other hosts can reach it, by broadcast and multicast too."
    };
    let password = made_password
        .map(|password| format!("The admin password is {password}\n"))
        .unwrap_or_default();
    format!(
        "The demo is running: open {}\n{password}\nTo take over from the built-in console, \
         point a console at {host}:\n  Art-Net universes 0 to 4 on port 6454, or sACN universes 1 \
         to 5 on port 5568.\n{reach}\n\nChoosing one of the looks, under Looks, stops the built-in console too.\n\n\
         The virtual chip \"shelves\" reports a dead LED. To mend it, or give \
         it another fault,\nopen it in Set-up, under More settings.\n\nCtrl-C ends it.\n",
        gateway.network.page_urls().join(" or ")
    )
}

pub fn run(
    ListenArgument { ip, page_port }: ListenArgument,
    signals: Arc<Signals>,
) -> CommandResult {
    let listener = match page_port {
        Some(port) => bind((ip, port).into())?,
        None => bind((ip, 8080).into()).or_else(|_| bind((ip, 0).into()))?,
    };
    let page = listener.local_addr().map_err(|error| error.to_string())?;
    let source = ConfigText::new(configuration(page));
    let config = source.parse().map_err(|problems| problems.in_file("the demo"))?;
    let password = Password::new(config.http, Home::choose(None));
    let made_password = match (password.login(), &password.home) {
        (Login::With(text), Home::Memory) => Some(text),
        _ => None,
    };
    let mut versions = Versions::new(None);
    versions.keep_at_start(&source.text);
    let stored = Stored { path: None, source, versions, fault: None };
    serve(stored, config, Ok(listener), password, signals, |gateway: &Arc<Gateway>| {
        let text = instructions(gateway, page, made_password.as_deref());
        // Standard output may be a pipe that is full.
        std::thread::spawn(move || print(&text));
        if let Some(&(_, address)) =
            gateway.startup.listening.iter().find(|(protocol, _)| *protocol == Protocol::Sacn)
        {
            tokio::spawn(console::play(gateway.clone(), reachable(address)));
        }
    })
}
