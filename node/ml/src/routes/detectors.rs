//! `_ml/anomaly_detectors`.

use serde_json::{Value, json};
use skerry_base::Result;
use skerry_jobs::{Expect, Put, Standing, author_of};
use skerry_rest::{
    common::acknowledged,
    kit::{ClusterPrivilege, Reply, Request, Route, json::decode},
};

use super::{
    Job, Options, add_place, changed, conflict, datafeeds, drop_unset, job, listing, matching, object_body, shelf,
    store, take_id,
};
use crate::{
    Detection,
    config::{JobConfig, Spec, check_id},
    error::{MlError, invalid},
    results::Results,
};

const CLOSING: &str = "allow_no_match force timeout";
const CHANGEABLE: [&str; 5] = ["description", "groups", "custom_settings", "analysis_limits", "allow_lazy_open"];

pub(super) fn routes() -> Vec<Route> {
    let changes = [
        Route::new(&["PUT /_ml/anomaly_detectors/{job_id}"], put).with_body(),
        Route::new(&["POST /_ml/anomaly_detectors/{job_id}/_update"], update).with_body(),
        Route::new(&["DELETE /_ml/anomaly_detectors/{job_id}"], delete)
            .takes("force")
            .lacks("wait_for_completion=true"),
        Route::new(&["POST /_ml/anomaly_detectors/{job_id}/_open"], open).with_body().takes("timeout"),
        Route::new(&["POST /_ml/anomaly_detectors/{job_id}/_close"], close).with_body().takes(CLOSING),
        Route::new(&["POST /_ml/anomaly_detectors/{job_id}/_reset"], reset).lacks("wait_for_completion=true"),
    ];
    let reads = [
        Route::read(&["GET /_ml/anomaly_detectors", "GET /_ml/anomaly_detectors/{job_id}"], get)
            .takes("exclude_generated"),
        Route::read(&["GET /_ml/anomaly_detectors/_stats", "GET /_ml/anomaly_detectors/{job_id}/_stats"], stats),
    ];
    let reads = reads.map(|route| route.needs(ClusterPrivilege::MonitorMl).takes("allow_no_match"));
    changes.into_iter().map(|route| route.needs(ClusterPrivilege::ManageMl)).chain(reads).collect()
}

async fn picked(request: &Request, options: &Options) -> Result<Vec<Job>> {
    matching(
        request,
        "job_id",
        options,
        |job| job.spec.job.groups.iter().flatten().chain([&job.id]).collect(),
        MlError::NoJob,
    )
    .await
}

async fn put(request: Request) -> Result<Reply> {
    let (id, mut body) = (request.params.part("job_id"), object_body(&request).await?);
    check_id("job_id", id)?;
    take_id(&mut body, "job_id", id)?;
    let datafeed = body.as_object_mut().and_then(|members| members.shift_remove("datafeed_config"));
    let mut config: JobConfig = decode(&body)?;
    config.complete()?;
    let shelf = shelf(&request)?;
    if shelf.find(id).await?.is_some() {
        return Err(MlError::JobExists(id.to_owned()).into());
    }
    let datafeed = match datafeed {
        Some(given) => {
            let own = given["datafeed_id"].as_str().unwrap_or(id).to_owned();
            Some(datafeeds::create(&request, given, &own, id, &config).await?)
        }
        None => None,
    };
    let spec = &Spec { job: config, datafeed, feeding: None };
    shelf
        .put(Put { id, spec, author: author_of(request.params.permit()), expect: Expect::Nothing, is_started: None })
        .await?;
    // A job of this id that a restore removed may have left results.
    let detection = request.service::<Detection>()?;
    let results = Results::of(&detection.jobs, id, &spec.job);
    results.clear().await?;
    results.prepare().await?;
    Reply::json(&describe(&job(&request).await?, true))
}

async fn update(request: Request) -> Result<Reply> {
    let (mut job, mut changes) = (job(&request).await?, object_body(&request).await?);
    take_id(&mut changes, "job_id", &job.id)?;
    if let Some((fixed, _)) =
        changes.as_object().into_iter().flatten().find(|(key, _)| !CHANGEABLE.contains(&key.as_str()))
    {
        return invalid(format!("[{fixed}] cannot be updated; only [{}] can", CHANGEABLE.join(", ")));
    }
    let mut spec = Spec { job: changed(json!(job.spec.job), changes)?, ..job.spec.clone() };
    spec.job.complete()?;
    store(&request, &job, &spec, job.author.clone(), None).await?;
    job.spec = spec;
    Reply::json(&describe(&job, true))
}

async fn get(request: Request) -> Result<Reply> {
    let options = Options(request.params.clone());
    let is_whole = !options.flag("exclude_generated", false)?;
    listing("jobs", &Vec::from_iter(picked(&request, &options).await?.iter().map(|job| describe(job, is_whole))))
}

