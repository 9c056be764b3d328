//! Reading a repository from any node. The master does it, since a node with neither data nor a vote may have no access.

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use skerry_base::{JobId, Result, VERSION};
use skerry_state::{ClusterState, Job, SnapshotWork, StoredFile};
use skerry_transport::{Call, Lane};
use tokio::time::Instant;

use crate::{
    Entry, SnapshotError, Snapshots,
    names::choose,
    repo::{
        self,
        catalog::Catalog,
        document::{Contents, Definitions, FORMAT},
    },
};

/// A snapshot as lists show it.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    pub repository: String,
    /// For one that runs, only what is known at its start.
    pub entry: Entry,
    pub is_running: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Read<T> {
    repository: String,
    what: T,
}

#[derive(Clone, Serialize, Deserialize)]
struct TheCatalog;

#[derive(Clone, Serialize, Deserialize)]
struct ContentsIn(String);

#[derive(Clone, Serialize, Deserialize)]
struct DefinitionsIn(String);

/// Fails unless every blob of these files is there, with its size.
#[derive(Clone, Serialize, Deserialize)]
struct Presence(Vec<StoredFile>);

impl Call for Read<TheCatalog> {
    const NAME: &'static str = "snapshot/read_catalog/1";
    type Reply = Catalog;
}

impl Call for Read<ContentsIn> {
    const NAME: &'static str = "snapshot/read_contents/1";
    const LANE: Lane = Lane::Recovery;
    type Reply = Contents;
}

impl Call for Read<DefinitionsIn> {
    const NAME: &'static str = "snapshot/read_definitions/1";
    const LANE: Lane = Lane::Recovery;
    type Reply = Definitions;
}

impl Call for Read<Presence> {
    const NAME: &'static str = "snapshot/check_presence/1";
    const LANE: Lane = Lane::Recovery;
    type Reply = ();
}

pub(crate) fn serve(snapshots: &Arc<Snapshots>) {
    let transport = snapshots.cluster().transport();
    transport.serve(snapshots, async |this: Arc<Snapshots>, _, read: Read<TheCatalog>| {
        this.repos.open(&read.repository).await?.catalog().await
    });
    transport.serve(snapshots, async |this: Arc<Snapshots>, _, read: Read<ContentsIn>| {
        this.repos.open(&read.repository).await?.read(&read.what.0).await
    });
    transport.serve(snapshots, async |this: Arc<Snapshots>, _, read: Read<DefinitionsIn>| {
        this.repos.open(&read.repository).await?.read(&read.what.0).await
    });
    transport.serve(snapshots, async |this: Arc<Snapshots>, _, read: Read<Presence>| {
        check_presence(&this.repos.open(&read.repository).await?, &read.what.0).await
    });
}

async fn check_presence(repo: &repo::Repo, files: &[StoredFile]) -> Result<()> {
    match repo.absent(files).await?.pop() {
        Some((_, (blob, size))) => Err(repo.damaged(&blob, format!("is missing, or does not have [{size}] bytes"))),
        None => Ok(()),
    }
}

impl Snapshots {
    /// The finished snapshots of a repository, oldest first.
    pub async fn finished(&self, repository: &str, patience: Duration) -> Result<Vec<Entry>> {
        Ok(self.catalog(repository, patience).await?.snapshots)
    }

    pub(crate) async fn catalog(&self, repository: &str, patience: Duration) -> Result<Catalog> {
        self.read(repository, TheCatalog, patience).await
    }

    pub(crate) async fn entry(&self, repository: &str, name: &str, patience: Duration) -> Result<Entry> {
        let found = self.catalog(repository, patience).await?.named(name).cloned();
        Ok(found.ok_or_else(|| SnapshotError::Missing(format!("{repository}:{name}")))?)
    }

    pub(crate) async fn contents(&self, repository: &str, entry: &Entry, patience: Duration) -> Result<Contents> {
        self.read(repository, ContentsIn(entry.contents.clone()), patience).await
    }

