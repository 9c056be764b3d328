//! `range`.

use serde::{Deserialize, Serialize};
use skerry_base::date::{DateFormat, Round};
use skerry_mapping::{
    Field, FieldType, NumberType, RangeType, Relation, ValueError, encode_i64, encode_ip, parse_boolean,
};
use std::ops::{Bound, RangeBounds};

use super::{
    Common, QueryType,
    geo_shape::RELATIONS,
    target::{Target, with_key},
};
use crate::{
    Result, Scalar, SearchError,
    context::Shard,
    error::illegal,
    json::{Object, Param},
    plan::{self, Boost, Plan, Ranges},
    values::{parse_date, parse_nanos, zone},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Range {
    pub(super) field: String,
    lower: Bound<Scalar>,
    upper: Bound<Scalar>,
    format: Option<DateFormat>,
    time_zone: Option<String>,
    /// For a field of ranges.
    relation: Relation,
}

impl QueryType for Range {
    fn parse(body: Object, common: &mut Common) -> Result<Self> {
        let field = body.single()?;
        let mut params = Object::new(field.owner, field.value)?;
        let query = Self {
            field: field.name.into(),
            lower: take_bound(&mut params, ["gt", "gte", "from", "include_lower"])?,
            upper: take_bound(&mut params, ["lt", "lte", "to", "include_upper"])?,
            format: params.optional("format", Param::date_format)?,
            time_zone: params.optional("time_zone", Param::zone_name)?,
            relation: params
                .optional("relation", |relation| relation.choice(&RELATIONS[..3]))?
                .unwrap_or(Relation::Intersects),
        };
        common.finish(params).map(|()| query)
    }

    fn is_bound(&self) -> bool {
        true
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        match Target::new(shard, &self.field)? {
            Target::Field(field) => Ok(plan::constant(self.plan_field(shard, field)?, boost)),
            Target::Keyed(field, key) => {
                shard.count_clause()?;
                let (lower, upper) = self.texts();
                Ok(plan::constant(with_key(field, key, lower, upper), boost))
            }
            Target::Unmapped => Ok(plan::nothing()),
            Target::Id | Target::Index | Target::Tier(_) => {
                illegal(format!("Field [{}] does not support range queries", self.field))
            }
        }
    }
}

/// One side of a range, in any of its spellings.
fn take_bound(params: &mut Object, [open, closed, plain, include]: [&str; 4]) -> Result<Bound<Scalar>> {
    let included = params.optional(include, Param::boolean)?.unwrap_or(true);
    let mut given = Vec::new();
    for (name, included) in [(open, false), (closed, true), (plain, included)] {
        let value = params.optional(name, Param::nullable_scalar)?.flatten();
        given.extend(value.map(|value| (name, if included { Bound::Included(value) } else { Bound::Excluded(value) })));
    }
    match &given[..] {
        [(first, _), (second, _), ..] => {
            illegal(format!("[range] takes one bound on each side, but has [{first}] and [{second}]"))
        }
        _ => Ok(given.pop().map_or(Bound::Unbounded, |(_, bound)| bound)),
    }
}

impl Range {
    /// The range of one value.
    pub fn around(value: &Scalar) -> Self {
        Self::between("", Bound::Included(value.clone()), Bound::Included(value.clone()), None)
    }

    pub fn between(field: &str, lower: Bound<Scalar>, upper: Bound<Scalar>, time_zone: Option<String>) -> Self {
        Self { field: field.into(), lower, upper, format: None, time_zone, relation: Relation::Intersects }
    }

    pub fn plan_field(&self, shard: &Shard, field: &Field) -> Result<Box<dyn Plan>> {
        shard.count_clause()?;
        let bounds = match &field.kind {
            FieldType::Constant(Some(own)) if RangeBounds::<str>::contains(&self.texts(), own.as_str()) => {
                return Ok(plan::all());
            }
            FieldType::Range(range) => return self.ranges(shard, field, range),
            _ if self.lower == Bound::Unbounded && self.upper == Bound::Unbounded => Some((0, u64::MAX)),
            FieldType::Constant(_) => None,
            FieldType::Text(_) | FieldType::Keyword | FieldType::Flattened { .. } | FieldType::Join(_) => {
                shard.check_expensive("range")?;
                return self.terms(field, |text| {
                    field
                        .normalized(text)
                        .map(|term| term.into_owned().into())
                        .map_err(|error| ValueError::Other(error.to_string()))
                });
            }
            FieldType::Ip => return self.terms(field, |text| encode_ip(text).map(Vec::from)),
            FieldType::Number(number) => self.numbers(*number).map_err(SearchError::QueryValue)?,
            FieldType::Boolean => {
                self.steps(|value, _| parse_boolean(&value.text).map(u64::from).map_err(SearchError::QueryValue))?
            }
            FieldType::Date(own_format) => self.dates(shard, own_format)?,
            FieldType::DateNanos(own_format) => {
                let (zone, format) = (zone(self.time_zone.as_deref())?, self.format.as_ref().unwrap_or(own_format));
                self.steps(|value, round| {
                    let value = Scalar { is_number: value.is_number && self.format.is_none(), ..value.clone() };
                    parse_nanos(&value, format, &shard.context.now, &zone, round)
                })?
            }
            _ => {
                return illegal(format!(
                    "Field [{}] of type [{}] does not support range queries",
                    field.name, field.type_name
                ));
            }
        };
        Ok(plan::column(field.id, Ranges::new(bounds)))
    }

    fn texts(&self) -> (Bound<&str>, Bound<&str>) {
        (self.lower.as_ref().map(|value| &*value.text), self.upper.as_ref().map(|value| &*value.text))
    }

    fn dates(&self, shard: &Shard, own_format: &DateFormat) -> Result<Option<(u64, u64)>> {
        let (zone, now) = (zone(self.time_zone.as_deref())?, &shard.context.now);
        self.steps(|value, round| match &self.format {
            Some(format) => Ok(encode_i64(format.parse_math(&value.text, now.for_math(&value.text), &zone, round)?)),
            None => parse_date(value, own_format, now, &zone, round).map(encode_i64),
        })
    }

    fn ranges(&self, shard: &Shard, field: &Field, range: &RangeType) -> Result<Box<dyn Plan>> {
        let widen = |(low, high): (u64, u64)| (low.into(), high.into());
        let bounds = match range {
            RangeType::Number(number) => self.numbers(*number).map_err(SearchError::QueryValue)?.map(widen),
            RangeType::Date(format) => self.dates(shard, format)?.map(widen),
            RangeType::Ip => {
                let end = |bound: Bound<&str>, step, open| match bound.map(encode_ip) {
                    Bound::Included(term) => term.map(|term| Some(u128::from_be_bytes(term))),
                    Bound::Excluded(term) => term.map(|term| u128::from_be_bytes(term).checked_add_signed(step)),
                    Bound::Unbounded => Ok(Some(open)),
                };
                let (lower, upper) = self.texts();
                end(lower, 1, 0)
                    .and_then(|low| Ok(low.zip(end(upper, -1, u128::MAX)?)))
                    .map_err(SearchError::QueryValue)?
            }
        };
        let (Some((low, high)), relation) = (bounds.filter(|(low, high)| low <= high), self.relation) else {
            return Ok(plan::nothing());
        };
        // Terms are in order of their lower ends.
        let last = range.term(if relation == Relation::Contains { low } else { high }, range.greatest());
        Ok(plan::terms_where(field.id, last, move |term| match (RangeType::ends(term), relation) {
            ((first, last), Relation::Within) => low <= first && last <= high,
            ((_, last), Relation::Contains) => high <= last,
            ((_, last), _) => low <= last,
        }))
    }

    fn terms(&self, field: &Field, encode: impl Fn(&str) -> Result<Vec<u8>, ValueError>) -> Result<Box<dyn Plan>> {
        let term = |value: &Scalar| encode(&value.text).map_err(SearchError::QueryValue);
        let side = |bound: &Bound<Scalar>| match bound {
            Bound::Included(value) => term(value).map(Bound::Included),
            Bound::Excluded(value) => term(value).map(Bound::Excluded),
            Bound::Unbounded => Ok(Bound::Unbounded),
        };
        Ok(plan::term_range(field.id, side(&self.lower)?, side(&self.upper)?))
    }

    fn numbers(&self, number: NumberType) -> Result<Option<(u64, u64)>, ValueError> {
        let low = match &self.lower {
            Bound::Included(value) => number.lower_bound(&value.text, true)?,
            Bound::Excluded(value) => number.lower_bound(&value.text, false)?,
            Bound::Unbounded => Some(0),
        };
        let high = match &self.upper {
            Bound::Included(value) => number.upper_bound(&value.text, true)?,
            Bound::Excluded(value) => number.upper_bound(&value.text, false)?,
            Bound::Unbounded => Some(u64::MAX),
        };
        Ok(low.zip(high))
    }

    /// The bounds of a type whose values are one apart. A value may name a period, such as a day.
    fn steps(&self, encode: impl Fn(&Scalar, Round) -> Result<u64>) -> Result<Option<(u64, u64)>> {
        let low = match &self.lower {
            Bound::Included(value) => Some(encode(value, Round::Down)?),
            Bound::Excluded(value) => encode(value, Round::Up)?.checked_add(1),
            Bound::Unbounded => Some(0),
        };
        let high = match &self.upper {
            Bound::Included(value) => Some(encode(value, Round::Up)?),
            Bound::Excluded(value) => encode(value, Round::Down)?.checked_sub(1),
            Bound::Unbounded => Some(u64::MAX),
        };
        Ok(low.zip(high))
    }
}
