//! What can go wrong with a segment.

use std::io;

use skerry_base::Status;

/// A result with a [`SegmentError`].
pub type Result<T, E = SegmentError> = std::result::Result<T, E>;

/// A failure to read or write a segment.
#[derive(Debug, thiserror::Error)]
pub enum SegmentError {
    /// The bytes are not the ones that were written.
    #[error("damaged segment: {0}")]
    Damaged(String),
    #[error("the segment uses {what} [{number}], which this version cannot read")]
    TooNew { what: &'static str, number: u32 },
    #[error("a segment cannot hold more than [{}] documents", crate::MAX_DOCS)]
    TooManyDocuments,
    #[error("the segment has no document [{0}]")]
    NoSuchDocument(u32),
    #[error("the merge was cancelled")]
    Cancelled,
    /// Bytes that are kept elsewhere could not be had. Nothing is wrong with this node's files.
    #[error(transparent)]
    Remote(skerry_base::Error),
    #[error(transparent)]
    Io(io::Error),
}

pub(crate) fn damaged(what: impl Into<String>) -> SegmentError {
    SegmentError::Damaged(what.into())
}

fn remote(error: &io::Error) -> Option<SegmentError> {
    error.get_ref()?.downcast_ref::<skerry_base::Error>().cloned().map(SegmentError::Remote)
}

/// Damage crosses tantivy's readers as `InvalidData`, and a remote file's failure as the cause.
impl From<io::Error> for SegmentError {
    fn from(error: io::Error) -> Self {
        remote(&error).unwrap_or_else(|| match error.kind() {
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => Self::Damaged(error.to_string()),
            _ => Self::Io(error),
        })
    }
}

impl From<tantivy::TantivyError> for SegmentError {
    fn from(error: tantivy::TantivyError) -> Self {
        match error {
            tantivy::TantivyError::IoError(error) => {
                remote(&error).unwrap_or_else(|| io::Error::new(error.kind(), error.to_string()).into())
            }
            other => Self::Damaged(other.to_string()),
        }
    }
}

impl From<SegmentError> for skerry_base::Error {
    fn from(error: SegmentError) -> Self {
        let (status, kind) = match &error {
            SegmentError::Remote(error) => return error.clone(),
            SegmentError::Damaged(_) => (Status::Internal, "corrupt_index_exception"),
            SegmentError::TooNew { .. } => (Status::Internal, "index_format_too_new_exception"),
            SegmentError::TooManyDocuments => (Status::BadRequest, "illegal_argument_exception"),
            SegmentError::NoSuchDocument(_) => (Status::Internal, "illegal_state_exception"),
            SegmentError::Cancelled => (Status::BadRequest, "task_cancelled_exception"),
            SegmentError::Io(_) => (Status::Internal, "i_o_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}
