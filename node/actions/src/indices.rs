//! Creating, blocking, closing, opening and deleting indices.

use std::sync::Arc;

use futures::future::join_all;
use skerry_base::{
    Error, IndexUuid, Result,
    date::resolve_name,
    settings::{Changes, Value},
};
use skerry_consensus::View;
use skerry_master::{
    Task,
    indices::{CreateIndex, DeleteIndices, SetClosed, UpdateIndexSettings},
    streams::CreateStream,
    templates::Definition,
};
use skerry_state::{
    ActiveShards, Block, ClusterState, Index, IndexName, Layer,
    storage_settings::{FROZEN, THROTTLED},
};
use tokio::time::{Instant, timeout_at};

use crate::{
    ActionError, Actions, Changed, Expression, Freshness, ShardFailure, Timeouts,
    errands::{Flush, FreezeOrThaw},
};

/// What a change to indices waits for, once it is committed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Waits {
    pub timeouts: Timeouts,
    /// `None` takes each index's setting.
    pub active_shards: Option<ActiveShards>,
}

/// Indices that were closed or blocked, each with the shards that could not confirm that their writes have ended.
pub type Stopped = Vec<(Arc<Index>, Vec<ShardFailure>)>;

impl Actions {
    /// The task that creates `name`, which may have date math.
    pub fn creation(&self, name: &str, layer: Layer) -> Result<CreateIndex> {
        let (env, provided_name) = (self.cluster.env(), name.starts_with('<').then(|| name.to_owned()));
        let name = IndexName::new(&resolve_name(name, env.clock.wall_millis())?)?;
        Ok(CreateIndex { provided_name, ..CreateIndex::new(IndexUuid::random(&*env.random), name, layer) })
    }

    /// Creates an index. The output says whether enough copies of each shard started in time.
    pub async fn create_index(&self, task: CreateIndex, waits: Waits) -> Result<Changed<bool>> {
        let state = self.state(Freshness::Master(waits.timeouts.master)).await?;
        check_active_shards(&state, &task, waits)?;
        let task = self.with_files(&state, task).await?;
        let uuid = task.uuid;
        let Changed { output: (_, started), acknowledged } = self.change_and_start(task, &[uuid], waits).await?;
        Ok(Changed { output: started, acknowledged })
    }

    /// Creates a data stream, and waits for the primaries of its first index.
    pub async fn create_stream(&self, name: &str, timeouts: Timeouts) -> Result<Changed<()>> {
        let state = self.state(Freshness::Master(timeouts.master)).await?;
        let CreateIndex { name, uuid, files, .. } =
            self.with_files(&state, self.creation(name, Layer::default())?).await?;
        let waits = Waits { timeouts, active_shards: None };
        let created = self.change_and_start(CreateStream { name, uuid, files }, &[uuid], waits).await?;
        Ok(Changed { output: (), acknowledged: created.acknowledged })
    }

    /// Deletes indices.
    pub async fn delete_indices(&self, expression: &Expression, timeouts: Timeouts) -> Result<Changed<()>> {
        self.change(DeleteIndices(uuids(&self.resolve_destructive(expression, timeouts).await?)), timeouts).await
    }

    /// Opens indices. The output says whether enough copies of each shard are started.
    pub async fn open_indices(&self, expression: &Expression, waits: Waits) -> Result<Changed<bool>> {
        let indices = uuids(&self.resolve_destructive(expression, waits.timeouts).await?);
        let task = SetClosed { indices: indices.clone(), is_closed: false };
        let Changed { output: ((), started), acknowledged } = self.change_and_start(task, &indices, waits).await?;
        Ok(Changed { output: started, acknowledged })
    }

    /// Closes the indices that are open. The flag says whether enough copies of each shard are started.
    pub async fn close_indices(&self, expression: &Expression, waits: Waits) -> Result<Changed<(Stopped, bool)>> {
        let mut indices = self.resolve_destructive(expression, waits.timeouts).await?;
        indices.retain(|index| !index.is_closed);
        self.close(indices, waits).await
    }

    /// Sets a block. Once it returns, no write that the block forbids is under way.
    pub async fn block_indices(
        &self,
        names: &Expression,
        block: Block,
        timeouts: Timeouts,
    ) -> Result<Changed<Stopped>> {
        let indices = self.resolve_destructive(names, timeouts).await?;
        let changes = Changes::from([(block.setting().name.to_owned(), Some(Value::Text("true".to_owned())))]);
        let task = UpdateIndexSettings::new(uuids(&indices), changes);
        let acknowledged = self.change(task, timeouts).await?.acknowledged;
        Ok(Changed { output: self.drain(indices, timeouts).await, acknowledged })
    }

    /// Freezes or unfreezes indices. The output says whether every started copy has followed.
    pub async fn set_frozen(&self, names: &Expression, is_frozen: bool, waits: Waits) -> Result<Changed<bool>> {
        let mut indices = self.resolve_destructive(names, waits.timeouts).await?;
        indices.retain(|index| index.settings.storage.is_frozen != is_frozen);
        indices.iter().try_for_each(|index| index.check_changeable())?;
        let value = is_frozen.then(|| Value::Text("true".to_owned()));
        let changes =
            [FROZEN.name, THROTTLED.name, Block::Write.setting().name].map(|name| (name.to_owned(), value.clone()));
        let task = UpdateIndexSettings::new(uuids(&indices), changes.into());
        let Changed { output: ((), started), acknowledged } =
            self.change_and_start(task, &uuids(&indices), waits).await?;
        self.drain(indices.clone(), waits.timeouts).await;
        let failures = self.visit(&self.cluster.state(), &indices, false, FreezeOrThaw).await.counts.failures;
        Ok(Changed { output: started && failures.is_empty(), acknowledged })
    }

