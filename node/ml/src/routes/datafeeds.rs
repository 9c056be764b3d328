//! `_ml/datafeeds`. Each is kept in its job, which runs with the rights of whoever stored the datafeed.

use serde_json::{Value, json};
use skerry_base::Result;
use skerry_jobs::{Standing, author_of};
use skerry_rest::{
    common::acknowledged,
    kit::{ClusterPrivilege, Reply, Request, Route},
};

use super::{
    Job, Options, add_place, changed, conflict, drop_unset, find_job, is_feeding, listing, matching, object_body,
    options::LATEST, shelf, store, take_id,
};
use crate::{
    Detection,
    config::{Datafeed, Feeding, JobConfig, Spec},
    error::{MlError, invalid},
    extract::Extractor,
};

const STARTING: &str = "start end timeout";
const STOPPING: &str = "allow_no_match force timeout";

pub(super) fn routes() -> Vec<Route> {
    let changes = [
        Route::new(&["PUT /_ml/datafeeds/{datafeed_id}"], put).with_body(),
        Route::new(&["POST /_ml/datafeeds/{datafeed_id}/_update"], update).with_body(),
        Route::new(&["DELETE /_ml/datafeeds/{datafeed_id}"], delete).takes("force"),
        Route::new(&["POST /_ml/datafeeds/{datafeed_id}/_start"], start).with_body().takes(STARTING),
        Route::new(&["POST /_ml/datafeeds/{datafeed_id}/_stop"], stop).with_body().takes(STOPPING),
        Route::read(&["GET|POST /_ml/datafeeds/{datafeed_id}/_preview"], preview).takes("start end"),
    ];
    let reads = [
        Route::read(&["GET /_ml/datafeeds", "GET /_ml/datafeeds/{datafeed_id}"], get).takes("exclude_generated"),
        Route::read(&["GET /_ml/datafeeds/_stats", "GET /_ml/datafeeds/{datafeed_id}/_stats"], stats),
    ];
    let reads = reads.map(|route| route.needs(ClusterPrivilege::MonitorMl).takes("allow_no_match"));
    changes.into_iter().map(|route| route.needs(ClusterPrivilege::ManageMl)).chain(reads).collect()
}

async fn find(request: &Request, id: &str) -> Result<Option<(Job, Datafeed)>> {
    let with_it = |job: Job| job.spec.datafeed.clone().filter(|it| it.datafeed_id == id).map(|it| (job, it));
    Ok(shelf(request)?.list(|_| true).await?.into_iter().find_map(with_it))
}

/// The datafeed in the path, and its job.
async fn named(request: &Request) -> Result<(Job, Datafeed)> {
    let id = request.params.part("datafeed_id");
    Ok(find(request, id).await?.ok_or_else(|| MlError::NoDatafeed(id.to_owned()))?)
}

async fn picked(request: &Request, options: &Options) -> Result<Vec<Job>> {
    matching(
        request,
        "datafeed_id",
        options,
        |job| job.spec.datafeed.iter().map(|it| &it.datafeed_id).collect(),
        MlError::NoDatafeed,
    )
    .await
}

/// Reads a new datafeed.
pub(super) async fn create(
    request: &Request,
    mut given: Value,
    id: &str,
    job_id: &str,
    job: &JobConfig,
) -> Result<Datafeed> {
    take_id(&mut given, "datafeed_id", id)?;
    take_id(&mut given, "job_id", job_id)?;
    let datafeed = changed(json!({ "datafeed_id": id, "job_id": job_id }), given)?;
    if find(request, id).await?.is_some() {
        return Err(MlError::DatafeedExists(id.to_owned()).into());
    }
    check(request, job, &datafeed).await.map(|()| datafeed)
}

/// Tries its query with the caller's rights. Its indices need not exist until it starts.
async fn check(request: &Request, job: &JobConfig, datafeed: &Datafeed) -> Result<()> {
    datafeed.check()?;
    let client = &request.service::<Detection>()?.jobs.client_for(author_of(request.params.permit()));
    match (Extractor { client, job, datafeed }).try_query().await {
        Err(error) if error.kind() != "index_not_found_exception" => Err(error),
        _ => Ok(()),
    }
}

async fn put(request: Request) -> Result<Reply> {
    let (id, body) = (request.params.part("datafeed_id"), object_body(&request).await?);
    let Some(job_id) = body["job_id"].as_str() else { return invalid("[job_id] must be given") };
    let job = find_job(&request, job_id).await?;
    let datafeed = create(&request, body, id, &job.id, &job.spec.job).await?;
    if let Some(other) = &job.spec.datafeed {
        return conflict(format!("A datafeed [{}] already exists for job [{}]", other.datafeed_id, job.id));
    }
    replace(&request, job, datafeed).await
}

async fn update(request: Request) -> Result<Reply> {
    let ((job, old), mut changes) = (named(&request).await?, object_body(&request).await?);
    take_id(&mut changes, "datafeed_id", &old.datafeed_id)?;
    take_id(&mut changes, "job_id", &job.id)?;
    if is_feeding(&job) {
        return conflict(format!("Cannot update datafeed [{}] while its status is started", old.datafeed_id));
    }
    let datafeed = changed(json!(old), changes)?;
    check(&request, &job.spec.job, &datafeed).await?;
    replace(&request, job, datafeed).await
}

