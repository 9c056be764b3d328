//! `_mount` and `_searchable_snapshots`.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_actions::{Freshness, Gathered, Wildcards};
use skerry_base::{Error, Result, Status, env::Pool, settings::changes_from_json};
use skerry_cache::{CacheFigures, ShardFigures, Tally};
use skerry_rest::{
    common::{self, Human},
    kit::{ClusterPrivilege, IndexPrivilege, Reply, Request, Route, json::Names},
};
use skerry_state::{ClusterState, Index};

use super::{bodies, names, restore::outcome};
use crate::{Mount, Snapshots, mount::CopyFigures};

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(&["POST /_snapshot/{repository}/{snapshot}/_mount"], mount)
            .needs(ClusterPrivilege::Manage)
            .with_body()
            .takes("storage wait_for_completion master_timeout"),
        Route::read(&["GET /_searchable_snapshots/stats", "GET /{index}/_searchable_snapshots/stats"], stats)
            .needs(IndexPrivilege::Monitor)
            .takes("level"),
        Route::read(
            &["GET /_searchable_snapshots/cache/stats", "GET /_searchable_snapshots/{node_id}/cache/stats"],
            cache_stats,
        )
        .needs(ClusterPrivilege::Manage)
        .operated(),
        Route::new(
            &["POST /_searchable_snapshots/cache/clear", "POST /{index}/_searchable_snapshots/cache/clear"],
            clear,
        )
        .needs(IndexPrivilege::Manage)
        .takes(common::EXPRESSION),
    ]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    index: String,
    renamed_index: Option<String>,
    index_settings: Option<Value>,
    #[serde(default)]
    ignore_index_settings: Names,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Cluster,
    Indices,
    Shards,
}

async fn mount(request: Request) -> Result<Reply> {
    let (snapshots, params) = (request.service::<Snapshots>()?, &request.params);
    let (name, waits) = (params.part("snapshot"), params.flag("wait_for_completion", false)?);
    let is_partial = params.choice("storage", &[("full_copy", false), ("shared_cache", true)])?.unwrap_or(false);
    let body: Body = request.required().await?;
    let (permit, state) = (params.permit(), request.actions.cluster().state());
    permit.to(&[IndexPrivilege::Read]).check(&state, &body.index)?;
    permit.to(&[IndexPrivilege::CreateIndex]).check(&state, body.renamed_index.as_ref().unwrap_or(&body.index))?;
    let mount = Mount {
        repository: params.part("repository").to_owned(),
        snapshot: name.to_owned(),
        index: body.index,
        renamed: body.renamed_index,
        is_partial,
        settings: body.index_settings.as_ref().map(changes_from_json).transpose()?.unwrap_or_default(),
    };
    let (ignored, deadline) = (bodies::split(&body.ignore_index_settings), params.deadline("master_timeout", 30)?);
    let index = snapshots.mount(mount, ignored, None, deadline).await?;
    if waits { outcome(name, &snapshots.restored(&[index]).await) } else { Reply::json(&json!({ "accepted": true })) }
}

async fn stats(request: Request) -> Result<Reply> {
    let levels = [("cluster", Level::Cluster), ("indices", Level::Indices), ("shards", Level::Shards)];
    let (level, human) =
        (request.params.choice("level", &levels)?.unwrap_or(Level::Indices), Human::of(&request.params)?);
    let (state, indices) = mounted(&request).await?;
    let Gathered { counts, copies } = request.service::<Snapshots>()?.visit_mounted(&state, &indices, false).await;
    let cost = copies.len() * 500;
    let render = move || {
        let mut reply = json!({ "_shards": common::shard_counts(&counts), "total": files(copies.values(), human) });
        for index in indices.iter().filter(|_| level >= Level::Indices) {
            let (mut own, mut shards) = (Vec::new(), Map::new());
            for (shard, routing) in state.shards_of(index.uuid) {
                let measured = routing.started().filter_map(|copy| Some((copy, copies.get(&(shard, copy.node))?)));
                let describe = |(copy, figures): (&skerry_state::ShardCopy, _)| {
                    own.push(figures);
                    let target = routing.replacement_of(copy.id).map(|target| target.node.to_string());
                    json!({
                        "snapshot_uuid": index.mounted().map(|origin| origin.snapshot.id.to_string()),
                        "index_uuid": index.uuid.to_string(),
                        "shard": {
                            "state": if target.is_some() { "RELOCATING" } else { "STARTED" },
                            "primary": routing.is_primary(copy.id),
                            "node": copy.node.to_string(),
                            "relocating_node": target,
                        },
                        "files": files([figures], human),
                    })
                };
                shards.insert(shard.number.to_string(), measured.map(describe).collect());
            }
            let entry = &mut reply["indices"][&*index.name];
            entry["total"] = files(own, human);
            if level == Level::Shards {
                entry["shards"] = shards.into();
            }
        }
        Reply::json(&reply)
    };
    request.compute(Pool::Search, cost, render).await
}

