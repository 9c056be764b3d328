//! `_status`.

use std::time::Duration;

use serde_json::{Value, json};
use skerry_base::Result;
use skerry_rest::{
    common::Human,
    kit::{ClusterPrivilege, Reply, Request, Route},
};

use super::{names, patience, visible};
use crate::{
    Snapshots,
    listing::CURRENT,
    repositories::matching,
    status::{ShardStatus, Stage},
    upload::Progress,
};

pub(super) fn route() -> Route {
    let paths = &[
        "GET /_snapshot/_status",
        "GET /_snapshot/{repository}/_status",
        "GET /_snapshot/{repository}/{snapshot}/_status",
    ];
    Route::read(paths, get).needs(ClusterPrivilege::MonitorSnapshot).takes("master_timeout ignore_unavailable")
}

async fn get(request: Request) -> Result<Reply> {
    let (snapshots, params) = (request.service::<Snapshots>()?, &request.params);
    let (patience, human, mut patterns) = (patience(params)?, Human::of(params)?, names(params, "snapshot")?);
    if patterns.is_empty() {
        patterns.push(CURRENT.to_owned());
    }
    let repositories = matching(&*snapshots.state(patience).await?, &names(params, "repository")?)?;
    let (mut described, visible) = (Vec::new(), visible(&request));
    for mut listed in
        snapshots.list(&repositories, &patterns, params.flag("ignore_unavailable", false)?, patience).await?
    {
        let Some(indices) = snapshots.status(&mut listed, patience).await? else { continue };
        let entry = &listed.entry;
        // As in Elasticsearch, one that lacks shards has succeeded as a job.
        let state = match snapshots.cluster().state().backups.snapshot(entry.id) {
            _ if !listed.is_running => "SUCCESS",
            Some((_, work)) if work.is_aborted => "ABORTED",
            _ => "STARTED",
        };
        let all: Vec<_> = indices.values().flatten().collect();
        let took = (entry.started_millis, listed.took_millis(params.now()).unsigned_abs());
        let of_index = indices.iter().filter(|(name, _)| visible(name)).map(|(name, shards)| {
            let shards = Vec::from_iter(shards);
            let each = shards.iter().enumerate().map(|(number, shard)| (number.to_string(), of_shard(shard, human)));
            let (counts, stats) = (counts(&shards), stats(&shards, span(&shards), human));
            (&**name, json!({ "shards_stats": counts, "stats": stats, "shards": each.collect::<Value>() }))
        });
        described.push(json!({
            "snapshot": entry.name,
            "repository": listed.repository,
            "uuid": entry.id,
            "state": state,
            "include_global_state": entry.include_global_state,
            "shards_stats": counts(&all),
            "stats": stats(&all, took, human),
            "indices": of_index.collect::<Value>(),
        }));
    }
    Reply::json(&json!({ "snapshots": described }))
}

fn of_shard(shard: &ShardStatus, human: Human) -> Value {
    let stage = match shard.stage {
        Stage::Waiting => "INIT",
        Stage::Started => "STARTED",
        Stage::Done => "DONE",
        Stage::Failed(_) => "FAILURE",
    };
    let mut json = json!({ "stage": stage, "stats": stats(&[shard], span(&[shard]), human) });
    if let Some(node) = shard.node {
        json["node"] = json!(node);
    }
    if let Stage::Failed(reason) = &shard.stage {
        json["reason"] = json!(reason);
    }
    json
}

fn counts(shards: &[&ShardStatus]) -> Value {
    let count = |stage: Stage| shards.iter().filter(|shard| shard.stage == stage).count();
    let (waiting, started, done) = (count(Stage::Waiting), count(Stage::Started), count(Stage::Done));
    let failed = shards.len() - waiting - started - done;
    // A shard has no last step of its own: the master lists them all at once.
    json!({ "initializing": waiting, "started": started, "finalizing": 0, "done": done, "failed": failed, "total": shards.len() })
}

/// When the first of `shards` began, and how long after that the last ended.
fn span(shards: &[&ShardStatus]) -> (i64, u64) {
    let begun = || shards.iter().map(|shard| shard.progress).filter(|progress| progress.started_millis != 0);
    let first = begun().map(|progress| progress.started_millis).min().unwrap_or(0);
    (first, begun().map(|progress| progress.started_millis.abs_diff(first) + progress.took_millis).max().unwrap_or(0))
}

fn stats(shards: &[&ShardStatus], (started_millis, took_millis): (i64, u64), human: Human) -> Value {
    let sum = |pick: fn(Progress) -> crate::upload::Amount| {
        let amounts = || shards.iter().map(|shard| pick(shard.progress));
        let mut json = json!({ "file_count": amounts().map(|amount| amount.files).sum::<u64>() });
        human.size(&mut json, "size", amounts().map(|amount| amount.bytes).sum());
        json
    };
    let mut json = json!({ "incremental": sum(|it| it.new) });
    if shards.iter().any(|shard| shard.progress.done != shard.progress.new) {
        json["processed"] = sum(|it| it.done);
    }
    json["total"] = sum(|it| it.total);
    json["start_time_in_millis"] = started_millis.into();
    human.time(&mut json, "time", Duration::from_millis(took_millis));
    json
}
