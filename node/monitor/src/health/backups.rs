//! `slm`: whether there is a recent backup, and whether it is known to restore.

use serde_json::json;
use skerry_base::Schedule;
use skerry_rest::common::timestamp;
use skerry_state::{ClusterState, Policy};

use super::{
    Facts,
    verdict::{Problem, Status, Verdict},
};

/// A schedule of seconds must not look stale whenever a snapshot takes minutes.
const GRACE_MILLIS: i64 = 15 * 60_000;

const STALE: Problem = Problem {
    id: "stale_snapshots",
    status: Status::Yellow,
    symptom: "A snapshot policy's backups are stale.",
    impact: "A restore would lose what was written since the last good snapshot.",
    areas: &["backup"],
};
const STOPPED: Problem = Problem { id: "slm_disabled", symptom: "Snapshot policies are stopped.", ..STALE };
const UNVERIFIED: Problem = Problem {
    id: "unverified_snapshots",
    status: Status::Yellow,
    symptom: "A snapshot policy's backups are unverified.",
    impact: "Nothing shows that they can be restored.",
    areas: &["backup"],
};

/// Whether two times in `schedule` have passed `since` then. The work of the first may still have been running.
fn is_overdue(schedule: &Schedule, policy: &Policy, since: i64, now: i64) -> bool {
    let next = |after| schedule.next_after(after, policy.modified_millis);
    next(since).and_then(next).is_some_and(|due| now > due.max(since.saturating_add(GRACE_MILLIS)))
}

/// Why the newest snapshot of `policy` is not as new as it should be.
pub fn staleness(state: &ClusterState, policy: &Policy, now: i64) -> Option<String> {
    if !state.backups.repositories.contains_key(&policy.rules.repository) {
        return Some(format!("The repository [{}] is not registered.", policy.rules.repository));
    }
    let (record, success) = (&policy.record, policy.record.last_success.as_ref().map(|run| run.ended_millis));
    let last = success
        .map_or_else(|| "None has succeeded".to_owned(), |at| format!("The last success was at [{}]", timestamp(at)));
    if let Some(failure) = record.last_failure.as_ref().filter(|_| record.failures_since_success > 0) {
        let (count, why) = (record.failures_since_success, failure.details.as_deref().unwrap_or_default());
        return Some(format!("The last [{count}] snapshots failed. {last}. The newest error: {why}"));
    }
    let schedule = &policy.rules.schedule;
    is_overdue(schedule, policy, success.unwrap_or(policy.modified_millis), now)
        .then(|| format!("{last}, and two times in the schedule [{}] have passed since.", schedule.text()))
}

/// Why the snapshots of `policy` are not known to restore.
pub fn doubt(policy: &Policy, now: i64) -> Option<String> {
    let (record, verified) = (&policy.record, policy.record.last_verified.as_ref().map(|it| it.run.ended_millis));
    if let Some(failure) = record.last_drill_failure.as_ref().filter(|run| Some(run.ended_millis) > verified) {
        return Some(format!("The last restore drill failed: {}", failure.details.as_deref().unwrap_or_default()));
    }
    match (verified, &policy.rules.drill_schedule) {
        (None, _) => record.last_success.as_ref().map(|_| "No snapshot has been through a restore drill.".to_owned()),
        (Some(at), Some(schedule)) if is_overdue(schedule, policy, at, now) => Some(format!(
            "The last drill passed at [{}], and two times in the schedule [{}] have passed since.",
            timestamp(at),
            schedule.text()
        )),
        _ => None,
    }
}

pub(super) fn judge(Facts { state, now, .. }: &Facts) -> Verdict {
    let (policies, is_stopped) = (&state.backups.policies, state.backups.lifecycle.is_stopped);
    let mut verdict = Verdict::new(if policies.is_empty() {
        "There is no snapshot policy."
    } else {
        "No snapshot policy is behind."
    });
    for (name, policy) in policies {
        let repository = &policy.rules.repository;
        let found = [
            (STOPPED, is_stopped.then(|| "POST /_slm/stop was called.".to_owned()), "POST /_slm/start".to_owned()),
            (STALE, staleness(state, policy, *now), format!("Check the repository with POST /_snapshot/{repository}/_verify, then POST /_slm/policy/ID/_execute.")),
            (UNVERIFIED, doubt(policy, *now), "Run a drill with POST /_slm/policy/ID/_verify, and give the policy a [verify.schedule]. If the drill finds damage, take a new snapshot.".to_owned()),
        ];
        for (problem, cause, action) in found {
            if let Some(cause) = cause {
                verdict.diagnose(problem, cause, action).affects("slm_policies", Some(name.clone()));
            }
        }
    }
    verdict
        .detailed(json!({ "slm_status": if is_stopped { "STOPPED" } else { "RUNNING" }, "policies": policies.len() }))
}
