//! `_cluster/stats`: the nodes' figures, summed.

use std::{collections::BTreeMap, sync::Arc};

use serde_json::{Value, json};
use skerry_actions::Tally;
use skerry_api::{API_VERSION, NO_UUID};
use skerry_base::Result;
use skerry_rest::{
    common::Human,
    figures::{Sum, Wanted},
    kit::{Reply, Request, Route},
};
use skerry_state::{ClusterState, Node, Role};

use super::{RENDERING, answered, ask, heading, sections};
use crate::{
    Answers,
    measure::{Describe, Measure, NodeInfo, NodeStats, copies::CopyDetail, disk::Space, memory::Pot, system::Room},
};

const FIGURES: [&str; 6] = ["docs", "store", "fielddata", "query_cache", "completion", "segments"];

pub(super) fn route() -> Route {
    Route::read(&["GET /_cluster/stats", "GET /_cluster/stats/nodes/{node_id}"], stats)
        .takes("timeout")
        .lacks("include_remotes=false")
}

async fn stats(request: Request) -> Result<Reply> {
    let (params, cluster) = (&request.params, Arc::clone(request.actions.cluster()));
    let (filters, wanted, now) = (params.list("node_id"), Wanted::of(params, FIGURES.to_vec())?, params.now());
    let measure = Measure { copies: Some(CopyDetail::of(&wanted)) };
    let (stats, infos) = tokio::try_join!(ask(&request, &filters, measure), ask(&request, &filters, Describe))?;
    let state = cluster.state();
    let cost = state.shards.len() * 64;
    let render = move || {
        let mut reply = heading(cluster.name(), &stats);
        reply["cluster_uuid"] = state.cluster_uuid().map_or_else(|| NO_UUID.to_owned(), |uuid| uuid.to_string()).into();
        reply["timestamp"] = now.into();
        let tallies = Vec::from_iter(
            state.indices_by_uuid().filter(|index| !index.is_drill()).map(|index| Tally::of_index(&state, index)),
        );
        // Without a master this node's state may be far behind.
        if cluster.view().master.is_some() {
            reply["status"] = json!(tallies.iter().copied().sum::<Tally>().status);
        }
        reply["indices"] = indices(&tallies, &stats, &wanted);
        reply["nodes"] = nodes(&stats, &infos, wanted.human);
        reply["snapshots"] = snapshots(&state);
        Reply::json(&reply)
    };
    request.compute(RENDERING, cost, render).await
}

fn indices(tallies: &[Tally], stats: &Answers<NodeStats>, wanted: &Wanted) -> Value {
    let (mut sum, mut docs, mut deleted) = (Sum::default(), 0, 0);
    for copies in answered(stats).flat_map(|(_, stats)| &stats.copies) {
        sum.merge(&copies.total);
        (docs, deleted) = (docs + copies.primary_docs, deleted + copies.primary_deleted);
    }
    (sum.stats.docs, sum.stats.deleted) = (docs, deleted);
    let replication =
        |tally: &Tally| (tally.active - tally.active_primaries) as f64 / tally.active_primaries.max(1) as f64;
    let (mut json, all) = (sum.to_json(wanted), tallies.iter().copied().sum::<Tally>());
    json["count"] = tallies.len().into();
    json["shards"] =
        json!({ "total": all.active, "primaries": all.active_primaries, "replication": replication(&all) });
    if !tallies.is_empty() {
        let ratios = || tallies.iter().map(replication);
        json["shards"]["index"] = json!({
            "shards": spread(tallies.iter().map(|tally| tally.active)),
            "primaries": spread(tallies.iter().map(|tally| tally.active_primaries)),
            "replication": {
                "min": ratios().reduce(f64::min),
                "max": ratios().reduce(f64::max),
                "avg": ratios().sum::<f64>() / tallies.len() as f64,
            },
        });
    }
    json
}

fn spread(counts: impl Iterator<Item = u64> + Clone) -> Value {
    let average = counts.clone().sum::<u64>() as f64 / counts.clone().count().max(1) as f64;
    json!({ "min": counts.clone().min(), "max": counts.max(), "avg": average })
}

