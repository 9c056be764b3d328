//! Why a snapshot, a restore or a policy is refused or fails.

use skerry_base::{
    Error, Status,
    date::{DateFormat, Zone},
};

const DAMAGED: &str = "corrupt_index_exception";
const TOO_NEW: &str = "index_format_too_new_exception";

/// A failure of this crate's. A snapshot is named as `repository:snapshot`.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SnapshotError {
    #[error("[{0}] missing")]
    NoRepository(String),
    #[error("[{repository}] {why}")]
    Repository { repository: String, why: String },
    #[error("[{0}] repository is readonly")]
    ReadOnly(String),
    #[error("[{0}] trying to modify or unregister repository that is currently used ({1})")]
    InUse(String, &'static str),
    #[error("[{repository}] {why}")]
    Unverified { repository: String, why: String },
    #[error("[{0}] is missing")]
    Missing(String),
    #[error("[{repository}:{name}] Invalid snapshot name [{name}], {why}")]
    InvalidName { repository: String, name: String, why: &'static str },
    #[error("[{repository}:{name}] Invalid snapshot name [{name}], snapshot with the same name already exists")]
    NameInUse { repository: String, name: String },
    #[error(
        "[{repository}:{name}] Invalid snapshot name [{name}], another cluster began a snapshot with the same name at \
         [{}]; if that cluster is gone, delete the snapshot",
        DateFormat::default().print(*since, &Zone::UTC)
    )]
    NameClaimed { repository: String, name: String, since: i64 },
    #[error("[{snapshot}] {why}")]
    Concurrent { snapshot: String, why: String },
    #[error("[{snapshot}] {why}")]
    Failed { snapshot: String, why: String },
    #[error("[{snapshot}] {why}")]
    Restore { snapshot: String, why: String },
    #[error(
        "[{snapshot}] cannot delete the snapshot while the index [{index}] is mounted from it; delete that index first"
    )]
    Mounted { snapshot: String, index: String },
    #[error("[{snapshot}] cannot mount [{index}]: {why}")]
    Unmountable { snapshot: String, index: String, why: String },
    #[error("the blob [{blob}] in the repository [{repository}] {why}")]
    Damaged { repository: String, blob: String, why: String },
    #[error("the blob [{blob}] in the repository [{repository}] has the format [{format}] of a later release")]
    TooNew { repository: String, blob: String, format: u16 },
    #[error("snapshot lifecycle policy or policies [{0}] not found")]
    NoPolicy(String),
}

impl From<SnapshotError> for Error {
    fn from(error: SnapshotError) -> Self {
        use SnapshotError::*;
        let (status, kind) = match error {
            NoRepository(_) => (Status::NotFound, "repository_missing_exception"),
            Repository { .. } | ReadOnly(_) => (Status::Internal, "repository_exception"),
            InUse(..) => (Status::Conflict, "repository_conflict_exception"),
            Unverified { .. } => (Status::Internal, "repository_verification_exception"),
            Missing(_) => (Status::NotFound, "snapshot_missing_exception"),
            InvalidName { .. } => (Status::BadRequest, "invalid_snapshot_name_exception"),
            NameInUse { .. } | NameClaimed { .. } => (Status::BadRequest, "snapshot_name_already_in_use_exception"),
            Concurrent { .. } => (Status::Unavailable, "concurrent_snapshot_execution_exception"),
            Failed { .. } => (Status::Internal, "snapshot_exception"),
            Restore { .. } => (Status::Internal, "snapshot_restore_exception"),
            Mounted { .. } | Unmountable { .. } => (Status::BadRequest, "illegal_argument_exception"),
            Damaged { .. } => (Status::Internal, DAMAGED),
            TooNew { .. } => (Status::Internal, TOO_NEW),
            NoPolicy(_) => (Status::NotFound, "resource_not_found_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}

/// Whether something in the repository is not as it was written.
pub(crate) fn is_damage(error: &Error) -> bool {
    error.kind() == DAMAGED
}

/// Whether reading it again would fail in the same way.
pub(crate) fn is_lasting(error: &Error) -> bool {
    is_damage(error) || error.kind() == TOO_NEW
}
