//! Why a job is refused or fails, apart from what a search, a script or a write says.

use skerry_base::{Error, Status};

#[derive(Debug, thiserror::Error)]
pub enum ReindexError {
    #[error("[{owner}] unknown field [{name}]")]
    UnknownField { owner: &'static str, name: String },
    #[error("Unknown key for a {token} in [{name}].")]
    UnknownSearchKey { token: &'static str, name: String },
    #[error("{0} is not supported in this context")]
    OutOfPlace(String),
    #[error("conflicts may only be \"proceed\" or \"abort\" but was [{0}]")]
    Conflicts(String),
    #[error("[max_docs] parameter cannot be negative, found [{0}]")]
    NegativeLimit(i64),
    #[error("[max_docs] set to two different values [{0}] and [{1}]")]
    TwoLimits(i64, i64),
    #[error("[max_docs] should be >= [slices]")]
    LimitBelowSlices,
    #[error("[requests_per_second] must be a float greater than 0. Use -1 to disable throttling.")]
    Rate,
    #[error("[slices] must be a positive integer or the string \"auto\", and at most [{most}], but was [{given}]")]
    Slices { given: String, most: u32 },
    // The value is left out, since a URL may hold a password.
    #[error("[host] must be of the form [scheme]://[host]:[port](/[pathPrefix])? with the scheme http or https")]
    Host,
    #[error("Unsupported fields in [remote]: [{0}]")]
    RemoteFields(String),
    #[error("[{0}] not allowlisted in reindex.remote.allowlist or reindex.remote.whitelist")]
    NotAllowed(String),
    #[error("[{index}][{id}] didn't store _source")]
    NoSource { index: String, id: String },
    #[error("cannot connect to [{host}]: {why}")]
    Connect { host: String, why: String },
    #[error("[{host}] was silent for longer than [socket_timeout]")]
    Silent { host: String },
    #[error("the exchange with [{host}] failed: {why}")]
    Exchange { host: String, why: String },
    #[error("[{host}] answered with the status [{status}]: {body}")]
    Refused { host: String, status: u16, body: String },
    #[error("a page from [{host}] is larger than [{most}] bytes; use a smaller [source.size]")]
    PageTooLarge { host: String, most: usize },
    #[error("the source's reply is not a page of a scroll: {0}")]
    NotAPage(String),
    #[error("the source counted [{total}] documents, but its scroll ended after [{read}]")]
    Incomplete { read: u64, total: u64 },
    #[error("No such node [{0}]")]
    NoNode(String),
    #[error("task [{0}] is not a running reindex, update by query or delete by query")]
    NoTask(String),
}

impl From<ReindexError> for Error {
    fn from(error: ReindexError) -> Self {
        use ReindexError::*;
        let (status, kind) = match error {
            UnknownField { .. } => (Status::BadRequest, "x_content_parse_exception"),
            UnknownSearchKey { .. } => (Status::BadRequest, "parsing_exception"),
            OutOfPlace(_)
            | Conflicts(_)
            | NegativeLimit(_)
            | TwoLimits(..)
            | LimitBelowSlices
            | Rate
            | Slices { .. }
            | Host
            | RemoteFields(_)
            | NotAllowed(_)
            | NoSource { .. }
            | PageTooLarge { .. } => (Status::BadRequest, "illegal_argument_exception"),
            Connect { .. } => (Status::Internal, "connect_exception"),
            Silent { .. } => (Status::Internal, "socket_timeout_exception"),
            Exchange { .. } | NotAPage(_) => (Status::Internal, "i_o_exception"),
            Refused { status, .. } => (passed_on(status), "status_exception"),
            Incomplete { .. } => (Status::Internal, "illegal_state_exception"),
            NoNode(_) => (Status::Internal, "no_such_node_exception"),
            NoTask(_) => (Status::NotFound, "resource_not_found_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}

/// A 401 is not passed on as it is: the client would take it for a verdict on its own login.
fn passed_on(status: u16) -> Status {
    match status {
        400 => Status::BadRequest,
        401 | 403 => Status::Forbidden,
        404 => Status::NotFound,
        429 => Status::TooManyRequests,
        503 => Status::Unavailable,
        _ => Status::Internal,
    }
}
