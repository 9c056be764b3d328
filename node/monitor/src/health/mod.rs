//! `_health_report`. The route gathers facts, and each indicator is a pure function of them.

pub mod backups;
mod certificates;
mod disks;
pub mod lifecycles;
mod master;
mod shards;
mod verdict;

use std::{collections::BTreeMap, sync::Arc};

use serde_json::{Value, json};
use skerry_base::{Error, IndexUuid, Result, Status as HttpStatus};
use skerry_rest::kit::{Reply, Request, Route};
use skerry_state::{ClusterSettings, ClusterState, Index};

use self::verdict::{Status, Verdict};
use crate::{
    Answers, Monitor,
    measure::{Measure, NodeStats},
    routes::{PATIENCE_SECONDS, RENDERING, visible},
};

type Indicator = fn(&Facts) -> Verdict;

const MASTER: &str = "master_is_stable";
const SHARDS: &str = "shards_availability";
const DISK: &str = "disk";
const CERTIFICATES: &str = "certificates";
const INDICATORS: [(&str, Indicator); 8] = [
    (MASTER, master::judge),
    (SHARDS, shards::availability),
    (DISK, disks::judge),
    ("shards_capacity", shards::capacity),
    ("ilm", lifecycles::policies),
    ("data_stream_lifecycle", lifecycles::streams),
    ("slm", backups::judge),
    (CERTIFICATES, certificates::judge),
];

/// What the indicators judge.
struct Facts {
    now: i64,
    state: Arc<ClusterState>,
    settings: Arc<ClusterSettings>,
    master: master::Standing,
    /// Every index counts towards a status, but only these are named.
    visible: BTreeMap<IndexUuid, Arc<Index>>,
    nodes: Answers<NodeStats>,
    explanations: shards::Explanations,
}

impl Facts {
    fn name_of(&self, index: &Index) -> Option<String> {
        self.visible.contains_key(&index.uuid).then(|| index.name.to_string())
    }
}

pub(crate) fn route() -> Route {
    Route::read(&["GET /_health_report", "GET /_health_report/{feature}"], report).takes("timeout verbose size")
}

async fn report(request: Request) -> Result<Reply> {
    let (params, monitor, cluster) =
        (&request.params, request.service::<Monitor>()?, Arc::clone(request.actions.cluster()));
    let (feature, is_verbose) = (params.string("feature"), params.flag("verbose", true)?);
    let (size, deadline) = (params.number("size")?.unwrap_or(1000), params.deadline("timeout", PATIENCE_SECONDS)?);
    let chosen = Vec::from_iter(
        INDICATORS.into_iter().filter(|(name, _)| feature.as_ref().is_none_or(|feature| feature == name)),
    );
    if chosen.is_empty() {
        let (feature, known) = (feature.unwrap_or_default(), INDICATORS.map(|(name, _)| name).join(", "));
        let reason = format!("Did not find indicator [{feature}]; there are [{known}]");
        return Err(Error::new(HttpStatus::NotFound, "resource_not_found_exception", reason));
    }
    let (view, wants) = (cluster.view(), |name| chosen.iter().any(|(chosen, _)| *chosen == name));
    let (has_master, visible) = (view.master.is_some(), visible(&request, &view.state)?);
    let nodes = view.state.nodes.values().filter(|_| has_master && (wants(DISK) || wants(CERTIFICATES))).cloned();
    let subjects =
        if has_master && is_verbose && wants(SHARDS) { shards::subjects(&view.state, &visible) } else { Vec::new() };
    let (nodes, explanations) = tokio::join!(
        monitor.ask(nodes.collect(), Measure::default(), deadline),
        shards::explain(&request.actions, subjects, deadline)
    );
    let master = master::Standing {
        master: view.master.ok_or_else(|| cluster.no_master().to_string()),
        losses: monitor.recent_master_losses(),
    };
    let (now, settings) = (params.now(), request.actions.master().settings());
    let facts = Facts { now, state: view.state, settings, master, visible, nodes, explanations };
    let cost = facts.state.shards.len() * 64;
    let render = move || {
        let judge = |name, indicator: Indicator| match has_master || name == MASTER {
            true => indicator(&facts),
            false => Verdict::unknown("This cannot be judged without a master. See [master_is_stable]."),
        };
        let verdicts = Vec::from_iter(chosen.into_iter().map(|(name, indicator)| (name, judge(name, indicator))));
        let mut reply = json!({});
        if feature.is_none() {
            reply["status"] =
                json!(verdicts.iter().map(|(_, verdict)| verdict.status()).max().unwrap_or(Status::Green));
        }
        reply["cluster_name"] = cluster.name().into();
        reply["indicators"] =
            verdicts.iter().map(|(name, verdict)| (*name, verdict.to_json(name, is_verbose, size))).collect::<Value>();
        Reply::json(&reply)
    };
    request.compute(RENDERING, cost, render).await
}
