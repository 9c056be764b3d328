//! The rules for whether a copy may be on a node. Each is a pure function with a stable name.

use serde::{Deserialize, Serialize};
use skerry_base::{NodeId, ShardId};
use skerry_state::{
    Allocate, ClusterSettings, ClusterState, Filters, Index, Node, Recovery, Role, ShardCopy, ShardRouting,
    ShutdownKind,
};

use crate::{
    layout::{IndexLoad, Layout, Load, Zones, restore_bytes},
    reason::{FilterKind, Reason, Scope},
    survey::IndexSurvey,
};

/// A decider's answer. They are ordered from the most willing to the least.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Decision {
    Yes,
    /// Yes, once other recoveries have finished.
    Throttle(Reason),
    No(Reason),
}

/// One decider's answer, by name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Verdict {
    pub decider: String,
    pub decision: Decision,
}

/// What is being asked about one copy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Question {
    /// May a copy that has no node go here?
    Assign(Recovery),
    /// May the copy on that node move here?
    MoveFrom(NodeId),
    /// May the copy that is here stay?
    Remain,
}

/// A copy, and a question to ask of nodes.
#[derive(Clone, Copy)]
pub(crate) struct Case<'a> {
    pub state: &'a ClusterState,
    pub layout: &'a Layout<'a>,
    pub index: &'a IndexLoad,
    pub shard: ShardId,
    pub routing: &'a ShardRouting,
    pub question: Question,
}

type Decider = fn(&Case<'_>, usize) -> Result<(), Reason>;

/// Each decider, and whether it may keep a shard from opening where its only good data is. Few may: it can move later.
const DECIDERS: [(&str, Decider, bool); 13] = [
    ("same_shard", same_shard, true),
    ("valid_shard_copy", in_sync, true),
    ("max_retry", max_retry, true),
    ("restore_in_progress", restorable, false),
    ("replica_after_primary_active", after_primary, false),
    ("enable", enable, false),
    ("node_shutdown", |case, place| case.for_index(place, |node| not_removed(case.state, node)), false),
    ("filter", filter, false),
    ("data_tier", |case, place| case.for_index(place, |node| tier(case.state, &case.index.index, node)), false),
    ("dedicated_frozen_node", |case, place| case.for_index(place, |node| frozen_only(&case.index.index, node)), false),
    ("shards_limit", shards_limit, false),
    ("awareness", awareness, false),
    ("disk_threshold", disk, false),
];

impl Case<'_> {
    /// The least willing answer for the node at `place`.
    pub(crate) fn decide(&self, place: usize) -> Decision {
        match self.deciders(place).try_for_each(|(_, decider)| decider(self, place)) {
            Err(reason) => Decision::No(reason),
            Ok(()) => throttle(self, place).map_or_else(Decision::Throttle, |()| Decision::Yes),
        }
    }

    /// Every decider's answer for the node at `place`.
    pub(crate) fn verdicts(&self, place: usize) -> Vec<Verdict> {
        let firm = self.deciders(place).map(|(name, decider)| (name, decider(self, place).err().map(Decision::No)));
        let all = firm.chain([("throttling", throttle(self, place).err().map(Decision::Throttle))]);
        all.map(|(name, no)| Verdict { decider: name.to_owned(), decision: no.unwrap_or(Decision::Yes) }).collect()
    }

    fn deciders(&self, place: usize) -> impl Iterator<Item = (&'static str, Decider)> {
        let is_opening = match self.question {
            Question::Assign(Recovery::Existing) => true,
            // A mounted shard, on a node that has its files.
            Question::Assign(Recovery::Snapshot) => {
                self.routing.in_sync.contains(&self.node(place).id) && self.routing.failures == 0
            }
            _ => false,
        };
        DECIDERS.into_iter().filter(move |(.., binds)| *binds || !is_opening).map(|(name, decider, _)| (name, decider))
    }

    fn load(&self, place: usize) -> &Load {
        &self.layout.loads[place]
    }

    fn node(&self, place: usize) -> &Node {
        &self.layout.nodes[place]
    }

    /// Asks one of the rules of [`suits_index`], unless the node is known to pass them all.
    fn for_index(&self, place: usize, rule: impl FnOnce(&Node) -> Result<(), Reason>) -> Result<(), Reason> {
        if self.index.suits[place] { Ok(()) } else { rule(self.node(place)) }
    }

    /// 1 if the question is about a copy that the node does not count yet.
    fn added(&self) -> i64 {
        i64::from(self.question != Question::Remain)
    }
}

/// The rules that depend on the index and not on the shard.
pub fn suits_index(state: &ClusterState, settings: &ClusterSettings, index: &Index, node: &Node) -> bool {
    node.holds_data()
        && not_removed(state, node).is_ok()
        && filters(settings, index, node).is_ok()
        && tier(state, index, node).is_ok()
        && frozen_only(index, node).is_ok()
}

