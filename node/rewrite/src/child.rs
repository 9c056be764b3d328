//! An index that is made from another, as both a resize and a rewrite create one.

use std::sync::Arc;

use skerry_base::{
    IndexUuid, Result,
    settings::{Changes, Value},
};
use skerry_state::{
    ClusterState, Index, Lineage, Parent, Restore, Standing, StateError,
    index_settings::{ROUTING_SHARDS, SHARDS},
};

use crate::RewriteError;

/// An index like `parent`, with no aliases.
pub(crate) fn child_of(parent: &Index, uuid: IndexUuid, standing: Standing) -> Index {
    let lineage = Lineage {
        standing,
        parent: Some(Parent { uuid: parent.uuid, mapping_version: parent.mapping_version }),
        ..Lineage::default()
    };
    Index {
        uuid,
        aliases: Default::default(),
        rollovers: Default::default(),
        origin: None,
        progress: None,
        lineage: Some(Arc::new(lineage)),
        ..parent.clone()
    }
}

/// Creates an index whose primaries are to be made from its parent's, which have `bytes` in all.
pub(crate) fn add(state: &mut ClusterState, index: Index, bytes: u64, now: i64) {
    // Documents keep the terms that they were written in, so new ones must be higher.
    let term = index
        .parent()
        .and_then(|parent| state.shards_of(parent.uuid).map(|(_, routing)| routing.term).max())
        .unwrap_or(0);
    let (ids, bytes) = (index.shard_ids(), bytes / u64::from(index.settings.shards));
    state.create_index(index);
    for id in ids {
        if let Some(routing) = state.shard_mut(id) {
            routing.vacancies.iter_mut().for_each(|vacancy| vacancy.since_millis = now);
            (routing.term, routing.restore) = (term, Some(Restore { bytes, failure: None, obstacle: None }));
        }
    }
}

pub(crate) fn check_source(state: &ClusterState, source: &Index) -> Result<()> {
    source.check_open()?;
    source.check_not_mounted("make shards from")?;
    // A write block does not stop it from changing.
    if source.leader().is_some_and(|leader| !leader.is_paused) {
        source.check_not_following("make shards from")?;
    }
    match state.shards_of(source.uuid).find(|(_, routing)| routing.in_sync.is_empty()) {
        Some((shard, _)) => {
            Err(RewriteError::Unready(format!("shard [{}] of [{}] has not started yet", shard.number, source.name))
                .into())
        }
        None => Ok(()),
    }
}

/// Fails if the filter of an alias works on `old`, and would not on `new`.
pub(crate) fn check_aliases(old: &Index, new: &Index) -> Result<()> {
    for (name, filter) in
        old.aliases.iter().filter_map(|(name, alias)| Some((name, alias.filter.as_ref()?.to_string())))
    {
        let check = |index: &Index| skerry_search::check_stored_query(&index.mapping, filter.as_bytes());
        if let (Ok(()), Err(why)) = (check(old), check(new)) {
            return Err(RewriteError::Invalid(format!(
                "the filter of the alias [{name}] does not fit the new mapping: {why}"
            ))
            .into());
        }
    }
    Ok(())
}

/// The settings for `shards`. The slots are kept if they can be, since each new shard then reads few old ones.
pub(crate) fn shard_settings(source: &Index, shards: u32) -> Result<Changes> {
    let (text, slots) = (|number: u32| Value::Text(number.to_string()), source.settings.routing_slots());
    let mut changes =
        Changes::from([(SHARDS.name.to_owned(), Some(text(shards))), (ROUTING_SHARDS.name.to_owned(), None)]);
    let usual = source.settings.derived(&changes).map(|settings| settings.routing_slots());
    if shards > 0 && slots.is_multiple_of(shards) && usual != Ok(slots) {
        changes.insert(ROUTING_SHARDS.name.to_owned(), Some(text(slots)));
    }
    source.settings.derived(&changes).map(|_| changes)
}

/// An index that is being made, and its parent.
pub(crate) fn family(state: &ClusterState, child: IndexUuid) -> Result<(Arc<Index>, Arc<Index>)> {
    let child = state.index(child).ok_or_else(|| StateError::IndexNotFound(child.to_string()))?;
    let parent = child.parent().and_then(|parent| state.index(parent.uuid));
    Ok((Arc::clone(child), Arc::clone(parent.ok_or_else(|| RewriteError::SourceGone(child.name.to_string()))?)))
}

/// Whether the documents of `parent` must be indexed again.
pub(crate) fn is_remapped(parent: &Index, child: &Index) -> bool {
    parent.rewrite().is_some_and(|rewrite| rewrite.target == child.uuid && rewrite.mapping.is_some())
}
