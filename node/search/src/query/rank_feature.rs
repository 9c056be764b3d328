//! `rank_feature`.

use std::ops::Bound;

use serde::{Deserialize, Serialize};
use skerry_mapping::{Field, FieldId, FieldType};
use skerry_segment::WINDOW;

use super::{
    Common, QueryType,
    target::{keyed, with_key},
};
use crate::{
    Result,
    automaton::TermFilter,
    context::Shard,
    error::{illegal, parsing, unsuitable},
    json::{Object, Param},
    plan::{self, Boost, Formula, Leaf, Outline, Plan, Ranges, Rescorer},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RankFeature {
    field: String,
    function: Function,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Function {
    /// Without a pivot, it is about the geometric mean of the shard's values.
    Saturation {
        pivot: Option<f32>,
    },
    Log {
        scaling_factor: f32,
    },
    Sigmoid {
        pivot: f32,
        exponent: f32,
    },
    Linear,
}

impl QueryType for RankFeature {
    fn parse(mut body: Object, common: &mut Common) -> Result<Self> {
        let (field, mut functions) = (body.required("field", Param::text)?, Vec::new());
        let at_least = |least: f32| {
            move |given: Param| match given.float()? {
                number if number >= least => Ok(number),
                number => illegal(format!("[{}] is too small: [{number}]", given.name)),
            }
        };
        let positive = at_least(f32::MIN_POSITIVE);
        for name in ["saturation", "log", "sigmoid", "linear"] {
            let Some(mut params) = body.optional(name, Param::object)? else { continue };
            functions.push(match name {
                "saturation" => Function::Saturation { pivot: params.optional("pivot", positive)? },
                "log" => Function::Log { scaling_factor: params.required("scaling_factor", at_least(1.0))? },
                "sigmoid" => Function::Sigmoid {
                    pivot: params.required("pivot", positive)?,
                    exponent: params.required("exponent", positive)?,
                },
                _ => Function::Linear,
            });
            params.finish()?;
        }
        if functions.len() > 1 {
            return parsing("Can only specify one of [log], [saturation], [sigmoid] and [linear]");
        }
        common
            .finish(body)
            .map(|()| Self { field, function: functions.pop().unwrap_or(Function::Saturation { pivot: None }) })
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        let mapping = &shard.context.mapping;
        let within = self.field.rsplit_once('.').and_then(|(name, key)| Some((mapping.field(name)?, key)));
        let (having, feature, positive) = match (shard.field(&self.field)?, within) {
            (Some(Field { id, kind: FieldType::RankFeature { positive }, .. }), _) => {
                (plan::column(*id, Ranges::any_value()), Feature { field: *id, key: None }, *positive)
            }
            (None, Some((field @ Field { kind: FieldType::RankFeatures { positive }, .. }, key))) => {
                let feature = Feature { field: field.id, key: Some(keyed(key, "")) };
                (with_key(field, key, Bound::Unbounded, Bound::Unbounded), feature, *positive)
            }
            (None, _) => return Ok(plan::nothing()),
            (Some(field), _) => {
                return unsuitable(format!(
                    "[rank_feature] query only works on [rank_feature] fields and features of [rank_features] fields, not [{}]",
                    field.type_name
                ));
            }
        };
        shard.count_clause()?;
        let function = match self.function {
            Function::Log { .. } if !positive => {
                return unsuitable(
                    "Cannot use the [log] function with a field that has a negative score impact as it would trigger negative scores",
                );
            }
            Function::Saturation { pivot: None } if boost.is_some() => {
                Function::Saturation { pivot: Some(feature.typical(shard)?) }
            }
            other => other,
        };
        let fields = shard.field_in_segments(feature.field);
        let top = fields.map(|field| field.bounds().1 as u16).max().filter(|_| feature.key.is_none());
        let greatest = top.map_or(f32::MAX, value_of);
        Ok(plan::rescored(
            having,
            Ranking { feature, function, weight: boost.unwrap_or(0.0), greatest },
            None,
            boost.is_some(),
        ))
    }
}

struct Feature {
    field: FieldId,
    /// What its terms start with, in a `rank_features`.
    key: Option<Vec<u8>>,
}

impl Feature {
    /// Visits each document of a segment that has it, with the top bits of its value.
    fn for_each(
        &self,
        shard: &Shard,
        segment: &skerry_segment::Segment,
        mut visit: impl FnMut(u32, u16),
    ) -> Result<()> {
        let Some(field) = segment.field(self.field) else { return Ok(()) };
        let Some(key) = &self.key else {
            let column = field.column()?;
            for (window, block) in column.blocks() {
                block.for_each(|slot, rows| visit(window * WINDOW + slot, block.value(rows.start) as u16));
            }
            return Ok(());
        };
        TermFilter::prefix("").under(key).walk(shard, field.dictionary()?, |term, _, info| {
            let bits = term.last_chunk().copied().map_or(0, u16::from_be_bytes);
            field.for_each_block(info, |docs| docs.iter().for_each(|&doc| visit(doc, bits)))?;
            Ok(true)
        })
    }

    /// The mean of a float's bits is close to a geometric mean.
    fn typical(&self, shard: &Shard) -> Result<f32> {
        let (mut sum, mut count) = (0, 0);
        for part in shard.segments() {
            self.for_each(shard, &part.segment, |_, bits| (sum, count) = (sum + u64::from(bits), count + 1))?;
        }
        Ok(sum.checked_div(count).map_or(1.0, |mean| value_of(mean as u16)))
    }
}

fn value_of(bits: u16) -> f32 {
    f32::from_bits(u32::from(bits) << 15)
}

struct Ranking {
    feature: Feature,
    function: Function,
    weight: f32,
    /// No value of the shard is greater.
    greatest: f32,
}

impl Ranking {
    fn score(&self, value: f32) -> f64 {
        let weight = f64::from(self.weight);
        match self.function {
            Function::Saturation { pivot } => {
                pivot.map_or(0.0, |pivot| (self.weight * (1.0 - pivot / (value + pivot))).into())
            }
            Function::Log { scaling_factor } => weight * f64::from((scaling_factor + value).min(f32::MAX)).ln(),
            Function::Sigmoid { pivot, exponent } => {
                weight / (1.0 + (f64::from(pivot) / f64::from(value)).powf(exponent.into()))
            }
            Function::Linear => weight * f64::from(value),
        }
    }
}

impl Formula for Ranking {
    fn outline(&self, shard: &Shard, _: &Outline) -> Outline {
        Outline::new(
            "FeatureQuery",
            format!("rank_feature({}, {:?})", shard.name_of(self.feature.field), self.function),
        )
    }

    fn in_segment<'a>(&'a self, leaf: Leaf<'a>) -> Result<Rescorer<'a>> {
        let (segment, mut all) = (&leaf.part.segment, Vec::new());
        if self.feature.key.is_some() {
            leaf.shard.grow(&mut all, segment.max_doc() as usize, 0)?;
            self.feature.for_each(leaf.shard, segment, |doc, bits| all[doc as usize] = bits)?;
        }
        let column =
            segment.field(self.feature.field).filter(|_| all.is_empty()).map(|field| field.column()).transpose()?;
        Ok(Box::new(move |window, docs, scores| {
            let block = column.and_then(|column| column.block(window));
            docs.for_each(|slot| {
                let bits = match &block {
                    Some(block) => block.value(block.rows(slot).start) as u16,
                    None => all[(window * WINDOW + slot) as usize],
                };
                scores[slot as usize] = self.score(value_of(bits));
            });
            Ok(())
        }))
    }

    fn max_score(&self, _: f64) -> f64 {
        // With a little more than rounding can add.
        self.score(self.greatest) * (1.0 + 1e-6)
    }
}
