//! An open repository: its catalog, its documents and its files.

pub mod catalog;
pub mod document;
pub mod files;
mod generations;
mod sweep;

use std::{
    collections::BTreeMap,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use skerry_base::{Error, Result, Throttle, env::Pool};
use skerry_consensus::Cluster;
use skerry_repository::{Blobs, Connector, Definition};
use skerry_state::{ClusterState, Repository};
use tokio::sync::OnceCell;

use self::document::Contents;
use crate::SnapshotError;

/// This node's way to every repository.
pub(crate) struct Repos {
    cluster: Arc<Cluster>,
    connector: Arc<dyn Connector>,
    shared: Mutex<BTreeMap<String, Weak<Shared>>>,
}

/// One repository, for the length of one operation.
pub(crate) struct Repo {
    pub name: String,
    pub definition: Definition,
    pub blobs: Arc<dyn Blobs>,
    cluster: Arc<Cluster>,
    shared: Arc<Shared>,
    is_throttled: bool,
}

/// What the operations on one repository share while any of them runs.
#[derive(Default)]
struct Shared {
    sending: Throttle,
    receiving: Throttle,
    /// These two only save wasted work: nothing's safety rests on them.
    committing: tokio::sync::Mutex<()>,
    sweeping: tokio::sync::Mutex<()>,
    contents: Mutex<BTreeMap<String, Weak<OnceCell<Contents>>>>,
}

/// A snapshot's list of files, read once for all the shards that hold this.
pub(crate) struct SharedContents {
    blob: String,
    cell: Arc<OnceCell<Contents>>,
}

/// The repository that `state` knows by `name`.
pub(crate) fn registered<'a>(state: &'a ClusterState, name: &str) -> Result<&'a Arc<Repository>> {
    state.backups.repositories.get(name).ok_or_else(|| SnapshotError::NoRepository(name.to_owned()).into())
}

/// Fails unless `state` has the repository, and it may be written to.
pub(crate) fn check_writable(state: &ClusterState, name: &str) -> Result<()> {
    let is_read_only = definition(registered(state, name)?)?.readonly;
    if is_read_only { Err(SnapshotError::ReadOnly(name.to_owned()).into()) } else { Ok(()) }
}

pub(crate) fn definition(repository: &Repository) -> Result<Definition> {
    Definition::parse(&repository.kind, &repository.settings)
}

impl Repos {
    pub fn new(cluster: Arc<Cluster>, connector: Arc<dyn Connector>) -> Self {
        Self { cluster, connector, shared: Mutex::default() }
    }

    /// Opens a registered repository.
    pub async fn open(&self, name: &str) -> Result<Repo> {
        let repository = Arc::clone(registered(&self.cluster.state(), name)?);
        Ok(Repo { is_throttled: true, ..self.connect(name, &repository).await? })
    }

    /// Opens a registered one only to read. A directory that has gone is then an outage, and is not made again.
    pub async fn open_to_read(&self, name: &str) -> Result<Repo> {
        let mut definition = definition(registered(&self.cluster.state(), name)?)?;
        definition.readonly = true;
        self.connect_to(name, definition).await
    }

    /// Opens one that need not be registered, to try it out. Its limits on speed do not apply.
    pub async fn connect(&self, name: &str, repository: &Repository) -> Result<Repo> {
        self.connect_to(name, definition(repository)?).await
    }

    async fn connect_to(&self, name: &str, definition: Definition) -> Result<Repo> {
        let connector = Arc::clone(&self.connector);
        let connect = move || connector.connect(&definition).map(|blobs| (definition, blobs));
        let (definition, blobs) = self.cluster.env().pools.run(Pool::Io, connect).await??;
        let (cluster, shared) = (Arc::clone(&self.cluster), share(&self.shared, name));
        Ok(Repo { name: name.to_owned(), definition, blobs, cluster, shared, is_throttled: false })
    }
}

impl Repo {
    /// A handle on the list of files in `blob`. Nothing is read yet.
    pub fn share_contents(&self, blob: &str) -> SharedContents {
        SharedContents { blob: blob.to_owned(), cell: share(&self.shared.contents, blob) }
    }

    pub fn damaged(&self, blob: &str, why: impl Into<String>) -> Error {
        SnapshotError::Damaged { repository: self.name.clone(), blob: blob.to_owned(), why: why.into() }.into()
    }

    pub fn failure(&self, why: impl Into<String>) -> Error {
        SnapshotError::Repository { repository: self.name.clone(), why: why.into() }.into()
    }

    /// Runs `job` off the async threads.
    pub async fn compute<T: Send + 'static>(&self, job: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        self.cluster.env().pools.run(Pool::Snapshot, job).await
    }

    /// A part of a blob's name that no other has.
    pub fn unique(&self) -> String {
        format!("{:016x}", self.cluster.env().random.next_u64())
    }

    /// One of the limits as it is now, since those may change while the repository is in use.
    fn rate(&self, pick: fn(&Definition) -> u64) -> u64 {
        let now = registered(&self.cluster.state(), &self.name).and_then(|repository| definition(repository));
        if self.is_throttled { pick(now.as_ref().unwrap_or(&self.definition)) } else { 0 }
    }
}

impl SharedContents {
    pub async fn get(&self, repo: &Repo) -> Result<&Contents> {
        self.cell.get_or_try_init(|| repo.read(&self.blob)).await
    }
}

fn share<T: Default>(all: &Mutex<BTreeMap<String, Weak<T>>>, key: &str) -> Arc<T> {
    let mut all = all.lock();
    all.retain(|_, value| value.strong_count() > 0);
    all.get(key).and_then(Weak::upgrade).unwrap_or_else(|| {
        let value = Arc::default();
        all.insert(key.to_owned(), Arc::downgrade(&value));
        value
    })
}
