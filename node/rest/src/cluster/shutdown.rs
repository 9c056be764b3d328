//! `_nodes/{id}/shutdown`: whether a node may stop or leave, and why not.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use skerry_allocation::shutdown::Obstacle;
use skerry_base::{
    Error, NodeId, Result,
    units::{format_duration, parse_duration},
};
use skerry_master::{
    controls::{DeleteShutdown, PutShutdown},
    queries::{ShutdownStatus, Shutdowns},
};
use skerry_state::ShutdownKind;

use crate::{
    RestError,
    common::{self, TIMEOUTS},
    kit::{ClusterPrivilege, Reply, Request, Route},
};

const DEFAULT_DELAY: &str = "5m";
/// A node may hold thousands of shards, and the first few tell the story.
const MOST_EXPLAINED: usize = 5;

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /_nodes/shutdown", "GET /_nodes/{node_id}/shutdown"], get)
            .needs(ClusterPrivilege::Manage)
            .takes("master_timeout"),
        Route::new(&["PUT /_nodes/{node_id}/shutdown"], put)
            .needs(ClusterPrivilege::Manage)
            .operated()
            .with_body()
            .takes(TIMEOUTS),
        Route::new(&["DELETE /_nodes/{node_id}/shutdown"], delete)
            .needs(ClusterPrivilege::Manage)
            .operated()
            .takes(TIMEOUTS),
    ]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    #[serde(rename = "type")]
    kind: String,
    reason: String,
    allocation_delay: Option<String>,
}

async fn put(request: Request) -> Result<Reply> {
    let Body { kind, reason, allocation_delay } = request.required().await?;
    let kind = match (kind.to_ascii_lowercase().as_str(), allocation_delay) {
        ("restart", delay) => {
            let delay = parse_duration("allocation_delay", delay.as_deref().unwrap_or(DEFAULT_DELAY))?;
            ShutdownKind::Restart {
                allocation_delay: delay
                    .ok_or_else(|| Error::illegal_argument("[allocation_delay] must not be negative"))?,
            }
        }
        ("remove", None) => ShutdownKind::Remove,
        ("remove", Some(_)) => {
            return Err(RestError::Invalid(
                "allocation_delay is only allowed for RESTART-type shutdown requests".to_owned(),
            )
            .into());
        }
        ("replace" | "sigterm", _) => return Err(RestError::Unsupported(format!("the shutdown type [{kind}]")).into()),
        _ => return Err(Error::illegal_argument(format!("unknown shutdown type: {kind}"))),
    };
    let task = PutShutdown { node: node_id(request.params.part("node_id"))?, kind, reason };
    common::change(&request, task).await
}

async fn delete(Request { actions, params, .. }: Request) -> Result<Reply> {
    let task = DeleteShutdown(node_id(params.part("node_id"))?);
    common::acknowledged(actions.change(task, common::timeouts(&params)?).await?.acknowledged)
}

async fn get(Request { actions, params, .. }: Request) -> Result<Reply> {
    let wanted: Vec<_> = params.list("node_id").iter().map(|id| node_id(id)).collect::<Result<_>>()?;
    let all = actions.master().ask(Shutdowns, params.deadline("master_timeout", 30)?).await?;
    let nodes: Vec<_> =
        all.iter().filter(|status| wanted.is_empty() || wanted.contains(&status.node)).map(describe).collect();
    Reply::json(&json!({ "nodes": nodes }))
}

fn node_id(text: &str) -> Result<NodeId> {
    text.parse().map_err(|error| {
        Error::illegal_argument(format!("{error}; [_cat/nodes?h=id,name&full_id] lists the nodes' ids"))
    })
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Status {
    Complete,
    InProgress,
    Stalled,
}

fn progress<'a>(obstacles: impl IntoIterator<Item = &'a Obstacle>) -> Status {
    let of = |obstacle| if matches!(obstacle, &Obstacle::Stuck { .. }) { Status::Stalled } else { Status::InProgress };
    obstacles.into_iter().map(of).max().unwrap_or(Status::Complete)
}

fn describe(ShutdownStatus { node, shutdown, obstacles }: &ShutdownStatus) -> Value {
    let part = |mut obstacles: Vec<&Obstacle>| {
        let mut json = json!({ "status": progress(obstacles.iter().copied()) });
        obstacles.sort_by_key(|obstacle| std::cmp::Reverse(progress([*obstacle])));
        let words: Vec<_> = obstacles.iter().take(MOST_EXPLAINED).map(ToString::to_string).collect();
        if !words.is_empty() {
            json["explanation"] = words.join("; ").into();
        }
        json
    };
    let (votes, shards): (Vec<_>, Vec<_>) = obstacles
        .iter()
        .partition(|obstacle| matches!(obstacle, Obstacle::Quorum | Obstacle::QuorumRestarts | Obstacle::Votes));
    let mut json = json!({ "node_id": node, "type": "REMOVE", "reason": shutdown.reason, "shutdown_startedmillis": shutdown.since_millis });
    if let ShutdownKind::Restart { allocation_delay } = shutdown.kind {
        json["type"] = "RESTART".into();
        json["allocation_delay"] = format_duration(allocation_delay).into();
    }
    json["status"] = json!(progress(obstacles));
    let remaining = shards.len();
    json["shard_migration"] = part(shards);
    json["shard_migration"]["shard_migrations_remaining"] = remaining.into();
    json["voting"] = part(votes);
    // Clients require these two, and a node has neither to wait for.
    json["persistent_tasks"] = part(Vec::new());
    json["plugins"] = part(Vec::new());
    json
}
