//! `shards_availability` and `shards_capacity`.

use std::{collections::BTreeMap, sync::Arc};

use futures::future::join_all;
use serde::Serialize;
use serde_json::json;
use skerry_actions::Actions;
use skerry_allocation::{Decision, Explanation, Hold, Reason};
use skerry_base::{IndexUuid, NodeId, ShardId};
use skerry_master::queries::Explain;
use skerry_rest::common::timestamp;
use skerry_state::{ClusterState, Index, ShardRouting, ShutdownKind, Vacancy};
use tokio::time::{Instant, timeout_at};

use super::{
    Facts,
    verdict::{Problem, Status, Verdict},
};

/// Each explanation costs the master a pass over all shards.
const MOST_EXPLAINED: usize = 32;
/// With room for fewer copies than these, the next rollovers may fail.
const LITTLE_ROOM: usize = 10;
const NO_ROOM: usize = 5;

const PRIMARIES: Problem = Problem {
    id: "primary_unassigned",
    status: Status::Red,
    symptom: "Some primary shards are unavailable.",
    impact: "Writes to those shards fail, and searches of their indices are incomplete.",
    areas: &["ingest", "search"],
};
const REPLICAS: Problem = Problem {
    id: "replica_unassigned",
    status: Status::Yellow,
    symptom: "Some replica shards are unavailable.",
    impact: "Those shards have fewer copies than asked for, so losing a node could lose data, and searches may be slower.",
    areas: &["search"],
};
const CROWDED: Problem = Problem {
    id: "shard_limit",
    status: Status::Yellow,
    symptom: "The cluster is close to its limit on shards.",
    impact: "Creating an index or rolling one over may fail.",
    areas: &["ingest", "deployment_management"],
};

/// What the allocator says of some copies that have no node.
pub(super) type Explanations = BTreeMap<ShardId, Explanation>;

/// The first shard without a primary and the first without a replica in each index, the former before all of the latter.
pub(super) fn subjects(state: &ClusterState, indices: &BTreeMap<IndexUuid, Arc<Index>>) -> Vec<Explain> {
    let first = |index: IndexUuid, primary: bool| {
        let lacks = |routing: &ShardRouting| !routing.vacancies.is_empty() && routing.primary.is_none() == primary;
        state.shards_of(index).find(|(_, routing)| lacks(routing)).map(|(shard, _)| Explain {
            shard,
            on: None,
            primary,
        })
    };
    let of_kind = |primary| indices.keys().filter_map(move |index| first(*index, primary));
    of_kind(true).chain(of_kind(false)).take(MOST_EXPLAINED).collect()
}

/// One that the master does not give in time is left out.
pub(super) async fn explain(actions: &Actions, subjects: Vec<Explain>, deadline: Instant) -> Explanations {
    let ask = |subject: Explain| async move {
        let shard = subject.shard;
        Some((shard, timeout_at(deadline, actions.master().ask(subject, deadline)).await.ok()?.ok()?))
    };
    join_all(Vec::from_iter(subjects.into_iter().map(ask))).await.into_iter().flatten().collect()
}

#[derive(Default, Serialize)]
struct Counts {
    started_primaries: usize,
    creating_primaries: usize,
    initializing_primaries: usize,
    unassigned_primaries: usize,
    started_replicas: usize,
    creating_replicas: usize,
    initializing_replicas: usize,
    restarting_replicas: usize,
    unassigned_replicas: usize,
}

pub(super) fn availability(facts: &Facts) -> Verdict {
    let (mut verdict, mut counts) = (Verdict::new("Every shard is available."), Counts::default());
    for index in facts.state.indices_by_uuid().filter(|index| !index.is_drill()) {
        // The first shard with a problem stands for the index.
        let mut diagnosed = Vec::new();
        for (shard, routing) in facts.state.shards_of(index.uuid) {
            let Some(problem) = counts.add(&facts.state, routing) else { continue };
            let kind = Some((problem, routing.vacancies.is_empty())).filter(|kind| !diagnosed.contains(kind));
            if let Some(kind) = kind {
                diagnosed.push(kind);
                for (cause, action) in causes(routing, facts.explanations.get(&shard)) {
                    verdict.diagnose(problem, cause, action).affects("indices", facts.name_of(index));
                }
            }
        }
    }
    verdict.detailed(json!(counts))
}

impl Counts {
    /// Counts a shard's copies, and returns its problem. A shard that is being created has none, nor has a planned restart.
    fn add(&mut self, state: &ClusterState, routing: &ShardRouting) -> Option<Problem> {
        let is_restarting = |vacancy: &&Vacancy| {
            let shutdown = vacancy.last_node.and_then(|node| state.controls.shutdowns.get(&node));
            shutdown.is_some_and(|shutdown| matches!(shutdown.kind, ShutdownKind::Restart { .. }))
        };
        match &routing.primary {
            None => {
                self.unassigned_primaries += 1;
                self.unassigned_replicas += routing.vacancies.len().saturating_sub(1);
                Some(PRIMARIES)
            }
            Some(primary) if !primary.is_started() && routing.in_sync.is_empty() && routing.restore.is_none() => {
                self.creating_primaries += 1;
                self.creating_replicas += routing.vacancies.len();
                None
            }
            Some(primary) if !primary.is_started() => {
                self.initializing_primaries += 1;
                self.unassigned_replicas += routing.vacancies.len();
                Some(PRIMARIES)
            }
            Some(_) => {
                let building =
                    routing.replicas.iter().filter(|copy| !copy.is_started() && copy.replaces.is_none()).count();
                let restarting = routing.vacancies.iter().filter(is_restarting).count();
                self.started_primaries += 1;
                self.started_replicas += routing.replicas.iter().filter(|copy| copy.is_started()).count();
                self.initializing_replicas += building;
                self.restarting_replicas += restarting;
                self.unassigned_replicas += routing.vacancies.len() - restarting;
                (building + routing.vacancies.len() > restarting).then_some(REPLICAS)
            }
        }
    }
}

