//! The calls that hold a cluster together, and their handlers.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{ClusterUuid, Error, Result, env::Pool};
use skerry_state::{Diff, Node};
use skerry_transport::{Call, Caller, Lane};
use tokio::time::{sleep, timeout};

use crate::{
    Cluster, ConsensusError,
    cluster::Mode,
    format,
    raft::{Change, Position},
    seek,
};

/// The longest that a handler waits for the state to move, so that one whose caller has gone does not stay.
const LONG_POLL: Duration = Duration::from_secs(10);

/// Asks whoever is at an address who it is and what it knows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Probe {
    pub from: Arc<Node>,
}

/// What a node says of itself.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Standing {
    pub node: Arc<Node>,
    pub cluster: Option<ClusterUuid>,
    /// The term in which it is the master.
    pub leads: Option<u64>,
    /// Whether it has a master or is about to be one.
    pub is_settled: bool,
    pub last_entry: Option<Position>,
    /// Whether it would stay master if elected.
    pub is_willing: bool,
    /// Whether it has a list of initial masters that names it.
    pub may_bootstrap: bool,
    /// Where it believes master-eligible nodes to be.
    pub peers: Vec<SocketAddr>,
}

impl Call for Probe {
    const NAME: &'static str = "cluster/probe/1";
    const LANE: Lane = Lane::Check;
    type Reply = Standing;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Join(pub Arc<Node>);

impl Call for Join {
    const NAME: &'static str = "cluster/join/1";
    const LANE: Lane = Lane::Check;
    /// A version of the state that has the node in it, and every change made while it was away.
    type Reply = u64;
}

/// A follower's check. The answer is held back, so that a connection that closes is noticed at once.
#[derive(Serialize, Deserialize)]
pub(crate) struct CheckMaster {
    pub incarnation: u64,
    pub hold: Duration,
}

impl Call for CheckMaster {
    const NAME: &'static str = "cluster/check_master/1";
    const LANE: Lane = Lane::Check;
    type Reply = ();
}

/// The master's check, held back likewise.
#[derive(Serialize, Deserialize)]
pub(crate) struct CheckFollower {
    pub incarnation: u64,
    pub term: u64,
    pub hold: Duration,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Following {
    pub follows_caller: bool,
    pub version: u64,
}

impl Call for CheckFollower {
    const NAME: &'static str = "cluster/check_follower/1";
    const LANE: Lane = Lane::Check;
    type Reply = Following;
}

/// How a node outside Raft gets the state. The answer waits until there is something newer.
#[derive(Serialize, Deserialize)]
pub(crate) struct Fetch {
    pub after: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Fetched {
    Changes(Vec<Change>),
    Whole(Change),
}

impl Call for Fetch {
    const NAME: &'static str = "cluster/fetch/1";
    const LANE: Lane = Lane::State;
    type Reply = Fetched;
}

#[derive(Serialize, Deserialize)]
struct AwaitVersion(u64);

impl Call for AwaitVersion {
    const NAME: &'static str = "cluster/await_version/1";
    type Reply = bool;
}

pub(crate) fn serve(cluster: &Arc<Cluster>) {
    let transport = cluster.transport();
    transport.serve(cluster, probe);
    transport.serve(cluster, join);
    transport.serve(cluster, check_master);
    transport.serve(cluster, check_follower);
    transport.serve(cluster, fetch);
    transport.serve(cluster, async |cluster: Arc<Cluster>, _, AwaitVersion(version)| {
        let Ok(state) = timeout(LONG_POLL, cluster.wait_for_version(version)).await else { return Ok(false) };
        cluster.raise_format(state.controls.format).await.map(|()| true)
    });
}

/// Ends when each member has `version` and uses its format, or has left.
pub(crate) async fn await_everywhere(cluster: &Cluster, version: u64) {
    let state = cluster.wait_for_version(version).await;
    // If this fails, the task that follows the format says why and tries again.
    drop(cluster.raise_format(state.controls.format).await);
    let others = state.nodes.values().filter(|node| node.id != cluster.node.id);
    join_all(others.map(async |node| {
        let left = cluster.wait_for(|view| (!view.state.has_member(node.id, node.incarnation)).then_some(()));
        let applied = async {
            while cluster.transport.call(node.id, AwaitVersion(version)).await != Ok(true) {
                sleep(Duration::from_millis(100)).await;
            }
        };
        tokio::select! { biased; () = left => {}, () = applied => {} }
    }))
    .await;
}

async fn probe(cluster: Arc<Cluster>, _: Caller, Probe { from }: Probe) -> Result<Standing> {
    if from.is_master_eligible() && from.id != cluster.node.id {
        let known = cluster.gossip.lock().addresses.insert(from.id, from.transport_address);
        if known != Some(from.transport_address) {
            cluster.nudge.notify_one();
        }
    }
    Ok(seek::standing(&cluster).await)
}

async fn join(cluster: Arc<Cluster>, _: Caller, Join(node): Join) -> Result<u64> {
    if cluster.config.discovery.single_node {
        return Err(Error::illegal_argument("a node with [discovery.type: single-node] takes no other members"));
    }
    // A restart ends the earlier run, so an earlier run that still answers is a clone.
    let earlier = cluster.state().nodes.get(&node.id).filter(|known| known.incarnation != node.incarnation).cloned();
    if let Some(earlier) = earlier.filter(|earlier| earlier.transport_address != node.transport_address) {
        let probe = Probe { from: Arc::clone(&cluster.node) };
        let probe = cluster.transport.call_address(earlier.transport_address, probe);
        if matches!(timeout(cluster.config.follower_check.timeout, probe).await, Ok(Ok(found)) if found.node == earlier)
        {
            cluster.transport.learn(earlier.id, earlier.transport_address);
            return Err(ConsensusError::DuplicateId(earlier.to_string()).into());
        }
    }
    cluster.transport.learn(node.id, node.transport_address);
    if let Some(raft) = cluster.raft() {
        drop(raft.trigger().reset_backoff([node.id]).await);
    }
    let source = format!("node-join [{}]", node.name);
    let add = move |state: &mut skerry_state::ClusterState| {
        format::require_support(&node, state.controls.format)?;
        state.nodes.insert(node.id, node);
        Ok(())
    };
    Ok(cluster.update(source, add).await?.version)
}

async fn check_master(cluster: Arc<Cluster>, caller: Caller, call: CheckMaster) -> Result<()> {
    let wrong = cluster.wait_for(|view| {
        if view.master != Some(cluster.node.id) {
            return Some(ConsensusError::NotMaster);
        }
        (!view.state.has_member(caller.node, call.incarnation)).then_some(ConsensusError::NotMember)
    });
    timeout(call.hold, wrong).await.map_or(Ok(()), |wrong| Err(wrong.into()))
}

async fn check_follower(cluster: Arc<Cluster>, caller: Caller, call: CheckFollower) -> Result<Following> {
    if call.incarnation != cluster.node.incarnation {
        return Err(ConsensusError::NotMember.into());
    }
    if matches!(*cluster.mode.borrow(), Mode::Following { term, .. } if term < call.term) {
        cluster.set_mode(Mode::Seeking);
    }
    if cluster.is_seeking() {
        cluster.gossip.lock().addresses.extend(cluster.transport.address_of(caller.node).map(|at| (caller.node, at)));
        cluster.nudge.notify_one();
    }
    sleep(call.hold).await;
    let follows_caller = matches!(&*cluster.mode.borrow(), Mode::Following { master, .. } if master.id == caller.node);
    Ok(Following { follows_caller, version: cluster.state().version })
}

async fn fetch(cluster: Arc<Cluster>, _: Caller, Fetch { after }: Fetch) -> Result<Fetched> {
    drop(timeout(LONG_POLL, cluster.wait_for_version(after.saturating_add(1))).await);
    if let Some(changes) = cluster.published.changes_since(after) {
        return Ok(Fetched::Changes(changes));
    }
    let state = cluster.published.latest();
    let whole = cluster.env.pools.run(Pool::Consensus, move || Diff::whole(&state).encode()).await??;
    Ok(Fetched::Whole(Change(whole.into())))
}
