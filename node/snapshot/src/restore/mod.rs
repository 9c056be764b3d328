//! Restoring: one change to the state creates every index, and the allocator then has their primaries fetched.

mod apply;
mod plan;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

pub(crate) use apply::Arriving;
pub(crate) use plan::{Source, changes, origin, select};
use skerry_actions::Permit;
use skerry_base::{IndexUuid, JobId, Result, env::Pool, settings::Changes};
use skerry_master::allocation::RESTORE_ATTEMPTS;
use skerry_state::{ClusterState, Index, IndexName, Origin, Restore, Selection, ShardRouting, access::IndexPrivilege};

use crate::{Failure, SnapshotError, Snapshots};

/// What to restore, and how.
#[derive(Clone, Debug)]
pub struct RestoreRequest {
    pub indices: Selection,
    /// A Java pattern, and its replacement.
    pub rename: Option<(String, String)>,
    pub include_global_state: bool,
    /// `None` takes users, roles and keys with the global state, if the snapshot has them.
    pub include_security: Option<bool>,
    pub include_aliases: bool,
    /// Shards that the snapshot lacks start empty.
    pub partial: bool,
    pub index_settings: Changes,
    pub ignore_index_settings: Vec<String>,
    pub permit: Permit,
}

/// How far the indices of one restore have come.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Restored {
    pub indices: Vec<IndexName>,
    pub total: usize,
    pub successful: usize,
    pub failures: Vec<Failure>,
}

impl Default for RestoreRequest {
    fn default() -> Self {
        Self {
            indices: Selection::of(Vec::new()),
            rename: None,
            include_global_state: false,
            include_security: None,
            include_aliases: true,
            partial: false,
            index_settings: Changes::new(),
            ignore_index_settings: Vec::new(),
            permit: Permit::UNLIMITED,
        }
    }
}

impl RestoreRequest {
    /// A restore under another name shows an index to whoever makes it.
    fn reading(&self) -> Permit {
        self.permit.to(&[IndexPrivilege::Read])
    }
}

pub(crate) fn serve(snapshots: &Arc<Snapshots>) {
    snapshots.master().serve::<apply::StartRestore>();
}

impl Snapshots {
    /// Creates the indices, and returns them. After an error nothing has changed.
    pub async fn restore(
        &self,
        repository: &str,
        name: &str,
        request: RestoreRequest,
        patience: Duration,
    ) -> Result<Vec<Index>> {
        let state = self.state(patience).await?;
        if state.backups.snapshots().any(|(_, job, work)| job.repository == repository && work.name == name) {
            let why = "the snapshot is still being taken".to_owned();
            return Err(SnapshotError::Concurrent { snapshot: format!("{repository}:{name}"), why }.into());
        }
        let entry = match self.catalog(repository, patience).await?.named(name) {
            Some(entry) => entry.clone(),
            None => {
                let why = "snapshot does not exist".to_owned();
                return Err(SnapshotError::Restore { snapshot: format!("{repository}:{name}"), why }.into());
            }
        };
        let (definitions, contents) = tokio::try_join!(
            self.definitions(repository, &entry, patience),
            self.contents(repository, &entry, patience)
        )?;
        let files = self.actions.files_named_in(&request.index_settings).await?;
        let mut source = Source { repository: repository.to_owned(), entry, definitions, contents, files };
        self.follow_references(&state, &mut source, &request.indices, &request.reading(), patience).await?;
        let env = self.cluster().env().clone();
        let plan = move || {
            let task = source.plan(&request, state.version, env.clock.wall_millis(), &*env.random)?;
            task.authorize(&state, &request.permit)?;
            Result::<_>::Ok((source.files_over(&state, &task), task))
        };
        let (replacing, task) = self.cluster().env().pools.run(Pool::Snapshot, plan).await??;
        // A closed index is deleted to make way, so what can be known of its replacement is checked first.
        if !replacing.is_empty() {
            self.check_presence(repository, replacing, patience).await?;
        }
        let indices = task.indices.iter().map(|arriving| arriving.index.clone()).collect();
        self.master().commit(task, patience).await?;
        Ok(indices)
    }

