//! Why a search was refused or failed.

use std::io;

use skerry_analysis::AnalysisError;
use skerry_base::{Error, Status, date::DateError, limits::CLAUSES};
use skerry_mapping::ValueError;
use skerry_script::ScriptError;
use skerry_segment::SegmentError;

/// A result with a [`SearchError`].
pub type Result<T, E = SearchError> = std::result::Result<T, E>;

/// Why a search was refused or failed.
#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    /// The body is not JSON, or a value in it has the wrong type.
    #[error("{0}")]
    Content(String),
    /// The body is JSON, but not a request that is supported.
    #[error("{0}")]
    Parsing(String),
    #[error("{0}")]
    IllegalArgument(String),
    #[error("Validation Failed: 1: {0};")]
    Validation(String),
    /// The request does not suit an index's mapping.
    #[error("{0}")]
    Mapping(String),
    #[error("failed to create query: {0}")]
    QueryValue(ValueError),
    #[error("the query has more clauses than {}", CLAUSES)]
    TooManyClauses,
    #[error(
        "Trying to create too many buckets. Must be less than or equal to: [{0}]. This limit can be set by changing the [search.max_buckets] cluster level setting."
    )]
    TooManyBuckets(usize),
    #[error(
        "[request] Data too large: the search would hold [{wanted}] bytes, which is more than the limit of [{limit}] in [indices.breaker.request.limit]"
    )]
    TooLarge { wanted: u64, limit: u64 },
    #[error("the search was cancelled")]
    Cancelled,
    #[error(transparent)]
    Date(#[from] DateError),
    #[error(transparent)]
    Segment(#[from] SegmentError),
    #[error(transparent)]
    Other(#[from] Error),
}

impl From<io::Error> for SearchError {
    fn from(error: io::Error) -> Self {
        Self::Segment(error.into())
    }
}

impl From<AnalysisError> for SearchError {
    fn from(error: AnalysisError) -> Self {
        Self::Other(error.into())
    }
}

impl From<ScriptError> for SearchError {
    fn from(error: ScriptError) -> Self {
        Self::Other(error.into())
    }
}

impl From<ValueError> for SearchError {
    fn from(error: ValueError) -> Self {
        Self::IllegalArgument(error.to_string())
    }
}

impl From<SearchError> for Error {
    fn from(error: SearchError) -> Self {
        let reason = error.to_string();
        let refusal = |kind| Self::new(Status::BadRequest, kind, &reason);
        match error {
            SearchError::Content(_) => refusal("x_content_parse_exception"),
            SearchError::Parsing(_) => refusal("parsing_exception"),
            SearchError::IllegalArgument(_) => refusal("illegal_argument_exception"),
            SearchError::Validation(_) => refusal("action_request_validation_exception"),
            SearchError::Mapping(_) => refusal("query_shard_exception"),
            SearchError::QueryValue(cause) => refusal("query_shard_exception").caused_by(cause.into()),
            SearchError::TooManyClauses => refusal("too_many_clauses"),
            SearchError::TooManyBuckets(_) => refusal("too_many_buckets_exception"),
            SearchError::TooLarge { .. } => Self::new(Status::TooManyRequests, "circuit_breaking_exception", reason),
            SearchError::Cancelled => refusal("task_cancelled_exception"),
            SearchError::Date(error) => error.into(),
            SearchError::Segment(error) => error.into(),
            SearchError::Other(error) => error,
        }
    }
}

pub(crate) fn parsing<T>(reason: impl Into<String>) -> Result<T> {
    Err(SearchError::Parsing(reason.into()))
}

pub(crate) fn illegal<T>(reason: impl Into<String>) -> Result<T> {
    Err(SearchError::IllegalArgument(reason.into()))
}

/// A query that cannot be bound to an index's mapping.
pub(crate) fn unsuitable<T>(reason: impl std::fmt::Display) -> Result<T> {
    Err(SearchError::Mapping(format!("failed to create query: {reason}")))
}
