//! `_cluster/allocation/explain`.

use std::{sync::Arc, time::Duration};

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_actions::{Actions, Permit, Tally};
use skerry_allocation::{Decision, Explanation, Hold, NodeExplanation, Verdict};
use skerry_base::{Error, Result, ShardId, units::format_duration};
use skerry_master::queries::{Disks, Explain};
use skerry_state::{ClusterState, Index, Rebalance, ShardRouting};

use super::{Placement, nodes, state::vacancy_json};
use crate::{
    RestError, common,
    kit::{ClusterPrivilege, Reply, Request, Route, json::Loose},
};

pub fn route() -> Route {
    Route::read(&["GET|POST /_cluster/allocation/explain"], explain)
        .needs(ClusterPrivilege::Monitor)
        .with_body()
        .takes("master_timeout include_yes_decisions include_disk_info index shard primary current_node")
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    index: Option<String>,
    shard: Option<Loose<u32>>,
    primary: Option<Loose<bool>>,
    current_node: Option<String>,
}

/// The copy to explain.
struct Subject<'a> {
    index: &'a Arc<Index>,
    shard: ShardId,
    routing: &'a ShardRouting,
    copy: Placement,
}

async fn explain(request: Request) -> Result<Reply> {
    let Request { actions, params, .. } = &request;
    let body: Body = request.optional().await?.unwrap_or_default();
    let (with_yes, deadline) = (params.flag("include_yes_decisions", false)?, params.deadline("master_timeout", 30)?);
    let state = actions.state(common::freshness(params)?).await?;
    let (index, node) = (params.string("index").or(body.index), params.string("current_node").or(body.current_node));
    let shard = params.number("shard")?.or(body.shard.map(|shard| shard.0));
    let subject = match (index, shard, params.optional_flag("primary")?.or(body.primary.map(|primary| primary.0))) {
        (None, None, None) if node.is_none() => first_unassigned(&state, params.permit())?,
        (Some(index), Some(shard), Some(primary)) => {
            params.permit().check(&state, &index)?;
            named(actions, &state, &index, shard, primary, node)?
        }
        _ => return Err(RestError::Invalid("[index], [shard] and [primary] must all be specified".to_owned()).into()),
    };
    let Subject { index, shard, copy, .. } = &subject;
    let explained =
        actions.master().ask(Explain { shard: *shard, on: copy.node(), primary: copy.is_primary }, deadline).await?;

    let current_state = copy.state_name().to_lowercase();
    let mut reply = json!({ "index": index.name, "shard": shard.number, "primary": copy.is_primary, "current_state": current_state });
    if let Some(vacancy) = &copy.vacancy {
        reply["unassigned_info"] = vacancy_json(vacancy);
        reply["unassigned_info"]["failed_allocation_attempts"] = subject.routing.failures.into();
        why_unassigned(&subject, &explained, actions.cluster().env().clock.wall_millis(), &mut reply);
    }
    if let Some(node) = copy.node().and_then(|node| state.nodes.get(&node)) {
        reply["current_node"] = nodes::summary(node);
        reply["current_node"]["id"] = json!(node.id);
        let allowed = index.settings.rebalance.unwrap_or(actions.master().settings().rebalance);
        why_there(&state, &subject, &explained, allowed, with_yes, &mut reply);
    }
    let may_stay = copy.node().is_some() && may_stay(&explained);
    let decision = |(place, node)| node_json(place, node, may_stay, with_yes);
    reply["node_allocation_decisions"] = explained.nodes.iter().enumerate().map(decision).collect();
    if params.flag("include_disk_info", false)? {
        reply["cluster_info"] = json!({ "nodes": {} });
        for (id, disk) in actions.master().ask(Disks, deadline).await? {
            reply["cluster_info"]["nodes"][id.to_string()] = json!({
                "node_name": state.nodes.get(&id).map(|node| &node.name),
                "least_available": { "total_bytes": disk.total, "used_bytes": disk.used(), "free_bytes": disk.available },
            });
        }
    }
    Reply::json(&reply)
}

/// A primary, if any has no node.
fn first_unassigned<'a>(state: &'a ClusterState, permit: &Permit) -> Result<Subject<'a>> {
    let shards = state
        .indices()
        .filter(|index| permit.allows(state, &index.name))
        .flat_map(|index| state.shards_of(index.uuid).map(move |(shard, routing)| (index, shard, routing)));
    let unassigned = shards.filter_map(|(index, shard, routing)| {
        Some(Subject { index, shard, routing, copy: Placement::all(routing).find(|copy| copy.vacancy.is_some())? })
    });
    unassigned.min_by_key(|subject| !subject.copy.is_primary).ok_or_else(|| {
        Error::illegal_argument("There are no unassigned shards in this cluster. To explain an assigned one, give [index], [shard] and [primary].")
    })
}

fn named<'a>(
    actions: &Actions,
    state: &'a ClusterState,
    name: &str,
    number: u32,
    primary: bool,
    node: Option<String>,
) -> Result<Subject<'a>> {
    let index = state.index_named(name)?;
    let (shard, picked) =
        (ShardId { index: index.uuid, number }, node.as_ref().map(|node| actions.nodes(std::slice::from_ref(node))));
    let is_there =
        |copy: &Placement| picked.as_ref().is_none_or(|picked| picked.iter().any(|node| Some(node.id) == copy.node()));
    let found = state.shards.get(&shard).and_then(|routing| {
        let copies = Placement::all(routing).filter(|copy| copy.is_primary == primary && is_there(copy));
        Some(Subject { index, shard, routing, copy: copies.min_by_key(|copy| copy.vacancy.is_none())? })
    });
    found.ok_or_else(|| {
        let (kind, place) =
            (if primary { "primary" } else { "replica" }, node.map(|node| format!(" on node [{node}]")));
        Error::illegal_argument(format!("unable to find a {kind} of [{name}][{number}]{}", place.unwrap_or_default()))
    })
}

