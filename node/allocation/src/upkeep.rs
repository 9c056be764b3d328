//! What follows directly from the members and the settings, before any node is chosen.

use std::sync::Arc;

use skerry_base::{
    IndexUuid, NodeId,
    settings::{Changes, Value},
};
use skerry_state::{Block, ClusterState, Index, Restore, ShardCopy, Vacancy, VacancyReason, Watermark, index_settings};

use crate::{
    Facts,
    deciders::suits_index,
    events::{self, Loss},
    layout::Layout,
};

/// How often a restore may fail for a reason that could pass.
pub const RESTORE_ATTEMPTS: u32 = 5;

/// Drops the copies of nodes that have left or restarted.
pub(crate) fn drop_lost_copies(state: &mut ClusterState, now_millis: i64) {
    let members: Vec<_> = state.nodes.values().map(|node| (node.id, node.incarnation)).collect();
    let is_lost = |copy: &&ShardCopy| members.binary_search(&(copy.node, copy.incarnation)).is_err();
    // Replicas go first, so that a lost one is not promoted.
    let lost = state.shards.iter().flat_map(|(shard, routing)| {
        routing.replicas.iter().chain(&routing.primary).filter(is_lost).map(|copy| (*shard, copy.id, copy.node))
    });
    for (shard, copy, node) in lost.collect::<Vec<_>>() {
        let loss = Loss { reason: VacancyReason::NodeLeft, details: Some(format!("node_left [{node}]")), now_millis };
        state.shard_mut(shard).map(|routing| events::drop_copy(routing, copy, &loss));
    }
}

/// Sets the replica count of each index that has `auto_expand_replicas`, and says whether any has changed.
pub(crate) fn expand_replicas(state: &mut ClusterState, facts: Facts<'_>) -> bool {
    let wanted = state.indices_by_uuid().filter_map(|index| {
        let range = index.settings.auto_expand_replicas.as_ref()?;
        let nodes = state.nodes.values().filter(|node| suits_index(state, facts.settings, index, node)).count();
        let replicas = (nodes.saturating_sub(1) as u32).clamp(*range.start(), *range.end());
        (replicas != index.settings.replicas).then_some((index.uuid, replicas))
    });
    let wanted = Vec::from_iter(wanted);
    for (index, replicas) in &wanted {
        set(state, *index, index_settings::REPLICAS.name, Some(replicas.to_string()));
    }
    !wanted.is_empty()
}

/// Adds vacancies or drops replicas until each shard has as many copies as its index asks for.
pub(crate) fn match_replica_counts(state: &mut ClusterState, now_millis: i64) {
    let mut wrong = Vec::new();
    for index in state.indices_by_uuid() {
        // All shards of an index have the same count, so one tells.
        let count = state.shards_of(index.uuid).next().map(|(_, routing)| {
            routing.vacancies.len() + routing.copies().filter(|copy| copy.replaces.is_none()).count()
        });
        wrong.extend(count.filter(|count| *count != index.settings.copies()).map(|count| (Arc::clone(index), count)));
    }
    for (index, count) in wrong {
        for shard in index.shard_ids() {
            let Some(routing) = state.shard_mut(shard) else { continue };
            let added = Vacancy {
                reason: VacancyReason::ReplicaAdded,
                since_millis: now_millis,
                last_node: None,
                details: None,
            };
            routing.vacancies.extend(std::iter::repeat_n(added, index.settings.copies().saturating_sub(count)));
            for _ in index.settings.copies()..count {
                if routing.vacancies.pop().is_none() {
                    let replicas = routing.replicas.iter().filter(|replica| replica.replaces.is_none());
                    let surplus = replicas.min_by_key(|replica| replica.is_started()).map(|replica| replica.id);
                    routing.replicas.retain(|replica| Some(replica.id) != surplus && (replica.replaces != surplus));
                }
            }
            if routing.is_whole() {
                events::forget_stale(routing, routing.term);
            }
        }
    }
}

/// Sends each mounted shard that has no primary back to its snapshot, however often that has failed. A follower
/// too outlasts any outage of its leader. Any other restore is given up after [`RESTORE_ATTEMPTS`].
pub(crate) fn review_restores(state: &mut ClusterState, layout: &Layout<'_>) {
    let mut changed = Vec::new();
    for index in layout.survey.indices.iter().filter(|survey| survey.lacks_primaries).map(|survey| &survey.index) {
        for (shard, routing) in state.shards_of(index.uuid).filter(|(_, routing)| routing.primary.is_none()) {
            let restore = match (&routing.restore, index.mounted()) {
                (None, Some(_)) => {
                    Restore { bytes: layout.size_of(shard).cast_unsigned(), failure: None, obstacle: None }
                }
                (Some(restore @ Restore { failure: None, .. }), None)
                    if routing.failures >= RESTORE_ATTEMPTS && index.leader().is_none() =>
                {
                    Restore {
                        failure: routing.vacancies.first().and_then(|last| last.details.clone()),
                        ..restore.clone()
                    }
                }
                _ => continue,
            };
            changed.push((shard, restore));
        }
    }
    for (shard, restore) in changed {
        state.shard_mut(shard).into_iter().for_each(|routing| routing.restore = Some(restore.clone()));
    }
}

/// Blocks writes to indices on a disk past the flood stage, and lifts the block once all theirs are under the high mark.
pub(crate) fn apply_flood_blocks(state: &mut ClusterState, facts: Facts<'_>, any_blocked: bool) {
    let is_past = |node: NodeId, mark: Watermark| facts.usage.disks.get(&node).map(|disk| disk.is_past(mark));
    let marks = facts.settings.watermarks;
    let any_flooded =
        marks.is_some_and(|marks| facts.usage.disks.keys().any(|node| is_past(*node, marks.flood) == Some(true)));
    if !any_flooded && !any_blocked {
        return;
    }
    let changes = state.indices_by_uuid().filter_map(|index| {
        let is_blocked = index.settings.blocks.contains(&Block::ReadOnlyAllowDelete);
        if !is_blocked && !any_flooded {
            return None;
        }
        let mut nodes = state.shards_of(index.uuid).flat_map(|(_, routing)| routing.copies().map(|copy| copy.node));
        let should_be = match marks {
            None => false,
            // Its node's disk is meant to be full, of the cache.
            Some(_) if index.is_partial() => false,
            Some(marks) if is_blocked => nodes.any(|node| is_past(node, marks.high) != Some(false)),
            Some(marks) => nodes.any(|node| is_past(node, marks.flood) == Some(true)),
        };
        (should_be != is_blocked).then_some((index.uuid, should_be))
    });
    for (index, blocked) in changes.collect::<Vec<_>>() {
        set(state, index, index_settings::FLOOD_BLOCK.name, blocked.then(|| "true".to_owned()));
    }
}

fn set(state: &mut ClusterState, index: IndexUuid, name: &str, value: Option<String>) {
    let changes = Changes::from([(name.to_owned(), value.map(Value::Text))]);
    let changed = state
        .index(index)
        .and_then(|index| Some(Index { settings: index.settings.with(&changes).ok()?, ..Index::clone(index) }));
    changed.into_iter().for_each(|index| state.put_index(Arc::new(index)));
}
