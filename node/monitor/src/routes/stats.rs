//! `_nodes/stats` and `_nodes/usage`.

use std::{collections::BTreeMap, sync::Arc};

use serde_json::{Value, json};
use skerry_base::{Error, IndexUuid, Result};
use skerry_rest::{
    common,
    figures::{self, Sum, Wanted},
    kit::{Params, Reply, Request, Route},
};
use skerry_state::Index;

use super::{RENDERING, answered, ask, by_node, sections, visible};
use crate::measure::{
    Measure,
    copies::{CopyDetail, CopyStats},
};

const METRICS: [&str; 12] = [
    "indices",
    "os",
    "process",
    "jvm",
    "thread_pool",
    "fs",
    "transport",
    "http",
    "breaker",
    "discovery",
    "ingest",
    "indexing_pressure",
];
const LACKING: &str = "script script_cache adaptive_selection repositories allocations";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    Node,
    Indices,
    Shards,
}

pub(super) fn routes() -> Vec<Route> {
    let stats_paths = &[
        "GET /_nodes/stats",
        "GET /_nodes/stats/{metric}",
        "GET /_nodes/stats/{metric}/{index_metric}",
        "GET /_nodes/{node_id}/stats",
        "GET /_nodes/{node_id}/stats/{metric}",
        "GET /_nodes/{node_id}/stats/{metric}/{index_metric}",
    ];
    let usage_paths = &[
        "GET /_nodes/usage",
        "GET /_nodes/usage/{metric}",
        "GET /_nodes/{node_id}/usage",
        "GET /_nodes/{node_id}/usage/{metric}",
    ];
    vec![
        Route::read(stats_paths, stats).takes("level timeout").takes(figures::PARAMETERS),
        Route::read(usage_paths, usage).takes("timeout"),
    ]
}

/// The sections, and the parts of the section `indices`.
fn asked(params: &Params) -> Result<(Vec<&'static str>, Wanted)> {
    let part = |name| params.text(name).map_or_else(String::new, |part| format!("/{part}"));
    let request = format!("request [/_nodes{}/stats{}{}]", part("node_id"), part("metric"), part("index_metric"));
    // The section's own name, which is what people try.
    let names =
        params.list("metric").into_iter().map(|name| if name == "breakers" { "breaker".to_owned() } else { name });
    let metrics = common::metrics_of(&request, names.collect(), &METRICS, LACKING)?;
    if params.text("index_metric").is_some() && !metrics.contains(&"indices") {
        return Err(Error::illegal_argument(format!(
            "{request} has index metrics, but does not ask for the metric [indices]"
        )));
    }
    let parts = common::metrics_of(&request, params.list("index_metric"), &figures::METRICS, figures::LACKING)?;
    Ok((metrics, Wanted::of(params, parts)?))
}

async fn stats(request: Request) -> Result<Reply> {
    let (params, cluster) = (&request.params, Arc::clone(request.actions.cluster()));
    let levels = [("node", Level::Node), ("indices", Level::Indices), ("shards", Level::Shards)];
    let ((metrics, wanted), level) = (asked(params)?, params.choice("level", &levels)?.unwrap_or(Level::Node));
    // Fields are named only from the indices that the caller may know of.
    let names_fields = !wanted.fielddata_fields.is_empty() || !wanted.completion_fields.is_empty();
    let detail = CopyDetail { by_shard: level != Level::Node || names_fields, ..CopyDetail::of(&wanted) };
    let call = Measure { copies: metrics.contains(&"indices").then_some(detail) };
    let answers = ask(&request, &params.list("node_id"), call).await?;
    let indices = if detail.by_shard { visible(&request, &cluster.state())? } else { BTreeMap::new() };
    let shards: usize = answered(&answers).flat_map(|(_, stats)| &stats.copies).map(|copies| copies.shards.len()).sum();
    let cost = (answers.len() + shards) * 4096;
    let render = move || {
        Reply::json(&by_node(cluster.name(), &answers, |_, stats, json| {
            json["timestamp"] = stats.millis.into();
            if let Some(copies) = &stats.copies {
                json["indices"] = copies_json(copies, &indices, level, &wanted);
            }
            for (key, section) in metrics.iter().filter_map(|metric| sections::of(metric, stats, wanted.human)) {
                json[key] = section;
            }
        }))
    };
    request.compute(RENDERING, cost, render).await
}

fn copies_json(copies: &CopyStats, indices: &BTreeMap<IndexUuid, Arc<Index>>, level: Level, wanted: &Wanted) -> Value {
    let (mut by_index, mut seen) = (BTreeMap::<&str, Vec<(u32, &Sum)>>::new(), Sum::default());
    for (shard, sum) in &copies.shards {
        if let Some(index) = indices.get(&shard.index) {
            by_index.entry(&index.name).or_default().push((shard.number, sum));
            seen.merge(sum);
        }
    }
    let (mut json, named) = (copies.total.to_json(wanted), seen.to_json(wanted));
    for part in ["fielddata", "completion"] {
        if let Some(Value::Object(own)) = json.get_mut(part) {
            own.shift_remove("fields");
            own.extend(named[part].get("fields").map(|fields| ("fields".to_owned(), fields.clone())));
        }
    }
    let of_index = |shards: &[(u32, &Sum)]| {
        let mut total = Sum::default();
        shards.iter().for_each(|(_, sum)| total.merge(sum));
        total.to_json(wanted)
    };
    let of_shards = |shards: &[(u32, &Sum)]| {
        Value::Array(shards.iter().map(|(number, sum)| json!({ number.to_string(): sum.to_json(wanted) })).collect())
    };
    match level {
        Level::Node => {}
        Level::Indices => json["indices"] = by_index.iter().map(|(name, shards)| (*name, of_index(shards))).collect(),
        Level::Shards => json["shards"] = by_index.iter().map(|(name, shards)| (*name, of_shards(shards))).collect(),
    }
    json
}

async fn usage(request: Request) -> Result<Reply> {
    let metrics = common::metrics(request.params.list("metric"), &["rest_actions"], "aggregations")?;
    let answers = ask(&request, &request.params.list("node_id"), Measure::default()).await?;
    Reply::json(&by_node(request.actions.cluster().name(), &answers, |_, stats, json| {
        (json["timestamp"], json["since"]) = (stats.millis.into(), stats.started_millis.into());
        for metric in &metrics {
            json[metric] = stats.routes.iter().map(|(route, answered)| (route.as_str(), answered.count())).collect();
        }
    }))
}
