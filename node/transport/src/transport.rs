//! One node's end of the transport: its handlers, its address book and its connections.

use std::{
    any::Any,
    collections::BTreeMap,
    net::SocketAddr,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU16, AtomicU64, Ordering},
    },
};

use bytes::Bytes;
use futures::{FutureExt, future::BoxFuture};
use parking_lot::{Mutex, RwLock};
use skerry_base::{
    ClusterUuid, Format, Formats, NodeId, Result,
    env::{Env, Listener, Network, Stream},
};
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use crate::{
    Call, Identity, Lane, Magic, TransportError,
    client::Connection,
    server,
    wire::{self, Hello, Response},
};

/// The lanes that the control thread does not carry. It judges its own connections.
const WORK_LANES: [Lane; 3] = [Lane::Data, Lane::Bulk, Lane::Recovery];

/// Makes and serves calls.
pub struct Transport {
    identity: Identity,
    cluster: OnceLock<ClusterUuid>,
    format: AtomicU16,
    network: Arc<dyn Network>,
    main: Handle,
    control: Handle,
    handlers: RwLock<BTreeMap<&'static str, Arc<dyn Served>>>,
    guests: RwLock<BTreeMap<Magic, Arc<Host>>>,
    addresses: RwLock<BTreeMap<NodeId, SocketAddr>>,
    connections: Mutex<BTreeMap<(SocketAddr, Lane), Arc<Connection>>>,
    calls_made: AtomicU64,
    calls_served: AtomicU64,
    stop: CancellationToken,
}

/// Who made a call.
#[derive(Clone, Copy, Debug)]
pub struct Caller {
    pub node: NodeId,
    /// Its cluster, if it has one yet. It never differs from ours.
    pub cluster: Option<ClusterUuid>,
    /// The format of the call, which the reply must have too.
    pub format: Format,
}

type HandlerFn<C> = dyn Fn(Caller, C) -> BoxFuture<'static, Result<<C as Call>::Reply>> + Send + Sync;

type Host = dyn Fn(Box<dyn Stream>) + Send + Sync;

struct Handler<C: Call>(Box<HandlerFn<C>>);

/// A [`Handler`] of any call.
trait Served: Any + Send + Sync {
    /// The frame that answers call `id`.
    fn answer(self: Arc<Self>, caller: Caller, id: u64, body: Bytes) -> BoxFuture<'static, Result<Vec<u8>>>;
}

impl<C: Call> Served for Handler<C> {
    fn answer(self: Arc<Self>, caller: Caller, id: u64, body: Bytes) -> BoxFuture<'static, Result<Vec<u8>>> {
        Box::pin(async move {
            let call = postcard::from_bytes(&body).map_err(TransportError::from)?;
            drop(body);
            let reply = (self.0)(caller, call).await?;
            Ok(wire::frame(&(Response::Reply { id }, reply))?)
        })
    }
}

impl Transport {
    /// A transport that does not listen yet. The current runtime carries every lane but the control thread's.
    pub fn new(env: &Env, identity: Identity) -> Arc<Self> {
        Arc::new(Self {
            format: identity.formats.oldest.into(),
            identity,
            cluster: OnceLock::new(),
            network: Arc::clone(&env.network),
            main: Handle::current(),
            control: env.pools.control(),
            handlers: RwLock::default(),
            guests: RwLock::default(),
            addresses: RwLock::default(),
            connections: Mutex::default(),
            calls_made: AtomicU64::new(0),
            calls_served: AtomicU64::new(0),
            stop: CancellationToken::new(),
        })
    }

    /// Accepts connections until [`Transport::close`]. Bind `listener` on the control runtime, so that no check
    /// depends on a busy thread to notice its bytes.
    pub fn listen(self: &Arc<Self>, listener: Box<dyn Listener>) {
        self.control.spawn(self.stop.clone().run_until_cancelled_owned(server::accept(Arc::clone(self), listener)));
    }

    /// This node.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// How many calls it has made to other nodes, and how many they have made to it.
    pub fn calls(&self) -> (u64, u64) {
        (self.calls_made.load(Ordering::Relaxed), self.calls_served.load(Ordering::Relaxed))
    }

    /// From now on calls to and from any other cluster fail.
    pub fn bind_to_cluster(&self, cluster: ClusterUuid) {
        self.cluster.get_or_init(|| cluster);
    }

    /// The format that this node's calls have.
    pub fn format(&self) -> Format {
        self.format.load(Ordering::Relaxed)
    }

    /// From now on calls have `format` or a later one, and those to and from nodes that lack it fail.
    pub fn raise_format(&self, format: Format) {
        self.format.fetch_max(format, Ordering::Relaxed);
    }

