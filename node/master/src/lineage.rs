//! Keeping the target of a rewrite like the index whose place it is to take.

use std::sync::Arc;

use skerry_base::{Error, Result};
use skerry_state::{ClusterState, Index, Rewrite};

use crate::templates::Definition;

/// Replaces what is known of an index. A rewrite whose target cannot follow is given up, so that the change never fails
/// for its sake.
pub fn put_index(state: &mut ClusterState, index: Index, now_millis: i64) {
    let index = Arc::new(index);
    state.put_index(Arc::clone(&index));
    let Some((rewrite, target)) = index.rewrite().and_then(|it| Some((it, state.index(it.target)?))) else { return };
    match mirror(&index, rewrite, target) {
        Ok(target) => state.put_index(Arc::new(target)),
        Err(error) => give_up(state, &index, error, now_millis),
    }
}

/// `target` with the settings and the fields that `source` has now.
pub fn mirror(source: &Index, rewrite: &Rewrite, target: &Index) -> Result<Index> {
    let settings = source.settings.derived(&rewrite.settings)?;
    let mapping = match &rewrite.mapping {
        None => Arc::clone(&source.mapping),
        Some(own) => {
            let both = Definition::overlay(source.mapping.to_json(), (**own).clone())?;
            Arc::new(target.mapping.merge(&both, settings.mapping_limits)?)
        }
    };
    settings.storage.sort.iter().try_for_each(|key| mapping.sort_key(key).map(drop))?;
    let mapping_version = target.mapping_version + u64::from(mapping != target.mapping);
    Ok(Index { settings, mapping, mapping_version, ..target.clone() })
}

/// Ends the rewrite of `source`, which stays as it was.
pub fn give_up(state: &mut ClusterState, source: &Index, why: Error, now_millis: i64) {
    let Some(rewrite) = source.rewrite().cloned() else { return };
    state.delete_index(rewrite.target);
    let mut source = source.clone();
    source.lineage_mut().rewrite = Some(Rewrite { seal: None, ended: Some((now_millis, Err(why))), ..rewrite });
    state.put_index(Arc::new(source));
}