    /// Changes static settings too, by closing the open ones among the task's indices for a moment.
    pub(crate) async fn update_settings_closed(
        &self,
        task: UpdateIndexSettings,
        timeouts: Timeouts,
    ) -> Result<Changed<()>> {
        let (state, mut open) = (self.state(Freshness::Master(timeouts.master)).await?, Vec::new());
        for index in task.indices.iter().filter_map(|uuid| state.index(*uuid)).filter(|index| !index.is_closed) {
            if !task.files.is_empty()
                || !index.settings.static_differences(&index.settings.with(&task.changes)?).is_empty()
            {
                open.push(Arc::clone(index));
            }
        }
        let reopen = SetClosed { indices: uuids(&open), is_closed: false };
        self.close(open, Waits { timeouts, active_shards: Some(ActiveShards::AtLeast(0)) }).await?;
        let updated = self.change(task, timeouts).await;
        let reopened = self.change(reopen, timeouts).await;
        updated.and(reopened)
    }

    /// Commits `task`, and waits for the copies of `indices`. The flag says whether enough started in time.
    pub async fn change_and_start<T: Task>(
        &self,
        task: T,
        indices: &[IndexUuid],
        Waits { timeouts, active_shards }: Waits,
    ) -> Result<Changed<(T::Output, bool)>> {
        let committed = self.master.submit(task, Instant::now() + timeouts.master).await?;
        let deadline = Instant::now() + timeouts.nodes;
        let acknowledged = self.cluster.acknowledged(committed.version, deadline).await;
        let have_started = |View { state, .. }: &View| {
            let has_started = |index: &Arc<Index>| {
                let needed = active_shards.unwrap_or(index.settings.wait_for_active_shards).of(&index.settings);
                state.shards_of(index.uuid).all(|(_, routing)| routing.started().count() >= needed)
            };
            let mut indices = indices.iter().filter_map(|uuid| state.index(*uuid));
            (state.version >= committed.version && indices.all(has_started)).then_some(())
        };
        let started = acknowledged && timeout_at(deadline, self.cluster.wait_for(have_started)).await.is_ok();
        Ok(Changed { output: (committed.output, started), acknowledged })
    }

    async fn close(&self, indices: Vec<Arc<Index>>, waits: Waits) -> Result<Changed<(Stopped, bool)>> {
        let task = SetClosed { indices: uuids(&indices), is_closed: true };
        let Changed { output: ((), started), acknowledged } =
            self.change_and_start(task, &uuids(&indices), waits).await?;
        let stopped = self.drain(indices.clone(), waits.timeouts).await;
        // With nothing left in the log, a restart cannot index a document again under other analyzers.
        self.visit(&self.cluster.state(), &indices, false, Flush { yields: false }).await;
        Ok(Changed { output: (stopped, started), acknowledged })
    }

    /// Waits for the writes that were admitted before a block. A shard with no primary has none.
    pub async fn drain(&self, indices: Vec<Arc<Index>>, timeouts: Timeouts) -> Stopped {
        let (state, deadline) = (&self.cluster.state(), Instant::now() + timeouts.nodes);
        let drain = |index: Arc<Index>| async move {
            let shards = state.shards_of(index.uuid).filter(|(_, routing)| routing.primary.is_some());
            let drained =
                join_all(shards.map(async |(shard, _)| (shard, self.shards.drain(shard, deadline).await))).await;
            let failure =
                |(shard, drained): (_, Result<_>)| Some(ShardFailure::new(&index, shard, None, drained.err()?));
            let failures = drained.into_iter().filter_map(failure).collect();
            (index, failures)
        };
        join_all(indices.into_iter().map(drain)).await
    }

    /// Unless the cluster's settings allow patterns, each index must be named.
    async fn resolve_destructive(&self, expression: &Expression, timeouts: Timeouts) -> Result<Vec<Arc<Index>>> {
        let state = self.state(Freshness::Master(timeouts.master)).await?;
        // Clients use this pair to mean no index at all.
        let is_nothing = expression.names == ["*", "-*"];
        if self.master.settings().destructive_requires_name && expression.is_open_ended() && !is_nothing {
            return Err(ActionError::NeedsNames.into());
        }
        expression.resolve(&state)
    }
}

/// Refuses to wait for more copies than the new index will have.
pub(crate) fn check_active_shards(state: &ClusterState, task: &CreateIndex, waits: Waits) -> Result<()> {
    let settings = Definition::settings(&task.layers(&state.catalog)?)?;
    match (waits.active_shards.map_or(0, |wanted| wanted.of(&settings)), settings.copies()) {
        (wanted, copies) if wanted > copies => Err(Error::illegal_argument(format!(
            "invalid wait_for_active_shards[{wanted}]: cannot be greater than number of shard copies [{copies}]"
        ))),
        _ => Ok(()),
    }
}

fn uuids(indices: &[Arc<Index>]) -> Vec<IndexUuid> {
    indices.iter().map(|index| index.uuid).collect()
}