    /// Sets the handler of `C`. It gets a clone of `service`, which is held until [`Transport::close`].
    pub fn serve<C, S, F>(&self, service: &Arc<S>, handler: impl Fn(Arc<S>, Caller, C) -> F + Send + Sync + 'static)
    where
        C: Call,
        S: Send + Sync + 'static,
        F: Future<Output = Result<C::Reply>> + Send + 'static,
    {
        let service = Arc::clone(service);
        let handler = Handler::<C>(Box::new(move |caller, call| handler(Arc::clone(&service), caller, call).boxed()));
        let earlier = self.handlers.write().insert(C::NAME, Arc::new(handler));
        assert!(earlier.is_none(), "two calls are named [{}]", C::NAME);
    }

    /// Gives `host` the connections that start with `magic`, once that is read. No handler here gets their calls.
    pub fn divert(&self, magic: Magic, host: impl Fn(Box<dyn Stream>) + Send + Sync + 'static) {
        self.guests.write().insert(magic, Arc::new(host));
    }

    pub(crate) fn host_of(&self, magic: Magic) -> Option<Arc<Host>> {
        self.guests.read().get(&magic).cloned()
    }

    /// Calls `node`. A call to this node skips the network and the encoding.
    pub async fn call<C: Call>(&self, node: NodeId, call: C) -> Result<C::Reply> {
        if node == self.identity.node {
            return self.call_locally(call).await;
        }
        let address = self.address_of(node).ok_or(TransportError::NoAddress(node))?;
        self.connection(address, C::LANE)?.call(Some(node), self.cluster.get().copied(), self.format(), call).await
    }

    /// Calls whichever node is at `address`.
    pub async fn call_address<C: Call>(&self, address: SocketAddr, call: C) -> Result<C::Reply> {
        self.connection(address, C::LANE)?.call(None, self.cluster.get().copied(), self.format(), call).await
    }

    /// Notes where `node` is. Handshakes do so too.
    pub fn learn(&self, node: NodeId, address: SocketAddr) {
        self.addresses.write().insert(node, address);
    }

    /// Where `node` was last seen.
    pub fn address_of(&self, node: NodeId) -> Option<SocketAddr> {
        self.addresses.read().get(&node).copied()
    }

    /// Fails the calls that wait on `address`, except the control thread's. Later calls connect anew.
    pub fn disconnect(&self, address: SocketAddr) {
        let mut connections = self.connections.lock();
        for lane in WORK_LANES {
            connections.remove(&(address, lane)).inspect(|connection| connection.close());
        }
    }

    /// Does the same wherever the other side has been silent for seconds. Use it when a partition may have healed:
    /// TCP has backed off on those connections, so new calls would wait on them and fail.
    pub fn disconnect_stalled(&self) {
        for ((_, lane), connection) in self.connections.lock().iter() {
            if WORK_LANES.contains(lane) && connection.is_stalled() {
                connection.close();
            }
        }
    }

    /// Closes every connection and drops the handlers. Other nodes see this one leave at once.
    pub fn close(&self) {
        self.stop.cancel();
        self.connections.lock().clear();
        self.guests.write().clear();
        let handlers = std::mem::take(&mut *self.handlers.write());
        drop(handlers);
    }

    /// Ends when [`Transport::close`] is called.
    pub async fn closed(&self) {
        self.stop.cancelled().await;
    }

    pub(crate) fn runtime(&self, lane: Lane) -> &Handle {
        match lane {
            Lane::Check | Lane::State => &self.control,
            Lane::Data | Lane::Bulk | Lane::Recovery => &self.main,
        }
    }

    /// Each side must support the other's format. The two differ while word of a finalised upgrade spreads.
    pub(crate) fn check_formats(&self, supported: Formats, spoken: Format) -> Result<(), TransportError> {
        if !self.identity.formats.contains(spoken) {
            return Err(TransportError::OtherFormat(spoken, self.identity.formats));
        }
        let own = self.format();
        if supported.newest < own { Err(TransportError::OtherFormat(own, supported)) } else { Ok(()) }
    }

    pub(crate) fn dispatch(
        &self,
        caller: Caller,
        supported: Formats,
        id: u64,
        name: &str,
        body: Bytes,
    ) -> BoxFuture<'static, Result<Vec<u8>>> {
        self.calls_served.fetch_add(1, Ordering::Relaxed);
        let handler = match (caller.cluster, self.cluster.get()) {
            (Some(theirs), Some(ours)) if theirs != *ours => {
                Err(TransportError::OtherCluster(theirs.to_string(), ours.to_string()))
            }
            _ => self.check_formats(supported, caller.format).and_then(|()| self.handler(name)),
        };
        match handler {
            Ok(handler) => handler.answer(caller, id, body),
            Err(error) => std::future::ready(Err(error.into())).boxed(),
        }
    }

    fn handler(&self, name: &str) -> Result<Arc<dyn Served>, TransportError> {
        self.handlers.read().get(name).cloned().ok_or_else(|| TransportError::NoHandler(name.to_owned()))
    }

    async fn call_locally<C: Call>(&self, call: C) -> Result<C::Reply> {
        let handler: Arc<dyn Any + Send + Sync> = self.handler(C::NAME)?;
        let handler = handler.downcast::<Handler<C>>().map_err(|_| TransportError::NoHandler(C::NAME.to_owned()))?;
        let caller = Caller { node: self.identity.node, cluster: self.cluster.get().copied(), format: self.format() };
        // A task of its own, so that it runs to the end as a remote one would.
        match self.runtime(C::LANE).spawn((handler.0)(caller, call)).await {
            Ok(reply) => reply,
            Err(error) if error.is_panic() => Err(TransportError::Panicked(C::NAME.to_owned()).into()),
            Err(_) => Err(TransportError::Closed.into()),
        }
    }

    fn connection(&self, address: SocketAddr, lane: Lane) -> Result<Arc<Connection>, TransportError> {
        if self.stop.is_cancelled() {
            return Err(TransportError::Closed);
        }
        self.calls_made.fetch_add(1, Ordering::Relaxed);
        let mut connections = self.connections.lock();
        if let Some(connection) = connections.get(&(address, lane)).filter(|connection| !connection.is_down()) {
            return Ok(Arc::clone(connection));
        }
        connections.retain(|_, connection| !connection.is_down());
        let (network, hello) =
            (Arc::clone(&self.network), Hello { from: self.identity.clone(), lane, format: self.format() });
        let connection = Connection::open(self.runtime(lane), network, address, hello, self.stop.child_token());
        connections.insert((address, lane), Arc::clone(&connection));
        Ok(connection)
    }
}
