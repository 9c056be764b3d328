//! Cluster health, and waiting for it.

use std::{iter::Sum, ops::RangeInclusive, sync::Arc, time::Duration};

use skerry_allocation::{Hold, health_of, hold_of};
use skerry_api::{ClusterHealth, HealthStatus};
use skerry_base::Result;
use skerry_state::{ActiveShards, ClusterState, Index, ShardRouting};
use tokio::time::{Instant, sleep_until, timeout_at};

use crate::{Actions, Expression, Freshness, is_missing};

const EVENT_POLL: Duration = Duration::from_millis(10);
const PAUSE_PER_INDEX: Duration = Duration::from_micros(10);

/// What a request for health waits for. The default waits for nothing.
#[derive(Clone, Debug, Default)]
pub struct HealthWait {
    /// This status or a better one.
    pub status: Option<HealthStatus>,
    pub nodes: Option<RangeInclusive<u64>>,
    pub active_shards: Option<ActiveShards>,
    pub no_relocating: bool,
    pub no_initializing: bool,
    /// The master has dealt with every change that was queued before.
    pub events: bool,
    pub timeout: Duration,
}

/// The health of the indices that a request named.
#[derive(Clone, Debug)]
pub struct Health {
    pub summary: ClusterHealth,
    /// The state that was judged, for more detail.
    pub state: Arc<ClusterState>,
    pub indices: Vec<Arc<Index>>,
}

/// The copies of a shard, an index or a cluster, by what they are doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tally {
    pub status: HealthStatus,
    pub active_primaries: u64,
    pub active: u64,
    pub relocating: u64,
    pub initializing: u64,
    pub unassigned: u64,
    pub unassigned_primaries: u64,
}

impl Tally {
    /// Counts one shard. The target of a move is not a copy of its own.
    pub fn of_shard(routing: &ShardRouting) -> Self {
        let status = health_of(routing);
        let starting =
            |moves| routing.copies().filter(|copy| !copy.is_started() && copy.replaces.is_some() == moves).count();
        Self {
            status,
            active_primaries: routing.started_primary().is_some().into(),
            active: routing.started().count() as u64,
            relocating: starting(true) as u64,
            initializing: starting(false) as u64,
            unassigned: routing.vacancies.len() as u64,
            unassigned_primaries: routing.primary.is_none().into(),
        }
    }

    /// Counts one index.
    pub fn of_index(state: &ClusterState, index: &Index) -> Self {
        state.shards_of(index.uuid).map(|(_, routing)| Self::of_shard(routing)).sum()
    }

    const NONE: Self = Self {
        status: HealthStatus::Green,
        active_primaries: 0,
        active: 0,
        relocating: 0,
        initializing: 0,
        unassigned: 0,
        unassigned_primaries: 0,
    };
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::NONE, |a, b| Self {
            status: a.status.max(b.status),
            active_primaries: a.active_primaries + b.active_primaries,
            active: a.active + b.active,
            relocating: a.relocating + b.relocating,
            initializing: a.initializing + b.initializing,
            unassigned: a.unassigned + b.unassigned,
            unassigned_primaries: a.unassigned_primaries + b.unassigned_primaries,
        })
    }
}

impl HealthWait {
    fn is_met(&self, health: &ClusterHealth) -> bool {
        let has_shards = |wanted| match wanted {
            ActiveShards::AtLeast(count) => health.active_shards >= count.into(),
            ActiveShards::All => health.initializing_shards + health.unassigned_shards == 0,
        };
        self.status.is_none_or(|status| health.status <= status)
            && self.nodes.as_ref().is_none_or(|nodes| nodes.contains(&health.number_of_nodes))
            && self.active_shards.is_none_or(has_shards)
            && !(self.no_relocating && health.relocating_shards > 0)
            && !(self.no_initializing && health.initializing_shards > 0)
    }
}

impl Actions {
    /// Health, once `wait` is met or has timed out. A named index that does not exist is waited for, and is red.
    pub async fn health(&self, indices: &Expression, wait: &HealthWait, freshness: Freshness) -> Result<Health> {
        let deadline = Instant::now() + wait.timeout;
        let mut last_event = None;
        loop {
            let (state, queue) = self.state_and_queue(freshness).await?;
            let last_event = *last_event.get_or_insert_with(|| queue.last().map(|task| task.order));
            let has_events = wait.events && queue.first().is_some_and(|task| Some(task.order) <= last_event);
            let is_named = !indices.is_open_ended();
            let (mut indices, all_exist) = match indices.resolve(&state) {
                Err(error) if is_missing(&error) => (Vec::new(), false),
                resolved => (resolved?, true),
            };
            indices.retain(|index| is_named || !index.is_drill());
            let mut summary = self.summarise(&state, &indices);
            summary.number_of_pending_tasks = queue.len() as u64;
            summary.task_max_waiting_in_queue_millis = queue.first().map_or(0, |task| task.waited.as_millis() as u64);
            if !all_exist {
                summary.status = HealthStatus::Red;
            }
            summary.timed_out = has_events || !all_exist || !wait.is_met(&summary);
            if summary.timed_out && Instant::now() < deadline {
                // Judging many indices anew for each version would slow the very recovery that is waited for.
                sleep_until(deadline.min(Instant::now() + PAUSE_PER_INDEX * indices.len() as u32)).await;
                // A task may end without a new version.
                let until = if has_events { deadline.min(Instant::now() + EVENT_POLL) } else { deadline };
                let _ = timeout_at(until, self.cluster.wait_for_version(state.version + 1)).await;
                continue;
            }
            return Ok(Health { summary, state, indices });
        }
    }

    fn summarise(&self, state: &ClusterState, indices: &[Arc<Index>]) -> ClusterHealth {
        let now = self.cluster.env().clock.wall_millis();
        let tally: Tally = indices.iter().map(|index| Tally::of_index(state, index)).sum();
        let delayed = |index: &Arc<Index>| {
            let vacancies = state
                .shards_of(index.uuid)
                .flat_map(|(_, routing)| routing.vacancies.iter().map(move |one| (routing, one)));
            vacancies
                .filter(|(routing, one)| matches!(hold_of(state, index, routing, one, now), Some(Hold::Delayed { .. })))
                .count()
        };
        let copies = tally.active + tally.initializing + tally.unassigned;
        ClusterHealth {
            cluster_name: self.cluster.name().to_owned(),
            status: tally.status,
            timed_out: false,
            number_of_nodes: state.nodes.len() as u64,
            number_of_data_nodes: state.data_nodes().count() as u64,
            active_primary_shards: tally.active_primaries,
            active_shards: tally.active,
            relocating_shards: tally.relocating,
            initializing_shards: tally.initializing,
            unassigned_shards: tally.unassigned,
            unassigned_primary_shards: tally.unassigned_primaries,
            delayed_unassigned_shards: indices.iter().map(delayed).sum::<usize>() as u64,
            number_of_pending_tasks: 0,
            // The master never asks nodes what copies they have: the state says.
            number_of_in_flight_fetch: 0,
            task_max_waiting_in_queue_millis: 0,
            active_shards_percent_as_number: if copies == 0 {
                100.0
            } else {
                100.0 * tally.active as f64 / copies as f64
            },
        }
    }
}
