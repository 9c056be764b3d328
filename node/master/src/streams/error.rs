//! Why a change to a data stream is refused.

use skerry_base::{Error, Status};
use skerry_state::BACKING_PREFIX;

/// A change that no data stream can take.
#[derive(Debug, thiserror::Error)]
pub enum StreamError {
    #[error("data_stream [{0}] already exists")]
    Exists(String),
    #[error("data stream [{0}] conflicts with an existing index or alias of that name")]
    NameTaken(String),
    #[error("data_stream [{0}] must not start with '{BACKING_PREFIX}'")]
    Prefix(String),
    #[error("no matching index template with a [data_stream] definition found for data stream [{0}]")]
    NoTemplate(String),
    #[error(
        "cannot create index with name [{index}], because it matches with template [{template}] that creates data \
         streams only, use create data stream api instead"
    )]
    OnlyStreams { index: String, template: String },
    #[error("index [{index}] is the write index for data stream [{stream}] and cannot be {verb}")]
    WriteIndex { index: String, stream: String, verb: &'static str },
    #[error("index [{index}] is not part of data stream [{stream}]")]
    NoMember { index: String, stream: String },
    #[error("index [{index}] is already a backing index of data stream [{stream}]")]
    Member { index: String, stream: String },
    #[error("index [{index}] has the aliases [{aliases}], and a backing index can have none")]
    Aliased { index: String, aliases: String },
    #[error("[{0}] is not an alias of indices")]
    NoAlias(String),
    #[error("alias [{0}] may not have custom filtering or routing")]
    Narrowed(String),
    #[error("the alias [{0}] of a data stream does not support [routing] or [is_hidden]")]
    AliasOption(String),
    #[error("data stream [{0}] cannot be rolled over, because it is a replicated data stream; promote it first")]
    Replicated(String),
}

impl From<StreamError> for Error {
    fn from(error: StreamError) -> Self {
        match error {
            StreamError::Exists(_) => {
                Self::new(Status::BadRequest, "resource_already_exists_exception", error.to_string())
            }
            _ => Self::illegal_argument(error.to_string()),
        }
    }
}
