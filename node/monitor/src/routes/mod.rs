//! The routes, and what their replies share.

mod cat_nodes;
mod cat_others;
mod cluster_stats;
mod features;
mod hot_threads;
mod info;
mod sections;
mod stats;

use std::{collections::BTreeMap, sync::Arc};

use serde_json::{Value, json};
use skerry_actions::{Freshness, Wildcards};
use skerry_base::{IndexUuid, Result, env::Pool};
use skerry_rest::{
    common,
    kit::{ClusterPrivilege, Request, Route},
    node_summary,
    tasks::node_failure,
};
use skerry_state::{ClusterState, Index, Node};
use skerry_transport::Call;

use crate::{Answers, Monitor, health, metrics};

/// How long nodes get to answer, unless `timeout` says otherwise.
pub(crate) const PATIENCE_SECONDS: u64 = 10;

/// Where large replies are written. The search pool's queue is longest just when the figures matter most.
pub(crate) const RENDERING: Pool = Pool::Io;

/// Every route of this crate.
pub fn routes() -> Vec<Route> {
    let singles = vec![info::route(), cluster_stats::route(), hot_threads::route(), health::route(), metrics::route()];
    let groups = [stats::routes(), singles, features::routes(), vec![cat_nodes::route()], cat_others::routes()];
    groups.into_iter().flatten().map(|route| route.needs(ClusterPrivilege::Monitor)).collect()
}

/// The answers of the nodes that `filters` pick. It needs no master.
async fn ask<C: Call + Clone>(request: &Request, filters: &[String], call: C) -> Result<Answers<C::Reply>> {
    let deadline = request.params.deadline("timeout", PATIENCE_SECONDS)?;
    Ok(request.service::<Monitor>()?.ask(members(request, filters).await, call, deadline).await)
}

/// A node that has not joined yet still answers for itself, since that is when it is most looked at.
async fn members(request: &Request, filters: &[String]) -> Vec<Arc<Node>> {
    let is_meant = filters.is_empty() || filters.iter().any(|filter| matches!(filter.as_str(), "_local" | "_all"));
    match request.actions.state(Freshness::Local).await {
        Ok(_) => request.actions.nodes(filters),
        Err(_) => Vec::from_iter(is_meant.then(|| Arc::clone(request.actions.cluster().node()))),
    }
}

/// The indices that the caller may know of.
pub(crate) fn visible(request: &Request, state: &ClusterState) -> Result<BTreeMap<IndexUuid, Arc<Index>>> {
    let indices = common::definitions(&request.params, Wildcards::ALL)?.resolve(state)?;
    Ok(indices.into_iter().map(|index| (index.uuid, index)).collect())
}

/// The start of a reply: who has answered.
fn heading<T>(cluster_name: &str, answers: &Answers<T>) -> Value {
    let failed =
        answers.iter().filter_map(|(node, answer)| Some(node_failure(&node.id.to_string(), answer.as_ref().err()?)));
    let failures = Vec::from_iter(failed);
    let mut counts =
        json!({ "total": answers.len(), "successful": answers.len() - failures.len(), "failed": failures.len() });
    if !failures.is_empty() {
        counts["failures"] = failures.into();
    }
    json!({ "_nodes": counts, "cluster_name": cluster_name })
}

/// A reply with an entry for each node that has answered, which `fill` completes.
fn by_node<T>(cluster_name: &str, answers: &Answers<T>, fill: impl Fn(&Node, &T, &mut Value)) -> Value {
    let entry = |(node, answer): (&Node, &T)| {
        let mut json = node_summary(node);
        (json["host"], json["ip"]) = (json!(node.host), json!(node.transport_address.ip()));
        fill(node, answer, &mut json);
        (node.id.to_string(), json)
    };
    let mut reply = heading(cluster_name, answers);
    reply["nodes"] = answered(answers).map(entry).collect();
    reply
}

pub(crate) fn answered<T>(answers: &Answers<T>) -> impl Iterator<Item = (&Node, &T)> + Clone {
    answers.iter().filter_map(|(node, answer)| Some((&**node, answer.as_ref().ok()?)))
}
