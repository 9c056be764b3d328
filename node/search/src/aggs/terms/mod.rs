//! `terms` and `multi_terms`: a bucket for each of the most frequent values, or combinations of values.

mod collector;
mod heuristic;
mod rare;
mod sieve;
mod significant;

pub use rare::RareTerms;
use serde::{Deserialize, Serialize};
use sieve::Rules;
pub use significant::SignificantTerms;

use super::{
    AggregationType, Aggregations, Shape,
    answer::{Answer, Bucket, Reduction},
    buckets::{Part, join},
    collect::{Collector, Place},
    format::Format,
    order::Order,
    values::{Keys, Source},
};
use crate::{
    Result,
    error::illegal,
    json::{Object, Param},
    values::{Key, first_difference},
};

const MAX_SOURCES: usize = 128;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    /// `multi_terms` has several.
    sources: Vec<Source>,
    rules: Rules,
    sizes: Sizes,
    show_errors: bool,
    order: Order,
}

/// Which buckets a shard sends, and which of those are in the reply.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Sizes {
    size: usize,
    shard_size: usize,
    min_doc_count: u64,
    shard_min_doc_count: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TermsResult {
    columns: Vec<Column>,
    buckets: Vec<Part<Vec<Key>>>,
    /// The documents in buckets that are left out.
    others: u64,
    /// The most documents that a term which is left out can have, or `None` if the order gives no bound.
    error: Option<u64>,
}

/// What a shard knows of a source's values.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Column {
    /// There is none if the field is unmapped.
    family: Option<Family>,
    format: Format,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Family {
    Terms,
    Whole,
    Real,
}

impl Sizes {
    fn take_from(params: &mut Object, name: &str, min_doc_count: u32, spare: impl Fn(usize) -> usize) -> Result<Self> {
        let mut positive = |key| params.optional(key, |size| Param { owner: name, ..size }.positive());
        let (size, shard_size) = (positive("size")?.unwrap_or(10), positive("shard_size")?);
        let min_doc_count = params.optional("min_doc_count", Param::count)?.unwrap_or(min_doc_count);
        let shard_min_doc_count = params.optional("shard_min_doc_count", Param::count)?.unwrap_or(0).min(min_doc_count);
        // There is one way to collect, and the answer does not depend on it.
        params.optional("execution_hint", |hint| hint.choice(&[("map", ()), ("global_ordinals", ())]))?;
        Ok(Self {
            size,
            shard_size: shard_size.unwrap_or_else(|| spare(size)).max(size),
            min_doc_count: min_doc_count.into(),
            shard_min_doc_count: shard_min_doc_count.into(),
        })
    }
}

impl Column {
    fn of(keys: &Keys) -> Self {
        let family = match keys.kind.number(0) {
            _ if keys.kind.has_terms() => Family::Terms,
            Key::Float(_) | Key::Double(_) => Family::Real,
            _ => Family::Whole,
        };
        Self { family: (keys.is_typed || keys.rows.missing.is_some()).then_some(family), format: keys.format.clone() }
    }

    fn join<'c>(columns: impl Iterator<Item = &'c Self> + Clone) -> Self {
        let family = columns.clone().filter_map(|column| column.family).max();
        Self { family, format: Format::first(columns.map(|column| &column.format)) }
    }

    /// Gives the keys of all shards one type, since indices may map a field differently.
    fn unify<'k>(&self, field: &str, keys: impl Iterator<Item = &'k mut Key>) -> Result<()> {
        let mut first = None;
        for key in keys {
            if !first.get_or_insert_with(|| key.clone()).is_comparable(key) {
                return illegal(format!(
                    "Merging/Reducing the aggregations failed because the field [{field}] has two different types in two \
                     different indices"
                ));
            }
            if let Some(number) = key.as_f64().filter(|_| self.family == Some(Family::Real)) {
                *key = Key::Double(number);
            }
        }
        Ok(())
    }

    fn bucket(&self, key: Key) -> Bucket<'static> {
        let text = self.format.text_of(&key);
        Bucket::new(key, text)
    }
}

impl AggregationType for Terms {
    type Partial = TermsResult;

