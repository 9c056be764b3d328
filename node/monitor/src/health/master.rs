//! `master_is_stable`.

use serde_json::json;
use skerry_base::{NodeId, units::format_duration};

use super::{
    Facts,
    verdict::{Problem, Status, Verdict},
};
use crate::MASTER_MEMORY;

/// A rolling restart of three masters may change the master three times.
const TOO_MANY_LOSSES: usize = 4;

const NO_MASTER: Problem = Problem {
    id: "no_master",
    status: Status::Red,
    symptom: "This node has no master.",
    impact: "Writes fail, indices cannot be created or deleted, and no policy or snapshot runs.",
    areas: &["ingest", "deployment_management", "backup"],
};
const UNSTABLE: Problem = Problem {
    id: "unstable_master",
    status: Status::Yellow,
    symptom: "The master keeps changing.",
    impact: "Writes and changes to the cluster wait for each election.",
    areas: &["ingest", "deployment_management"],
};

/// What this node knows of its master.
pub(super) struct Standing {
    /// Or why there is none.
    pub master: Result<NodeId, String>,
    pub losses: usize,
}

pub(super) fn judge(Facts { master: Standing { master, losses }, state, .. }: &Facts) -> Verdict {
    let node = master.as_ref().ok().and_then(|id| state.nodes.get(id));
    let current = json!({ "node_id": node.map(|node| node.id), "name": node.map(|node| &node.name) });
    let mut verdict = Verdict::new("The cluster has a stable master.")
        .detailed(json!({ "current_master": current, "recent_losses": losses }));
    if let Err(why) = master {
        let action = "Start the master-eligible nodes that are down, and check that they reach each other's transport port. \
                      Only if most of them are lost for good, run `skerry unsafe-bootstrap` on the one with the newest state.";
        verdict.diagnose(NO_MASTER, why, action);
    } else if *losses >= TOO_MANY_LOSSES {
        let cause = format!("This node has lost its master [{losses}] times in [{}].", format_duration(MASTER_MEMORY));
        let action =
            "Look in the master-eligible nodes' logs for restarts and failed checks, and at the network between them.";
        verdict.diagnose(UNSTABLE, cause, action);
    }
    verdict
}
