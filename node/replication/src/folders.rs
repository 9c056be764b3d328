//! Which nodes have a folder for a shard, whether or not a copy is open there.

use std::sync::Arc;

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{NodeId, Result, ShardId};
use skerry_store::Shard;
use skerry_transport::Call;

use crate::{DataDir, Shards};

/// One shard's folder on one node.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Folder {
    pub shard: ShardId,
    /// Why it must not be opened.
    pub damage: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Look(Vec<ShardId>);

impl Call for Look {
    const NAME: &'static str = "folders/look/1";
    type Reply = Vec<Folder>;
}

impl Shards {
    /// What each data node has of `shards`.
    pub async fn folders(&self, shards: &[ShardId]) -> Vec<(NodeId, Result<Vec<Folder>>)> {
        let state = self.cluster.state();
        let nodes = Vec::from_iter(state.data_nodes().map(|node| node.id));
        let answers =
            join_all(nodes.iter().map(|node| self.cluster.transport().call(*node, Look(shards.to_vec())))).await;
        nodes.into_iter().zip(answers).collect()
    }
}

pub(crate) fn serve(shards: &Arc<Shards>) {
    shards.cluster.transport().serve(shards, async |shards: Arc<Shards>, _, Look(wanted)| {
        let stores = shards.stores.clone();
        let look = move |dir: &DataDir| {
            let found = wanted.into_iter().filter(|shard| Shard::exists(&stores, &dir.shard_path(*shard)));
            Ok(found
                .map(|shard| Folder {
                    shard,
                    damage: dir.damage(shard).unwrap_or_else(|error| Some(error.to_string())),
                })
                .collect())
        };
        shards.on_disk(look).await
    });
}
