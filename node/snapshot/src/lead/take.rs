//! Driving a snapshot or a clone: claim, wait for the shards, and list it.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use futures::future::join_all;
use skerry_base::{Error, JobId, Result, ShardId, VERSION};
use skerry_state::{
    Claim, ClusterState, DataStream, Freed, Job, ShardResult, SnapshotRef, SnapshotWork, TakenIndex, Work,
};
use tokio::time::{Instant, timeout};

use super::{CLOCK_CHECK, GRACE, record};
use crate::{
    Entry, Failure, SnapshotError, Snapshots,
    error::is_lasting,
    jobs::{self, ShardDone},
    repo::{
        Repo,
        catalog::{Catalog, Refusal},
        document::{Contents, Definitions, FORMAT, Global},
    },
    slm,
    upload::AwaitStop,
};

/// What a node uploads after this is left for a later sweep.
const STOP_PATIENCE: Duration = Duration::from_secs(10);

struct Taker<'a> {
    snapshots: &'a Snapshots,
    id: JobId,
    job: &'a Job,
    work: &'a SnapshotWork,
    repo: Repo,
}

pub(super) async fn run(snapshots: &Snapshots, id: JobId, job: &Job, work: &SnapshotWork) {
    let taken = match snapshots.repos.open(&job.repository).await {
        Ok(repo) => Taker { snapshots, id, job, work, repo }.take_or_undo().await,
        Err(error) => Err(error),
    };
    let (repository, snapshot) = (&job.repository, &work.name);
    match &taken {
        Ok(entry) => {
            tracing::info!(repository, snapshot, failed_shards = entry.failures.len(), "a snapshot is complete")
        }
        Err(error) => tracing::warn!(repository, snapshot, %error, "a snapshot failed"),
    }
    let (now, next_id) = (snapshots.now(), snapshots.new_id());
    let end = move |state: &mut ClusterState| {
        slm::record::snapshot_ended(state, id, taken.as_ref(), now, next_id);
        jobs::end(state, id, taken.clone().map(|_| Freed::default()));
    };
    record(snapshots, "finalize_snapshot", end).await;
}

