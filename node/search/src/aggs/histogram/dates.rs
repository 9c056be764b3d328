//! `date_histogram`: a bucket for each period of time.

use serde::{Deserialize, Serialize};
use skerry_base::date::{DateFormat, Round, Zone};
use skerry_mapping::{decode_i64, encode_i64};

use super::{Axis, AxisResult, Bounds, Length, Periods, Rounder};
use crate::{
    Result,
    aggs::{
        AggregationType, Aggregations, Partial, Shape,
        answer::{Answer, Bucket, Reduction},
        buckets::Buckets,
        collect::{Batch, Collector, Collectors, Place},
        format::Format,
        values::{Dates, Rows, Source, Spans},
    },
    json::Param,
    plan::Leaf,
    values::{Key, parse_date},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DateHistogram {
    source: Source,
    periods: Periods,
    axis: Axis,
}

/// Shows the period with an encoded key.
pub fn bucket(key: u64, format: &Format, zone: &Zone) -> Bucket<'static> {
    let instant = decode_i64(key);
    let text = match format {
        Format::Date(format) => format.print(instant, zone),
        _ => DateFormat::default().print(instant, zone),
    };
    let bucket = Bucket::bare(Key::Long(instant)).with_members(|out| {
        out.key("key_as_string").value(&text);
        out.key("key").value(instant);
    });
    Bucket { text: Some(text), ..bucket }
}

impl AggregationType for DateHistogram {
    type Partial = AxisResult;

    fn parse(body: Param, children: &Aggregations) -> Result<Self> {
        let mut params = body.object()?;
        let (periods, axis) = (Periods::take_from(&mut params), Axis::take_from(&mut params, children)?);
        // A parameter that is unknown says more than an interval that is missing.
        Ok(Self { source: Source::finish(params)?, periods: periods?, axis })
    }

    fn shape(&self) -> Shape {
        self.axis.shape()
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
        let rounding = self.periods.rounding()?;
        let Dates { mut rows, format, spans } = Dates::with_spans(place, &self.source, &rounding.zone)?;
        let (reading, now) = (format.clone().unwrap_or_default(), &place.shard.context.now);
        let read = |value: &_| parse_date(value, &reading, now, &rounding.zone, Round::Down);
        let bounds = self.axis.bounds(read, |instant| rounding.key_of_bound(instant))?;
        let [extended, hard] = bounds.map(|sides| sides.map(|side| side.map(encode_i64)));
        let mut rounder = Rounder::new(rounding);
        rows.missing = rows.missing.map(|instant| rounder.key(instant));
        Ok(Box::new(DatesCollector {
            fills_gaps: self.axis.min_doc_count == 0,
            template: AxisResult {
                format: format.map_or(Format::Raw, Format::Date),
                extended,
                ..AxisResult::default()
            },
            hard,
            rounder,
            rows,
            spans,
            buckets: Buckets::new(place, None)?,
        }))
    }

    fn reduce<'a>(
        &'a self,
        parts: Vec<AxisResult>,
        children: &'a Aggregations,
        reduction: &mut Reduction,
    ) -> Result<Answer<'a>> {
        let rounding = self.periods.rounding()?;
        let next = |key| rounding.next(decode_i64(key)).map(encode_i64);
        let show = |key, format: &Format| bucket(key, format, &rounding.zone);
        let period = |key| {
            let start = decode_i64(key);
            Some(Length::of_bucket(rounding.interval, rounding.next(start).map(|end| end - start)))
        };
        self.axis.reduce("date_histogram", parts, (children, reduction), next, show, period)
    }
}

struct DatesCollector<'a> {
    fills_gaps: bool,
    template: AxisResult,
    hard: Bounds<u64>,
    rounder: Rounder,
    rows: Rows<'a>,
    spans: Option<Spans<'a>>,
    buckets: Buckets<'a>,
}

impl<'a> Collector<'a> for DatesCollector<'a> {
    fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        self.rows.enter(leaf)?;
        self.spans.as_mut().map_or(Ok(()), |spans| spans.enter(leaf, &self.rows))?;
        self.buckets.children.enter(leaf)
    }

    fn collect(&mut self, batch: Batch) -> Result<()> {
        match &self.spans {
            None if self.buckets.is_root
                && let Some(key) = self.rounder.shared_key(&self.rows, batch) =>
            {
                return self.buckets.add_all(batch, key);
            }
            None => self.rounder.read(&mut self.rows, batch)?,
            Some(spans) => {
                let (rounding, [min, max]) = (&self.rounder.rounding, self.hard);
                self.rows.read(batch, |ordinal| ordinal)?;
                spans.expand(&mut self.rows, |low, high| {
                    let (low, high) = (low.max(min.unwrap_or(0)), high.min(max.unwrap_or(u64::MAX)));
                    let first = (low <= high).then(|| rounding.key(decode_i64(low)));
                    std::iter::successors(first, |&key| rounding.next(key))
                        .map(encode_i64)
                        .take_while(move |&key| key <= high)
                })?;
            }
        }
        self.buckets.add(batch.window, &mut self.rows)
    }

    fn children(&mut self) -> Option<&mut Collectors<'a>> {
        Some(&mut self.buckets.children)
    }

    fn finish(&mut self, owners: &[u32]) -> Result<Vec<Partial>> {
        let (mut found, [min, max]) = (self.buckets.found(), self.hard);
        // As in Elasticsearch, the bucket of the upper bound is left out, unless the values are ranges.
        found.retain(|found| self.spans.is_some() || (Some(found.key) >= min && max.is_none_or(|max| found.key < max)));
        let results = self.template.for_owners(owners, &found, &mut self.buckets, self.fills_gaps)?;
        Ok(results.into_iter().map(Partial::DateHistogram).collect())
    }
}
