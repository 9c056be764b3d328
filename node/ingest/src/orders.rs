//! The changes to the stored pipelines.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use skerry_base::{Json, Result, pattern};
use skerry_master::{Master, Task, allocation::Facts};
use skerry_state::{ClusterState, StoredPipeline};

use crate::error::illegal;

pub(crate) fn serve(master: &Arc<Master>) {
    master.serve::<PutPipeline>();
    master.serve::<DeletePipelines>();
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PutPipeline {
    pub id: String,
    /// An object, which has been compiled.
    pub definition: Json,
    /// The `version` that the pipeline must have now.
    pub if_version: Option<i64>,
}

impl Task for PutPipeline {
    const NAME: &'static str = "ingest/put/1";
    type Output = ();

    fn source(&self) -> String {
        format!("put-pipeline-{}", self.id)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        let Self { id, definition, if_version } = self;
        let mut definition = Value::clone(&definition);
        if let Some(wanted) = if_version {
            match definition["version"].as_i64() {
                Some(given) if given == wanted => {
                    return illegal(format!("cannot update pipeline [{id}] with the same version [{wanted}]"));
                }
                given => definition["version"] = given.unwrap_or(wanted.saturating_add(1)).into(),
            }
        }
        let (new, old) = (StoredPipeline { json: definition.to_string() }, state.catalog.pipelines.get(&id));
        if old.is_some_and(|old| **old == new) {
            return Ok(());
        }
        let version = old.map(|old| serde_json::from_str::<Value>(&old.json).unwrap_or_default()["version"].take());
        if let Some(wanted) = if_version.filter(|wanted| version != Some(Value::from(*wanted))) {
            let found = version.map_or("no pipeline was found".to_owned(), |it| format!("current version is [{it}]"));
            return illegal(format!("version conflict, required version [{wanted}] for pipeline [{id}] but {found}"));
        }
        state.catalog.pipelines.insert(id, Arc::new(new));
        Ok(())
    }
}

/// Those that match a pattern.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct DeletePipelines(pub String);

impl Task for DeletePipelines {
    const NAME: &'static str = "ingest/delete/1";
    type Output = ();

    fn source(&self) -> String {
        format!("delete-pipeline-{}", self.0)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        let all = &mut state.catalog.pipelines;
        for id in Vec::from_iter(all.keys().filter(|id| pattern::matches(&self.0, id)).cloned()) {
            all.remove(&id);
        }
        Ok(())
    }
}
