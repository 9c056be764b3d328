//! A snapshot in a reply.

use std::time::Duration;

use serde_json::{Value, json};
use skerry_base::units::{ByteSize, format_duration};
use skerry_rest::common::{Human, timestamp};
use skerry_state::ShardResult;

use super::bodies::SECURITY;
use crate::{Failure, listing::Listed, repo::document::Contents};

/// Which parts to show.
#[derive(Clone, Copy)]
pub(super) struct Detail {
    pub human: Human,
    pub verbose: bool,
    pub index_names: bool,
    pub repository: bool,
}

pub(super) fn snapshot(listed: &Listed, detail: Detail, now: i64, visible: &impl Fn(&str) -> bool) -> Value {
    let entry = &listed.entry;
    let mut json = json!({ "snapshot": entry.name, "uuid": entry.id });
    if detail.repository {
        json["repository"] = json!(listed.repository);
    }
    if detail.verbose {
        (json["version_id"], json["version"]) = (json!(entry.format), json!(entry.version));
    }
    if detail.index_names {
        json["indices"] = json!(Vec::from_iter(entry.indices.iter().filter(|name| visible(name))));
    }
    json["data_streams"] = json!(Vec::from_iter(entry.streams.iter().filter(|name| visible(name))));
    json["state"] = listed.state().into();
    if !detail.verbose {
        return json;
    }
    json["include_global_state"] = entry.include_global_state.into();
    if let Some(metadata) = &entry.metadata {
        json["metadata"] = json!(metadata);
    }
    for (name, millis) in [("start_time", entry.started_millis), ("end_time", entry.ended_millis)] {
        json[name] = timestamp(millis).into();
        json[format!("{name}_in_millis")] = millis.into();
    }
    let took = Duration::from_millis(listed.took_millis(now).unsigned_abs());
    detail.human.put(&mut json, "duration", || format_duration(took), "duration_in_millis", took.as_millis() as u64);
    json["failures"] = entry.failures.iter().filter(|it| visible(&it.index)).map(failure).collect();
    let failed = entry.failures.len() as u64;
    json["shards"] = json!({ "total": entry.shards, "failed": failed, "successful": entry.shards - failed });
    json["feature_states"] =
        entry.has_security.then(|| json!({ "feature_name": SECURITY, "indices": [] })).into_iter().collect();
    json
}

fn failure(Failure { index, shard, node, reason }: &Failure) -> Value {
    json!({ "index": index, "index_uuid": index, "shard_id": shard, "reason": reason, "node_id": node, "status": "INTERNAL_SERVER_ERROR" })
}

/// `index_details`, of the indices that have every shard.
pub(super) fn index_details(contents: &Contents, human: Human) -> Value {
    let whole = contents.iter().filter_map(|(name, shards)| {
        let shards: Vec<_> = shards.iter().map(ShardResult::stored).collect::<Option<_>>()?;
        let (mut json, bytes) =
            (json!({ "shard_count": shards.len() }), shards.iter().map(|shard| shard.bytes()).sum());
        human.put(&mut json, "size", || ByteSize(bytes).to_string(), "size_in_bytes", bytes);
        // Every file but the commit's own is a segment.
        json["max_segments_per_shard"] = json!(shards.iter().map(|shard| shard.files.len().saturating_sub(1)).max());
        Some((&**name, json))
    });
    whole.collect()
}
