//! Finding nodes for the copies that have none.

use std::{
    cmp::Reverse,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    ops::Range,
    sync::Arc,
    time::Duration,
};

use serde::{Deserialize, Serialize};
use skerry_base::ShardId;
use skerry_state::{
    ClusterState, Index, Recovery, ShardRouting, ShutdownKind, Vacancy, VacancyReason, index_settings::NODE_LEFT_DELAY,
};

use crate::{
    balance::weight,
    deciders::{Case, Decision, Question},
    events,
    layout::{IndexLoad, Layout},
    shutdown::refusal,
    survey::Wanting,
};

const FIRST_BACK_OFF_MILLIS: i64 = 250;
const LONGEST_BACK_OFF_MILLIS: i64 = 30_000;

/// Why a vacancy is left alone until some time, in milliseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Hold {
    /// Its node may come back, and would need only what it missed.
    Delayed { until_millis: i64 },
    /// The shard has failed several times running.
    BackOff { until_millis: i64 },
}

pub(crate) struct Placed {
    /// Whether nothing more would be placed by waiting.
    pub is_settled: bool,
    pub next_millis: Option<i64>,
}

/// What holds `vacancy` back at `now_millis`, if anything.
pub fn hold_of(
    state: &ClusterState,
    index: &Index,
    routing: &ShardRouting,
    vacancy: &Vacancy,
    now_millis: i64,
) -> Option<Hold> {
    match (vacancy.reason, vacancy.last_node) {
        (VacancyReason::NodeLeft, Some(node)) if !state.nodes.contains_key(&node) => {
            let own = match routing.primary {
                Some(_) => index.settings.node_left_delay,
                // Nothing serves meanwhile, so a full copy waits for its node only where someone has said so.
                None if index.mounted().is_some() && !index.is_partial() => {
                    NODE_LEFT_DELAY.given(index.settings.given()).ok().flatten().unwrap_or_default()
                }
                None => return None,
            };
            let delay = match state.controls.shutdowns.get(&node).map(|shutdown| shutdown.kind) {
                Some(ShutdownKind::Remove) => Duration::ZERO,
                Some(ShutdownKind::Restart { allocation_delay }) => allocation_delay.max(own),
                None => own,
            };
            wait_ends(vacancy.since_millis, delay.as_millis() as i64, now_millis)
                .map(|until_millis| Hold::Delayed { until_millis })
        }
        (VacancyReason::AllocationFailed, _) => {
            back_off_ends(routing, now_millis).map(|until_millis| Hold::BackOff { until_millis })
        }
        _ => None,
    }
}

/// When a shard that has failed may next be built anywhere, if that is not yet. The first retry is at once.
pub(crate) fn back_off_ends(routing: &ShardRouting, now_millis: i64) -> Option<i64> {
    let wait = FIRST_BACK_OFF_MILLIS << routing.failures.checked_sub(2)?.min(10);
    wait_ends(routing.failed_millis, wait.min(LONGEST_BACK_OFF_MILLIS), now_millis)
}

/// A clock that was set back must not stretch a wait.
fn wait_ends(since_millis: i64, wait: i64, now_millis: i64) -> Option<i64> {
    Some(since_millis.saturating_add(wait))
        .filter(|end| (now_millis + 1..=now_millis.saturating_add(wait)).contains(end))
}

/// Places every primary that it can, then every replica; indices of higher priority, then newer ones, go first.
pub(crate) fn place_unassigned(state: &mut ClusterState, layout: &mut Layout<'_>) -> Placed {
    let lacking =
        layout.survey.indices.iter().enumerate().filter(|(_, it)| it.lacks_primaries || !it.wanting.is_empty());
    let mut order = Vec::from_iter(lacking.map(|(at, it)| (Reverse(it.urgency), at)));
    order.sort_unstable();
    let placed = Placed { is_settled: true, next_millis: layout.survey.next_retry_millis };
    let mut placer = Placer { placed, promised: vec![0; layout.loads.len()] };
    for &(_, at) in &order {
        match &layout.survey.indices[at] {
            survey if !survey.lacks_primaries => {}
            // The end of an opening brings another pass. After a restart, nearly every index waits so.
            survey if survey.only_reopens && !layout.may_open() => placer.placed.is_settled = false,
            survey => {
                let index = Arc::clone(&survey.index);
                placer.place_primaries(state, layout, &index);
            }
        }
    }
    for (_, at) in order {
        let survey = &layout.survey.indices[at];
        if !survey.wanting.is_empty() {
            let (index, wanting) = (Arc::clone(&survey.index), survey.wanting.clone());
            placer.place_replicas(state, layout, &index, wanting);
        }
    }
    placer.placed
}

struct Placer {
    placed: Placed,
    /// For each node, the copies that wait for it to be free. They weigh on later choices as if they were there.
    promised: Vec<i64>,
}

impl Placer {
    fn place_primaries(&mut self, state: &mut ClusterState, layout: &mut Layout<'_>, index: &Arc<Index>) {
        let mut load = layout.index_load(state, index);
        let due = state.shards_of(index.uuid).filter(|(_, routing)| routing.primary.is_none());
        for shard in due.map(|(shard, _)| shard).collect::<Vec<_>>() {
            self.place_one(state, layout, &mut load, shard);
        }
    }

    fn place_replicas(
        &mut self,
        state: &mut ClusterState,
        layout: &mut Layout<'_>,
        index: &Arc<Index>,
        wanting: Range<usize>,
    ) {
        let mut load = None;
        for at in wanting {
            let Wanting { number, source } = layout.survey.wanting[at];
            // The end of a running recovery brings another pass, so no node need be chosen for these yet.
            if !layout.may_send_from(source) || !layout.may_recover() {
                self.placed.is_settled = false;
                continue;
            }
            let load = load.get_or_insert_with(|| layout.index_load(state, index));
            while self.place_one(state, layout, load, ShardId { index: index.uuid, number }) {}
        }
    }

