//! The order of an aggregation's buckets.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};
use skerry_base::MemoryBudget;

use super::{
    Aggregation, Aggregations, Partial, Partials, Shape,
    answer::{Content, Reduction},
    buckets::{Buckets, Found, Joined},
    collect::NO_OWNER,
    pipeline::path::{self, step},
};
use crate::{
    Result,
    context::Shard,
    error::illegal,
    json::{Param, one_or_many},
};

const MAX_CRITERIA: usize = 32;

/// What buckets are compared by, each with whether it descends. Ties go to the lower key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    criteria: Vec<(By, bool)>,
    /// Each has the places of aggregations with one bucket, and perhaps that of a metric and of one of its values.
    paths: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum By {
    Count,
    Key,
    Path(usize),
}

/// For each of an order's paths, its value in each bucket of a shard, and last in an empty one.
pub struct Measures(Vec<Vec<Option<f64>>>);

impl Order {
    pub fn by_count() -> Self {
        Self { criteria: vec![(By::Count, true)], paths: Vec::new() }
    }

    pub fn by_key() -> Self {
        Self { criteria: vec![(By::Key, false)], paths: Vec::new() }
    }

    pub fn parse(order: Param, children: &Aggregations) -> Result<Self> {
        let (mut criteria, mut paths) = (Vec::new(), Vec::new());
        for item in one_or_many(order) {
            let item = item.object()?.single()?;
            let by = match item.name {
                "_count" => By::Count,
                "_key" => By::Key,
                path => {
                    let Some(places) = places(path, children) else {
                        return illegal(format!(
                            "Invalid aggregation order path [{path}]: it must lead, through aggregations with one bucket, \
                             to such a bucket or to one value of a metric"
                        ));
                    };
                    paths.push(places);
                    By::Path(paths.len() - 1)
                }
            };
            criteria.push((by, item.is_descending()?));
            if criteria.len() > MAX_CRITERIA {
                return illegal(format!("[order] may have at most [{MAX_CRITERIA}] criteria"));
            }
        }
        Ok(Self { criteria, paths })
    }

    pub fn is_by_key(&self) -> bool {
        matches!(self.criteria.first(), None | Some((By::Key, _)))
    }

    pub fn is_most_frequent_first(&self) -> bool {
        self.criteria.first() == Some(&(By::Count, true))
    }

    pub fn measure(&self, shard: &Shard, buckets: &mut Buckets) -> Result<Measures> {
        let bound = buckets.bound();
        shard.charge(self.paths.len() * bound as usize * size_of::<Option<f64>>())?;
        let column = |path: &Vec<usize>| {
            let numbers = (0..bound).chain([NO_OWNER]);
            numbers.map(|number| shard.check_cancelled().and_then(|()| buckets.children.value(number, path))).collect()
        };
        self.paths.iter().map(column).collect::<Result<_>>().map(Measures)
    }

    /// Compares two buckets of a shard.
    #[inline]
    pub fn compare_found(&self, a: &Found, b: &Found, measures: &Measures, keys: impl Fn() -> Ordering) -> Ordering {
        let of = |column: &[Option<f64>], found: &Found| column[(found.number as usize).min(column.len() - 1)];
        self.compare(a.count.cmp(&b.count), keys, |path| (of(&measures.0[path], a), of(&measures.0[path], b)))
    }

    /// Sorts buckets that are in order of key.
    pub fn sort<K>(
        &self,
        buckets: Vec<Joined<K>>,
        children: &Aggregations,
        reduction: &Reduction,
    ) -> Result<Vec<Joined<K>>> {
        if self.criteria == [(By::Key, false)] {
            return Ok(buckets);
        }
        let mut measured = Vec::with_capacity(buckets.len());
        for (rank, bucket) in buckets.into_iter().enumerate() {
            let values =
                self.paths.iter().map(|path| value(path, children, bucket.children.iter().collect(), reduction));
            measured.push((rank, values.collect::<Result<Vec<_>>>()?, bucket));
        }
        measured
            .sort_by(|a, b| self.compare(a.2.count.cmp(&b.2.count), || a.0.cmp(&b.0), |path| (a.1[path], b.1[path])));
        Ok(measured.into_iter().map(|(.., bucket)| bucket).collect())
    }

    /// A metric without a value goes last in either direction.
    #[inline]
    fn compare(
        &self,
        counts: Ordering,
        keys: impl Fn() -> Ordering,
        values: impl Fn(usize) -> (Option<f64>, Option<f64>),
    ) -> Ordering {
        for &(by, descending) in &self.criteria {
            let directed = |order: Ordering| if descending { order.reverse() } else { order };
            let order = match by {
                By::Count => directed(counts),
                By::Key => directed(keys()),
                By::Path(path) => match <[_; 2]>::from(values(path)).map(|value| value.filter(|value| !value.is_nan()))
                {
                    [Some(a), Some(b)] => directed(a.total_cmp(&b)),
                    [a, b] => b.is_some().cmp(&a.is_some()),
                },
            };
            if order.is_ne() {
                return order;
            }
        }
        keys()
    }
}

/// Reads a path such as `name`, `name.avg`, `name[avg]` or `single>name`.
fn places(path: &str, level: &Aggregations) -> Option<Vec<usize>> {
    let (place, rest) = step(level.each.iter().map(|child| child.label.name.as_str()), path)?;
    let Aggregation { kind, children, .. } = &level.each[place];
    let below = match (kind.shape(), path::last_key(rest)) {
        (Shape::Single, None | Some("doc_count" | "_count")) => Vec::new(),
        (Shape::Single, Some(rest)) => places(rest, children)?,
        (_, name) => vec![kind.value_named(name)?],
    };
    Some([vec![place], below].concat())
}

/// What a path leads to, from the results of one level on any number of shards.
fn value(path: &[usize], level: &Aggregations, shards: Vec<&Partials>, reduction: &Reduction) -> Result<Option<f64>> {
    let Some((&place, rest)) = path.split_first() else { return Ok(None) };
    let Aggregation { kind, children, .. } = &level.each[place];
    let parts = shards.into_iter().filter_map(|results| results.get(place));
    if kind.shape() == Shape::Single {
        let parts = parts.filter_map(|part| if let Partial::Single(part) = part { Some(part) } else { None });
        return match rest {
            [] => Ok(Some(parts.map(|part| part.count).sum::<u64>() as f64)),
            _ => value(rest, children, parts.map(|part| &part.children).collect(), reduction),
        };
    }
    Ok(
        match kind
            .reduce(
                parts.cloned().collect(),
                children,
                &mut Reduction::new(reduction.request, &mut MemoryBudget::new(u64::MAX).count(0)),
            )?
            .content
        {
            Content::Value(value) => value,
            Content::Values(values) => rest.first().and_then(|&which| values.get(which)?.1),
            Content::Bucket(_) | Content::Buckets { .. } => None,
        },
    )
}
