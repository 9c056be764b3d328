//! Registering, listing and trying out repositories.

use std::{sync::Arc, time::Duration};

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_base::{
    Error, Result,
    settings::Settings,
    units::{ByteSize, format_duration},
};
use skerry_rest::{
    RestError,
    common::{self, FRESHNESS, Human, TIMEOUTS},
    kit::{
        ClusterPrivilege, Params, Reply, Request, Route,
        table::{self, Cell, Column},
    },
};
use skerry_state::Repository;

use super::{names, patience};
use crate::{
    Snapshots,
    probe::{Tally, Trial},
    repo::registered,
    repositories::matching,
};

/// The plan of a trial is held in memory.
const MOST_BLOBS: u32 = 100_000;
const MOST_AT_ONCE: u32 = 100;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(&["PUT|POST /_snapshot/{repository}"], put).needs(ClusterPrivilege::Manage).operated().with_body().takes(TIMEOUTS).takes("verify"),
        Route::read(&["GET /_snapshot", "GET /_snapshot/{repository}"], get).needs(ClusterPrivilege::MonitorSnapshot).operated().takes(FRESHNESS),
        Route::new(&["DELETE /_snapshot/{repository}"], delete).needs(ClusterPrivilege::Manage).operated().takes(TIMEOUTS),
        Route::new(&["POST /_snapshot/{repository}/_verify"], verify).needs(ClusterPrivilege::Manage).operated().takes(TIMEOUTS),
        Route::new(&["POST /_snapshot/{repository}/_cleanup"], clean_up).needs(ClusterPrivilege::Manage).takes(TIMEOUTS),
        Route::new(&["POST /_snapshot/{repository}/_analyze"], analyze).needs(ClusterPrivilege::Manage)
            .takes("blob_count concurrency read_node_count register_operation_count max_blob_size max_total_data_size seed timeout")
            .lacks("early_read_node_count=0 rare_action_probability=0 rarely_abort_writes=false detailed=false"),
        table::route(&["GET /_cat/repositories"], COLUMNS, rows).needs(ClusterPrivilege::MonitorSnapshot).takes(FRESHNESS),
    ]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PutBody {
    #[serde(rename = "type")]
    kind: Option<String>,
    settings: Option<Value>,
}

async fn put(request: Request) -> Result<Reply> {
    let (params, PutBody { kind, settings }) = (&request.params, request.required().await?);
    let kind = kind.ok_or_else(|| RestError::Invalid("type is missing".to_owned()))?;
    let repository =
        Repository { kind, settings: settings.as_ref().map(Settings::from_json).transpose()?.unwrap_or_default() };
    let (name, verify) = (params.part("repository").to_owned(), params.flag("verify", true)?);
    common::acknowledged(
        request.service::<Snapshots>()?.put_repository(name, repository, verify, common::timeouts(params)?).await?,
    )
}

async fn rows(Request { actions, params, .. }: Request) -> Result<Vec<(String, Arc<Repository>)>> {
    let state = actions.state(common::freshness(&params)?).await?;
    let names = matching(&state, &names(&params, "repository")?)?;
    names.into_iter().map(|name| registered(&state, &name).cloned().map(|repository| (name, repository))).collect()
}

async fn get(request: Request) -> Result<Reply> {
    let describe = |(name, it): (String, Arc<Repository>)| {
        (name, json!({ "type": it.kind, "settings": common::settings_json(&it.settings, false) }))
    };
    Reply::json(&rows(request).await?.into_iter().map(describe).collect::<Value>())
}

async fn delete(request: Request) -> Result<Reply> {
    let (names, timeouts) = (names(&request.params, "repository")?, common::timeouts(&request.params)?);
    common::acknowledged(request.service::<Snapshots>()?.delete_repositories(&names, timeouts).await?)
}

async fn verify(request: Request) -> Result<Reply> {
    let (snapshots, name) = (request.service::<Snapshots>()?, request.params.part("repository"));
    let timeouts = common::timeouts(&request.params)?;
    let state = snapshots.state(timeouts.master).await?;
    let nodes = snapshots.probe(name, registered(&state, name)?, true, timeouts).await?;
    Reply::json(
        &json!({ "nodes": nodes.iter().map(|node| (node.id.to_string(), json!({ "name": node.name }))).collect::<Value>() }),
    )
}

