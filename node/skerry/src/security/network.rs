//! TLS on every port. A connection shakes hands when it is first used, in its own task, so none holds up a listener.

use std::{
    io::{self, IoSlice},
    net::SocketAddr,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use async_trait::async_trait;
use parking_lot::Mutex;
use rustls::ServerConfig;
use skerry_base::env::{Listener, Network, Stream, TcpNetwork, tune_for_client, tune_for_node};
use skerry_rest::kit::Peer;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf},
    net::{TcpListener, TcpStream},
    time::{Instant, timeout},
};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use super::{Security, subject, tls::Identity, watched::Watched};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// A port warns of failed handshakes at most this often, so that no stranger can flood the log.
const WARNING_INTERVAL: Duration = Duration::from_secs(10);
/// The first byte that a TLS client sends.
const HANDSHAKE_RECORD: u8 = 0x16;

/// TCP with mutual TLS.
pub(super) struct TlsNetwork(pub Arc<Watched<Identity>>);

#[async_trait]
impl Network for TlsNetwork {
    async fn resolve(&self, host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
        TcpNetwork.resolve(host, port).await
    }

    async fn bind(&self, address: SocketAddr) -> io::Result<Box<dyn Listener>> {
        let door = Door::new(Arc::clone(&self.0), "transport", "This is not an HTTP port\n");
        Ok(Box::new(NodeListener(TcpListener::bind(address).await?, door)))
    }

    async fn connect(&self, address: SocketAddr) -> io::Result<Box<dyn Stream>> {
        let (stream, config) = (TcpNetwork.connect(address).await?, Arc::clone(&self.0.current().client));
        let secured = TlsConnector::from(config).connect(address.ip().into(), stream).await;
        Ok(Box::new(secured.map_err(|error| {
            io::Error::other(format!("TLS failed: {error}; compare both nodes' [xpack.security.transport.ssl.*]"))
        })?))
    }
}

/// Listens for other clusters, which show no certificate.
pub(super) async fn bind_for_links(
    identity: Arc<Watched<Identity>>,
    address: SocketAddr,
) -> io::Result<Box<dyn Listener>> {
    let door = Door::new(identity, "remote_cluster", "This is not an HTTP port\n");
    Ok(Box::new(NodeListener(TcpListener::bind(address).await?, door)))
}

struct NodeListener(TcpListener, Arc<Door>);

#[async_trait]
impl Listener for NodeListener {
    async fn accept(&self) -> io::Result<Box<dyn Stream>> {
        let (stream, peer) = self.0.accept().await?;
        tune_for_node(&stream)?;
        Ok(self.1.secure(stream, Peer::new(peer)))
    }

    fn address(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}

/// The HTTP port, with or without TLS.
pub(crate) struct ClientListener(TcpListener, Option<Arc<Door>>);

impl ClientListener {
    pub(crate) fn new(listener: TcpListener, security: Option<&Security>) -> Self {
        let identity = security.and_then(|security| security.http.clone());
        Self(listener, identity.map(|identity| Door::new(identity, "http", "This port needs TLS: use https://\n")))
    }
}

impl axum::serve::Listener for ClientListener {
    type Io = Box<dyn Stream>;
    type Addr = Peer;

    async fn accept(&mut self) -> (Self::Io, Peer) {
        let (stream, address) = axum::serve::Listener::accept(&mut self.0).await;
        let peer = Peer::new(address);
        drop(tune_for_client(&stream));
        match &self.1 {
            Some(door) => (door.secure(stream, peer.clone()), peer),
            None => (Box::new(stream), peer),
        }
    }

    fn local_addr(&self) -> io::Result<Peer> {
        self.0.local_addr().map(Peer::new)
    }
}

/// The accepting side of one port.
struct Door {
    identity: Arc<Watched<Identity>>,
    port: &'static str,
    /// The answer to a caller that does not speak TLS.
    advice: &'static str,
    warned: Mutex<Option<Instant>>,
}

impl Door {
    fn new(identity: Arc<Watched<Identity>>, port: &'static str, advice: &'static str) -> Arc<Self> {
        Arc::new(Self { identity, port, advice, warned: Mutex::default() })
    }