/// How often each name comes.
fn tally<'a>(names: impl Iterator<Item = &'a str>) -> BTreeMap<&'a str, usize> {
    let mut counts = BTreeMap::new();
    names.for_each(|name| *counts.entry(name).or_default() += 1);
    counts
}

fn counts<'a>(nodes: impl Iterator<Item = &'a Node> + Clone) -> Value {
    let having = |role: Role| (role.name(), nodes.clone().filter(|node| node.roles.contains(&role)).count());
    let others = [
        ("total", nodes.clone().count()),
        ("coordinating_only", nodes.clone().filter(|node| node.roles.is_empty()).count()),
    ];
    others.into_iter().chain(Role::all().map(having)).collect()
}

fn nodes(answers: &Answers<NodeStats>, infos: &Answers<NodeInfo>, human: Human) -> Value {
    let (stats, infos) = (answered(answers).map(|(_, stats)| stats), answered(infos).map(|(_, info)| info));
    let listed = |key: &str, name: fn(&NodeInfo) -> &str| {
        Value::Array(
            tally(infos.clone().map(name))
                .into_iter()
                .map(|(name, count)| json!({ key: name, "count": count }))
                .collect(),
        )
    };
    let memory = stats.clone().filter_map(|stats| stats.system.memory);
    let memory =
        memory.fold(Room::default(), |sum, room| Room { total: sum.total + room.total, used: sum.used + room.used });
    let discovery = |info: &NodeInfo| if info.setup.is_single_node { "single-node" } else { "multi-node" };
    let mut files = spread(stats.clone().filter_map(|stats| stats.process.open_files));
    files["avg"] = json!(files["avg"].as_f64().map(|average| average as u64));
    json!({
        "count": counts(answered(answers).map(|(node, _)| node)),
        "versions": [API_VERSION],
        "skerry_versions": Vec::from_iter(tally(answered(answers).map(|(node, _)| node.version.as_str())).into_keys()),
        "os": {
            "available_processors": infos.clone().map(|info| info.platform.processors).sum::<usize>(),
            "allocated_processors": infos.clone().map(|info| info.setup.processors).sum::<usize>(),
            "names": listed("name", |info| &info.platform.name),
            "pretty_names": listed("pretty_name", |info| &info.platform.pretty_name),
            "architectures": listed("arch", |info| &info.platform.architecture),
            "mem": sections::memory(memory, human),
        },
        "process": {
            "cpu": { "percent": stats.clone().filter_map(|stats| stats.cpu).map(|cpu| cpu.process).sum::<u64>() },
            "open_file_descriptors": files,
        },
        "jvm": jvm(stats.clone(), human),
        "fs": sections::space(volumes(answers), human),
        "plugins": [],
        "discovery_types": tally(infos.clone().map(discovery)),
        "indexing_pressure": sections::indexing_pressure(std::array::from_fn(|stage| stats.clone().map(|stats| stats.memory.writes()[stage]).sum()), human),
    })
}

fn jvm<'a>(stats: impl Iterator<Item = &'a NodeStats> + Clone, human: Human) -> Value {
    let budget: Pot = stats.clone().map(|stats| stats.memory.budget).sum();
    let uptime = stats.clone().map(|stats| stats.uptime).max().unwrap_or_default();
    let mut json = json!({ "versions": [], "threads": stats.filter_map(|stats| stats.process.threads).sum::<u64>() });
    human.time(&mut json, "max_uptime", uptime);
    human.size(&mut json["mem"], "heap_used", budget.used);
    human.size(&mut json["mem"], "heap_max", budget.limit);
    json
}

/// A volume that several nodes of one host share counts once.
fn volumes(stats: &Answers<NodeStats>) -> Space {
    let volume = |(node, stats): (&Node, &NodeStats)| {
        stats.disk.space.map(|(device, space)| ((node.transport_address.ip(), device), space))
    };
    let distinct = BTreeMap::from_iter(answered(stats).filter_map(volume));
    distinct.into_values().fold(Space::default(), |sum, space| Space {
        total: sum.total + space.total,
        free: sum.free + space.free,
        available: sum.available + space.available,
    })
}

fn snapshots(state: &ClusterState) -> Value {
    let backups = &state.backups;
    json!({ "current_counts": { "snapshots": backups.snapshots().count(), "concurrent_operations": backups.running().count() } })
}