async fn replace(request: &Request, mut job: Job, datafeed: Datafeed) -> Result<Reply> {
    let (spec, author) =
        (Spec { datafeed: Some(datafeed), feeding: None, ..job.spec.clone() }, author_of(request.params.permit()));
    store(request, &job, &spec, author.clone(), None).await?;
    (job.spec, job.author) = (spec, author);
    Reply::json(&describe(&job, true))
}

async fn delete(request: Request) -> Result<Reply> {
    let (job, datafeed) = named(&request).await?;
    if is_feeding(&job) && !request.params.flag("force", false)? {
        return conflict(format!("Cannot delete datafeed [{}] while its status is started", datafeed.datafeed_id));
    }
    store(&request, &job, &Spec { datafeed: None, feeding: None, ..job.spec.clone() }, None, None).await?;
    acknowledged(true)
}

async fn get(request: Request) -> Result<Reply> {
    let options = Options(request.params.clone());
    let is_whole = !options.flag("exclude_generated", false)?;
    listing(
        "datafeeds",
        &Vec::from_iter(picked(&request, &options).await?.iter().filter_map(|job| describe(job, is_whole))),
    )
}

pub(super) fn describe(job: &Job, is_whole: bool) -> Option<Value> {
    let mut json = json!(job.spec.datafeed.as_ref()?);
    json["authorization"] = job.authorization().filter(|_| is_whole).into();
    drop_unset(&mut json);
    Some(json)
}

async fn stats(request: Request) -> Result<Reply> {
    let (shelf, mut entries) = (shelf(&request)?, Vec::new());
    for job in picked(&request, &Options(request.params.clone())).await? {
        let counts = shelf.progress(&job).await?.counts;
        let mut json = json!({
            "datafeed_id": job.spec.datafeed.as_ref().map(|it| &it.datafeed_id),
            "state": match (&job.standing, job.spec.feeding) {
                (Standing::Waiting, Some(_)) => "starting",
                (Standing::Running(_), Some(_)) => "started",
                (Standing::Stopping(_), Some(_)) => "stopping",
                _ => "stopped",
            },
            "timing_stats": {
                "job_id": job.id,
                "search_count": counts.searches,
                "bucket_count": counts.buckets,
                "total_search_time_ms": counts.search_millis,
            },
        });
        if let Some(times) = job.spec.feeding.filter(|_| job.standing != Standing::Stopped) {
            json["running_state"] = json!({ "real_time_configured": times.end.is_none() });
            add_place(&request, &job, &mut json);
        }
        entries.push(json);
    }
    listing("datafeeds", &entries)
}

async fn start(request: Request) -> Result<Reply> {
    let ((job, datafeed), options) = (named(&request).await?, Options::read(&request, STARTING).await?);
    let (id, times) = (&datafeed.datafeed_id, Feeding { start: options.time("start")?, end: options.time("end")? });
    if times.end.is_some_and(|end| end <= times.start.unwrap_or(0)) {
        return invalid("[start] must be earlier than [end]");
    }
    if !job.standing.is_started() {
        return conflict(format!("cannot start datafeed [{id}] because job [{}] is closed", job.id));
    }
    if is_feeding(&job) {
        return conflict(format!("cannot start datafeed [{id}] because it has already been started"));
    }
    let client = &request.service::<Detection>()?.jobs.client_for(job.author.clone());
    Extractor { client, job: &job.spec.job, datafeed: &datafeed }.check().await?;
    store(&request, &job, &Spec { feeding: Some(times), ..job.spec.clone() }, job.author.clone(), None).await?;
    shelf(&request)?.await_handover(&job.id, options.timeout()?).await?;
    let node = shelf(&request)?.get(&job.id).await?.standing.node();
    Reply::json(&json!({ "started": true, "node": node.map(|node| node.to_string()).unwrap_or_default() }))
}

async fn stop(request: Request) -> Result<Reply> {
    let options = Options::read(&request, STOPPING).await?;
    let is_forced = options.flag("force", false)?;
    for job in picked(&request, &options).await?.iter().filter(|job| is_feeding(job)) {
        store(&request, job, &Spec { feeding: None, ..job.spec.clone() }, job.author.clone(), None).await?;
        if !is_forced {
            shelf(&request)?.await_handover(&job.id, options.timeout()?).await?;
        }
    }
    Reply::json(&json!({ "stopped": true }))
}

/// With the caller's own rights, since it shows documents.
async fn preview(request: Request) -> Result<Reply> {
    let ((job, datafeed), options) = (named(&request).await?, Options(request.params.clone()));
    let client = &request.service::<Detection>()?.jobs.client_for(author_of(request.params.permit()));
    let extractor = Extractor { client, job: &job.spec.job, datafeed: &datafeed };
    extractor.check().await?;
    Reply::json(&extractor.preview(options.time("start")?.unwrap_or(0)..options.time("end")?.unwrap_or(LATEST)).await?)
}
