//! This crate's failures. None holds a secret.

use skerry_base::{Error, Status};
use skerry_rest::RestError;

#[derive(Debug, thiserror::Error)]
pub enum SecurityError {
    #[error("missing authentication credentials for REST request [{0}]")]
    NoCredentials(String),
    #[error("invalid {scheme} authentication header {part}")]
    BadHeader { scheme: &'static str, part: &'static str },
    #[error("unable to authenticate {who} for REST request [{path}]")]
    Unknown { who: String, path: String },
    #[error("too many logins from this address have failed; retry later")]
    TooManyAttempts,
    #[error("this node has not joined its cluster, so it does not know the users yet{0}")]
    NotJoined(String),
    #[error("security is off; give each node ELASTIC_PASSWORD or ELASTIC_PASSWORD_FILE to turn it on")]
    Off,
    #[error("the change is stored, but not every node has confirmed it yet")]
    Unconfirmed,

    #[error("{0} does not exist")]
    Missing(String),
    #[error(
        "API keys and tokens would take over [{0}] bytes; invalidate some, or raise \
         [xpack.security.authc.max_stored_size]"
    )]
    Full(u64),
}

impl From<SecurityError> for Error {
    fn from(error: SecurityError) -> Self {
        use SecurityError::*;
        let (status, kind) = match &error {
            NoCredentials(_) | BadHeader { .. } | Unknown { .. } => (Status::Unauthorized, "security_exception"),
            TooManyAttempts => (Status::TooManyRequests, "security_exception"),
            NotJoined(_) => (Status::Unavailable, "master_not_discovered_exception"),
            Unconfirmed => (Status::Unavailable, "timeout_exception"),
            Off | Full(_) => (Status::BadRequest, "illegal_argument_exception"),

            Missing(_) => (Status::NotFound, "resource_not_found_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}

/// A request that is well formed, and wrong.
pub fn invalid(problem: impl Into<String>) -> Error {
    RestError::Invalid(problem.into()).into()
}
