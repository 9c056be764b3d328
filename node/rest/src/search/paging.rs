//! Scrolls and points in time.

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_actions::SearchOptions;
use skerry_base::{Result, units::parse_duration};
use skerry_search::Query;
use tokio::time::Instant;

use super::{begin_task, options, refusal, reply};
use crate::{
    RestError, common,
    kit::{IndexPrivilege, Reply, Request, Route, json::Names},
};

pub(super) fn routes() -> Vec<Route> {
    vec![
        // It moves the scroll on, so it runs to its end.
        Route::new(&["GET|POST /_search/scroll", "GET|POST /_search/scroll/{scroll_id}"], scroll)
            .needs(IndexPrivilege::Read)
            .with_body()
            .takes("scroll scroll_id rest_total_hits_as_int"),
        Route::new(&["DELETE /_search/scroll", "DELETE /_search/scroll/{scroll_id}"], clear)
            .needs(IndexPrivilege::Read)
            .with_body()
            .takes("scroll_id"),
        Route::new(&["POST /{index}/_pit"], open)
            .needs(IndexPrivilege::Read)
            .with_body()
            .takes("keep_alive preference routing ignore_unavailable expand_wildcards allow_partial_search_results")
            .lacks("max_concurrent_shard_requests"),
        Route::new(&["DELETE /_pit"], close).needs(IndexPrivilege::Read).with_body(),
    ]
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct ScrollBody {
    scroll_id: Option<String>,
    scroll: Option<String>,
}

async fn scroll(request: Request) -> Result<Reply> {
    let (started, params, body) =
        (Instant::now(), &request.params, request.optional::<ScrollBody>().await?.unwrap_or_default());
    let id = body
        .scroll_id
        .or_else(|| params.string("scroll_id"))
        .ok_or_else(|| RestError::Invalid("scrollId is missing".to_owned()))?;
    let keep_alive = body.scroll.map_or_else(|| params.duration("scroll"), |time| parse_duration("scroll", &time))?;
    let as_int = params.flag("rest_total_hits_as_int", false)?;
    let page = async {
        reply(&request.actions, request.actions.scroll(&id, keep_alive, as_int, params.permit()).await, started).await
    };
    begin_task(&request, "indices:data/read/scroll").run(page).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ClearBody {
    scroll_id: Names,
}

async fn clear(request: Request) -> Result<Reply> {
    let ids = request
        .optional::<ClearBody>()
        .await?
        .map_or_else(|| request.params.list("scroll_id"), |body| body.scroll_id.0);
    if ids.is_empty() {
        return Err(RestError::Invalid("no scroll ids specified".to_owned()).into());
    }
    freed(request.actions.free_views(&ids, request.params.permit()).await?)
}

fn freed(count: usize) -> Result<Reply> {
    Ok(Reply::json(&json!({ "succeeded": true, "num_freed": count }))?.status(if count == 0 { 404 } else { 200 }))
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct OpenBody {
    index_filter: Option<Value>,
}

async fn open(request: Request) -> Result<Reply> {
    let (params, body) = (&request.params, request.optional::<OpenBody>().await?.unwrap_or_default());
    let keep_alive =
        params.duration("keep_alive")?.ok_or_else(|| RestError::Invalid("[keep_alive] is not specified".to_owned()))?;
    let filter = body.index_filter.as_ref().map(Query::from_json).transpose()?;
    let options =
        SearchOptions { allow_partial: params.flag("allow_partial_search_results", false)?, ..options(params)? };
    match request.actions.open_point_in_time(&common::expression(params)?, keep_alive, filter, &options).await {
        Ok((id, shards)) => Reply::json(&json!({ "id": id, "_shards": common::shard_counts(&shards) })),
        Err(failure) => refusal(failure),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CloseBody {
    id: String,
}

async fn close(request: Request) -> Result<Reply> {
    let CloseBody { id } = request.required().await?;
    if id == "_all" {
        return Err(RestError::Invalid("[id] must be that of one point in time".to_owned()).into());
    }
    freed(request.actions.free_views(&[id], request.params.permit()).await?)
}
