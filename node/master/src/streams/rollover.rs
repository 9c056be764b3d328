//! Moving a data stream on to a new write index.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_allocation::Facts;
use skerry_base::Result;
use skerry_state::{ClusterState, Index, IndexName, RolledOver};

use super::StreamError;
use crate::{Task, indices::CreateIndex};

/// Gives a stream a new write index. The output is false if `old` no longer is that.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RollStream {
    pub stream: String,
    pub old: IndexName,
    pub new: CreateIndex,
    pub generation: u64,
    /// The conditions that held, each as its name and its value.
    pub met: Vec<(String, String)>,
}

impl Task for RollStream {
    const NAME: &'static str = "master/roll_stream/1";
    type Output = bool;

    fn source(&self) -> String {
        format!("rollover_index [{}] to [{}]", self.stream, self.new.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<bool> {
        let Self { stream: name, old, new, generation, met } = self;
        if state.index(new.uuid).is_some() {
            return Ok(true);
        }
        check_not_replicated(state, &name)?;
        if !state.stream_named(&name)?.writes_to(&old) {
            return Ok(false);
        }
        let (new_name, mut old) = (new.name.clone(), Index::clone(state.index_named(&old)?));
        new.add_to(state, facts)?;
        old.rollovers.insert(name.clone(), RolledOver { millis: facts.now_millis, met });
        state.put_index(Arc::new(old));
        state.edit_stream(&name, |stream| {
            stream.indices.push(new_name);
            stream.generation = generation.max(stream.generation + 1);
            (stream.rolls_on_write, stream.trouble) = (false, None);
        })?;
        Ok(true)
    }
}

/// `_rollover?lazy`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RollOnWrite(pub String);

impl Task for RollOnWrite {
    const NAME: &'static str = "master/roll_on_write/1";
    type Output = ();

    fn source(&self) -> String {
        format!("lazy-rollover [{}]", self.0)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        check_not_replicated(state, &self.0)?;
        Ok(state.edit_stream(&self.0, |stream| stream.rolls_on_write = true)?)
    }
}

fn check_not_replicated(state: &ClusterState, name: &str) -> Result<()> {
    if state.stream_named(name)?.is_replicated { Err(StreamError::Replicated(name.to_owned()).into()) } else { Ok(()) }
}
