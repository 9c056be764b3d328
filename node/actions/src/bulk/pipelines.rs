//! The step before a bulk's writes: its documents go through their ingest pipelines, which another crate runs.

use std::{
    collections::BTreeMap,
    sync::{Arc, Weak},
    time::Duration,
};

use futures::future::BoxFuture;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, Reservation, Result, date::resolve_name};
use skerry_master::templates::Definition;
use skerry_replication::WriteOptions;
use skerry_state::{ClusterState, IndexPipelines, Layer, NO_PIPELINE, access::IndexPrivilege};
use tokio::time::Instant;

use super::item::{NOTHING, privilege};
use crate::{Actions, BulkItem, Destination, ItemResult, Permit};

/// What runs ingest pipelines. It writes nothing, and knows nothing of who is writing.
pub trait Preprocessor: Send + Sync {
    /// Each of `items` as its pipelines leave it. They are those of `state`, or of a later one.
    fn run(
        self: Arc<Self>,
        state: Arc<ClusterState>,
        items: Vec<BulkItem>,
        deadline: Instant,
    ) -> BoxFuture<'static, Result<Preprocessed>>;
}

/// The items in their order, and the memory that their new sources take.
pub struct Preprocessed {
    pub items: Vec<(BulkItem, Fate)>,
    pub memory: Reservation,
}

/// What its pipelines have decided for a document.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Fate {
    Write,
    Drop,
    Fail(Error),
}

/// The pipelines of the index that takes the writes to `name`, or of the one that the next write would make.
pub fn pipelines_of(state: &ClusterState, name: &str, now: i64) -> IndexPipelines {
    let (Ok(name), none) = (resolve_name(name, now), Layer::default()) else { return IndexPipelines::default() };
    let is_about_to_roll = state.streams().get(&*name).is_some_and(|stream| stream.rolls_on_write);
    if state.knows(&name) && !is_about_to_roll {
        let found = Destination::of_write(state, &name);
        return found.map(|found| found.index.settings.pipelines.clone()).unwrap_or_default();
    }
    // Templates were checked when they were stored.
    let layers = Definition::layers(&state.catalog, &name, &none).unwrap_or_default();
    IndexPipelines::of(&Vec::from_iter(layers.iter().map(|layer| &layer.settings))).unwrap_or_default()
}

impl Actions {
    /// Says what runs the pipelines. Only the first call counts.
    pub fn preprocess_with(&self, preprocessor: Weak<dyn Preprocessor>) {
        self.preprocessor.get_or_init(|| preprocessor);
    }

    pub(super) async fn bulk_through_pipelines(
        &self,
        state: Arc<ClusterState>,
        items: Vec<BulkItem>,
        options: WriteOptions,
        permit: &Permit,
    ) -> Result<(Vec<ItemResult>, Duration)> {
        let started = Instant::now();
        let (items, _memory) = self.preprocess(state, items, options.deadline, permit).await?;
        let (took, mut writes) = (started.elapsed(), Vec::with_capacity(items.len()));
        let settle = |(item, fate)| match fate {
            Fate::Write => {
                writes.push(item);
                None
            }
            Fate::Drop => Some(ItemResult { is_dropped: true, ..ItemResult::unsent(item, Ok(NOTHING)) }),
            Fate::Fail(error) => Some(ItemResult::unsent(item, Err(error))),
        };
        let settled = Vec::from_iter(items.into_iter().map(settle));
        // This checks the caller's rights again, on wherever each document goes now.
        let mut written = self.write_as_given(writes, options, permit).await?.into_iter();
        Ok((settled.into_iter().filter_map(|result| result.or_else(|| written.next())).collect(), took))
    }

    /// Runs the pipelines of those items that have any, and that the caller may write where it sends them.
    pub(super) async fn preprocess(
        &self,
        state: Arc<ClusterState>,
        items: Vec<BulkItem>,
        deadline: Instant,
        permit: &Permit,
    ) -> Result<(Vec<(BulkItem, Fate)>, Option<Reservation>)> {
        let now = self.cluster.env().clock.wall_millis();
        let mut known = BTreeMap::<(Arc<str>, IndexPrivilege), Result<IndexPipelines>>::new();
        let mut due = Vec::with_capacity(items.len());
        let sort = |mut item: BulkItem| {
            let privilege = privilege(&item.write);
            let own = known.entry((Arc::clone(&item.index), privilege)).or_insert_with(|| {
                if permit.is_limited() {
                    permit.to(privilege.alone()).check_write(&state, &resolve_name(&item.index, now)?)?;
                }
                Ok(pipelines_of(&state, &item.index, now))
            });
            let own = match own {
                Ok(own) => own,
                Err(refusal) => return Some((item, Fate::Fail(refusal.clone()))),
            };
            let has_first = item.pipeline.as_deref().map_or(own.default.is_some(), |name| name != NO_PIPELINE);
            if (has_first || own.last.is_some()) && item.new_source().is_some() {
                due.push(item);
                return None;
            }
            Some((item, Fate::Write))
        };
        let sorted = Vec::from_iter(items.into_iter().map(sort));
        if due.is_empty() {
            return Ok((sorted.into_iter().flatten().collect(), None));
        }
        let preprocessor = self.preprocessor.get().and_then(Weak::upgrade);
        let preprocessor = preprocessor.ok_or_else(|| Error::internal("this node has no ingest service"))?;
        let count = due.len();
        let Preprocessed { items, memory } = preprocessor.run(state, due, deadline).await?;
        if items.len() != count {
            return Err(Error::internal("the pipelines did not answer each write once"));
        }
        let mut done = items.into_iter();
        Ok((sorted.into_iter().filter_map(|item| item.or_else(|| done.next())).collect(), Some(memory)))
    }
}
