//! `_restore`, and how restores stand.

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_actions::Permit;
use skerry_base::{Result, settings::changes_from_json};
use skerry_master::controls::Reroute;
use skerry_rest::{
    RestError, common,
    kit::{ClusterPrivilege, Reply, Request, Route, json::Names},
};

use super::{
    bodies::{self, Flag, flag},
    patience,
};
use crate::{Failure, RestoreRequest, Restored, Snapshots};

pub(super) fn routes() -> Vec<Route> {
    let routes = [
        Route::new(&["POST /_snapshot/{repository}/{snapshot}/_restore"], restore)
            .with_body()
            .takes("wait_for_completion"),
        Route::read(&["GET /_skerry/restores"], list),
        Route::new(&["POST /_skerry/restores/_retry"], retry),
    ];
    routes.into_iter().map(|route| route.needs(ClusterPrivilege::Manage).operated().takes("master_timeout")).collect()
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Body {
    indices: Option<Names>,
    ignore_unavailable: Flag,
    allow_no_indices: Flag,
    expand_wildcards: Names,
    include_global_state: Flag,
    feature_states: Names,
    include_aliases: Flag,
    partial: Flag,
    rename_pattern: Option<String>,
    rename_replacement: Option<String>,
    index_settings: Option<Value>,
    ignore_index_settings: Names,
}

impl Body {
    fn request(self, permit: Permit) -> Result<RestoreRequest> {
        if self.rename_pattern.is_some() != self.rename_replacement.is_some() {
            return Err(
                RestError::Invalid("[rename_pattern] and [rename_replacement] need each other".to_owned()).into()
            );
        }
        Ok(RestoreRequest {
            indices: bodies::selection(
                self.indices,
                self.ignore_unavailable,
                self.allow_no_indices,
                &self.expand_wildcards,
            )?,
            rename: self.rename_pattern.zip(self.rename_replacement),
            include_global_state: flag(self.include_global_state, false),
            include_security: bodies::wants_security(&self.feature_states)?,
            permit,
            include_aliases: flag(self.include_aliases, true),
            partial: flag(self.partial, false),
            index_settings: self.index_settings.as_ref().map(changes_from_json).transpose()?.unwrap_or_default(),
            ignore_index_settings: bodies::split(&self.ignore_index_settings),
        })
    }
}

async fn restore(request: Request) -> Result<Reply> {
    let (snapshots, params) = (request.service::<Snapshots>()?, &request.params);
    let (name, waits) = (params.part("snapshot"), params.flag("wait_for_completion", false)?);
    let wanted = request.optional::<Body>().await?.unwrap_or_default().request(params.permit().clone())?;
    let indices = snapshots.restore(params.part("repository"), name, wanted, patience(params)?).await?;
    if !waits {
        return Reply::json(&json!({ "accepted": true }));
    }
    outcome(name, &snapshots.restored(&indices).await)
}

/// The reply to a restore or a mount that was waited for.
pub(super) fn outcome(name: &str, restored: &Restored) -> Result<Reply> {
    let mut snapshot = json!({ "snapshot": name, "indices": restored.indices, "shards": counts(restored) });
    if !restored.failures.is_empty() {
        snapshot["failures"] = failures(restored);
    }
    Reply::json(&json!({ "snapshot": snapshot }))
}

async fn list(request: Request) -> Result<Reply> {
    let state = request.service::<Snapshots>()?.state(patience(&request.params)?).await?;
    let restores = Restored::all(&state, request.params.permit()).into_iter().map(|(origin, restored)| {
        json!({
            "repository": origin.repository,
            "snapshot": origin.snapshot.name,
            "indices": restored.indices,
            "shards": counts(&restored),
            "failures": failures(&restored),
        })
    });
    Reply::json(&json!({ "restores": restores.collect::<Value>() }))
}

/// The operator may not use `_cluster/reroute`, whose commands can lose data.
async fn retry(request: Request) -> Result<Reply> {
    let task = Reroute { retry_failed: true, ..Reroute::default() };
    request.service::<Snapshots>()?.master().commit(task, patience(&request.params)?).await?;
    common::acknowledged(true)
}

fn counts(restored: &Restored) -> Value {
    json!({ "total": restored.total, "failed": restored.failures.len(), "successful": restored.successful })
}

fn failures(restored: &Restored) -> Value {
    let describe =
        |Failure { index, shard, reason, .. }: &Failure| json!({ "index": index, "shard": shard, "reason": reason });
    restored.failures.iter().map(describe).collect()
}
