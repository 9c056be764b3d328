//! Moving started copies: those that may not stay, then those whose move evens out the cluster.
//!
//! The imbalance is the sum over nodes of weighted squares of their copies, their copies of each index and their bytes.
//! A copy moves only if that lowers it by a margin, so the moves come to an end.

use std::{collections::VecDeque, sync::Arc};

use skerry_base::ShardId;
use skerry_state::{ClusterState, CopyId, Index, Rebalance, ShardCopy, ShardRouting};

use crate::{
    deciders::{Case, Decision, Question, may_any_be_misplaced, may_be_misplaced},
    events,
    layout::{IndexLoad, Layout},
    place::back_off_ends,
    survey::IndexSurvey,
};

const PER_COPY: i64 = 45;
const PER_INDEX_COPY: i64 = 55;
const PER_SIZE_UNIT: f64 = 20.0;
/// Just under the least that counts alone can gain, so that shards which grow unevenly do not go back and forth.
const MARGIN: f64 = 9.0;
/// Sizes are measured in average shards, but never in less than this: small shards are balanced by count alone.
const LEAST_SIZE_UNIT: f64 = (1u64 << 30) as f64;

/// How unwelcome one more copy of an index is on a node.
pub(crate) fn weight(copies: i64, of_index: i64) -> i64 {
    PER_COPY * copies + PER_INDEX_COPY * of_index
}

/// The started copies of an index that could start to move now.
fn movable(state: &ClusterState, layout: &Layout<'_>, index: &IndexLoad) -> Vec<(ShardId, ShardCopy)> {
    let shards = state.shards_of(index.index.uuid).filter(|(_, routing)| may_move(layout, routing));
    let copies = shards.flat_map(|(shard, routing)| {
        // Replicas first, since moving a primary takes a new term.
        routing
            .replicas
            .iter()
            .chain(&routing.primary)
            .filter(|copy| copy.is_started())
            .map(move |copy| (shard, copy.clone()))
    });
    copies.collect()
}

/// One recovery of a shard at a time, since a primary that moves cancels the others.
fn may_move(layout: &Layout<'_>, routing: &ShardRouting) -> bool {
    routing.copies().all(ShardCopy::is_started)
        && layout.may_send(routing)
        && back_off_ends(routing, layout.facts.now_millis).is_none()
}

fn begin(
    state: &mut ClusterState,
    layout: &mut Layout<'_>,
    index: &mut IndexLoad,
    shard: ShardId,
    copy: CopyId,
    to: usize,
) {
    let node = Arc::clone(&layout.nodes[to]);
    layout.edit(state, index, shard, |routing| events::begin_move(routing, copy, &node));
}

/// Moves the copies that a decider no longer allows where they are.
pub(crate) fn move_misplaced(state: &mut ClusterState, layout: &mut Layout<'_>) {
    if !layout.may_recover() {
        return;
    }
    let any = may_any_be_misplaced(layout);
    let suspects = layout.survey.indices.iter().filter(|survey| any || may_be_misplaced(survey));
    for index in suspects.map(|survey| Arc::clone(&survey.index)).collect::<Vec<_>>() {
        let mut index = layout.index_load(state, &index);
        for (shard, copy) in movable(state, layout, &index) {
            let (Some(routing), Some(from)) = (state.shards.get(&shard), layout.place_of(copy.node)) else { continue };
            let case = Case { state, layout, index: &index, shard, routing, question: Question::Remain };
            if !may_move(layout, routing) || case.decide(from) == Decision::Yes {
                continue;
            }
            let case = Case { question: Question::MoveFrom(copy.node), ..case };
            let targets = (0..layout.loads.len()).filter(|to| index.suits[*to] && case.decide(*to) == Decision::Yes);
            if let Some(to) = targets.min_by_key(|to| weight(layout.loads[*to].copies, index.copies[*to])) {
                begin(state, layout, &mut index, shard, copy.id, to);
            }
        }
    }
}

/// Moves copies for balance, up to `cluster_concurrent_rebalance` at once.
///
/// The indices with most to gain go first, one move each. Otherwise the first index would fill a new node, and its
/// copies would later have to leave again.
pub(crate) fn rebalance(state: &mut ClusterState, layout: &mut Layout<'_>) {
    let settings = layout.facts.settings;
    let has_room = |layout: &Layout<'_>| {
        settings.concurrent_moves.is_none_or(|limit| layout.moves < limit.into()) && layout.may_recover()
    };
    let mut uneven =
        if has_room(layout) && layout.loads.len() > 1 { most_uneven_first(layout) } else { VecDeque::new() };
    while has_room(layout)
        && let Some(index) = uneven.pop_front()
    {
        let mut load = layout.index_load(state, &index);
        // A copy that moves leaves behind the log that a rewrite follows, and a retired one is about to go.
        let stays = index.rewrite().is_some() || index.standing() != skerry_state::Standing::Serving;
        let allowed =
            if stays { skerry_state::Rebalance::None } else { index.settings.rebalance.unwrap_or(settings.rebalance) };
        if let Some((shard, copy, to)) = best_move(state, layout, &load, allowed) {
            begin(state, layout, &mut load, shard, copy, to);
            uneven.push_back(index);
        }
    }
}

