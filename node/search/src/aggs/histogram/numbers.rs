//! `histogram`: a bucket for each interval of numbers. Its key is the number of whole intervals from the offset.

use serde::{Deserialize, Serialize};
use skerry_mapping::{FieldType, RangeType, decode_f64, encode_f64};

use super::{Axis, AxisResult, Bounds};
use crate::{
    Result, Scalar,
    aggs::{
        AggregationType, Aggregations, Partial, Shape,
        answer::{Answer, Bucket, Reduction},
        buckets::Buckets,
        collect::{Batch, Collector, Collectors, Place},
        format::Format,
        values::{Numbers, Rows, Source, Spans},
    },
    error::illegal,
    json::{Object, Param},
    plan::Leaf,
    values::{Key, ValueType},
};

/// Up to this many keys are counted in an array.
const DENSE_KEYS: f64 = 4096.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Histogram {
    source: Source,
    interval: f64,
    offset: f64,
    axis: Axis,
}

pub fn parse_interval(params: &mut Object) -> Result<f64> {
    match params.required("interval", Param::double)? {
        interval if interval > 0.0 => Ok(interval),
        _ => illegal("[interval] must be greater than 0 for a histogram"),
    }
}

impl Histogram {
    /// Adding zero leaves no negative one, which would be a key of its own.
    #[inline]
    fn key(&self, value: f64) -> f64 {
        ((value - self.offset) / self.interval).floor() + 0.0
    }

    /// The first key and the number of keys, if the field's values are close enough together for an array.
    fn dense_keys(&self, place: Place, numbers: &Numbers) -> Option<(i64, u64)> {
        let field = numbers.rows.field.as_ref().filter(|field| matches!(field.kind, FieldType::Number(_)))?;
        let bounds = place
            .shard
            .segments()
            .iter()
            .filter_map(|part| field.in_segment(&part.segment))
            .map(|field| field.bounds());
        let values = bounds.flat_map(<[u64; 2]>::from).map(|stored| numbers.encoding.to_f64(stored));
        let keys = values.chain(numbers.rows.missing.map(f64::from_bits)).map(|value| self.key(value));
        let (first, last) =
            keys.fold((f64::INFINITY, f64::NEG_INFINITY), |(first, last), key| (first.min(key), last.max(key)));
        let is_dense = place.is_root && first.abs() < 1e15 && (0.0..DENSE_KEYS).contains(&(last - first));
        is_dense.then(|| (first as i64, (last - first) as u64 + 1))
    }
}

fn next(key: f64) -> Option<f64> {
    Some(key + 1.0).filter(|&next| next > key)
}

impl AggregationType for Histogram {
    type Partial = AxisResult;

    fn parse(body: Param, children: &Aggregations) -> Result<Self> {
        let mut params = body.object()?;
        let (interval, offset) =
            (parse_interval(&mut params)?, params.optional("offset", Param::double)?.unwrap_or(0.0));
        let axis = Axis::take_from(&mut params, children)?;
        Ok(Self { source: Source::finish(params)?, interval, offset, axis })
    }

    fn shape(&self) -> Shape {
        self.axis.shape()
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
        let field = self.source.resolve(place)?;
        let (numbers, spans) = match field.as_ref().map(|field| &field.kind) {
            Some(&FieldType::Range(RangeType::Number(encoding))) => {
                let format = self.source.format.as_deref().map_or(Ok(Format::Raw), Format::decimal)?;
                let (rows, kind) = (Rows::new(place.shard, field, None), ValueType::Number(encoding));
                (Numbers { rows, kind, format, encoding }, Some(Spans::new(place, &self.source)?))
            }
            _ => (Numbers::new(place, &self.source)?, None),
        };
        let [extended, hard] = self.axis.bounds(Scalar::real, |value| value)?;
        let extended = extended.map(|side| side.map(|value| encode_f64(self.key(value))));
        let dense = self.dense_keys(place, &numbers);
        Ok(Box::new(NumbersCollector {
            spec: self,
            template: AxisResult { format: numbers.format.clone(), extended, ..AxisResult::default() },
            hard,
            first: dense.map(|(first, _)| first),
            numbers,
            spans,
            buckets: Buckets::new(place, dense.map(|(_, keys)| keys))?,
        }))
    }

