//! `_dangling`.

use serde_json::json;
use skerry_base::{Error, IndexUuid, Result};
use skerry_replication::{ReplicationError, dangling::DanglingIndex};

use crate::{
    common::{self, TIMEOUTS},
    kit::{ClusterPrivilege, Params, Reply, Request, Route},
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /_dangling"], list).needs(ClusterPrivilege::Manage),
        Route::new(&["POST /_dangling/{index_uuid}"], import)
            .needs(ClusterPrivilege::Manage)
            .takes(TIMEOUTS)
            .takes("accept_data_loss"),
        Route::new(&["DELETE /_dangling/{index_uuid}"], delete)
            .needs(ClusterPrivilege::Manage)
            .takes("master_timeout accept_data_loss")
            .lacks("timeout"),
    ]
}

async fn list(Request { actions, params, .. }: Request) -> Result<Reply> {
    let nodes = actions.state(common::freshness(&params)?).await?.data_nodes().count();
    let describe = |DanglingIndex { uuid, name, created_millis, nodes }| json!({ "index_name": name, "index_uuid": uuid, "creation_date_millis": created_millis, "node_ids": nodes });
    Reply::json(&json!({
        "dangling_indices": actions.shards().dangling_indices().await?.into_iter().map(describe).collect::<Vec<_>>(),
        "_nodes": { "total": nodes, "successful": nodes, "failed": 0 },
        "cluster_name": actions.cluster().name(),
    }))
}

async fn import(Request { actions, params, .. }: Request) -> Result<Reply> {
    let uuid = accepted(&params)?;
    actions.state(common::freshness(&params)?).await?;
    let version = actions.shards().import_dangling(uuid, params.deadline("master_timeout", 30)?).await?;
    let acknowledged = actions.cluster().acknowledged(version, params.deadline("timeout", 30)?).await;
    Ok(common::acknowledged(acknowledged)?.status(202))
}

async fn delete(Request { actions, params, .. }: Request) -> Result<Reply> {
    let uuid = accepted(&params)?;
    actions.state(common::freshness(&params)?).await?;
    actions.shards().delete_dangling(uuid).await?;
    Ok(common::acknowledged(true)?.status(202))
}

fn accepted(params: &Params) -> Result<IndexUuid> {
    if !params.flag("accept_data_loss", false)? {
        return Err(Error::illegal_argument("accept_data_loss must be set to true"));
    }
    let text = params.part("index_uuid");
    text.parse().map_err(|_| ReplicationError::NotDangling(text.to_owned()).into())
}
