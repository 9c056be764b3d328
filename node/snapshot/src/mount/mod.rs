//! Searchable snapshots: indices that are mounted from a snapshot. `docs/searchable-snapshots.md` describes them.

mod figures;
mod plan;
mod recover;
mod reference;
mod remote;

use std::sync::Arc;

pub(crate) use figures::{CopyFigures, tidy_cache};
pub(crate) use recover::recover;
pub(crate) use reference::reference;
pub(crate) use remote::RemoteSegments;
use serde::{Deserialize, Serialize};
use skerry_base::{IndexUuid, JobId, Result, env::Pool, settings::Changes};
use skerry_master::{
    Task,
    allocation::Facts,
    indices::{CreateIndex, check_shard_limit},
};
use skerry_state::{ClusterState, Index, Layer, Origin, Standing, Work};
use tokio::time::Instant;

use crate::{
    SnapshotError, Snapshots, jobs, repo,
    restore::{Arriving, Source},
};

/// What to mount, and how.
#[derive(Clone, Debug)]
pub struct Mount {
    pub repository: String,
    pub snapshot: String,
    /// Its name in the snapshot.
    pub index: String,
    pub renamed: Option<String>,
    /// `shared_cache`, and not `full_copy`.
    pub is_partial: bool,
    /// Laid over the snapshot's.
    pub settings: Changes,
}

pub(crate) fn serve(snapshots: &Arc<Snapshots>) {
    snapshots.master().serve::<StartMount>();
    figures::serve(snapshots);
}

impl Snapshots {
    /// Creates an index with this UUID that is [`Standing::Pending`], and returns once this node's state has it.
    /// `deadline` is for finding a master.
    pub async fn mount_aside(&self, mount: Mount, uuid: IndexUuid, deadline: Instant) -> Result<()> {
        self.mount(mount, Vec::new(), Some(uuid), deadline).await.map(drop)
    }

    /// Creates the index, without the snapshot's settings that match `ignored`.
    pub(crate) async fn mount(
        &self,
        mount: Mount,
        ignored: Vec<String>,
        aside: Option<IndexUuid>,
        deadline: Instant,
    ) -> Result<Index> {
        let (repository, patience) = (mount.repository.clone(), || deadline.saturating_duration_since(Instant::now()));
        let state = self.state(patience()).await?;
        repo::registered(&state, &repository)?;
        let entry = self.entry(&repository, &mount.snapshot, patience()).await?;
        let (definitions, contents) = tokio::try_join!(
            self.definitions(&repository, &entry, patience()),
            self.contents(&repository, &entry, patience())
        )?;
        let files = self.actions.files_named_in(&mount.settings).await?;
        let (env, source) = (self.cluster().env(), Source { repository, entry, definitions, contents, files });
        let uuid = aside.unwrap_or_else(|| IndexUuid::random(&*env.random));
        let mut arriving =
            env.pools.run(Pool::Snapshot, move || plan::arriving(&source, &mount, ignored, uuid)).await??;
        arriving.index.progress = None;
        if aside.is_some() {
            arriving.index.lineage_mut().standing = Standing::Pending;
        }
        let index = arriving.index.clone();
        self.master().commit(StartMount { arriving, read_at: state.version }, patience()).await?;
        Ok(index)
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct StartMount {
    arriving: Arriving,
    /// The version of the state before the catalog was read.
    read_at: u64,
}

impl Task for StartMount {
    const NAME: &'static str = "snapshot/start_mount/1";
    type Output = ();

    fn source(&self) -> String {
        format!("mount_snapshot [{}]", self.arriving.index.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let index = &self.arriving.index;
        if state.index(index.uuid).is_some() {
            return Ok(());
        }
        index.mounted().map_or(Ok(()), |origin| check_still_there(state, origin, self.read_at))?;
        CreateIndex::new(index.uuid, index.name.clone(), Layer::default()).check_name_is_free(state)?;
        check_shard_limit(state, facts, index.settings.shards as usize * index.settings.copies())?;
        self.arriving.add_to(state, false, facts.now_millis);
        Ok(())
    }
}

/// Fails unless a snapshot that its catalog listed after version `read_at` of the state is sure to be there still.
/// Mounts and deletions both begin as changes to the state, so whichever is second sees the first.
pub(crate) fn check_still_there(state: &ClusterState, origin: &Origin, read_at: u64) -> Result<()> {
    let Origin { repository, snapshot, .. } = origin;
    repo::registered(state, repository)?;
    jobs::check_not_deleted(state, repository, snapshot)?;
    // One that ended with an error may have changed the catalog all the same.
    let mut since =
        state.backups.jobs.values().filter(|job| job.ended.as_ref().is_some_and(|it| it.version >= read_at));
    if since.any(|job| matches!(&job.work, Work::Removal(it) if it.snapshots.iter().any(|it| it.id == snapshot.id))) {
        let (snapshot, why) = (format!("{repository}:{}", snapshot.name), "a deletion has just failed; try again");
        return Err(SnapshotError::Concurrent { snapshot, why: why.to_owned() }.into());
    }
    Ok(())
}

/// An index that is mounted from `snapshot`, under any name of its repository.
pub(crate) fn holder_of(state: &ClusterState, snapshot: JobId) -> Option<&Arc<Index>> {
    state.indices_by_uuid().find(|index| index.mounted().is_some_and(|origin| origin.snapshot.id == snapshot))
}
