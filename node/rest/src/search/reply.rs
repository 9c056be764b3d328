//! The reply to a search or a count, and the one that says which shards failed.

use serde_json::{Value, json};
use skerry_actions::{Actions, SearchFailure, Searched, ShardCounts};
use skerry_base::{Result, env::Pool};
use tokio::time::Instant;

use super::across;
use crate::{
    common,
    kit::{ErrorJson, Reply, compute, json::Out, root_cause},
};

pub(super) async fn reply(
    actions: &Actions,
    searched: Result<Searched, SearchFailure>,
    started: Instant,
) -> Result<Reply> {
    let searched = match searched {
        Ok(searched) => searched,
        Err(failure) => return refusal(failure),
    };
    let cost = if searched.is_small() { 0 } else { usize::MAX };
    let write = move || {
        let mut out = Vec::with_capacity(4096);
        out.raw("{");
        if let Some(id) = &searched.id {
            out.raw(if searched.request().is_scroll { r#""_scroll_id":"# } else { r#""pit_id":"# }).value(id).raw(",");
        }
        out.raw(r#""took":"#).number(started.elapsed().as_millis());
        out.raw(r#","timed_out":"#).value(&searched.reduced().timed_out()).raw(",");
        if searched.reductions > 1 {
            out.raw(r#""num_reduce_phases":"#).number(searched.reductions).raw(",");
        }
        write_shards(&searched, &mut out).raw(",");
        searched.write(&mut out);
        out.raw("}");
        Ok(Reply::written(out))
    };
    compute(actions, Pool::Search, cost, write).await
}

pub(super) fn write_shards<'a>(searched: &Searched, out: &'a mut Vec<u8>) -> &'a mut Vec<u8> {
    let shards = &searched.shards;
    if searched.request().terminate_after.is_some() {
        out.raw(r#""terminated_early":"#).value(&searched.reduced().terminated_early()).raw(",");
    }
    out.raw(r#""_shards":{"total":"#).number(shards.total).raw(r#","successful":"#).number(shards.successful);
    out.raw(r#","skipped":"#).number(searched.skipped).raw(r#","failed":"#).number(shards.failures.len());
    if !shards.failures.is_empty() {
        out.raw(r#","failures":"#).value(&common::shard_failures(&shards.failures));
    }
    out.raw("}");
    if !searched.clusters.is_empty() {
        out.raw(r#","_clusters":"#).value(&across::clusters_json(&searched.clusters));
    }
    out
}

/// The error, or the reply that says which shards failed.
pub fn refusal(failure: SearchFailure) -> Result<Reply> {
    let ShardCounts { successful, failures, .. } = &match failure {
        SearchFailure::Request(error) => return Err(error),
        SearchFailure::Shards(shards) => shards,
    };
    let mut roots: Vec<Value> = failures.iter().map(|failure| root_cause(&failure.error)).collect();
    roots.dedup();
    let mut error = json!({
        "root_cause": roots,
        "type": "search_phase_execution_exception",
        "reason": if *successful == 0 { "all shards failed" } else { "Partial shards failure" },
        "phase": "query",
        "grouped": true,
        "failed_shards": common::shard_failures(failures),
    });
    // A fault of the cluster's outranks one of the request's.
    let worst = failures.iter().rev().map(|failure| &failure.error).max_by_key(|error| error.status().code() / 100);
    error["caused_by"] = json!(worst.map(ErrorJson));
    Ok(Reply::failure(worst.map_or(503, |error| error.status().code()), error))
}
