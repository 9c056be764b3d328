//! Noticing a client that is slow with a request's head, idle, or slow to read. A slow body is its handler's to notice.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use parking_lot::Mutex;
use skerry_base::{env::Stream, limits::Patience};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    time::{Instant, sleep},
};

use crate::config::ClientLimits;

/// A connection is looked at this often within its shortest timeout, so that a request sets no timer of its own.
const LOOKS: u32 = 8;

/// Why a client is cut off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Lapse {
    #[error("the request's head did not arrive within [http.read_timeout]")]
    Head,
    #[error("no request came within [http.idle_timeout]")]
    Idle,
    #[error("the reply lay unread for [http.write_timeout], or was read slower than [http.min_bytes_per_sec]")]
    Reply,
}

/// What one connection waits for, and since when. Clones share it.
#[derive(Clone)]
pub(super) struct Pace(Arc<Mutex<Waits>>);

struct Waits {
    limits: ClientLimits,
    phase: Phase,
    for_replies: Option<Patience>,
    /// Since when the client has taken no more bytes.
    blocked: Option<Instant>,
}

#[derive(Clone, Copy)]
enum Phase {
    Idle(Instant),
    Head(Instant),
    Handling,
}

impl Pace {
    pub fn new(limits: ClientLimits) -> Self {
        let (phase, for_replies) = (Phase::Head(Instant::now()), limits.for_replies());
        Self(Arc::new(Mutex::new(Waits { limits, phase, for_replies, blocked: None })))
    }

    pub fn begin_request(&self) {
        self.0.lock().phase = Phase::Handling;
    }

    pub fn end_request(&self) {
        self.0.lock().phase = Phase::Idle(Instant::now());
    }

    /// Ends when the client has kept the node waiting for too long.
    pub async fn lapse(&self) -> Lapse {
        let ClientLimits { read_timeout, write_timeout, idle_timeout, .. } = self.0.lock().limits;
        let shortest = [read_timeout, write_timeout, idle_timeout].into_iter().flatten().min();
        loop {
            sleep(shortest.unwrap_or(Duration::MAX) / LOOKS).await;
            if let Some(lapse) = self.0.lock().lapse() {
                return lapse;
            }
        }
    }

    /// Takes in how a write went, of which `bytes` says how much it moved.
    fn wrote<T>(&self, poll: Poll<io::Result<T>>, bytes: impl FnOnce(&T) -> usize) -> Poll<io::Result<T>> {
        let waits = &mut *self.0.lock();
        match &poll {
            Poll::Pending => drop(waits.blocked.get_or_insert_with(Instant::now)),
            Poll::Ready(Ok(done)) => {
                let (waited, bytes) = (waits.blocked.take().map(|since| since.elapsed()), bytes(done));
                if let Some(patience) = &mut waits.for_replies {
                    patience.note(waited.unwrap_or_default(), bytes);
                }
                if let (Phase::Idle(since), Some(_)) = (&mut waits.phase, waited) {
                    *since = Instant::now();
                }
            }
            Poll::Ready(Err(_)) => {}
        }
        poll
    }
}

impl Waits {
    fn lapse(&self) -> Option<Lapse> {
        let (lapse, since, allowed) = match (self.blocked, self.phase) {
            (Some(since), _) => (Lapse::Reply, since, self.for_replies.map(|patience| patience.left())),
            (None, Phase::Head(since)) => (Lapse::Head, since, self.limits.read_timeout),
            (None, Phase::Idle(since)) => (Lapse::Idle, since, self.limits.idle_timeout),
            (None, Phase::Handling) => return None,
        };
        (since.elapsed() > allowed?).then_some(lapse)
    }
}

/// A stream that tells its [`Pace`] what moves.
pub(super) struct Paced(Box<dyn Stream>, Pace);

impl Paced {
    pub fn new(stream: Box<dyn Stream>, pace: Pace) -> Self {
        Self(stream, pace)
    }
}

impl AsyncRead for Paced {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.0).poll_read(context, buffer))?;
        let phase = &mut self.1.0.lock().phase;
        if matches!(phase, Phase::Idle(_)) {
            *phase = Phase::Head(Instant::now());
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Paced {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let poll = Pin::new(&mut self.0).poll_write(context, bytes);
        self.1.wrote(poll, |bytes| *bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let poll = Pin::new(&mut self.0).poll_write_vectored(context, slices);
        self.1.wrote(poll, |bytes| *bytes)
    }

    fn is_write_vectored(&self) -> bool {
        self.0.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let poll = Pin::new(&mut self.0).poll_flush(context);
        self.1.wrote(poll, |()| 0)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let poll = Pin::new(&mut self.0).poll_shutdown(context);
        self.1.wrote(poll, |()| 0)
    }
}