async fn clean_up(request: Request) -> Result<Reply> {
    let (snapshots, params) = (request.service::<Snapshots>()?, &request.params);
    let cleaning = snapshots.clean_up(params.part("repository"), patience(params)?);
    let freed = match params.duration("timeout")? {
        None => cleaning.await?,
        Some(limit) => tokio::time::timeout(limit, cleaning).await.map_err(|_| {
            let why = format!("the clean-up was not done within [{}], and goes on", format_duration(limit));
            Error::new(skerry_base::Status::RequestTimeout, "timeout_exception", why)
        })??,
    };
    Reply::json(&json!({ "results": { "deleted_bytes": freed.bytes, "deleted_blobs": freed.blobs } }))
}

fn trial(params: &Params, seed: u64) -> Result<Trial> {
    let count = |name, default, most| match params.number::<u32>(name)?.unwrap_or(default) {
        count if (1..=most).contains(&count) => Ok(count),
        _ => Err(params.invalid(name, &format!("from 1 to {most}"))),
    };
    let size = |name, default| ByteSize::parse(name, params.text(name).unwrap_or(default)).map(|size| size.0);
    let trial = Trial {
        blobs: count("blob_count", 100, MOST_BLOBS)?,
        concurrency: count("concurrency", 10, MOST_AT_ONCE)? as usize,
        readers: count("read_node_count", 10, u32::MAX)? as usize,
        races: count("register_operation_count", 10, MOST_BLOBS)?,
        max_blob_bytes: size("max_blob_size", "10mb")?,
        max_total_bytes: size("max_total_data_size", "1gb")?,
        seed: params.number::<i64>("seed")?.map_or(seed, i64::cast_unsigned),
        timeout: params.duration("timeout")?.unwrap_or(Duration::from_secs(30)),
    };
    if trial.max_blob_bytes == 0 || trial.max_total_bytes < trial.blobs.into() {
        return Err(Error::illegal_argument("[max_blob_size] and [max_total_data_size] must allow each blob one byte"));
    }
    Ok(trial)
}

async fn analyze(request: Request) -> Result<Reply> {
    let (snapshots, params) = (request.service::<Snapshots>()?, &request.params);
    let (cluster, name, human) = (snapshots.cluster(), params.part("repository"), Human::of(params)?);
    let trial = trial(params, cluster.env().random.next_u64())?;
    let findings = snapshots.analyze(name, trial, trial.timeout).await?;
    let size = |json: &mut Value, name, bytes: u64| {
        human.put(json, name, || ByteSize(bytes).to_string(), &format!("{name}_bytes"), bytes)
    };
    let time = |json: &mut Value, name, took: Duration| {
        human.put(json, name, || format_duration(took), &format!("{name}_nanos"), took.as_nanos() as u64)
    };
    let summary = |tally: Tally| {
        let mut json = json!({ "count": tally.count });
        size(&mut json, "total_size", tally.bytes);
        time(&mut json, "total_elapsed", tally.took);
        json
    };
    let mut reply = json!({
        "coordinating_node": { "id": cluster.node().id, "name": cluster.node().name },
        "repository": name,
        "blob_count": trial.blobs,
        "concurrency": trial.concurrency,
        "read_node_count": trial.readers,
        "seed": trial.seed.cast_signed(),
        "blob_path": findings.folder,
        // An issue fails the request.
        "issues_detected": [],
        "summary": { "write": summary(findings.writes), "read": summary(findings.reads) },
    });
    size(&mut reply, "max_blob_size", trial.max_blob_bytes);
    size(&mut reply, "max_total_data_size", trial.max_total_bytes);
    time(&mut reply, "listing_elapsed", findings.listing);
    time(&mut reply, "delete_elapsed", findings.deleting);
    Reply::json(&reply)
}

const COLUMNS: &[Column<(String, Arc<Repository>)>] = &[
    Column::shown("id,repoId", "unique repository id", |(name, _)| Cell::text(name)),
    Column::shown("type,t", "repository type", |(_, repository)| Cell::text(&repository.kind)),
];
