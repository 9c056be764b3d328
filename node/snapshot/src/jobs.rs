//! The changes to the cluster state that start, advance and end jobs.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_actions::Permit;
use skerry_base::{Error, JobId, Result, ShardId};
use skerry_master::{Task, allocation::Facts};
use skerry_state::{
    ClusterSettings, ClusterState, Doomed, Ending, Freed, Job, Removal, ShardResult, ShardRouting, SnapshotOptions,
    SnapshotRef, SnapshotWork, TakenIndex, Work,
};

use crate::{
    SnapshotError, Snapshots, mount,
    names::{check_name, expression},
    repo::check_writable,
    restore::in_progress,
};

/// Enough for those who wait on a job to see its end, and for a request that is sent again to be recognised.
const ENDED_KEPT: usize = 100;

pub(crate) fn serve(snapshots: &Arc<Snapshots>) {
    snapshots.master().serve::<StartSnapshot>();
    snapshots.master().serve::<StartClone>();
    snapshots.master().serve::<StartRemoval>();
    snapshots.master().serve::<ShardDone>();
}

/// Starts a snapshot.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StartSnapshot {
    pub id: JobId,
    pub repository: String,
    pub name: String,
    pub options: SnapshotOptions,
    pub policy: Option<String>,
}

impl StartSnapshot {
    /// After an error the state is as it was.
    pub fn start(self, state: &mut ClusterState, settings: &ClusterSettings, now: i64) -> Result<()> {
        let Self { id, repository, name, options, policy } = self;
        if state.backups.jobs.contains_key(&id) {
            return Ok(());
        }
        check_new(state, settings, &repository, &name)?;
        let expression = expression(&options.indices, now, Permit::UNLIMITED)?;
        let (mut indices, named) = (expression.resolve(state)?, expression.streams(state)?);
        let streams =
            named.into_iter().filter_map(|name| state.streams().get(&name).map(|it| (name, Arc::clone(it)))).collect();
        indices.retain(|index| !index.is_drill());
        let shards = indices.iter().flat_map(|index| state.shards_of(index.uuid).map(move |shard| (index, shard)));
        let (mounted, shards): (Vec<_>, Vec<_>) = shards.partition(|(index, _)| index.mounted().is_some());
        let references: Vec<_> = mounted
            .into_iter()
            .map(|(_, (shard, routing))| ((id, shard), Arc::new(mount::reference(state, routing, now))))
            .collect();
        let lost: Vec<_> = shards
            .into_iter()
            .filter(|(_, (_, routing))| is_lost(routing))
            .map(|(index, (shard, _))| (index, shard))
            .collect();
        if !lost.is_empty() && !options.partial {
            let mut names: Vec<_> = lost.iter().map(|(index, _)| &*index.name).collect();
            names.dedup();
            let why = format!(
                "the following indices have unassigned primary shards and cannot be included in a snapshot unless \
                 [partial] is set to [true]: [{}]",
                names.join(", ")
            );
            return Err(SnapshotError::Failed { snapshot: format!("{repository}:{name}"), why }.into());
        }
        lost.into_iter().for_each(|(_, shard)| _ = state.backups.shards.insert((id, shard), Arc::new(no_primary())));
        state.backups.shards.extend(references);
        let taken = indices.iter().map(|it| TakenIndex::from(&**it));
        let SnapshotOptions { include_global_state, include_security, partial, metadata, .. } = options;
        let work = SnapshotWork {
            name,
            indices: taken.collect(),
            streams,
            partial,
            include_global_state,
            include_security,
            metadata,
            policy,
            clone_of: None,
            claim: None,
            is_aborted: false,
        };
        add(state, id, repository, Work::Snapshot(work), now);
        Ok(())
    }
}

impl Task for StartSnapshot {
    const NAME: &'static str = "snapshot/start/1";
    type Output = ();

