//! What can be wrong with a request before any action sees it.

use skerry_base::{Error, Status};

/// A request that the HTTP layer refuses.
#[derive(Debug, thiserror::Error)]
pub enum RestError {
    #[error("request [{path}] contains unrecognized parameter: [{name}]{}", hint(.nearest))]
    UnknownParameter { path: String, name: String, nearest: Option<&'static str> },
    /// Elasticsearch has it, and Skerry does not.
    #[error("{0} is not supported")]
    Unsupported(String),
    #[error("Failed to parse value [{value}] for parameter [{name}]: it must be {expected}")]
    Parameter { name: String, value: String, expected: String },
    #[error("[{0}] is not valid percent-encoded UTF-8")]
    Encoding(String),
    #[error("request [{0}] does not support having a body")]
    UnwantedBody(String),
    #[error("request body is required")]
    MissingBody,
    #[error("the request body is larger than [{0}] bytes, the limit in [http.max_content_length]")]
    TooLarge(u64),
    #[error(
        "the request body is larger than [{0}] bytes, a quarter of [indices.breaker.total.limit]; send less at once, \
         or give the node more memory"
    )]
    TooLargeForNode(u64),
    #[error(
        "the request's [{items}] items need [{bytes}] bytes, and [indexing_pressure.memory.limit] and \
         [indices.breaker.total.limit] let one request have [{most}]; send fewer at once"
    )]
    TooManyItems { items: usize, bytes: u64, most: u64 },
    #[error("the request body stopped arriving for [http.read_timeout], or came slower than [http.min_bytes_per_sec]")]
    Stalled,
    #[error("cannot read the request body: {0}")]
    Unreadable(String),
    #[error("Invalid media-type value on header [{header}]: [{value}] must have compatible-with=7, 8 or 9")]
    Compatibility { header: &'static str, value: String },
    #[error("{0}")]
    Json(#[from] serde_json::Error),
    /// Valid JSON of the wrong shape.
    #[error("{0}")]
    Shape(String),
    #[error("Validation Failed: 1: {0};")]
    Invalid(String),
    #[error("the request's handler panicked; see the node's log")]
    Panicked,
}

fn hint(nearest: &Option<&str>) -> String {
    nearest.map_or_else(String::new, |name| format!(" -> did you mean [{name}]?"))
}

impl From<RestError> for Error {
    fn from(error: RestError) -> Self {
        use RestError::*;
        let (status, kind) = match error {
            UnknownParameter { .. } | Unsupported(_) | Parameter { .. } | Encoding(_) | UnwantedBody(_) => {
                (Status::BadRequest, "illegal_argument_exception")
            }
            MissingBody | Unreadable(_) | Shape(_) => (Status::BadRequest, "parse_exception"),
            TooLarge(_) | TooLargeForNode(_) | TooManyItems { .. } => {
                (Status::PayloadTooLarge, "content_too_long_exception")
            }
            Stalled => (Status::RequestTimeout, "timeout_exception"),
            Compatibility { .. } => (Status::BadRequest, "media_type_header_exception"),
            Json(_) => (Status::BadRequest, "x_content_parse_exception"),
            Invalid(_) => (Status::BadRequest, "action_request_validation_exception"),
            Panicked => (Status::Internal, "illegal_state_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}
