//! What happens to one shard's copies. Every rule that keeps acknowledged writes safe on the master is here.

use skerry_base::NodeId;
use skerry_state::{CopyId, Node, Phase, Recovery, ShardCopy, ShardRouting, Vacancy, VacancyReason};

use crate::place::recovery_of;

/// A shard that is never whole, for want of nodes, must not add up failures that lie far apart.
const FAILURE_MEMORY_MILLIS: i64 = 10 * 60_000;

/// Why a copy goes.
#[derive(Clone, Debug)]
pub struct Loss {
    pub reason: VacancyReason,
    pub details: Option<String>,
    pub now_millis: i64,
}

/// Gives `node` the primary, in a new term. Unless the shard is new or comes from a snapshot, the node must be in sync.
pub fn assign_primary(routing: &mut ShardRouting, node: &Node) {
    let recovery = recovery_of(routing);
    debug_assert!(routing.primary.is_none() && (recovery != Recovery::Existing || routing.in_sync.contains(&node.id)));
    routing.term += 1;
    routing.primary = Some(new_copy(routing, node, recovery, None));
    fill_vacancy(routing, node.id, 0);
}

/// Gives `node` a replica. It fills the vacancy that this node left, or else the one at `vacancy`.
pub fn assign_replica(routing: &mut ShardRouting, node: &Node, vacancy: usize) {
    let copy = new_copy(routing, node, Recovery::Peer, None);
    routing.replicas.push(copy);
    fill_vacancy(routing, node.id, vacancy);
}

/// Starts building a copy on `node` that will take the place of `source`.
pub(crate) fn begin_move(routing: &mut ShardRouting, source: CopyId, node: &Node) {
    let copy = new_copy(routing, node, Recovery::Peer, Some(source));
    routing.replicas.push(copy);
}

/// A copy has every acknowledged write, says the primary of `term`. False if that is out of date.
pub fn start_copy(routing: &mut ShardRouting, id: CopyId, term: u64, now_millis: i64) -> bool {
    let is_current = routing.term == term;
    let mut copies = routing.primary.iter_mut().chain(&mut routing.replicas);
    let Some(copy) = copies.find(|copy| is_current && copy.id == id && !copy.is_started()) else { return false };
    copy.phase = Phase::Started;
    let (node, source) = (copy.node, copy.replaces.take());
    routing.in_sync.insert(node);
    routing.restore = None;
    if source.is_some_and(|source| routing.is_primary(source)) {
        cancel_recoveries(routing, now_millis);
        promote(routing, id);
    } else {
        routing.replicas.retain(|replica| Some(replica.id) != source);
    }
    if routing.is_whole() {
        routing.failures = 0;
        forget_stale(routing, routing.term);
    }
    true
}

/// Takes a copy away, and promotes a replica if it was the primary. Its node stays in sync: it lacks nothing until a
/// write goes ahead without it, and the primary asks for [`forget_stale`] before that.
pub fn drop_copy(routing: &mut ShardRouting, id: CopyId, loss: &Loss) -> bool {
    let Some(copy) = routing.copies().find(|copy| copy.id == id).cloned() else { return false };
    if loss.reason == VacancyReason::AllocationFailed {
        let is_recent = loss.now_millis.saturating_sub(routing.failed_millis) < FAILURE_MEMORY_MILLIS;
        routing.failures = if is_recent { routing.failures.saturating_add(1) } else { 1 };
        routing.failed_millis = loss.now_millis;
    }
    if routing.is_primary(id) {
        cancel_recoveries(routing, loss.now_millis);
        routing.primary = None;
        // The term varies the choice, so that the primaries of a lost node spread out.
        let heir =
            (routing.term + id.0).checked_rem(routing.replicas.len() as u64).map(|at| routing.replicas[at as usize].id);
        heir.into_iter().for_each(|heir| promote(routing, heir));
    } else {
        routing.replicas.retain(|replica| replica.id != id);
        let replacement = routing.replicas.iter_mut().find(|replica| replica.replaces == Some(id));
        // The target of a move leaves no gap, and fills the one that its source leaves.
        if replacement.and_then(|replacement| replacement.replaces.take()).or(copy.replaces).is_some() {
            return true;
        }
    }
    let Loss { reason, details, now_millis: since_millis } = loss.clone();
    routing.vacancies.insert(0, Vacancy { reason, since_millis, last_node: Some(copy.node), details });
    true
}

/// Takes away a primary that its snapshot cannot fill. Another node would fare no better, so none is asked.
pub fn abandon_restore(routing: &mut ShardRouting, id: CopyId, loss: &Loss) {
    if routing.restore.is_some() && drop_copy(routing, id, loss) {
        routing.restore.iter_mut().for_each(|restore| restore.failure.clone_from(&loss.details));
    }
}

/// Leaves only started copies in sync, if the primary of `term` is still the primary. So the set never empties.
pub fn forget_stale(routing: &mut ShardRouting, term: u64) {
    if routing.term == term && routing.started_primary().is_some() {
        routing.in_sync = routing.started().map(|copy| copy.node).collect();
    }
}

fn promote(routing: &mut ShardRouting, heir: CopyId) {
    routing.primary = routing.replicas.extract_if(.., |replica| replica.id == heir).next();
    routing.term += 1;
}

/// A recovery is driven by its primary, and ends with it.
fn cancel_recoveries(routing: &mut ShardRouting, since_millis: i64) {
    for copy in routing.replicas.extract_if(.., |replica| !replica.is_started()).filter(|copy| copy.replaces.is_none())
    {
        let reason = VacancyReason::PrimaryFailed;
        routing.vacancies.push(Vacancy { reason, since_millis, last_node: Some(copy.node), details: None });
    }
}

fn new_copy(routing: &mut ShardRouting, node: &Node, recovery: Recovery, replaces: Option<CopyId>) -> ShardCopy {
    debug_assert!(routing.copy_on(node.id).is_none());
    routing.last_copy.0 += 1;
    let phase = Phase::Initializing(recovery);
    ShardCopy { id: routing.last_copy, node: node.id, incarnation: node.incarnation, phase, replaces }
}

fn fill_vacancy(routing: &mut ShardRouting, node: NodeId, otherwise: usize) {
    let filled = routing.vacancies.iter().position(|vacancy| vacancy.last_node == Some(node)).unwrap_or(otherwise);
    if filled < routing.vacancies.len() {
        routing.vacancies.remove(filled);
    }
}
