//! A mounted index in another snapshot: that holds only its definition, and restoring it mounts it again.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use skerry_actions::Permit;
use skerry_base::{JobId, Result};
use skerry_state::{ClusterState, Index, Origin, Selection, ShardResult, ShardRouting, StoredShard};

use crate::{
    SnapshotError, Snapshots,
    repo::{catalog::Catalog, document::Contents},
    restore::{self, Source},
};

/// A mounted shard's part in a snapshot. It needs no copy of the shard.
pub(crate) fn reference(state: &ClusterState, routing: &ShardRouting, now: i64) -> ShardResult {
    ShardResult::Stored(StoredShard {
        node: state.mastership.map(|master| master.node).unwrap_or_default(),
        term: routing.term,
        documents: 0,
        files: Vec::new(),
        new_files: 0,
        new_bytes: 0,
        started_millis: now,
        took_millis: 0,
    })
}

impl Snapshots {
    /// Gives each mounted index that `selection` means the shards of the snapshot that it was mounted from, under the
    /// name that its repository has here.
    ///
    /// One whose snapshot has been deleted since is left out unless it is named, or no older backup could be restored whole.
    pub(crate) async fn follow_references(
        &self,
        state: &ClusterState,
        source: &mut Source,
        selection: &Selection,
        permit: &Permit,
        patience: Duration,
    ) -> Result<()> {
        if source.definitions.indices.iter().all(|index| index.mounted().is_none()) {
            return Ok(());
        }
        let mut catalogs = BTreeMap::<&String, Result<Catalog>>::new();
        let mut lists = BTreeMap::<JobId, Contents>::new();
        for index in restore::select(&source.definitions, selection, self.now(), permit)? {
            let Some(origin) = index.mounted() else { continue };
            let (id, mut found) = (origin.snapshot.id, None);
            let mut names = Vec::from_iter(state.backups.repositories.keys());
            names.sort_by_key(|name| (**name != origin.repository, **name != source.repository));
            for name in names {
                if !catalogs.contains_key(name) {
                    let catalog = self.catalog(name, patience).await;
                    catalogs.insert(name, catalog);
                }
                found = catalogs[name].as_ref().ok().and_then(|catalog| Some((name, catalog.get(id)?.clone())));
                if found.is_some() {
                    break;
                }
            }
            source.definitions.indices.retain(|other| other.uuid != index.uuid);
            let Some((repository, entry)) = found else {
                catalogs.values().try_for_each(|catalog| catalog.as_ref().map(drop).map_err(Clone::clone))?;
                let is_deleted = catalogs.contains_key(&origin.repository);
                let error = SnapshotError::Restore {
                    snapshot: format!("{}:{}", source.repository, source.entry.name),
                    why: format!(
                        "index [{}] was mounted from the snapshot [{}:{}], which no registered repository has; register \
                         that one, or leave the index out",
                        index.name, origin.repository, origin.snapshot.name
                    ),
                };
                if !is_deleted || selection.names.iter().any(|name| *name == *index.name) {
                    return Err(error.into());
                }
                tracing::warn!(%error, "a restore leaves an index out");
                continue;
            };
            let list = match lists.remove(&id) {
                Some(list) => list,
                None => self.contents(repository, &entry, patience).await?,
            };
            source.contents.insert(index.name.clone(), list.get(&origin.index).cloned().unwrap_or_default());
            lists.insert(id, list);
            let origin = Some(Arc::new(Origin { repository: repository.clone(), ..origin.clone() }));
            source.definitions.indices.push(Arc::new(Index { origin, ..Index::clone(&index) }));
        }
        Ok(())
    }
}
