//! Writes to any number of indices: create what is missing, group by shard, write, and answer in order.

mod append_only;
mod item;
mod pipelines;
mod prepare;
mod route;
mod update;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use futures::{
    FutureExt,
    future::{BoxFuture, join_all},
};
use skerry_base::{Error, IndexUuid, Result, ShardId, Status, env::Pool};
use skerry_consensus::View;
use skerry_replication::{WriteOptions, has_moved};
use skerry_state::Index;
use tokio::time::timeout;

pub use self::{
    item::{BulkItem, ItemResult, Operation},
    pipelines::{Fate, Preprocessed, Preprocessor, pipelines_of},
};
use self::{
    prepare::Lookup,
    route::{Answer, Group, route, settle},
};
use crate::{ActionError, Actions, Destination, Permit, copies::PATIENCE, is_missing};

/// Routing this many items costs less than handing them to another thread.
const INLINE_ITEMS: usize = 1024;

impl Actions {
    /// One result for each of `items`, in order. Writes to one document are made in that order too.
    pub async fn bulk(&self, items: Vec<BulkItem>, options: WriteOptions, permit: &Permit) -> Result<Vec<ItemResult>> {
        Ok(self.timed_bulk(items, options, permit).await?.0)
    }

    /// Likewise, with the time that ingest pipelines took, if any ran.
    pub async fn timed_bulk(
        &self,
        items: Vec<BulkItem>,
        options: WriteOptions,
        permit: &Permit,
    ) -> Result<(Vec<ItemResult>, Option<Duration>)> {
        let lookup = self.look_up_names(&items, options.deadline, permit).await?;
        if lookup.has_pipelines() {
            let (results, took) = self.bulk_through_pipelines(lookup.state, items, options, permit).boxed().await?;
            return Ok((results, Some(took)));
        }
        Ok((self.write_looked_up(lookup, items, options, permit).await?, None))
    }

    /// As [`Actions::bulk`], past all pipelines.
    async fn write_as_given(
        &self,
        items: Vec<BulkItem>,
        options: WriteOptions,
        permit: &Permit,
    ) -> Result<Vec<ItemResult>> {
        let lookup = self.look_up_names(&items, options.deadline, permit).await?;
        self.write_looked_up(lookup, items, options, permit).await
    }

    async fn write_looked_up(
        &self,
        lookup: Lookup,
        items: Vec<BulkItem>,
        options: WriteOptions,
        permit: &Permit,
    ) -> Result<Vec<ItemResult>> {
        let indices = self.prepare_indices(lookup, options.deadline, permit).await;
        let scripts = self.cluster.state().catalog.scripts.clone();
        let (mut results, groups) = if items.len() <= INLINE_ITEMS {
            route(items, &indices, &scripts, &self.ids)
        } else {
            let ids = Arc::clone(&self.ids);
            self.cluster.env().pools.run(Pool::Write, move || route(items, &indices, &scripts, &ids)).await?
        };
        let writes = groups.into_iter().map(|(shard, group)| self.write_group(shard, group, options));
        join_all(writes).await.into_iter().flatten().for_each(|answer| settle(&mut results, answer));
        Ok(results)
    }

    /// Writes to `shard`, or else to the shards that have taken its place.
    async fn write_group(&self, shard: ShardId, group: Group, options: WriteOptions) -> Vec<Answer> {
        let Group { writes, places, through } = group;
        let writes = Arc::new(writes);
        let reply = self.shards.write(shard, Arc::clone(&writes), options).await;
        let next = match &reply {
            Ok(_) => Ok(None),
            Err(error) => self.next_index(shard.index, error, through.as_deref()).await,
        };
        let index = match next {
            Ok(Some(index)) => index,
            other => return vec![Answer { shard, places, reply: other.and(reply), index: None }],
        };
        let mut groups = BTreeMap::<_, Group>::new();
        for (write, place) in Arc::unwrap_or_clone(writes).into_iter().zip(places) {
            let number = index.settings.shard_of(&write.id, write.routing.as_deref());
            let group = groups.entry(number).or_insert_with(|| Group { through: through.clone(), ..Group::default() });
            group.writes.push(write);
            group.places.push(place);
        }
        let write = |(number, group)| self.write_moved(ShardId { index: index.uuid, number }, group, options);
        let answers = join_all(groups.into_iter().map(write)).await.into_iter().flatten();
        let name: Arc<str> = Arc::from(&*index.name);
        answers.map(|answer| Answer { index: answer.index.or_else(|| Some(Arc::clone(&name))), ..answer }).collect()
    }

    /// Boxed, since it recurses.
    fn write_moved(&self, shard: ShardId, group: Group, options: WriteOptions) -> BoxFuture<'_, Vec<Answer>> {
        self.write_group(shard, group, options).boxed()
    }

    /// The index that takes the writes which `index` has turned away, if one does.
    async fn next_index(&self, index: IndexUuid, error: &Error, through: Option<&str>) -> Result<Option<Arc<Index>>> {
        if has_moved(error) {
            return Ok(timeout(PATIENCE, self.cluster.wait_for(|view| view.state.successor(index).cloned()))
                .await
                .ok());
        }
        // A policy may block or delete an index right after its rollover, with writes still on their way to it.
        let is_untouched = error.details().iter().all(|(key, _)| key != "outcome");
        let is_blocked = error.status() == Status::Forbidden;
        let Some(name) = through.filter(|_| is_untouched && (is_blocked || is_missing(error))) else { return Ok(None) };
        // The primary may have heard of both before this node has.
        let settled = |view: &View| match Destination::of_write(&view.state, name) {
            Ok(now) if now.index.uuid != index => Some(Some(now.index)),
            Ok(now) if is_blocked && now.index.check_writable().is_ok() => None,
            _ => Some(None),
        };
        let late = |_| ActionError::Timeout(format!("this node to learn where [{name}] writes now")).into();
        timeout(PATIENCE, self.cluster.wait_for(settled)).await.map_err(late)
    }
}
