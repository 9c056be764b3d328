//! The routes, and the reply to a job.

mod by_query;
mod controls;
mod reindex;
mod remote;
mod search;

use std::sync::Arc;

use futures::TryFutureExt;
use serde_json::json;
use skerry_actions::{SearchFailure, TaskId};
use skerry_base::{Error, NodeId, Result, Status};
use skerry_rest::{
    QUERY_STRING, RestError,
    common::EXPRESSION,
    kit::{ClusterPrivilege, IndexPrivilege, Reply, Request, Route},
    refusal, run_task,
    tasks::{Form, node_failure, split_id},
};

use self::controls::CONTROLS;
use crate::{
    Reindexer,
    error::ReindexError,
    job::{Job, Kind},
};

/// The routes of this crate.
pub fn routes() -> Vec<Route> {
    let by_query = |route: Route| {
        route
            .with_body()
            .takes(CONTROLS)
            .takes("conflicts size scroll_size search_timeout sort preference routing")
            .takes(EXPRESSION)
            .takes(QUERY_STRING)
            .lacks("from=0 terminate_after stats version search_type=query_then_fetch request_cache=false")
    };
    let rethrottles = &[
        "POST /_reindex/{task_id}/_rethrottle",
        "POST /_update_by_query/{task_id}/_rethrottle",
        "POST /_delete_by_query/{task_id}/_rethrottle",
    ];
    vec![
        Route::new(&["POST /_reindex"], copy)
            .needs(IndexPrivilege::CreateDoc)
            .with_body()
            .takes(CONTROLS)
            .takes("require_alias"),
        by_query(
            Route::new(&["POST /{index}/_update_by_query"], |request| change(request, Kind::Update))
                .needs(IndexPrivilege::Index),
        )
        .takes("pipeline")
        .lacks("version_type"),
        by_query(
            Route::new(&["POST /{index}/_delete_by_query"], |request| change(request, Kind::Delete))
                .needs(IndexPrivilege::Delete),
        ),
        Route::new(rethrottles, rethrottle).needs(ClusterPrivilege::Manage).takes("requests_per_second group_by"),
    ]
}

async fn copy(request: Request) -> Result<Reply> {
    answer(&request, reindex::read(&request).await?).await
}

async fn change(request: Request, kind: Kind) -> Result<Reply> {
    answer(&request, by_query::read(&request, kind).await?).await
}

async fn answer(request: &Request, job: Job) -> Result<Reply> {
    let waits = request.params.flag("wait_for_completion", true)?;
    let (task, begun) = request.service::<Reindexer>()?.begin(job, request.opaque_id.as_deref()).await?;
    if !waits {
        return run_task(request, task, false, begun.run().map_err(flatten)).await;
    }
    // Not through `run_task`, since failures set the status. The handler outlives its client all the same.
    match begun.run().await {
        Ok(response) => Ok(Reply::json(&response)?.status(response.http_status())),
        Err(failure) => refusal(failure),
    }
}

fn flatten(failure: SearchFailure) -> Error {
    let shards = match failure {
        SearchFailure::Request(error) => return error,
        SearchFailure::Shards(shards) => shards,
    };
    let reason = format!("[{}] of [{}] shards failed", shards.failures.len(), shards.total);
    let error = Error::new(Status::Unavailable, "search_phase_execution_exception", reason);
    match shards.failures.into_iter().next() {
        Some(first) => error.caused_by(first.error.with("index", first.index).with("shard", first.shard)),
        None => error,
    }
}

async fn rethrottle(request: Request) -> Result<Reply> {
    let (params, form) = (&request.params, Form::of(&request.params, true)?);
    let missing = || RestError::Invalid("requests_per_second must be set".to_owned());
    let rate = params.text("requests_per_second").ok_or_else(missing)?.parse()?;
    let (name, number) = split_id(params.part("task_id"))?;
    let state = request.actions.cluster().state();
    let Some(node) = name.parse::<NodeId>().ok().and_then(|id| state.nodes.get(&id)) else {
        let failure = node_failure(name, &ReindexError::NoNode(name.to_owned()).into());
        return Reply::json(&json!({ "node_failures": [failure], "nodes": {} }));
    };
    let task =
        request.service::<Reindexer>()?.rethrottle(TaskId { node: node.id, number }, rate, params.permit()).await;
    form.reply(&[(Arc::clone(node), task.map(|task| vec![task]))])
}
