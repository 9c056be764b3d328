//! `composite`: every combination of some sources' values, in order, a page at a time.

mod collector;
mod reader;

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};
use skerry_base::date::Zone;

use super::{
    AggregationType, Aggregations, Shape,
    answer::{Answer, Bucket, Reduction},
    buckets::{Part, join},
    collect::{Collector, Place},
    format::Format,
    geo_grid::Grid,
    histogram::{Periods, parse_interval},
    values::Source,
};
use crate::{
    Result, Scalar,
    error::{illegal, parsing},
    json::{Param, Writer},
    values::{Key, compare_optional, first_difference},
};

const MAX_SOURCES: usize = 128;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Composite {
    components: Vec<Component>,
    size: usize,
    /// A value for each component, where `None` is the bucket of documents without one.
    after: Option<Vec<Option<Scalar>>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Component {
    name: String,
    source: Source,
    grouping: Grouping,
    descending: bool,
    /// Whether documents without a value come first, if they have a bucket.
    missing_first: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Grouping {
    Terms,
    Intervals(f64),
    Periods(Periods),
    Tiles(Grid),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CompositeResult {
    formats: Vec<Format>,
    buckets: Vec<Part<Vec<Option<Key>>>>,
}

impl Component {
    fn parse(item: Param) -> Result<Self> {
        let named = item.object()?.single()?;
        let body = named.object()?.single()?;
        let mut params = body.object()?;
        let grouping = match body.name {
            "terms" => Grouping::Terms,
            "histogram" => Grouping::Intervals(parse_interval(&mut params)?),
            "date_histogram" => Grouping::Periods(Periods::take_from(&mut params)?),
            "geotile_grid" => Grouping::Tiles(Grid::take_from(&mut params, true)?),
            other => return parsing(format!("invalid source type [{other}] in [composite]")),
        };
        let descending = params.optional("order", Param::is_descending)?.unwrap_or(false);
        let orders = [("default", None), ("first", Some(true)), ("last", Some(false))];
        let missing_first = params.optional("missing_order", |order| order.choice(&orders))?.flatten();
        let missing_first = match (params.optional("missing_bucket", Param::boolean)?, missing_first) {
            (Some(true), given) => Some(given.unwrap_or(!descending)),
            (_, Some(_)) => return illegal("[missing_order] can only be set if [missing_bucket] is true"),
            (_, None) => None,
        };
        if params.take("missing").is_some() {
            return parsing("a source of [composite] does not support [missing]; it has [missing_bucket]");
        }
        let source =
            if let Grouping::Tiles(_) = grouping { Source::finish_points(params) } else { Source::finish(params) }?;
        Ok(Self { name: named.name.into(), source, grouping, descending, missing_first })
    }

    #[inline]
    fn compare<T>(&self, a: Option<T>, b: Option<T>, values: impl FnOnce(T, T) -> Ordering) -> Ordering {
        compare_optional((a, b), self.descending, self.missing_first == Some(true), values)
    }

    fn zone(&self) -> Result<Zone> {
        if let Grouping::Periods(periods) = &self.grouping { Ok(periods.rounding()?.zone) } else { Ok(Zone::UTC) }
    }

    /// A date is a number unless the request gives a format.
    fn write(&self, key: Option<&Key>, format: &Format, zone: &Zone, out: &mut Writer) {
        match (key, format, &self.grouping) {
            (None, ..) => out.raw(b"null"),
            (Some(Key::Unsigned(tile)), _, Grouping::Tiles(grid)) => out.value(grid.name(*tile)),
            (Some(key), Format::Date(_), _) if self.source.format.is_none() => key.write(out),
            (Some(Key::Long(instant)), Format::Date(format), _) => out.value(format.print(*instant, zone)),
            (Some(key), ..) => format.write_key(key, out),
        }
    }
}

fn parse_after(after: Param, components: &[Component]) -> Result<Vec<Option<Scalar>>> {
    let mut given = after.object()?;
    let value =
        |Component { name, missing_first, .. }: &Component| match given.required(name, Param::nullable_scalar)? {
            None if missing_first.is_none() => {
                illegal(format!("[after] has a null for [{name}], which has no [missing_bucket]"))
            }
            value => Ok(value),
        };
    let values = components.iter().map(value).collect::<Result<_>>()?;
    given.finish().map(|()| values)
}

impl AggregationType for Composite {
    type Partial = CompositeResult;

    fn parse(body: Param, _: &Aggregations) -> Result<Self> {
        let mut params = body.object()?;
        let Some(sources) = params.optional("sources", Param::array)? else { return illegal("Required [sources]") };
        let components = sources.map(Component::parse).collect::<Result<Vec<_>>>()?;
        match components.len() {
            0 => return illegal("Composite [sources] cannot be null or empty"),
            1..=MAX_SOURCES => {}
            _ => return illegal(format!("[composite] may have at most [{MAX_SOURCES}] sources")),
        }
        let names: Vec<_> = components.iter().map(|component| &component.name).collect();
        if let Some(twice) = (1..names.len()).find(|&place| names[..place].contains(&names[place])) {
            return illegal(format!("Composite source names must be unique, found duplicates: [{}]", names[twice]));
        }
        let size = params.optional("size", Param::positive)?.unwrap_or(10);
        let after = params.optional("after", |after| parse_after(after, &components))?;
        params.finish().map(|()| Self { components, size, after })
    }

    fn shape(&self) -> Shape {
        Shape::Buckets
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
        place.request.check_buckets(self.size)?;
        Ok(Box::new(collector::CompositeCollector::new(self, place)?))
    }

    fn reduce<'a>(
        &'a self,
        parts: Vec<CompositeResult>,
        children: &'a Aggregations,
        reduction: &mut Reduction,
    ) -> Result<Answer<'a>> {
        let mut shown = Vec::new();
        for (place, component) in self.components.iter().enumerate() {
            let mut keys =
                parts.iter().flat_map(|part| &part.buckets).filter_map(|bucket| bucket.key.get(place)?.as_ref());
            if keys.next().is_some_and(|first| keys.any(|key| !key.is_comparable(first))) {
                return illegal(format!(
                    "the source [{}] has two different types in two different indices",
                    component.name
                ));
            }
            shown.push((
                component,
                Format::first(parts.iter().filter_map(|part| part.formats.get(place))),
                component.zone()?,
            ));
        }
        let mut joined = join(parts.into_iter().flat_map(|part| part.buckets), |a, b| {
            let pairs = self.components.iter().zip(a.iter().zip(b));
            first_difference(pairs.map(|(component, (a, b))| component.compare(a.as_ref(), b.as_ref(), Key::compare)))
        });
        joined.truncate(self.size);
        reduction.count_buckets(joined.len())?;
        let json = |keys: &[Option<Key>]| {
            Writer::collect(|out| {
                out.object(|out| {
                    for ((component, format, zone), key) in shown.iter().zip(keys) {
                        component.write(key.as_ref(), format, zone, out.key(&component.name));
                    }
                });
            })
        };
        // It is taken before any pipeline drops buckets, so that the next page starts in the right place.
        let last = joined.last().map(|last| json(&last.key));
        let buckets = joined.into_iter().map(|one| {
            let key = json(&one.key);
            let bucket = Bucket::bare(Key::Text(key.clone())).with_members(|out| out.key("key").raw(&key));
            reduction.fill(bucket, one.count, children, one.children)
        });
        let answer = Answer::buckets("composite", buckets.collect::<Result<_>>()?, false);
        Ok(answer.with_members(|out| last.iter().for_each(|last| out.key("after_key").raw(last))))
    }
}