/// Whether a decider could have anything against a copy of this index staying where it is.
pub(crate) fn may_be_misplaced(survey: &IndexSurvey) -> bool {
    survey.is_crowded || survey.has_limit || survey.suits.contains(&false)
}

/// Likewise for the deciders that are the same for every index.
pub(crate) fn may_any_be_misplaced(layout: &Layout<'_>) -> bool {
    let settings = layout.facts.settings;
    let is_full =
        |load: &Load| settings.watermarks.zip(load.disk).is_some_and(|(marks, disk)| disk.is_past(marks.high));
    settings.shards_per_node.is_some() || layout.loads.iter().any(is_full)
}

fn refuse_if(refused: bool, reason: impl FnOnce() -> Reason) -> Result<(), Reason> {
    if refused { Err(reason()) } else { Ok(()) }
}

fn same_shard(case: &Case<'_>, place: usize) -> Result<(), Reason> {
    refuse_if(case.question != Question::Remain && case.routing.copy_on(case.node(place).id).is_some(), || {
        Reason::SameShard
    })
}

fn in_sync(case: &Case<'_>, place: usize) -> Result<(), Reason> {
    let is_opening = case.question == Question::Assign(Recovery::Existing);
    refuse_if(is_opening && !case.routing.in_sync.contains(&case.node(place).id), || Reason::NotInSync)
}

fn max_retry(case: &Case<'_>, _: usize) -> Result<(), Reason> {
    let limit = case.index.index.settings.max_retries.filter(|_| case.question != Question::Remain);
    limit.map_or(Ok(()), |limit| refuse_if(case.routing.failures >= limit.max(1), || Reason::TooManyFailures(limit)))
}

fn restorable(case: &Case<'_>, _: usize) -> Result<(), Reason> {
    let failure = case.routing.restore.as_ref().and_then(|restore| restore.failure.clone());
    failure.map_or(Ok(()), |why| Err(Reason::RestoreFailed(why)))
}

fn after_primary(case: &Case<'_>, _: usize) -> Result<(), Reason> {
    let is_replica = case.question == Question::Assign(Recovery::Peer);
    refuse_if(is_replica && case.routing.started_primary().is_none(), || Reason::PrimaryNotStarted)
}

fn enable(case: &Case<'_>, _: usize) -> Result<(), Reason> {
    let own = case.index.index.settings.allocate.map(|allocate| (allocate, Scope::Index));
    let (allocate, scope) = own.unwrap_or((case.layout.facts.settings.allocate, Scope::Cluster));
    let allowed = match (allocate, case.question) {
        (Allocate::All, _) | (_, Question::Remain) => true,
        (Allocate::Primaries | Allocate::NewPrimaries, Question::Assign(Recovery::Empty | Recovery::Snapshot)) => {
            // This is how a rolling restart keeps copies in place, and those of mounted shards too.
            case.routing.in_sync.is_empty()
        }
        (Allocate::Primaries, Question::MoveFrom(node)) => {
            case.routing.primary.as_ref().is_some_and(|copy| copy.node == node)
        }
        _ => false,
    };
    refuse_if(!allowed, || Reason::Disabled(scope))
}

fn not_removed(state: &ClusterState, node: &Node) -> Result<(), Reason> {
    refuse_if(state.is_being_removed(node.id), || Reason::BeingRemoved)
}

fn filter(case: &Case<'_>, place: usize) -> Result<(), Reason> {
    case.for_index(place, |node| filters(case.layout.facts.settings, &case.index.index, node))
}

fn filters(settings: &ClusterSettings, index: &Index, node: &Node) -> Result<(), Reason> {
    let check = |Filters { require, include, exclude }: &Filters, scope| {
        let refuse = |refused, kind| refuse_if(refused, || Reason::Filter(scope, kind));
        refuse(!require.iter().all(|filter| filter.matches_all(node)), FilterKind::Require)?;
        refuse(!include.is_empty() && !include.iter().any(|filter| filter.matches_any(node)), FilterKind::Include)?;
        refuse(exclude.iter().any(|filter| filter.matches_any(node)), FilterKind::Exclude)
    };
    check(&index.settings.filters, Scope::Index).and_then(|()| check(&settings.filters, Scope::Cluster))
}

fn tier(state: &ClusterState, index: &Index, node: &Node) -> Result<(), Reason> {
    let tiers = &index.settings.tier_preference;
    if tiers.first().is_none_or(|first| node.is_in_tier(*first)) {
        return Ok(());
    }
    let has_nodes =
        |tier: &_| state.nodes.values().any(|node| node.is_in_tier(*tier) && !state.is_being_removed(node.id));
    let wanted = tiers.iter().copied().find(has_nodes);
    refuse_if(!wanted.is_some_and(|tier| node.is_in_tier(tier)), || Reason::Tier { wanted })
}

