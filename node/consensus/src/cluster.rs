//! This node's place in its cluster, as the rest of the node uses it.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};

use openraft::async_runtime::WatchReceiver;
use parking_lot::{Mutex, RwLock};
use skerry_base::{
    ClusterUuid, NodeId, Result,
    env::{Env, Pool},
};
use skerry_state::{ClusterState, Node};
use skerry_transport::{Transport, TransportError};
use tokio::{
    runtime::Handle,
    sync::{Notify, watch},
    task::JoinHandle,
    time::{Instant, timeout_at},
};
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::{
    ClusterConfig, Committed, ConsensusError, NodeFile, PendingTask, View, calls,
    published::Published,
    queue::Queue,
    raft::{self, LogStore, Raft},
    run,
};

/// Runs on the master after each batch of changes, to move shards. It returns how soon it wants to run again even if
/// nothing changes.
pub type Settle = dyn Fn(&mut ClusterState) -> Option<Duration> + Send + Sync;

/// One node's membership.
pub struct Cluster {
    pub(crate) env: Env,
    pub(crate) config: ClusterConfig,
    pub(crate) node: Arc<Node>,
    pub(crate) transport: Arc<Transport>,
    pub(crate) published: Arc<Published>,
    pub(crate) queue: Queue,
    pub(crate) settle: Arc<Settle>,
    pub(crate) mode: watch::Sender<Mode>,
    pub(crate) raft: RwLock<Option<(Raft, LogStore)>>,
    pub(crate) gossip: Mutex<Gossip>,
    /// Cuts short the wait between two rounds of probes.
    pub(crate) nudge: Notify,
    pub(crate) running: Mutex<Option<JoinHandle<()>>>,
    pub(crate) file: tokio::sync::Mutex<NodeFile>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Mode {
    Seeking,
    /// Raft's leader, until a quorum has stored a state that says so.
    Claiming,
    Leading {
        term: u64,
    },
    Following {
        master: Arc<Node>,
        term: u64,
    },
}

/// What the node has heard while it had no master.
#[derive(Default)]
pub(crate) struct Gossip {
    /// Master-eligible nodes that got in touch, by where they are.
    pub addresses: BTreeMap<NodeId, SocketAddr>,
    pub voted_at: Option<Instant>,
    /// Until then it leaves the mastership to others.
    pub reluctant_until: Option<Instant>,
    /// It started as part of a cluster and with an empty log, which may once have held committed entries.
    pub may_have_forgotten: bool,
    /// Why there is no master, for errors.
    pub trouble: String,
}

impl Cluster {
    /// A node that has not begun to look for its cluster. Set the transport's handlers, then [`Cluster::start`].
    pub fn new(
        env: Env,
        config: ClusterConfig,
        file: NodeFile,
        node: Node,
        transport: Arc<Transport>,
        settle: Arc<Settle>,
    ) -> Arc<Self> {
        file.cluster.inspect(|cluster| transport.bind_to_cluster(*cluster));
        transport.raise_format(file.format);
        let node = Arc::new(node);
        let cluster = Arc::new(Self {
            published: Arc::new(Published::new(Arc::clone(&node), Arc::clone(&transport))),
            env,
            config,
            node,
            transport,
            queue: Queue::default(),
            settle,
            mode: watch::Sender::new(Mode::Seeking),
            raft: RwLock::default(),
            gossip: Mutex::new(Gossip { trouble: "the node is starting".to_owned(), ..Gossip::default() }),
            nudge: Notify::new(),
            running: Mutex::default(),
            file: file.into(),
        });
        calls::serve(&cluster);
        raft::serve(&cluster);
        cluster
    }

    /// Opens the stored state, then finds, joins or forms the cluster in the background until the transport closes.
    pub async fn start(self: &Arc<Self>) -> Result<()> {
        let started = self.env.pools.control().spawn(run::start(Arc::clone(self)));
        started.await.map_err(|_| TransportError::Closed)?
    }

    /// Closes the transport, and waits until nothing more is written to the stored state.
    pub async fn stop(&self) {
        self.transport.close();
        let running = self.running.lock().take();
        if let Some(running) = running {
            drop(running.await);
        }
    }

    /// The seams.
    pub fn env(&self) -> &Env {
        &self.env
    }

    /// This node.
    pub fn node(&self) -> &Arc<Node> {
        &self.node
    }

    /// This node's transport.
    pub fn transport(&self) -> &Arc<Transport> {
        &self.transport
    }

    /// The `cluster.name` setting.
    pub fn name(&self) -> &str {
        &self.transport.identity().cluster_name
    }

    /// The newest state and master that this node knows.
    pub fn view(&self) -> View {
        self.published.view.borrow().clone()
    }

    /// The newest state that this node knows.
    pub fn state(&self) -> Arc<ClusterState> {
        Arc::clone(&self.published.view.borrow().state)
    }

    /// Follows the view. Versions may be skipped.
    pub fn watch(&self) -> watch::Receiver<View> {
        self.published.view.subscribe()
    }

    /// Waits until `pick` finds what it wants in the view.
    pub async fn wait_for<T>(&self, mut pick: impl FnMut(&View) -> Option<T>) -> T {
        let mut views = self.watch();
        loop {
            let view = views.borrow_and_update().clone();
            if let Some(found) = pick(&view) {
                return found;
            }
            // It cannot fail while `self` holds the sender.
            let _ = views.changed().await;
        }
    }

