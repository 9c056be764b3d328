//! `_search` and `_count`, and the routes that are built on them.

pub(crate) mod across;
mod background;
mod inspect;
mod many;
mod paging;
mod params;
mod rank_eval;
mod reply;
mod shards;
pub(crate) mod template;
mod terms_enum;

use bytes::Bytes;
use skerry_actions::{Actions, RunningTask, SearchFailure, SearchOptions, Searched};
use skerry_base::{Result, env::Pool};
use skerry_remote::RemoteClusters;
use skerry_search::SearchRequest;
use tokio::time::Instant;

use self::{
    params::{Kind, OPTIONS, options},
    reply::{reply, write_shards},
};
pub use self::{
    params::{QUERY_STRING, override_query},
    reply::refusal,
};
use crate::{
    RestError,
    common::{self, EXPRESSION, SOURCE_FILTER},
    kit::{
        IndexPrivilege, Params, Reply, Request, Route, compute,
        json::{Out, without_comments},
    },
};

/// How much of a body a task's description shows.
const DESCRIBED_BYTES: usize = 4096;

pub fn routes() -> Vec<Route> {
    let paths = &[
        "GET|POST /_search",
        "GET|POST /{index}/_search",
        "POST /{index}/_doc/_search",
        "GET|POST /{index}/{type}/_search",
    ];
    let own = vec![
        like_search(Route::read(paths, search).needs(IndexPrivilege::Read)).takes("scroll"),
        Route::read(&["GET|POST /_count", "GET|POST /{index}/_count", "GET|POST /{index}/{type}/_count"], count)
            .needs(IndexPrivilege::Read)
            .crossing()
            .with_body()
            .takes(EXPRESSION)
            .takes("preference routing min_score terminate_after")
            .takes(QUERY_STRING)
            .takes("ignore_throttled"),
        many::route(),
        shards::route(),
        terms_enum::route(),
        rank_eval::route(),
    ];
    [own, inspect::routes(), paging::routes(), template::routes(), background::routes()].into_iter().flatten().collect()
}

/// Declares the body and the parameters that [`answer`] reads.
fn like_search(route: Route) -> Route {
    route
        .crossing()
        .with_body()
        .takes(EXPRESSION)
        .takes(SOURCE_FILTER)
        .takes("from size sort track_total_hits track_scores version seq_no_primary_term typed_keys")
        .takes("rest_total_hits_as_int stored_fields docvalue_fields timeout terminate_after request_cache")
        .takes(OPTIONS)
        .takes(QUERY_STRING)
        .takes("explain include_named_queries_score suggest_field suggest_mode suggest_size suggest_text")
        .lacks("force_synthetic_source=false")
        .takes("ignore_throttled stats")
        .lacks("min_compatible_shard_node")
}

/// Lists a request in `_tasks`, where it can be cancelled.
fn begin_task(request: &Request, action: &'static str) -> RunningTask {
    let (indices, body) =
        (request.params.string("index"), request.body.slice(..request.body.len().min(DESCRIBED_BYTES)));
    let describe = move || {
        format!("indices[{}], source[{}]", indices.as_deref().unwrap_or_default(), String::from_utf8_lossy(&body))
    };
    request.actions.begin_task(action, request.opaque_id.clone(), true, describe).owned_by(request.params.permit())
}

async fn search(request: Request) -> Result<Reply> {
    begin_task(&request, "indices:data/read/search")
        .run(answer(&*request.service()?, &request.params, request.body.clone()))
        .await
}

/// The reply to one search.
async fn answer(remotes: &RemoteClusters, params: &Params, body: Bytes) -> Result<Reply> {
    let started = Instant::now();
    reply(remotes.actions(), run(remotes, params, Kind::Search, body).await, started).await
}

async fn count(request: Request) -> Result<Reply> {
    let (remotes, task) = (request.service()?, begin_task(&request, "indices:data/read/search"));
    let searched =
        match task.run(async { Ok(run(&remotes, &request.params, Kind::Count, request.body.clone()).await) }).await? {
            Ok(searched) => searched,
            Err(failure) => return refusal(failure),
        };
    let mut out = Vec::new();
    out.raw(r#"{"count":"#).number(searched.reduced().total()).raw(",");
    write_shards(&searched, &mut out).raw("}");
    Ok(Reply::written(out))
}

async fn parse(
    actions: &Actions,
    body: Bytes,
    parse: fn(&[u8]) -> skerry_search::Result<SearchRequest>,
) -> Result<SearchRequest> {
    compute(actions, Pool::Search, body.len(), move || Ok(parse(&without_comments(&body))?)).await
}

async fn run(remotes: &RemoteClusters, params: &Params, kind: Kind, body: Bytes) -> Result<Searched, SearchFailure> {
    let actions = remotes.actions();
    let mut search = parse(actions, body.clone(), kind.parser()).await?;
    kind.apply(&mut search, params)?;
    // A point in time has settled all of these.
    let settled = ["index", "routing", "preference"].into_iter().chain(EXPRESSION.split(' '));
    if let Some(name) = settled.filter(|_| search.pit.is_some()).find(|name| params.text(name).is_some()) {
        let name = if name == "index" { "indices" } else { name };
        return Err(RestError::Invalid(format!("[{name}] cannot be used with point in time")).into());
    }
    if let Some(spread) = remotes.spread(&params.list("index"))? {
        return Box::pin(across::search(remotes, &spread, params, (kind, search), body)).await;
    }
    let source = slow_log_source(params, body);
    actions.search(&common::expression(params)?, search, &SearchOptions { source, ..options(params)? }).await
}

fn slow_log_source(params: &Params, body: Bytes) -> Bytes {
    params.text("q").map_or(body, |text| format!("q={text}").into())
}

/// As [`answer`], for a search among others, whose error is part of the reply.
async fn answer_or_fail(remotes: &RemoteClusters, params: &Params, body: Result<Bytes>) -> Reply {
    let answered = async { answer(remotes, params, body?).await };
    answered.await.unwrap_or_else(|error| crate::kit::failure_reply(&error, false))
}
