//! `rate`: a sum or a count for each unit of time, within a `date_histogram`.

use serde::{Deserialize, Serialize};

use super::summary::Moments;
use crate::{
    Result,
    aggs::{
        AggregationType, Aggregations, Partial, Shape,
        answer::{Answer, Reduction},
        collect::{Batch, Collector, Place, owner_bound},
        format::Format,
        histogram::Length,
        values::{Numbers, Source},
    },
    error::illegal,
    json::Param,
    plan::Leaf,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rate {
    /// Without one, it is a bucket's length.
    unit: Option<Length>,
    counts_values: bool,
    /// Without one, documents are counted.
    source: Option<Source>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RateResult {
    moments: Moments,
    format: Format,
}

impl AggregationType for Rate {
    type Partial = RateResult;

    fn parse(body: Param, _: &Aggregations) -> Result<Self> {
        let mut params = body.object()?;
        let unit = params.optional("unit", |unit| unit.parsed(Length::of_unit))?;
        let mode = params.optional("mode", |mode| mode.choice(&[("sum", false), ("value_count", true)]))?;
        let source = if ["field", "script"].iter().any(|name| body.value.get(name).is_some()) {
            Some(Source::finish(params)?)
        } else if mode.is_some() {
            return illegal("The mode parameter is only supported with field or script");
        } else {
            params.finish().map(|()| None)?
        };
        Ok(Self { unit, counts_values: mode.unwrap_or(false), source })
    }

    fn shape(&self) -> Shape {
        Shape::Metric
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
        let open = if self.counts_values { Numbers::counted } else { Numbers::new };
        let numbers = self.source.as_ref().map(|source| open(place, source)).transpose()?;
        Ok(Box::new(RateCollector { place, numbers, moments: Vec::new() }))
    }

    fn reduce<'a>(
        &'a self,
        parts: Vec<RateResult>,
        _: &'a Aggregations,
        reduction: &mut Reduction,
    ) -> Result<Answer<'a>> {
        let (mut all, format) = (Moments::default(), Format::first(parts.iter().map(|part| &part.format)));
        parts.iter().for_each(|part| all.merge(&part.moments));
        let total = if self.counts_values { all.summary.count as f64 } else { all.basic("sum").unwrap_or(0.0) };
        let units = self.unit.zip(reduction.period).map_or(Ok(1.0), |(unit, period)| period.in_units(unit))?;
        Ok(Answer::value("rate", Some(total / units), &format))
    }
}

struct RateCollector<'a> {
    place: Place<'a>,
    numbers: Option<Numbers<'a>>,
    moments: Vec<Moments>,
}

impl<'a> Collector<'a> for RateCollector<'a> {
    fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        self.numbers.as_mut().map_or(Ok(()), |numbers| numbers.rows.enter(leaf))
    }

    fn collect(&mut self, batch: Batch) -> Result<()> {
        self.place.shard.grow(&mut self.moments, owner_bound(batch.owners), Moments::default())?;
        match &mut self.numbers {
            Some(numbers) => {
                numbers.read(batch)?;
                numbers.each().for_each(|(owner, value)| self.moments[owner].summary.add(value));
            }
            None => batch.docs().for_each(|(_, owner)| self.moments[owner as usize].summary.add(1.0)),
        }
        Ok(())
    }

    fn finish(&mut self, owners: &[u32]) -> Result<Vec<Partial>> {
        let format = self.numbers.as_ref().map_or(Format::Raw, |numbers| numbers.format.clone());
        let result = |&owner: &u32| RateResult {
            moments: self.moments.get(owner as usize).copied().unwrap_or_default(),
            format: format.clone(),
        };
        Ok(owners.iter().map(result).map(Partial::Rate).collect())
    }
}
