//! Asking for a snapshot, a clone or a deletion, and waiting for it.

use std::time::Duration;

use skerry_actions::Permit;
use skerry_base::{JobId, Result};
use skerry_state::{ClusterState, Freed, Selection, SnapshotOptions, SnapshotRef, TakenIndex};

use crate::{
    Entry, SnapshotError, Snapshots,
    jobs::{StartClone, StartRemoval, StartSnapshot},
    names,
    repo::check_writable,
    restore,
};

impl Snapshots {
    /// Starts a snapshot. It will hold every write that was acknowledged before this call.
    pub async fn begin(
        &self,
        repository: &str,
        name: &str,
        options: SnapshotOptions,
        patience: Duration,
    ) -> Result<JobId> {
        let (id, name) = (self.new_id(), names::dated(name, self.now())?);
        self.check_free(repository, &name, patience).await?;
        self.master()
            .commit(StartSnapshot { id, repository: repository.to_owned(), name, options, policy: None }, patience)
            .await?;
        Ok(id)
    }

    /// Waits for a snapshot that this node has begun.
    pub async fn completed(&self, repository: &str, id: JobId, patience: Duration) -> Result<Entry> {
        self.ended(id).await?;
        let entry = self.catalog(repository, patience).await?.get(id).cloned();
        Ok(entry.ok_or_else(|| SnapshotError::Missing(format!("{repository}:{id}")))?)
    }

    /// Makes a snapshot of some of another's indices, with no file copied.
    pub async fn clone_snapshot(
        &self,
        repository: &str,
        names: (&str, &str),
        indices: Selection,
        patience: Duration,
    ) -> Result<()> {
        let (id, name) = (self.new_id(), names::dated(names.1, self.now())?);
        self.check_free(repository, &name, patience).await?;
        let source = self.entry(repository, names.0, patience).await?;
        let definitions = self.definitions(repository, &source, patience).await?;
        let chosen = restore::select(&definitions, &indices, self.now(), &Permit::UNLIMITED)?;
        if chosen.is_empty() {
            let why = format!(
                "No indices in the source snapshot matched the requested pattern [{}]",
                indices.names.join(",")
            );
            return Err(SnapshotError::Failed { snapshot: format!("{repository}:{}", source.name), why }.into());
        }
        let indices = chosen.iter().map(|index| TakenIndex::from(&**index)).collect();
        self.master()
            .commit(
                StartClone { id, repository: repository.to_owned(), name, source: source.reference(), indices },
                patience,
            )
            .await?;
        self.ended(id).await.map(drop)
    }

    /// Starts to delete the snapshots that `patterns` mean. `None` if there are none.
    pub async fn delete(&self, repository: &str, patterns: &[String], patience: Duration) -> Result<Option<JobId>> {
        let state = self.state(patience).await?;
        check_writable(&state, repository)?;
        // No list shows what another cluster is taking, so only its full name gives that up.
        let (catalog, mut snapshots, mut others) = (self.catalog(repository, patience).await?, Vec::new(), Vec::new());
        for name in patterns {
            match catalog.foreign_claim(name, &state) {
                Some(claimant) => snapshots.push(SnapshotRef { id: claimant.id, name: name.clone() }),
                None => others.push(name.clone()),
            }
        }
        if snapshots.is_empty() || !others.is_empty() {
            let listed = self.list(&[repository.to_owned()], &others, false, patience).await?;
            snapshots.extend(listed.iter().map(|listed| listed.entry.reference()));
        }
        if snapshots.is_empty() {
            return Ok(None);
        }
        let id = self.new_id();
        self.master().commit(StartRemoval { id, repository: repository.to_owned(), snapshots }, patience).await?;
        Ok(Some(id))
    }

    /// Deletes the blobs that no snapshot uses.
    pub async fn clean_up(&self, repository: &str, patience: Duration) -> Result<Freed> {
        let id = self.new_id();
        self.master()
            .commit(StartRemoval { id, repository: repository.to_owned(), snapshots: Vec::new() }, patience)
            .await?;
        self.ended(id).await
    }

    /// Waits for a job that this node's state has had.
    pub async fn ended(&self, id: JobId) -> Result<Freed> {
        let outcome = |state: &ClusterState| match state.backups.jobs.get(&id) {
            Some(job) => job.ended.as_ref().map(|ending| ending.result.clone()),
            None => Some(Err(skerry_base::Error::internal(
                "the operation ended while this node was out of touch; list the snapshots to see its result",
            ))),
        };
        self.cluster().wait_for(|view| outcome(&view.state)).await
    }

    /// The master looks again when it makes the claim. This is for callers who do not wait that long.
    async fn check_free(&self, repository: &str, name: &str, patience: Duration) -> Result<()> {
        let state = self.state(patience).await?;
        check_writable(&state, repository)?;
        names::check_name(repository, name)?;
        let mut catalog = self.catalog(repository, patience).await?;
        catalog.drop_dead_claims(&state, self.now());
        let (repository, name) = (repository.to_owned(), name.to_owned());
        match catalog.foreign_claim(&name, &state).map(|claimant| claimant.started_millis) {
            Some(since) => Err(SnapshotError::NameClaimed { repository, name, since }.into()),
            None if catalog.named(&name).is_some() => Err(SnapshotError::NameInUse { repository, name }.into()),
            None => Ok(()),
        }
    }
}