/// Each reason why a shard is not whole, with what to do about it.
fn causes(routing: &ShardRouting, explanation: Option<&Explanation>) -> Vec<(String, &'static str)> {
    const WAIT: &str = "Wait. GET /_cat/recovery?active_only shows the progress.";
    const ADD_NODE: &str = "Add a data node.";
    let only = |cause: &str, action| vec![(cause.to_owned(), action)];
    if routing.primary.as_ref().is_some_and(|primary| !primary.is_started() || routing.vacancies.is_empty()) {
        return only("Copies are being recovered.", WAIT);
    }
    let Some(Explanation { hold, nodes, .. }) = explanation else {
        return only(
            "Copies have no node. The allocator was not asked about these.",
            "GET /_cluster/allocation/explain, with the index and the shard, says why.",
        );
    };
    if routing.primary.is_none()
        && !routing.in_sync.is_empty()
        && !nodes.iter().any(|it| routing.in_sync.contains(&it.node.id))
    {
        return only(
            "Every node that has all of a shard's writes is away from the cluster.",
            "Bring one of those nodes back. If they are lost, restore the index from a snapshot, or accept the loss of data \
             with [allocate_stale_primary] or [allocate_empty_primary] in POST /_cluster/reroute.",
        );
    }
    match hold {
        Some(Hold::Delayed { until_millis }) => {
            let cause = format!("A node has left, and its copies wait for it until [{}].", timestamp(*until_millis));
            return only(&cause, "Bring the node back, or lower [index.unassigned.node_left.delayed_timeout].");
        }
        Some(Hold::BackOff { .. }) => {
            let why = routing
                .vacancies
                .iter()
                .find_map(|vacancy| vacancy.details.as_deref())
                .unwrap_or("see the nodes' logs");
            let cause =
                format!("A shard has failed [{}] times, and waits before the next try: {why}.", routing.failures);
            return only(&cause, "Mend the cause, then POST /_cluster/reroute?retry_failed.");
        }
        None if nodes.is_empty() => return only("The cluster has no data node.", ADD_NODE),
        None => {}
    }
    if nodes.iter().any(|node| !matches!(node.decision, Decision::No(_))) {
        return only("Copies wait for their turn behind other recoveries.", WAIT);
    }
    // One reason for each rule, in the words of the first node that it refuses.
    let mut reasons = BTreeMap::new();
    // That the nodes with a copy take no second one is a cause only if there are no others.
    let is_free = |node: NodeId| routing.copies().all(|copy| copy.node != node);
    let has_free = nodes.iter().any(|it| is_free(it.node.id));
    for verdict in nodes.iter().filter(|it| !has_free || is_free(it.node.id)).flat_map(|node| &node.verdicts) {
        if let Decision::No(reason) = &verdict.decision {
            reasons.entry(&verdict.decider).or_insert(reason);
        }
    }
    reasons
        .into_values()
        .map(|reason| (format!("No node may take a copy. For one or more, {reason}."), remedy(reason)))
        .collect()
}

fn remedy(reason: &Reason) -> &'static str {
    match reason {
        Reason::SameShard => "Add a data node, or lower [index.number_of_replicas].",
        Reason::NotInSync => "Make room for the copy on a node that has the shard's data.",
        Reason::Disabled(_) => "Set that setting to [all], or remove it.",
        Reason::Filter(..) => "Change or remove that filter, or add a node that it allows.",
        Reason::Tier { .. } | Reason::FrozenOnly => {
            "Add a node of the tier, or change [index.routing.allocation.include._tier_preference]."
        }
        Reason::BeingRemoved | Reason::Restarting => {
            "Finish the node's shutdown and DELETE /_nodes/ID/shutdown, or add a node."
        }
        Reason::ShardsPerNode { .. } => "Raise that limit, or add a node.",
        Reason::NoAttribute(_) => "Give the node that attribute with [node.attr.*].",
        Reason::ZoneFull { .. } => "Bring back or add a node in another zone, or lower [index.number_of_replicas].",
        Reason::Watermark { .. } => "Free disk space, enlarge the disks, or add a node.",
        Reason::TooManyFailures(_) | Reason::RestoreFailed(_) => {
            "Mend the cause, then POST /_cluster/reroute?retry_failed."
        }
        Reason::PrimaryNotStarted | Reason::Opening(_) | Reason::Incoming(_) | Reason::Outgoing(_) => {
            "Wait for the recoveries that run."
        }
    }
}

pub(super) fn capacity(Facts { state, settings, .. }: &Facts) -> Verdict {
    let (used, limit) = skerry_master::indices::shard_capacity(state, settings);
    let details = json!({ "data": { "max_shards_in_cluster": limit, "current_used_shards": used } });
    let (mut verdict, room) =
        (Verdict::new("The cluster has room for more shards.").detailed(details), limit.saturating_sub(used));
    if room < LITTLE_ROOM {
        verdict.diagnose(
            Problem { status: if room < NO_ROOM { Status::Red } else { Status::Yellow }, ..CROWDED },
            format!("The indices ask for [{used}] copies, and [cluster.max_shards_per_node] allows these data nodes [{limit}]."),
            "Delete or shrink indices, add a data node, or raise the setting.",
        );
    }
    verdict
}
