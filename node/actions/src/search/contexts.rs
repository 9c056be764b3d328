//! The views that this node holds for searches, from the start of the query phase to the fetch.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use parking_lot::Mutex;
use skerry_base::ShardId;
use skerry_search::{SearchRequest, ShardContext};
use tokio::time::Instant;

use super::shard::SearchId;
use crate::Actions;

const REAP_INTERVAL: Duration = Duration::from_secs(5);

/// The searches that this node takes part in.
#[derive(Default)]
pub(crate) struct Contexts {
    held: Mutex<BTreeMap<(SearchId, ShardId), Held>>,
    /// How many this node has coordinated.
    pub(super) started: AtomicU64,
}

struct Held {
    context: ShardContext,
    request: Arc<SearchRequest>,
    /// `None` while a phase runs.
    idle_since: Option<Instant>,
}

impl Contexts {
    pub(super) fn open(&self, search: SearchId, shard: ShardId, context: ShardContext, request: Arc<SearchRequest>) {
        self.held.lock().insert((search, shard), Held { context, request, idle_since: None });
    }

    /// Keeps a view for the fetch, unless the search was released meanwhile.
    pub(super) fn park(&self, search: SearchId, shard: ShardId) {
        self.held.lock().entry((search, shard)).and_modify(|held| held.idle_since = Some(Instant::now()));
    }

    pub(super) fn resume(&self, search: SearchId, shard: ShardId) -> Option<(ShardContext, Arc<SearchRequest>)> {
        let mut held = self.held.lock();
        let held = held.get_mut(&(search, shard))?;
        held.idle_since = None;
        Some((held.context.clone(), Arc::clone(&held.request)))
    }

    pub(super) fn close(&self, search: SearchId, shard: ShardId) {
        let closed = self.held.lock().remove(&(search, shard));
        // Outside the lock: the last view of a merged segment unmaps it.
        drop(closed);
    }

    /// Stops and forgets whatever `is_over` picks.
    pub(super) fn release(&self, is_over: impl Fn(SearchId, Option<Instant>) -> bool) {
        let over: Vec<_> =
            self.held.lock().extract_if(.., |(search, _), held| is_over(*search, held.idle_since)).collect();
        over.iter().for_each(|(_, held)| held.context.cancel.store(true, Ordering::Relaxed));
    }
}

impl Actions {
    /// The shard of each view that this node holds for searches.
    pub fn viewed_shards(&self) -> Vec<ShardId> {
        let running = Vec::from_iter(self.contexts.held.lock().keys().map(|key| key.1));
        [running, self.kept.shards()].concat()
    }

    /// How many views this node holds for searches.
    pub fn open_contexts(&self) -> usize {
        self.contexts.held.lock().len() + self.kept.len()
    }
}

/// Frees the views of coordinators that have left or forgotten them, for as long as the node runs.
pub(crate) async fn reap(actions: Weak<Actions>) {
    loop {
        tokio::time::sleep(REAP_INTERVAL).await;
        let Some(actions): Option<Arc<Actions>> = actions.upgrade() else { return };
        let (state, keep_alive) = (actions.cluster.state(), actions.master.settings().fetch_keep_alive);
        actions.kept.reap(&state);
        actions.caches.sweep();
        actions.backgrounds.reap(actions.cluster.env().clock.wall_millis());
        actions.contexts.release(|search, idle_since| {
            !state.has_member(search.node, search.incarnation)
                || idle_since.is_some_and(|since| since.elapsed() > keep_alive)
        });
    }
}