    fn source(&self) -> String {
        format!("create_snapshot [{}]", self.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        self.start(state, facts.settings, facts.now_millis)
    }
}

/// Whether a shard has no primary, and none is on its way.
pub(crate) fn is_lost(routing: &ShardRouting) -> bool {
    routing.primary.is_none() && !routing.is_restoring()
}

pub(crate) fn no_primary() -> ShardResult {
    ShardResult::Failed { node: None, reason: "primary shard is not allocated".to_owned() }
}

/// Starts a snapshot that shares the files of another.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StartClone {
    pub id: JobId,
    pub repository: String,
    pub name: String,
    pub source: SnapshotRef,
    pub indices: Vec<TakenIndex>,
}

impl Task for StartClone {
    const NAME: &'static str = "snapshot/start_clone/1";
    type Output = ();

    fn source(&self) -> String {
        format!("clone_snapshot [{}][{}]", self.source.name, self.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let Self { id, repository, name, source, indices } = self;
        if !state.backups.jobs.contains_key(&id) {
            check_new(state, facts.settings, &repository, &name)?;
            check_not_deleted(state, &repository, &source)?;
            let work = SnapshotWork {
                name,
                indices,
                streams: Default::default(),
                partial: false,
                include_global_state: false,
                include_security: false,
                metadata: None,
                policy: None,
                clone_of: Some(source),
                claim: None,
                is_aborted: false,
            };
            add(state, id, repository, Work::Snapshot(work), facts.now_millis);
        }
        Ok(())
    }
}

/// Starts to delete snapshots, and aborts those of them that run. With none it is a clean-up.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StartRemoval {
    pub id: JobId,
    pub repository: String,
    pub snapshots: Vec<SnapshotRef>,
}

impl Task for StartRemoval {
    const NAME: &'static str = "snapshot/start_removal/1";
    type Output = ();

    fn source(&self) -> String {
        format!("delete_snapshot [{}]{:?}", self.repository, Vec::from_iter(self.snapshots.iter().map(|it| &it.name)))
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let Self { id, repository, snapshots } = self;
        if state.backups.jobs.contains_key(&id) {
            return Ok(());
        }
        check_writable(state, &repository)?;
        for snapshot in &snapshots {
            if let Some(index) = mount::holder_of(state, snapshot.id) {
                let (snapshot, index) = (format!("{repository}:{}", snapshot.name), index.name.to_string());
                return Err(SnapshotError::Mounted { snapshot, index }.into());
            }
            if let Some(what) = reader_of(state, snapshot.id) {
                let why = format!("cannot delete snapshot while it is being {what}");
                return Err(
                    SnapshotError::Concurrent { snapshot: format!("{repository}:{}", snapshot.name), why }.into()
                );
            }
            edit(state, snapshot.id, |work| {
                if let Work::Snapshot(work) = work {
                    work.is_aborted = true;
                }
            });
            // A drill only reads, so it gives way.
            drills_of(state, snapshot.id).into_iter().for_each(|drill| end(state, drill, Ok(Freed::default())));
        }
        let snapshots = snapshots.iter().map(|snapshot| Doomed { id: snapshot.id, policy: None }).collect();
        let removal = Removal { snapshots, to_prune: Vec::new(), is_retention: false };
        add(state, id, repository, Work::Removal(removal), facts.now_millis);
        Ok(())
    }
}

/// What keeps a snapshot from being deleted, if anything.
pub(crate) fn reader_of(state: &ClusterState, snapshot: JobId) -> Option<&'static str> {
    let is_source = |(.., work): (_, _, &SnapshotWork)| work.clone_of.as_ref().is_some_and(|it| it.id == snapshot);
    if in_progress(state).any(|origin| origin.snapshot.id == snapshot && origin.drilled_shard.is_none()) {
        Some("restored")
    } else {
        state.backups.snapshots().any(is_source).then_some("cloned")
    }
}

pub(crate) fn drills_of(state: &ClusterState, snapshot: JobId) -> Vec<JobId> {
    let reads = |job: &Job| matches!(&job.work, Work::Drill(drill) if drill.snapshot.as_ref().is_some_and(|it| it.id == snapshot));
    state.backups.running().filter(|(_, job)| reads(job)).map(|(id, _)| id).collect()
}

