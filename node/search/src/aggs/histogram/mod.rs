//! The aggregations whose buckets lie along an axis, and what they share.

mod auto;
mod dates;
mod length;
mod numbers;
mod rounding;
mod variable;

pub use auto::AutoDateHistogram;
pub use dates::DateHistogram;
pub use length::Length;
pub use numbers::{Histogram, parse_interval};
pub use rounding::{Interval, Periods, Rounder, parse_zone};
use serde::{Deserialize, Serialize};
pub use variable::VariableWidthHistogram;

use super::{
    Aggregations, Partials, Shape,
    answer::{Answer, Bucket, Reduction},
    buckets::{Buckets, Found, Joined, Part, join},
    format::Format,
    order::Order,
};
use crate::{
    Result, Scalar,
    error::illegal,
    json::{Object, Param},
};

/// The least and the greatest.
type Bounds<T> = [Option<T>; 2];

/// The parameters that do not depend on what the axis measures.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Axis {
    min_doc_count: u64,
    extended_bounds: Bounds<Scalar>,
    hard_bounds: Bounds<Scalar>,
    keyed: bool,
    order: Order,
}

/// Keys are encoded as in a column, so they are in the order of the axis.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AxisResult {
    format: Format,
    /// The keys of `extended_bounds`, which only a shard can read: it has the field's format.
    extended: Bounds<u64>,
    buckets: Vec<Part<u64>>,
    /// What the children make of no documents.
    empty: Partials,
}

impl Axis {
    fn take_from(params: &mut Object, children: &Aggregations) -> Result<Self> {
        let bounds = |bounds: Param| {
            let mut bounds = bounds.object()?;
            let [min, max] = ["min", "max"].map(|side| bounds.optional(side, Param::nullable_scalar));
            bounds.finish()?;
            Ok([min?.flatten(), max?.flatten()])
        };
        Ok(Self {
            min_doc_count: params.optional("min_doc_count", Param::count)?.unwrap_or(0).into(),
            extended_bounds: params.optional("extended_bounds", bounds)?.unwrap_or_default(),
            hard_bounds: params.optional("hard_bounds", bounds)?.unwrap_or_default(),
            keyed: params.flag("keyed", false)?,
            order: params.optional("order", |order| Order::parse(order, children))?.unwrap_or_else(Order::by_key),
        })
    }

    fn shape(&self) -> Shape {
        Shape::Series { has_gaps: self.min_doc_count > 0 }
    }

    /// The extended bounds and the hard ones, each read and then rounded.
    fn bounds<T: Copy + PartialOrd + std::fmt::Display>(
        &self,
        read: impl Fn(&Scalar) -> Result<T>,
        round: impl Fn(T) -> T,
    ) -> Result<[Bounds<T>; 2]> {
        let side = |value: &Option<Scalar>| value.as_ref().map(&read).transpose();
        let both = |name, [min, max]: &Bounds<Scalar>| match (side(min)?, side(max)?) {
            (Some(min), Some(max)) if min > max => {
                illegal(format!("[{name}.min][{min}] cannot be greater than [{name}.max][{max}]"))
            }
            (min, max) => Ok([min, max].map(|side| side.map(&round))),
        };
        let (extended, hard) =
            (both("extended_bounds", &self.extended_bounds)?, both("hard_bounds", &self.hard_bounds)?);
        let is_before = |a: Option<T>, b: Option<T>| a.zip(b).is_some_and(|(a, b)| a < b);
        if is_before(extended[0], hard[0]) || is_before(hard[1], extended[1]) {
            return illegal("Extended bounds have to be inside hard bounds");
        }
        Ok([extended, hard])
    }

    /// `next` gives the key after a key, `bucket` shows one, and `period` says how long it is, if the axis is time.
    fn reduce<'a>(
        &self,
        kind: &'static str,
        parts: Vec<AxisResult>,
        (children, reduction): (&'a Aggregations, &mut Reduction),
        next: impl Fn(u64) -> Option<u64>,
        bucket: impl Fn(u64, &Format) -> Bucket<'static>,
        period: impl Fn(u64) -> Option<Length>,
    ) -> Result<Answer<'a>> {
        let AxisResult { format, extended, buckets, empty } = AxisResult::concat(parts);
        let mut joined = join(buckets, u64::cmp);
        joined.retain(|bucket| bucket.count >= self.min_doc_count);
        reduction.count_buckets(joined.len())?;
        if self.min_doc_count == 0 {
            joined = fill_gaps(joined, extended, next, reduction)?;
        }
        let (mut buckets, outer) = (Vec::with_capacity(joined.len()), reduction.period);
        for one in self.order.sort(joined, children, reduction)? {
            let parts = if one.count == 0 { vec![empty.clone()] } else { one.children };
            reduction.period = period(one.key).or(outer);
            buckets.push(reduction.fill(bucket(one.key, &format), one.count, children, parts)?);
        }
        reduction.period = outer;
        Ok(Answer::buckets(kind, buckets, self.keyed))
    }
}

impl AxisResult {
    /// One like this for each owner, with its part of `found`. Gaps need to know what an empty bucket has.
    fn for_owners(
        &self,
        owners: &[u32],
        found: &[Found],
        buckets: &mut Buckets,
        fills_gaps: bool,
    ) -> Result<Vec<Self>> {
        let own = |&owner: &u32| {
            let own = Found::of_owner(found, owner);
            buckets.charge_results(own.len() + 1)?;
            Ok(own.iter().copied().chain(fills_gaps.then_some(Found::empty(owner, 0))).collect())
        };
        let chosen = owners.iter().map(own).collect::<Result<Vec<_>>>()?;
        let result = |mut buckets: Vec<Part<u64>>| {
            let empty = buckets.pop_if(|_| fills_gaps).map(|empty| empty.children).unwrap_or_default();
            Self { format: self.format.clone(), extended: self.extended, buckets, empty }
        };
        Ok(buckets.finish(&chosen, Ok)?.into_iter().map(result).collect())
    }

    /// The buckets of all shards, with the rest from one that has the field.
    fn concat(mut parts: Vec<Self>) -> Self {
        let buckets = parts.iter_mut().flat_map(|part| std::mem::take(&mut part.buckets)).collect();
        let mapped = parts.iter().position(|part| part.format != Format::Raw).unwrap_or(0);
        Self { buckets, ..parts.into_iter().nth(mapped).unwrap_or_default() }
    }
}

/// Adds the empty buckets between some that are in order, and out to the bounds.
fn fill_gaps(
    buckets: Vec<Joined<u64>>,
    [min, max]: Bounds<u64>,
    next: impl Fn(u64) -> Option<u64>,
    reduction: &mut Reduction,
) -> Result<Vec<Joined<u64>>> {
    let first = min.into_iter().chain(buckets.first().map(|bucket| bucket.key)).min();
    let last = max.into_iter().chain(buckets.last().map(|bucket| bucket.key)).max();
    let (mut all, mut rest) = (Vec::with_capacity(buckets.len()), buckets.into_iter().peekable());
    for key in std::iter::successors(first, |&key| next(key)).take_while(|&key| Some(key) <= last) {
        all.extend(std::iter::from_fn(|| rest.next_if(|bucket| bucket.key <= key)));
        if all.last().is_none_or(|bucket: &Joined<u64>| bucket.key != key) {
            reduction.count_buckets(1)?;
            all.push(Joined { key, count: 0, tally: 0, children: Vec::new() });
        }
    }
    all.extend(rest);
    Ok(all)
}
