//! Looking at the nodes' caches, and emptying them.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use skerry_actions::{Gathered, ShardFailure};
use skerry_base::{NodeId, Result, ShardId, env::Pool};
use skerry_cache::{CacheFigures, ShardFigures};
use skerry_state::{ClusterState, Index};
use skerry_transport::Call;

use crate::Snapshots;

/// One started copy of a mounted shard.
#[derive(Clone, Copy, Default)]
pub(crate) struct CopyFigures {
    pub segments: u64,
    pub bytes: u64,
    pub moved: ShardFigures,
}

#[derive(Serialize, Deserialize)]
struct Visit {
    shards: Vec<ShardId>,
    clears: bool,
}

impl Call for Visit {
    const NAME: &'static str = "snapshot/visit_cache/1";
    type Reply = Vec<ShardFigures>;
}

#[derive(Serialize, Deserialize)]
struct Measure;

impl Call for Measure {
    const NAME: &'static str = "snapshot/measure_cache/1";
    type Reply = CacheFigures;
}

pub(super) fn serve(snapshots: &Arc<Snapshots>) {
    let transport = snapshots.cluster().transport();
    transport.serve(snapshots, async |this: Arc<Snapshots>, _, Visit { shards, clears }| {
        let cache = Arc::clone(&this.remote.cache);
        let figures = shards.iter().map(|shard| cache.figures_of(*shard)).collect();
        if clears {
            let shards = BTreeSet::from_iter(shards);
            this.cluster().env().pools.run(Pool::Io, move || cache.clear(|shard| shards.contains(&shard))).await?;
        }
        Ok(figures)
    });
    transport.serve(snapshots, async |this: Arc<Snapshots>, _, Measure| {
        let cache = Arc::clone(&this.remote.cache);
        this.cluster().env().pools.run(Pool::Io, move || cache.figures()).await?
    });
}

/// Removes the cache of the node's last run, and then the blocks of each shard that leaves the node.
pub(crate) async fn tidy_cache(snapshots: Arc<Snapshots>) {
    let (cluster, mut version) = (snapshots.cluster(), 0);
    loop {
        let state = cluster.wait_for_version(version + 1).await;
        let has_left =
            |shard: &ShardId| state.shards.get(shard).is_none_or(|it| it.copy_on(cluster.node().id).is_none());
        let cache = Arc::clone(&snapshots.remote.cache);
        let gone = BTreeSet::from_iter(cache.shards().into_iter().filter(has_left));
        if version == 0 || !gone.is_empty() {
            drop(cluster.env().pools.run(Pool::Io, move || cache.forget(|shard| gone.contains(&shard))).await);
        }
        version = state.version;
    }
}

impl Snapshots {
    /// The figures of each started copy of `indices`. With `clears`, their blocks leave the caches.
    pub(crate) async fn visit_mounted(
        &self,
        state: &ClusterState,
        indices: &[Arc<Index>],
        clears: bool,
    ) -> Gathered<CopyFigures> {
        let Gathered { mut counts, copies: sizes } = self.actions.stats(state, indices).await;
        let mut by_node = BTreeMap::<NodeId, Vec<ShardId>>::new();
        sizes.keys().for_each(|(shard, node)| by_node.entry(*node).or_default().push(*shard));
        let ask = |(node, shards): (&NodeId, &Vec<_>)| {
            self.cluster().transport().call(*node, Visit { shards: shards.clone(), clears })
        };
        let (answers, mut copies) = (join_all(Vec::from_iter(by_node.iter().map(ask))).await, BTreeMap::new());
        for ((node, shards), answer) in by_node.into_iter().zip(answers) {
            match answer {
                Ok(moved) => copies.extend(shards.into_iter().zip(moved).map(|(shard, moved)| {
                    let stats = &sizes[&(shard, node)];
                    (
                        (shard, node),
                        CopyFigures { segments: stats.segments, bytes: stats.store_bytes + stats.remote_bytes, moved },
                    )
                })),
                Err(error) => counts.failures.extend(shards.iter().filter_map(|shard| {
                    let index = state.index(shard.index)?.name.to_string();
                    Some(ShardFailure { index, shard: shard.number, node: Some(node), error: error.clone() })
                })),
            }
        }
        counts.successful = copies.len();
        Gathered { counts, copies }
    }

    /// The caches of the nodes that `filters` pick.
    pub(crate) async fn measure_caches(&self, filters: &[String]) -> Vec<(NodeId, Result<CacheFigures>)> {
        let nodes = Vec::from_iter(self.actions.nodes(filters).iter().map(|node| node.id));
        let answers =
            join_all(Vec::from_iter(nodes.iter().map(|node| self.cluster().transport().call(*node, Measure)))).await;
        nodes.into_iter().zip(answers).collect()
    }
}