    fn reduce<'a>(
        &'a self,
        parts: Vec<AxisResult>,
        children: &'a Aggregations,
        reduction: &mut Reduction,
    ) -> Result<Answer<'a>> {
        let bucket = |key, format: &Format| {
            let start = decode_f64(key) * self.interval + self.offset;
            Bucket::new(Key::Double(start), format.text(start))
        };
        self.axis.reduce(
            "histogram",
            parts,
            (children, reduction),
            |key| next(decode_f64(key)).map(encode_f64),
            bucket,
            |_| None,
        )
    }
}

struct NumbersCollector<'a> {
    spec: &'a Histogram,
    template: AxisResult,
    hard: Bounds<f64>,
    /// Where the buckets are an array, the key of its first.
    first: Option<i64>,
    numbers: Numbers<'a>,
    spans: Option<Spans<'a>>,
    buckets: Buckets<'a>,
}

impl<'a> Collector<'a> for NumbersCollector<'a> {
    fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        self.numbers.rows.enter(leaf)?;
        self.spans.as_mut().map_or(Ok(()), |spans| spans.enter(leaf, &self.numbers.rows))?;
        self.buckets.children.enter(leaf)
    }

    fn collect(&mut self, batch: Batch) -> Result<()> {
        let (spec, encoding, [min, max]) = (self.spec, self.numbers.encoding, self.hard);
        if let Some(spans) = &self.spans {
            self.numbers.rows.read(batch, |ordinal| ordinal)?;
            spans.expand(&mut self.numbers.rows, |low, high| {
                // An end that is open is no number.
                let low = if low == 0 { f64::MIN } else { encoding.to_f64(low) }.max(min.unwrap_or(f64::MIN));
                let high = if high == u64::MAX { f64::MAX } else { encoding.to_f64(high) }.min(max.unwrap_or(f64::MAX));
                let (first, last) = (spec.key(low), if low <= high { spec.key(high) } else { f64::NAN });
                (0u32..).map(move |step| first + f64::from(step)).take_while(move |&key| key <= last).map(encode_f64)
            })?;
        } else {
            self.numbers.read(batch)?;
            let values = self.numbers.rows.values.iter_mut();
            match self.first {
                // `floor` is a call on the oldest x86-64, and this is not.
                Some(first) => values.for_each(|value| {
                    let place = (f64::from_bits(*value) - spec.offset) / spec.interval;
                    *value = (place as i64 - i64::from(place < place as i64 as f64) - first) as u64;
                }),
                None => values.for_each(|value| *value = encode_f64(spec.key(f64::from_bits(*value)))),
            }
        }
        self.buckets.add(batch.window, &mut self.numbers.rows)
    }

    fn children(&mut self) -> Option<&mut Collectors<'a>> {
        Some(&mut self.buckets.children)
    }

    fn finish(&mut self, owners: &[u32]) -> Result<Vec<Partial>> {
        let (mut found, [min, max]) = (self.buckets.found(), self.hard);
        if let Some(first) = self.first {
            found.iter_mut().for_each(|found| found.key = encode_f64((first + found.key as i64) as f64));
        }
        // As in Elasticsearch, the bounds apply to the start of a bucket before its offset.
        found.retain(|found| {
            let start = decode_f64(found.key) * self.spec.interval;
            self.spans.is_some() || (min.is_none_or(|min| start >= min) && max.is_none_or(|max| start <= max))
        });
        let results = self.template.for_owners(owners, &found, &mut self.buckets, self.spec.axis.min_doc_count == 0)?;
        Ok(results.into_iter().map(Partial::Histogram).collect())
    }
}
