//! Making and deleting a transform's destination.

use serde_json::{Value, json};
use skerry_base::{Result, Status};
use skerry_jobs::{Client, Jobs, path};

use crate::{plan::Plan, types::Types};

/// The body that creates the destination of the transform `id`.
pub(crate) fn definition(id: &str, plan: &Plan<'_>, types: &Types, now: i64) -> Value {
    let meta = json!({ "created_by": "transform", "_transform": { "transform": id, "creation_date_in_millis": now } });
    json!({
        "mappings": { "_meta": meta, "properties": plan.properties(types) },
        "settings": { "index": { "number_of_shards": "1", "auto_expand_replicas": "0-1" } },
        "aliases": {},
    })
}

/// Makes the destination, unless it is there, and gives it the aliases that it lacks.
pub(crate) async fn ensure(jobs: &Jobs, client: &Client, id: &str, plan: &Plan<'_>, types: &Types) -> Result<()> {
    let (dest, state) = (&plan.config.dest, jobs.actions().cluster().state());
    let is_new = !state.knows(&dest.index);
    if is_new {
        client.create_index(&dest.index, &definition(id, plan, types, jobs.now())).await?;
    }
    let mut actions = Vec::new();
    for wanted in &dest.aliases {
        let holders = Vec::from_iter(state.aliased(&wanted.alias).iter().map(|(index, _)| index.name.to_string()));
        if holders.contains(&dest.index) {
            continue;
        }
        let others = holders.iter().filter(|_| wanted.move_on_creation && is_new);
        actions.extend(others.map(|index| json!({ "remove": { "index": index, "alias": wanted.alias } })));
        actions.push(json!({ "add": { "index": dest.index, "alias": wanted.alias } }));
    }
    if !actions.is_empty() {
        client.call("POST", "/_aliases", Some(&json!({ "actions": actions }))).await?;
    }
    Ok(())
}

/// Whether the transform `id` made the index `name`.
pub(crate) async fn is_own(jobs: &Jobs, id: &str, name: &str) -> Result<bool> {
    if jobs.actions().cluster().state().index_named(name).is_err() {
        return Ok(false);
    }
    let reply = jobs.own_client().call("GET", &path(&[name, "_mapping"]), None).await?;
    Ok(reply[name]["mappings"]["_meta"]["_transform"]["transform"] == id)
}

/// Deletes the index `name`, if it is there.
pub(crate) async fn delete(client: &Client, name: &str) -> Result<()> {
    match client.call("DELETE", &path(&[name]), None).await {
        Err(error) if error.status() != Status::NotFound => Err(error),
        _ => Ok(()),
    }
}