    fn secure(self: &Arc<Self>, stream: TcpStream, peer: Peer) -> Box<dyn Stream> {
        let door = Arc::clone(self);
        Box::new(Securing::Handshake(Box::pin(async move {
            let handshake = door.shake_hands(stream, Arc::clone(&door.identity.current().server), &peer);
            let secured = timeout(HANDSHAKE_TIMEOUT, handshake).await.unwrap_or_else(|late| Err(late.into()));
            secured.inspect_err(|error| door.report(peer.address, error))
        })))
    }

    async fn shake_hands(
        &self,
        mut stream: TcpStream,
        config: Arc<ServerConfig>,
        peer: &Peer,
    ) -> io::Result<Box<dyn Stream>> {
        let mut first = [HANDSHAKE_RECORD];
        stream.peek(&mut first).await?;
        if first == [HANDSHAKE_RECORD] {
            let secured = TlsAcceptor::from(config).accept(stream).await?;
            if let Some(subject) = secured.get_ref().1.peer_certificates().and_then(|chain| subject::of(chain.first()?))
            {
                peer.certificate.get_or_init(|| subject);
            }
            return Ok(Box::new(secured));
        }
        let head = "HTTP/1.1 400 Bad Request\r\nconnection: close\r\ncontent-type: text/plain\r\ncontent-length";
        stream.write_all(format!("{head}: {}\r\n\r\n{}", self.advice.len(), self.advice).as_bytes()).await?;
        stream.shutdown().await?;
        // Closing with bytes unread would reset the connection, and the caller would not see the answer.
        drop(timeout(Duration::from_secs(1), tokio::io::copy(&mut stream.take(1 << 20), &mut tokio::io::sink())).await);
        Err(io::Error::new(io::ErrorKind::InvalidData, "it sent plain text to a port that needs TLS"))
    }

    fn report(&self, peer: SocketAddr, error: &io::Error) {
        // Health checks connect and hang up, which is no news.
        let is_refusal = error.kind() == io::ErrorKind::InvalidData;
        let mut warned = self.warned.lock();
        if is_refusal && warned.is_none_or(|at| at.elapsed() >= WARNING_INTERVAL) {
            *warned = Some(Instant::now());
            tracing::warn!(port = self.port, %peer, %error, "a TLS handshake failed");
        } else {
            tracing::debug!(port = self.port, %peer, %error, "a TLS handshake failed");
        }
    }
}

type Handshake = dyn Future<Output = io::Result<Box<dyn Stream>>> + Send;

enum Securing {
    Handshake(Pin<Box<Handshake>>),
    Open(Box<dyn Stream>),
    Failed,
}

impl Securing {
    /// Runs `step` on the secured stream, once there is one.
    fn drive<T>(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        step: impl FnOnce(Pin<&mut Box<dyn Stream>>, &mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        if let Self::Handshake(handshake) = &mut *self {
            *self = ready!(handshake.as_mut().poll(context)).map_or(Self::Failed, Self::Open);
        }
        match &mut *self {
            Self::Open(stream) => step(Pin::new(stream), context),
            Self::Handshake(_) | Self::Failed => Poll::Ready(Err(io::Error::other("the TLS handshake failed"))),
        }
    }
}

impl AsyncRead for Securing {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        self.drive(context, |stream, context| stream.poll_read(context, buffer))
    }
}

impl AsyncWrite for Securing {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.drive(context, |stream, context| stream.poll_write(context, bytes))
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.drive(context, |stream, context| stream.poll_write_vectored(context, slices))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.drive(context, |stream, context| stream.poll_flush(context))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.drive(context, |stream, context| stream.poll_shutdown(context))
    }
}
