//! Whether a node may stop or leave, judged by where the copies and the votes are.

use std::{collections::BTreeSet, fmt};

use serde::{Deserialize, Serialize};
use skerry_base::{NodeId, ShardId};
use skerry_state::{ClusterState, ShardRouting, ShutdownKind};

use crate::{
    Decision, Facts, Reason,
    deciders::{Case, Question},
    layout::Layout,
};

/// Something that would be lost or stop if the node went now.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Obstacle {
    /// The other voters that are up are no majority.
    Quorum,
    /// They are none without those that were marked for restart earlier.
    QuorumRestarts,
    /// It is still a voter.
    Votes,
    /// It has the only started copy of a shard whose replicas can be started.
    OnlyCopy { index: String, shard: u32 },
    /// The other started copies of a shard are on nodes that were marked for restart earlier.
    CopiesRestart { index: String, shard: u32 },
    /// It still holds a copy, which is moving or will be.
    Holds { index: String, shard: u32 },
    /// It holds a copy that no other node may take. The reason is the first node's that has no copy yet.
    Stuck { index: String, shard: u32, reason: Option<Reason> },
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Quorum => f.write_str("the other voters that are up are not a majority"),
            Self::QuorumRestarts => f.write_str("the majority needs it while a voter is still marked for restart"),
            Self::CopiesRestart { index, shard } => {
                write!(f, "the other copies of [{index}][{shard}] are on nodes that are still marked for restart")
            }
            Self::Votes => f.write_str("the node is still a voter"),
            Self::OnlyCopy { index, shard } => write!(f, "the node has the only started copy of [{index}][{shard}]"),
            Self::Holds { index, shard } => write!(f, "the node still holds a copy of [{index}][{shard}]"),
            Self::Stuck { index, shard, reason: Some(reason) } => write!(f, "[{index}][{shard}] cannot move: {reason}"),
            Self::Stuck { index, shard, reason: None } => {
                write!(f, "[{index}][{shard}] has no other data node to move to")
            }
        }
    }
}

/// What stands in the way of restarting `node`. What can never be redundant does not: a sole voter, or a shard with no
/// replica that any node could hold. Nodes that were marked for restart before it may stop at any time.
pub fn against_restart(
    state: &ClusterState,
    facts: Facts<'_>,
    voters: &[BTreeSet<NodeId>],
    node: NodeId,
) -> Vec<Obstacle> {
    let turn = |node: NodeId| {
        let mark = state.controls.shutdowns.get(&node).filter(|mark| mark.kind != ShutdownKind::Remove);
        mark.map(|mark| (mark.since_millis, node))
    };
    let is_ahead = |other: NodeId| turn(other).is_some_and(|first| turn(node).is_none_or(|own| first < own));
    let lacks_quorum = |is_gone: &dyn Fn(NodeId) -> bool| {
        voters.iter().any(|set| {
            let is_up = |voter: &&NodeId| **voter != node && state.nodes.contains_key(*voter) && !is_gone(**voter);
            set.len() > 2 && set.contains(&node) && set.iter().filter(is_up).count() * 2 <= set.len()
        })
    };
    let mut obstacles = Vec::new();
    if lacks_quorum(&|_| false) {
        obstacles.push(Obstacle::Quorum);
    } else if lacks_quorum(&is_ahead) {
        obstacles.push(Obstacle::QuorumRestarts);
    }
    let layout = Layout::new(state, facts);
    for (shard, routing) in &state.shards {
        let holders = || routing.started().map(|copy| copy.node);
        if !holders().eq([node]) {
            if holders().filter(|other| !is_ahead(*other)).eq([node]) {
                obstacles.push(Obstacle::CopiesRestart { index: name_of(state, *shard), shard: shard.number });
            }
            continue;
        }
        let is_away = |last: NodeId| !state.nodes.contains_key(&last) && !state.is_being_removed(last);
        let awaits_node = routing.vacancies.iter().any(|vacancy| vacancy.last_node.is_some_and(is_away));
        let question = Question::Assign(skerry_state::Recovery::Peer);
        let has_room = || !routing.vacancies.is_empty() && refusal(state, &layout, *shard, routing, question).is_none();
        if routing.replicas.iter().any(|replica| replica.replaces.is_none()) || awaits_node || has_room() {
            obstacles.push(Obstacle::OnlyCopy { index: name_of(state, *shard), shard: shard.number });
        }
    }
    obstacles
}

/// What stands in the way of removing `node`, with its disk, for good.
pub fn against_removal(
    state: &ClusterState,
    facts: Facts<'_>,
    voters: &[BTreeSet<NodeId>],
    node: NodeId,
) -> Vec<Obstacle> {
    let mut obstacles: Vec<_> =
        voters.iter().any(|set| set.contains(&node)).then_some(Obstacle::Votes).into_iter().collect();
    let layout = Layout::new(state, facts);
    for (id, routing) in &state.shards {
        // A disk that is away may hold the only good data of a shard that has no primary.
        let is_needed =
            routing.started_primary().is_none() && routing.in_sync.contains(&node) && routing.restore.is_none();
        let copy = routing.copy_on(node);
        if copy.is_none() && !is_needed {
            continue;
        }
        let (index, shard) = (name_of(state, *id), id.number);
        let waits = copy.filter(|copy| copy.is_started() && routing.replacement_of(copy.id).is_none());
        obstacles.push(match waits.and_then(|_| refusal(state, &layout, *id, routing, Question::MoveFrom(node))) {
            Some(reason) => Obstacle::Stuck { index, shard, reason },
            None => Obstacle::Holds { index, shard },
        });
    }
    obstacles
}

/// `None` if some node would take the copy; otherwise why the first node without one would not.
pub(crate) fn refusal(
    state: &ClusterState,
    layout: &Layout<'_>,
    shard: ShardId,
    routing: &ShardRouting,
    question: Question,
) -> Option<Option<Reason>> {
    let index = layout.index_load(state, state.index(shard.index)?);
    let case = Case { state, layout, index: &index, shard, routing, question };
    let mut first = None;
    for place in 0..layout.loads.len() {
        match case.decide(place) {
            Decision::Yes | Decision::Throttle(_) => return None,
            Decision::No(Reason::SameShard) => {}
            Decision::No(reason) => first = first.or(Some(reason)),
        }
    }
    Some(first)
}

pub(crate) fn name_of(state: &ClusterState, shard: ShardId) -> String {
    state.index(shard.index).map_or_else(String::new, |index| index.name.to_string())
}
