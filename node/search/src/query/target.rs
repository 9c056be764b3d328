//! The field that a query names, and how each type of field is compared with exact values.

use std::ops::Bound;

use skerry_base::{
    date::{Round, Zone},
    pattern,
};
use skerry_mapping::{Field, FieldId, FieldType, KEY_END, encode_i64, ip_network, parse_boolean};

use super::range::Range;
use crate::{
    Result, Scalar, SearchError,
    context::{Purpose, Shard},
    error::{illegal, unsuitable},
    plan::{self, Boost, Clauses, Plan, Ranges, Statistics, Weight},
    values::{parse_date, parse_nanos},
};

#[derive(Clone, Copy)]
pub enum Target<'a> {
    Field(&'a Field),
    /// The part of a flattened field that has the keys, and one key.
    Keyed(&'a Field, &'a str),
    Id,
    Index,
    Tier(&'static str),
    Unmapped,
}

impl<'a> Target<'a> {
    pub fn new(shard: &Shard<'a>, name: &'a str) -> Result<Self> {
        match name {
            "_id" => Ok(Self::Id),
            "_index" => Ok(Self::Index),
            "_tier" => Ok(shard.context.tier.map_or(Self::Unmapped, Self::Tier)),
            "" => illegal("field name is null or empty"),
            _ => match (shard.field(name)?, shard.context.mapping.keyed(name)) {
                (Some(field), _) if field.runtime.is_some() => {
                    shard.check_expensive("runtime field").map(|()| Self::Field(field))
                }
                (Some(field), _) if field.is_searchable() => Ok(Self::Field(field)),
                (None, None) if shard.purpose == Purpose::Storing => {
                    Err(SearchError::Mapping(format!("No field mapping can be found for the field with name [{name}]")))
                }
                (None, Some((field, key))) if field.is_searchable() => Ok(Self::Keyed(field, key)),
                (None, None) => Ok(Self::Unmapped),
                _ => unsuitable(format!("Cannot search on field [{name}] since it is not indexed nor has doc values.")),
            },
        }
    }

    /// The documents with this value. The types that Elasticsearch keeps as terms are scored with BM25.
    pub fn equal_to(self, shard: &Shard, value: &Scalar, boost: Boost) -> Result<Box<dyn Plan>> {
        let score = match (self, boost) {
            (
                Self::Field(
                    field @ Field {
                        kind: FieldType::Text(_) | FieldType::Keyword | FieldType::Flattened { .. } | FieldType::Join(_),
                        indexed: true,
                        ..
                    },
                ),
                _,
            ) => {
                return plan::term(shard, field, field.normalized(&value.text)?.as_bytes(), boost);
            }
            (Self::Keyed(field, key), _) if field.indexed => {
                return plan::term(shard, field, &keyed(key, &value.text), boost);
            }
            (Self::Field(Field { id, kind: FieldType::Boolean, indexed: true, .. }), Some(boost)) => {
                Some(boolean_score(shard, *id, parse_boolean(&value.text).map_err(SearchError::QueryValue)?, boost)?)
            }
            _ => boost,
        };
        Ok(plan::constant(self.any_of(shard, std::slice::from_ref(value))?, score))
    }

    /// The documents with any of these values, without scores.
    pub fn any_of(self, shard: &Shard, values: &[Scalar]) -> Result<Box<dyn Plan>> {
        shard.count_clause()?;
        let mut texts = values.iter().map(|value| value.text.as_str());
        let field = match self {
            Self::Field(field) => field,
            Self::Keyed(field, key) => {
                return Ok(plan::term_set(field.id, texts.map(|text| keyed(key, text)).collect()));
            }
            Self::Id => return Ok(plan::ids(texts.map(String::from).collect())),
            Self::Index if texts.any(|text| shard.context.names().any(|name| pattern::matches(text, name))) => {
                return Ok(plan::all());
            }
            Self::Tier(tier) if texts.any(|text| pattern::matches(text, tier)) => return Ok(plan::all()),
            Self::Index | Self::Tier(_) | Self::Unmapped => return Ok(plan::nothing()),
        };
        let ranges: Result<Vec<_>> = match &field.kind {
            FieldType::Constant(Some(own)) if texts.any(|text| text == own) => return Ok(plan::all()),
            FieldType::Constant(_) => return Ok(plan::nothing()),
            FieldType::Completion(completion) => {
                let mut any = Clauses { minimum: 1, ..Clauses::default() };
                for text in texts {
                    for key in completion.keys(&completion.search_analyzer, text).map_err(SearchError::QueryValue)? {
                        shard.count_clause()?;
                        any.optional.push(with_key(
                            field,
                            &String::from_utf8_lossy(&key),
                            Bound::Unbounded,
                            Bound::Unbounded,
                        ));
                    }
                }
                return Ok(Box::new(any));
            }
            FieldType::Range(_) => {
                let each = values.iter().map(|value| Range::around(value).plan_field(shard, field));
                return Ok(Box::new(Clauses::any(each.collect::<Result<_>>()?)));
            }
            FieldType::DateNanos(format) => {
                let end = |value, round| parse_nanos(value, format, &shard.context.now, &Zone::UTC, round);
                values.iter().map(|value| Ok((end(value, Round::Down)?, end(value, Round::Up)?))).collect()
            }
            FieldType::Text(_) | FieldType::Keyword | FieldType::Flattened { .. } | FieldType::Join(_) => {
                let terms = texts.map(|text| field.normalized(text).map(|term| term.into_owned().into()));
                let terms: Vec<Vec<u8>> = terms.collect::<Result<_, _>>()?;
                let sought = shard.is_seeking().then(|| Box::new(plan::Sought::terms(field.id, &terms)) as _);
                return Ok(sought.unwrap_or_else(|| plan::term_set(field.id, terms)));
            }
            FieldType::Ip => return networks(shard, field.id, texts),
            FieldType::Number(number) => texts
                .filter_map(|text| number.exact(text).transpose())
                .map(|value| value.map(|value| (value, value)).map_err(SearchError::QueryValue))
                .collect(),
            FieldType::Boolean => texts
                .map(|text| {
                    parse_boolean(text).map(|value| (value.into(), value.into())).map_err(SearchError::QueryValue)
                })
                .collect(),
            FieldType::Date(format) => {
                let end =
                    |value, round| parse_date(value, format, &shard.context.now, &Zone::UTC, round).map(encode_i64);
                values.iter().map(|value| Ok((end(value, Round::Down)?, end(value, Round::Up)?))).collect()
            }
            FieldType::GeoPoint | FieldType::GeoShape { .. } => {
                return illegal(format!(
                    "Geometry fields do not support exact searching, use dedicated geometry queries instead: [{}]",
                    field.name
                ));
            }
            _ => {
                return illegal(format!(
                    "Field [{}] of type [{}] does not support exact searching",
                    field.name, field.type_name
                ));
            }
        };
        Ok(plan::column(field.id, Ranges::new(ranges?)))
    }
}

/// The term of a value under a key.
pub fn keyed(key: &str, value: &str) -> Vec<u8> {
    [key.as_bytes(), &[KEY_END], value.as_bytes()].concat()
}

/// The documents with a value under a key that is between the bounds.
pub fn with_key(field: &Field, key: &str, lower: Bound<&str>, upper: Bound<&str>) -> Box<dyn Plan> {
    let side =
        |bound: Bound<&str>, open| if bound == Bound::Unbounded { open } else { bound.map(|text| keyed(key, text)) };
    let (first, end) = (Bound::Included(keyed(key, "")), Bound::Excluded([key.as_bytes(), &[KEY_END + 1]].concat()));
    plan::term_range(field.id, side(lower, first), side(upper, end))
}

/// Addresses, and networks such as `10.0.0.0/8`.
fn networks<'a>(shard: &Shard, field: FieldId, texts: impl Iterator<Item = &'a str>) -> Result<Box<dyn Plan>> {
    let (mut any, mut addresses) = (Clauses { minimum: 1, ..Clauses::default() }, Vec::new());
    for text in texts {
        let (first, last) = ip_network(text).map_err(SearchError::QueryValue)?;
        if first == last {
            addresses.push(first.into());
        } else {
            shard.count_clause()?;
            any.optional.push(plan::term_range(field, Bound::Included(first.into()), Bound::Included(last.into())));
        }
    }
    if !addresses.is_empty() {
        any.optional.push(plan::term_set(field, addresses));
    }
    Ok(Box::new(any))
}

/// A boolean has no postings, so its two document frequencies are counted in the column.
fn boolean_score(shard: &Shard, field: FieldId, wanted: bool, boost: f32) -> Result<f32> {
    let (mut doc_freqs, mut values) = ([0, 0], Vec::new());
    for field in shard.field_in_segments(field) {
        let column = field.column()?;
        for (_, block) in column.blocks() {
            block.decode(&mut values);
            block.for_each(|_, rows| {
                doc_freqs[0] += u64::from(values[rows.start as usize] == 0);
                doc_freqs[1] += u64::from(values[rows.end as usize - 1] == 1);
            });
        }
    }
    let statistics =
        Statistics { tokens: doc_freqs[0] + doc_freqs[1], ..Statistics::own(shard, field) }.shared(shard, field);
    let doc_freq = plan::shared_doc_freq(shard, field, &[wanted.into()], doc_freqs[usize::from(wanted)]);
    Ok(Weight::by(shard.context.mapping.relevance(field), statistics, &[doc_freq], boost).flat_score())
}
