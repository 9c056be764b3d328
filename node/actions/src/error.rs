//! Why an action fails, apart from what a shard or the master says.

use skerry_base::{Error, Status};

/// A failure to resolve, route or gather a request.
#[derive(Debug, thiserror::Error)]
pub enum ActionError {
    #[error("{0} is not supported")]
    Unsupported(String),
    #[error("Wildcard expressions or all indices are not allowed while [action.destructive_requires_name] is true")]
    NeedsNames,
    #[error("no such index [{0}] and [action.auto_create_index] {1}")]
    NoAutoCreate(String, String),
    #[error("no such index [{0}] and its index template has [allow_auto_create] false")]
    TemplateForbids(String),
    #[error("no such index [{0}] and [require_alias] request flag is [true] and [{0}] is not an alias")]
    NoAlias(String),
    #[error("no such index [{0}] and the request has [require_data_stream] true, but [{0}] is no data stream")]
    NoStream(String),
    #[error("only write ops with an op_type of create are allowed in data streams")]
    AppendOnly,
    #[error(
        "index request with {0} targeting backing indices is disallowed, target corresponding data stream [{1}] instead"
    )]
    AppendToBacking(&'static str, String),
    #[error(
        "index request targeting data stream [{0}] specifies a custom routing but the [allow_custom_routing] setting was \
         not enabled in the data stream's template."
    )]
    StreamRouting(String),
    #[error("unable to find script [{0}] in cluster state")]
    NoScript(String),
    #[error("if _id is specified it must not be empty")]
    EmptyId,
    #[error("no Preference for [{0}]")]
    Preference(String),
    #[error("no data nodes with criteria [{criteria}] found for shard: [{index}][{shard}]")]
    NoPreferredCopy { criteria: String, index: String, shard: u32 },
    #[error("no copy of [{index}][{shard}] is started")]
    NoCopy { index: String, shard: u32 },
    #[error("blocked by: [SERVICE_UNAVAILABLE/1/state not recovered / initialized]; {0}")]
    NotJoined(String),
    #[error("[{id}]: version conflict, current version [{current}] is different than the one provided [{provided}]")]
    OtherVersion { id: String, current: u64, provided: u64 },
    #[error("No search context found: the shard no longer holds the view that this search began with")]
    ContextMissing,
    #[error("timed out waiting for {0}")]
    Timeout(String),
}

impl From<ActionError> for Error {
    fn from(error: ActionError) -> Self {
        use ActionError::*;
        let (status, kind) = match error {
            Unsupported(_)
            | NeedsNames
            | EmptyId
            | Preference(_)
            | NoPreferredCopy { .. }
            | AppendOnly
            | AppendToBacking(..)
            | StreamRouting(_) => (Status::BadRequest, "illegal_argument_exception"),
            NoAutoCreate(..) | TemplateForbids(_) | NoAlias(_) | NoStream(_) => {
                (Status::NotFound, "index_not_found_exception")
            }
            NoScript(_) => (Status::NotFound, "resource_not_found_exception"),
            NoCopy { .. } => (Status::Unavailable, "no_shard_available_action_exception"),
            NotJoined(_) => (Status::Unavailable, "cluster_block_exception"),
            OtherVersion { .. } => (Status::Conflict, "version_conflict_engine_exception"),
            ContextMissing => (Status::NotFound, "search_context_missing_exception"),
            Timeout(_) => (Status::TooManyRequests, "timeout_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}
