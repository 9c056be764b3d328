//! `ilm` and `data_stream_lifecycle`.

use serde_json::json;
use skerry_lifecycle::{Move, decide};
use skerry_state::{ClusterSettings, ClusterState, Index};

use super::{
    Facts,
    verdict::{Problem, Status, Verdict},
};

/// A step that has lasted this long is not merely slow.
const LONGEST_STEP_MILLIS: i64 = 24 * 3_600_000;

const STUCK: Problem = Problem {
    id: "stagnating_index",
    status: Status::Yellow,
    symptom: "Indices are stuck in their lifecycle policies.",
    impact: "They are not rolled over, moved or deleted, so shards grow and disks fill.",
    areas: &["deployment_management"],
};
const STOPPED: Problem = Problem { id: "ilm_disabled", symptom: "Lifecycle policies are stopped.", ..STUCK };
const STREAM: Problem = Problem { id: "data_stream_error", symptom: "Data streams cannot roll over.", ..STUCK };

/// Why `index` does not get on in its policy, if it does not.
pub fn obstacle(state: &ClusterState, settings: &ClusterSettings, index: &Index, now: i64) -> Option<String> {
    let policy = state.policy_of(index)?;
    if !state.catalog.index_policies.contains_key(policy) {
        return Some(format!("The policy [{policy}] does not exist."));
    }
    let progress = index.progress.as_ref()?;
    let step = format!("The step [{}] of the action [{}]", progress.step, progress.action);
    if let Some(setback) = &progress.setback {
        return Some(format!("{step} fails: {}.", setback.error));
    }
    // These two wait for the index to age or to grow, which may rightly take months.
    let may_last = matches!(progress.step.as_str(), "complete" | "check-rollover-ready");
    if may_last || now.saturating_sub(progress.step_millis) < LONGEST_STEP_MILLIS {
        return None;
    }
    match decide(state, settings, index, now) {
        Move::Wait(why) => Some(format!("{step} has waited for over a day: {why}.")),
        Move::Do(effect) => Some(format!("{step} has run for over a day: {effect}.")),
        _ => None,
    }
}

pub(super) fn policies(facts: &Facts) -> Verdict {
    let (state, mut verdict, mut stuck) = (&facts.state, Verdict::new("No index is stuck in its lifecycle policy."), 0);
    for (index, policy) in state.indices_by_uuid().filter_map(|index| Some((index, state.policy_of(index)?))) {
        if state.controls.is_ilm_stopped {
            verdict.diagnose(STOPPED, "POST /_ilm/stop was called, and indices have policies.", "POST /_ilm/start");
        } else if let Some(cause) = obstacle(state, &facts.settings, index, facts.now) {
            // The error may name the index.
            let (name, action) = (
                facts.name_of(index),
                "Mend what the cause names; the step is then tried again. POST /INDEX/_ilm/retry tries it at once.",
            );
            let cause = if name.is_some() { cause } else { "An index that you may not see is stuck.".to_owned() };
            let diagnosis = verdict.diagnose(STUCK, cause, action);
            diagnosis.affects("ilm_policies", name.as_ref().map(|_| policy.to_owned()));
            diagnosis.affects("indices", name);
            stuck += 1;
        }
    }
    let status = if state.controls.is_ilm_stopped { "STOPPED" } else { "RUNNING" };
    verdict.detailed(
        json!({ "ilm_status": status, "policies": state.catalog.index_policies.len(), "stagnating_indices": stuck }),
    )
}

pub(super) fn streams(facts: &Facts) -> Verdict {
    let (state, mut verdict, mut stuck) = (&facts.state, Verdict::new("No data stream's own lifecycle is stuck."), 0);
    for (stream, error) in state.streams().values().filter_map(|stream| Some((stream, stream.trouble.as_ref()?))) {
        let name = state.backing(stream).next_back().and_then(|index| facts.name_of(index));
        let cause =
            if name.is_some() { error.to_string() } else { "A stream that you may not see is stuck.".to_owned() };
        verdict
            .diagnose(STREAM, cause, "Mend what the cause names; the rollover is then tried again.")
            .affects("indices", name);
        stuck += 1;
    }
    verdict.detailed(json!({ "stagnating_backing_indices_count": stuck }))
}