async fn cache_stats(request: Request) -> Result<Reply> {
    let (filters, human) = (names(&request.params, "node_id")?, Human::of(&request.params)?);
    let (mut nodes, mut failures) = (Map::new(), Vec::new());
    for (node, answer) in request.service::<Snapshots>()?.measure_caches(&filters).await {
        match answer {
            Ok(figures) => drop(nodes.insert(node.to_string(), json!({ "shared_cache": cache(figures, human) }))),
            Err(error) => failures.push(
                json!({ "type": "failed_node_exception", "node_id": node.to_string(), "reason": error.to_string() }),
            ),
        }
    }
    let mut counts =
        json!({ "total": nodes.len() + failures.len(), "successful": nodes.len(), "failed": failures.len() });
    if !failures.is_empty() {
        counts["failures"] = failures.into();
    }
    Reply::json(&json!({ "_nodes": counts, "nodes": nodes }))
}

async fn clear(request: Request) -> Result<Reply> {
    let (state, indices) = mounted(&request).await?;
    let counts = request.service::<Snapshots>()?.visit_mounted(&state, &indices, true).await.counts;
    Reply::json(&json!({ "_shards": common::shard_counts(&counts) }))
}

/// The mounted ones among the indices in the path.
async fn mounted(request: &Request) -> Result<(Arc<ClusterState>, Vec<Arc<Index>>)> {
    // Those that back data streams are hidden.
    let wildcards = Wildcards { hidden: true, ..Wildcards::OPEN };
    let state = request.actions.state(Freshness::Local).await?;
    let mut indices = common::definitions(&request.params, wildcards)?.resolve(&state)?;
    indices.retain(|index| index.mounted().is_some());
    if indices.is_empty() {
        return Err(Error::new(
            Status::NotFound,
            "resource_not_found_exception",
            "No searchable snapshots indices found",
        ));
    }
    Ok((state, indices))
}

/// Elasticsearch has an entry for each kind of file, and here there is one kind.
fn files<'a>(copies: impl IntoIterator<Item = &'a CopyFigures>, human: Human) -> Value {
    let mut sum = CopyFigures::default();
    for copy in copies {
        (sum.segments, sum.bytes) = (sum.segments + copy.segments, sum.bytes + copy.bytes);
        sum.moved += copy.moved;
    }
    let tally = |Tally { count, sum, min, max }| json!({ "count": count, "sum": sum, "min": min, "max": max });
    let mut json = json!({ "file_ext": "segment", "num_files": sum.segments });
    human.size(&mut json, "total_size", sum.bytes);
    json["cached_bytes_read"] = tally(sum.moved.read);
    json["cached_bytes_written"] = tally(sum.moved.written);
    json["blob_store_bytes_requested"] = tally(sum.moved.fetched);
    json!([json])
}

fn cache(figures: CacheFigures, human: Human) -> Value {
    let CacheFigures { moved: ShardFigures { read, written, .. }, evictions, regions, used_regions, region_bytes } =
        figures;
    let mut json =
        json!({ "reads": read.count, "writes": written.count, "evictions": evictions, "num_regions": regions });
    let sizes = [
        ("bytes_read", read.sum),
        ("bytes_written", written.sum),
        ("size", regions * region_bytes),
        ("used", used_regions * region_bytes),
        ("region_size", region_bytes),
    ];
    sizes.into_iter().for_each(|(name, bytes)| human.size(&mut json, name, bytes));
    json
}
