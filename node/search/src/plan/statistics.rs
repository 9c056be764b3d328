//! The counts that scores are made of: a shard's own, or with `dfs_query_then_fetch` those of all shards.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use skerry_mapping::FieldId;

use crate::context::{Purpose, Shard};

/// Of one field. Documents without the field do not count; deleted ones do, until a merge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Statistics {
    pub docs: u64,
    pub tokens: u64,
}

/// For each field of a query, by name: its statistics, and how many documents have each of the query's terms.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Frequencies(BTreeMap<String, (Statistics, BTreeMap<Vec<u8>, u64>)>);

impl Statistics {
    pub fn of(shard: &Shard, field: FieldId) -> Self {
        Self::own(shard, field).shared(shard, field)
    }

    /// Of this shard alone.
    pub fn own(shard: &Shard, field: FieldId) -> Self {
        let fields = shard.field_in_segments(field);
        fields.fold(Self::default(), |sum, field| sum.plus(Self { docs: field.docs().into(), tokens: field.tokens() }))
    }

    /// What scores go by, where these are the shard's own.
    pub fn shared(self, shard: &Shard, field: FieldId) -> Self {
        if shard.purpose == Purpose::Counting {
            shard.census.borrow_mut().0.entry(shard.name_of(field).to_owned()).or_default().0 = self;
        }
        let all = shard.request.frequencies.as_ref().and_then(|all| all.0.get(shard.name_of(field)));
        // A refresh since the count may have brought the field's first documents.
        all.map(|(statistics, _)| *statistics).filter(|all| all.docs > 0).unwrap_or(self)
    }

    pub(super) fn average(self) -> f32 {
        (self.tokens as f64 / self.docs as f64) as f32
    }

    fn plus(self, other: Self) -> Self {
        Self { docs: self.docs + other.docs, tokens: self.tokens + other.tokens }
    }
}

/// The frequency that scores go by, for a term that `own` documents of this shard have.
pub fn shared_doc_freq(shard: &Shard, field: FieldId, term: &[u8], own: u64) -> u64 {
    if shard.purpose == Purpose::Counting {
        let (mut census, name) = (shard.census.borrow_mut(), shard.name_of(field).to_owned());
        census
            .0
            .entry(name)
            .or_insert_with(|| (Statistics::own(shard, field), BTreeMap::new()))
            .1
            .insert(term.to_vec(), own);
    }
    let all = shard.request.frequencies.as_ref().and_then(|all| all.0.get(shard.name_of(field))?.1.get(term));
    all.copied().filter(|all| *all > 0).unwrap_or(own)
}

impl Frequencies {
    pub fn add(&mut self, other: Self) {
        for (name, (statistics, terms)) in other.0 {
            let sum = self.0.entry(name).or_default();
            sum.0 = sum.0.plus(statistics);
            terms.into_iter().for_each(|(term, docs)| *sum.1.entry(term).or_default() += docs);
        }
    }
}