fn why_unassigned(Subject { routing, copy, .. }: &Subject<'_>, explained: &Explanation, now: i64, reply: &mut Value) {
    let has_data = |node: &NodeExplanation| routing.in_sync.contains(&node.node.id);
    let is_lost = copy.is_primary && !routing.in_sync.is_empty() && !explained.nodes.iter().any(has_data);
    let (verdict, words) = match (best(explained.nodes.iter()), explained.hold) {
        _ if is_lost => {
            ("no_valid_shard_copy", "every node that has all of this shard's writes is away from the cluster")
        }
        ("no", _) => ("no", "no node may hold this copy; [node_allocation_decisions] says why for each"),
        (_, Some(Hold::Delayed { .. })) => {
            ("allocation_delayed", "the copy waits for its node to return, which would save copying it")
        }
        (_, Some(Hold::BackOff { .. })) => {
            ("throttled", "the shard has failed several times, and waits before the next try")
        }
        ("throttled", None) => ("throttled", "the nodes that may hold this copy are busy with other recoveries"),
        (verdict, None) => (verdict, "the copy can be allocated"),
    };
    reply["can_allocate"] = verdict.into();
    reply["allocate_explanation"] = words.into();
    if let Some(Hold::Delayed { until_millis } | Hold::BackOff { until_millis }) = explained.hold {
        let left = until_millis.saturating_sub(now).max(0).unsigned_abs();
        reply["remaining_delay"] = format_duration(Duration::from_millis(left)).into();
        reply["remaining_delay_in_millis"] = left.into();
    }
}

fn why_there(
    state: &ClusterState,
    subject: &Subject<'_>,
    explained: &Explanation,
    allowed: Rebalance,
    with_yes: bool,
    reply: &mut Value,
) {
    if subject.copy.state != skerry_api::CopyState::Started {
        reply["explanation"] = "the copy is being built or moved; [_recovery] shows how far it has come".into();
        return;
    }
    reply["can_remain_on_current_node"] = if may_stay(explained) { "yes" } else { "no" }.into();
    if with_yes || !may_stay(explained) {
        reply["can_remain_decisions"] = verdicts_json(&explained.remain, with_yes);
    }
    if !may_stay(explained) {
        let verdict = best(explained.nodes.iter());
        reply["can_move_to_other_node"] = verdict.into();
        reply["move_explanation"] = match verdict {
            "no" => {
                "the copy must leave its node, but no other may hold it; [node_allocation_decisions] says why for each"
            }
            _ => "the copy must leave its node, and will move",
        }
        .into();
        return;
    }
    let kind = if subject.copy.is_primary { Rebalance::Primaries } else { Rebalance::Replicas };
    let all: Tally = state.shards.values().map(|routing| Tally::of_shard(routing)).sum();
    let verdict = best(explained.nodes.iter().filter(|node| node.improves_balance));
    let (may_balance, words) = match verdict {
        _ if allowed != Rebalance::All && allowed != kind => {
            (false, "[routing.rebalance.enable] forbids moving this copy for balance")
        }
        _ if all.initializing > 0 => (false, "nothing moves for balance while copies are being built"),
        "no" => (true, "no node that may hold this copy would leave the cluster better balanced"),
        _ => (true, "moving this copy would leave the cluster better balanced"),
    };
    reply["can_rebalance_cluster"] = if may_balance { "yes" } else { "no" }.into();
    reply["can_rebalance_to_other_node"] = verdict.into();
    reply["rebalance_explanation"] = words.into();
}

fn may_stay(explained: &Explanation) -> bool {
    !explained.remain.iter().any(|verdict| matches!(verdict.decision, Decision::No(_)))
}

/// The most willing answer of `nodes`, in the words of the API.
fn best<'a>(nodes: impl Iterator<Item = &'a NodeExplanation>) -> &'static str {
    let rank = |node: &NodeExplanation| match node.decision {
        Decision::Yes => 0,
        Decision::Throttle(_) => 1,
        Decision::No(_) => 2,
    };
    ["yes", "throttled", "no"][nodes.map(rank).min().unwrap_or(2)]
}

fn node_json(place: usize, explained: &NodeExplanation, only_for_balance: bool, with_yes: bool) -> Value {
    let (node, is_worse) =
        (&explained.node, only_for_balance && explained.decision == Decision::Yes && !explained.improves_balance);
    json!({
        "node_id": node.id,
        "node_name": node.name,
        "transport_address": node.transport_address,
        "node_attributes": node.attributes,
        "roles": node.roles,
        "node_decision": if is_worse { "worse_balance" } else { best([explained].into_iter()) },
        "weight_ranking": place + 1,
        "deciders": verdicts_json(&explained.verdicts, with_yes),
    })
}

fn verdicts_json(verdicts: &[Verdict], with_yes: bool) -> Value {
    verdicts.iter().filter(|verdict| with_yes || verdict.decision != Decision::Yes).map(verdict_json).collect()
}

pub fn verdict_json(Verdict { decider, decision }: &Verdict) -> Value {
    let (decision, explanation) = match decision {
        Decision::Yes => ("YES", "this rule has no objection".to_owned()),
        Decision::Throttle(reason) => ("THROTTLE", reason.to_string()),
        Decision::No(reason) => ("NO", reason.to_string()),
    };
    json!({ "decider": decider, "decision": decision, "explanation": explanation })
}
