//! Counts terms by ordinal and numbers by rank. Only the winners are turned into values.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Column, Terms, TermsResult, sieve::Sieve};
use crate::{
    Result,
    aggs::{
        Partial,
        buckets::{Buckets, Found, best},
        collect::{Batch, Collector, Collectors, Place},
        order::Order,
        values::{Keys, Rows, for_each_tuple},
    },
    context::Shard,
    error::illegal,
    plan::Leaf,
    values::first_difference,
};

pub struct TermsCollector<'a> {
    spec: &'a Terms,
    shard: &'a Shard<'a>,
    sources: Vec<Keys<'a>>,
    sieve: Sieve,
    /// With several sources, a bucket's key is the number of a combination of theirs.
    tuples: IndexSet<Box<[Option<u64>]>, FxBuildHasher>,
    tuple_rows: Rows<'a>,
    buckets: Buckets<'a>,
}

impl<'a> TermsCollector<'a> {
    pub fn new(spec: &'a Terms, place: Place<'a>) -> Result<Self> {
        let mut sources = spec.sources.iter().map(|source| Keys::new(place, source)).collect::<Result<Vec<_>>>()?;
        if spec.sizes.min_doc_count == 0 && sources[0].rows.computed.is_some() {
            return illegal("[terms] does not support a [min_doc_count] of 0 with a [script]");
        }
        Ok(Self {
            spec,
            shard: place.shard,
            sieve: Sieve::new(place, &spec.rules, &mut sources[0])?,
            tuples: IndexSet::default(),
            tuple_rows: Rows::new(place.shard, None, None),
            buckets: Buckets::new(place, sources[0].bound().filter(|_| sources.len() == 1))?,
            sources,
        })
    }

    fn read_tuples(&mut self, batch: Batch) -> Result<()> {
        self.sources.iter_mut().try_for_each(|keys| keys.read(batch).map(|()| keys.rows.distinct()))?;
        let sources: Vec<_> = self.sources.iter().map(|keys| (&keys.rows, false)).collect();
        self.tuple_rows.truncate(0);
        for_each_tuple(batch, &sources, |slot, owner, tuple| {
            let number = match self.tuples.get_index_of(tuple) {
                Some(known) => known,
                None => self.shard.charge(80 + size_of_val(tuple)).map(|()| self.tuples.insert_full(tuple.into()).0)?,
            };
            self.tuple_rows.push(slot, owner, &[number as u64]);
            self.tuple_rows.charge(self.tuple_rows.values.len().next_power_of_two())
        })
    }
}

impl<'a> Collector<'a> for TermsCollector<'a> {
    fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        self.sources.iter_mut().try_for_each(|keys| keys.enter(leaf))?;
        self.buckets.children.enter(leaf)
    }

    fn collect(&mut self, batch: Batch) -> Result<()> {
        if let [keys] = &mut self.sources[..] {
            keys.read(batch)?;
            self.sieve.apply(keys);
            return self.buckets.add(batch.window, &mut keys.rows);
        }
        self.read_tuples(batch)?;
        self.buckets.add(batch.window, &mut self.tuple_rows)
    }

    fn children(&mut self) -> Option<&mut Collectors<'a>> {
        Some(&mut self.buckets.children)
    }

    fn finish(&mut self, owners: &[u32]) -> Result<Vec<Partial>> {
        let (Terms { sizes, order, .. }, sources) = (self.spec, &self.sources);
        let is_plain = *order == Order::by_count() && sizes.min_doc_count > 0;
        let (found, all) = is_plain.then(|| self.buckets.largest(sizes.shard_size)).flatten().unzip();
        let (found, measures) =
            (found.unwrap_or_else(|| self.buckets.found()), order.measure(self.shard, &mut self.buckets)?);
        let mut all_keys = if sizes.min_doc_count == 0 { sources[0].all()? } else { Vec::new() };
        all_keys.retain(|&key| self.sieve.passes(key));
        let tuple = |key: u64| self.tuples[key as usize].iter().flatten().copied();
        let compare_keys = |a, b| match &sources[..] {
            [keys] => keys.compare(a, b),
            _ => first_difference(sources.iter().zip(tuple(a).zip(tuple(b))).map(|(keys, (a, b))| keys.compare(a, b))),
        };
        let compare = |a: &Found, b: &Found| order.compare_found(a, b, &measures, || compare_keys(a.key, b.key));
        let mut chosen = Vec::with_capacity(owners.len());
        for &owner in owners {
            let own = Found::of_owner(&found, owner);
            let unmatched = all_keys.iter().filter(|key| own.binary_search_by_key(*key, |found| found.key).is_err());
            let candidates = own.iter().copied().chain(unmatched.map(|&key| Found::empty(owner, key)));
            let best =
                best(candidates.filter(|found| found.count >= sizes.shard_min_doc_count), sizes.shard_size, compare);
            self.buckets.charge_results(best.len())?;
            chosen.push(best);
        }
        let parts = self.buckets.finish(&chosen, |key| match &sources[..] {
            [keys] => Ok(vec![keys.value_of(key)?]),
            _ => sources.iter().zip(tuple(key)).map(|(keys, key)| keys.value_of(key)).collect(),
        })?;
        let results = owners.iter().zip(parts).map(|(&owner, buckets)| {
            let error = match buckets.last().filter(|_| buckets.len() >= sizes.shard_size && !order.is_by_key()) {
                Some(last) => order.is_most_frequent_first().then_some(last.count),
                None => Some(0),
            };
            let total = all
                .filter(|_| owner == 0)
                .unwrap_or_else(|| Found::of_owner(&found, owner).iter().map(|found| found.count).sum());
            let others = total - buckets.iter().map(|bucket| bucket.count).sum::<u64>();
            Partial::Terms(TermsResult { columns: sources.iter().map(Column::of).collect(), buckets, others, error })
        });
        Ok(results.collect())
    }
}
