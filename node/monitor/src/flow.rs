//! Counting a port's connections and their bytes.

use std::{
    io::{self, IoSlice},
    net::SocketAddr,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    task::{Context, Poll},
};

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use skerry_base::env::{Listener, Network, Stream};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// The counters of one port. Bytes are counted inside TLS.
#[derive(Debug, Default)]
pub struct Flow {
    open: AtomicU64,
    accepted: AtomicU64,
    connected: AtomicU64,
    received_bytes: AtomicU64,
    sent_bytes: AtomicU64,
}

/// A [`Flow`] at one moment.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct FlowStats {
    /// Of those that were accepted.
    pub open: u64,
    pub accepted: u64,
    pub connected: u64,
    pub received_bytes: u64,
    pub sent_bytes: u64,
}

impl Flow {
    /// Counts a connection that a listener has accepted.
    pub fn accept(self: &Arc<Self>, stream: Box<dyn Stream>) -> Box<dyn Stream> {
        self.accepted.fetch_add(1, Relaxed);
        self.open.fetch_add(1, Relaxed);
        Box::new(Counted { stream, flow: Arc::clone(self), is_accepted: true })
    }

    pub(crate) fn read(&self) -> FlowStats {
        FlowStats {
            open: self.open.load(Relaxed),
            accepted: self.accepted.load(Relaxed),
            connected: self.connected.load(Relaxed),
            received_bytes: self.received_bytes.load(Relaxed),
            sent_bytes: self.sent_bytes.load(Relaxed),
        }
    }
}

/// A network whose connections are all counted.
pub struct CountedNetwork(pub Arc<dyn Network>, pub Arc<Flow>);

#[async_trait]
impl Network for CountedNetwork {
    async fn resolve(&self, host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
        self.0.resolve(host, port).await
    }

    async fn bind(&self, address: SocketAddr) -> io::Result<Box<dyn Listener>> {
        Ok(Box::new(CountedListener(self.0.bind(address).await?, Arc::clone(&self.1))))
    }

    async fn connect(&self, address: SocketAddr) -> io::Result<Box<dyn Stream>> {
        let stream = self.0.connect(address).await?;
        self.1.connected.fetch_add(1, Relaxed);
        Ok(Box::new(Counted { stream, flow: Arc::clone(&self.1), is_accepted: false }))
    }
}

struct CountedListener(Box<dyn Listener>, Arc<Flow>);

#[async_trait]
impl Listener for CountedListener {
    async fn accept(&self) -> io::Result<Box<dyn Stream>> {
        Ok(self.1.accept(self.0.accept().await?))
    }

    fn address(&self) -> io::Result<SocketAddr> {
        self.0.address()
    }
}

struct Counted {
    stream: Box<dyn Stream>,
    flow: Arc<Flow>,
    is_accepted: bool,
}

impl Counted {
    fn sent(&self, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if let Poll::Ready(Ok(bytes)) = written {
            self.flow.sent_bytes.fetch_add(bytes as u64, Relaxed);
        }
        written
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.flow.open.fetch_sub(self.is_accepted.into(), Relaxed);
    }
}

impl AsyncRead for Counted {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let read = Pin::new(&mut self.stream).poll_read(context, buffer);
        if read.is_ready() {
            self.flow.received_bytes.fetch_add((buffer.filled().len() - before) as u64, Relaxed);
        }
        read
    }
}

impl AsyncWrite for Counted {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.sent(written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.sent(written)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
