//! How a copy came to be on this node, for `_recovery`.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use skerry_base::{NodeId, ShardId};
use skerry_state::{Phase, Recovery, ShardCopy, ShardRouting};

/// One recovery, running or done.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RecoveryReport {
    pub shard: ShardId,
    pub kind: Recovery,
    /// Whether the copy was made as the primary.
    pub primary: bool,
    pub source: Option<NodeId>,
    pub target: NodeId,
    pub stage: Stage,
    pub start_millis: i64,
    pub stop_millis: Option<i64>,
    /// The files to copy from the source. There are none if the log was enough.
    pub files: Vec<RecoveredFile>,
    /// Batches of operations received from the source.
    pub log_entries: u64,
    /// How long it has waited under a limit on bytes: on the source if that is a peer, and otherwise on the target.
    pub throttled: Duration,
    /// How long the stages that are over took, by [`Stage`].
    pub stage_times: [Duration; 4],
}

/// One file of a recovery.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RecoveredFile {
    pub name: String,
    pub bytes: u64,
    pub bytes_done: u64,
}

/// Elasticsearch's stages of a recovery.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    Init,
    Index,
    VerifyIndex,
    Translog,
    Done,
}

impl RecoveryReport {
    /// The size of its files.
    pub fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.bytes).sum()
    }

    /// How much of that has come.
    pub fn bytes_done(&self) -> u64 {
        self.files.iter().map(|file| file.bytes_done).sum()
    }

    /// How many of its files are whole.
    pub fn files_done(&self) -> u64 {
        self.files.iter().filter(|file| file.bytes_done >= file.bytes).count() as u64
    }

    /// Starts on these files, each a name and a size.
    pub fn expect(&mut self, files: impl Iterator<Item = (String, u64)>) {
        (self.stage, self.files) =
            (Stage::Index, files.map(|(name, bytes)| RecoveredFile { name, bytes, bytes_done: 0 }).collect());
    }

    /// Counts more bytes of one.
    pub fn receive(&mut self, name: &str, bytes: u64) {
        self.files.iter_mut().filter(|file| file.name == name).for_each(|file| file.bytes_done += bytes);
    }

    pub(crate) fn new(shard: ShardId, copy: &ShardCopy, routing: &ShardRouting, start_millis: i64) -> Self {
        let kind = if let Phase::Initializing(kind) = copy.phase { kind } else { Recovery::Existing };
        Self {
            shard,
            kind,
            primary: routing.is_primary(copy.replaces.unwrap_or(copy.id)),
            source: routing.primary.as_ref().filter(|_| kind == Recovery::Peer).map(|primary| primary.node),
            target: copy.node,
            stage: Stage::Init,
            start_millis,
            stop_millis: None,
            files: Vec::new(),
            stage_times: Default::default(),
            log_entries: 0,
            throttled: Duration::ZERO,
        }
    }
}
