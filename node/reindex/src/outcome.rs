//! How a job ended.

use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Value, json};
use skerry_actions::{ItemResult, ShardFailure};
use skerry_base::Error;
use skerry_rest::kit::ErrorJson;

use crate::progress::Status;

#[derive(Serialize)]
pub struct Response {
    pub took: u64,
    pub timed_out: bool,
    #[serde(flatten)]
    pub status: Status,
    pub failures: Vec<Failure>,
}

impl Response {
    /// That of its worst failure.
    pub fn http_status(&self) -> u16 {
        self.failures.iter().map(Failure::http_status).chain([if self.timed_out { 408 } else { 200 }]).fold(0, u16::max)
    }
}

/// Something that stopped a slice before its end.
pub enum Failure {
    Write {
        index: String,
        id: String,
        cause: Error,
    },
    Shard(ShardFailure),
    RemoteShard(RemoteFailure),
    /// The source as a whole failed, or the last refresh did.
    Other(Error),
}

/// A failed shard, in another cluster's words.
#[derive(Deserialize)]
pub struct RemoteFailure {
    index: Option<String>,
    shard: Option<i64>,
    node: Option<String>,
    reason: Option<Value>,
}

impl Failure {
    pub fn of_write(item: &ItemResult, cause: Error) -> Self {
        Self::Write { index: item.index.to_string(), id: item.id.clone(), cause }
    }

    fn http_status(&self) -> u16 {
        match self {
            Self::Write { cause: error, .. } | Self::Shard(ShardFailure { error, .. }) | Self::Other(error) => {
                error.status().code()
            }
            Self::RemoteShard(_) => 500,
        }
    }
}

impl Serialize for Failure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut json = match self {
            Self::Write { index, id, cause } => json!({ "index": index, "id": id, "cause": ErrorJson(cause) }),
            Self::Shard(ShardFailure { index, shard, node, error }) => {
                json!({ "index": index, "shard": shard, "node": node, "reason": ErrorJson(error) })
            }
            Self::RemoteShard(RemoteFailure { index, shard, node, reason }) => {
                json!({ "index": index, "shard": shard, "node": node, "reason": reason })
            }
            Self::Other(error) => json!({ "reason": ErrorJson(error) }),
        };
        json["status"] = self.http_status().into();
        json.serialize(serializer)
    }
}
