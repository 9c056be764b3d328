//! The connecting side of one connection.

use std::{
    io,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use skerry_base::{Result, Status, env::Stream};
use skerry_transport::{Replies, TransportError, frame, write_frames};
use tokio::{io::BufReader, sync::mpsc, time::sleep};
use tokio_util::sync::CancellationToken;

use crate::{
    RemoteCall, RemoteError,
    grant::User,
    wire::{Host, Request},
};

const TICK: Duration = Duration::from_secs(2);
/// With no call waiting, a ping goes after this many silent ticks. It keeps proxies from closing the connection.
const IDLE_TICKS: u32 = 5;
/// Pings are counted, not timed, so that a pause of this process does not look like the other's silence.
const UNANSWERED_PINGS: u32 = 4;

pub(crate) struct Connection {
    pub host: Host,
    alias: String,
    frames: mpsc::UnboundedSender<Vec<u8>>,
    replies: Replies,
    stop: CancellationToken,
    why_ended: OnceLock<String>,
    is_silent: AtomicBool,
}

/// Dropped before its reply has come, it tells the other side to stop.
struct Pending<'a>(&'a Connection, u64);

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        let Self(connection, id) = *self;
        if connection.replies.give_up(id) {
            connection.send(&Request::Cancel { id });
        }
    }
}

impl Connection {
    /// Takes over a stream that has shaken hands.
    pub(crate) fn start(alias: &str, host: Host, stream: Box<dyn Stream>, stop: CancellationToken) -> Arc<Self> {
        let (frames, mut outgoing) = mpsc::unbounded_channel();
        let (replies, why_ended, is_silent) = Default::default();
        let connection = Arc::new(Self { host, alias: alias.to_owned(), frames, replies, stop, why_ended, is_silent });
        let this = Arc::clone(&connection);
        tokio::spawn(async move {
            let (reader, writer) = tokio::io::split(stream);
            let ended = tokio::select! {
                biased;
                () = this.stop.cancelled() => Ok(()),
                result = this.replies.read(BufReader::new(reader)) => result,
                result = write_frames(writer, &mut outgoing) => result,
                result = this.ping() => result,
            };
            this.why_ended.get_or_init(|| match ended {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => "it closed the connection".to_owned(),
                Err(error) => error.to_string(),
                Ok(()) => "this node closed the connection".to_owned(),
            });
            // In this order, a call that comes late either fails to send or is cleared.
            this.close();
            outgoing.close();
            this.replies.give_up_all();
        });
        connection
    }

    pub(crate) fn is_up(&self) -> bool {
        !self.stop.is_cancelled()
    }

    /// Whether it was given up for want of answers.
    pub(crate) fn is_silent(&self) -> bool {
        self.is_silent.load(Ordering::Relaxed)
    }

    pub(crate) fn close(&self) {
        self.stop.cancel();
    }

    pub(crate) async fn call<C: RemoteCall>(&self, user: Option<&User>, call: C) -> Result<C::Reply, RemoteError> {
        let malformed = |error: TransportError| RemoteError::Refused(error.into());
        let id = self.replies.next_id();
        let request = frame(&(Request::Call { id, name: C::NAME }, user, call)).map_err(malformed)?;
        let reply = self.replies.expect(id);
        let _pending = Pending(self, id);
        self.frames.send(request).map_err(|_| self.failure())?;
        match reply.await.map_err(|_| self.failure())? {
            Ok(bytes) => postcard::from_bytes(&bytes).map_err(|error| malformed(error.into())),
            // Its key has ended, and a later connection may have another.
            Err(error) if error.status() == Status::Unauthorized => {
                self.close();
                Err(RemoteError::turned_away(&self.alias, &error))
            }
            Err(error) => Err(RemoteError::Refused(error)),
        }
    }

    fn failure(&self) -> RemoteError {
        RemoteError::unreachable(&self.alias, self.why_ended.get().map_or("this node is stopping", String::as_str))
    }

    fn send(&self, request: &Request<'_>) {
        drop(frame(request).map(|frame| self.frames.send(frame)));
    }

    async fn ping(&self) -> io::Result<()> {
        let (mut silent, mut unanswered) = (0, 0);
        while unanswered <= UNANSWERED_PINGS {
            sleep(TICK).await;
            silent += 1;
            if self.replies.take_heard() {
                (silent, unanswered) = (0, 0);
                // The other side must hear of this one too, however long a reply takes to arrive.
                if self.replies.are_awaited() {
                    self.send(&Request::Ping);
                }
            } else if unanswered > 0 || silent >= IDLE_TICKS || self.replies.are_awaited() {
                unanswered += 1;
                self.send(&Request::Ping);
            }
        }
        self.is_silent.store(true, Ordering::Relaxed);
        Err(io::Error::other("it stopped answering"))
    }
}
