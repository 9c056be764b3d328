//! The connecting side of one connection.

use std::{
    io,
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
    time::Duration,
};

use skerry_base::{
    ClusterUuid, Error, Format, NodeId, Result,
    env::{Network, Stream},
};
use tokio::{
    io::{AsyncWriteExt, BufReader},
    runtime::Handle,
    sync::{mpsc, watch},
    time::{Instant, sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use crate::{
    Call, Replies, TransportError,
    wire::{self, Hello, Request, Welcome},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const PING_INTERVAL: Duration = Duration::from_secs(2);
/// Calls have no time limit of their own: a connection that leaves this many pings unanswered fails them all.
/// Pings are counted, not timed, so that a pause of this process does not look like the other's silence.
const UNANSWERED_PINGS: u32 = 5;
/// After these, TCP may have backed off so far that it sends nothing more before the limits above are reached.
const STALLED_CONNECT: Duration = Duration::from_secs(1);
const STALLED_PINGS: u32 = 2;

pub(crate) struct Connection {
    address: SocketAddr,
    link: watch::Sender<Link>,
    frames: mpsc::UnboundedSender<Vec<u8>>,
    replies: Replies,
    opened: Instant,
    unanswered: AtomicU32,
    stop: CancellationToken,
}

#[derive(Clone)]
enum Link {
    Connecting,
    Up(NodeId),
    Down(String),
}

impl Connection {
    /// Starts to connect. Calls may be made at once.
    pub(crate) fn open(
        runtime: &Handle,
        network: Arc<dyn Network>,
        address: SocketAddr,
        hello: Hello,
        stop: CancellationToken,
    ) -> Arc<Self> {
        let (frames, mut outgoing) = mpsc::unbounded_channel();
        let link = watch::Sender::new(Link::Connecting);
        let (replies, opened, unanswered) = (Replies::default(), Instant::now(), AtomicU32::new(0));

        let connection = Arc::new(Self { address, link, frames, replies, opened, unanswered, stop });
        let this = Arc::clone(&connection);
        runtime.spawn(async move {
            let why = match this.stop.run_until_cancelled(this.run(&*network, hello, &mut outgoing)).await {
                Some(Err(error)) if error.kind() == io::ErrorKind::UnexpectedEof => "the other side closed it".into(),
                Some(Err(error)) => error.to_string(),
                Some(Ok(())) | None => "this node closed it".to_owned(),
            };
            // In this order, a call that comes late either fails to send or is cleared.
            this.link.send_replace(Link::Down(why));
            outgoing.close();
            this.replies.give_up_all();
        });
        connection
    }

    pub(crate) fn is_down(&self) -> bool {
        self.stop.is_cancelled() || matches!(*self.link.borrow(), Link::Down(_))
    }

    pub(crate) fn is_stalled(&self) -> bool {
        match *self.link.borrow() {
            Link::Connecting => self.opened.elapsed() >= STALLED_CONNECT,
            Link::Up(_) | Link::Down(_) => self.unanswered.load(Ordering::Relaxed) >= STALLED_PINGS,
        }
    }

    pub(crate) fn close(&self) {
        self.stop.cancel();
    }

    /// Sends `call`, unless `expected` names a node and another has answered the handshake.
    pub(crate) async fn call<C: Call>(
        &self,
        expected: Option<NodeId>,
        cluster: Option<ClusterUuid>,
        format: Format,
        call: C,
    ) -> Result<C::Reply> {
        let mut link = self.link.subscribe();
        let link = link.wait_for(|link| !matches!(link, Link::Connecting)).await.map(|link| link.clone());
        let Ok(Link::Up(found)) = link else { return Err(self.failure()) };
        if let Some(expected) = expected.filter(|expected| *expected != found) {
            return Err(TransportError::WrongNode { address: self.address, expected, found }.into());
        }
        let id = self.replies.next_id();
        let frame = wire::frame(&(Request::Call { id, name: C::NAME, cluster, format }, call))?;
        let reply = self.replies.expect(id);
        if self.frames.send(frame).is_err() {
            return Err(self.failure());
        }
        let bytes = reply.await.map_err(|_| self.failure())??;
        Ok(postcard::from_bytes(&bytes).map_err(TransportError::from)?)
    }

    fn failure(&self) -> Error {
        let why = match &*self.link.borrow() {
            Link::Down(why) => why.clone(),
            Link::Connecting | Link::Up(_) => "this node is stopping".to_owned(),
        };
        TransportError::Connection { address: self.address, why }.into()
    }

    async fn run(
        &self,
        network: &dyn Network,
        hello: Hello,
        outgoing: &mut mpsc::UnboundedReceiver<Vec<u8>>,
    ) -> io::Result<()> {
        let (stream, node) = timeout(CONNECT_TIMEOUT, self.handshake(network, hello)).await??;
        self.link.send_replace(Link::Up(node));
        let (reader, writer) = tokio::io::split(stream);
        tokio::select! {
            biased;
            result = self.replies.read(BufReader::new(reader)) => result,
            result = wire::write_frames(writer, outgoing) => result,
            result = self.ping_while_waiting() => result,
        }
    }

    async fn handshake(&self, network: &dyn Network, hello: Hello) -> io::Result<(Box<dyn Stream>, NodeId)> {
        let mut stream = network.connect(self.address).await?;
        stream.write_all(&[&wire::MAGIC[..], &wire::frame(&hello).map_err(io::Error::other)?].concat()).await?;
        stream.flush().await?;
        let node = wire::read_handshake::<Welcome>(&mut stream).await?.map_err(io::Error::other)?;
        Ok((stream, node))
    }

    async fn ping_while_waiting(&self) -> io::Result<()> {
        while self.unanswered.load(Ordering::Relaxed) <= UNANSWERED_PINGS {
            sleep(PING_INTERVAL).await;
            if self.replies.take_heard() || !self.replies.are_awaited() {
                self.unanswered.store(0, Ordering::Relaxed);
            } else {
                self.unanswered.fetch_add(1, Ordering::Relaxed);
                drop(self.frames.send(wire::frame(&Request::Ping).map_err(io::Error::other)?));
            }
        }
        Err(io::Error::other("the other side stopped answering"))
    }
}
