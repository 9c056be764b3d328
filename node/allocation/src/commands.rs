//! The commands of `_cluster/reroute`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_base::{Error, ShardId};
use skerry_state::{ClusterState, Node, Recovery, ShardRouting, StateError, VacancyReason};

use crate::{
    Decision, Facts, Verdict,
    deciders::{Case, Question},
    events::{self, Loss},
    layout::Layout,
};

/// An order about one shard. Nodes are given by name or id.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Command {
    pub index: String,
    pub shard: u32,
    /// Where the copy is or, for the commands that allocate, where it goes.
    pub node: String,
    pub action: Action,
}

/// What to do with the copy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    Move {
        to_node: String,
    },
    Cancel {
        allow_primary: bool,
    },
    AllocateReplica,
    /// Opens a copy that lacks acknowledged writes.
    AllocateStalePrimary {
        accept_data_loss: bool,
    },
    /// Starts the shard again with no documents.
    AllocateEmptyPrimary {
        accept_data_loss: bool,
    },
}

/// Why a command is refused.
#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    #[error(transparent)]
    State(#[from] StateError),
    #[error("index [{0}] has no shard [{1}]")]
    NoShard(String, u32),
    #[error("failed to resolve [{0}] to exactly one data node")]
    NoNode(String),
    #[error("{0}")]
    NotApplicable(&'static str),
    #[error("it is not allowed: {}", refusals(.0))]
    Refused(Vec<Verdict>),
}

fn refusals(verdicts: &[Verdict]) -> String {
    let words = verdicts.iter().filter_map(|verdict| match &verdict.decision {
        Decision::No(reason) => Some(format!("[NO({reason})]")),
        Decision::Yes | Decision::Throttle(_) => None,
    });
    words.collect()
}

impl Command {
    /// The command's name in the REST API.
    pub fn name(&self) -> &'static str {
        match self.action {
            Action::Move { .. } => "move",
            Action::Cancel { .. } => "cancel",
            Action::AllocateReplica => "allocate_replica",
            Action::AllocateStalePrimary { .. } => "allocate_stale_primary",
            Action::AllocateEmptyPrimary { .. } => "allocate_empty_primary",
        }
    }

    /// The error to report when this command fails.
    pub fn failure(&self, error: CommandError) -> Error {
        match error {
            CommandError::State(error) => error.into(),
            error => Error::illegal_argument(format!("[{}] of [{}][{}]: {error}", self.name(), self.index, self.shard)),
        }
    }

    /// Carries the command out, and returns what the deciders said. An order overrides throttles and `enable`.
    pub fn apply(&self, state: &mut ClusterState, facts: Facts<'_>) -> Result<Vec<Verdict>, CommandError> {
        use CommandError::NotApplicable;
        let shard = ShardId { index: state.index_named(&self.index)?.uuid, number: self.shard };
        let routing = state.shards.get(&shard).ok_or_else(|| CommandError::NoShard(self.index.clone(), self.shard))?;
        let (mut routing, node) = (ShardRouting::clone(routing), data_node(state, &self.node)?);
        let here = routing.copy_on(node.id).cloned().ok_or(NotApplicable("that node has no copy of the shard"));
        let mut verdicts = Vec::new();
        match &self.action {
            Action::Move { to_node } => {
                let (copy, target) = (here?, data_node(state, to_node)?);
                if !copy.is_started() || routing.replacement_of(copy.id).is_some() {
                    return Err(NotApplicable("the copy is not started, or is moving already"));
                }
                verdicts = ask(state, facts, shard, Question::MoveFrom(node.id), &target)?;
                events::begin_move(&mut routing, copy.id, &target);
            }
            Action::Cancel { allow_primary } => {
                let copy = here?;
                if routing.is_primary(copy.id) && !allow_primary {
                    return Err(NotApplicable("the copy is the primary, and [allow_primary] is not set"));
                }
                let loss =
                    Loss { reason: VacancyReason::RerouteCancelled, details: None, now_millis: facts.now_millis };
                events::drop_copy(&mut routing, copy.id, &loss);
            }
            Action::AllocateReplica => {
                if routing.vacancies.is_empty() {
                    return Err(NotApplicable("every copy is assigned already"));
                }
                verdicts = ask(state, facts, shard, Question::Assign(Recovery::Peer), &node)?;
                events::assign_replica(&mut routing, &node, 0);
            }
            Action::AllocateStalePrimary { accept_data_loss } | Action::AllocateEmptyPrimary { accept_data_loss } => {
                if routing.primary.is_some() {
                    return Err(NotApplicable("the primary is assigned already"));
                }
                if state.index_named(&self.index)?.mounted().is_some() {
                    return Err(NotApplicable("the index is mounted, so its primaries come only from its snapshot"));
                }
                if !accept_data_loss && (!routing.in_sync.is_empty() || routing.restore.is_some()) {
                    return Err(NotApplicable("it can lose data; confirm by setting [accept_data_loss] to true"));
                }
                match self.action {
                    // The others stay until it takes a write, in case the node turns out to have no such data.
                    Action::AllocateStalePrimary { .. } => drop(routing.in_sync.insert(node.id)),
                    _ => routing.in_sync.clear(),
                }
                (routing.failures, routing.restore) = (0, None);
                events::assign_primary(&mut routing, &node);
            }
        }
        state.shards.insert(shard, Arc::new(routing));
        Ok(verdicts)
    }
}

/// `retry_failed`: forgets every shard's failures, and so ends back-offs and `max_retries`, and tries failed restores again.
pub fn forget_failures(state: &mut ClusterState) {
    let failed: Vec<_> =
        state.shards.iter().filter(|(_, routing)| routing.failures > 0).map(|(shard, _)| *shard).collect();
    for shard in failed {
        let Some(routing) = state.shard_mut(shard) else { continue };
        routing.failures = 0;
        routing.restore.iter_mut().for_each(|restore| (restore.failure, restore.obstacle) = (None, None));
    }
}

fn data_node(state: &ClusterState, name: &str) -> Result<Arc<Node>, CommandError> {
    let mut found = state.data_nodes().filter(|node| node.name == name || node.id.to_string() == name);
    found.next().filter(|_| found.next().is_none()).cloned().ok_or_else(|| CommandError::NoNode(name.to_owned()))
}

fn ask(
    state: &ClusterState,
    facts: Facts<'_>,
    shard: ShardId,
    question: Question,
    node: &Node,
) -> Result<Vec<Verdict>, CommandError> {
    let layout = Layout::new(state, facts);
    let found = state.index(shard.index).zip(state.shards.get(&shard)).zip(layout.place_of(node.id));
    let ((index, routing), place) = found.ok_or_else(|| CommandError::NoNode(node.name.clone()))?;
    let index = layout.index_load(state, index);
    let mut verdicts = Case { state, layout: &layout, index: &index, shard, routing, question }.verdicts(place);
    verdicts.retain(|verdict| !matches!(verdict.decider.as_str(), "enable" | "throttling"));
    if verdicts.iter().any(|verdict| matches!(verdict.decision, Decision::No(_))) {
        return Err(CommandError::Refused(verdicts));
    }
    Ok(verdicts)
}