/// Unless it `is_whole`, it can be stored as it is.
fn describe(job: &Job, is_whole: bool) -> Value {
    let mut json = json!(job.spec.job);
    json["job_id"] = job.id.as_str().into();
    if is_whole {
        (json["job_type"], json["create_time"]) = ("anomaly_detector".into(), job.created_millis.into());
    }
    json["datafeed_config"] = datafeeds::describe(job, is_whole).into();
    json["analysis_config"]["detectors"].as_array_mut().into_iter().flatten().for_each(drop_unset);
    drop_unset(&mut json["analysis_config"]);
    drop_unset(&mut json["analysis_limits"]);
    drop_unset(&mut json);
    json
}

async fn stats(request: Request) -> Result<Reply> {
    let (shelf, mut entries) = (shelf(&request)?, Vec::new());
    for job in picked(&request, &Options(request.params.clone())).await? {
        let progress = shelf.progress(&job).await?;
        let (counts, id) = (&progress.counts, &job.id);
        let mut json = json!({
            "job_id": id,
            "state": match job.standing {
                Standing::Stopped => "closed",
                Standing::Waiting => "opening",
                Standing::Running(_) => "opened",
                Standing::Stopping(_) => "closing",
                Standing::Failed(_) => "failed",
            },
            "data_counts": {
                "job_id": id,
                "processed_record_count": counts.documents,
                "input_record_count": counts.documents,
                "bucket_count": counts.buckets,
                "empty_bucket_count": counts.empty_buckets,
                "earliest_record_timestamp": counts.earliest,
                "latest_record_timestamp": counts.latest,
            },
            "model_size_stats": {
                "job_id": id,
                "model_bytes": counts.model_bytes,
                "model_bytes_memory_limit": job.spec.job.memory_limit()?,
                "total_by_field_count": progress.series(),
                "bucket_allocation_failures_count": counts.crowded_buckets,
                "memory_status": if counts.is_crowded { "hard_limit" } else { "ok" },
            },
        });
        drop_unset(&mut json["data_counts"]);
        add_place(&request, &job, &mut json);
        entries.push(json);
    }
    listing("jobs", &entries)
}

async fn open(request: Request) -> Result<Reply> {
    let (mut job, options) = (job(&request).await?, Options::read(&request, "timeout").await?);
    let shelf = shelf(&request)?;
    if !job.standing.is_started() {
        if !shelf.has_node() && !job.spec.job.allow_lazy_open {
            return Err(MlError::NoNode.into());
        }
        shelf.await_stopped(&job.id, options.timeout()?).await?;
        store(&request, &job, &Spec { feeding: None, ..job.spec.clone() }, job.author.clone(), Some(true)).await?;
        job = shelf.get(&job.id).await?;
    }
    Reply::json(
        &json!({ "opened": true, "node": job.standing.node().map(|node| node.to_string()).unwrap_or_default() }),
    )
}

async fn close(request: Request) -> Result<Reply> {
    let (shelf, options) = (shelf(&request)?, Options::read(&request, CLOSING).await?);
    let (is_forced, patience, jobs) =
        (options.flag("force", false)?, options.timeout()?, picked(&request, &options).await?);
    for job in &jobs {
        if is_forced { shelf.revoke(job).await? } else { shelf.stop(&job.id).await? }
    }
    for job in &jobs {
        shelf.await_stopped(&job.id, patience).await?;
    }
    Reply::json(&json!({ "closed": true }))
}

async fn reset(request: Request) -> Result<Reply> {
    let (job, detection) = (job(&request).await?, request.service::<Detection>()?);
    require_closed(&job, "reset")?;
    shelf(&request)?.reset(&job).await?;
    let results = Results::of(&detection.jobs, &job.id, &job.spec.job);
    results.clear().await?;
    results.prepare().await?;
    acknowledged(true)
}

/// The results go first, so that a delete that fails can be tried again.
async fn delete(request: Request) -> Result<Reply> {
    let (job, shelf, detection) = (job(&request).await?, shelf(&request)?, request.service::<Detection>()?);
    if !request.params.flag("force", false)? {
        require_closed(&job, "delete")?;
    }
    shelf.revoke(&job).await?;
    Results::of(&detection.jobs, &job.id, &job.spec.job).clear().await?;
    shelf.remove(&job, true).await?;
    acknowledged(true)
}

fn require_closed(job: &Job, verb: &str) -> Result<()> {
    match job.standing {
        Standing::Stopped | Standing::Failed(_) => Ok(()),
        _ => conflict(format!("Cannot {verb} job [{}] because the job is opened", job.id)),
    }
}
