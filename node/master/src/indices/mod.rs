//! The tasks on indices. Closing, deleting and the limit on shards are here.

mod create;
mod mapping;
mod settings;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_allocation::Facts;
use skerry_base::{IndexUuid, Result};
use skerry_state::{ClusterState, Index, StateError};

pub use self::{
    create::{CreateIndex, ImportIndex},
    mapping::{AddDynamicFields, PutMapping},
    settings::{UpdateIndexSettings, reconfigure},
};
use crate::{Master, MasterError, Task, streams};

pub(crate) fn serve(master: &Arc<Master>) {
    master.serve::<CreateIndex>();
    master.serve::<ImportIndex>();
    master.serve::<DeleteIndices>();
    master.serve::<SetClosed>();
    master.serve::<PutMapping>();
    master.serve::<AddDynamicFields>();
    master.serve::<UpdateIndexSettings>();
}

/// Deletes indices. One that is gone already is no error.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeleteIndices(pub Vec<IndexUuid>);

impl Task for DeleteIndices {
    const NAME: &'static str = "master/delete_indices/1";
    type Output = ();

    fn source(&self) -> String {
        format!("delete-index {:?}", self.0)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        for uuid in self.0 {
            let Some(index) = state.current(uuid).cloned() else { continue };
            let uuid = index.uuid;
            index.check_changeable()?;
            state.check_not_in_snapshot(uuid, "delete")?;
            streams::leave(state, &index.name, "deleted")?;
            state.delete_index(uuid);
        }
        Ok(())
    }
}

/// Closes or opens indices.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetClosed {
    pub indices: Vec<IndexUuid>,
    pub is_closed: bool,
}

impl Task for SetClosed {
    const NAME: &'static str = "master/set_closed/1";
    type Output = ();

    fn source(&self) -> String {
        format!("{}-indices {:?}", if self.is_closed { "close" } else { "open" }, self.indices)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        for uuid in self.indices {
            let index = find(state, uuid)?;
            index.check_changeable()?;
            if self.is_closed && !index.is_closed {
                let uuid = index.uuid;
                state.check_not_in_snapshot(uuid, "close")?;
                index.check_not_rewritten("close")?;
                if state.shards_of(uuid).any(|(_, routing)| routing.is_restoring()) {
                    return Err(MasterError::Restoring(index.name.to_string()).into());
                }
            }
            state.put_index(Arc::new(Index { is_closed: self.is_closed, ..Index::clone(index) }));
        }
        Ok(())
    }
}

pub(crate) fn find(state: &ClusterState, uuid: IndexUuid) -> Result<&Arc<Index>, StateError> {
    state.current(uuid).ok_or_else(|| StateError::IndexNotFound(uuid.to_string()))
}

/// How many copies the indices ask for, and how many the cluster may have.
pub fn shard_capacity(state: &ClusterState, settings: &skerry_state::ClusterSettings) -> (usize, usize) {
    let open = state.indices_by_uuid().map(|index| index.settings.all_copies()).sum();
    let nodes = state.data_nodes().count();
    (open, nodes.max(1).saturating_mul(settings.max_shards_per_node as usize))
}

/// Fails if the cluster may not have `added` more copies.
pub fn check_shard_limit(state: &ClusterState, facts: Facts<'_>, added: usize) -> Result<(), MasterError> {
    let (open, limit) = shard_capacity(state, facts.settings);
    if added > 0 && open + added > limit { Err(MasterError::TooManyShards { added, open, limit }) } else { Ok(()) }
}
