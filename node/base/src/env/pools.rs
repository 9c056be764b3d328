//! The thread pool seam. Tokio only moves bytes; whatever computes or touches a file runs here.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use tokio::{runtime::Handle, sync::oneshot};

use crate::{Error, Result};

/// A node-wide pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pool {
    /// Parsing and indexing.
    Write,
    /// Searches and gets.
    Search,
    /// Short waits for the disk: syncing and reading logs.
    Io,
    /// Refreshes and flushes.
    Refresh,
    /// Opening, copying and deleting shards.
    Recovery,
    /// Background merges.
    Merge,
    /// Merges that a user asked for.
    ForceMerge,
    /// The cluster state's files, which must not queue behind any shard's.
    Consensus,
    /// Reading and writing the files of snapshots, and making shards from those of another index.
    Snapshot,
    /// Searches of frozen indices, one at a time.
    SearchThrottled,
    /// Searches that read from a repository. They mostly wait, and must hold up no others when it is down.
    SearchMounted,
    /// Hashing passwords. Its one thread is all that wrong ones can take of a node.
    Login,
}

impl Pool {
    /// Every pool, in the order of declaration.
    pub const ALL: [Self; 12] = [
        Self::Write,
        Self::Search,
        Self::Io,
        Self::Refresh,
        Self::Recovery,
        Self::Merge,
        Self::ForceMerge,
        Self::Consensus,
        Self::Snapshot,
        Self::SearchThrottled,
        Self::SearchMounted,
        Self::Login,
    ];

    /// The name in errors and of threads.
    pub fn name(self) -> &'static str {
        match self {
            Self::Write => "write",
            Self::Search => "search",
            Self::Io => "io",
            Self::Refresh => "refresh",
            Self::Recovery => "recovery",
            Self::Merge => "merge",
            Self::ForceMerge => "force_merge",
            Self::Consensus => "consensus",
            Self::Snapshot => "snapshot",
            Self::SearchThrottled => "search_throttled",
            Self::SearchMounted => "search_mounted",
            Self::Login => "login",
        }
    }

    /// How many jobs may wait before new work for clients is refused.
    pub fn queue_limit(self) -> usize {
        if self == Self::Write { 10_000 } else { 1_000 }
    }
}

/// Work for a pool. It never waits for another job, since a simulation runs each to its end in turn.
pub type Job = Box<dyn FnOnce() + Send>;

/// How busy a pool is, and what it has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PoolLoad {
    pub most_threads: usize,
    /// Those that were needed so far. A thread never ends.
    pub threads: usize,
    pub active: usize,
    pub queued: usize,
    pub completed: u64,
    pub rejected: u64,
}

/// What runs jobs.
pub trait Executor: Send + Sync {
    /// Runs `job` some time from now.
    fn submit(&self, pool: Pool, job: Job);

    /// How many jobs wait for a thread.
    fn queued(&self, pool: Pool) -> usize;

    /// Counts a job that was refused.
    fn note_rejection(&self, _pool: Pool) {}

    /// The pool's figures, where it has threads.
    fn load(&self, pool: Pool) -> PoolLoad {
        PoolLoad { queued: self.queued(pool), ..PoolLoad::default() }
    }

    /// The runtime for elections and pings, kept apart so that load never looks like failure.
    fn control(&self) -> Handle;
}

/// Runs every job at once on the caller's thread.
#[derive(Debug)]
pub struct InlineExecutor;

impl Executor for InlineExecutor {
    fn submit(&self, _: Pool, job: Job) {
        job();
    }

    fn queued(&self, _: Pool) -> usize {
        0
    }

    fn control(&self) -> Handle {
        Handle::current()
    }
}

/// The pools as async code uses them. A job runs to its end even if its caller stops waiting.
#[derive(Clone)]
pub struct Pools(Arc<dyn Executor>);

impl Pools {
    /// Pools on `executor`.
    pub fn new(executor: Arc<dyn Executor>) -> Self {
        Self(executor)
    }

    /// Runs work that the node has already taken on, however long the queue. A panic costs only this job.
    pub async fn run<T: Send + 'static>(&self, pool: Pool, job: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let (sender, receiver) = oneshot::channel();
        self.0.submit(pool, Box::new(move || drop(sender.send(catch_unwind(AssertUnwindSafe(job))))));
        match receiver.await {
            Ok(Ok(output)) => Ok(output),
            _ => Err(Error::internal(format!("a job on the [{}] pool panicked; see the node's log", pool.name()))),
        }
    }

    /// Runs new work for a client, or fails with a 429 if the queue is full.
    pub async fn admit<T: Send + 'static>(&self, pool: Pool, job: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let limit = pool.queue_limit();
        if self.0.queued(pool) >= limit {
            self.0.note_rejection(pool);
            let name = pool.name();
            return Err(Error::rejected(format!("rejected execution on the [{name}] pool: [{limit}] jobs are queued")));
        }
        self.run(pool, job).await
    }

    /// See [`Executor::load`].
    pub fn load(&self, pool: Pool) -> PoolLoad {
        self.0.load(pool)
    }

    /// See [`Executor::control`].
    pub fn control(&self) -> Handle {
        self.0.control()
    }
}
