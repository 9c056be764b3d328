//! Getting documents by id.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;
use skerry_actions::{Found, Get, GetOptions};
use skerry_base::{Error, Result, Status, env::Pool};
use skerry_search::SourceFilter;

use super::{conditions::Conditions, outcome};
use crate::{
    RestError,
    common::{self, SOURCE_FILTER},
    kit::{
        IndexPrivilege, Memory, Params, Reply, Request, Route, compute, error_object,
        json::{self, Loose, Names, Out, Text},
    },
};

const READ: &str = "preference realtime refresh routing";
const SYNTHETIC: &str = "force_synthetic_source=false";
/// About what a get holds on its way, beside its source.
const ITEM_BYTES: usize = 384;

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET|HEAD /{index}/_doc/{id}", "GET|HEAD /{index}/{type}/{id}"], document)
            .needs(IndexPrivilege::Read)
            .takes(READ)
            .takes(SOURCE_FILTER)
            .takes("version version_type")
            .takes("stored_fields")
            .lacks(SYNTHETIC),
        Route::read(&["GET|HEAD /{index}/_source/{id}", "GET|HEAD /{index}/{type}/{id}/_source"], source)
            .needs(IndexPrivilege::Read)
            .takes(READ)
            .takes(SOURCE_FILTER)
            .takes("version version_type"),
        Route::read(&["GET|POST /_mget", "GET|POST /{index}/_mget", "GET|POST /{index}/{type}/_mget"], many)
            .needs(IndexPrivilege::Read)
            .with_body()
            .takes(READ)
            .takes(SOURCE_FILTER)
            .takes("stored_fields")
            .lacks(SYNTHETIC),
    ]
}

async fn document(request: Request) -> Result<Reply> {
    let mut get = from_params(&request.params)?;
    let (found, mut out) = (get_one(&request, &mut get).await?, Vec::new());
    write(&get, found.as_ref(), &mut out);
    Ok(Reply::written(out).status(if found.is_some() { 200 } else { 404 }))
}

async fn source(request: Request) -> Result<Reply> {
    let mut get = from_params(&request.params)?;
    if get.source.disabled {
        return Err(RestError::Invalid("fetching source can not be disabled".to_owned()).into());
    }
    let source = get_one(&request, &mut get).await?.and_then(|found| found.source).ok_or_else(|| {
        Error::new(
            Status::NotFound,
            "resource_not_found_exception",
            format!("Document not found [{}]/[{}]", get.index, get.id),
        )
    })?;
    Ok(Reply::written(source.into()))
}