    /// Fills one vacancy of `shard`, if it can.
    fn place_one(
        &mut self,
        state: &mut ClusterState,
        layout: &mut Layout<'_>,
        index: &mut IndexLoad,
        shard: ShardId,
    ) -> bool {
        let Some(routing) = state.shards.get(&shard) else { return false };
        let mut open = Vec::new();
        for (at, vacancy) in routing.vacancies.iter().enumerate() {
            match hold_of(state, &index.index, routing, vacancy, layout.facts.now_millis) {
                None => open.push(at),
                Some(Hold::Delayed { until_millis } | Hold::BackOff { until_millis }) => {
                    self.placed.is_settled = false;
                    self.placed.next_millis =
                        Some(self.placed.next_millis.map_or(until_millis, |next| next.min(until_millis)));
                }
            }
        }
        // The newest vacancy is the primary's own, when there is no primary.
        let Some(&vacancy) = open.first().filter(|first| routing.primary.is_some() || **first == 0) else {
            return false;
        };
        let case = Case { state, layout, index, shard, routing, question: Question::Assign(recovery_of(routing)) };
        let best = self.best_node(&case);
        if routing.restore.as_ref().is_some_and(|restore| restore.obstacle.is_some() != best.is_none()) {
            let obstacle = best.is_none().then(|| restore_obstacle(state, layout, shard).unwrap_or_default());
            if let Some(restore) = state.shard_mut(shard).and_then(|routing| routing.restore.as_mut()) {
                restore.obstacle = obstacle;
            }
        }
        match best {
            None => false,
            Some((place, Decision::Yes)) => {
                let node = Arc::clone(&layout.nodes[place]);
                layout.edit(state, index, shard, |routing| match routing.primary {
                    None => events::assign_primary(routing, &node),
                    Some(_) => events::assign_replica(routing, &node, vacancy),
                });
                true
            }
            Some((place, _)) => {
                self.promised[place] += 1;
                index.copies[place] += 1;
                self.placed.is_settled = false;
                false
            }
        }
    }

    /// The node that should have the copy, even if it is busy: waiting costs less than a second move.
    fn best_node(&self, case: &Case<'_>) -> Option<(usize, Decision)> {
        let (layout, routing) = (case.layout, case.routing);
        let nodes = layout.loads.len();
        // Ties fall differently for each copy, or one node's replicas would all be on one other, which alone would
        // take over from it and rebuild its copies.
        let first = BuildHasherDefault::<DefaultHasher>::default()
            .hash_one((case.shard, routing.last_copy.0))
            .checked_rem(nodes as u64)? as usize;
        let (mut best, lenders): (Option<(_, usize, Decision)>, _) = (None, lenders(case));
        for place in (first..nodes).chain(0..first) {
            let (load, node) = (&layout.loads[place], layout.ids[place]);
            let left = routing.vacancies.iter().find(|vacancy| vacancy.last_node == Some(node));
            let failed_here = left.is_some_and(|vacancy| vacancy.reason == VacancyReason::AllocationFailed);
            let has_data =
                (left.is_some() || routing.in_sync.contains(&node) || lenders.contains(&node)) && !failed_here;
            let weight = weight(load.copies + self.promised[place], case.index.copies[place]);
            let primaries = if routing.primary.is_none() { load.primaries } else { 0 };
            let rank = (Reverse(has_data), failed_here, weight, primaries);
            if best.as_ref().is_none_or(|(best, ..)| rank < *best) {
                match case.decide(place) {
                    Decision::No(_) => {}
                    decision => best = Some((rank, place, decision)),
                }
            }
        }
        best.map(|(_, place, decision)| (place, decision))
    }
}

/// The nodes where the first primary of a split, shrink or clone can link its parent's files.
fn lenders(case: &Case<'_>) -> Vec<skerry_base::NodeId> {
    let index = &case.index.index;
    let is_resized = case.routing.restore.is_some() && index.standing() == skerry_state::Standing::Serving;
    let Some(parent) = index.parent().filter(|_| is_resized).and_then(|parent| case.state.index(parent.uuid)) else {
        return Vec::new();
    };
    let feeders = index.settings.feeders(case.shard.number, &parent.settings);
    let has = |node, number| {
        case.state
            .shards
            .get(&ShardId { index: parent.uuid, number })
            .is_some_and(|routing| routing.started().any(|copy| copy.node == node))
    };
    case.state.nodes.keys().copied().filter(|node| feeders.iter().all(|(number, _)| has(*node, *number))).collect()
}

/// Why no node may take `shard` from its snapshot, if none may.
pub(crate) fn restore_obstacle(state: &ClusterState, layout: &Layout<'_>, shard: ShardId) -> Option<String> {
    let reason = refusal(state, layout, shard, state.shards.get(&shard)?, Question::Assign(Recovery::Snapshot))?;
    Some(reason.map_or_else(|| "the cluster has no data node".to_owned(), |reason| reason.to_string()))
}

/// How the next copy of a shard would get its data.
pub(crate) fn recovery_of(routing: &ShardRouting) -> Recovery {
    match routing.primary {
        Some(_) => Recovery::Peer,
        None if routing.restore.is_some() => Recovery::Snapshot,
        None if routing.in_sync.is_empty() => Recovery::Empty,
        None => Recovery::Existing,
    }
}
