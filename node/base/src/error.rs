//! The one error that crosses crates and nodes. Only the REST layer renders it.

use std::{fmt, io};

use serde::{Deserialize, Serialize};

/// A result with the shared [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The HTTP status that an error gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    BadRequest,
    Forbidden,
    NotFound,
    MethodNotAllowed,
    NotAcceptable,
    RequestTimeout,
    Conflict,
    PayloadTooLarge,
    TooManyRequests,
    Internal,
    Unavailable,
    Unauthorized,
}

impl Status {
    /// The status as a number.
    pub fn code(self) -> u16 {
        match self {
            Self::BadRequest => 400,
            Self::Unauthorized => 401,
            Self::Forbidden => 403,
            Self::NotFound => 404,
            Self::MethodNotAllowed => 405,
            Self::NotAcceptable => 406,
            Self::RequestTimeout => 408,
            Self::Conflict => 409,
            Self::PayloadTooLarge => 413,
            Self::TooManyRequests => 429,
            Self::Internal => 500,
            Self::Unavailable => 503,
        }
    }
}

/// A failure in Elasticsearch's shape: a status, a type that clients branch on, a reason and a cause.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Error(Box<Parts>);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Parts {
    status: Status,
    kind: String,
    reason: String,
    details: Vec<(String, String)>,
    cause: Option<Error>,
}

impl Error {
    /// An error whose `type` is `kind`.
    pub fn new(status: Status, kind: &str, reason: impl Into<String>) -> Self {
        Self(Box::new(Parts { status, kind: kind.to_owned(), reason: reason.into(), details: Vec::new(), cause: None }))
    }

    /// A 400 `illegal_argument_exception`.
    pub fn illegal_argument(reason: impl Into<String>) -> Self {
        Self::new(Status::BadRequest, "illegal_argument_exception", reason)
    }

    /// A 500 for what no request could have caused.
    pub fn internal(reason: impl Into<String>) -> Self {
        Self::new(Status::Internal, "illegal_state_exception", reason)
    }

    /// A 429: the node is overloaded, and the same request may succeed later.
    pub fn rejected(reason: impl Into<String>) -> Self {
        Self::new(Status::TooManyRequests, "es_rejected_execution_exception", reason)
    }

    /// Adds a key beside `type` and `reason`, such as `index`, unless the error has it already.
    #[must_use]
    pub fn with(mut self, key: &str, value: impl fmt::Display) -> Self {
        if self.0.details.iter().all(|(known, _)| known != key) {
            self.0.details.push((key.to_owned(), value.to_string()));
        }
        self
    }

    /// Sets `caused_by`.
    #[must_use]
    pub fn caused_by(mut self, cause: Error) -> Self {
        self.0.cause = Some(cause);
        self
    }

    /// The HTTP status.
    pub fn status(&self) -> Status {
        self.0.status
    }

    /// The `type`, such as `index_not_found_exception`.
    pub fn kind(&self) -> &str {
        &self.0.kind
    }

    /// What went wrong, in words.
    pub fn reason(&self) -> &str {
        &self.0.reason
    }

    /// The keys added with [`Error::with`], in order.
    pub fn details(&self) -> &[(String, String)] {
        &self.0.details
    }

    /// The error behind this one.
    pub fn cause(&self) -> Option<&Error> {
        self.0.cause.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason())?;
        self.cause().map_or(Ok(()), |cause| write!(f, ": {cause}"))
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(Status::Internal, "i_o_exception", error.to_string())
    }
}
