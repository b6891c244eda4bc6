//! Opening TCP sockets, at either end.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::sleep;

use crate::runtime::deployment::Address;
use crate::runtime::life::{HANDOVER, RETRY};

/// A peer whose machine is gone is noticed after half a minute of silence.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(10))
    .with_interval(Duration::from_secs(5))
    .with_retries(4);

fn socket_for(address: SocketAddr) -> io::Result<TcpSocket> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this option would let two processes share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    Ok(socket)
}

/// Listens on each address of the name that is this machine's.
pub async fn listen(address: &Address) -> Result<Vec<TcpListener>, String> {
    let bound = async {
        let (mut listeners, mut absent) = (Vec::new(), ErrorKind::AddrNotAvailable.into());
        for one in address.resolve().await? {
            match bind(one).await {
                Ok(listener) => listeners.push(listener),
                Err(why) if is_absent(&why) => absent = why,
                Err(why) => return Err(why),
            }
        }
        if listeners.is_empty() { Err(absent) } else { Ok(listeners) }
    };
    bound.await.map_err(|why: io::Error| match why.kind() {
        ErrorKind::AddrInUse => format!("cannot listen on {address}: the port is in use"),
        ErrorKind::AddrNotAvailable => {
            format!("cannot listen on {address}: that is no address of this machine")
        }
        _ => format!("cannot listen on {address}: {why}"),
    })
}

/// It is another machine's, or this one has no IPv6.
fn is_absent(why: &io::Error) -> bool {
    why.kind() == ErrorKind::AddrNotAvailable || why.raw_os_error() == Some(libc::EAFNOSUPPORT)
}

async fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let began = Instant::now();
    loop {
        match socket_for(address).and_then(|it| it.bind(address).and_then(|()| it.listen(1024))) {
            Err(why) if why.kind() == ErrorKind::AddrInUse && began.elapsed() < HANDOVER => {
                sleep(RETRY).await;
            }
            outcome => return outcome,
        }
    }
}

pub async fn dial(address: SocketAddr) -> io::Result<TcpStream> {
    connect(socket_for(address)?, address).await
}

/// If nobody listens on a port of this machine, the system may give the dialling socket that very
/// port. TCP then connects it to itself, and the site could not have its port back.
async fn connect(socket: TcpSocket, address: SocketAddr) -> io::Result<TcpStream> {
    let stream = socket.connect(address).await?;
    if stream.local_addr()? == stream.peer_addr()? {
        SockRef::from(&stream).set_linger(Some(Duration::ZERO))?;
        return Err(ErrorKind::ConnectionRefused.into());
    }
    tune(&stream).map(|()| stream)
}

pub fn tune(stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    SockRef::from(stream).set_tcp_keepalive(&KEEPALIVE)
}

pub fn is_out_of_files(why: &io::Error) -> bool {
    matches!(why.raw_os_error(), Some(libc::EMFILE | libc::ENFILE))
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANY_PORT: SocketAddr =
        SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 0);

    #[tokio::test]
    async fn a_dial_that_meets_itself_is_refused_and_frees_the_port() {
        let socket = socket_for(ANY_PORT).unwrap();
        socket.bind(ANY_PORT).unwrap();
        let own = socket.local_addr().unwrap();
        assert_eq!(connect(socket, own).await.unwrap_err().kind(), ErrorKind::ConnectionRefused);
        bind(own).await.unwrap();
    }

    #[tokio::test]
    async fn a_caller_uses_keepalive() {
        let listener = bind(ANY_PORT).await.unwrap();
        let stream = dial(listener.local_addr().unwrap()).await.unwrap();
        let socket = SockRef::from(&stream);
        assert!(socket.keepalive().unwrap());
        assert_eq!(socket.tcp_keepalive_time().unwrap(), Duration::from_secs(10));
    }
}
