//! Taking, cloning and deleting snapshots.

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_base::Result;
use skerry_rest::{
    RestError,
    common::{self, Human},
    kit::{
        ClusterPrivilege, Params, Reply, Request, Route,
        json::{Names, decode},
    },
};

use super::{
    bodies::{self, Flag, SnapshotBody},
    describe::{self, Detail},
    names, patience, visible,
};
use crate::{Snapshots, listing::Listed};

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(&["PUT|POST /_snapshot/{repository}/{snapshot}"], create)
            .needs(ClusterPrivilege::CreateSnapshot)
            .operated()
            .with_body()
            .takes("master_timeout wait_for_completion"),
        Route::new(&["PUT /_snapshot/{repository}/{snapshot}/_clone/{target}"], clone)
            .needs(ClusterPrivilege::Manage)
            .with_body()
            .takes("master_timeout"),
        Route::new(&["DELETE /_snapshot/{repository}/{snapshot}"], delete)
            .needs(ClusterPrivilege::Manage)
            .takes("master_timeout wait_for_completion"),
        Route::read(&["GET /_features"], features).needs(ClusterPrivilege::Manage).takes("master_timeout"),
    ]
}

/// What `feature_states` could name.
async fn features(request: Request) -> Result<Reply> {
    request.service::<Snapshots>()?.state(patience(&request.params)?).await?;
    Reply::json(
        &json!({ "features": [{ "name": bodies::SECURITY, "description": "Users, roles, role mappings, application privileges and API keys" }] }),
    )
}

async fn create(request: Request) -> Result<Reply> {
    let (snapshots, params) = (request.service::<Snapshots>()?, &request.params);
    let (repository, patience) = (params.part("repository"), patience(params)?);
    let (waits, human) = (params.flag("wait_for_completion", false)?, Human::of(params)?);
    let body = without_path(request.optional().await?.unwrap_or_default(), params)?;
    let options = decode::<SnapshotBody>(&body)?.options()?;
    let id = snapshots.begin(repository, params.part("snapshot"), options, patience).await?;
    if !waits {
        return Reply::json(&json!({ "accepted": true }));
    }
    let entry = snapshots.completed(repository, id, patience).await?;
    let listed = Listed { repository: repository.to_owned(), entry, is_running: false };
    let detail = Detail { human, verbose: true, index_names: true, repository: true };
    Reply::json(&json!({ "snapshot": describe::snapshot(&listed, detail, params.now(), &visible(&request)) }))
}

/// Some clients repeat the names of the path in the body, which is harmless if they agree.
fn without_path(mut body: Map<String, Value>, params: &Params) -> Result<Value> {
    for name in ["repository", "snapshot"] {
        if let Some(given) = body.shift_remove(name).filter(|given| given != params.part(name)) {
            return Err(RestError::Invalid(format!("[{name}] is {given} in the body, but not in the path")).into());
        }
    }
    Ok(body.into())
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CloneBody {
    indices: Names,
    ignore_unavailable: Flag,
    expand_wildcards: Names,
}

async fn clone(request: Request) -> Result<Reply> {
    let (params, body) = (&request.params, request.required::<CloneBody>().await?);
    let indices = bodies::selection(Some(body.indices), body.ignore_unavailable, None, &body.expand_wildcards)?;
    if indices.names.is_empty() {
        return Err(RestError::Invalid("indices patterns are empty".to_owned()).into());
    }
    let (snapshots, names) = (request.service::<Snapshots>()?, (params.part("snapshot"), params.part("target")));
    snapshots.clone_snapshot(params.part("repository"), names, indices, patience(params)?).await?;
    common::acknowledged(true)
}

async fn delete(request: Request) -> Result<Reply> {
    let (snapshots, params) = (request.service::<Snapshots>()?, &request.params);
    let waits = params.flag("wait_for_completion", true)?;
    let job = snapshots.delete(params.part("repository"), &names(params, "snapshot")?, patience(params)?).await?;
    if let Some(job) = job.filter(|_| waits) {
        snapshots.ended(job).await?;
    }
    common::acknowledged(true)
}
