//! Opens the TCP port of the page.

use std::io;
use std::net::{SocketAddr, TcpListener};

use socket2::{Domain, Socket, Type};

pub fn bind(address: SocketAddr) -> Result<TcpListener, String> {
    listen(address).map_err(|error| {
        format!(
            "cannot serve the page on {address}: {error}: stop the program that holds the port, \
             or change listen under [http]"
        )
    })
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    // The address may belong to an interface that is not up yet.
    if address.is_ipv4() {
        socket.set_freebind_v4(true)?;
    } else {
        socket.set_freebind_v6(true)?;
    }
    socket.bind(&address.into())?;
    socket.listen(128)?;
    Ok(socket.into())
}
