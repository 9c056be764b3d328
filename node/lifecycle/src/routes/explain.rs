//! Where each index stands, and what it waits for: `_ilm/explain` and `_lifecycle/explain`.

use serde_json::{Value, json};
use skerry_actions::Wildcards;
use skerry_base::{Result, env::Pool};
use skerry_rest::{
    common::{self, EXPRESSION, Human, timestamp},
    kit::{ErrorJson, IndexPrivilege, Need, Reply, Request, Route},
    lifecycle_json, without_nulls,
};
use skerry_state::{Begun, ClusterSettings, ClusterState, Index, Progress, Setback};

use super::{bodies::rules_json, state_to_show};
use crate::{Move, decide, decide::since, orders::ERROR, retention, steps};

/// About the length of one index's entry.
const ENTRY_BYTES: usize = 1024;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /{index}/_ilm/explain"], by_policy)
            .needs(Need::AnyOfIndices(&[IndexPrivilege::ViewIndexMetadata, IndexPrivilege::ManageIlm]))
            .takes(common::TIMEOUTS)
            .takes(EXPRESSION)
            .takes("only_managed only_errors"),
        Route::read(&["GET /{index}/_lifecycle/explain"], by_stream)
            .needs(Need::AnyOfIndices(&[IndexPrivilege::ViewIndexMetadata, IndexPrivilege::ManageDataStreamLifecycle]))
            .takes("master_timeout")
            .takes(EXPRESSION)
            .lacks("include_defaults=false"),
    ]
}

#[derive(Clone, Copy)]
struct Times {
    human: Human,
    now: i64,
}

impl Times {
    fn put(self, json: &mut Value, name: &str, millis: i64) {
        self.human.put(json, name, || timestamp(millis), &format!("{name}_millis"), millis);
    }

    fn put_creation(self, json: &mut Value, index: &Index) {
        self.put(json, "index_creation_date", index.created_millis);
        json["time_since_index_creation"] = since(index.created_millis, self.now).into();
    }
}

async fn by_policy(request: Request) -> Result<Reply> {
    let (params, state, settings) =
        (&request.params, state_to_show(&request).await?, request.actions.master().settings());
    let (only_managed, only_errors) = (params.flag("only_managed", false)?, params.flag("only_errors", false)?);
    let indices = common::definitions(params, Wildcards::OPEN)?.resolve(&state)?;
    let (times, cost) = (Times { human: Human::of(params)?, now: params.now() }, indices.len() * ENTRY_BYTES);
    let render = move || {
        let is_wanted = |index: &&std::sync::Arc<Index>| match state.policy_of(index) {
            None => !only_managed && !only_errors,
            Some(policy) => {
                let has_failed = index.progress.as_ref().is_some_and(|progress| progress.setback.is_some());
                !only_errors || has_failed || !state.catalog.index_policies.contains_key(policy)
            }
        };
        let entries =
            indices.iter().filter(is_wanted).map(|index| (&*index.name, entry(&state, &settings, index, times)));
        Reply::json(&json!({ "indices": entries.collect::<Value>() }))
    };
    request.compute(Pool::Search, cost, render).await
}