fn frozen_only(index: &Index, node: &Node) -> Result<(), Reason> {
    let is_dedicated = || node.roles.iter().filter(|role| role.holds_data()).eq([&Role::DataFrozen]);
    refuse_if(!index.is_partial() && is_dedicated(), || Reason::FrozenOnly)
}

fn shards_limit(case: &Case<'_>, place: usize) -> Result<(), Reason> {
    let check = |limit: Option<u32>, count: i64, scope| {
        let limit = limit.filter(|limit| *limit > 0 && count + case.added() > i64::from(*limit));
        limit.map_or(Ok(()), |limit| Err(Reason::ShardsPerNode { scope, limit }))
    };
    check(case.index.index.settings.shards_per_node, case.index.copies[place], Scope::Index)?;
    check(case.layout.facts.settings.shards_per_node, case.load(place).copies, Scope::Cluster)
}

fn awareness(case: &Case<'_>, place: usize) -> Result<(), Reason> {
    for zones @ Zones { attribute, values, of_node } in &case.layout.zones {
        if of_node[place].is_none() && case.state.is_being_removed(case.node(place).id) {
            continue;
        }
        let zone = of_node[place].ok_or_else(|| Reason::NoAttribute((*attribute).to_owned()))?;
        let stays = |copy: &&ShardCopy| {
            case.question != Question::MoveFrom(copy.node) && case.routing.replacement_of(copy.id).is_none()
        };
        let places = case.routing.copies().filter(stays).filter_map(|copy| case.layout.place_of(copy.node));
        let in_zone = places.filter(|place| of_node[*place] == Some(zone)).count();
        let limit = zones.limit(&case.index.index);
        let full = || Reason::ZoneFull { attribute: (*attribute).to_owned(), value: values[zone].clone(), limit };
        refuse_if(in_zone + case.added() as usize > limit, full)?;
    }
    Ok(())
}

fn disk(case: &Case<'_>, place: usize) -> Result<(), Reason> {
    if case.index.index.is_partial() {
        return Ok(());
    }
    let load = case.load(place);
    let (Some(marks), Some(disk)) = (case.layout.facts.settings.watermarks, load.disk) else { return Ok(()) };
    let check = |taken: i64, is_high: bool| {
        let free = disk.available.saturating_add_signed(-taken);
        let needed = if is_high { marks.high } else { marks.low }.free_bytes(disk.total);
        refuse_if(free < needed, || Reason::Watermark { is_high, free, needed })
    };
    // A copy that returns to its node takes little more room than it does already.
    let returns = case.routing.vacancies.iter().any(|vacancy| vacancy.last_node == Some(case.node(place).id));
    match case.question {
        Question::Remain => check(-load.leaving_bytes, true),
        Question::Assign(Recovery::Empty) => check(load.arriving_bytes, true),
        // A policy can wait, so it fills no node past the low watermark.
        Question::Assign(Recovery::Snapshot) if case.index.index.standing() == skerry_state::Standing::Pending => {
            check(load.arriving_bytes + restore_bytes(case.routing), false)
        }
        Question::Assign(Recovery::Snapshot) => check(load.arriving_bytes + restore_bytes(case.routing), true),
        Question::Assign(_) if returns => check(0, true),
        Question::Assign(_) | Question::MoveFrom(_) => check(load.arriving_bytes, false)
            .and_then(|()| check(load.arriving_bytes + case.layout.size_of(case.shard), true)),
    }
}

fn throttle(case: &Case<'_>, place: usize) -> Result<(), Reason> {
    let (load, settings) = (case.load(place), case.layout.facts.settings);
    let check =
        |running: i64, limit: u32, reason: fn(u32) -> Reason| refuse_if(running >= limit.into(), || reason(limit));
    match case.question {
        Question::Remain | Question::Assign(Recovery::Empty) => Ok(()),
        Question::Assign(Recovery::Existing) => check(load.opening, case.layout.reopenings, Reason::Opening),
        Question::Assign(Recovery::Snapshot) => check(load.opening, settings.concurrent_openings, Reason::Opening),
        Question::Assign(Recovery::Peer) | Question::MoveFrom(_) => {
            let shutdown = case.state.controls.shutdowns.get(&case.node(place).id);
            let will_restart = shutdown.is_some_and(|shutdown| shutdown.kind != ShutdownKind::Remove);
            refuse_if(will_restart && matches!(case.question, Question::MoveFrom(_)), || Reason::Restarting)?;
            check(load.incoming, settings.incoming_recoveries, Reason::Incoming)?;
            refuse_if(!case.layout.may_send(case.routing), || Reason::Outgoing(settings.outgoing_recoveries))
        }
    }
}
