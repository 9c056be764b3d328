//! Snapshot repositories, and the work that the cluster is doing in them. Finished snapshots are not here: their
//! repository lists them.

use std::{collections::BTreeSet, sync::Arc};

use imbl::OrdMap;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, IndexUuid, JobId, Json, NodeId, ShardId, settings::Settings};

use crate::{ClusterState, DataStream, Index, IndexName, Lifecycle, MountKind, Named, Policy, StateError};

/// Everything about snapshots.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Backups {
    pub repositories: Named<Repository>,
    /// Those that run, and the last few that ended.
    pub jobs: OrdMap<JobId, Arc<Job>>,
    /// The shards that running snapshots are done with. They stand apart, so that each is a small change.
    pub shards: OrdMap<(JobId, ShardId), Arc<ShardResult>>,
    pub policies: Named<Policy>,
    pub lifecycle: Arc<Lifecycle>,
}

/// A repository as it was registered. Its settings hold no credentials.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Repository {
    pub kind: String,
    pub settings: Settings,
}

/// Work that the master drives, and that the next master takes up where it was.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub repository: String,
    pub started_millis: i64,
    pub work: Work,
    pub ended: Option<Ending>,
}

/// What a job does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Work {
    Snapshot(SnapshotWork),
    Removal(Removal),
    Drill(Drill),
}

/// How a job ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ending {
    /// The version of the state. The oldest are forgotten first.
    pub version: u64,
    pub result: Result<Freed, Error>,
}

/// What a job removed from its repository.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Freed {
    pub blobs: u64,
    pub bytes: u64,
}

/// Taking a snapshot, or cloning one. The snapshot has the job's id.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SnapshotWork {
    pub name: String,
    pub indices: Vec<TakenIndex>,
    /// The data streams that it takes, as they were at its start.
    #[serde(default)]
    pub streams: Named<DataStream>,
    /// Whether indices may be deleted or closed meanwhile.
    pub partial: bool,
    pub include_global_state: bool,
    #[serde(default)]
    pub include_security: bool,
    #[serde(default, with = "crate::as_text")]
    pub metadata: Option<Json>,
    pub policy: Option<String>,
    pub clone_of: Option<SnapshotRef>,
    /// Nothing is uploaded before it is set.
    pub claim: Option<Claim>,
    pub is_aborted: bool,
}

/// An index that a snapshot takes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TakenIndex {
    pub uuid: IndexUuid,
    pub name: IndexName,
    pub shards: u32,
}

/// The repository's promise to keep what a running snapshot uploads, and what it may reuse.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    /// The generation of the repository's catalog that first held it.
    pub generation: u64,
    /// The blobs that list the files of earlier snapshots.
    pub bases: Vec<String>,
    /// Files in those lists that were found damaged, by blob.
    pub damaged: BTreeSet<String>,
}

/// A snapshot's id, with its name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SnapshotRef {
    pub id: JobId,
    pub name: String,
}

/// Deleting snapshots, if any, and then the blobs that none uses.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Removal {
    pub snapshots: Vec<Doomed>,
    /// The policies whose retention has yet to add to `snapshots`.
    pub to_prune: Vec<String>,
    pub is_retention: bool,
}

/// A snapshot to delete.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Doomed {
    pub id: JobId,
    /// The policy whose retention chose it.
    pub policy: Option<String>,
}

/// Restoring a policy's newest snapshot, a shard at a time, to prove that it can be done.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Drill {
    pub policy: String,
    pub snapshot: Option<SnapshotRef>,
    pub shards_done: u64,
    pub documents: u64,
    /// What was wrong with the first damaged shard, and how many were.
    pub damage: Option<(String, u64)>,
    /// The hidden index that the next shard is going into.
    pub index: Option<IndexUuid>,
}

/// One shard's part in a snapshot.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ShardResult {
    Stored(StoredShard),
    Failed { node: Option<NodeId>, reason: String },
}

/// A commit of one shard, in a repository.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoredShard {
    pub node: NodeId,
    /// No entry of the commit has a higher term.
    pub term: u64,
    pub documents: u64,
    pub files: Vec<StoredFile>,
    /// What no earlier snapshot had.
    pub new_files: u64,
    pub new_bytes: u64,
    pub started_millis: i64,
    pub took_millis: u64,
}

/// A file of a commit, in a repository.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoredFile {
    pub name: String,
    pub size: u64,
    /// Tells whether a shard still has this very file, without reading all of it.
    pub fingerprint: u64,
    /// XXH3 of the whole.
    pub checksum: u64,
    pub blob: String,
    /// If set, the file is cut into blobs of this size, whose names add `.0`, `.1` and so on.
    pub part_size: Option<u64>,
}

/// Where a restored or mounted index came from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    pub repository: String,
    pub snapshot: SnapshotRef,
    /// The release that took the snapshot.
    pub version: String,
    /// The blob that lists the snapshot's files.
    pub contents: String,
    /// The index's name in the snapshot.
    pub index: IndexName,
    /// Set on a drill's index, whose one shard is this shard of the snapshot's.
    pub drilled_shard: Option<u32>,
    #[serde(default)]
    pub mount: Option<MountKind>,
}

impl ShardResult {
    /// The commit, unless the shard failed.
    pub fn stored(&self) -> Option<&StoredShard> {
        match self {
            Self::Stored(stored) => Some(stored),
            Self::Failed { .. } => None,
        }
    }
}

impl StoredShard {
    /// The size of its files.
    pub fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.size).sum()
    }
}

impl From<&Index> for TakenIndex {
    fn from(index: &Index) -> Self {
        Self { uuid: index.uuid, name: index.name.clone(), shards: index.settings.shards }
    }
}

impl TakenIndex {
    /// Its shards, in order.
    pub fn shard_ids(&self) -> impl Iterator<Item = ShardId> + use<> {
        let index = self.uuid;
        (0..self.shards).map(move |number| ShardId { index, number })
    }
}

impl Backups {
    /// The jobs that have not ended.
    pub fn running(&self) -> impl Iterator<Item = (JobId, &Arc<Job>)> {
        self.jobs.iter().filter(|(_, job)| job.ended.is_none()).map(|(id, job)| (*id, job))
    }

    /// The job, unless it has ended.
    pub fn running_job(&self, id: JobId) -> Option<&Arc<Job>> {
        self.jobs.get(&id).filter(|job| job.ended.is_none())
    }

    /// The snapshots and clones that have not ended.
    pub fn snapshots(&self) -> impl Iterator<Item = (JobId, &Job, &SnapshotWork)> {
        self.running().filter_map(|(id, job)| match &job.work {
            Work::Snapshot(work) => Some((id, &**job, work)),
            Work::Removal(_) | Work::Drill(_) => None,
        })
    }

    /// One of those.
    pub fn snapshot(&self, id: JobId) -> Option<(&Job, &SnapshotWork)> {
        self.snapshots().find(|(running, ..)| *running == id).map(|(_, job, work)| (job, work))
    }
}

impl ClusterState {
    /// Fails if a snapshot needs `index` to stay as it is. `verb` is what was to be done to it.
    pub fn check_not_in_snapshot(&self, index: IndexUuid, verb: &'static str) -> Result<(), StateError> {
        let strict = self.backups.snapshots().filter(|(.., work)| !work.partial && work.clone_of.is_none());
        match strict.flat_map(|(.., work)| &work.indices).find(|taken| taken.uuid == index) {
            Some(taken) => Err(StateError::InSnapshot { index: taken.name.to_string(), verb }),
            None => Ok(()),
        }
    }
}
