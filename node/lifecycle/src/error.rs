//! Why a policy is refused, or cannot go on.

use skerry_base::{Error, Status};
use skerry_state::Stage;

/// A refusal, or what is wrong with an index for its policy.
#[derive(Debug, thiserror::Error)]
pub(crate) enum LifecycleError {
    #[error("Lifecycle policy not found: {0}")]
    NotFound(String),
    #[error("policy [{0}] does not exist")]
    NoPolicy(String),
    #[error(
        "invalid policy name [{0}]: it must not be empty, start with '_', have ',', a space or a control character, or be longer than 255 bytes"
    )]
    Name(String),
    #[error("Cannot delete policy [{policy}]. It is in use by one or more indices: [{indices}]")]
    InUse { policy: String, indices: String },
    #[error("Timeseries lifecycle does not support phase [{0}]")]
    UnknownPhase(String),
    #[error("invalid action [{action}] defined in phase [{stage}]")]
    MisplacedAction { action: String, stage: Stage },
    #[error("{0}")]
    Invalid(String),
    #[error("setting [index.lifecycle.rollover_alias] for index [{0}] is empty or not defined")]
    NoRolloverAlias(String),
    #[error("index.lifecycle.rollover_alias [{alias}] does not point to index [{index}]")]
    NotAliased { alias: String, index: String },
    #[error("index [{index}] is not the write index for alias [{alias}]")]
    NotWriteIndex { alias: String, index: String },
    #[error(
        "index [{index}] has [index.lifecycle.indexing_complete] set to [true], but is still the write index for [{target}]"
    )]
    StillWritten { target: String, index: String },
    #[error("configured policy [{0}] not found among the snapshot lifecycle policies")]
    NoSnapshotPolicy(String),
    #[error("[{index}] could not be made: {why}")]
    HeirFailed { index: String, why: String },
    #[error("[{0}] cannot take this index's place, since something else has that name")]
    NameTaken(String),
    #[error("the snapshot [{0}] lacks some shards, and will be taken again")]
    PartialSnapshot(String),
    #[error("index [{0}] is not associated with an Index Lifecycle Policy")]
    Unmanaged(String),
    #[error("index [{index}] is not on current step [{step}], currently: [{found}]")]
    OtherStep { index: String, step: String, found: String },
    #[error("step [{step}] for index [{index}] with policy [{policy}] does not exist")]
    NoStep { index: String, step: String, policy: String },
    #[error(
        "cannot retry an action for an index [{0}] that has not encountered an error when running a Lifecycle Policy"
    )]
    NotFailed(String),
}

impl From<LifecycleError> for Error {
    fn from(error: LifecycleError) -> Self {
        use LifecycleError::*;
        let (status, kind) = match error {
            NotFound(_) => (Status::NotFound, "resource_not_found_exception"),
            NoSnapshotPolicy(_) | HeirFailed { .. } | NameTaken(_) | PartialSnapshot(_) | StillWritten { .. } => {
                (Status::BadRequest, "illegal_state_exception")
            }
            NoPolicy(_)
            | Name(_)
            | InUse { .. }
            | UnknownPhase(_)
            | MisplacedAction { .. }
            | Invalid(_)
            | NoRolloverAlias(_)
            | NotAliased { .. }
            | NotWriteIndex { .. }
            | Unmanaged(_)
            | OtherStep { .. }
            | NoStep { .. }
            | NotFailed(_) => (Status::BadRequest, "illegal_argument_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}
