//! `_ml`.

mod datafeeds;
mod detectors;
mod options;
mod results;

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use skerry_base::{Error, Result, pattern};
use skerry_jobs::{Author, Expect, Put, Shelf, Standing};
use skerry_rest::{
    RestError,
    kit::{Reply, Request, Route, json::decode},
};

use self::options::Options;
use crate::{Detection, config::Spec, error::MlError};

type Job = skerry_jobs::Job<Detection>;

/// The routes of this crate.
pub fn routes() -> Vec<Route> {
    [detectors::routes(), datafeeds::routes(), results::routes()].into_iter().flatten().collect()
}

fn shelf(request: &Request) -> Result<Shelf<Detection>> {
    Ok(request.service::<Detection>()?.jobs.of())
}

/// The job in the path.
async fn job(request: &Request) -> Result<Job> {
    find_job(request, request.params.part("job_id")).await
}

async fn find_job(request: &Request, id: &str) -> Result<Job> {
    Ok(shelf(request)?.find(id).await?.ok_or_else(|| MlError::NoJob(id.to_owned()))?)
}

/// The jobs that the path's list of patterns picks, where each goes by its `names`.
async fn matching(
    request: &Request,
    parameter: &str,
    options: &Options,
    names: fn(&Job) -> Vec<&String>,
    missing: fn(String) -> MlError,
) -> Result<Vec<Job>> {
    let mut asked = request.params.list(parameter);
    if asked.is_empty() || asked == ["_all"] {
        asked = vec!["*".to_owned()];
    }
    let picks = |pattern: &str, job: &Job| names(job).iter().any(|name| pattern::matches(pattern, name));
    let (mut all, allows_none) = (shelf(request)?.list(|_| true).await?, options.flag("allow_no_match", true)?);
    if let Some(unmatched) =
        asked.iter().find(|it| !(allows_none && it.contains('*') || all.iter().any(|job| picks(it, job))))
    {
        return Err(missing(unmatched.clone()).into());
    }
    all.retain(|job| asked.iter().any(|pattern| picks(pattern, job)));
    Ok(all)
}

/// Stores a new `spec` for a job that has not changed meanwhile.
async fn store(
    request: &Request,
    job: &Job,
    spec: &Spec,
    author: Option<Arc<Author>>,
    is_started: Option<bool>,
) -> Result<()> {
    shelf(request)?
        .put(Put { id: &job.id, spec, author, expect: Expect::Version(job.version), is_started })
        .await
        .map(drop)
}

fn is_feeding(job: &Job) -> bool {
    job.spec.feeding.is_some() && job.standing.is_started()
}

fn conflict<T>(reason: String) -> Result<T> {
    Err(MlError::Conflict(reason).into())
}

async fn object_body(request: &Request) -> Result<Value> {
    let body = request.json().await?.ok_or(RestError::MissingBody)?;
    if body.is_object() {
        Ok(body)
    } else {
        Err(RestError::Shape("the request body must be a JSON object".to_owned()).into())
    }
}

/// Fails if `body` has another value than `own` under `key`, and takes the key out.
fn take_id(body: &mut Value, key: &str, own: &str) -> Result<()> {
    match body.as_object_mut().and_then(|members| members.shift_remove(key)) {
        Some(given) if given != own => {
            crate::error::invalid(format!("Inconsistent {key}; {given} in the body differs from [{own}]"))
        }
        _ => Ok(()),
    }
}

/// `config` with the members of `changes` in place of its own.
fn changed<T: DeserializeOwned>(mut config: Value, changes: Value) -> Result<T> {
    if let (Value::Object(members), Value::Object(changes)) = (&mut config, changes) {
        members.extend(changes);
        members.retain(|_, value| !value.is_null());
    }
    decode(&config).map_err(Error::from)
}

/// Takes the nulls out of an object, which stand for options that were not given.
fn drop_unset(json: &mut Value) {
    if let Value::Object(members) = json {
        members.retain(|_, value| !value.is_null());
    }
}

/// Where a job runs, or why it does not.
fn add_place(request: &Request, job: &Job, json: &mut Value) {
    if let Some(node) = job.standing.node().and_then(|id| request.actions.cluster().state().nodes.get(&id).cloned()) {
        json["node"] = json!({ "id": node.id, "name": node.name, "transport_address": node.transport_address, "attributes": node.attributes });
    }
    match &job.standing {
        Standing::Waiting => json["assignment_explanation"] = "no node has the role [ml]".into(),
        Standing::Failed(error) => json["assignment_explanation"] = error.to_string().into(),
        _ => {}
    }
}

fn listing(key: &str, entries: &[Value]) -> Result<Reply> {
    Reply::json(&json!({ "count": entries.len(), key: entries }))
}
