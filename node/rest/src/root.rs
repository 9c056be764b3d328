//! `GET /` and the probes.

use std::{
    future::ready,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use serde_json::json;
use skerry_api::RootInfo;
use skerry_base::Result;

use crate::kit::{ClusterPrivilege, Need, Reply, Request, Route};

pub fn routes(stopping: Arc<AtomicBool>) -> Vec<Route> {
    let was_ready = AtomicBool::new(false);
    vec![
        Route::read(&["GET|HEAD /"], info).needs(ClusterPrivilege::Monitor).local(),
        Route::read(&["GET|HEAD /_skerry/live"], |_| ready(Reply::json(&json!({ "live": true })))).needs(Need::Nothing),
        Route::read(&["GET|HEAD /_skerry/ready"], move |request| ready(readiness(&request, &stopping, &was_ready)))
            .needs(Need::Nothing),
    ]
}

async fn info(request: Request) -> Result<Reply> {
    let cluster = request.actions.cluster();
    let uuid = cluster.state().cluster_uuid().map(|uuid| uuid.to_string());
    Reply::json(&RootInfo::new(cluster.node().name.clone(), cluster.name().to_owned(), uuid))
}

/// Readiness latches, so that losing the master does not take every node out of its Service.
fn readiness(request: &Request, stopping: &AtomicBool, was_ready: &AtomicBool) -> Result<Reply> {
    let cluster = request.actions.cluster();
    let reason = if stopping.load(Relaxed) {
        "the node is stopping".to_owned()
    } else if was_ready.load(Relaxed) || request.actions.shards().is_ready() {
        was_ready.store(true, Relaxed);
        return Reply::json(&json!({ "ready": true }));
    } else if cluster.view().master.is_none() {
        cluster.no_master().to_string()
    } else {
        "the node is recovering its shards".to_owned()
    };
    Ok(Reply::json(&json!({ "ready": false, "reason": reason }))?.status(503))
}
