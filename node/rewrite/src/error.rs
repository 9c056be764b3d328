//! Why an index cannot be made from another.

use skerry_base::{Error, Status, units::ByteSize};

/// A refusal, or the reason for giving up.
#[derive(Debug, thiserror::Error)]
pub(crate) enum RewriteError {
    #[error("{0}")]
    Invalid(String),
    /// The request is sound, and the source is not ready for it.
    #[error("{0}")]
    Unready(String),
    #[error("the index that [{0}] is made from has been deleted")]
    SourceGone(String),
    #[error("[{0}] has been changed or unblocked before it was copied")]
    SourceChanged(String),
    #[error("the new shards need about [{}] of disk, and the data nodes have [{}] free", ByteSize(*.needed), ByteSize(*.available))]
    NoRoom { needed: u64, available: u64 },
    #[error("no node may hold the new shard [{shard}]: {why}")]
    NoPlace { shard: u32, why: String },
    #[error("the lent commit is gone")]
    NoLoan,
    #[error("the last rewrite of [{0}] was no {1}, if it has had one")]
    NoneKnown(String, &'static str),
    #[error("no {1} of [{0}] is running")]
    NoneRunning(String, &'static str),
    #[error("it was cancelled")]
    Cancelled,
}

impl From<RewriteError> for Error {
    fn from(error: RewriteError) -> Self {
        use RewriteError::*;
        let (status, kind) = match error {
            Invalid(_) => (Status::BadRequest, "illegal_argument_exception"),
            Unready(_) | SourceGone(_) | SourceChanged(_) | NoRoom { .. } | NoPlace { .. } => {
                (Status::BadRequest, "illegal_state_exception")
            }
            NoLoan => (Status::Unavailable, "no_shard_available_action_exception"),
            NoneKnown(..) | NoneRunning(..) => (Status::NotFound, "resource_not_found_exception"),
            Cancelled => (Status::BadRequest, "task_cancelled_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}
