//! What the operator asks of a cluster, and the certificates that a node has loaded.

use std::future::ready;

use serde_json::json;
use skerry_api::{LogEnd, NodeReport};
use skerry_base::Result;
use skerry_master::{
    queries::{Survey, Voters},
    upgrade::FinalizeUpgrade,
};

use crate::{
    common::{self, TIMEOUTS},
    kit::{ClusterPrivilege, LoadedCertificate, Reply, Request, Route},
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /_skerry/overview"], overview)
            .needs(ClusterPrivilege::Manage)
            .operated()
            .takes("master_timeout"),
        Route::read(&["GET /_skerry/node"], node).needs(ClusterPrivilege::Monitor).local().operated(),
        Route::new(&["POST /_skerry/upgrade/_finalize"], finalize)
            .needs(ClusterPrivilege::Manage)
            .operated()
            .takes(TIMEOUTS),
        Route::read(&["GET /_ssl/certificates"], |request| ready(Reply::json(&certificates(&request))))
            .needs(ClusterPrivilege::Monitor)
            .local(),
    ]
}

async fn overview(Request { actions, params, .. }: Request) -> Result<Reply> {
    Reply::json(&actions.master().ask(Survey, params.deadline("master_timeout", 30)?).await?)
}

async fn node(request: Request) -> Result<Reply> {
    let cluster = request.actions.cluster();
    let voters: std::collections::BTreeSet<_> = cluster.voters().into_iter().flatten().collect();
    let voters = voters.iter().map(ToString::to_string).collect();
    Reply::json(&NodeReport {
        id: cluster.node().id.to_string(),
        name: cluster.node().name.clone(),
        cluster_name: cluster.name().to_owned(),
        cluster_uuid: cluster.uuid().await.map(|uuid| uuid.to_string()),
        master: cluster.view().master.map(|master| master.to_string()),
        log: cluster.last_entry().map(|last| LogEnd { term: last.term, index: last.index, voters }),
        certificates: certificates(&request).into_iter().map(|certificate| certificate.serial_number).collect(),
    })
}

async fn finalize(Request { actions, params, .. }: Request) -> Result<Reply> {
    let voters = actions.master().ask(Voters, params.deadline("master_timeout", 30)?).await?;
    let changed = actions.change(FinalizeUpgrade { voters }, common::timeouts(&params)?).await?;
    Reply::json(&json!({ "acknowledged": changed.acknowledged, "format": changed.output }))
}

fn certificates(request: &Request) -> Vec<LoadedCertificate> {
    request.guard.as_ref().map_or_else(Vec::new, |guard| guard.certificates())
}