fn entry(state: &ClusterState, settings: &ClusterSettings, index: &Index, times: Times) -> Value {
    let Some(policy) = state.policy_of(index) else { return json!({ "index": index.name, "managed": false }) };
    let mut json = json!({ "index": index.name, "managed": true, "policy": policy });
    times.put_creation(&mut json, index);
    times.put(&mut json, "lifecycle_date", index.age_from());
    json["age"] = since(index.age_from(), times.now).into();
    if let Some(message) = awaited(state, settings, index, times.now) {
        json["step_info"] = json!({ "message": message });
    }
    let Some(progress) = index.progress.as_deref() else { return json };
    let places = [
        ("phase", progress.stage.name(), progress.stage_millis),
        ("action", &progress.action, progress.action_millis),
        ("step", &progress.step, progress.step_millis),
    ];
    for (key, name, millis) in places {
        json[key] = name.into();
        times.put(&mut json, &format!("{key}_time"), millis);
    }
    if let Some(Setback { error, retries }) = &progress.setback {
        (json["step"], json["failed_step"]) = (ERROR.into(), json!(progress.step));
        (json["is_auto_retryable_error"], json["failed_step_retry_count"]) = (true.into(), json!(retries));
        json["step_info"] = json!(ErrorJson(error));
    }
    if let Some(snapshot) = &progress.snapshot {
        (json["repository_name"], json["snapshot_name"]) = (json!(snapshot.repository), json!(snapshot.name));
    }
    if let Some((_, name)) = progress.heir.as_ref().filter(|_| progress.action == "shrink") {
        json["shrink_index_name"] = json!(name);
    }
    if let Some(Begun { policy, version, modified_millis, rules }) = &progress.begun {
        let mut execution = json!({ "policy": policy, "phase_definition": rules_json(rules), "version": version });
        times.human.put(
            &mut execution,
            "modified_date",
            || timestamp(*modified_millis),
            "modified_date_in_millis",
            *modified_millis,
        );
        json["phase_execution"] = execution;
    }
    json
}

/// What the index waits for, in words.
fn awaited(state: &ClusterState, settings: &ClusterSettings, index: &Index, now: i64) -> Option<String> {
    let message = match decide(state, settings, index, now) {
        Move::Rest => return None,
        _ if state.controls.is_ilm_stopped => {
            return Some("policies are stopped; POST /_ilm/start runs them".to_owned());
        }
        Move::Wait(why) => why,
        Move::Do(effect) => effect.to_string(),
        Move::Fail(error) => error.to_string(),
        _ => "its next step is due, and is taken within [indices.lifecycle.poll_interval]".to_owned(),
    };
    Some(match index.progress.as_deref().and_then(|progress| outdated(state, index, progress)) {
        Some(Begun { policy, version, .. }) => format!(
            "{message}. It entered this phase under version [{version}] of the policy [{policy}], and ends the phase as \
             that had it; POST /_ilm/move/{} takes it to a step of the present one",
            index.name
        ),
        None => message,
    })
}

/// The phase that is under way, if the policy has other actions there now.
fn outdated<'a>(state: &ClusterState, index: &Index, progress: &'a Progress) -> Option<&'a Begun> {
    let (own, stage) = (steps::current(progress).and(progress.begun.as_ref())?, progress.stage);
    let newest = state.catalog.index_policies.get(state.policy_of(index)?).and_then(|policy| policy.stages.get(&stage));
    newest.is_none_or(|rules| !steps::all(stage, rules).eq(steps::all(stage, &own.rules))).then_some(own)
}

async fn by_stream(request: Request) -> Result<Reply> {
    let (params, state) = (&request.params, state_to_show(&request).await?);
    let times = Times { human: Human::of(params)?, now: params.now() };
    let entry = |index: &Index| {
        let Some((_, stream)) = state.stream_of(&index.name).filter(|_| retention::manages(&state, index)) else {
            return json!({ "index": index.name, "managed_by_lifecycle": false });
        };
        let mut json = json!({ "index": index.name, "managed_by_lifecycle": true });
        times.put_creation(&mut json, index);
        if let Some(rolled) = index.rolled_millis() {
            times.put(&mut json, "rollover_date", rolled);
            json["time_since_rollover"] = since(rolled, times.now).into();
        }
        let error = if stream.writes_to(&index.name) {
            stream.trouble.clone()
        } else {
            json["generation_time"] = since(index.age_from(), times.now).into();
            let is_expired = retention::expired(&state, stream, times.now).any(|expired| expired.uuid == index.uuid);
            retention::obstacle(&state, index).filter(|_| is_expired)
        };
        json["lifecycle"] = json!(stream.lifecycle.as_ref().map(lifecycle_json));
        json["error"] = json!(error.map(|error| json!(ErrorJson(&error)).to_string()));
        without_nulls(json)
    };
    let indices = common::definitions(params, Wildcards::OPEN)?.resolve(&state)?;
    Reply::json(&json!({ "indices": indices.iter().map(|index| (&*index.name, entry(index))).collect::<Value>() }))
}
