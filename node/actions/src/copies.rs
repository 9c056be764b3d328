//! Asking one copy of a shard, and another if that one fails.

use std::{collections::BTreeMap, time::Duration};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, NodeId, Result, ShardId, Status};
use skerry_consensus::View;
use skerry_state::{Index, ShardRouting, StateError};
use tokio::time::{Instant, timeout};
use xxhash_rust::xxh3::xxh3_64;

use crate::{ActionError, Actions, Copies, nodes};

/// How long a read waits for a shard that is failing over, moving or starting.
pub(crate) const PATIENCE: Duration = Duration::from_secs(5);
/// A copy can become ready with no change to the cluster state.
const POLL: Duration = Duration::from_millis(50);

/// Why a shard, or one copy of it, gave no answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ShardFailure {
    pub index: String,
    pub shard: u32,
    /// The last node that was asked.
    pub node: Option<NodeId>,
    pub error: Error,
}

impl ShardFailure {
    pub(crate) fn new(index: &Index, shard: ShardId, node: Option<NodeId>, error: Error) -> Self {
        Self { index: index.name.to_string(), shard: shard.number, node, error }
    }
}

/// How many shards or copies a request was meant for, and how it went.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ShardCounts {
    pub total: usize,
    pub successful: usize,
    pub failures: Vec<ShardFailure>,
}

impl ShardCounts {
    /// Of `total`, all but the `failures` were successful.
    pub(crate) fn of(total: usize, failures: Vec<ShardFailure>) -> Self {
        Self { total, successful: total - failures.len(), failures }
    }

    /// Whether the failures leave no answer to give.
    pub(crate) fn fails_request(&self, allow_partial: bool) -> bool {
        !self.failures.is_empty() && (self.successful == 0 || !allow_partial)
    }
}

/// The reads that each node has yet to answer. A slow or frozen node soon has the most, and gets no more.
#[derive(Default)]
pub(crate) struct Owed(Mutex<BTreeMap<NodeId, usize>>);

struct Debt<'a>(&'a Owed, NodeId);

impl Owed {
    fn add(&self, node: NodeId) -> Debt<'_> {
        *self.0.lock().entry(node).or_default() += 1;
        Debt(self, node)
    }

    fn by(&self, node: NodeId) -> usize {
        self.0.lock().get(&node).copied().unwrap_or(0)
    }
}

impl Drop for Debt<'_> {
    fn drop(&mut self) {
        let mut owed = self.0.0.lock();
        match owed.get_mut(&self.1) {
            Some(count @ 2..) => *count -= 1,
            _ => drop(owed.remove(&self.1)),
        }
    }
}

impl Actions {
    /// The first answer that a copy of `shard` gives. `ask` gets a node, and the version of the state that chose it.
    pub(crate) async fn ask_a_copy<T, F>(
        &self,
        index: &Index,
        shard: ShardId,
        copies: &Copies,
        ask: impl Fn(NodeId, u64) -> F,
    ) -> Result<(NodeId, T), ShardFailure>
    where
        F: Future<Output = Result<T>>,
    {
        let failure = |node, error| ShardFailure::new(index, shard, node, error);
        let (mut tried, mut last, mut give_up_at) = (Vec::new(), None, None);
        loop {
            let view = self.cluster.view();
            let Some(routing) = view.state.shards.get(&shard) else {
                return Err(failure(None, StateError::IndexNotFound(index.name.to_string()).into()));
            };
            let ranked = self.rank(&view, shard, routing, copies);
            if let Some(&node) = ranked.iter().find(|node| !tried.contains(*node)) {
                let _debt = self.owed.add(node);
                match ask(node, view.state.version).await {
                    Ok(answer) => return Ok((node, answer)),
                    // Every copy would say the same.
                    Err(error) if error.status() == Status::BadRequest => return Err(failure(Some(node), error)),
                    Err(error) => last = Some(failure(Some(node), error)),
                }
                tried.push(node);
                continue;
            }
            let (name, number) = (index.name.to_string(), shard.number);
            if let (Copies::Only(filters), true) = (copies, ranked.is_empty() && routing.started().next().is_some()) {
                let error = ActionError::NoPreferredCopy { criteria: filters.join(","), index: name, shard: number };
                return Err(failure(None, error.into()));
            }
            let failed =
                last.take().unwrap_or_else(|| failure(None, ActionError::NoCopy { index: name, shard: number }.into()));
            let may_pass = failed.error.status() == Status::Unavailable && self.may_come_back(routing);
            if !may_pass || Instant::now() >= *give_up_at.get_or_insert_with(|| Instant::now() + PATIENCE) {
                return Err(failed);
            }
            let _ = timeout(POLL, self.cluster.wait_for_version(view.state.version + 1)).await;
            tried.clear();
        }
    }

    /// A shard that has been without any copy for long must not slow every search of its index.
    pub(crate) fn may_come_back(&self, routing: &ShardRouting) -> bool {
        let now = self.cluster.env().clock.wall_millis();
        let is_recent = |since: i64| u128::from(now.abs_diff(since)) < PATIENCE.as_millis();
        routing.primary.is_some() || routing.vacancies.iter().any(|vacancy| is_recent(vacancy.since_millis))
    }

    /// The nodes that a read of `shard` would ask now, in order.
    pub fn copies_to_ask(&self, shard: ShardId, routing: &ShardRouting, copies: &Copies) -> Vec<NodeId> {
        self.rank(&self.cluster.view(), shard, routing, copies)
    }

    /// The nodes with a started copy that `copies` allows, best first.
    fn rank(&self, view: &View, shard: ShardId, routing: &ShardRouting, copies: &Copies) -> Vec<NodeId> {
        let local = self.cluster.node().id;
        let mut ranked: Vec<_> = routing.started().map(|copy| copy.node).collect();
        if ranked.len() > 1 {
            let turn = self.cluster.env().random.below(ranked.len() as u64);
            ranked.rotate_left(turn as usize);
            ranked.sort_by_cached_key(|node| (self.owed.by(*node), *node != local));
        }
        let picked = |filters| nodes::select(view, local, filters).iter().map(|node| node.id).collect::<Vec<_>>();
        match copies {
            Copies::LeastBusy => {}
            Copies::Prefer(filters) => {
                let picked = picked(filters);
                ranked.sort_by_key(|node| !picked.contains(node));
            }
            Copies::Only(filters) => {
                let picked = picked(filters);
                ranked.retain(|node| picked.contains(node));
            }
            Copies::Sticky(text) => {
                ranked.sort_by_cached_key(|node| xxh3_64(format!("{text}{shard}{node}").as_bytes()))
            }
        }
        ranked
    }
}
