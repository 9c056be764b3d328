//! This node's shard copies: writes, their replication, recovery and upkeep.
//!
//! A primary turns each batch into one entry of the shard's log, and every replica appends the same entries in the same
//! order. A write is acknowledged when each in-sync copy has its entry. `docs/replication.md` has the protocol.

mod backup;
mod checkpoints;
mod copy;
pub mod dangling;
mod data_dir;
mod error;
mod folders;
mod lead;
mod primary;
mod reconcile;
mod recovery;
mod replica;
mod router;
mod sender;
mod shards;
mod slot;
mod slow_log;
mod upkeep;
mod write;

pub use backup::{Acknowledged, Restoring};
pub use checkpoints::{Checkpoints, Progress};
pub use copy::LocalCopy;
pub use data_dir::{DataDir, IndexFile, shard_config};
pub use error::{ReplicationError, has_moved, is_unavailable};
pub use folders::Folder;
pub use lead::Lead;
pub use recovery::{RecoveredFile, RecoveryReport, Stage};
pub use router::WriteOptions;
pub use shards::Shards;
pub use write::{Copies, Refresh, Target, WriteReply};
