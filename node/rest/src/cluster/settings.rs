//! `_cluster/settings`.

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_base::{
    Result,
    settings::{self, Changes, Settings, changes_from_json},
};
use skerry_master::controls::UpdateClusterSettings;
use skerry_state::cluster_settings;

use crate::{
    RestError,
    common::{self, TIMEOUTS, settings_json},
    kit::{ClusterPrivilege, Reply, Request, Route},
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /_cluster/settings"], get)
            .needs(ClusterPrivilege::Monitor)
            .operated()
            .takes("master_timeout flat_settings include_defaults")
            .lacks("timeout"),
        Route::new(&["PUT /_cluster/settings"], put)
            .needs(ClusterPrivilege::Manage)
            .operated()
            .with_body()
            .takes(TIMEOUTS)
            .takes("flat_settings"),
    ]
}

async fn get(Request { actions, params, .. }: Request) -> Result<Reply> {
    let (state, flat) = (actions.state(common::freshness(&params)?).await?, params.flag("flat_settings", false)?);
    let (persistent, transient) = (&state.controls.persistent, &state.controls.transient);
    let mut reply =
        json!({ "persistent": settings_json(persistent, flat), "transient": settings_json(transient, flat) });
    if params.flag("include_defaults", false)? {
        let (node, mut defaults) =
            (actions.cluster().node(), common::defaults(cluster_settings::ALL, &Settings::default()));
        let attributes = node.attributes.iter().map(|(name, value)| (format!("node.attr.{name}"), value.as_str()));
        let names = [("cluster.name".to_owned(), actions.cluster().name()), ("node.name".to_owned(), &node.name)];
        defaults.0.extend(attributes.chain(names).map(|(name, value)| (name, settings::Value::Text(value.to_owned()))));
        defaults.0.extend(actions.master().own_settings().0.clone());
        defaults.0.retain(|name, _| !persistent.0.contains_key(name) && !transient.0.contains_key(name));
        reply["defaults"] = settings_json(&defaults, flat);
    }
    Reply::json(&reply)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    persistent: Option<Value>,
    transient: Option<Value>,
}

async fn put(request: Request) -> Result<Reply> {
    let (body, flat): (Body, _) = (request.required().await?, request.params.flag("flat_settings", false)?);
    let changes = |part: Option<Value>| part.as_ref().map_or(Ok(Changes::new()), changes_from_json);
    let task = UpdateClusterSettings { persistent: changes(body.persistent)?, transient: changes(body.transient)? };
    if task.persistent.is_empty() && task.transient.is_empty() {
        return Err(RestError::Invalid("no settings to update".to_owned()).into());
    }
    let set = |changes: &Changes| {
        settings_json(
            &Settings(changes.iter().filter_map(|(name, value)| Some((name.clone(), value.clone()?))).collect()),
            flat,
        )
    };
    let (persistent, transient) = (set(&task.persistent), set(&task.transient));
    let changed = request.actions.change(task, common::timeouts(&request.params)?).await?;
    Reply::json(&json!({ "acknowledged": changed.acknowledged, "persistent": persistent, "transient": transient }))
}
