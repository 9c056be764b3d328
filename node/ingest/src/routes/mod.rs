//! `_ingest`.

mod simulate;

use std::collections::BTreeMap;

use serde_json::{Value, json, value::RawValue};
pub(crate) use simulate::Simulate;
use skerry_base::{Error, Result, env::Pool, pattern};
use skerry_rest::{
    RestError,
    common::{self, TIMEOUTS, state},
    kit::{ClusterPrivilege, Reply, Request, Route},
};
use skerry_state::NO_PIPELINE;

use crate::{
    Ingest,
    error::{IngestError, illegal},
    orders::{DeletePipelines, PutPipeline},
    pipeline::{Pipeline, Work},
    processors::grok_patterns,
};

/// Every node holds each definition.
const MAX_DEFINITION_BYTES: usize = 1 << 20;

/// The routes of this crate.
pub fn routes() -> Vec<Route> {
    let (manage, read) = (ClusterPrivilege::ManagePipeline, ClusterPrivilege::ReadPipeline);
    vec![
        Route::new(&["PUT /_ingest/pipeline/{id}"], put)
            .needs(manage)
            .operated()
            .with_body()
            .takes(TIMEOUTS)
            .takes("if_version"),
        Route::read(&["GET /_ingest/pipeline", "GET /_ingest/pipeline/{id}"], get)
            .needs(read)
            .operated()
            .takes("master_timeout summary"),
        Route::new(&["DELETE /_ingest/pipeline/{id}"], delete).needs(manage).operated().takes(TIMEOUTS),
        Route::read(
            &["GET|POST /_ingest/pipeline/_simulate", "GET|POST /_ingest/pipeline/{id}/_simulate"],
            simulate::answer,
        )
        .needs(read)
        .with_body()
        .takes("verbose"),
        Route::read(&["GET /_ingest/processor/grok"], grok).needs(manage).takes("ecs_compatibility s"),
    ]
}

async fn put(request: Request) -> Result<Reply> {
    let (params, ingest) = (&request.params, request.service::<Ingest>()?);
    let id = params.part("id").to_owned();
    if id == NO_PIPELINE || id == "_simulate" || id.contains(['*', ',']) {
        return illegal(format!("a pipeline cannot be called [{id}]: the name is reserved, or has [*] or a comma"));
    }
    if request.body.len() > MAX_DEFINITION_BYTES {
        return illegal(format!("a pipeline's definition may have [{MAX_DEFINITION_BYTES}] bytes"));
    }
    let (definition, state) = (request.json().await?.ok_or(RestError::MissingBody)?, state(&request).await?);
    let task = PutPipeline { id, definition: definition.into(), if_version: params.number("if_version")? };
    let check = move || {
        for step in Pipeline::compile(&task.id, Value::clone(&task.definition), &ingest.resources)?.all_steps() {
            if let Work::Script(script) = &step.work {
                script.program(&state).map_err(|error| error.with("processor_type", &step.kind))?;
            }
        }
        Ok::<_, Error>(task)
    };
    let task = request.actions.cluster().env().pools.admit(Pool::Search, check).await??;
    common::change(&request, task).await
}

async fn get(request: Request) -> Result<Reply> {
    let (state, asked) = (state(&request).await?, request.params.list("id"));
    let is_summary = request.params.flag("summary", false)?;
    let is_wanted = |id: &str| asked.is_empty() || asked.iter().any(|pattern| pattern::matches(pattern, id));
    let found = state.catalog.pipelines.iter().filter(|(id, _)| is_wanted(id)).map(|(id, pipeline)| {
        let json = serde_json::from_str::<&RawValue>(if is_summary { "{}" } else { &pipeline.json });
        json.map(|json| (id, json)).map_err(|error| Error::internal(error.to_string()))
    });
    let found = found.collect::<Result<BTreeMap<_, _>>>()?;
    Ok(Reply::json(&found)?.status(if found.is_empty() && !asked.is_empty() { 404 } else { 200 }))
}

async fn delete(request: Request) -> Result<Reply> {
    let id = request.params.part("id").to_owned();
    if id != "*" && !state(&request).await?.catalog.pipelines.keys().any(|known| pattern::matches(&id, known)) {
        return Err(IngestError::NotFound(id).into());
    }
    let changed = request.actions.change(DeletePipelines(id), common::timeouts(&request.params)?).await?;
    common::acknowledged(changed.acknowledged)
}

async fn grok(request: Request) -> Result<Reply> {
    // They are always sorted.
    request.params.flag("s", false)?;
    let is_ecs = request.params.choice("ecs_compatibility", &[("disabled", false), ("v1", true)])?;
    Reply::json(&json!({ "patterns": grok_patterns(is_ecs.unwrap_or(false)) }))
}
