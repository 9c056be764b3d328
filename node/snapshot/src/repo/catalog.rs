//! The list of a repository's snapshots, and every change to it. Each is pure, and may be made twice.
//!
//! A running snapshot has a claim here, which keeps its blobs and its bases' from being swept. It becomes a snapshot
//! only if that very claim still stands. So any writer may drop any claim: that fails a snapshot, and damages none.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use skerry_base::{ClusterUuid, JobId, Json, NodeId};
use skerry_state::{Claim, ClusterState, IndexName, SnapshotRef, SnapshotWork};

/// Another cluster's claim of this age is taken to have died with that cluster.
const ABANDONED_MILLIS: i64 = 7 * 86_400_000;

/// One generation of the list.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Catalog {
    /// 0 for a repository that has none yet.
    pub generation: u64,
    /// In the order in which they were finished.
    pub snapshots: Vec<Entry>,
    pub claims: Vec<Claimant>,
    /// Files that a restore found damaged, by blob. No new snapshot reuses them.
    pub damaged: BTreeSet<String>,
}

/// A finished snapshot.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub id: JobId,
    pub name: String,
    pub cluster: Option<ClusterUuid>,
    /// The release that took it.
    pub version: String,
    pub format: u16,
    pub started_millis: i64,
    pub ended_millis: i64,
    pub indices: Vec<IndexName>,
    #[serde(default)]
    pub streams: Vec<String>,
    pub shards: u64,
    pub failures: Vec<Failure>,
    pub include_global_state: bool,
    #[serde(default)]
    pub has_security: bool,
    pub metadata: Option<Json>,
    /// The blobs of its two documents.
    pub contents: String,
    pub definitions: String,
}

/// A shard that a snapshot lacks, or that a restore did not bring back.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failure {
    pub index: IndexName,
    pub shard: u32,
    pub node: Option<NodeId>,
    pub reason: String,
}

/// A snapshot that some cluster is taking.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Claimant {
    pub id: JobId,
    pub name: String,
    pub cluster: Option<ClusterUuid>,
    /// A version of that cluster's state that has the job.
    pub state_version: u64,
    pub started_millis: i64,
    pub generation: u64,
    pub bases: Vec<String>,
}

/// Why a snapshot cannot begin or end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    NameInUse,
    /// Another cluster began a snapshot of that name at this time.
    NameClaimed(i64),
    SourceGone(String),
    ClaimLost,
}

impl Entry {
    /// Whether it has every shard.
    pub fn is_success(&self) -> bool {
        self.failures.is_empty()
    }

    /// The policy that took it. As in Elasticsearch, that is a key of its metadata.
    pub fn policy(&self) -> Option<&str> {
        self.metadata.as_ref()?.get("policy")?.as_str()
    }

    pub(crate) fn reference(&self) -> SnapshotRef {
        SnapshotRef { id: self.id, name: self.name.clone() }
    }
}

impl Catalog {
    pub fn get(&self, id: JobId) -> Option<&Entry> {
        self.snapshots.iter().find(|entry| entry.id == id)
    }

    pub fn named(&self, name: &str) -> Option<&Entry> {
        self.snapshots.iter().find(|entry| entry.name == name)
    }

    /// Another cluster's claim to `name`.
    pub fn foreign_claim(&self, name: &str, state: &ClusterState) -> Option<&Claimant> {
        self.claims.iter().find(|claimant| claimant.name == name && claimant.cluster != state.cluster_uuid())
    }

    /// The newest snapshot of `policy` that has every shard.
    pub fn newest_success(&self, policy: &str) -> Option<&Entry> {
        self.snapshots.iter().rfind(|entry| entry.is_success() && entry.policy() == Some(policy))
    }

    /// Drops the claims of snapshots that `state` shows to have ended, and those that other clusters have abandoned.
    pub fn drop_dead_claims(&mut self, state: &ClusterState, now_millis: i64) {
        self.claims.retain(|claim| match claim.cluster == state.cluster_uuid() {
            true => state.version < claim.state_version || state.backups.running_job(claim.id).is_some(),
            false => now_millis.saturating_sub(claim.started_millis) < ABANDONED_MILLIS,
        });
    }

    /// Makes the claim of a job that is in `state`, or finds it.
    pub fn claim(&mut self, id: JobId, work: &SnapshotWork, state: &ClusterState, now: i64) -> Result<Claim, Refusal> {
        self.drop_dead_claims(state, now);
        let claim = |claimant: &Claimant, damaged: &BTreeSet<String>| Claim {
            generation: claimant.generation,
            bases: claimant.bases.clone(),
            damaged: damaged.clone(),
        };
        if let Some(claimant) = self.claims.iter().find(|claimant| claimant.id == id) {
            return Ok(claim(claimant, &self.damaged));
        }
        if let Some(claimant) = self.foreign_claim(&work.name, state) {
            return Err(Refusal::NameClaimed(claimant.started_millis));
        }
        if self.named(&work.name).is_some() || self.claims.iter().any(|claimant| claimant.name == work.name) {
            return Err(Refusal::NameInUse);
        }
        let bases = match &work.clone_of {
            Some(source) => {
                vec![self.get(source.id).ok_or_else(|| Refusal::SourceGone(source.name.clone()))?.contents.clone()]
            }
            None => self.bases_for(work),
        };
        let claimant = Claimant {
            id,
            name: work.name.clone(),
            cluster: state.cluster_uuid(),
            state_version: state.version,
            started_millis: now,
            generation: self.generation + 1,
            bases,
        };
        let made = claim(&claimant, &self.damaged);
        self.claims.push(claimant);
        Ok(made)
    }

    /// Lists a snapshot in place of its claim.
    pub fn finish(&mut self, entry: &Entry, claim: &Claim) -> Result<(), Refusal> {
        if self.get(entry.id).is_none() {
            // One that was dropped and made again may have lost blobs in between.
            let is_same = |claimant: &Claimant| (claimant.id, claimant.generation) == (entry.id, claim.generation);
            self.claims.iter().any(is_same).then_some(()).ok_or(Refusal::ClaimLost)?;
            self.snapshots.push(entry.clone());
        }
        self.release(entry.id);
        Ok(())
    }

    pub fn release(&mut self, id: JobId) {
        self.claims.retain(|claimant| claimant.id != id);
    }

    /// The lists of files that must stay: those of the snapshots, and those that running ones build on.
    pub fn live_contents(&self) -> BTreeSet<&String> {
        let bases = self.claims.iter().flat_map(|claimant| &claimant.bases);
        self.snapshots.iter().map(|entry| &entry.contents).chain(bases).collect()
    }

    /// For each index the newest snapshot that has it, and further ones until one has all its shards.
    fn bases_for(&self, work: &SnapshotWork) -> Vec<String> {
        let mut wanted: BTreeSet<_> = work.indices.iter().map(|index| &index.name).collect();
        let mut bases = Vec::new();
        for entry in self.snapshots.iter().rev() {
            if entry.indices.iter().any(|name| wanted.contains(name)) {
                bases.push(entry.contents.clone());
                let is_whole = |name: &&IndexName| entry.failures.iter().all(|failure| failure.index != **name);
                entry.indices.iter().filter(is_whole).for_each(|name| _ = wanted.remove(name));
            }
        }
        bases
    }
}
