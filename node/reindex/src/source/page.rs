//! One reply of a scroll.

use std::{borrow::Cow, sync::Arc};

use bytes::Bytes;
use serde::Deserialize;
use serde_json::value::RawValue;
use skerry_actions::SearchFailure;
use skerry_base::{Error, Result};

use crate::{
    error::ReindexError,
    outcome::{Failure, RemoteFailure},
};

#[derive(Default)]
pub struct Page {
    pub scroll_id: Option<String>,
    /// Of the whole scroll.
    pub total: u64,
    pub hits: Vec<Hit>,
    pub timed_out: bool,
    pub failures: Vec<Failure>,
    /// What it holds of the node's budget.
    pub memory: Option<skerry_base::Reservation>,
}

pub struct Hit {
    pub index: Arc<str>,
    pub id: String,
    pub routing: Option<String>,
    pub version: Option<u64>,
    /// The sequence number and the primary term.
    pub written_at: Option<(u64, u64)>,
    /// Byte for byte as the source has it.
    pub source: Option<Bytes>,
}

#[derive(Deserialize)]
struct Reply<'a> {
    _scroll_id: Option<String>,
    #[serde(default)]
    timed_out: bool,
    #[serde(default)]
    _shards: Shards,
    #[serde(borrow)]
    hits: Hits<'a>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Shards {
    total: u64,
    successful: u64,
    failures: Vec<RemoteFailure>,
}

#[derive(Deserialize)]
struct Hits<'a> {
    total: Total,
    #[serde(borrow)]
    hits: Vec<RawHit<'a>>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Total {
    /// Before Elasticsearch 7.
    Plain(u64),
    Object {
        value: u64,
    },
}

#[derive(Deserialize)]
struct RawHit<'a> {
    #[serde(borrow)]
    _index: Cow<'a, str>,
    _id: String,
    _routing: Option<String>,
    _version: Option<u64>,
    _seq_no: Option<u64>,
    _primary_term: Option<u64>,
    #[serde(borrow)]
    _source: Option<&'a RawValue>,
}

impl Page {
    pub fn parse(json: &Bytes) -> Result<Self> {
        let reply: Reply<'_> =
            serde_json::from_slice(json).map_err(|error| ReindexError::NotAPage(error.to_string()))?;
        // A bulk looks a name up once for each run of items that share it.
        let mut index = Arc::<str>::from("");
        let hit = |hit: RawHit<'_>| {
            if *index != *hit._index {
                index = hit._index.into();
            }
            Hit {
                index: Arc::clone(&index),
                id: hit._id,
                routing: hit._routing,
                version: hit._version,
                written_at: hit._seq_no.zip(hit._primary_term),
                source: hit._source.map(|source| json.slice_ref(source.get().as_bytes())),
            }
        };
        let Shards { total: shards, successful, failures } = reply._shards;
        let mut failures: Vec<_> = failures.into_iter().map(Failure::RemoteShard).collect();
        // Elasticsearch lists no failure for a shard that has no copy, and leaves its documents out of the total.
        if failures.is_empty() && successful < shards {
            let reason = format!("only [{successful}] of the source's [{shards}] shards answered");
            failures.push(Failure::Other(Error::internal(reason)));
        }
        let (Total::Plain(total) | Total::Object { value: total }) = reply.hits.total;
        let hits = reply.hits.hits.into_iter().map(hit).collect();
        Ok(Self { scroll_id: reply._scroll_id, total, hits, timed_out: reply.timed_out, failures, memory: None })
    }

    /// A failure after the first page goes into the response, beside the counts of what was done.
    pub fn failed(failure: SearchFailure) -> Self {
        let failures = match failure {
            SearchFailure::Request(error) => vec![Failure::Other(error)],
            SearchFailure::Shards(shards) => shards.failures.into_iter().map(Failure::Shard).collect(),
        };
        Self { failures, ..Self::default() }
    }
}
