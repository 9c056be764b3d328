//! What a follower takes of its leader's definition, and what is its own.

use std::{collections::BTreeMap, sync::Arc};

use serde::{Deserialize, Serialize};
use skerry_base::{
    ClusterUuid, IndexUuid, Result,
    settings::{Changes, Settings},
};
use skerry_state::{
    Alias, ClusterState, DataStream, Index, IndexName, IndexSettings, Leader, Lineage, Pace, Restore, Standing,
    index_settings::{TIERS, under_full_names},
    is_replicated,
};

use crate::FollowError;

/// The starts of the settings about the leader's nodes or its present state, which a follower does not start with.
const NOT_INHERITED: &str = "blocks. frozen search.throttled routing.allocation.require. routing.allocation.include. \
    routing.allocation.exclude.";

fn is_inherited(name: &str) -> bool {
    !name.strip_prefix("index.").is_some_and(|name| NOT_INHERITED.split(' ').any(|start| name.starts_with(start)))
}

/// Checks the settings that a user gives a follower, and returns them under their full names.
pub(crate) fn own_settings(changes: Changes) -> Result<Changes> {
    let changes = under_full_names(changes)?;
    if let Some(name) = changes.keys().find(|name| is_replicated(name)) {
        let why = format!("can not put follower index that could override leader settings: [{name}] is replicated");
        return Err(FollowError::Invalid(why).into());
    }
    Ok(changes)
}

/// A leader as its cluster tells of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Definition {
    pub index: Index,
    /// The data stream that it backs, without its members.
    pub stream: Option<(String, DataStream)>,
    /// See [`Leader::upstream`].
    pub upstream: Vec<ClusterUuid>,
}

impl Definition {
    pub fn of(state: &ClusterState, index: &Index) -> Self {
        let stream = state.stream_of(&index.name).map(|(name, stream)| {
            let (aliases, stream) = (read_only(&stream.aliases), DataStream::clone(stream));
            let (indices, rolls_on_write, trouble) = Default::default();
            (name.to_owned(), DataStream { indices, aliases, rolls_on_write, trouble, is_replicated: true, ..stream })
        });
        let above = index.leader().into_iter().flat_map(|leader| leader.upstream.iter().copied());
        let (aliases, (origin, lineage, progress)) = (read_only(&index.aliases), Default::default());
        Self {
            index: Index { aliases, origin, lineage, progress, is_closed: false, ..index.clone() },
            stream,
            upstream: state.cluster_uuid().into_iter().chain(above).collect(),
        }
    }

    /// The settings that a new follower starts with.
    pub fn first_settings(&self, own: &Changes) -> Result<IndexSettings> {
        let mut given = self.index.settings.given().clone();
        given.0.retain(|name, _| name == TIERS.name || is_inherited(name));
        IndexSettings::try_from(given)?.with(own)
    }

    /// The leader's replicated settings, beside the follower's own.
    pub fn settings_for(&self, follower: &Index) -> Result<IndexSettings> {
        let replicated = self.index.settings.given().0.iter().filter(|(name, _)| is_replicated(name));
        let own = follower.settings.given().0.iter().filter(|(name, _)| !is_replicated(name));
        Settings(replicated.chain(own).map(|(name, value)| (name.clone(), value.clone())).collect()).try_into()
    }

    /// What a follower that starts now knows of its leader.
    pub fn leader(&self, remote: String, seen: u64, pace: Pace) -> Leader {
        Leader {
            remote,
            name: self.index.name.clone(),
            uuid: self.index.uuid,
            upstream: self.upstream.clone(),
            seen,
            pace,
            is_paused: false,
            failure: None,
            is_behind: false,
            copy: None,
            settings_version: 1,
            aliases_version: 1,
        }
    }

    /// Creates a follower with no aliases, whose primaries are to be copied from the leader.
    pub fn add_follower(
        &self,
        state: &mut ClusterState,
        (uuid, name, settings): (IndexUuid, IndexName, IndexSettings),
        (standing, leader): (Standing, Leader),
        now: i64,
    ) {
        let lineage = Some(Arc::new(Lineage { standing, leader: Some(leader), ..Lineage::default() }));
        let (aliases, provided_name) = Default::default();
        let index = Index { uuid, name, settings, lineage, aliases, provided_name, ..self.index.clone() };
        let shards = index.shard_ids();
        state.create_index(index);
        for shard in shards {
            if let Some(routing) = state.shard_mut(shard) {
                routing.vacancies.iter_mut().for_each(|vacancy| vacancy.since_millis = now);
                routing.restore = Some(Restore { bytes: 0, failure: None, obstacle: None });
            }
        }
    }
}

/// No alias writes to a follower, so one alias can cover both sides' indices and write to the local one.
fn read_only(aliases: &BTreeMap<String, Alias>) -> BTreeMap<String, Alias> {
    let unmark = |alias: &Alias| Alias { is_write_index: Some(false), ..alias.clone() };
    aliases.iter().map(|(name, alias)| (name.clone(), unmark(alias))).collect()
}
