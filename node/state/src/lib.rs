//! The cluster state: members, indices and where their shards are. It is plain data, with no I/O and no clock.

pub mod access;
mod alias;
mod as_text;
mod backups;
mod block;
mod catalog;
pub mod cluster_settings;
mod condition;
mod controls;
mod diff;
mod error;
mod following;
mod ilm;
mod index;
pub mod index_settings;
pub mod jobs;
pub mod lifecycle_settings;
mod lineage;
mod log_levels;
mod mount;
mod name;
mod node;
mod pipeline_settings;
mod placement;
mod policy;
mod remote_settings;
mod routing;
mod shard;
mod slow_log_settings;
mod state;
pub mod storage_settings;
mod stream;
mod values;

pub use alias::Alias;
pub use backups::{
    Backups, Claim, Doomed, Drill, Ending, Freed, Job, Origin, Removal, Repository, ShardResult, SnapshotRef,
    SnapshotWork, StoredFile, StoredShard, TakenIndex, Work,
};
pub use block::{Block, Level};
pub use catalog::{
    Catalog, ComponentTemplate, IndexTemplate, Layer, LegacyTemplate, Named, Notes, StoredPipeline, StoredScript,
};
pub use cluster_settings::{ClusterSettings, Watermark, Watermarks};
pub use condition::{Condition, Measure};
pub use controls::{Controls, Shutdown, ShutdownKind, VotingExclusion};
pub use diff::Diff;
pub use error::StateError;
pub use following::{AutoFollow, FollowerId, Leader, LeaderPatterns, Lease, Pace, is_replicated};
pub use ilm::{
    Action, Begun, IndexPolicy, Mounting, OwnSnapshot, Placing, Progress, Setback, Shrinking, Stage, StageRules,
};
pub use index::{Index, RolledOver};
pub use index_settings::{ActiveShards, Durability, IndexSettings};
pub use lineage::{Lineage, Parent, Rewrite, RewriteKind, Standing};
pub use log_levels::LogLevels;
pub use mount::{MountKind, NOT_MOUNTED};
pub use name::IndexName;
pub use node::{Node, Role};
pub use pipeline_settings::{IndexPipelines, NO_PIPELINE};
pub use placement::{Allocate, Filter, Filters, Rebalance};
pub use policy::{
    Lifecycle, Policy, PolicyRecord, PolicyRules, Retention, Run, Selection, SnapshotCounts, SnapshotOptions, Verified,
};
pub use remote_settings::{HostPort, Remote, Way};
pub use shard::{CopyId, Phase, Recovery, Restore, ShardCopy, ShardRouting, Vacancy, VacancyReason};
pub use slow_log_settings::{SlowLogs, Thresholds};
pub use state::{ClusterState, Mastership};
pub use stream::{Age, BACKING_PREFIX, DataStream, StreamKind, StreamLifecycle};
