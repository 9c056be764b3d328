//! `_async_search`.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use serde_json::{Value, json, value::RawValue};
use skerry_actions::{Background, BackgroundOrder};
use skerry_base::{Error, Result};
use skerry_remote::RemoteClusters;
use skerry_search::SearchRequest;

use super::{across::MINIMIZE, answer_or_fail, begin_task, like_search, options, params::override_body, parse};
use crate::{
    RestError,
    common::{self, Human},
    kit::{IndexPrivilege, Params, Reply, Request, Route, failure_reply, json::Out},
};

const KEEP_ALIVE: Duration = Duration::from_secs(5 * 86_400);

pub(super) fn routes() -> Vec<Route> {
    vec![
        like_search(
            Route::new(&["POST /_async_search", "POST /{index}/_async_search"], submit).needs(IndexPrivilege::Read),
        )
        .takes("wait_for_completion_timeout keep_on_completion keep_alive"),
        Route::read(&["GET /_async_search/{id}"], get)
            .needs(IndexPrivilege::Read)
            .crossing()
            .takes("wait_for_completion_timeout keep_alive")
            .lacks("typed_keys=false"),
        Route::read(&["GET /_async_search/status/{id}"], status)
            .needs(IndexPrivilege::Read)
            .crossing()
            .takes("keep_alive"),
        Route::new(&["DELETE /_async_search/{id}"], delete).needs(IndexPrivilege::Read).crossing(),
    ]
}

fn keep_alive(params: &Params) -> Result<Option<Duration>> {
    match params.duration("keep_alive")? {
        Some(time) if time < Duration::from_secs(1) => {
            Err(RestError::Invalid("[keep_alive] must be greater or equals than 1 second".to_owned()).into())
        }
        time => Ok(time),
    }
}

async fn submit(mut request: Request) -> Result<Reply> {
    if request.params.text(MINIMIZE).is_none() {
        request.params.set(MINIMIZE, "false");
    }
    let remotes = request.service::<RemoteClusters>()?;
    let (actions, params) = (Arc::clone(&request.actions), request.params.clone());
    let wait = params.duration("wait_for_completion_timeout")?.unwrap_or(Duration::from_secs(1));
    let (keeps, keep_alive) = (params.flag("keep_on_completion", false)?, keep_alive(&params)?.unwrap_or(KEEP_ALIVE));
    // A mistake in the request is the submitter's to hear.
    override_body(&mut parse(&actions, request.body.clone(), SearchRequest::parse).await?, &params)?;
    options(&params)?;
    remotes.spread(&params.list("index"))?;
    let task = begin_task(&request, "indices:data/read/search");
    let search = async move {
        let Request { params, body, .. } = &request;
        let reply = task.run(async { Ok(answer_or_fail(&remotes, params, Ok(body.clone())).await) }).await;
        reply.map_or_else(|error| refused(&error), Reply::into_parts)
    };
    let id = actions.search_in_background(params.permit(), keep_alive, search, refused)?;
    let state =
        actions.visit_background(&id, BackgroundOrder { wait, ..BackgroundOrder::default() }, params.permit()).await?;
    if state.outcome.is_some() && !keeps {
        actions
            .visit_background(&id, BackgroundOrder { deletes: true, ..BackgroundOrder::default() }, params.permit())
            .await?;
        return with_response(None, &state, &params);
    }
    with_response(Some(&id), &state, &params)
}

fn refused(error: &Error) -> (u16, Bytes) {
    failure_reply(error, false).into_parts()
}

async fn visit(Request { actions, params, .. }: &Request, deletes: bool) -> Result<Background> {
    let order = BackgroundOrder {
        wait: params.duration("wait_for_completion_timeout")?.unwrap_or_default(),
        keep_alive: keep_alive(params)?,
        deletes,
    };
    actions.visit_background(params.part("id"), order, params.permit()).await
}

async fn get(request: Request) -> Result<Reply> {
    with_response(request.params.text("id"), &visit(&request, false).await?, &request.params)
}

async fn delete(request: Request) -> Result<Reply> {
    visit(&request, true).await.and_then(|_| common::acknowledged(true))
}

/// The parts of a finished search's reply that say how it went.
#[derive(Default, serde::Deserialize)]
struct Gist<'a> {
    #[serde(default)]
    timed_out: bool,
    #[serde(rename = "_shards")]
    shards: Option<Value>,
    #[serde(rename = "_clusters")]
    clusters: Option<Value>,
    #[serde(borrow)]
    error: Option<&'a RawValue>,
}

fn summary<'a>(id: Option<&str>, state: &'a Background, params: &Params) -> Result<(Value, Gist<'a>)> {
    let (human, mut json) = (Human::of(params)?, id.map_or_else(|| json!({}), |id| json!({ "id": id })));
    let gist: Gist =
        state.outcome.as_ref().and_then(|(.., body)| serde_json::from_slice(body).ok()).unwrap_or_default();
    let lacks_cluster = gist.clusters.as_ref().is_some_and(|clusters| clusters["skipped"] != 0);
    json["is_partial"] =
        (gist.timed_out || lacks_cluster || gist.shards.as_ref().is_none_or(|shards| shards["failed"] != 0)).into();
    json["is_running"] = state.outcome.is_none().into();
    let times = [
        ("start_time", Some(state.started_millis)),
        ("expiration_time", Some(state.expires_millis)),
        ("completion_time", state.outcome.as_ref().map(|it| it.0)),
    ];
    for (name, millis) in times.into_iter().filter_map(|(name, millis)| Some((name, millis?))) {
        human.instant(&mut json, name, millis);
    }
    Ok((json, gist))
}

async fn status(request: Request) -> Result<Reply> {
    let state = visit(&request, false).await?;
    let (mut json, gist) = summary(request.params.text("id"), &state, &request.params)?;
    gist.shards.into_iter().for_each(|shards| json["_shards"] = shards);
    gist.clusters.into_iter().for_each(|clusters| json["_clusters"] = clusters);
    state.outcome.iter().for_each(|(_, status, _)| json["completion_status"] = json!(status));
    Reply::json(&json)
}

fn with_response(id: Option<&str>, state: &Background, params: &Params) -> Result<Reply> {
    let (json, gist) = summary(id, state, params)?;
    let Some((_, status, body)) = &state.outcome else { return Reply::json(&json) };
    let mut out = json.to_string().into_bytes();
    out.pop();
    match gist.error {
        Some(error) => out.raw(r#","error":"#).raw(error.get()),
        None => out.raw(r#","response":"#).raw(body),
    }
    .raw("}");
    Ok(Reply::written(out).status(*status))
}
