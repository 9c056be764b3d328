//! `_cluster/reroute`.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_allocation::{
    Verdict,
    commands::{Action, Command},
};
use skerry_base::{Result, env::Pool};
use skerry_master::controls::Reroute;
use skerry_state::{ClusterState, Diff};

use super::{
    explain::verdict_json,
    state::{LACKING, METRICS, StateView},
};
use crate::{
    common::{self, TIMEOUTS},
    kit::{ClusterPrivilege, Reply, Request, Route, json::Loose},
};

pub fn route() -> Route {
    Route::new(&["POST /_cluster/reroute"], reroute)
        .needs(ClusterPrivilege::Manage)
        .with_body()
        .takes(TIMEOUTS)
        .takes("dry_run explain retry_failed metric")
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Body {
    commands: Vec<Order>,
    dry_run: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Order {
    Move { index: String, shard: Loose<u32>, from_node: String, to_node: String },
    Cancel { index: String, shard: Loose<u32>, node: String, allow_primary: Option<Loose<bool>> },
    AllocateReplica { index: String, shard: Loose<u32>, node: String },
    AllocateStalePrimary { index: String, shard: Loose<u32>, node: String, accept_data_loss: Option<Loose<bool>> },
    AllocateEmptyPrimary { index: String, shard: Loose<u32>, node: String, accept_data_loss: Option<Loose<bool>> },
}

impl From<Order> for Command {
    fn from(order: Order) -> Self {
        let is_set = |flag: Option<Loose<bool>>| flag.is_some_and(|flag| flag.0);
        let (index, Loose(shard), node, action) = match order {
            Order::Move { index, shard, from_node, to_node } => (index, shard, from_node, Action::Move { to_node }),
            Order::Cancel { index, shard, node, allow_primary } => {
                (index, shard, node, Action::Cancel { allow_primary: is_set(allow_primary) })
            }
            Order::AllocateReplica { index, shard, node } => (index, shard, node, Action::AllocateReplica),
            Order::AllocateStalePrimary { index, shard, node, accept_data_loss } => {
                (index, shard, node, Action::AllocateStalePrimary { accept_data_loss: is_set(accept_data_loss) })
            }
            Order::AllocateEmptyPrimary { index, shard, node, accept_data_loss } => {
                (index, shard, node, Action::AllocateEmptyPrimary { accept_data_loss: is_set(accept_data_loss) })
            }
        };
        Self { index, shard, node, action }
    }
}

async fn reroute(request: Request) -> Result<Reply> {
    let Request { actions, params, .. } = &request;
    let body: Body = request.optional().await?.unwrap_or_default();
    let mut metrics = common::metrics(params.list("metric"), &METRICS, LACKING)?;
    metrics.retain(|metric| *metric != "metadata" || params.text("metric").is_some());
    let (commands, explain): (Vec<_>, _) =
        (body.commands.into_iter().map(Command::from).collect(), params.flag("explain", false)?);
    let (retry_failed, dry_run) = (params.flag("retry_failed", false)?, params.flag("dry_run", body.dry_run)?);
    let changed = actions
        .change(Reroute { commands: commands.clone(), retry_failed, dry_run, explain }, common::timeouts(params)?)
        .await?;
    let current = actions.cluster().state();
    let (cost, permit) = (current.shards.len() * 1024, request.params.permit().clone());
    let render = move || {
        let mut reply = json!({ "acknowledged": changed.acknowledged });
        if !metrics.is_empty() {
            let state = match &changed.output.state {
                Some(whole) => Arc::new(Diff::decode(whole)?.apply(&ClusterState::default())?),
                None => current,
            };
            let view = StateView {
                indices: state.indices().filter(|index| permit.allows(&state, &index.name)).cloned().collect(),
                state,
                metrics,
                voters: None,
                flat_settings: false,
            };
            reply["state"] = view.to_json(json!({}));
        }
        if explain {
            reply["explanations"] = commands.iter().zip(&changed.output.outcomes).map(explanation).collect();
        }
        Reply::json(&reply)
    };
    request.compute(Pool::Search, cost, render).await
}

fn explanation((command, outcome): (&Command, &Result<Vec<Verdict>, String>)) -> Value {
    let Command { index, shard, node, action } = command;
    let parameters = match action {
        Action::Move { to_node } => json!({ "index": index, "shard": shard, "from_node": node, "to_node": to_node }),
        Action::Cancel { allow_primary } => {
            json!({ "index": index, "shard": shard, "node": node, "allow_primary": allow_primary })
        }
        Action::AllocateReplica => json!({ "index": index, "shard": shard, "node": node }),
        Action::AllocateStalePrimary { accept_data_loss } | Action::AllocateEmptyPrimary { accept_data_loss } => {
            json!({ "index": index, "shard": shard, "node": node, "accept_data_loss": accept_data_loss })
        }
    };
    let own = |decision: &str, explanation: &str| json!([{ "decider": format!("{}_allocation_command", command.name()), "decision": decision, "explanation": explanation }]);
    let decisions = match outcome {
        Ok(verdicts) if verdicts.is_empty() => own("YES", "the command applies"),
        Ok(verdicts) => verdicts.iter().map(verdict_json).collect(),
        Err(why) => own("NO", why),
    };
    json!({ "command": command.name(), "parameters": parameters, "decisions": decisions })
}
