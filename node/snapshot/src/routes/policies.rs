//! `_slm`.

use std::{sync::Arc, time::Duration};

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_base::{
    Error, Result,
    units::{format_duration, parse_duration},
};
use skerry_rest::{
    RestError,
    common::{self, Human, TIMEOUTS, change, timestamp},
    kit::{
        ClusterPrivilege, Reply, Request, Route,
        json::{Loose, decode},
    },
};
use skerry_state::{ClusterState, Policy, PolicyRules, Retention, Run, Verified};

use super::{
    bodies::{Flag, SnapshotBody, flag},
    names, patience,
};
use crate::{
    SnapshotError, Snapshots,
    names::choose,
    slm::{self, DeletePolicy, PutPolicy, SetStopped},
};

pub(super) fn routes() -> Vec<Route> {
    let operated = [
        Route::new(&["PUT /_slm/policy/{id}"], put).needs(ClusterPrivilege::ManageSlm).with_body(),
        Route::read(&["GET /_slm/policy", "GET /_slm/policy/{id}"], get).needs(ClusterPrivilege::ReadSlm),
        Route::new(&["DELETE /_slm/policy/{id}"], delete).needs(ClusterPrivilege::ManageSlm),
        Route::new(&["PUT|POST /_slm/policy/{id}/_execute"], execute).needs(ClusterPrivilege::ManageSlm),
        Route::new(&["POST /_slm/policy/{id}/_verify"], verify).needs(ClusterPrivilege::ManageSlm),
        Route::read(&["GET /_slm/status"], status).needs(ClusterPrivilege::ReadSlm),
    ];
    let others = [
        Route::new(&["POST /_slm/_execute_retention"], execute_retention).needs(ClusterPrivilege::ManageSlm),
        Route::read(&["GET /_slm/stats"], stats).needs(ClusterPrivilege::ManageSlm),
        Route::new(&["POST /_slm/start"], |request| set_stopped(request, false)).needs(ClusterPrivilege::ManageSlm),
        Route::new(&["POST /_slm/stop"], |request| set_stopped(request, true)).needs(ClusterPrivilege::ManageSlm),
    ];
    let all = operated.into_iter().map(Route::operated).chain(others);
    all.map(|route| route.takes(TIMEOUTS)).collect()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PolicyBody {
    schedule: String,
    name: String,
    repository: String,
    config: Option<SnapshotBody>,
    retention: Option<RetentionBody>,
    verify: Option<VerifyBody>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RetentionBody {
    expire_after: Option<String>,
    min_count: Option<Loose<i64>>,
    max_count: Option<Loose<i64>>,
    after_each_snapshot: Flag,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct VerifyBody {
    schedule: String,
}

impl RetentionBody {
    fn rules(self) -> Result<Retention> {
        let count = |name, given: Option<Loose<i64>>| {
            let invalid = |count| Error::illegal_argument(format!("[{name}] must be at least 1, but was: {count}"));
            given
                .map(|Loose(count)| u32::try_from(count).ok().filter(|count| *count > 0).ok_or_else(|| invalid(count)))
                .transpose()
        };
        let age = |text: &str| {
            parse_duration("expire_after", text)?
                .ok_or_else(|| Error::illegal_argument("[expire_after] must not be negative"))
        };
        let rules = Retention {
            expire_after: self.expire_after.as_deref().map(age).transpose()?,
            min_count: count("min_count", self.min_count)?,
            max_count: count("max_count", self.max_count)?,
            after_each_snapshot: flag(self.after_each_snapshot, false),
        };
        match rules.min_count.zip(rules.max_count) {
            Some((least, most)) if least > most => {
                Err(Error::illegal_argument(format!("[min_count] {least} cannot be larger than [max_count] {most}")))
            }
            _ => Ok(rules),
        }
    }
}

async fn put(request: Request) -> Result<Reply> {
    let given = request.json().await?.ok_or(RestError::MissingBody)?;
    let PolicyBody { schedule, name, repository, config, retention, verify } = decode(&given)?;
    let config = config.unwrap_or_default();
    if config.metadata.as_ref().is_some_and(|metadata| metadata.contains_key("policy")) {
        return Err(RestError::Invalid("[config.metadata.policy] is set by the policy itself".to_owned()).into());
    }
    if name.is_empty() {
        return Err(RestError::Invalid("invalid snapshot name []: cannot be empty".to_owned()).into());
    }
    let rules = PolicyRules {
        schedule: schedule.try_into()?,
        name,
        repository,
        options: config.options()?,
        retention: retention.unwrap_or_default().rules()?,
        drill_schedule: verify.map(|verify| verify.schedule.try_into()).transpose()?,
        given: Some(given.into()),
    };
    change(&request, PutPolicy { id: request.params.part("id").to_owned(), rules }).await
}

/// These requests wait for nothing but the master, so either timeout bounds that.
fn limit(request: &Request) -> Result<Duration> {
    Ok(patience(&request.params)?.min(request.params.duration("timeout")?.unwrap_or(Duration::MAX)))
}

async fn state(request: &Request) -> Result<Arc<ClusterState>> {
    request.service::<Snapshots>()?.state(limit(request)?).await
}

async fn get(request: Request) -> Result<Reply> {
    let (state, patterns, human) = (state(&request).await?, names(&request.params, "id")?, Human::of(&request.params)?);
    let ids: Vec<_> = state.backups.policies.keys().map(String::as_str).collect();
    let chosen = choose(&ids, &patterns, false).map_err(|id| SnapshotError::NoPolicy(id.to_owned()))?;
    let policies = state.backups.policies.iter().zip(chosen).filter(|(_, is_chosen)| *is_chosen);
    let describe = |((id, policy), _): ((&String, &Arc<Policy>), _)| {
        (id.clone(), describe(&state, id, policy, human, request.params.now()))
    };
    Reply::json(&policies.map(describe).collect::<Value>())
}

fn describe(state: &ClusterState, id: &str, policy: &Policy, human: Human, now: i64) -> Value {
    let time =
        |json: &mut Value, name: &str, key: &str, millis: i64| human.put(json, name, || timestamp(millis), key, millis);
    let run = |run: &Run| {
        let mut json = json!({ "snapshot_name": run.snapshot });
        time(&mut json, "start_time_string", "start_time", run.started_millis);
        time(&mut json, "time_string", "time", run.ended_millis);
        run.details.iter().for_each(|details| json["details"] = json!(details));
        json
    };
    let (record, rules, mut json) = (&policy.record, &policy.rules, json!({ "version": policy.version }));
    time(&mut json, "modified_date", "modified_date_millis", policy.modified_millis);
    json["policy"] = json!(rules.given);
    let runs = [
        ("last_success", &record.last_success),
        ("last_failure", &record.last_failure),
        ("last_verify_failure", &record.last_drill_failure),
    ];
    for (name, last) in runs {
        last.iter().for_each(|last| json[name] = run(last));
    }
    if let Some(Verified { run: last, shards, documents }) = &record.last_verified {
        let verified = &mut json["last_verified"];
        *verified = run(last);
        (verified["shards"], verified["documents"]) = (json!(shards), json!(documents));
    }
    json["invocations_since_last_success"] = record.failures_since_success.into();
    let schedules = [
        ("next_execution", policy.next_millis, Some(&rules.schedule)),
        ("next_verify", policy.next_drill_millis, rules.drill_schedule.as_ref()),
    ];
    for (name, next, schedule) in schedules {
        // While the schedules are stopped, the stored time falls behind.
        let ahead = |due| {
            if due < now && state.backups.lifecycle.is_stopped { schedule?.next_after(now, due) } else { Some(due) }
        };
        next.and_then(ahead).into_iter().for_each(|next| time(&mut json, name, &format!("{name}_millis"), next));
    }
    if let Some((uuid, job, work)) = state.backups.snapshots().find(|(.., work)| work.policy.as_deref() == Some(id)) {
        json["in_progress"] =
            json!({ "name": work.name, "uuid": uuid, "state": if work.is_aborted { "ABORTED" } else { "STARTED" } });
        time(&mut json["in_progress"], "start_time", "start_time_millis", job.started_millis);
    }
    json["stats"] = policy_stats(id, policy);
    json
}

fn policy_stats(id: &str, policy: &Policy) -> Value {
    let counts = policy.record.counts;
    json!({
        "policy": id,
        "snapshots_taken": counts.taken,
        "snapshots_failed": counts.failed,
        "snapshots_deleted": counts.deleted,
        "snapshot_deletion_failures": counts.deletion_failures,
    })
}

async fn delete(request: Request) -> Result<Reply> {
    let id = request.params.part("id");
    slm::find(&*state(&request).await?, id)?;
    change(&request, DeletePolicy(id.to_owned())).await
}

async fn execute(request: Request) -> Result<Reply> {
    let name = request.service::<Snapshots>()?.execute(request.params.part("id").to_owned(), limit(&request)?).await?;
    Reply::json(&json!({ "snapshot_name": name }))
}

async fn verify(request: Request) -> Result<Reply> {
    let name =
        request.service::<Snapshots>()?.execute_drill(request.params.part("id").to_owned(), limit(&request)?).await?;
    Reply::json(&json!({ "snapshot_name": name }))
}

async fn execute_retention(request: Request) -> Result<Reply> {
    request.service::<Snapshots>()?.execute_retention(limit(&request)?).await?;
    common::acknowledged(true)
}

async fn set_stopped(request: Request, is_stopped: bool) -> Result<Reply> {
    change(&request, SetStopped(is_stopped)).await
}

async fn status(request: Request) -> Result<Reply> {
    let backups = &state(&request).await?.backups;
    let mode = match backups.lifecycle.is_stopped {
        false => "RUNNING",
        true if backups.snapshots().any(|(.., work)| work.policy.is_some()) => "STOPPING",
        true => "STOPPED",
    };
    Reply::json(&json!({ "operation_mode": mode }))
}

async fn stats(request: Request) -> Result<Reply> {
    let backups = &state(&request).await?.backups;
    let (lifecycle, counts) = (&backups.lifecycle, backups.lifecycle.counts);
    Reply::json(&json!({
        "retention_runs": lifecycle.retention_runs,
        "retention_failed": lifecycle.retention_failures,
        // Retention has no time limit.
        "retention_timed_out": 0,
        "retention_deletion_time": format_duration(Duration::from_millis(lifecycle.retention_millis)),
        "retention_deletion_time_millis": lifecycle.retention_millis,
        "total_snapshots_taken": counts.taken,
        "total_snapshots_failed": counts.failed,
        "total_snapshots_deleted": counts.deleted,
        "total_snapshot_deletion_failures": counts.deletion_failures,
        "policy_stats": backups.policies.iter().map(|(id, policy)| policy_stats(id, policy)).collect::<Value>(),
    }))
}
