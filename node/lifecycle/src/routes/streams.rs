//! `_data_stream`.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_actions::{Expression, Permit, Wildcards};
use skerry_base::{Result, date::resolve_name};
use skerry_master::{
    allocation::health_of,
    streams::{DeleteStreams, Membership, MigrateAlias, ModifyStreams, SetStreamLifecycle},
    templates::Definition,
};
use skerry_rest::{
    LifecycleBody, RestError,
    common::{self, TIMEOUTS},
    kit::{IndexPrivilege, Need, Params, Reply, Request, Route},
    lifecycle_json, without_nulls,
};
use skerry_state::{ClusterState, DataStream, Index, IndexName, StateError};

use super::{change, policies::policy_in, state};

pub(super) fn routes() -> Vec<Route> {
    const READ: &str = "master_timeout expand_wildcards";
    vec![
        Route::new(&["PUT /_data_stream/{name}"], create).needs(IndexPrivilege::CreateIndex).takes(TIMEOUTS),
        Route::read(&["GET /_data_stream", "GET /_data_stream/{name}"], get)
            .needs(IndexPrivilege::ViewIndexMetadata)
            .takes(READ)
            .lacks("include_defaults=false verbose=false"),
        Route::new(&["DELETE /_data_stream/{name}"], delete)
            .needs(IndexPrivilege::DeleteIndex)
            .takes(TIMEOUTS)
            .takes("expand_wildcards"),
        Route::new(&["POST /_data_stream/_migrate/{name}"], migrate).needs(IndexPrivilege::Manage).takes(TIMEOUTS),
        Route::new(&["POST /_data_stream/_modify"], modify).needs(IndexPrivilege::Manage).with_body().takes(TIMEOUTS),
        Route::new(&["PUT /_data_stream/{name}/_lifecycle"], put_lifecycle)
            .needs(IndexPrivilege::ManageDataStreamLifecycle)
            .with_body()
            .takes(TIMEOUTS)
            .takes("expand_wildcards"),
        Route::read(&["GET /_data_stream/{name}/_lifecycle"], get_lifecycle)
            .needs(Need::AnyOfIndices(&[IndexPrivilege::ViewIndexMetadata, IndexPrivilege::ManageDataStreamLifecycle]))
            .takes(READ)
            .lacks("include_defaults=false"),
        Route::new(&["DELETE /_data_stream/{name}/_lifecycle"], delete_lifecycle)
            .needs(IndexPrivilege::ManageDataStreamLifecycle)
            .takes(TIMEOUTS)
            .takes("expand_wildcards"),
    ]
}

/// The streams in the path. A name that is spelt out must be a stream's, and no alias stands for one.
pub(super) fn named(state: &ClusterState, params: &Params) -> Result<Vec<(String, Arc<DataStream>)>> {
    let names = params.list("name");
    if params.text("name").is_some() && names.is_empty() {
        return Err(params.invalid("name", "the name of a data stream, or a pattern"));
    }
    let kinds = params.list("expand_wildcards");
    let mut wildcards = common::wildcards(&kinds, Wildcards::OPEN)?;
    // A stream is never closed, so `closed` and `none` alone match none.
    (wildcards.open, wildcards.closed) = (wildcards.open || wildcards.hidden, false);
    let expression = Expression { wildcards, ..Expression::dated(&names, params.now(), params.permit().clone())? };
    let stream = |(name, is_named): (&str, bool)| match state.streams().get(name) {
        Some(stream) => Some(Ok((name.to_owned(), Arc::clone(stream)))),
        None => is_named.then(|| Err(StateError::IndexNotFound(name.to_owned()).into())),
    };
    expression.expand(state)?.into_iter().filter_map(stream).collect()
}

async fn names(request: &Request) -> Result<Vec<String>> {
    Ok(named(&*state(request).await?, &request.params)?.into_iter().map(|(name, _)| name).collect())
}

async fn create(Request { actions, params, .. }: Request) -> Result<Reply> {
    let name = params.part("name");
    params.permit().check(&actions.cluster().state(), &resolve_name(name, params.now())?)?;
    let created = actions.create_stream(name, common::timeouts(&params)?).await?;
    common::acknowledged(created.acknowledged)
}

async fn get(request: Request) -> Result<Reply> {
    let state = state(&request).await?;
    let streams = named(&state, &request.params)?.into_iter().map(|(name, stream)| describe(&state, &name, &stream));
    Reply::json(&json!({ "data_streams": streams.collect::<Value>() }))
}

