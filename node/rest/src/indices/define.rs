//! Creating, changing and deleting indices.

use serde_json::{Value, json};
use skerry_actions::{Destination, Expression, Freshness, Wildcards};
use skerry_base::{Result, settings::changes_from_json};
use skerry_master::indices::{PutMapping, UpdateIndexSettings};

use super::layer::{LayerBody, typeless};
use crate::{
    RestError,
    common::{self, EXPRESSION, TIMEOUTS},
    kit::{IndexPrivilege, Params, Reply, Request, Route, json::decode},
};

pub fn routes() -> Vec<Route> {
    let mapping = &[
        "PUT|POST /{index}/_mapping",
        "PUT|POST /{index}/_mappings",
        "PUT|POST /{index}/{type}/_mapping",
        "PUT|POST /{index}/_mapping/{type}",
    ];
    vec![
        Route::new(&["PUT /{index}"], create)
            .needs(IndexPrivilege::CreateIndex)
            .with_body()
            .takes(TIMEOUTS)
            .takes("wait_for_active_shards"),
        Route::new(&["DELETE /{index}"], delete).needs(IndexPrivilege::DeleteIndex).takes(TIMEOUTS).takes(EXPRESSION),
        Route::new(mapping, put_mapping)
            .needs(IndexPrivilege::Manage)
            .with_body()
            .takes(TIMEOUTS)
            .takes(EXPRESSION)
            .takes("write_index_only"),
        Route::new(&["PUT /_settings", "PUT /{index}/_settings"], put_settings)
            .needs(IndexPrivilege::Manage)
            .with_body()
            .takes(TIMEOUTS)
            .takes(EXPRESSION)
            .takes("preserve_existing reopen")
            .lacks("flat_settings=false"),
    ]
}

async fn create(request: Request) -> Result<Reply> {
    let (params, body) = (&request.params, request.json().await?.unwrap_or_else(|| json!({})));
    let mut keys = body.as_object().into_iter().flat_map(|body| body.keys());
    if let Some(key) = keys.find(|key| !["settings", "mappings", "aliases"].contains(&key.as_str())) {
        return Err(RestError::Shape(format!("unknown key [{key}] for create index")).into());
    }
    let layer = decode::<LayerBody>(&body)?.read(params.now())?;
    let (state, aliases) = (request.actions.cluster().state(), Vec::from_iter(layer.aliases.keys().cloned()));
    let task = request.actions.creation(params.part("index"), layer)?;
    let name = task.name.clone();
    params.permit().check(&state, &name)?;
    params.permit().check_aliases(&state, &name, &aliases)?;
    let created = request.actions.create_index(task, common::waits(params)?).await?;
    Reply::json(&json!({ "acknowledged": created.acknowledged, "shards_acknowledged": created.output, "index": name }))
}

async fn delete(Request { actions, params, .. }: Request) -> Result<Reply> {
    let indices = Expression { allow_aliases: false, ..common::definitions(&params, Wildcards::VISIBLE)? };
    common::acknowledged(actions.delete_indices(&indices, common::timeouts(&params)?).await?.acknowledged)
}

async fn put_mapping(request: Request) -> Result<Reply> {
    let (params, mut body) = (&request.params, request.json().await?.ok_or(RestError::MissingBody)?);
    if let Some(typed) = params.text("type").and_then(|name| body.get_mut(name)).map(Value::take) {
        body = typed;
    }
    let (mapping, timeouts) = (typeless(body)?.to_string(), common::timeouts(params)?);
    let (mut indices, state) =
        (some_indices(params)?, request.actions.state(Freshness::Master(timeouts.master)).await?);
    if params.flag("write_index_only", false)? {
        for name in indices.names.iter_mut().filter(|name| state.knows(name)) {
            *name = Destination::of_write(&state, name)?.index.name.to_string();
        }
    }
    let indices = indices.resolve(&state)?.iter().map(|index| index.uuid).collect();
    common::acknowledged(request.actions.change(PutMapping { indices, mapping }, timeouts).await?.acknowledged)
}

async fn put_settings(request: Request) -> Result<Reply> {
    let (params, body) = (&request.params, request.json().await?.ok_or(RestError::MissingBody)?);
    let wrapped = body.get("settings").filter(|_| body.as_object().is_some_and(|body| body.len() == 1));
    let changes = changes_from_json(wrapped.unwrap_or(&body))?;
    if changes.is_empty() {
        return Err(RestError::Invalid("no settings to update".to_owned()).into());
    }
    let (actions, timeouts) = (&request.actions, common::timeouts(params)?);
    let indices = some_indices(params)?.resolve(&*actions.state(Freshness::Master(timeouts.master)).await?)?;
    let indices = indices.iter().map(|index| index.uuid).collect();
    let task = UpdateIndexSettings {
        preserve_existing: params.flag("preserve_existing", false)?,
        ..UpdateIndexSettings::new(indices, changes)
    };
    let changed = actions.update_settings(task, params.flag("reopen", false)?, timeouts).await?;
    common::acknowledged(changed.acknowledged)
}

/// A change that reaches no index is an error, unless the request says otherwise.
fn some_indices(params: &Params) -> Result<Expression> {
    Ok(Expression {
        allow_no_indices: params.flag("allow_no_indices", false)?,
        ..common::definitions(params, Wildcards::VISIBLE)?
    })
}
