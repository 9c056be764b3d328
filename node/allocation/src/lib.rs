//! Where shards go, and why. Pure functions of the cluster state: no I/O and no clock.
//!
//! [`allocate`] runs after every change to the state. The same deciders answer [`explain`].

mod balance;
pub mod commands;
mod deciders;
pub mod events;
mod explain;
mod layout;
mod overview;
mod place;
mod reason;
pub mod shutdown;
mod survey;
mod upkeep;

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Serialize};
use skerry_base::{NodeId, ShardId};
use skerry_state::{ClusterSettings, ClusterState, Watermark};

pub use deciders::{Decision, Verdict, suits_index};
pub use explain::{Explanation, NodeExplanation, explain};
pub use overview::{health_of, overview};
pub use place::{Hold, hold_of};
pub use reason::{FilterKind, Reason, Scope};
pub use upkeep::RESTORE_ATTEMPTS;

use crate::layout::Layout;

/// What allocation depends on, beside the state.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub settings: &'a ClusterSettings,
    pub usage: &'a Usage,
    pub now_millis: i64,
}

/// What the nodes last reported. A node or shard that is missing counts as having room, or as taking none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    pub disks: BTreeMap<NodeId, Disk>,
    pub shard_bytes: BTreeMap<ShardId, u64>,
}

/// The volume of a node's data directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Disk {
    pub total: u64,
    pub available: u64,
}

impl Disk {
    /// What is not available.
    pub fn used(self) -> u64 {
        self.total.saturating_sub(self.available)
    }

    /// Whether less is available than `mark` asks for.
    pub fn is_past(self, mark: Watermark) -> bool {
        self.available < mark.free_bytes(self.total)
    }
}

/// The first of `shards` that no node may take from its snapshot, and why.
pub fn unrestorable(state: &ClusterState, facts: Facts<'_>, shards: &[ShardId]) -> Option<(ShardId, String)> {
    let layout = Layout::new(state, facts);
    shards.iter().find_map(|shard| Some((*shard, place::restore_obstacle(state, &layout, *shard)?)))
}

/// Brings the shards in line with the members and the settings, as far as one step can. Returns how soon a delay or a
/// back-off ends, if one is running.
pub fn allocate(state: &mut ClusterState, facts: Facts<'_>) -> Option<Duration> {
    let mut layout = Layout::new(state, facts);
    let has_expanded = layout.survey.any_expands && upkeep::expand_replicas(state, facts);
    if has_expanded || layout.survey.needs_upkeep {
        upkeep::drop_lost_copies(state, facts.now_millis);
        upkeep::match_replica_counts(state, facts.now_millis);
        layout = Layout::new(state, facts);
    }
    upkeep::apply_flood_blocks(state, facts, layout.survey.any_flood_blocked);
    upkeep::review_restores(state, &layout);
    let placed = place::place_unassigned(state, &mut layout);
    balance::move_misplaced(state, &mut layout);
    // Balance is judged only on a settled cluster, or shards would move to fill a gap that is about to close.
    if placed.is_settled && !layout.is_recovering() {
        balance::rebalance(state, &mut layout);
    }
    placed.next_millis.map(|at| Duration::from_millis(at.saturating_sub(facts.now_millis).max(1).unsigned_abs()))
}
