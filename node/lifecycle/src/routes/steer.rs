//! Stopping and starting policies, and moving one index by hand.

use serde::Deserialize;
use serde_json::json;
use skerry_actions::Wildcards;
use skerry_base::Result;
use skerry_rest::{
    RestError,
    common::{self, EXPRESSION, TIMEOUTS},
    kit::{ClusterPrivilege, IndexPrivilege, Need, Reply, Request, Route},
};

use super::{change, state, state_to_show};
use crate::{
    LifecycleError,
    orders::{MoveToStep, Release, Retry, SetStopped, StepKey},
};

pub(super) fn routes() -> Vec<Route> {
    let routes = [
        Route::new(&["POST /_ilm/start"], async |request| change(&request, SetStopped(false)).await)
            .needs(ClusterPrivilege::ManageIlm),
        Route::new(&["POST /_ilm/stop"], async |request| change(&request, SetStopped(true)).await)
            .needs(ClusterPrivilege::ManageIlm),
        Route::read(&["GET /_ilm/status"], status)
            .needs(Need::AnyOfCluster(&[ClusterPrivilege::ReadIlm, ClusterPrivilege::ReadSlm])),
        Route::new(&["POST /_ilm/move/{index}"], move_to_step).needs(ClusterPrivilege::ManageIlm).with_body(),
        Route::new(&["POST /{index}/_ilm/retry"], retry).needs(IndexPrivilege::ManageIlm).takes(EXPRESSION),
        Route::new(&["POST /{index}/_ilm/remove"], remove).needs(IndexPrivilege::ManageIlm).takes(EXPRESSION),
    ];
    routes.into_iter().map(|route| route.takes(TIMEOUTS)).collect()
}

/// Every step can be cut short, so there is no `STOPPING`.
async fn status(request: Request) -> Result<Reply> {
    let mode = if state_to_show(&request).await?.controls.is_ilm_stopped { "STOPPED" } else { "RUNNING" };
    Reply::json(&json!({ "operation_mode": mode }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MoveBody {
    current_step: StepKey,
    next_step: StepKey,
}

async fn move_to_step(request: Request) -> Result<Reply> {
    let MoveBody { current_step: from, next_step: to } = request.required().await?;
    if from.action.is_none() || from.name.is_none() {
        return Err(RestError::Invalid("[current_step] needs its [phase], [action] and [name]".to_owned()).into());
    }
    if to.action.is_none() && to.name.is_some() {
        return Err(RestError::Invalid("[next_step] needs an [action] for its [name]".to_owned()).into());
    }
    let index = request.params.part("index").to_owned();
    request.params.permit().to(&[IndexPrivilege::ManageIlm]).check(&*state(&request).await?, &index)?;
    change(&request, MoveToStep { index, from, to }).await
}

async fn retry(request: Request) -> Result<Reply> {
    let indices = common::definitions(&request.params, Wildcards::VISIBLE)?.resolve(&*state(&request).await?)?;
    let failed = indices.iter().filter(|index| index.progress.as_ref().is_some_and(|it| it.setback.is_some()));
    let failed = Vec::from_iter(failed.map(|index| index.uuid));
    match indices.first() {
        Some(index) if failed.is_empty() => Err(LifecycleError::NotFailed(index.name.to_string()).into()),
        _ => change(&request, Retry(failed)).await,
    }
}

async fn remove(request: Request) -> Result<Reply> {
    let indices = common::definitions(&request.params, Wildcards::VISIBLE)?.resolve(&*state(&request).await?)?;
    change(&request, Release(indices.iter().map(|index| index.uuid).collect())).await?;
    // It is one change, which all of them take or none.
    Reply::json(&json!({ "has_failures": false, "failed_indexes": [] }))
}
