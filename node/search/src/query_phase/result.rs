//! What the first phase gives the coordinator, and where a scroll goes on from.

use serde::{Deserialize, Serialize};

use crate::{DocAddress, SearchRequest, aggs::Partials, plan::Explanation, suggest::Entry, values::Key};

/// What one shard found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct QueryResult {
    /// Exact unless it is above the request's limit.
    pub(crate) total: u64,
    pub(crate) max_score: Option<f32>,
    /// Up to `from + size` hits, best first.
    pub(crate) hits: Vec<ShardHit>,
    pub(crate) aggregations: Partials,
    /// The entries of each suggestion.
    pub(crate) suggested: Vec<Vec<Entry>>,
    pub(crate) timed_out: bool,
    /// There were more matches than `terminate_after`.
    pub(crate) terminated_early: bool,
    /// The members of its entry in `profile`.
    pub(crate) profile: Option<Vec<u8>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ShardHit {
    pub address: DocAddress,
    pub score: Option<f32>,
    pub sort: Vec<Option<Key>>,
    /// Its value of the field that hits are collapsed on.
    pub group: Option<Box<Key>>,
    /// Set if it was rescored, and an explanation is wanted.
    pub explanation: Option<Box<Explanation>>,
}

/// How far a scroll has come on one shard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    /// They are counted once, for the first page.
    pub(super) total: u64,
    pub(super) max_score: Option<f32>,
    pub(super) last: Option<After>,
}

/// What hits must come after. With no address, none that ties with it does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct After {
    pub sort: Vec<Option<Key>>,
    pub address: Option<DocAddress>,
}

impl QueryResult {
    /// About the memory that its aggregations hold, judged by their encoding, which is far denser.
    pub fn aggregation_bytes(&self) -> u64 {
        const DENSITY: u64 = 8;
        DENSITY * encoded_bytes(&self.aggregations)
    }

    /// Whether the fetch phase may come to this shard. If not, its view can go at once.
    pub fn has_hits(&self) -> bool {
        !self.hits.is_empty()
    }

    /// Whether the shard ran out of time.
    pub fn timed_out(&self) -> bool {
        self.timed_out
    }

    /// Its hits' documents, best first.
    pub fn documents(&self) -> Vec<DocAddress> {
        self.hits.iter().map(|hit| hit.address).collect()
    }

    /// The documents to fetch where this is the only shard searched, so that one round does both phases.
    pub fn page(&self, request: &SearchRequest) -> Vec<DocAddress> {
        self.hits.iter().skip(request.from as usize).map(|hit| hit.address).collect()
    }

    /// What [`QueryResult::cursor`] needs of it.
    #[must_use]
    pub fn without_aggregations(&self) -> Self {
        Self { hits: self.hits.clone(), aggregations: Partials::new(), suggested: Vec::new(), profile: None, ..*self }
    }

    /// Where the scroll of `request` stands once these hits have been given out as far as `last`, if any have.
    pub fn cursor(&self, request: &SearchRequest, last: Option<DocAddress>) -> Cursor {
        let hit = self.hits.iter().find(|hit| Some(hit.address) == last);
        let last = hit.map(|hit| After { sort: hit.sort.clone(), address: last });
        Cursor { total: self.total, max_score: self.max_score, last: last.or_else(|| request.cursor.clone()?.last) }
    }
}

/// The length of `value` as it goes between nodes.
pub(crate) fn encoded_bytes(value: &impl Serialize) -> u64 {
    postcard::serialize_with_flavor(value, postcard::ser_flavors::Size::default())
        .map_or(0, |bytes: usize| bytes as u64)
}
