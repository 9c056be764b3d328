//! Why a watch is refused, or a part of its run fails.

use std::time::Duration;

use skerry_base::{Error, Status, units::format_duration};

#[derive(Debug, thiserror::Error)]
pub(crate) enum WatcherError {
    #[error("could not parse the watch: {0}")]
    Invalid(String),
    #[error("Watch with id [{0}] does not exist")]
    NotFound(String),
    #[error("host [{0}] is not whitelisted in setting [xpack.http.whitelist], will not connect")]
    NotAllowed(String),
    #[error("cannot call [{host}]: {why}")]
    Http { host: String, why: String },
    #[error("the reply is larger than [xpack.http.max_response_size], which is [{0}] bytes")]
    TooLarge(u64),
    #[error("there was no answer within [{}]", format_duration(*.0))]
    Silent(Duration),
    #[error("failed to send email via account [{account}]: {why}")]
    Mail { account: String, why: String },
}

impl From<WatcherError> for Error {
    fn from(error: WatcherError) -> Self {
        use WatcherError::*;
        let (status, kind) = match error {
            Invalid(_) => (Status::BadRequest, "parse_exception"),
            NotFound(_) => (Status::NotFound, "resource_not_found_exception"),
            NotAllowed(_) => (Status::BadRequest, "illegal_argument_exception"),
            Http { .. } | TooLarge(_) => (Status::Internal, "i_o_exception"),
            Silent(_) => (Status::RequestTimeout, "timeout_exception"),
            Mail { .. } => (Status::Internal, "messaging_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}

pub(crate) fn invalid(why: impl ToString) -> Error {
    WatcherError::Invalid(why.to_string()).into()
}

/// `work`, unless it takes longer than `patience`.
pub(crate) async fn within<T>(patience: Duration, work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
    tokio::time::timeout(patience, work).await.map_err(|_| WatcherError::Silent(patience))?
}