/// The indices of which a move might be worthwhile, judged with no decider asked.
fn most_uneven_first(layout: &Layout<'_>) -> VecDeque<Arc<Index>> {
    let (size_unit, mut uneven) = (size_unit(layout), Vec::new());
    for IndexSurvey { index, held, suits, .. } in &layout.survey.indices {
        let (held, copies) = (&layout.survey.held[held.clone()], vec![0; layout.loads.len()]);
        let mut load = IndexLoad { index: Arc::clone(index), copies, suits: suits.clone() };
        held.iter().for_each(|copy| load.copies[copy.place] += 1);
        let scale = Scale { layout, index: &load, size_unit };
        let Some(ideal) = scale.ideal_target() else { continue };
        let most = held.iter().map(|copy| scale.gain_at(copy.bytes, copy.place, ideal)).fold(MARGIN, f64::max);
        uneven.extend((most > MARGIN).then_some((most, load.index)));
    }
    uneven.sort_by(|a, b| b.0.total_cmp(&a.0));
    uneven.into_iter().map(|(_, index)| index).collect()
}

fn best_move(
    state: &ClusterState,
    layout: &Layout<'_>,
    index: &IndexLoad,
    allowed: Rebalance,
) -> Option<(ShardId, CopyId, usize)> {
    let scale = Scale::new(layout, index);
    let ideal = scale.ideal_target()?;
    let mut best = (MARGIN, None);
    for (shard, copy) in movable(state, layout, index) {
        let (Some(routing), Some(from)) = (state.shards.get(&shard), layout.place_of(copy.node)) else { continue };
        let kind = if routing.is_primary(copy.id) { Rebalance::Primaries } else { Rebalance::Replicas };
        let bytes = layout.size_of(shard);
        if (allowed != Rebalance::All && allowed != kind) || scale.gain_at(bytes, from, ideal) <= best.0 {
            continue;
        }
        let case = Case { state, layout, index, shard, routing, question: Question::MoveFrom(copy.node) };
        for to in scale.targets() {
            let gain = scale.gain(bytes, from, to);
            if gain > best.0 && case.decide(to) == Decision::Yes {
                best = (gain, Some((shard, copy.id, to)));
            }
        }
    }
    best.1
}

fn size_unit(layout: &Layout<'_>) -> f64 {
    let (bytes, copies) =
        layout.loads.iter().fold((0, 0), |(bytes, copies), load| (bytes + load.bytes, copies + load.copies));
    (bytes as f64 / copies.max(1) as f64).max(LEAST_SIZE_UNIT)
}

/// Measures what moves of one index's copies would gain.
pub(crate) struct Scale<'a> {
    layout: &'a Layout<'a>,
    index: &'a IndexLoad,
    size_unit: f64,
}

impl<'a> Scale<'a> {
    pub(crate) fn new(layout: &'a Layout<'a>, index: &'a IndexLoad) -> Self {
        Self { layout, index, size_unit: size_unit(layout) }
    }

    pub(crate) fn weight(&self, place: usize) -> i64 {
        weight(self.layout.loads[place].copies, self.index.copies[place])
    }

    pub(crate) fn is_worthwhile(&self, shard: ShardId, from: usize, to: usize) -> bool {
        self.gain(self.layout.size_of(shard), from, to) > MARGIN
    }

    fn targets(&self) -> impl Iterator<Item = usize> {
        (0..self.layout.loads.len()).filter(|to| self.index.suits[*to])
    }

    /// The least weight and the fewest bytes. No node is better than one with both, so most copies need no search.
    fn ideal_target(&self) -> Option<(i64, i64)> {
        let targets = self.targets().map(|to| (self.weight(to), self.layout.loads[to].bytes));
        targets.reduce(|least, next| (least.0.min(next.0), least.1.min(next.1)))
    }

    fn gain(&self, bytes: i64, from: usize, to: usize) -> f64 {
        self.gain_at(bytes, from, (self.weight(to), self.layout.loads[to].bytes))
    }

    fn gain_at(&self, bytes: i64, from: usize, (target_weight, target_bytes): (i64, i64)) -> f64 {
        let size = bytes as f64 / self.size_unit;
        let gap = (self.layout.loads[from].bytes - target_bytes) as f64 / self.size_unit;
        (self.weight(from) - target_weight - weight(1, 1)) as f64 + PER_SIZE_UNIT * size * (gap - size)
    }
}