    /// Waits until each primary of `indices` has started or has failed.
    pub async fn restored(&self, indices: &[Index]) -> Restored {
        let is_over = |state: &ClusterState, index: IndexUuid| state.shards_of(index).all(|(_, it)| !is_coming(it));
        let ended = |state: &Arc<ClusterState>| {
            indices.iter().all(|index| is_over(state, index.uuid)).then(|| Arc::clone(state))
        };
        Restored::of(&*self.cluster().wait_for(|view| ended(&view.state)).await, indices)
    }
}

impl Restored {
    fn of<'a>(state: &ClusterState, indices: impl IntoIterator<Item = &'a Index>) -> Self {
        let mut restored = Self::default();
        for index in indices {
            restored.indices.push(index.name.clone());
            for shard in index.shard_ids() {
                let reason = match state.shards.get(&shard) {
                    None => Some("the index was deleted".to_owned()),
                    Some(routing) if is_coming(routing) => None,
                    Some(routing) if routing.is_restoring() => {
                        let last = routing.vacancies.iter().find_map(|vacancy| vacancy.details.as_ref());
                        Some(format!(
                            "it is being tried again{}",
                            last.map(|why| format!(" after: {why}")).unwrap_or_default()
                        ))
                    }
                    Some(routing) => {
                        restored.successful += usize::from(routing.restore.is_none());
                        routing.restore.as_ref().map(why_not)
                    }
                };
                let failure = |reason| Failure { index: index.name.clone(), shard: shard.number, node: None, reason };
                restored.failures.extend(reason.map(failure));
                restored.total += 1;
            }
        }
        restored
    }

    /// Every restored index that is still there, by the snapshot that it came from. Drills and mounts are left out.
    pub(crate) fn all<'a>(state: &'a ClusterState, permit: &Permit) -> Vec<(&'a Origin, Self)> {
        let mut groups = BTreeMap::<(&str, JobId), (&Origin, Vec<&Index>)>::new();
        for index in state.indices().filter(|index| !index.is_drill() && index.mounted().is_none()) {
            if let Some(origin) = index.origin.as_deref().filter(|_| permit.allows(state, &index.name)) {
                groups.entry((&origin.repository, origin.snapshot.id)).or_insert((origin, Vec::new())).1.push(index);
            }
        }
        groups.into_values().map(|(origin, indices)| (origin, Self::of(state, indices))).collect()
    }
}

/// Whether a shard is worth waiting for. A mounted one is tried for ever, and no request waits that long.
fn is_coming(routing: &ShardRouting) -> bool {
    routing.is_restoring() && (routing.failures < RESTORE_ATTEMPTS || routing.primary.is_some())
}

/// Why a shard is not being restored.
pub(crate) fn why_not(restore: &Restore) -> String {
    let unplaced =
        |why: &String| format!("no node may hold the shard: {why}; GET /_cluster/allocation/explain says more");
    restore.failure.clone().or_else(|| restore.obstacle.as_ref().map(unplaced)).unwrap_or_default()
}

/// The origin of each index that is being read from its repository, or will be as soon as a node may hold it.
pub(crate) fn in_progress(state: &ClusterState) -> impl Iterator<Item = &Origin> {
    origins_with(state, |restore| restore.failure.is_none())
}

/// Whether an index still lacks a shard of `snapshot`, even one that has failed and may be tried again.
pub(crate) fn is_awaited(state: &ClusterState, snapshot: JobId) -> bool {
    origins_with(state, |_| true).any(|origin| origin.snapshot.id == snapshot)
}

fn origins_with(state: &ClusterState, holds: fn(&Restore) -> bool) -> impl Iterator<Item = &Origin> {
    let unmounted = state.indices_by_uuid().filter(|index| index.mounted().is_none());
    let restored = unmounted.filter_map(|index| Some((index.uuid, index.origin.as_deref()?)));
    let waits = move |index: IndexUuid| state.shards_of(index).any(|(_, it)| it.restore.as_ref().is_some_and(holds));
    restored.filter(move |(index, _)| waits(*index)).map(|it| it.1)
}
