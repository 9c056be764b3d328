//! Indices that are on a disk and not in the cluster state, because that disk has belonged to another cluster.

use std::{collections::BTreeMap, sync::Arc};

use futures::future::try_join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{IndexUuid, NodeId, Result};
use skerry_master::indices::ImportIndex;
use skerry_state::StateError;
use skerry_store::Shard;
use skerry_transport::{Call, Caller};
use tokio::time::Instant;

use crate::{DataDir, IndexFile, ReplicationError, Shards};

/// One dangling index, and the nodes that have some of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DanglingIndex {
    pub uuid: IndexUuid,
    pub name: String,
    pub created_millis: i64,
    pub nodes: Vec<NodeId>,
}

#[derive(Clone, Serialize, Deserialize)]
struct List;

impl Call for List {
    const NAME: &'static str = "dangling/list/1";
    type Reply = Vec<DanglingIndex>;
}

#[derive(Clone, Serialize, Deserialize)]
struct Inspect(IndexUuid);

#[derive(Serialize, Deserialize)]
struct Inspected {
    mapping_version: u64,
    /// An index, as JSON.
    index: String,
    /// For each shard that opens: the term and index of its last log entry.
    logs: BTreeMap<u32, (u64, u64)>,
}

impl Call for Inspect {
    const NAME: &'static str = "dangling/inspect/1";
    type Reply = Option<Inspected>;
}

#[derive(Clone, Serialize, Deserialize)]
struct Delete(IndexUuid);

impl Call for Delete {
    const NAME: &'static str = "dangling/delete/1";
    type Reply = bool;
}

impl Shards {
    /// The dangling indices of every node.
    pub async fn dangling_indices(&self) -> Result<Vec<DanglingIndex>> {
        let mut all = BTreeMap::<_, DanglingIndex>::new();
        for found in self.ask_data_nodes(List).await?.into_iter().flat_map(|(_, found)| found) {
            all.entry(found.uuid).and_modify(|known| known.nodes.extend(&found.nodes)).or_insert(found);
        }
        Ok(all.into_values().collect())
    }

    /// Adds a dangling index to the cluster, from the longest log of each shard. A shard that no node has starts empty.
    /// Returns the version of the state that has it.
    pub async fn import_dangling(&self, uuid: IndexUuid, deadline: Instant) -> Result<u64> {
        let found = self.ask_data_nodes(Inspect(uuid)).await?;
        let found: Vec<_> = found.into_iter().filter_map(|(node, inspected)| Some((node, inspected?))).collect();
        let newest = found.iter().map(|(_, inspected)| inspected).max_by_key(|inspected| inspected.mapping_version);
        let index = newest.ok_or_else(|| ReplicationError::NotDangling(uuid.to_string()))?.index.clone();
        let mut logs: Vec<_> = found
            .iter()
            .flat_map(|(node, found)| found.logs.iter().map(move |(shard, last)| (*last, *shard, *node)))
            .collect();
        logs.sort();
        let copies = logs.into_iter().map(|((term, _), shard, node)| (shard, (node, term))).collect();
        Ok(self.master.submit(ImportIndex { index, copies }, deadline).await?.version)
    }

    /// Deletes a dangling index from every node.
    pub async fn delete_dangling(&self, uuid: IndexUuid) -> Result<()> {
        let deleted = self.ask_data_nodes(Delete(uuid)).await?.into_iter().any(|(_, deleted)| deleted);
        if deleted { Ok(()) } else { Err(ReplicationError::NotDangling(uuid.to_string()).into()) }
    }

    async fn ask_data_nodes<C: Call + Clone>(&self, call: C) -> Result<Vec<(NodeId, C::Reply)>> {
        let state = self.cluster.state();
        let nodes = state.data_nodes().map(|node| (node.id, call.clone()));
        try_join_all(
            nodes
                .collect::<Vec<_>>()
                .into_iter()
                .map(|(node, call)| async move { Ok((node, self.cluster.transport().call(node, call).await?)) }),
        )
        .await
    }

    /// Runs `job` with the files of this node's dangling indices. The index files stay as they are meanwhile.
    async fn with_dangling<T: Send + 'static>(
        &self,
        job: impl FnOnce(&DataDir, Vec<IndexFile>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let _no_changes = self.stored.lock().await;
        let state = self.cluster.state();
        self.on_disk(move |dir| {
            let unlisted = dir.indices()?.into_iter().filter(|uuid| state.version > 0 && state.index(*uuid).is_none());
            let files = unlisted.filter_map(|uuid| dir.read_index(uuid).ok().flatten());
            job(dir, files.filter(|file| file.cluster != state.cluster_uuid()).collect())
        })
        .await
    }
}

pub(crate) fn serve(shards: &Arc<Shards>) {
    let transport = shards.cluster.transport();
    transport.serve(shards, async |shards: Arc<Shards>, _, List| {
        let node = shards.cluster.node().id;
        let describe = move |IndexFile { index, .. }| DanglingIndex {
            uuid: index.uuid,
            name: index.name.to_string(),
            created_millis: index.created_millis,
            nodes: vec![node],
        };
        shards.with_dangling(move |_, files| Ok(files.into_iter().map(describe).collect())).await
    });
    transport.serve(shards, inspect);
    transport.serve(shards, async |shards: Arc<Shards>, _, Delete(uuid)| {
        let delete = move |dir: &DataDir, files: Vec<IndexFile>| {
            let is_dangling = files.iter().any(|file| file.index.uuid == uuid);
            Ok(is_dangling.then(|| dir.remove_index(uuid)).transpose()?.is_some())
        };
        shards.with_dangling(delete).await
    });
}

async fn inspect(shards: Arc<Shards>, _: Caller, Inspect(uuid): Inspect) -> Result<Option<Inspected>> {
    let stores = shards.stores.clone();
    let inspect = move |dir: &DataDir, files: Vec<IndexFile>| {
        let Some(file) = files.into_iter().find(|file| file.index.uuid == uuid) else { return Ok(None) };
        let mut logs = BTreeMap::new();
        for shard in dir.shards(uuid)?.into_iter().filter(|shard| Shard::exists(&stores, &dir.shard_path(*shard))) {
            // An error ends the import: going on could start an empty shard over this one.
            let store = Shard::open(&stores, &dir.shard_path(shard), file.shard_config())?;
            let history = store.history();
            store.close();
            logs.insert(shard.number, (history.last_term(), history.last_index()));
        }
        let index = serde_json::to_string(&file.index).map_err(StateError::from)?;
        Ok(Some(Inspected { mapping_version: file.index.mapping_version, index, logs }))
    };
    shards.with_dangling(inspect).await
}