impl Taker<'_> {
    async fn take_or_undo(&self) -> Result<Entry> {
        let error = match self.take().await {
            Ok(entry) => return Ok(entry),
            Err(error) => error,
        };
        self.await_uploads().await;
        let release = |catalog: &mut Catalog| {
            catalog.release(self.id);
            Ok(())
        };
        if let Ok(((), catalog)) = self.repo.commit(release).await {
            match catalog.get(self.id) {
                // The commit that seemed to fail, or an earlier master's, did list it.
                Some(entry) => return Ok(entry.clone()),
                None => self.sweep().await,
            }
        }
        Err(error)
    }

    async fn take(&self) -> Result<Entry> {
        let claim = self.claim().await?;
        let (contents, definitions) = match &self.work.clone_of {
            Some(source) => self.copy_lists(source).await?,
            None => self.lists(&*self.await_shards().await?),
        };
        let failures = contents.iter().flat_map(|(index, shards)| {
            shards.iter().zip(0..).filter_map(|(result, shard)| match result.clone() {
                ShardResult::Failed { node, reason } => Some(Failure { index: index.clone(), shard, node, reason }),
                ShardResult::Stored(_) => None,
            })
        });
        let (failures, shards) = (failures.collect(), contents.values().map(|shards| shards.len() as u64).sum());
        let (indices, streams) = (contents.keys().cloned().collect(), definitions.streams.keys().cloned().collect());
        let has_security = definitions.access.is_some();
        let (contents, definitions) = tokio::try_join!(
            self.repo.write(self.id, "contents", contents),
            self.repo.write(self.id, "definitions", definitions)
        )?;
        let entry = Entry {
            id: self.id,
            name: self.work.name.clone(),
            cluster: self.snapshots.cluster().state().cluster_uuid(),
            version: VERSION.to_owned(),
            format: FORMAT,
            started_millis: self.job.started_millis,
            ended_millis: self.snapshots.now().max(self.job.started_millis),
            indices,
            streams,
            shards,
            failures,
            include_global_state: self.work.include_global_state,
            has_security,
            metadata: self.work.metadata.clone(),
            contents,
            definitions,
        };
        let ((), catalog) = self.repo.commit(|it| it.finish(&entry, &claim).map_err(|why| self.refused(why))).await?;
        // A base that was deleted meanwhile was kept for this snapshot's sake alone.
        let live = catalog.live_contents();
        if claim.bases.iter().any(|base| !live.contains(base)) {
            self.sweep().await;
        }
        Ok(catalog.get(self.id).cloned().unwrap_or(entry))
    }

    async fn claim(&self) -> Result<Claim> {
        if let Some(claim) = &self.work.claim {
            return Ok(claim.clone());
        }
        let (id, cluster) = (self.id, self.snapshots.cluster());
        let claim = |catalog: &mut Catalog| {
            catalog.claim(id, self.work, &cluster.state(), self.snapshots.now()).map_err(|why| self.refused(why))
        };
        let (mut claim, _) = self.repo.commit(claim).await?;
        if self.work.clone_of.is_none() {
            claim.damaged.extend(self.vanished(&claim.bases).await?);
        }
        let note = move |state: &mut ClusterState| {
            let mut noted = claim.clone();
            jobs::edit(state, id, |work| {
                if let Work::Snapshot(work) = work {
                    noted = work.claim.get_or_insert_with(|| claim.clone()).clone();
                }
            });
            noted
        };
        Ok(record(self.snapshots, "start_snapshot", note).await)
    }

    /// The files of `bases` that are no longer there to be reused, as after a bucket's expiry rule.
    async fn vanished(&self, bases: &[String]) -> Result<Vec<String>> {
        let (wanted, mut files) = (BTreeSet::from_iter(self.work.indices.iter().map(|index| &index.name)), Vec::new());
        for base in bases {
            let contents: Contents = match self.repo.read(base).await {
                Err(error) if is_lasting(&error) => continue,
                contents => contents?,
            };
            let shards = contents.iter().filter(|(index, _)| wanted.contains(index)).flat_map(|(_, shards)| shards);
            files.extend(shards.filter_map(ShardResult::stored).flat_map(|shard| shard.files.iter().cloned()));
        }
        Ok(self.repo.absent(&files).await?.into_iter().map(|(file, _)| file.blob.clone()).collect())
    }

    /// The first state in which every shard has a result.
    async fn await_shards(&self) -> Result<Arc<ClusterState>> {
        let (id, cluster, mut lost_since) = (self.id, self.snapshots.cluster(), BTreeMap::<ShardId, Instant>::new());
        loop {
            let state = cluster.state();
            if state.backups.snapshot(id).is_none_or(|(_, work)| work.is_aborted) {
                return Err(self.failed("Snapshot was aborted by deletion"));
            }
            let shards = self.work.indices.iter().flat_map(|index| state.shards_of(index.uuid));
            let open: Vec<_> = shards.filter(|(shard, _)| !state.backups.shards.contains_key(&(id, *shard))).collect();
            if open.is_empty() {
                return Ok(state);
            }
            // A primary that fails again and again is never started, and counts as lost all the while.
            let lost =
                open.iter().filter(|(_, it)| it.started_primary().is_none() && (jobs::is_lost(it) || it.failures > 0));
            lost_since =
                lost.map(|(shard, _)| (*shard, lost_since.get(shard).copied().unwrap_or_else(Instant::now))).collect();
            let given_up: Vec<_> =
                lost_since.iter().filter(|(_, since)| since.elapsed() >= GRACE).map(|it| *it.0).collect();
            if given_up.is_empty() {
                drop(timeout(CLOCK_CHECK, cluster.wait_for_version(state.version + 1)).await);
                continue;
            }
            let fail = move |state: &mut ClusterState| {
                given_up.iter().for_each(|&shard| ShardDone { job: id, shard, result: jobs::no_primary() }.note(state));
            };
            record(self.snapshots, "update snapshot state", fail).await;
        }
    }

    /// Mappings only grow, so those of `state` have every field of the commits. A deleted index is left out.
    fn lists(&self, state: &ClusterState) -> (Contents, Definitions) {
        let result =
            |shard| state.backups.shards.get(&(self.id, shard)).map_or_else(jobs::no_primary, |it| (**it).clone());
        let alone = |index: &Arc<skerry_state::Index>| match index.lineage {
            None => Arc::clone(index),
            Some(_) => Arc::new(skerry_state::Index { lineage: None, ..(**index).clone() }),
        };
        let indices: Vec<_> = self.work.indices.iter().filter_map(|index| state.index(index.uuid).map(alone)).collect();
        let contents = indices.iter().map(|index| (index.name.clone(), index.shard_ids().map(result).collect()));
        let contents: Contents = contents.collect();
        let present = |(name, stream): (&String, &Arc<DataStream>)| {
            let indices = Vec::from_iter(stream.indices.iter().filter(|index| contents.contains_key(*index)).cloned());
            (!indices.is_empty()).then(|| (name.clone(), Arc::new(DataStream { indices, ..(**stream).clone() })))
        };
        let streams = self.work.streams.iter().filter_map(present).collect();
        let global = self.work.include_global_state.then(|| Global::of(state));
        let access = state.access.to_save().filter(|_| self.work.include_security);
        (contents, Definitions { indices, streams, global, access })
    }

    async fn copy_lists(&self, source: &SnapshotRef) -> Result<(Contents, Definitions)> {
        let catalog = self.repo.catalog().await?;
        let entry = catalog.get(source.id).ok_or_else(|| self.refused(Refusal::SourceGone(source.name.clone())))?;
        let (mut contents, Definitions { mut indices, streams, .. }): (Contents, _) =
            tokio::try_join!(self.repo.read(&entry.contents), self.repo.read(&entry.definitions))?;
        let is_taken = |name: &str| self.work.indices.iter().any(|taken: &TakenIndex| *taken.name == *name);
        contents.retain(|name, _| is_taken(name));
        indices.retain(|index| is_taken(&index.name));
        for shard in contents.values_mut().flatten() {
            if let ShardResult::Stored(stored) = shard {
                (stored.new_files, stored.new_bytes, stored.took_millis) = (0, 0, 0);
            }
        }
        let streams =
            streams.into_iter().filter(|(_, stream)| stream.indices.iter().all(|index| is_taken(index))).collect();
        Ok((contents, Definitions { indices, streams, global: None, access: None }))
    }

    /// Stops the nodes' uploads, so that the sweep that follows finds all that they wrote.
    async fn await_uploads(&self) {
        let (job, cluster) = (self.id, self.snapshots.cluster());
        let state = cluster.state();
        if state.backups.snapshot(job).is_some_and(|(_, work)| work.is_aborted && work.claim.is_some()) {
            let nodes = state.nodes.values().filter(|node| node.holds_data());
            let calls = nodes.map(|node| cluster.transport().call(node.id, AwaitStop { job, version: state.version }));
            drop(timeout(STOP_PATIENCE, join_all(calls.collect::<Vec<_>>())).await);
        }
    }

    async fn sweep(&self) {
        if let Err(error) = self.repo.sweep().await {
            tracing::warn!(repository = self.repo.name, %error, "cannot delete unused blobs");
        }
    }

    fn refused(&self, refusal: Refusal) -> Error {
        let (repository, name) = (self.repo.name.clone(), self.work.name.clone());
        match refusal {
            Refusal::NameInUse => SnapshotError::NameInUse { repository, name }.into(),
            Refusal::NameClaimed(since) => SnapshotError::NameClaimed { repository, name, since }.into(),
            Refusal::SourceGone(source) => SnapshotError::Missing(format!("{repository}:{source}")).into(),
            Refusal::ClaimLost => self.failed("another writer to the repository gave this snapshot up for dead"),
        }
    }

    fn failed(&self, why: &str) -> Error {
        SnapshotError::Failed { snapshot: format!("{}:{}", self.repo.name, self.work.name), why: why.to_owned() }.into()
    }
}
