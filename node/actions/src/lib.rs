//! A request across shards: resolve, route, retry and gather. This crate knows nothing of HTTP.

mod access;
mod analysis;
mod broadcast;
mod bulk;
mod change;
mod copies;
mod destination;
pub mod errands;
mod error;
mod get;
mod health;
mod indices;
mod nodes;
mod preference;
mod resolve;
mod rollover;
mod search;
mod state;
mod tasks;
mod term_vectors;

use std::{
    path::PathBuf,
    sync::{Arc, OnceLock, Weak},
};

pub use access::{Caller, Origin, Permit, Proof};
pub use broadcast::{Errand, Gathered};
pub use bulk::{BulkItem, Fate, ItemResult, Operation, Preprocessed, Preprocessor, pipelines_of};
pub use change::{Changed, Timeouts};
pub use copies::{ShardCounts, ShardFailure};
pub use destination::Destination;
pub use error::ActionError;
pub use get::{Found, Get, GetOptions};
pub use health::{Health, HealthWait, Tally};
pub use indices::{Stopped, Waits};
pub use preference::{Copies, Preference};
pub use resolve::{Expression, Reached, Wildcards, is_missing};
pub use rollover::{Rolled, RolloverRequest};
pub use search::{
    Background, BackgroundOrder, Briefing, ClusterReport, Documents, EnumeratedTerms, Findings, Held, Joined, Part,
    Scope, Search, SearchFailure, SearchOptions, Searched, Validated, Wanted,
};
use skerry_base::{DocumentIds, MemoryBudget, NodeMemory};
use skerry_consensus::Cluster;
use skerry_master::Master;
use skerry_replication::Shards;
use skerry_search::Caches;
pub use state::Freshness;
pub use tasks::{LIST_TASKS, RunningTask, TaskId, TaskInfo, TaskQuery};
pub use term_vectors::{TermVectors, Vectors};

/// What requests may use of a node.
#[derive(Clone, Debug)]
pub struct ActionLimits {
    pub answer_cache_bytes: u64,
    pub filter_cache_bytes: u64,
    /// The only folder whose files a request may name.
    pub config_folder: PathBuf,
}

/// Everything that a client can ask of a node.
pub struct Actions {
    cluster: Arc<Cluster>,
    master: Arc<Master>,
    shards: Arc<Shards>,
    memory: Arc<MemoryBudget>,
    caches: Arc<Caches>,
    config_folder: PathBuf,
    ids: Arc<DocumentIds>,
    contexts: search::Contexts,
    kept: search::KeptViews,
    backgrounds: search::Backgrounds,
    tasks: tasks::Tasks,
    owed: copies::Owed,
    preprocessor: OnceLock<Weak<dyn Preprocessor>>,
}

impl Actions {
    /// Sets the transport's handlers. Call it on the runtime that is to serve requests.
    pub fn new(cluster: Arc<Cluster>, master: Arc<Master>, shards: Arc<Shards>, limits: ActionLimits) -> Arc<Self> {
        let actions = Arc::new(Self {
            memory: Arc::clone(&shards.memory().searches),
            caches: Caches::new(limits.answer_cache_bytes, limits.filter_cache_bytes, &shards.memory().caches),
            config_folder: limits.config_folder,
            ids: Arc::new(DocumentIds::new(cluster.env())),
            cluster,
            master,
            shards,
            contexts: search::Contexts::default(),
            kept: Default::default(),
            backgrounds: Default::default(),
            tasks: Default::default(),
            owed: copies::Owed::default(),
            preprocessor: OnceLock::new(),
        });
        broadcast::serve(&actions);
        errands::serve(&actions);
        get::serve(&actions);
        search::serve(&actions);
        tasks::serve(&actions);
        term_vectors::serve(&actions);
        tokio::spawn(search::reap(Arc::downgrade(&actions)));
        actions
    }

    /// This node's membership.
    pub fn cluster(&self) -> &Arc<Cluster> {
        &self.cluster
    }

    /// The way to the master.
    pub fn master(&self) -> &Arc<Master> {
        &self.master
    }

    /// The node's memory budget.
    pub fn memory(&self) -> &NodeMemory {
        self.shards.memory()
    }

    /// This node's shard copies.
    pub fn shards(&self) -> &Arc<Shards> {
        &self.shards
    }
}