    /// Waits for `version` or a later one.
    pub async fn wait_for_version(&self, version: u64) -> Arc<ClusterState> {
        self.wait_for(|view| (view.state.version >= version).then(|| Arc::clone(&view.state))).await
    }

    /// Waits for a master, or fails at `deadline` with a 503 that says which nodes are missing.
    pub async fn wait_for_master(&self, deadline: Instant) -> Result<(NodeId, Arc<ClusterState>)> {
        let found = self.wait_for(|view| view.master.map(|master| (master, Arc::clone(&view.state))));
        timeout_at(deadline, found).await.map_err(|_| self.no_master().into())
    }

    /// Runs `work` whenever this node is the master, anew for each term. It is dropped as the term ends.
    pub async fn lead<F: Future<Output = ()>>(&self, work: impl Fn() -> F) {
        let term = |view: &View| Some(view.state.mastership?.term).filter(|_| view.master == Some(self.node.id));
        loop {
            let own = self.wait_for(term).await;
            tokio::select! {
                biased;
                () = self.wait_for(|view| (term(view) != Some(own)).then_some(())) => {}
                () = work() => {}
            }
        }
    }

    /// Runs `task` on `runtime` until it ends or the node stops.
    pub fn spawn(&self, runtime: &Handle, task: impl Future<Output = ()> + Send + 'static) {
        let transport = Arc::clone(&self.transport);
        runtime.spawn(async move {
            tokio::select! { biased; () = transport.closed() => {}, () = task => {} }
        });
    }

    /// Likewise, but only until the guard is dropped.
    pub fn spawn_guarded(&self, runtime: &Handle, task: impl Future<Output = ()> + Send + 'static) -> DropGuard {
        let stop = CancellationToken::new();
        let task = stop.clone().run_until_cancelled_owned(task);
        self.spawn(runtime, async move { task.await.unwrap_or_default() });
        stop.drop_guard()
    }

    /// Why this node has no master.
    pub fn no_master(&self) -> ConsensusError {
        ConsensusError::NoMaster(self.gossip.lock().trouble.clone())
    }

    /// On the master: changes the state, with whatever else is queued. If `change` fails, none of it is kept.
    pub async fn update<T: Send + 'static>(
        &self,
        source: String,
        change: impl FnOnce(&mut ClusterState) -> Result<T> + Send + 'static,
    ) -> Result<Committed<T>> {
        self.queue.submit(source, change).await
    }

    /// On the master: the changes that are not committed yet.
    pub fn pending_tasks(&self) -> Vec<PendingTask> {
        self.queue.pending()
    }

    /// On a master-eligible node: the nodes whose votes count, which are two sets while they change.
    pub fn voters(&self) -> Vec<BTreeSet<NodeId>> {
        let membership = self.raft().map(|raft| Arc::clone(&raft.server_metrics().borrow_watched().membership_config));
        membership.map_or_else(Vec::new, |membership| membership.get_joint_config().clone())
    }

    /// Like [`Cluster::voters`], but without a change that a failover could still undo.
    pub fn committed_voters(&self) -> Vec<BTreeSet<NodeId>> {
        let metrics = self.raft().map(|raft| raft.server_metrics().borrow_watched().clone());
        metrics.map_or_else(Vec::new, |metrics| metrics.committed_membership_config.get_joint_config().clone())
    }

    /// On a master-eligible node: where its Raft log ends, if it has stored anything.
    pub fn last_entry(&self) -> Option<raft::Position> {
        self.raft.read().as_ref().and_then(|(_, log)| log.last())
    }

    /// Waits until every member has `version`. False if one still lacks it at `deadline`.
    pub async fn acknowledged(&self, version: u64, deadline: Instant) -> bool {
        timeout_at(deadline, calls::await_everywhere(self, version)).await.is_ok()
    }

    pub(crate) fn raft(&self) -> Option<Raft> {
        self.raft.read().as_ref().map(|(raft, _)| raft.clone())
    }

    pub(crate) fn is_seeking(&self) -> bool {
        *self.mode.borrow() == Mode::Seeking
    }

    pub(crate) fn note_vote(&self) {
        self.gossip.lock().voted_at = Some(Instant::now());
        self.nudge.notify_one();
    }

    pub(crate) fn set_mode(&self, mode: Mode) {
        let master = match &mode {
            Mode::Seeking | Mode::Claiming => None,
            Mode::Leading { .. } => Some(self.node.id),
            Mode::Following { master, .. } => Some(master.id),
        };
        self.queue.set_open(matches!(mode, Mode::Leading { .. }));
        self.mode.send_replace(mode);
        self.published.set_master(master);
    }

    /// The cluster that the data directory belongs to.
    pub async fn uuid(&self) -> Option<ClusterUuid> {
        self.file.lock().await.cluster
    }

    /// Binds the data directory to `cluster`, unless it belongs to another.
    pub(crate) async fn adopt(&self, cluster: ClusterUuid) -> Result<()> {
        let mut file = self.file.lock().await;
        match file.cluster {
            Some(ours) if ours == cluster => return Ok(()),
            Some(ours) => return Err(TransportError::OtherCluster(ours.to_string(), cluster.to_string()).into()),
            None => {}
        }
        let (mut bound, files) = (file.clone(), Arc::clone(&self.env.files));
        bound.cluster = Some(cluster);
        *file = self.env.pools.run(Pool::Consensus, move || bound.write(&*files).map(|()| bound)).await??;
        self.transport.bind_to_cluster(cluster);
        Ok(())
    }
}
