//! `percentiles`, `percentile_ranks` and `median_absolute_deviation`.

use serde::{Deserialize, Serialize};
use skerry_mapping::{decode_f64, encode_f64};
use skerry_script::real_text;

use super::{
    distribution::{Distribution, Method, Sorted},
    only_value,
};
use crate::{
    Result,
    aggs::{
        AggregationType, Aggregations, Partial, Shape,
        answer::{Answer, Content, Reduction},
        collect::{Batch, Collector, Place, owner_bound},
        format::Format,
        values::{Numbers, Source},
    },
    context::Shard,
    error::{illegal, parsing},
    json::{Object, Param, Writer, one_or_many},
    plan::Leaf,
};

const MAX_POINTS: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Percentiles {
    source: Source,
    method: Method,
    question: Question,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Question {
    Values(Table),
    Ranks(Table),
    Deviation,
}

/// The percents or the values that are asked about, in rising order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Table {
    points: Vec<f64>,
    keyed: bool,
}

impl Table {
    fn new(mut points: Vec<f64>, name: &str, params: &mut Object) -> Result<Self> {
        points.sort_by(f64::total_cmp);
        if !(1..=MAX_POINTS).contains(&points.len()) {
            return illegal(format!("[{name}] must not be empty, or have more than [{MAX_POINTS}] items"));
        }
        if let Some(twice) = points.windows(2).find(|pair| pair[0] == pair[1]) {
            return illegal(format!("[{name}] has [{}] twice", real_text(twice[0])));
        }
        Ok(Self { points, keyed: params.flag("keyed", true)? })
    }

    pub fn answer(
        &self,
        kind: &'static str,
        format: &Format,
        mut value: impl FnMut(f64) -> Option<f64>,
    ) -> Answer<'static> {
        let values: Vec<(std::borrow::Cow<str>, _)> =
            self.points.iter().map(|&point| (real_text(point).into(), value(point))).collect();
        let item = |point: f64, value, out: &mut Writer| {
            out.key("key").float(point);
            format.write("value", value, out);
        };
        let members = Writer::collect(|out| match self.keyed {
            true => {
                out.key("values").object(|out| values.iter().for_each(|(name, value)| format.write(name, *value, out)))
            }
            false => out.key("values").array(|out| {
                self.points
                    .iter()
                    .zip(&values)
                    .for_each(|(&point, (_, value))| out.object(|out| item(point, *value, out)));
            }),
        });
        Answer { kind, members, content: Content::Values(values) }
    }
}

/// Takes `percents` and `keyed`.
pub fn parse_percents(params: &mut Object) -> Result<Table> {
    let percents =
        params.optional("percents", doubles)?.unwrap_or_else(|| vec![1.0, 5.0, 25.0, 50.0, 75.0, 95.0, 99.0]);
    match percents.iter().find(|percent| !(0.0..=100.0).contains(*percent)) {
        Some(&outside) => illegal(format!("percent must be in [0,100], got [{}]", real_text(outside))),
        None => Table::new(percents, "percents", params),
    }
}

fn doubles(list: Param) -> Result<Vec<f64>> {
    one_or_many(list).map(Param::double).collect()
}

/// Takes what tunes a t-digest. `name` is the aggregation's.
fn parse_digest(params: &mut Object, default: f64, name: &str) -> Result<Method> {
    let hints = [("default", 1.0), ("high_accuracy", 4.0)];
    let finer = params.optional("execution_hint", |hint| hint.choice(&hints))?.unwrap_or(1.0);
    match params.optional("compression", Param::double)?.unwrap_or(default) {
        compression if compression > 0.0 => Ok(Method::digest(compression * finer)),
        other => illegal(format!("[compression] must be greater than 0. Found [{}] in [{name}]", real_text(other))),
    }
}

fn parse_method(params: &mut Object, name: &str) -> Result<Method> {
    let (mut settings, is_hdr) = match (params.take("tdigest"), params.take("hdr")) {
        (None, None) => return Ok(Method::digest(100.0)),
        (Some(settings), None) => (settings.object()?, false),
        (None, Some(settings)) => (settings.object()?, true),
        (Some(_), Some(_)) => return parsing("Only one percentiles method should be declared: [tdigest] or [hdr]"),
    };
    let method =
        match is_hdr.then(|| settings.optional("number_of_significant_value_digits", Param::integer)).transpose()? {
            None => parse_digest(&mut settings, 100.0, name)?,
            Some(None) => Method::hdr(3),
            Some(Some(digits @ 0..=5)) => Method::hdr(digits as u32),
            Some(Some(_)) => return illegal("[numberOfSignificantValueDigits] must be between 0 and 5"),
        };
    settings.finish().map(|()| method)
}