async fn many(Request { actions, params, body, mut memory, .. }: Request) -> Result<Reply> {
    let (default, options) = (from_params(&params)?, options(&params)?);
    let (bytes, has_filter) = (body.len(), common::source_filter(&params).is_some());
    let read = move || Ok((parse_many(&body, &default, has_filter, &mut memory)?, memory));
    let (mut gets, mut memory) = compute(&actions, Pool::Search, bytes, read).await?;
    let results = actions.get(&mut gets, &options, params.permit()).await?;
    let sources = results.iter().flatten().flatten().filter_map(|found| found.source.as_ref());
    let bytes = gets.len() * 128 + sources.map(|source| source.len()).sum::<usize>();
    memory.reach(2 * bytes as u64)?;
    let reply = move || {
        let mut out = Vec::with_capacity(bytes);
        out.raw(r#"{"docs":["#);
        for (place, (get, result)) in gets.iter().zip(&results).enumerate() {
            out.raw(if place == 0 { "" } else { "," });
            match result {
                Ok(found) => write(get, found.as_ref(), &mut out),
                Err(error) => outcome::open(&get.index, &get.id, &mut out)
                    .raw(r#","error":"#)
                    .value(&error_object(error))
                    .push(b'}'),
            }
        }
        out.raw("]}");
        Ok(Reply::written(out))
    };
    compute(&actions, Pool::Search, bytes, reply).await
}

async fn get_one(request: &Request, get: &mut Get) -> Result<Option<Found>> {
    let mut results =
        request.actions.get(std::slice::from_mut(get), &options(&request.params)?, request.params.permit()).await?;
    results.pop().ok_or_else(|| Error::internal("a get had no result"))?
}

fn from_params(params: &Params) -> Result<Get> {
    // Every type of version is compared alike on a read.
    Conditions::from_params(params)?.external()?;
    let stored_fields: Option<Arc<[String]>> =
        params.text("stored_fields").map(|_| params.list("stored_fields").into());
    Ok(Get {
        index: params.string("index").unwrap_or_default(),
        id: params.string("id").unwrap_or_default(),
        routing: params.string("routing"),
        source: Arc::new(SourceFilter::beside(common::source_filter(params), stored_fields.as_deref())),
        stored_fields,
        version: params.number("version")?,
    })
}

fn options(params: &Params) -> Result<GetOptions> {
    let (realtime, refresh) = (params.flag("realtime", true)?, params.flag("refresh", false)?);
    Ok(GetOptions { preference: common::preference(params)?, realtime, refresh })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ManyBody<'a> {
    #[serde(default, borrow)]
    docs: Vec<Wanted<'a>>,
    #[serde(default, borrow)]
    ids: Vec<Text<'a>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Wanted<'a> {
    #[serde(rename = "_index")]
    index: Option<String>,
    #[serde(rename = "_id", borrow)]
    id: Option<Text<'a>>,
    #[serde(borrow)]
    routing: Option<Text<'a>>,
    #[serde(rename = "_source")]
    source: Option<Value>,
    version: Option<Loose<u64>>,
    version_type: Option<String>,
    stored_fields: Option<Names>,
}

fn parse_many(text: &[u8], default: &Get, has_filter: bool, memory: &mut Memory) -> Result<Vec<Get>> {
    let body = json::parse(text)?;
    let ManyBody { docs, ids } = json::decode(&body)?;
    let inherited = default.index.len() + default.routing.as_deref().map_or(0, str::len);
    memory.hold_items(text.len(), docs.len() + ids.len(), ITEM_BYTES, inherited)?;
    let wanted = docs.into_iter().chain(ids.into_iter().map(|id| Wanted { id: Some(id), ..Wanted::default() }));
    let get = |(place, wanted): (usize, Wanted<'_>)| {
        let own_fields = wanted.stored_fields.map(|names| Arc::<[String]>::from(names.0));
        Conditions { version_type: wanted.version_type.as_deref(), ..Conditions::default() }.external()?;
        let missing = |what| RestError::Invalid(format!("{what} is missing for doc {place}"));
        let index = Some(wanted.index.unwrap_or_else(|| default.index.clone())).filter(|index| !index.is_empty());
        let own_filter = wanted.source.as_ref().map(SourceFilter::from_json).transpose()?;
        let by_fields =
            own_fields.as_deref().filter(|_| !has_filter).map(|names| SourceFilter::beside(None, Some(names)));
        Ok(Get {
            index: index.ok_or_else(|| missing("index"))?,
            id: wanted.id.ok_or_else(|| missing("id"))?.0.into_owned(),
            routing: wanted.routing.map(|routing| routing.0.into_owned()).or_else(|| default.routing.clone()),
            source: own_filter.or(by_fields).map_or_else(|| Arc::clone(&default.source), Arc::new),
            stored_fields: own_fields.or_else(|| default.stored_fields.clone()),
            version: wanted.version.map(|version| version.0),
        })
    };
    let gets: Vec<_> = wanted.enumerate().map(get).collect::<Result<_>>()?;
    if gets.is_empty() { Err(RestError::Invalid("no documents to get".to_owned()).into()) } else { Ok(gets) }
}

fn write(get: &Get, found: Option<&Found>, out: &mut Vec<u8>) {
    outcome::open(&get.index, &get.id, out);
    let Some(found) = found else {
        out.raw(r#","found":false}"#);
        return;
    };
    out.raw(r#","_version":"#).number(found.version).raw(r#","_seq_no":"#).number(found.seq_no);
    out.raw(r#","_primary_term":"#).number(found.primary_term);
    if let Some(routing) = &found.routing {
        out.raw(r#","_routing":"#).value(routing);
    }
    if !found.ignored.is_empty() {
        out.raw(r#","_ignored":"#).value(&found.ignored);
    }
    out.raw(r#","found":true"#);
    if let Some(source) = &found.source {
        out.raw(r#","_source":"#).raw(source);
    }
    if let Some(fields) = &found.fields {
        out.raw(r#","fields":"#).raw(fields);
    }
    out.raw("}");
}
