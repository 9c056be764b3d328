//! Why an index cannot follow another.

use skerry_base::{Error, Status};

/// A failure of cross-cluster replication.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FollowError {
    #[error("{0}")]
    Invalid(String),
    #[error("index [{0}] is not a follower index")]
    NotFollowing(String),
    #[error("no shard follow tasks for follower indices [{0}]")]
    NoTasks(String),
    #[error("auto-follow pattern [{0}] is missing")]
    NoPattern(String),
    #[error("no lease of the follower [{0}] is on this shard")]
    NoLease(String),
    #[error("the index [{0}] is following already; pause it first")]
    Active(String),
    #[error("cannot convert the follower index [{index}] to a non-follower, because it has not been {step}")]
    NotReady { index: String, step: &'static str },
    #[error(
        "shard [{0}] of the leader has lost operations that this follower has, so nothing more is copied; unfollow to \
         keep them, or pause, close and follow again to take the leader as it is"
    )]
    Diverged(u32),
    #[error(
        "the leader [{0}] was deleted or restored, and another index has its name; unfollow to keep these documents, \
         or pause, close and follow again to take that index"
    )]
    Replaced(String),
    /// It passes by itself.
    #[error("{0}")]
    Unavailable(&'static str),
}

impl From<FollowError> for Error {
    fn from(error: FollowError) -> Self {
        let (status, kind) = match error {
            FollowError::Invalid(_) | FollowError::NotFollowing(_) | FollowError::NotReady { .. } => {
                (Status::BadRequest, "illegal_argument_exception")
            }
            FollowError::NoTasks(_) | FollowError::NoPattern(_) | FollowError::NoLease(_) => {
                (Status::NotFound, "resource_not_found_exception")
            }
            FollowError::Replaced(_) => (Status::NotFound, "index_not_found_exception"),
            FollowError::Active(_) => (Status::BadRequest, "resource_already_exists_exception"),
            FollowError::Diverged(_) => (Status::Conflict, "illegal_state_exception"),
            FollowError::Unavailable(_) => (Status::Unavailable, "no_shard_available_action_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}
