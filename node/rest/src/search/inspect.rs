//! `_explain` and `_validate/query`.

use std::sync::Arc;

use serde_json::{Value, json};
use skerry_actions::{Get, GetOptions, SearchOptions, Validated};
use skerry_base::{Error, Result};
use skerry_search::{SearchRequest, SourceFilter};

use super::{QUERY_STRING, override_query, parse};
use crate::{
    RestError,
    common::{self, EXPRESSION, SOURCE_FILTER},
    kit::{IndexPrivilege, Need, Reply, Request, Route, json::Out},
};

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET|POST /{index}/_explain/{id}", "GET|POST /{index}/{type}/{id}/_explain"], explain)
            .needs(IndexPrivilege::Read)
            .with_body()
            .takes("routing preference stored_fields")
            .takes(SOURCE_FILTER)
            .takes(QUERY_STRING),
        Route::read(&["GET|POST /_validate/query", "GET|POST /{index}/_validate/query"], validate)
            .needs(Need::AnyOfIndices(&[IndexPrivilege::Read, IndexPrivilege::ViewIndexMetadata]))
            .with_body()
            .takes(EXPRESSION)
            .takes("explain rewrite all_shards")
            .takes(QUERY_STRING),
    ]
}

async fn query_of(Request { actions, params, body, .. }: &Request) -> Result<SearchRequest> {
    let mut search = parse(actions, body.clone(), SearchRequest::parse_count).await?;
    override_query(&mut search, params)?;
    Ok(SearchRequest { size: SearchRequest::default().size, ..search })
}

async fn explain(request: Request) -> Result<Reply> {
    let Request { actions, params, .. } = &request;
    if request.json().await?.is_none_or(|body| body.get("query").is_none()) && params.text("q").is_none() {
        return Err(RestError::Invalid("query is missing".to_owned()).into());
    }
    let (name, id) = (params.part("index"), params.part("id"));
    let (routing, preference) = (params.string("routing"), common::preference(params)?);
    let options = SearchOptions {
        routing: Vec::from_iter(routing.clone()),
        preference: preference.clone(),
        ..SearchOptions::default()
    };
    let (index, found) = actions.explain(name, id, query_of(&request).await?, &options, params.permit()).await?;
    let Some((matched, explanation)) = found else {
        return Ok(Reply::json(&json!({ "_index": index, "_id": id, "matched": false }))?.status(404));
    };
    let mut out = Vec::new();
    out.raw(r#"{"_index":"#).value(&index).raw(r#","_id":"#).value(id).raw(r#","matched":"#).value(&matched);
    out.raw(r#","explanation":"#).value(&explanation);
    let (source, stored) =
        (common::source_filter(params), params.text("stored_fields").map(|_| params.list("stored_fields")));
    if source.is_some() || stored.is_some() {
        let source = Arc::new(SourceFilter::beside(source, stored.as_deref()));
        let get = Get {
            index: name.to_owned(),
            id: id.to_owned(),
            routing,
            source,
            stored_fields: stored.map(Into::into),
            version: None,
        };
        let options = GetOptions { preference, realtime: false, refresh: false };
        if let Some(found) = actions.get(&mut [get], &options, params.permit()).await?.pop().transpose()?.flatten() {
            out.raw(r#","get":{"_seq_no":"#)
                .number(found.seq_no)
                .raw(r#","_primary_term":"#)
                .number(found.primary_term)
                .raw(r#","found":true"#);
            found.source.iter().for_each(|source| _ = out.raw(r#","_source":"#).raw(source));
            found.fields.iter().for_each(|fields| _ = out.raw(r#","fields":"#).raw(fields));
            out.raw("}");
        }
    }
    out.raw("}");
    Ok(Reply::written(out))
}

async fn validate(request: Request) -> Result<Reply> {
    let params = &request.params;
    let (explains, all_shards) =
        (params.flag("explain", false)? | params.flag("rewrite", false)?, params.flag("all_shards", false)?);
    let words = |error: &Error| Value::from(format!("{}: {error}", error.kind()));
    let search = match query_of(&request).await {
        Ok(search) => search,
        Err(error) if error.status().code() != 400 => return Err(error),
        Err(error) if explains => return Reply::json(&json!({ "valid": false, "error": words(&error) })),
        Err(_) => return Reply::json(&json!({ "valid": false })),
    };
    let Validated { shards, verdicts } =
        request.actions.validate_query(&common::expression(params)?, search, all_shards).await?;
    let mut reply = json!({ "_shards": common::shard_counts(&shards), "valid": verdicts.iter().all(|(.., verdict)| verdict.is_ok()) });
    let describe = |(index, shard, verdict): (String, u32, Result<String>)| {
        let (key, value) =
            verdict.as_ref().map_or_else(|error| ("error", words(error)), |text| ("explanation", text.as_str().into()));
        let members = [
            Some(("index", index.into())),
            all_shards.then(|| ("shard", shard.into())),
            Some(("valid", verdict.is_ok().into())),
            Some((key, value)),
        ];
        members.into_iter().flatten().collect::<Value>()
    };
    if explains || all_shards {
        reply["explanations"] = verdicts.into_iter().map(describe).collect();
    }
    Reply::json(&reply)
}
