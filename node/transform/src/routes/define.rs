//! Storing, showing and deleting transforms.

use serde_json::{Map, Value, json};
use skerry_base::Result;
use skerry_jobs::{Expect, Job, Put, Standing, author_of, is_plain_id};
use skerry_rest::{
    common::acknowledged,
    kit::{
        ClusterPrivilege::{ManageTransform, MonitorTransform},
        Reply, Request, Route,
    },
};

use super::Asked;
use crate::{
    Transforms,
    config::Config,
    destination,
    error::{TransformError, invalid},
    plan::Plan,
    validate,
};

/// The version of Elasticsearch's format for definitions that these have.
pub(super) const FORMAT: &str = "10.0.0";

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(&["PUT /_transform/{transform_id}"], put)
            .needs(ManageTransform)
            .takes("defer_validation timeout")
            .with_body(),
        Route::new(&["POST /_transform/{transform_id}/_update"], update)
            .needs(ManageTransform)
            .takes("defer_validation timeout")
            .with_body(),
        Route::read(&["GET /_transform", "GET /_transform/{transform_id}"], get)
            .needs(MonitorTransform)
            .takes("from size allow_no_match exclude_generated"),
        Route::new(&["DELETE /_transform/{transform_id}"], delete)
            .needs(ManageTransform)
            .takes("force delete_dest_index timeout"),
        Route::new(&["POST /_transform/_upgrade"], upgrade).needs(ManageTransform).takes("dry_run timeout"),
    ]
}

async fn put(request: Request) -> Result<Reply> {
    let asked = Asked::of(&request)?;
    check_id(&asked.id)?;
    let config = Config::read(&body(&request, &asked.id).await?.into())?;
    if asked.shelf.find(&asked.id).await?.is_some() {
        return Err(TransformError::Exists(asked.id).into());
    }
    store(&request, &asked, &config, Expect::Nothing).await?;
    acknowledged(true)
}

async fn update(request: Request) -> Result<Reply> {
    let asked = Asked::of(&request)?;
    let job = asked.job().await?;
    let config = job.spec.updated(body(&request, &asked.id).await?)?;
    store(&request, &asked, &config, Expect::Version(job.version)).await?;
    Reply::json(&describe(&asked.job().await?, true))
}

/// It may have its own id, as an exported one does.
async fn body(request: &Request, id: &str) -> Result<Map<String, Value>> {
    let mut body: Map<String, Value> = request.required().await?;
    match body.shift_remove("id") {
        Some(other) if other != id => {
            Err(invalid(format!("the [id] in the body is {other}, and that in the path [{id}]")))
        }
        _ => Ok(body),
    }
}

async fn store(request: &Request, asked: &Asked, spec: &Config, expect: Expect) -> Result<()> {
    let permit = request.params.permit();
    if !request.params.flag("defer_validation", false)? {
        validate::privileges(&*asked.shelf.state().await?, permit, spec)?;
        validate::runnable(&asked.this.jobs, &asked.client, &Plan::new(spec)?).await?;
    }
    asked.shelf.put(Put { id: &asked.id, spec, author: author_of(permit), expect, is_started: None }).await.map(drop)
}

fn check_id(id: &str) -> Result<()> {
    if is_plain_id(id) {
        return Ok(());
    }
    Err(invalid(format!(
        "Invalid id; '{id}' can contain at most 64 of lowercase alphanumeric (a-z and 0-9), hyphens, dots or underscores; \
         must start and end with alphanumeric"
    )))
}

async fn get(request: Request) -> Result<Reply> {
    let with_generated = !request.params.flag("exclude_generated", false)?;
    let (count, jobs) = Asked::of(&request)?.page(&request).await?;
    Reply::json(
        &json!({ "count": count, "transforms": Vec::from_iter(jobs.iter().map(|job| describe(job, with_generated))) }),
    )
}

fn describe(job: &Job<Transforms>, with_generated: bool) -> Map<String, Value> {
    let mut json = Map::from_iter([("id".to_owned(), json!(job.id))]);
    if with_generated {
        json.extend(job.authorization().map(|it| ("authorization".to_owned(), it)));
        json.extend([("version".to_owned(), json!(FORMAT)), ("create_time".to_owned(), json!(job.created_millis))]);
    }
    if let Value::Object(own) = json!(job.spec) {
        json.extend(own);
    }
    json
}

async fn delete(request: Request) -> Result<Reply> {
    let asked = Asked::of(&request)?;
    let (job, is_forced) = (asked.job().await?, request.params.flag("force", false)?);
    if job.standing != Standing::Stopped && !is_forced {
        return Err(TransformError::Running { verb: "delete", id: job.id }.into());
    }
    if request.params.flag("delete_dest_index", false)? {
        // A last write would make the index anew.
        asked.shelf.stop(&job.id).await?;
        asked.shelf.await_stopped(&job.id, asked.patience).await?;
        destination::delete(&asked.client, &job.spec.dest.index).await?;
    }
    asked.shelf.remove(&job, is_forced).await?;
    acknowledged(true)
}

/// Definitions have had one format, so each that can be read is current, in a dry run too.
async fn upgrade(request: Request) -> Result<Reply> {
    request.params.flag("dry_run", false)?;
    let current = Asked::of(&request)?.shelf.list(|_| true).await?.len();
    Reply::json(&json!({ "updated": 0, "no_action": current, "needs_update": 0 }))
}
