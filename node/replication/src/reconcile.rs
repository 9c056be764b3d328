//! Following the cluster state: which slots need attention, and which folders can go.

use std::{collections::BTreeSet, sync::Arc};

use futures::future::join_all;
use skerry_base::{IndexUuid, Result, ShardId};
use skerry_state::{ClusterState, Diff};

use crate::Shards;

/// Runs for the life of the node. The cost of a step follows the size of the change.
pub(crate) async fn follow_state(shards: Arc<Shards>) {
    let mut seen = Arc::new(ClusterState::default());
    loop {
        let state = shards.cluster.wait_for_version(seen.version + 1).await;
        shards.stores.set_format(state.controls.format);
        if seen.version == 0 {
            adopt_folders(&shards, &state).await;
        }
        let diff = Diff::between(&seen, &state);
        let reconfigured = diff.indices.iter().flat_map(|(index, _)| state.shards_of(*index).map(|(shard, _)| shard));
        let touched: BTreeSet<_> = diff.shards.iter().map(|(shard, _)| *shard).chain(reconfigured).collect();
        for shard in touched.into_iter().filter(|shard| state.index(shard.index).is_some()) {
            if shards.assignment(&state, shard).is_some() || shards.slot(shard).is_some() {
                shards.spawn(settle(Arc::clone(&shards), shard));
            }
        }
        for (uuid, index) in diff.indices {
            let this = Arc::clone(&shards);
            match index {
                None => shards.spawn(delete_index(this, uuid)),
                Some(_) if shards.slots_of(uuid).is_empty() => {}
                Some(index) => shards.spawn(async move {
                    if let Err(error) = this.store_index(&index).await {
                        tracing::warn!(index = %uuid, %error, "cannot store an index's definition beside its shards");
                    }
                }),
            }
        }
        seen = state;
    }
}

async fn settle(shards: Arc<Shards>, shard: ShardId) {
    let slot = shards.slot_for(shard);
    let mut held = slot.hold(&shards).await;
    held.reconcile().await;
    held.delete_if_unneeded(&shards.cluster.state()).await;
}

/// Gives a slot to each shard that is on disk, and deletes the indices that went while the node was away.
async fn adopt_folders(shards: &Arc<Shards>, state: &ClusterState) {
    let list = |dir: &crate::DataDir| -> Result<Vec<_>> {
        dir.indices()?.into_iter().map(|index| Ok((index, dir.shards(index)?, dir.read_index(index)))).collect()
    };
    let found =
        shards.on_disk(list).await.inspect_err(|error| tracing::error!(%error, "cannot list the shards on disk"));
    for (uuid, on_disk, file) in found.unwrap_or_default() {
        let file = file.ok().flatten().filter(|file| file.cluster == state.cluster_uuid());
        match (state.index(uuid), file) {
            (Some(current), file) => {
                let stored = file.map(|file| if file.index == *current { Arc::clone(current) } else { file.index });
                shards.stored.lock().await.extend(stored.map(|index| (uuid, index)));
                on_disk.into_iter().for_each(|shard| drop(shards.slot_for(shard)));
            }
            (None, None) if !on_disk.is_empty() => {
                tracing::warn!(index = %uuid, "an index on this disk is not this cluster's; see GET /_dangling");
            }
            (None, _) => shards.spawn(delete_index(Arc::clone(shards), uuid)),
        }
    }
}

async fn delete_index(shards: Arc<Shards>, index: IndexUuid) {
    let slots = shards.slots_of(index);
    join_all(slots.iter().map(async |slot| slot.hold(&shards).await.reconcile().await)).await;
    let mut stored = shards.stored.lock().await;
    stored.remove(&index);
    shards.forget_slots(index);
    if let Err(error) = shards.on_disk(move |dir| Ok(dir.remove_index(index)?)).await {
        tracing::warn!(%index, %error, "cannot delete an index's files; the next start tries again");
    }
}
