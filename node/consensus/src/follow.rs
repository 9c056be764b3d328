//! Being a member under another node's mastership.

use std::{sync::Arc, time::Duration};

use skerry_base::{ClusterUuid, NodeId, Result, env::Pool};
use skerry_state::{ClusterState, Diff, Node};
use tokio::time::timeout;

use crate::{
    Cluster,
    calls::{CheckMaster, Fetch, Fetched, Join},
    check,
    cluster::Mode,
};

const JOIN_TIMEOUT: Duration = Duration::from_secs(10);

/// Joins `master` and follows it until it is gone. Returns why.
pub(crate) async fn follow(cluster: &Cluster, master: Arc<Node>, term: u64, uuid: ClusterUuid) -> String {
    let join = async {
        cluster.adopt(uuid).await?;
        cluster.transport.call(master.id, Join(Arc::clone(&cluster.node))).await
    };
    match timeout(JOIN_TIMEOUT, join).await {
        Ok(Ok(version)) => cluster.published.set_joined_at(version),
        Ok(Err(error)) => return format!("cannot join {master}: {error}"),
        Err(_) => return format!("{master} did not answer the request to join"),
    }
    tracing::info!(%master, term, "joined the cluster");
    cluster.gossip.lock().addresses.clear();
    cluster.set_mode(Mode::Following { master: Arc::clone(&master), term });
    let check = |hold| {
        let call = cluster.transport.call(master.id, CheckMaster { incarnation: cluster.node.incarnation, hold });
        async { call.await.map(|()| None) }
    };
    let mut modes = cluster.mode.subscribe();
    let superseded = async { drop(modes.wait_for(|mode| *mode == Mode::Seeking).await) };
    tokio::select! {
        biased;
        () = superseded => format!("a later term has ended the mastership of {master}"),
        why = check::until_gone(cluster.config.leader_check, check) => format!("lost the master {master}: {why}"),
        // Master-eligible nodes get the state through Raft.
        Err(error) = fetch_states(cluster, master.id), if !cluster.node.is_master_eligible() => {
            format!("cannot get the cluster state from {master}: {error}")
        }
    }
}

async fn fetch_states(cluster: &Cluster, master: NodeId) -> Result<()> {
    loop {
        let latest = cluster.published.latest();
        let (mut state, changes) = match cluster.transport.call(master, Fetch { after: latest.version }).await? {
            Fetched::Changes(changes) => (ClusterState::clone(&latest), changes),
            Fetched::Whole(whole) => (ClusterState::default(), vec![whole]),
        };
        let apply = move || -> Result<ClusterState> {
            for change in changes {
                state = Diff::decode(&change.0)?.apply(&state)?;
            }
            Ok(state)
        };
        cluster.published.advance(Arc::new(cluster.env.pools.run(Pool::Consensus, apply).await??), None);
    }
}
