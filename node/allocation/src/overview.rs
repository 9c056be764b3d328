//! The cluster as the operator needs to see it.

use std::collections::{BTreeMap, BTreeSet};

use skerry_api::{DiskUse, HealthStatus, Member, Needed, Overview, Removal, ShardName, Shutdown};
use skerry_base::{NodeId, ShardId};
use skerry_state::{ClusterState, Node, Recovery, ShardRouting, ShutdownKind};

use crate::{
    Facts,
    deciders::Question,
    layout::Layout,
    shutdown::{Obstacle, against_removal, name_of, refusal},
};

/// Sums up `state`, or gives `None` if the cluster has not formed. `voters` has two sets while they change.
pub fn overview(state: &ClusterState, facts: Facts<'_>, voters: &[BTreeSet<NodeId>]) -> Option<Overview> {
    let (mastership, layout) = (state.mastership?, Layout::new(state, facts));
    let ids: Vec<_> = state.nodes.keys().copied().collect();
    let place_of = |node: NodeId| ids.binary_search(&node).ok();
    let named = |shard: ShardId| ShardName { index: name_of(state, shard), shard: shard.number };
    let mut members: Vec<_> = state.nodes.values().map(|node| member(node, facts)).collect();
    let (mut copy_sets, mut needed) = (BTreeSet::new(), BTreeMap::new());
    for (shard, routing) in &state.shards {
        let started = routing.started().count();
        for (copy, place) in routing.copies().filter_map(|copy| Some((copy, place_of(copy.node)?))) {
            members[place].copies += 1;
            members[place].only_copies += u64::from(started == 1 && copy.is_started());
            members[place].bytes += facts.usage.shard_bytes.get(shard).unwrap_or(&0);
        }
        if started > 1 {
            let staying = routing.started().filter(|copy| routing.replacement_of(copy.id).is_none());
            copy_sets.insert(staying.filter_map(|copy| place_of(copy.node)).collect::<BTreeSet<_>>());
        }
        for node in routing
            .in_sync
            .iter()
            .filter(|node| started == 0 && routing.restore.is_none() && place_of(**node).is_none())
        {
            needed.entry(*node).or_insert(*shard);
        }
    }
    let degraded = state.shards.iter().find(|(shard, routing)| is_degraded(state, &layout, **shard, routing));
    let shutdown = |(node, record): (&NodeId, &skerry_state::Shutdown)| Shutdown {
        node: node.to_string(),
        reason: record.reason.clone(),
        since_millis: record.since_millis,
        removal: (record.kind == ShutdownKind::Remove).then(|| removal(&against_removal(state, facts, voters, *node))),
    };
    let judged = state
        .indices_by_uuid()
        .filter(|index| !index.is_drill() && index.standing() == skerry_state::Standing::Serving)
        .flat_map(|index| state.shards_of(index.uuid));
    Some(Overview {
        cluster_uuid: mastership.cluster.to_string(),
        master: mastership.node.to_string(),
        health: judged.map(|(_, routing)| health_of(routing)).max().unwrap_or(HealthStatus::Green),
        format: state.controls.format.into(),
        members,
        voters: voters.iter().flatten().collect::<BTreeSet<_>>().into_iter().map(ToString::to_string).collect(),
        degraded: degraded.map(|(shard, _)| named(*shard)),
        copy_sets: copy_sets.into_iter().map(Vec::from_iter).collect(),
        needed: needed
            .into_iter()
            .map(|(node, shard)| Needed { node: node.to_string(), shard: named(shard) })
            .collect(),
        shutdowns: state.controls.shutdowns.iter().map(shutdown).collect(),
    })
}

/// One shard's colour.
pub fn health_of(routing: &ShardRouting) -> HealthStatus {
    // A new index is not in trouble while its first primary starts.
    let is_coming = routing.primary.is_some() || routing.is_restoring();
    let is_being_made = routing.in_sync.is_empty() && is_coming && routing.failures == 0;
    match routing.started_primary() {
        Some(_) if routing.is_whole() => HealthStatus::Green,
        None if !is_being_made => HealthStatus::Red,
        _ => HealthStatus::Yellow,
    }
}

fn member(node: &Node, facts: Facts<'_>) -> Member {
    let disk = facts.usage.disks.get(&node.id);
    Member {
        id: node.id.to_string(),
        name: node.name.clone(),
        roles: node.roles.iter().map(|role| role.name().to_owned()).collect(),
        zone: node.attributes.get("zone").cloned(),
        release: node.version.clone(),
        newest_format: node.formats.newest.into(),
        disk: disk.map(|disk| DiskUse { total_bytes: disk.total, available_bytes: disk.available }),
        copies: 0,
        only_copies: 0,
        bytes: 0,
    }
}

fn is_degraded(state: &ClusterState, layout: &Layout<'_>, shard: ShardId, routing: &ShardRouting) -> bool {
    if routing.is_whole() || state.index(shard.index).is_none_or(|index| index.settings.copies() == 1) {
        return false;
    }
    routing.copies().any(|copy| !copy.is_started() && copy.replaces.is_none())
        || refusal(state, layout, shard, routing, Question::Assign(Recovery::Peer)).is_none()
}

fn removal(obstacles: &[Obstacle]) -> Removal {
    match obstacles.iter().find(|obstacle| matches!(obstacle, Obstacle::Stuck { .. })) {
        Some(stuck) => Removal::Stalled(stuck.to_string()),
        None => obstacles.first().map_or(Removal::Complete, |first| Removal::InProgress(first.to_string())),
    }
}
