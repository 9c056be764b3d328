//! The one walk over every shard that a pass makes. What it finds is packed, so that later steps touch only the shards
//! that need them.

use std::{ops::Range, sync::Arc};

use skerry_base::IndexUuid;
use skerry_state::{Block, ClusterState, Index, Recovery};

use crate::{
    layout::{Layout, Suits},
    place::{back_off_ends, recovery_of},
};

/// The shards as they were when the pass began.
#[derive(Default)]
pub(crate) struct Survey {
    pub indices: Vec<IndexSurvey>,
    pub held: Vec<Held>,
    pub wanting: Vec<Wanting>,
    /// Whether a copy's node has gone, or an index asks for another number of copies than it has.
    pub needs_upkeep: bool,
    /// Whether an index has `auto_expand_replicas`, and whether one has the flood-stage block.
    pub any_expands: bool,
    pub any_flood_blocked: bool,
    /// When the first of the running back-offs ends.
    pub next_retry_millis: Option<i64>,
}

/// What one index needs.
pub(crate) struct IndexSurvey {
    pub index: Arc<Index>,
    /// Those with more go first.
    pub urgency: (u32, i64, IndexUuid),
    pub lacks_primaries: bool,
    /// Whether each primary that it lacks is to be opened from a disk.
    pub only_reopens: bool,
    pub has_limit: bool,
    pub suits: Suits,
    /// Whether some shard has more copies in a zone than awareness allows, or one in no zone.
    pub is_crowded: bool,
    /// Its parts of [`Survey::held`] and [`Survey::wanting`].
    pub held: Range<usize>,
    pub wanting: Range<usize>,
}

/// A copy that is staying where it is.
pub(crate) struct Held {
    pub place: usize,
    pub bytes: i64,
}

/// A shard whose primary is started, and that lacks a replica.
#[derive(Clone, Copy)]
pub(crate) struct Wanting {
    pub number: u32,
    pub source: usize,
}

impl Survey {
    /// Also counts every shard into `layout`.
    pub(crate) fn take(state: &ClusterState, layout: &mut Layout<'_>) -> Self {
        let (mut survey, facts) = (Self::default(), layout.facts);
        // The three maps are in one order, so one walk joins them.
        let (mut shards, mut sizes) = (state.shards.iter().peekable(), facts.usage.shard_bytes.iter().peekable());
        for index in state.indices_by_uuid() {
            let (first_held, first_wanting) = (survey.held.len(), survey.wanting.len());
            let (mut lacks_primaries, mut only_reopens, mut is_crowded) = (false, true, false);
            while let Some((shard, routing)) = shards.next_if(|(shard, _)| shard.index == index.uuid) {
                while sizes.next_if(|(sized, _)| *sized < shard).is_some() {}
                let bytes = sizes.next_if(|(sized, _)| *sized == shard).map_or(0, |(_, bytes)| bytes.cast_signed());
                let first = survey.held.len();
                let stays = |place| survey.held.push(Held { place, bytes });
                let all_present = layout.count(routing, bytes, 1, stays);
                let held = &survey.held[first..];
                survey.needs_upkeep |= !all_present || held.len() + routing.vacancies.len() != index.settings.copies();
                is_crowded |= layout.zones.iter().any(|zones| zones.is_crowded(index, held));
                lacks_primaries |= routing.primary.is_none();
                only_reopens &= routing.primary.is_some() || recovery_of(routing) == Recovery::Existing;
                let sender = routing.started_primary().filter(|_| !routing.vacancies.is_empty());
                let source = sender.and_then(|primary| layout.place_of(primary.node));
                survey.wanting.extend(source.map(|source| Wanting { number: shard.number, source }));
                if let Some(retry) = back_off_ends(routing, facts.now_millis) {
                    survey.next_retry_millis = Some(survey.next_retry_millis.map_or(retry, |next| next.min(retry)));
                }
            }
            let (held, wanting) = (first_held..survey.held.len(), first_wanting..survey.wanting.len());
            let settings = &index.settings;
            survey.any_expands |= settings.auto_expand_replicas.is_some();
            survey.any_flood_blocked |= settings.blocks.contains(&Block::ReadOnlyAllowDelete);
            survey.indices.push(IndexSurvey {
                index: Arc::clone(index),
                urgency: (settings.priority, index.created_millis, index.uuid),
                lacks_primaries,
                only_reopens,
                has_limit: settings.shards_per_node.is_some(),
                suits: layout.suits(state, index),
                is_crowded,
                held,
                wanting,
            });
        }
        survey
    }
}
