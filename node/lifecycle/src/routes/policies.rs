//! `_ilm/policy`.

use serde_json::{Value, json};
use skerry_actions::Permit;
use skerry_base::Result;
use skerry_master::templates::Definition;
use skerry_rest::{
    RestError,
    common::{TIMEOUTS, timestamp},
    kit::{ClusterPrivilege, Reply, Request, Route},
};
use skerry_state::{ClusterState, IndexTemplate, lifecycle_settings::POLICY};

use super::{
    bodies::{policy_json, read_policy},
    change, state, state_to_show,
};
use crate::{
    LifecycleError,
    orders::{DeletePolicy, PutPolicy, users},
};

pub(super) fn routes() -> Vec<Route> {
    let routes = [
        Route::new(&["PUT /_ilm/policy/{name}"], put).needs(ClusterPrivilege::ManageIlm).with_body(),
        Route::read(&["GET /_ilm/policy", "GET /_ilm/policy/{name}"], get).needs(ClusterPrivilege::ReadIlm),
        Route::new(&["DELETE /_ilm/policy/{name}"], delete).needs(ClusterPrivilege::ManageIlm),
    ];
    routes.into_iter().map(|route| route.operated().takes(TIMEOUTS)).collect()
}

async fn put(request: Request) -> Result<Reply> {
    let policy = read_policy(&request.json().await?.ok_or(RestError::MissingBody)?)?;
    change(&request, PutPolicy { name: request.params.part("name").to_owned(), policy }).await
}

async fn get(request: Request) -> Result<Reply> {
    let (state, asked) = (state_to_show(&request).await?, request.params.list("name"));
    let policies = &state.catalog.index_policies;
    if let Some(missing) = asked.iter().find(|name| !policies.contains_key(*name)) {
        return Err(LifecycleError::NotFound(missing.clone()).into());
    }
    let wanted = policies.iter().filter(|(name, _)| asked.is_empty() || asked.contains(name));
    let described = wanted.map(|(name, policy)| {
        let json = json!({
            "version": policy.version,
            "modified_date": timestamp(policy.modified_millis),
            "policy": policy_json(policy),
            "in_use_by": in_use_by(&state, name, request.params.permit()),
        });
        (name, json)
    });
    Reply::json(&described.collect::<Value>())
}

/// The policy that `template` gives its indices.
pub(super) fn policy_in(state: &ClusterState, template: &IndexTemplate) -> Option<String> {
    let layers = Definition::layers_of(&state.catalog, template);
    layers.into_iter().rev().find_map(|layer| POLICY.given(&layer.settings).ok()?).filter(|name| !name.is_empty())
}

fn in_use_by(state: &ClusterState, policy: &str, permit: &Permit) -> Value {
    let names_it = |template: &IndexTemplate| policy_in(state, template).is_some_and(|own| own == policy);
    let templates = state.catalog.index_templates.iter().filter(|(_, template)| names_it(template));
    let streams = state
        .streams()
        .keys()
        .filter(|name| state.catalog.stream_template_for(name).is_some_and(|(_, it)| names_it(it)));
    json!({
        "indices": Vec::from_iter(users(state, policy).filter(|name| permit.allows(state, name))),
        "data_streams": Vec::from_iter(streams.filter(|name| permit.allows(state, name))),
        "composable_templates": Vec::from_iter(templates.map(|(name, _)| name)),
    })
}

async fn delete(request: Request) -> Result<Reply> {
    let name = request.params.part("name").to_owned();
    if !state(&request).await?.catalog.index_policies.contains_key(&name) {
        return Err(LifecycleError::NotFound(name).into());
    }
    change(&request, DeletePolicy(name)).await
}
