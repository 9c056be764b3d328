//! The accepting side of a link.

use std::{
    collections::BTreeMap,
    io,
    panic::AssertUnwindSafe,
    sync::{Arc, Weak},
    time::Duration,
};

use bytes::Bytes;
use futures::{FutureExt, future::BoxFuture};
use skerry_actions::Permit;
use skerry_base::{
    Error, Reservation, Result, Status,
    env::{Listener, Stream},
};
use skerry_transport::{Response, TransportError, frame, read_call, read_handshake};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader},
    sync::mpsc,
    task::{AbortHandle, JoinSet},
    time::{sleep, timeout},
};

use crate::{
    Grant, RemoteCall, RemoteClusters,
    wire::{Hello, Host, MAGIC, Request, Welcome},
};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// The other side pings even an idle connection, so one that is silent for this long is dead.
const SILENCE: Duration = Duration::from_secs(120);
/// The default of `http.max_content_length`, and some room.
const REQUEST_BYTES: usize = 128 << 20;
const CALLS_PER_CONNECTION: usize = 16_384;
/// Replies that wait to be written. Further ones wait in their handlers' tasks.
const QUEUED_REPLIES: usize = 16;

type Answer = dyn Fn(Permit, u64, Bytes) -> BoxFuture<'static, Result<Vec<u8>>> + Send + Sync;

pub(crate) struct Handler {
    needs: Grant,
    /// Gives the frame that answers a call.
    answer: Box<Answer>,
}

type Outgoing = (Vec<u8>, Option<Reservation>);

/// One connection from another cluster.
struct Guest {
    remotes: Arc<RemoteClusters>,
    hello: Hello,
    replies: mpsc::Sender<Outgoing>,
}

impl RemoteClusters {
    /// Sets the handler of `C`. It gets a clone of `service`, which is held until the node stops.
    pub fn serve<C, S, F>(&self, service: &Arc<S>, handler: impl Fn(Arc<S>, Permit, C) -> F + Send + Sync + 'static)
    where
        C: RemoteCall,
        S: Send + Sync + 'static,
        F: Future<Output = Result<C::Reply>> + Send + 'static,
    {
        let service = Arc::clone(service);
        let answer = move |permit, id, body: Bytes| {
            let reply = postcard::from_bytes(&body).map(|call| handler(Arc::clone(&service), permit, call));
            async move { Ok(frame(&(Response::Reply { id }, reply.map_err(TransportError::from)?.await?))?) }.boxed()
        };
        let handler = Arc::new(Handler { needs: C::NEEDS, answer: Box::new(answer) });
        assert!(self.handlers.write().insert(C::NAME, handler).is_none(), "two calls are named [{}]", C::NAME);
    }

    fn welcome(&self, hello: &Hello, door: Door) -> Welcome {
        let (cluster, state) = (self.actions.cluster(), self.actions.cluster().state());
        let (ours, theirs) = (cluster.node().formats, hello.formats);
        if door == Door::Transport && self.logins.is_some() {
            return Welcome::Refused(Error::new(
                Status::Unauthorized,
                "security_exception",
                "it is secured, so its transport port serves no other cluster; call its [remote_cluster.port] with \
                 [cluster.remote.NAME.credentials]",
            ));
        }
        if ours.newest < theirs.oldest || theirs.newest < ours.oldest {
            return Welcome::Unready(format!("it supports {ours}, and this node {theirs}; upgrade the older one"));
        }
        let Some(uuid) = state.cluster_uuid().filter(|_| state.version > 0) else {
            return Welcome::Unready("the node has not joined its cluster yet".to_owned());
        };
        match self.holder(hello, "link/connect") {
            Ok(_) => Welcome::Accepted(Host { cluster: uuid, node: cluster.node().id }),
            Err(error) => Welcome::Refused(error),
        }
    }
}

/// The port that a connection came to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Door {
    /// The transport has read the magic already.
    Transport,
    Own,
}

pub(crate) fn listen(remotes: &Arc<RemoteClusters>, listeners: Vec<Box<dyn Listener>>) {
    let weak = Arc::downgrade(remotes);
    remotes.actions.cluster().transport().divert(MAGIC, move |stream| take(&weak, stream, Door::Transport));
    listeners.into_iter().for_each(|listener| {
        remotes.actions.cluster().spawn(&remotes.runtime, accept(Arc::downgrade(remotes), listener))
    });
}

