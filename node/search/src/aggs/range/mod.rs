//! `range`, `date_range`, `ip_range` and `geo_distance`: a bucket for each of some ranges, which may overlap.

mod collector;

use std::sync::Arc;

use crate::distance::Distance;
use serde::{Deserialize, Serialize};
use skerry_base::date::Zone;

use super::{
    AggregationType, Aggregations, Shape,
    answer::{Answer, Bucket, Reduction},
    buckets::Part,
    cells::join_cells,
    collect::{Collector, Place},
    format::Format,
    histogram::parse_zone,
    values::Source,
};
use crate::{
    Result, Scalar,
    error::illegal,
    json::Param,
    values::{Key, zone},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ranges {
    source: Source,
    scale: Scale,
    ranges: Vec<Range>,
    keyed: bool,
}

/// What the ends of the ranges are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Scale {
    Numbers,
    Dates { time_zone: Option<String> },
    Addresses,
    Distances(Distance),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Range {
    key: Option<String>,
    /// `from`, which is within the range, and `to`, which is not.
    ends: [Option<Scalar>; 2],
    /// A network, in place of the ends.
    mask: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RangesResult {
    format: Format,
    /// Each range's, which only a shard can read: it has the field's format.
    ends: Arc<Vec<[Option<Key>; 2]>>,
    buckets: Vec<Part<u32>>,
}

impl Range {
    fn parse(range: Param, scale: &Scale) -> Result<Self> {
        let mut params = range.object()?;
        let [from, to] = ["from", "to"].map(|side| params.optional(side, Param::nullable_scalar));
        let (mut ends, key) = ([from?.flatten(), to?.flatten()], params.optional("key", Param::text)?);
        let mask = if *scale == Scale::Addresses { params.optional("mask", Param::text)? } else { None };
        params.finish()?;
        if mask.is_some() && ends != [None, None] {
            return illegal("a range with a [mask] cannot have [from] or [to]");
        }
        if let Scale::Distances(_) = scale {
            ends[0].get_or_insert_with(|| Scalar { text: "0".into(), is_number: true });
        }
        Ok(Self { key: key.or_else(|| mask.clone()), ends, mask })
    }
}

impl Ranges {
    fn zone(&self) -> Result<Zone> {
        zone(if let Scale::Dates { time_zone } = &self.scale { time_zone.as_deref() } else { None })
    }

    fn bucket(&self, range: &Range, ends: &[Option<Key>; 2], format: &Format, zone: &Zone) -> Bucket<'static> {
        let text = |end: &Key| match (format, end) {
            (Format::Date(format), Key::Double(instant)) => Some(format.print(*instant as i64, zone)),
            _ => format.text_of(end),
        };
        let side = |end: &Option<Key>| match (end, &self.scale) {
            (None, _) | (Some(Key::Double(0.0)), Scale::Distances(_)) => "*".to_owned(),
            (Some(end), _) => text(end).unwrap_or_else(|| Format::Raw.show(end)),
        };
        let name = range.key.clone().unwrap_or_else(|| format!("{}-{}", side(&ends[0]), side(&ends[1])));
        let key = Key::Text(name.into());
        if self.keyed { Bucket::bare(key) } else { Bucket::new(key, None) }.with_members(|out| {
            for (side, end) in
                ["from", "to"].into_iter().zip(ends).filter_map(|(side, end)| Some((side, end.as_ref()?)))
            {
                end.write(out.key(side));
                text(end).into_iter().for_each(|text| out.key(&format!("{side}_as_string")).value(text));
            }
        })
    }
}

impl AggregationType for Ranges {
    type Partial = RangesResult;

    fn parse(body: Param, _: &Aggregations) -> Result<Self> {
        let mut params = body.object()?;
        let scale = match body.name {
            "range" => Scale::Numbers,
            "date_range" => Scale::Dates { time_zone: params.optional("time_zone", parse_zone)? },
            "ip_range" => Scale::Addresses,
            _ => Scale::Distances(Distance::take_from(&mut params)?),
        };
        let ranges = params
            .take("ranges")
            .into_iter()
            .flat_map(crate::json::one_or_many)
            .map(|range| Range::parse(range, &scale));
        let ranges = ranges.collect::<Result<Vec<_>>>()?;
        if ranges.is_empty() {
            return illegal(format!("No [ranges] specified for the [{}] aggregation", body.owner));
        }
        let keyed = params.flag("keyed", false)?;
        let source = match scale {
            Scale::Distances(_) => Source::finish_points(params),
            _ => Source::finish(params),
        }?;
        if scale == Scale::Addresses && source.script.is_some() {
            return illegal("[ip_range] does not support [script]");
        }
        Ok(Self { source, scale, ranges, keyed })
    }

    fn shape(&self) -> Shape {
        Shape::Buckets
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
        Ok(Box::new(collector::RangesCollector::new(self, place)?))
    }

    fn reduce<'a>(
        &'a self,
        parts: Vec<RangesResult>,
        children: &'a Aggregations,
        reduction: &mut Reduction,
    ) -> Result<Answer<'a>> {
        let mapped = parts.iter().find(|part| part.format != Format::Raw).or(parts.first());
        let (format, ends) = mapped.map(|part| (part.format.clone(), Arc::clone(&part.ends))).unwrap_or_default();
        reduction.count_buckets(ends.len())?;
        let cells = join_cells(parts.into_iter().map(|part| part.buckets), ends.len());
        let mut all: Vec<_> = ends.iter().zip(&self.ranges).zip(cells).collect();
        all.sort_by(|(([a_from, a_to], _), _), (([b_from, b_to], _), _)| {
            let compare = |a: &Option<Key>, b: &Option<Key>| Some(a.as_ref()?.compare(b.as_ref()?));
            let from = compare(a_from, b_from).unwrap_or(a_from.is_some().cmp(&b_from.is_some()));
            from.then(compare(a_to, b_to).unwrap_or(b_to.is_some().cmp(&a_to.is_some())))
        });
        let zone = self.zone()?;
        let buckets = all.into_iter().map(|((ends, range), (count, parts))| {
            reduction.fill(self.bucket(range, ends, &format, &zone), count, children, parts)
        });
        let kind = match self.scale {
            Scale::Numbers => "range",
            Scale::Dates { .. } => "date_range",
            Scale::Addresses => "ip_range",
            Scale::Distances(_) => "geo_distance",
        };
        Ok(Answer::buckets(kind, buckets.collect::<Result<_>>()?, self.keyed))
    }
}
