//! The network seam.

use std::{io, net::SocketAddr, time::Duration};

use async_trait::async_trait;
use socket2::{SockRef, TcpKeepalive};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpStream},
};

/// A machine that loses its power closes nothing, and left alone the kernel would keep a quiet connection to it for ever.
const PROBES: TcpKeepalive =
    TcpKeepalive::new().with_time(Duration::from_secs(30)).with_interval(Duration::from_secs(10)).with_retries(3);

/// One connection.
pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// Names and connections between nodes.
#[async_trait]
pub trait Network: Send + Sync {
    /// Every address of `host`, which may be an address already.
    async fn resolve(&self, host: &str, port: u16) -> io::Result<Vec<SocketAddr>>;

    /// Listens on `address`.
    async fn bind(&self, address: SocketAddr) -> io::Result<Box<dyn Listener>>;

    /// Connects to `address`. The caller sets the time limit.
    async fn connect(&self, address: SocketAddr) -> io::Result<Box<dyn Stream>>;
}

/// A bound port.
#[async_trait]
pub trait Listener: Send + Sync {
    /// The next connection.
    async fn accept(&self) -> io::Result<Box<dyn Stream>>;

    /// The address that was bound.
    fn address(&self) -> io::Result<SocketAddr>;
}

/// TCP and the system's resolver.
#[derive(Debug)]
pub struct TcpNetwork;

#[async_trait]
impl Network for TcpNetwork {
    async fn resolve(&self, host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
        Ok(tokio::net::lookup_host((host, port)).await?.collect())
    }

    async fn bind(&self, address: SocketAddr) -> io::Result<Box<dyn Listener>> {
        Ok(Box::new(TcpListener::bind(address).await?))
    }

    async fn connect(&self, address: SocketAddr) -> io::Result<Box<dyn Stream>> {
        let stream = TcpStream::connect(address).await?;
        tune_for_node(&stream)?;
        Ok(Box::new(stream))
    }
}

#[async_trait]
impl Listener for TcpListener {
    async fn accept(&self) -> io::Result<Box<dyn Stream>> {
        let (stream, _) = TcpListener::accept(self).await?;
        tune_for_node(&stream)?;
        Ok(Box::new(stream))
    }

    fn address(&self) -> io::Result<SocketAddr> {
        self.local_addr()
    }
}

/// Has a connection send at once, and end about a minute after a quiet peer has vanished.
pub fn tune_for_client(stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    SockRef::from(stream).set_tcp_keepalive(&PROBES)
}

/// Likewise, and also with bytes on their way, which the kernel would send again for a quarter of an hour. A client's
/// connection has `http.write_timeout` for that.
pub fn tune_for_node(stream: &TcpStream) -> io::Result<()> {
    tune_for_client(stream)?;
    #[cfg(target_os = "linux")]
    SockRef::from(stream).set_tcp_user_timeout(Some(Duration::from_secs(60)))?;
    Ok(())
}
