//! Writes of one document.

use std::{borrow::Cow, sync::Arc};

use axum::http::header;
use bytes::Bytes;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use skerry_actions::BulkItem;
use skerry_base::{Error, Result, env::Pool};
use skerry_replication::{Refresh, WriteOptions};
use skerry_search::SourceFilter;
use skerry_store::{Action, Write};

use super::{conditions::Conditions, outcome, update};
use crate::{
    RestError,
    common::{self, SOURCE_FILTER},
    kit::{
        IndexPrivilege, Params, Reply, Request, Route,
        json::{Out, without_comments},
    },
};

/// The parameters of every write.
pub const WRITE: &str = "refresh routing timeout wait_for_active_shards";
/// Those that the writes with a source lack.
pub const INGEST: &str = "include_source_on_error=true";
const CONDITIONS: &str = "if_seq_no if_primary_term version version_type";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub fn routes() -> Vec<Route> {
    vec![
        Route::new(
            &[
                "PUT|POST /{index}/_doc/{id}",
                "POST /{index}/_doc",
                "PUT|POST /{index}/{type}/{id}",
                "POST /{index}/{type}",
            ],
            |request| index(request, false),
        )
        .needs(IndexPrivilege::CreateDoc)
        .with_body()
        .takes(WRITE)
        .takes(CONDITIONS)
        .takes("op_type pipeline require_alias require_data_stream")
        .lacks(INGEST),
        Route::new(&["PUT|POST /{index}/_create/{id}", "PUT|POST /{index}/{type}/{id}/_create"], |request| {
            index(request, true)
        })
        .needs(IndexPrivilege::CreateDoc)
        .with_body()
        .takes(WRITE)
        .takes(CONDITIONS)
        .takes("op_type pipeline require_alias require_data_stream")
        .lacks(INGEST),
        Route::new(&["POST /{index}/_update/{id}", "POST /{index}/{type}/{id}/_update"], update)
            .needs(IndexPrivilege::Index)
            .with_body()
            .takes(WRITE)
            .takes(CONDITIONS)
            .takes(SOURCE_FILTER)
            .takes("retry_on_conflict require_alias")
            .lacks("lang=painless include_source_on_error=true"),
        Route::new(&["DELETE /{index}/_doc/{id}", "DELETE /{index}/{type}/{id}"], delete)
            .needs(IndexPrivilege::Delete)
            .takes(WRITE)
            .takes(CONDITIONS),
    ]
}

pub fn options(params: &Params) -> Result<WriteOptions> {
    let refreshes =
        [("true", Refresh::Now), ("", Refresh::Now), ("false", Refresh::No), ("wait_for", Refresh::WaitFor)];
    Ok(WriteOptions {
        deadline: params.deadline("timeout", 60)?,
        refresh: params.choice("refresh", &refreshes)?.unwrap_or_default(),
        wait_for_active_shards: common::active_shards(params)?,
    })
}

/// The name of the ingest pipeline that a request asks for.
pub fn pipeline(name: Option<&str>) -> Result<Option<Arc<str>>, RestError> {
    match name {
        Some("") => Err(RestError::Invalid("pipeline cannot be an empty string".to_owned())),
        name => Ok(name.map(Arc::from)),
    }
}

async fn index(request: Request, must_create: bool) -> Result<Reply> {
    let (params, body) = (&request.params, required_body(&request)?);
    let op_types = [("create", true), ("index", false)];
    let creates = params.choice("op_type", &op_types[..if must_create { 1 } else { 2 }])?;
    // A data stream takes a document with no id, though it takes only creations.
    let creates = creates.unwrap_or(must_create || params.text("id").is_none());
    let clean = move || {
        Ok(match without_comments(&body) {
            Cow::Borrowed(text) => body.slice_ref(text.trim_ascii()),
            Cow::Owned(text) => Bytes::copy_from_slice(text.trim_ascii()),
        })
    };
    let source = request.compute(Pool::Write, request.body.len(), clean).await?;
    let action = if creates { Action::Create(source) } else { Action::Index(source) };
    send(
        &request,
        Conditions::from_params(params)?.write(params.string("id"), params.string("routing"), action)?,
        None,
        None,
    )
    .await
}

async fn update(request: Request) -> Result<Reply> {
    let (params, body) = (request.params.clone(), required_body(&request)?);
    let parse = move || {
        let (mut conditions, mut source) =
            (Conditions::from_params(&params)?, common::source_filter(&params).map(Arc::new));
        let (action, stored_script) = update::parse(body, &mut conditions, &mut source)?;
        Ok((conditions.write(params.string("id"), params.string("routing"), action)?, stored_script, source))
    };
    let (write, stored_script, source) = request.compute(Pool::Write, request.body.len(), parse).await?;
    send(&request, write, stored_script, source.as_deref()).await
}

async fn delete(request: Request) -> Result<Reply> {
    let params = &request.params;
    let write =
        Conditions::from_params(params)?.write(params.string("id"), params.string("routing"), Action::Delete)?;
    send(&request, write, None, None).await
}

fn required_body(request: &Request) -> Result<Bytes, RestError> {
    if request.body.is_empty() { Err(RestError::MissingBody) } else { Ok(request.body.clone()) }
}

async fn send(
    request: &Request,
    write: Write,
    stored_script: Option<String>,
    source: Option<&SourceFilter>,
) -> Result<Reply> {
    let (params, options) = (&request.params, options(&request.params)?);
    let (index, require_alias) = (params.part("index").into(), params.flag("require_alias", false)?);
    let item = BulkItem {
        index,
        write,
        require_alias,
        require_stream: params.flag("require_data_stream", false)?,
        stored_script,
        pipeline: pipeline(params.text("pipeline"))?,
    };
    let item = request.actions.write_one(item, options, params.permit()).await?;
    let index = &*item.index;
    let (done, mut out) = (item.result.as_ref().map_err(Error::clone)?, Vec::with_capacity(256));
    let status =
        outcome::write(&item, done, options.refresh == Refresh::Now, source, outcome::open(index, &item.id, &mut out));
    out.raw("}");
    let reply = Reply::written(out).status(status);
    if status != 201 {
        return Ok(reply);
    }
    let escape = |text| utf8_percent_encode(text, ESCAPED);
    let routing =
        request.params.text("routing").map_or_else(String::new, |routing| format!("?routing={}", escape(routing)));
    Ok(reply.header(header::LOCATION, &format!("/{}/_doc/{}{routing}", escape(index), escape(&item.id))))
}
