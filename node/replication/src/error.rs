//! Why a shard could not do what was asked.

use skerry_base::{Error, ShardId, Status};
use skerry_transport::is_unreachable;

const NOT_HERE: &str = "no_shard_available_action_exception";
pub(crate) const STALE_TERM: &str = "stale_primary_term_exception";
pub(crate) const COPY_FAILED: &str = "engine_exception";
const MOVED: &str = "index_replaced_exception";

/// A failure of routing or replication.
#[derive(Debug, thiserror::Error)]
pub enum ReplicationError {
    #[error("{0} has no such copy open on this node")]
    NotHere(ShardId),
    #[error("{shard} has a newer primary than that of term [{term}]")]
    StaleTerm { shard: ShardId, term: u64 },
    #[error("the copy of {0} on this node has failed")]
    CopyFailed(ShardId),
    #[error("[{index}][{shard}] primary shard is not active; [GET /_cluster/allocation/explain] says why")]
    NoPrimary { index: String, shard: u32 },
    #[error(
        "[{index}][{shard}] Not enough active copies to meet shard count of [{needed}] (have {have}, needed {needed})"
    )]
    TooFewCopies { index: String, shard: u32, have: usize, needed: usize },
    #[error("blocked by: [SERVICE_UNAVAILABLE/2/no master];")]
    NoMaster,
    #[error("the mapping still lacks fields of this batch after {0} updates")]
    MappingUnsettled(u32),
    #[error("the copy was found damaged, and must be rebuilt from another: {0}")]
    MarkedDamaged(String),
    #[error("this node's disk has no copy of the shard")]
    NoFiles,
    #[error("a started replica lacks log entries that the primary no longer has")]
    TooFarBehind,
    #[error("the restored shard has [{found}] documents, and had [{expected}] when the snapshot was taken")]
    WrongCount { expected: u64, found: u64 },
    #[error("[{0}] is switching to its new shards")]
    Sealed(String),
    #[error("{0} has been replaced, and has not written the batch")]
    Moved(ShardId),
    #[error("No dangling index found for UUID [{0}]")]
    NotDangling(String),
}

impl From<ReplicationError> for Error {
    fn from(error: ReplicationError) -> Self {
        use ReplicationError::*;
        let (status, kind) = match error {
            NotHere(_) | Sealed(_) => (Status::Unavailable, NOT_HERE),
            Moved(_) => (Status::Unavailable, MOVED),
            StaleTerm { .. } => (Status::Unavailable, STALE_TERM),
            CopyFailed(_) => (Status::Unavailable, COPY_FAILED),
            NoPrimary { .. } | TooFewCopies { .. } => (Status::Unavailable, "unavailable_shards_exception"),
            NoMaster => (Status::Unavailable, "cluster_block_exception"),
            MappingUnsettled(_) | TooFarBehind => (Status::Internal, "illegal_state_exception"),
            MarkedDamaged(_) | NoFiles => (Status::Internal, "index_shard_recovery_exception"),
            WrongCount { .. } => (Status::Internal, "corrupt_index_exception"),
            NotDangling(_) => (Status::BadRequest, "illegal_argument_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}

/// Whether a request failed for want of that one copy, so that another copy, or the same one later, may serve it.
pub fn is_unavailable(error: &Error) -> bool {
    is_unreachable(error) || [NOT_HERE, STALE_TERM, COPY_FAILED].contains(&error.kind())
}

/// Whether a batch is to be routed again, to the index that has taken the place of its own.
pub fn has_moved(error: &Error) -> bool {
    error.kind() == MOVED
}