async fn accept(remotes: Weak<RemoteClusters>, listener: Box<dyn Listener>) {
    loop {
        match listener.accept().await {
            Ok(stream) => take(&remotes, stream, Door::Own),
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection from another cluster");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

fn take(remotes: &Weak<RemoteClusters>, stream: Box<dyn Stream>, door: Door) {
    let Some(remotes) = remotes.upgrade() else { return };
    let conversation = converse(Arc::clone(&remotes), stream, door);
    remotes.actions.cluster().spawn(
        &remotes.runtime,
        conversation.map(|ended| tracing::debug!(?ended, "a connection from another cluster ended")),
    );
}

async fn converse(remotes: Arc<RemoteClusters>, mut stream: Box<dyn Stream>, door: Door) -> io::Result<()> {
    let hello = timeout(HANDSHAKE_TIMEOUT, handshake(&remotes, &mut stream, door)).await??;
    let ((reader, writer), (replies, outgoing)) = (tokio::io::split(stream), mpsc::channel(QUEUED_REPLIES));
    let guest = Arc::new(Guest { remotes, hello, replies });
    tokio::select! {
        biased;
        result = write_replies(writer, outgoing) => result,
        result = guest.read_calls(BufReader::new(reader)) => result,
    }
}

async fn handshake(remotes: &RemoteClusters, stream: &mut Box<dyn Stream>, door: Door) -> io::Result<Hello> {
    if door == Door::Own && stream.read_u64().await?.to_be_bytes() != MAGIC {
        return Err(io::Error::other("it does not speak the protocol between clusters"));
    }
    let hello = read_handshake(stream).await?;
    let welcome = remotes.welcome(&hello, door);
    stream.write_all(&frame(&welcome).map_err(io::Error::other)?).await?;
    stream.flush().await?;
    match welcome {
        Welcome::Accepted(_) => Ok(hello),
        Welcome::Unready(why) => Err(io::Error::other(why)),
        Welcome::Refused(error) => Err(io::Error::other(error)),
    }
}

async fn write_replies(mut writer: impl AsyncWrite + Unpin, mut replies: mpsc::Receiver<Outgoing>) -> io::Result<()> {
    while let Some((frame, _counted)) = replies.recv().await {
        writer.write_all(&frame).await?;
        writer.flush().await?;
    }
    Ok(())
}

impl Guest {
    /// The handlers end with it.
    async fn read_calls(self: &Arc<Self>, mut reader: impl AsyncRead + Unpin) -> io::Result<()> {
        let (mut tasks, mut running) = (JoinSet::new(), BTreeMap::<u64, AbortHandle>::new());
        loop {
            let bytes = timeout(SILENCE, read_call(&mut reader, REQUEST_BYTES, || self.pong())).await??;
            while let Some(ended) = tasks.try_join_next() {
                drop(ended.map(|id| running.remove(&id)));
            }
            match postcard::take_from_bytes(&bytes).map_err(io::Error::other)? {
                (Request::Ping, _) => self.pong(),
                (Request::Cancel { id }, _) => running.remove(&id).iter().for_each(AbortHandle::abort),
                (Request::Call { id, .. }, _) if tasks.len() >= CALLS_PER_CONNECTION => {
                    self.send(id, Err(Error::rejected("too many calls from one remote cluster are running"))).await;
                }
                (Request::Call { id, name }, body) => {
                    let (guest, name, body) = (Arc::clone(self), name.to_owned(), bytes.slice_ref(body));
                    let task = tasks.spawn(async move {
                        let reply = AssertUnwindSafe(guest.answer(id, &name, body)).catch_unwind().await;
                        guest.send(id, reply.unwrap_or_else(|_| Err(TransportError::Panicked(name).into()))).await;
                        id
                    });
                    running.insert(id, task);
                }
            }
        }
    }

    /// If the queue is full, its replies show as well that this node lives.
    fn pong(&self) {
        drop(frame(&Response::Pong).map(|frame| self.replies.try_send((frame, None))));
    }

    async fn answer(&self, id: u64, name: &str, body: Bytes) -> Result<Vec<u8>> {
        let handler = self.remotes.handlers.read().get(name).cloned();
        let handler = handler.ok_or_else(|| TransportError::NoHandler(name.to_owned()))?;
        let _memory = self.remotes.actions.memory().requests.reserve(body.len() as u64)?;
        let (user, call) = postcard::take_from_bytes(&body).map_err(TransportError::from)?;
        let permit = self.remotes.permit(&self.hello, name, handler.needs, user)?;
        let reply = (handler.answer)(permit, id, body.slice_ref(call)).await;
        // A long poll must not bring what was written after its key had ended.
        self.remotes.holder(&self.hello, name)?;
        reply
    }

    async fn send(&self, id: u64, reply: Result<Vec<u8>>) {
        if let Ok(frame) = reply.or_else(|error| frame(&Response::Failure { id, error })) {
            let counted = self.remotes.actions.memory().replies.count(frame.len() as u64);
            drop(self.replies.send((frame, Some(counted))).await);
        }
    }
}