fn manager(has_policy: bool, prefers_policy: bool, stream: &DataStream) -> &'static str {
    match stream.lifecycle.as_ref().is_some_and(|lifecycle| lifecycle.is_enabled) {
        has_own if has_policy && (prefers_policy || !has_own) => "Index Lifecycle Management",
        true => "Data stream lifecycle",
        false => "Unmanaged",
    }
}

fn describe(state: &ClusterState, name: &str, stream: &DataStream) -> Value {
    let member = |index: &Arc<Index>| {
        let own = index.settings.lifecycle();
        without_nulls(json!({
            "index_name": index.name,
            "index_uuid": index.uuid,
            "prefer_ilm": own.prefers_policy,
            "ilm_policy": own.policy,
            "managed_by": manager(own.policy.is_some(), own.prefers_policy, stream),
        }))
    };
    let template = state.catalog.stream_template_for(name);
    let policy = template.and_then(|(_, template)| policy_in(state, template));
    let next = template.and_then(|(_, it)| Definition::settings(&Definition::layers_of(&state.catalog, it)).ok());
    let prefers_policy = next.is_none_or(|settings| settings.lifecycle().prefers_policy);
    let shards = state.backing(stream).flat_map(|index| state.shards_of(index.uuid));
    let health = json!(shards.map(|(_, routing)| health_of(routing)).max());
    without_nulls(json!({
        "name": name,
        "timestamp_field": { "name": "@timestamp" },
        "indices": state.backing(stream).map(member).collect::<Value>(),
        "generation": stream.generation,
        "_meta": stream.meta,
        "status": health.as_str().map(str::to_uppercase),
        "template": template.map(|(name, _)| name),
        "lifecycle": stream.lifecycle.as_ref().map(lifecycle_json),
        "ilm_policy": policy,
        "next_generation_managed_by": manager(policy.is_some(), prefers_policy, stream),
        "prefer_ilm": prefers_policy,
        "hidden": stream.kind.is_hidden,
        "system": false,
        "allow_custom_routing": stream.kind.allows_routing,
        "replicated": stream.is_replicated,
        "rollover_on_write": stream.rolls_on_write,
    }))
}

async fn delete(request: Request) -> Result<Reply> {
    change(&request, DeleteStreams(names(&request).await?)).await
}

async fn migrate(request: Request) -> Result<Reply> {
    let (name, state) = (IndexName::new(request.params.part("name"))?, state(&request).await?);
    let permit = request.params.permit();
    for (index, _) in state.aliased(&name) {
        check_membership(permit, &state, &name, &index.name)?;
    }
    let write_index = state.write_index(&name).ok().map(|(index, _)| index.name.clone());
    change(&request, MigrateAlias { name, write_index }).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ModifyBody {
    actions: Vec<Modification>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Modification {
    AddBackingIndex { data_stream: String, index: String },
    RemoveBackingIndex { data_stream: String, index: String },
}

async fn modify(request: Request) -> Result<Reply> {
    let ModifyBody { actions } = request.required().await?;
    if actions.is_empty() {
        return Err(RestError::Invalid("must specify at least one data stream modification action".to_owned()).into());
    }
    let membership = |action| match action {
        Modification::AddBackingIndex { data_stream: stream, index } => Membership { stream, index, is_member: true },
        Modification::RemoveBackingIndex { data_stream: stream, index } => {
            Membership { stream, index, is_member: false }
        }
    };
    let (changes, state) = (Vec::from_iter(actions.into_iter().map(membership)), state(&request).await?);
    changes.iter().try_for_each(|it| check_membership(request.params.permit(), &state, &it.stream, &it.index))?;
    change(&request, ModifyStreams(changes)).await
}

/// A backing index is open to whoever has its stream.
fn check_membership(permit: &Permit, state: &ClusterState, stream: &str, index: &str) -> Result<()> {
    permit.check(state, stream)?;
    permit.check(state, index)?;
    permit.check_name_gain(state, index, stream, IndexPrivilege::ON_DOCUMENTS)
}

async fn put_lifecycle(request: Request) -> Result<Reply> {
    let lifecycle = Some(request.optional::<LifecycleBody>().await?.unwrap_or_default().read()?);
    change(&request, SetStreamLifecycle { streams: names(&request).await?, lifecycle }).await
}

async fn get_lifecycle(request: Request) -> Result<Reply> {
    let streams = named(&*state(&request).await?, &request.params)?.into_iter().map(|(name, stream)| {
        without_nulls(json!({ "name": name, "lifecycle": stream.lifecycle.as_ref().map(lifecycle_json) }))
    });
    Reply::json(&json!({ "data_streams": streams.collect::<Value>() }))
}

async fn delete_lifecycle(request: Request) -> Result<Reply> {
    change(&request, SetStreamLifecycle { streams: names(&request).await?, lifecycle: None }).await
}
