//! `_data_stream/_stats`.

use std::sync::Arc;

use serde_json::{Value, json};
use skerry_actions::{Actions, Expression, SearchFailure, SearchOptions};
use skerry_base::{Error, Result, units::ByteSize};
use skerry_rest::{
    common::{self, Human},
    kit::{IndexPrivilege, Reply, Request, Route},
};
use skerry_search::SearchRequest;
use skerry_state::Index;

use super::{state, streams::named};

pub(super) fn route() -> Route {
    Route::read(&["GET /_data_stream/_stats", "GET /_data_stream/{name}/_stats"], stats)
        .needs(IndexPrivilege::Monitor)
        .takes("expand_wildcards")
}

async fn stats(request: Request) -> Result<Reply> {
    let (state, human) = (state(&request).await?, Human::of(&request.params)?);
    let streams = named(&state, &request.params)?;
    let all = Vec::from_iter(streams.iter().flat_map(|(_, stream)| state.backing(stream)).cloned());
    let gathered = request.actions.stats(&state, &all).await;
    let bytes_of = |index: &Arc<Index>| {
        let copies =
            state.shards_of(index.uuid).flat_map(|(shard, it)| it.started().map(move |copy| (shard, copy.node)));
        copies.filter_map(|copy| gathered.copies.get(&copy)).map(|stats| stats.store_bytes).sum::<u64>()
    };
    let size = |json: &mut Value, name: &str, bytes: u64| {
        human.put(json, name, || ByteSize(bytes).to_string(), &format!("{name}_bytes"), bytes);
    };
    let mut entries = Vec::new();
    for (name, stream) in &streams {
        let mut entry = json!({ "data_stream": name, "backing_indices": stream.indices.len() });
        size(&mut entry, "store_size", state.backing(stream).map(bytes_of).sum());
        entry["maximum_timestamp"] = newest(&request.actions, name).await?.into();
        entries.push(entry);
    }
    let mut reply = json!({
        "_shards": common::shard_counts(&gathered.counts),
        "data_stream_count": streams.len(),
        "backing_indices": all.len(),
    });
    size(&mut reply, "total_store_size", all.iter().map(bytes_of).sum());
    reply["data_streams"] = entries.into();
    Reply::json(&reply)
}

/// The greatest `@timestamp` on the open shards that answer, or 0 if they have none.
async fn newest(actions: &Actions, stream: &str) -> Result<i64> {
    let body =
        json!({ "size": 0, "track_total_hits": false, "aggs": { "newest": { "max": { "field": "@timestamp" } } } });
    let (expression, mut reply) = (Expression { ignore_unavailable: true, ..Expression::of([stream]) }, b"{".to_vec());
    match actions.search(&expression, SearchRequest::from_json(&body)?, &SearchOptions::default()).await {
        Ok(searched) => searched.write(&mut reply),
        Err(SearchFailure::Shards(_)) => {}
        Err(SearchFailure::Request(error)) => return Err(error),
    }
    reply.push(b'}');
    let reply: Value = serde_json::from_slice(&reply).map_err(|error| Error::internal(error.to_string()))?;
    Ok(reply["aggregations"]["newest"]["value"].as_f64().map_or(0, |millis| millis as i64))
}
