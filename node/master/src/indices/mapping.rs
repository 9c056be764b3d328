//! Changing an index's mapping.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_allocation::Facts;
use skerry_base::{IndexUuid, Result};
use skerry_mapping::{Mapping, MappingUpdate};
use skerry_state::{ClusterState, Index};

use super::find;
use crate::{MasterError, Task, lineage};

/// `PUT _mapping`: all of the indices take it, or none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PutMapping {
    pub indices: Vec<IndexUuid>,
    /// The request's body, as JSON.
    pub mapping: String,
}

impl Task for PutMapping {
    const NAME: &'static str = "master/put_mapping/1";
    type Output = ();

    fn source(&self) -> String {
        format!("put-mapping {:?}", self.indices)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let json: serde_json::Value = serde_json::from_str(&self.mapping).map_err(MasterError::from)?;
        self.indices.into_iter().try_for_each(|uuid| {
            remap(state, uuid, facts, |index| Ok(index.mapping.merge(&json, index.settings.mapping_limits)?))
        })
    }
}

/// Gives ids to the fields that a primary has met in new documents.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AddDynamicFields {
    pub index: IndexUuid,
    pub update: MappingUpdate,
}

impl Task for AddDynamicFields {
    const NAME: &'static str = "master/add_dynamic_fields/1";
    type Output = ();

    fn source(&self) -> String {
        format!("put-mapping [{}]", self.index)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        remap(state, self.index, facts, |index| {
            Ok(index.mapping.with_dynamic(&self.update, index.settings.mapping_limits))
        })
    }
}

fn remap(
    state: &mut ClusterState,
    uuid: IndexUuid,
    facts: Facts<'_>,
    change: impl FnOnce(&Index) -> Result<Mapping>,
) -> Result<()> {
    let index = find(state, uuid)?;
    index.check_changeable()?;
    let mapping = Arc::new(change(index)?);
    if mapping != index.mapping {
        index.check_not_following("change the mapping of")?;
        let index = Index { mapping, mapping_version: index.mapping_version + 1, ..Index::clone(index) };
        lineage::put_index(state, index, facts.now_millis);
    }
    Ok(())
}
