//! What is due, and starting it.

use std::sync::Arc;

use serde_json::{Value, json};
use skerry_base::{JobId, Result, env::Random};
use skerry_state::{ClusterSettings, ClusterState, Drill, Policy, Run, SnapshotOptions, SnapshotRef, Work};

use super::{find, record, retention};
use crate::{
    jobs::{self, StartSnapshot},
    names,
};

/// When [`run_due`] next has something to do.
pub(crate) fn next_due(state: &ClusterState, settings: &ClusterSettings) -> Option<i64> {
    let (policies, lifecycle) = (&state.backups.policies, &state.backups.lifecycle);
    let retention = match &lifecycle.next_retention {
        _ if !policies.values().any(|policy| policy.rules.retention.is_set()) => None,
        Some((schedule, next)) if *schedule == settings.retention_schedule => *next,
        _ => Some(i64::MIN),
    };
    let times = policies.values().flat_map(|policy| [policy.next_millis, policy.next_drill_millis]);
    times.chain([retention]).flatten().min().filter(|_| !lifecycle.is_stopped)
}

/// Starts whatever is due at `now`, and moves its time on. Several missed times of one schedule make one run.
pub(crate) fn run_due(state: &mut ClusterState, settings: &ClusterSettings, now: i64, random: &dyn Random) {
    if state.backups.lifecycle.is_stopped {
        return;
    }
    let is_due = |time: Option<i64>| time.is_some_and(|time| time <= now);
    for (id, policy) in &state.backups.policies.clone() {
        if let Some(due) = policy.next_millis.filter(|_| is_due(policy.next_millis)) {
            record::edit(state, id, |policy| policy.next_millis = policy.rules.schedule.next_after(now, due));
            // Its only errors are about the policy's name, which was checked.
            drop(start_snapshot(state, settings, id, JobId::random(random), now));
        }
        if let Some(due) = policy.next_drill_millis.filter(|_| is_due(policy.next_drill_millis)) {
            let next = policy.rules.drill_schedule.as_ref().and_then(|schedule| schedule.next_after(now, due));
            record::edit(state, id, |policy| policy.next_drill_millis = next);
            if policy.record.last_success.is_some() {
                start_drill(state, id, JobId::random(random), None, now);
            }
        }
    }
    let schedule = &settings.retention_schedule;
    let known = state.backups.lifecycle.next_retention.as_ref().filter(|(known, _)| known == schedule).map(|it| it.1);
    if known.is_none_or(is_due) {
        let next = schedule.next_after(now, known.flatten().unwrap_or(now));
        Arc::make_mut(&mut state.backups.lifecycle).next_retention = Some((schedule.clone(), next));
        if known.is_some() {
            retention::start_all(state, now, random);
        }
    }
}

/// Counts a policy's schedules from `now`.
pub(super) fn reschedule(policy: &mut Policy, now: i64) {
    policy.next_millis = policy.rules.schedule.next_after(now, now);
    policy.next_drill_millis = policy.rules.drill_schedule.as_ref().and_then(|schedule| schedule.next_after(now, now));
}

pub(super) fn snapshot_name(start: &str, id: JobId, now: i64) -> Result<String> {
    Ok(format!("{}-{}", names::dated(start, now)?, id.to_string().to_lowercase()))
}

/// Starts a snapshot of the policy's, and returns its name. One that cannot start is recorded as failed.
pub(super) fn start_snapshot(
    state: &mut ClusterState,
    settings: &ClusterSettings,
    policy: &str,
    id: JobId,
    now: i64,
) -> Result<String> {
    let rules = find(state, policy)?.rules.clone();
    let name = snapshot_name(&rules.name, id, now)?;
    let mut metadata = rules.options.metadata.as_deref().and_then(Value::as_object).cloned().unwrap_or_default();
    metadata.insert("policy".to_owned(), json!(policy));
    let options = SnapshotOptions { metadata: Some(Value::Object(metadata).into()), ..rules.options };
    let task = StartSnapshot {
        id,
        repository: rules.repository,
        name: name.clone(),
        options,
        policy: Some(policy.to_owned()),
    };
    if let Err(error) = task.start(state, settings, now) {
        let run =
            Run { snapshot: name.clone(), started_millis: now, ended_millis: now, details: Some(error.to_string()) };
        record::snapshot_run(state, policy, run);
    }
    Ok(name)
}

/// Starts a drill, unless the policy has one running. Returns the snapshot of whichever runs, if that is chosen.
pub(super) fn start_drill(
    state: &mut ClusterState,
    policy: &str,
    id: JobId,
    snapshot: Option<SnapshotRef>,
    now: i64,
) -> Option<SnapshotRef> {
    for (other, job) in &state.backups.jobs {
        match &job.work {
            Work::Drill(drill) if *other == id || (job.ended.is_none() && drill.policy == policy) => {
                return drill.snapshot.clone();
            }
            _ => {}
        }
    }
    let repository = state.backups.policies.get(policy)?.rules.repository.clone();
    let drill = Drill {
        policy: policy.to_owned(),
        snapshot: snapshot.clone(),
        shards_done: 0,
        documents: 0,
        damage: None,
        index: None,
    };
    jobs::add(state, id, repository, Work::Drill(drill), now);
    snapshot
}
