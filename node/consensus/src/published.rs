//! The newest committed state that this node has, and what of it the rest of the node may see.

use std::{collections::VecDeque, sync::Arc};

use parking_lot::Mutex;
use skerry_base::NodeId;
use skerry_state::{ClusterState, Node};
use skerry_transport::Transport;
use tokio::sync::watch;

use crate::raft::Change;

/// How many changes a follower may be behind before it is sent the whole state.
const KEPT_CHANGES: usize = 64;

/// What a node knows of its cluster.
#[derive(Clone, Debug, Default)]
pub struct View {
    /// Empty, with version 0, until this run of the node has joined. So a node never acts on a state older than one
    /// that it acted on before a restart.
    pub state: Arc<ClusterState>,
    /// The master, while this node is a member, is in touch with it, and has the changes that it missed while away.
    pub master: Option<NodeId>,
}

pub(crate) struct Published {
    node: Arc<Node>,
    transport: Arc<Transport>,
    inner: Mutex<Inner>,
    pub view: watch::Sender<View>,
}

#[derive(Default)]
struct Inner {
    latest: Arc<ClusterState>,
    /// The changes that led to `latest`, one version each.
    changes: VecDeque<Change>,
    master: Option<NodeId>,
    has_joined: bool,
    /// The version at which this node last joined a master.
    joined_at: u64,
}

impl Published {
    pub(crate) fn new(node: Arc<Node>, transport: Arc<Transport>) -> Self {
        Self { node, transport, inner: Mutex::default(), view: watch::Sender::default() }
    }

    /// The newest committed state, even if this run of the node is not in it.
    pub(crate) fn latest(&self) -> Arc<ClusterState> {
        Arc::clone(&self.inner.lock().latest)
    }

    /// Takes a committed state, unless a newer one is here.
    pub(crate) fn advance(&self, state: Arc<ClusterState>, change: Option<Change>) {
        let mut inner = self.inner.lock();
        if state.version <= inner.latest.version {
            return;
        }
        match change.filter(|_| state.version == inner.latest.version + 1) {
            Some(change) => inner.changes.push_back(change),
            None => inner.changes.clear(),
        }
        if inner.changes.len() > KEPT_CHANGES {
            inner.changes.pop_front();
        }
        inner.has_joined |= state.has_member(self.node.id, self.node.incarnation);
        if !state.nodes.ptr_eq(&inner.latest.nodes) {
            self.track_nodes(&inner, &state);
        }
        inner.latest = state;
        self.show(&inner);
    }

    pub(crate) fn set_joined_at(&self, version: u64) {
        self.inner.lock().joined_at = version;
    }

    pub(crate) fn set_master(&self, master: Option<NodeId>) {
        let mut inner = self.inner.lock();
        inner.master = master;
        self.show(&inner);
    }

    /// The changes after `version`, if they are all still here.
    pub(crate) fn changes_since(&self, version: u64) -> Option<Vec<Change>> {
        let inner = self.inner.lock();
        let missing = usize::try_from(inner.latest.version.saturating_sub(version)).ok()?;
        Some(inner.changes.range(inner.changes.len().checked_sub(missing)?..).cloned().collect())
    }

    fn track_nodes(&self, inner: &Inner, state: &ClusterState) {
        let was_member = inner.latest.has_member(self.node.id, self.node.incarnation);
        for left in inner.latest.nodes.values().filter(|node| !state.has_member(node.id, node.incarnation)) {
            if was_member {
                tracing::info!(node = %left, "a node left");
                self.transport.disconnect(left.transport_address);
            }
        }
        for node in state.nodes.values() {
            let is_new = !was_member || !inner.latest.has_member(node.id, node.incarnation);
            // While an old log is replayed, an address from a handshake is fresher than the state's.
            if (is_new && inner.has_joined) || self.transport.address_of(node.id).is_none() {
                self.transport.learn(node.id, node.transport_address);
            }
            if is_new && was_member {
                tracing::info!(%node, "a node joined");
            }
        }
    }

    fn show(&self, inner: &Inner) {
        if !inner.has_joined {
            return;
        }
        let state = Arc::clone(&inner.latest);
        let elected = state.mastership.map(|mastership| mastership.node);
        let is_member = state.version >= inner.joined_at && state.has_member(self.node.id, self.node.incarnation);
        let master = inner.master.filter(|_| inner.master == elected && is_member);
        if master.is_some() && self.view.borrow().master.is_none() {
            self.transport.disconnect_stalled();
        }
        self.view.send_replace(View { state, master });
    }
}
