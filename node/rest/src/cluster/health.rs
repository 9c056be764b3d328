//! `_cluster/health`.

use std::{ops::RangeInclusive, time::Duration};

use serde_json::{Value, json};
use skerry_actions::{Freshness, Health, HealthWait, Permit, Tally, Wildcards};
use skerry_api::HealthStatus;
use skerry_base::{Result, env::Pool, units::format_duration};
use skerry_state::{ClusterState, Index};

use crate::{
    common::{self, FRESHNESS, Human},
    kit::{ClusterPrivilege, Params, Reply, Request, Route},
};

pub const STATUSES: [(&str, HealthStatus); 3] =
    [("green", HealthStatus::Green), ("yellow", HealthStatus::Yellow), ("red", HealthStatus::Red)];

/// How much detail a reply has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Cluster,
    Indices,
    Shards,
}

impl Level {
    pub fn of(params: &Params, default: Self) -> Result<Self> {
        let levels = [("cluster", Self::Cluster), ("indices", Self::Indices), ("shards", Self::Shards)];
        Ok(params.choice("level", &levels)?.unwrap_or(default))
    }
}

pub fn route() -> Route {
    Route::read(&["GET /_cluster/health", "GET /_cluster/health/{index}"], health)
        .needs(ClusterPrivilege::Monitor)
        .takes(FRESHNESS)
        .takes("expand_wildcards level timeout wait_for_status wait_for_nodes wait_for_active_shards wait_for_events")
        .takes("wait_for_no_relocating_shards wait_for_no_initializing_shards")
}

async fn health(request: Request) -> Result<Reply> {
    let params = &request.params;
    // The master's queue has no priorities, so each of these waits for all of it.
    let priorities = ["immediate", "urgent", "high", "normal", "low", "languid"].map(|priority| (priority, ()));
    let nodes =
        |text| node_counts(text).ok_or_else(|| params.invalid("wait_for_nodes", "a count such as [3] or [>=3]"));
    let wait = HealthWait {
        status: params.choice("wait_for_status", &STATUSES)?,
        nodes: params.text("wait_for_nodes").map(nodes).transpose()?,
        active_shards: common::active_shards(params)?,
        no_relocating: params.flag("wait_for_no_relocating_shards", false)?,
        no_initializing: params.flag("wait_for_no_initializing_shards", false)?,
        events: params.choice("wait_for_events", &priorities)?.is_some(),
        timeout: common::timeouts(params)?.nodes,
    };
    let freshness = match common::freshness(params)? {
        Freshness::Master(_) if params.text("master_timeout").is_none() => Freshness::Master(wait.timeout),
        freshness => freshness,
    };
    let (level, human) = (Level::of(params, Level::Cluster)?, Human::of(params)?);
    let mut expression = common::definitions(params, Wildcards::ALL)?;
    if expression.names.is_empty() {
        // A cluster must not look green for what the caller cannot see of it.
        expression.permit = Permit::UNLIMITED;
    }
    let Health { summary, state, mut indices } = request.actions.health(&expression, &wait, freshness).await?;
    indices.retain(|index| params.permit().allows(&state, &index.name));
    let cost = if level == Level::Cluster { 0 } else { state.shards.len() * 256 };
    let render = move || {
        let mut reply = json!(summary);
        let (waited, percent) = (summary.task_max_waiting_in_queue_millis, summary.active_shards_percent_as_number);
        let readable = || format_duration(Duration::from_millis(waited));
        human.put(&mut reply, "task_max_waiting_in_queue", readable, "task_max_waiting_in_queue_millis", waited);
        human.put(
            &mut reply,
            "active_shards_percent",
            || format!("{percent:.1}%"),
            "active_shards_percent_as_number",
            percent,
        );
        if level > Level::Cluster {
            reply["indices"] = indices.iter().map(|index| (&*index.name, index_json(&state, index, level))).collect();
        }
        Ok(Reply::json(&reply)?.status(if summary.timed_out { 408 } else { 200 }))
    };
    request.compute(Pool::Search, cost, render).await
}

/// Reads `3`, `>=3` or `ge(3)`, and the same for `le`, `gt` and `lt`.
fn node_counts(text: &str) -> Option<RangeInclusive<u64>> {
    let (relation, count) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
    let count: u64 = if relation.ends_with('(') { count.strip_suffix(')')? } else { count }.parse().ok()?;
    match relation {
        "" => Some(count..=count),
        ">=" | "ge(" => Some(count..=u64::MAX),
        ">" | "gt(" => Some(count.saturating_add(1)..=u64::MAX),
        "<=" | "le(" => Some(0..=count),
        "<" | "lt(" => Some(0..=count.saturating_sub(1)),
        _ => None,
    }
}

fn index_json(state: &ClusterState, index: &Index, level: Level) -> Value {
    let (tally, settings) = (Tally::of_index(state, index), &index.settings);
    let mut json = json!({
        "status": tally.status,
        "number_of_shards": settings.shards,
        "number_of_replicas": settings.replicas,
        "active_primary_shards": tally.active_primaries,
    });
    add_counts(&mut json, tally);
    for (shard, routing) in state.shards_of(index.uuid).filter(|_| level == Level::Shards) {
        let tally = Tally::of_shard(routing);
        let mut part = json!({ "status": tally.status, "primary_active": tally.active_primaries > 0 });
        add_counts(&mut part, tally);
        json["shards"][shard.number.to_string()] = part;
    }
    json
}

fn add_counts(json: &mut Value, tally: Tally) {
    json["active_shards"] = tally.active.into();
    json["relocating_shards"] = tally.relocating.into();
    json["initializing_shards"] = tally.initializing.into();
    json["unassigned_shards"] = tally.unassigned.into();
    json["unassigned_primary_shards"] = tally.unassigned_primaries.into();
}