/// Fails if the snapshot is being deleted, or has been since the caller read the catalog.
pub(crate) fn check_not_deleted(state: &ClusterState, repository: &str, snapshot: &SnapshotRef) -> Result<()> {
    let deletes = |job: &Arc<Job>| match &job.work {
        Work::Removal(removal) if job.ended.as_ref().is_none_or(|ending| ending.result.is_ok()) => {
            removal.snapshots.iter().any(|doomed| doomed.id == snapshot.id)
        }
        _ => false,
    };
    if state.backups.jobs.values().any(deletes) {
        let (snapshot, why) = (format!("{repository}:{}", snapshot.name), "the snapshot is being deleted".to_owned());
        return Err(SnapshotError::Concurrent { snapshot, why }.into());
    }
    Ok(())
}

/// A node's word on one shard. The first counts: each has every write that was acknowledged before the job began.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ShardDone {
    pub job: JobId,
    pub shard: ShardId,
    pub result: ShardResult,
}

impl ShardDone {
    pub fn note(self, state: &mut ClusterState) {
        if state.backups.running_job(self.job).is_some() && !state.backups.shards.contains_key(&(self.job, self.shard))
        {
            state.backups.shards.insert((self.job, self.shard), Arc::new(self.result));
        }
    }
}

impl Task for ShardDone {
    const NAME: &'static str = "snapshot/shard_done/1";
    type Output = ();

    fn source(&self) -> String {
        format!("update snapshot state {}", self.shard)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        self.note(state);
        Ok(())
    }
}

fn check_new(state: &ClusterState, settings: &ClusterSettings, repository: &str, name: &str) -> Result<()> {
    check_writable(state, repository)?;
    check_name(repository, name)?;
    if state.backups.snapshots().any(|(_, job, work)| job.repository == repository && work.name == name) {
        return Err(SnapshotError::NameInUse { repository: repository.to_owned(), name: name.to_owned() }.into());
    }
    let limit = settings.concurrent_snapshot_jobs;
    if state.backups.running().count() >= limit as usize {
        let why = format!("cannot start another operation, as [snapshot.max_concurrent_operations] is [{limit}]");
        return Err(SnapshotError::Concurrent { snapshot: format!("{repository}:{name}"), why }.into());
    }
    Ok(())
}

pub(crate) fn add(state: &mut ClusterState, id: JobId, repository: String, work: Work, started_millis: i64) {
    state.backups.jobs.insert(id, Arc::new(Job { repository, started_millis, work, ended: None }));
}

/// Changes a job, unless it has ended.
pub(crate) fn edit(state: &mut ClusterState, id: JobId, change: impl FnOnce(&mut Work)) {
    if let Some(job) = state.backups.jobs.get_mut(&id).filter(|job| job.ended.is_none()) {
        change(&mut Arc::make_mut(job).work);
    }
}

/// Ends a job, and takes from the state whatever it needed only while it ran.
pub(crate) fn end(state: &mut ClusterState, id: JobId, result: Result<Freed, Error>) {
    let Some(mut job) = state.backups.running_job(id).map(|job| Job::clone(job)) else { return };
    match &mut job.work {
        Work::Snapshot(work) => {
            (work.claim, work.streams) = Default::default();
            for shard in std::mem::take(&mut work.indices).iter().flat_map(TakenIndex::shard_ids) {
                state.backups.shards.remove(&(id, shard));
            }
        }
        Work::Drill(drill) => drill.index.take().into_iter().for_each(|index| state.delete_index(index)),
        Work::Removal(_) => {}
    }
    let mut ended: Vec<_> =
        state.backups.jobs.iter().filter_map(|(id, job)| Some((job.ended.as_ref()?.version, *id))).collect();
    ended.sort_unstable();
    ended.iter().rev().skip(ENDED_KEPT).for_each(|(_, old)| _ = state.backups.jobs.remove(old));
    job.ended = Some(Ending { version: state.version, result });
    state.backups.jobs.insert(id, Arc::new(job));
}
