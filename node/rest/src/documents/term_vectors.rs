//! `_termvectors` and `_mtermvectors`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_actions::{Actions, TermVectors};
use skerry_base::Result;
use skerry_mapping::TermVector;
use skerry_search::{TermFilter, TermVectorOptions};
use tokio::time::Instant;

use super::conditions::Conditions;
use crate::{
    RestError, common,
    indices::layer::without_nulls,
    kit::{
        IndexPrivilege, Params, Reply, Request, Route, error_object,
        json::{Loose, Names, Out, decode},
    },
};

const OPTIONS: &str = "fields field_statistics term_statistics offsets positions payloads preference realtime routing version version_type";

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET|POST /{index}/_termvectors/{id}", "GET|POST /{index}/_termvectors"], one)
            .needs(IndexPrivilege::Read)
            .with_body()
            .takes(OPTIONS),
        Route::read(&["GET|POST /_mtermvectors", "GET|POST /{index}/_mtermvectors"], many)
            .needs(IndexPrivilege::Read)
            .with_body()
            .takes(OPTIONS)
            .takes("ids"),
    ]
}

/// What a body leaves out, the URL may give.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Wanted {
    #[serde(rename = "_index")]
    index: Option<String>,
    #[serde(rename = "_id")]
    id: Option<Loose<String>>,
    doc: Option<Map<String, Value>>,
    routing: Option<Loose<String>>,
    version: Option<Loose<u64>>,
    version_type: Option<String>,
    fields: Names,
    offsets: Option<Loose<bool>>,
    positions: Option<Loose<bool>>,
    payloads: Option<Loose<bool>>,
    field_statistics: Option<Loose<bool>>,
    term_statistics: Option<Loose<bool>>,
    per_field_analyzer: BTreeMap<String, String>,
    filter: Option<TermFilter>,
}

impl Wanted {
    fn read(self, params: &Params) -> Result<TermVectors> {
        Conditions {
            version_type: self.version_type.as_deref().or(params.text("version_type")),
            ..Conditions::default()
        }
        .external()?;
        let flag =
            |own: Option<Loose<bool>>, name, default| own.map_or_else(|| params.flag(name, default), |own| Ok(own.0));
        let id = self.id.map(|id| id.0).or_else(|| params.string("id"));
        if id.is_some() == self.doc.is_some() {
            return Err(RestError::Invalid("either an id or a doc is needed".to_owned()).into());
        }
        Ok(TermVectors {
            index: self
                .index
                .or_else(|| params.string("index"))
                .ok_or_else(|| RestError::Invalid("index is missing".to_owned()))?,
            id: id.unwrap_or_default(),
            document: self.doc.map(|doc| Value::Object(doc).into()),
            routing: self.routing.map(|routing| routing.0).or_else(|| params.string("routing")),
            realtime: params.flag("realtime", true)?,
            version: self.version.map(|version| version.0).or(params.number("version")?),
            options: TermVectorOptions {
                fields: [self.fields.0, params.list("fields")].concat(),
                shown: TermVector {
                    positions: flag(self.positions, "positions", true)?,
                    offsets: flag(self.offsets, "offsets", true)?,
                    payloads: flag(self.payloads, "payloads", true)?,
                },
                field_statistics: flag(self.field_statistics, "field_statistics", true)?,
                term_statistics: flag(self.term_statistics, "term_statistics", false)?,
                analyzers: self.per_field_analyzer,
                filter: self.filter,
            },
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Many {
    docs: Vec<Map<String, Value>>,
    ids: Vec<Loose<String>>,
    /// For the documents that do not say otherwise.
    parameters: Map<String, Value>,
}

async fn one(request: Request) -> Result<Reply> {
    let mut asked = request.optional::<Wanted>().await?.unwrap_or_default().read(&request.params)?;
    Reply::json(&answer(&request.actions, &request.params, &mut asked).await?)
}

async fn many(mut request: Request) -> Result<Reply> {
    let (Many { docs, ids, parameters }, params) = (request.optional().await?.unwrap_or_default(), &request.params);
    let ids = ids
        .into_iter()
        .map(|id| id.0)
        .chain(params.list("ids"))
        .map(|id| Map::from_iter([("_id".to_owned(), id.into())]));
    let mut entries = Vec::new();
    for own in docs.into_iter().chain(ids) {
        let mut asked = decode::<Wanted>(&Value::from_iter(parameters.clone().into_iter().chain(own)))?.read(params)?;
        let entry = answer(&request.actions, params, &mut asked).await;
        let entry = entry
            .unwrap_or_else(|error| json!({ "_index": asked.index, "_id": asked.id, "error": error_object(&error) }));
        entries.raw(if entries.is_empty() { r#"{"docs":["# } else { "," }).value(&entry);
        request.memory.reach(entries.len() as u64)?;
    }
    if entries.is_empty() {
        return Err(RestError::Invalid("multi term vectors: no documents requested".to_owned()).into());
    }
    entries.raw("]}");
    Ok(Reply::written(entries))
}

async fn answer(actions: &Actions, params: &Params, asked: &mut TermVectors) -> Result<Value> {
    let started = Instant::now();
    let found = actions.term_vectors(asked, &common::preference(params)?, params.permit()).await?;
    Ok(without_nulls(json!({
        "_index": asked.index,
        "_id": asked.document.is_none().then_some(&asked.id),
        "_version": found.as_ref().map_or(0, |found| found.version),
        "found": found.is_some(),
        "took": started.elapsed().as_millis() as u64,
        "term_vectors": found.map(|found| found.by_field),
    })))
}