    pub(crate) async fn definitions(&self, repository: &str, entry: &Entry, patience: Duration) -> Result<Definitions> {
        self.read(repository, DefinitionsIn(entry.definitions.clone()), patience).await
    }

    pub(crate) async fn check_presence(
        &self,
        repository: &str,
        files: Vec<StoredFile>,
        patience: Duration,
    ) -> Result<()> {
        self.read(repository, Presence(files), patience).await
    }

    /// The snapshots that `patterns` mean in any of `repositories`, running or finished.
    pub(crate) async fn list(
        &self,
        repositories: &[String],
        patterns: &[String],
        ignore_missing: bool,
        patience: Duration,
    ) -> Result<Vec<Listed>> {
        // In this order, one that ends meanwhile is in one of the two.
        let (state, mut all) = (self.state(patience).await?, Vec::new());
        let (wants_current, named) = (
            patterns.iter().any(|it| it == CURRENT),
            Vec::from_iter(patterns.iter().filter(|it| *it != CURRENT).cloned()),
        );
        for repository in repositories {
            repo::registered(&state, repository)?;
            let mut finished = if wants_current && named.is_empty() {
                Vec::new()
            } else {
                self.finished(repository, patience).await?
            };
            finished.retain(|entry| state.backups.running_job(entry.id).is_none());
            all.extend(finished.into_iter().map(|entry| Listed {
                repository: repository.clone(),
                entry,
                is_running: false,
            }));
            let running = state.backups.snapshots().filter(|(_, job, _)| job.repository == *repository);
            all.extend(running.map(|(id, job, work)| Listed::running(&state, id, job, work)));
        }
        let names: Vec<_> = all.iter().map(|listed| listed.entry.name.as_str()).collect();
        let missing = |name| SnapshotError::Missing(format!("{}:{name}", repositories.join(",")));
        let chosen = choose(&names, &named, ignore_missing).map_err(missing)?;
        let is_wanted = |(listed, is_chosen): &(Listed, bool)| *is_chosen || (wants_current && listed.is_running);
        Ok(all.into_iter().zip(chosen).filter(is_wanted).map(|(listed, _)| listed).collect())
    }

    async fn read<T: Clone>(&self, repository: &str, what: T, patience: Duration) -> Result<<Read<T> as Call>::Reply>
    where
        Read<T>: Call,
    {
        self.master().call(Read { repository: repository.to_owned(), what }, Instant::now() + patience).await
    }
}

/// In place of a snapshot's name, it means those that run.
pub(crate) const CURRENT: &str = "_current";

impl Listed {
    fn running(state: &ClusterState, id: JobId, job: &Job, work: &SnapshotWork) -> Self {
        let entry = Entry {
            id,
            name: work.name.clone(),
            cluster: state.cluster_uuid(),
            version: VERSION.to_owned(),
            format: FORMAT,
            started_millis: job.started_millis,
            ended_millis: 0,
            indices: work.indices.iter().map(|index| index.name.clone()).collect(),
            streams: work.streams.keys().cloned().collect(),
            shards: 0,
            failures: Vec::new(),
            include_global_state: work.include_global_state,
            has_security: false,
            metadata: work.metadata.clone(),
            contents: String::new(),
            definitions: String::new(),
        };
        Self { repository: job.repository.clone(), entry, is_running: true }
    }

    /// Its `state` in replies.
    pub fn state(&self) -> &'static str {
        match (self.is_running, self.entry.is_success()) {
            (true, _) => "IN_PROGRESS",
            (false, true) => "SUCCESS",
            (false, false) => "PARTIAL",
        }
    }

    /// How long it took, or has taken by `now`.
    pub fn took_millis(&self, now: i64) -> i64 {
        (if self.is_running { now } else { self.entry.ended_millis }).saturating_sub(self.entry.started_millis).max(0)
    }
}
