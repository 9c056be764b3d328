//! `_rollover`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_actions::{Rolled, RolloverRequest};
use skerry_base::{Result, date::resolve_name};
use skerry_state::Condition;

use super::layer::LayerBody;
use crate::{
    common::{self, TIMEOUTS},
    kit::{IndexPrivilege, Reply, Request, Route, json::Loose},
};

pub fn route() -> Route {
    Route::new(&["POST /{alias}/_rollover", "POST /{alias}/_rollover/{new_index}"], rollover)
        .needs(IndexPrivilege::Manage)
        .with_body()
        .takes(TIMEOUTS)
        .takes("dry_run lazy wait_for_active_shards")
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Body {
    conditions: BTreeMap<String, Loose<String>>,
    settings: Option<Value>,
    mappings: Option<Value>,
    aliases: Option<Map<String, Value>>,
}

async fn rollover(request: Request) -> Result<Reply> {
    let (params, Body { conditions, settings, mappings, aliases }) =
        (&request.params, request.optional().await?.unwrap_or_default());
    let conditions = Condition::all(conditions.iter().map(|(name, value)| (name.as_str(), value.0.as_str())))?;
    let asked = RolloverRequest {
        target: resolve_name(params.part("alias"), params.now())?.into_owned(),
        new_index: params.string("new_index"),
        layer: LayerBody { settings, mappings, aliases }.read(params.now())?,
        conditions,
        dry_run: params.flag("dry_run", false)?,
        is_lazy: params.flag("lazy", false)?,
        ..RolloverRequest::default()
    };
    let Rolled { old_index, new_index, held, done, .. } =
        request.actions.rollover(&asked, common::waits(params)?, params.permit()).await?;
    let conditions = asked.conditions.iter().map(|condition| format!("[{}: {}]", condition.name, condition.value));
    Reply::json(&json!({
        "acknowledged": done.as_ref().map_or(asked.is_lazy && !asked.dry_run, |done| done.acknowledged),
        "shards_acknowledged": done.as_ref().is_some_and(|done| done.output),
        "old_index": old_index,
        "new_index": new_index,
        "rolled_over": done.is_some(),
        "dry_run": asked.dry_run,
        "lazy": asked.is_lazy,
        "conditions": conditions.zip(held).collect::<Value>(),
    }))
}
