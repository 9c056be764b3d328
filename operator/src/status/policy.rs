//! The status of a SnapshotPolicy.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;

use super::{BACKED_UP, READY, STALLED, VERIFIED, Verdict, conditions, quote, unstalled};
use crate::observe::{LiveSchedule, Millis, Observed, Run};
use crate::plan::{Obstacle, Reason, Severity};
use crate::resources::{Failure, SnapshotPolicy, SnapshotPolicyStatus, Success, Verified};

/// From the reasons with the most pressing first. What the cluster no longer tells of past runs stays as it was.
pub fn of_policy(policy: &SnapshotPolicy, observed: &Observed, reasons: &[Reason], now: &Time) -> SnapshotPolicyStatus {
    let (name, before) = (policy.name_any(), policy.status.clone().unwrap_or_default());
    let backups = observed.backups().ok();
    let live = backups.and_then(|backups| backups.schedules.get(&name));
    let run = |pick: fn(&LiveSchedule) -> &Option<Run>| pick(live?).clone();
    let next = |millis: Option<Millis>, before| match backups {
        Some(backups) => millis.filter(|_| !backups.is_stopped).map(time),
        None => before,
    };
    let failure = |run: Run| Failure { reason: quote(&run.details), snapshot: run.snapshot_name, time: time(run.time) };
    let success = |run: Run| Success { snapshot: run.snapshot_name, time: time(run.time) };
    let verified = |Run { snapshot_name: snapshot, shards, documents, time: millis, .. }| Verified {
        snapshot,
        time: time(millis),
        shards,
        documents,
    };

    let is_own = |reason: &&Reason| reason.policy() == Some(&name) || matches!(reason, Reason::NoCluster(_));
    let snapshots = latest(run(|live| &live.last_success), run(|live| &live.last_failure));
    let drills = latest(run(|live| &live.last_verified), run(|live| &live.last_verify_failure));
    let verdicts = readiness(reasons.iter().find(is_own))
        .into_iter()
        .chain(snapshots.map(|outcome| match outcome {
            Ok(()) => (BACKED_UP, true, "SnapshotSucceeded", "the latest snapshot succeeded".into()),
            Err(words) => (BACKED_UP, false, "SnapshotFailed", words),
        }))
        .chain(drills.map(|outcome| match outcome {
            Ok(()) => (VERIFIED, true, "DrillPassed", "the latest drill restored its snapshot in full".into()),
            Err(words) => (VERIFIED, false, "DrillFailed", words),
        }));
    SnapshotPolicyStatus {
        conditions: conditions(verdicts, policy.metadata.generation, &before.conditions, now),
        observed_generation: policy.metadata.generation,
        last_success: run(|live| &live.last_success).map(success).or(before.last_success),
        last_failure: run(|live| &live.last_failure).map(failure).or(before.last_failure),
        last_verified: run(|live| &live.last_verified).map(verified).or(before.last_verified),
        last_verify_failure: run(|live| &live.last_verify_failure).map(failure).or(before.last_verify_failure),
        next_run: next(live.and_then(|live| live.next_execution_millis), before.next_run),
        next_verify: next(live.and_then(|live| live.next_verify_millis), before.next_verify),
    }
}

fn readiness(reason: Option<&Reason>) -> [Verdict; 2] {
    let Some(reason) = reason else {
        return [(READY, true, "Reconciled", "the cluster has the repository and the schedule".into()), unstalled()];
    };
    let words = quote(&reason.obstacle().map_or_else(|| reason.to_string(), Obstacle::to_string));
    let is_stalled = reason.severity() == Severity::Stalled;
    let stalled = if is_stalled { (STALLED, true, reason.code(), words.clone()) } else { unstalled() };
    [(READY, false, reason.code(), words), stalled]
}

/// How the later of two runs ended.
fn latest(success: Option<Run>, failure: Option<Run>) -> Option<Result<(), String>> {
    let failure = failure.filter(|failure| success.as_ref().is_none_or(|success| success.time <= failure.time));
    failure.map(|run| Err(quote(&format!("{}: {}", run.snapshot_name, run.details)))).or(success.map(|_| Ok(())))
}

/// In whole seconds, as the API server gives it back.
fn time(millis: Millis) -> Time {
    Time(Timestamp::from_second(millis / 1000).unwrap_or_default())
}