    fn parse(body: Param, children: &Aggregations) -> Result<Self> {
        let mut params = body.object()?;
        let order = params.optional("order", |order| Order::parse(order, children))?.unwrap_or_else(Order::by_count);
        let spare = |size| if order.is_by_key() { size } else { size + size / 2 + 10 };
        let sizes = Sizes::take_from(&mut params, body.owner, 1, spare)?;
        let show_errors = params.flag("show_term_doc_count_error", false)?;
        params.optional("collect_mode", |mode| mode.choice(&[("depth_first", ()), ("breadth_first", ())]))?;
        if body.name == "terms" {
            let rules = Rules::take_from(&mut params)?;
            return Ok(Self { sources: vec![Source::finish(params)?], rules, sizes, show_errors, order });
        }
        let sources = params.required("terms", Param::array)?.map(|source| Source::finish(source.object()?));
        let sources = sources.collect::<Result<Vec<_>>>()?;
        params.finish()?;
        if !(2..=MAX_SOURCES).contains(&sources.len()) {
            return illegal(format!(
                "The [terms] parameter in the aggregation [{}] must have at least 2 fields, and at most [{MAX_SOURCES}]",
                body.owner
            ));
        }
        if sizes.min_doc_count == 0 {
            return illegal(format!("[min_doc_count] must be greater than 0. Found [0] in [{}]", body.owner));
        }
        Ok(Self { sources, rules: Rules::default(), sizes, show_errors, order })
    }

    fn sees_unmatched(&self) -> bool {
        self.sizes.min_doc_count == 0
    }

    fn shape(&self) -> Shape {
        Shape::Buckets
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
        Ok(Box::new(collector::TermsCollector::new(self, place)?))
    }

    fn reduce<'a>(
        &'a self,
        parts: Vec<TermsResult>,
        children: &'a Aggregations,
        reduction: &mut Reduction,
    ) -> Result<Answer<'a>> {
        let column = |place| Column::join(parts.iter().filter_map(move |part| part.columns.get(place)));
        let columns: Vec<Column> = (0..self.sources.len()).map(column).collect();
        let mut others: u64 = parts.iter().map(|part| part.others).sum();
        let (error, is_alone) = (parts.iter().map(|part| part.error).sum::<Option<u64>>(), parts.len() == 1);
        // A bucket's tally is the sum of the errors of the shards that returned it.
        let own = |part: TermsResult| {
            part.buckets.into_iter().map(move |bucket| Part { tally: part.error.unwrap_or(0), ..bucket })
        };
        let mut all: Vec<_> = parts.into_iter().flat_map(own).collect();
        for (place, (column, source)) in columns.iter().zip(&self.sources).enumerate() {
            column.unify(source.name(), all.iter_mut().filter_map(|part| part.key.get_mut(place)))?;
        }
        let mut joined = join(all, |a, b| first_difference(a.iter().zip(b).map(|(a, b)| a.compare(b))));
        joined.retain(|bucket| bucket.count >= self.sizes.min_doc_count);
        let mut joined = self.order.sort(joined, children, reduction)?;
        others += joined.drain(self.sizes.size.min(joined.len())..).map(|bucket| bucket.count).sum::<u64>();
        reduction.count_buckets(joined.len())?;
        let (bound, mut buckets) =
            (|error: Option<u64>| error.map_or(-1, i128::from), Vec::with_capacity(joined.len()));
        for one in joined {
            let bucket = bucket_of(one.key, &columns).with_members(|out| {
                if self.show_errors {
                    out.key("doc_count_error_upper_bound").value(bound(error.map(|all| all - one.tally)));
                }
            });
            buckets.push(reduction.fill(bucket, one.count, children, one.children)?);
        }
        let kind = match columns[..] {
            [Column { family: Some(Family::Whole), .. }] => "lterms",
            [Column { family: Some(Family::Real), .. }] => "dterms",
            [_] => "sterms",
            _ => "multi_terms",
        };
        Ok(Answer::buckets(kind, buckets, false).with_members(|out| {
            out.key("doc_count_error_upper_bound").value(bound(error.map(|error| if is_alone { 0 } else { error })));
            out.key("sum_other_doc_count").value(others);
        }))
    }
}

fn bucket_of(keys: Vec<Key>, columns: &[Column]) -> Bucket<'static> {
    let keys = match <[Key; 1]>::try_from(keys) {
        Ok([only]) => return columns[0].bucket(only),
        Err(several) => several,
    };
    let each = || columns.iter().map(|column| &column.format).zip(&keys);
    let text = each().map(|(format, key)| format.show(key)).collect::<Vec<_>>().join("|");
    Bucket::bare(Key::Text(text.clone().into())).with_members(|out| {
        out.key("key").array(|out| each().for_each(|(format, key)| format.write_key(key, out)));
        out.key("key_as_string").value(text);
    })
}