impl Percentiles {
    fn value(&self, sorted: &mut Sorted, point: f64) -> Option<f64> {
        match self.question {
            Question::Values(_) => sorted.percentile(point),
            Question::Ranks(_) => sorted.rank(point),
            Question::Deviation => sorted.median_deviation(),
        }
    }

    fn points(&self) -> &[f64] {
        match &self.question {
            Question::Values(table) | Question::Ranks(table) => &table.points,
            Question::Deviation => &[50.0],
        }
    }
}

impl AggregationType for Percentiles {
    type Partial = (Distribution, Format);

    fn parse(body: Param, _: &Aggregations) -> Result<Self> {
        let mut params = body.object()?;
        let question = match body.name {
            "percentiles" => Question::Values(parse_percents(&mut params)?),
            "percentile_ranks" => {
                Question::Ranks(Table::new(params.required("values", doubles)?, "values", &mut params)?)
            }
            _ => Question::Deviation,
        };
        let method = match question {
            Question::Deviation => parse_digest(&mut params, 1000.0, body.owner),
            _ => parse_method(&mut params, body.owner),
        }?;
        Ok(Self { source: Source::finish(params)?, method, question })
    }

    fn shape(&self) -> Shape {
        Shape::Metric
    }

    fn value_named(&self, name: Option<&str>) -> Option<usize> {
        match self.question {
            Question::Deviation => only_value(name),
            _ => self.points().iter().position(|&point| name.is_some_and(|name| name.parse() == Ok(point))),
        }
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
        let numbers = Numbers::new(place, &self.source)?;
        Ok(Box::new(PercentilesCollector { spec: self, shard: place.shard, numbers, each: Vec::new() }))
    }

    fn reduce<'a>(&'a self, parts: Vec<Self::Partial>, _: &'a Aggregations, _: &mut Reduction) -> Result<Answer<'a>> {
        let (mut all, format) = (self.method.empty(), Format::first(parts.iter().map(|(_, format)| format)));
        parts.into_iter().try_for_each(|(part, _)| all.merge(part, self.method))?;
        let mut sorted = all.sorted(self.method);
        let mut value = |point| self.value(sorted.as_mut()?, point);
        // A rank is a percent, whatever the field holds.
        let of_rank = if matches!(format, Format::Decimal(_)) { &format } else { &Format::Raw };
        Ok(match (&self.question, self.method) {
            (Question::Values(table), Method::Digest { .. }) => table.answer("tdigest_percentiles", &format, value),
            (Question::Values(table), Method::Hdr { .. }) => table.answer("hdr_percentiles", &format, value),
            (Question::Ranks(table), Method::Digest { .. }) => table.answer("tdigest_percentile_ranks", of_rank, value),
            (Question::Ranks(table), Method::Hdr { .. }) => table.answer("hdr_percentile_ranks", of_rank, value),
            (Question::Deviation, _) => Answer::value("median_absolute_deviation", value(50.0), &format),
        })
    }
}

struct PercentilesCollector<'a> {
    spec: &'a Percentiles,
    shard: &'a Shard<'a>,
    numbers: Numbers<'a>,
    each: Vec<Distribution>,
}

impl<'a> Collector<'a> for PercentilesCollector<'a> {
    fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        self.numbers.rows.enter(leaf)
    }

    fn collect(&mut self, batch: Batch) -> Result<()> {
        self.numbers.read(batch)?;
        let (method, mut grown) = (self.spec.method, 0);
        self.shard.grow(&mut self.each, owner_bound(&self.numbers.rows.owners), method.empty())?;
        if let [only @ Distribution::Digest(_)] = &mut self.each[..] {
            // A digest sorts what it gets, and takes much longer over that than a sort of integers does.
            let mut keys = Vec::from_iter(self.numbers.each().map(|(_, value)| encode_f64(value)));
            keys.sort_unstable();
            return keys.into_iter().try_for_each(|key| only.add(decode_f64(key), method).map(drop));
        }
        for (owner, value) in self.numbers.each() {
            grown += self.each[owner].add(value, method)?;
        }
        if grown > 0 { self.shard.charge(grown) } else { Ok(()) }
    }

    fn value(&mut self, owner: u32, path: &[usize]) -> Result<Option<f64>> {
        let sorted = self.each.get(owner as usize).and_then(|own| own.clone().sorted(self.spec.method));
        let point = path.first().and_then(|&which| self.spec.points().get(which));
        Ok(sorted.zip(point).and_then(|(mut sorted, &point)| self.spec.value(&mut sorted, point)))
    }

    fn finish(&mut self, owners: &[u32]) -> Result<Vec<Partial>> {
        let result = |&owner: &u32| {
            let mut own = self.spec.method.empty();
            self.each.get_mut(owner as usize).into_iter().for_each(|kept| std::mem::swap(kept, &mut own));
            Partial::Percentiles((own, self.numbers.format.clone()))
        };
        Ok(owners.iter().map(result).collect())
    }
}
