//! Sort values that no column holds as they are: a script's, a distance, and those of nested objects.

use serde::{Deserialize, Serialize};
use skerry_mapping::{FieldType, GeoPoint};
use skerry_script::{Context, FieldValue, Runner};
use skerry_segment::{Column, Mask, WINDOW};

use super::Mode;
use crate::{
    Query, Result, Scalar, SearchError,
    context::Shard,
    distance::{Distance, parse_point},
    doc_values::DocValues,
    error::{illegal, parsing},
    json::{Object, Param},
    plan::{Leaf, NO_FLOOR, Plan, Scores},
    script::{Document, Script},
    values::Key,
};

/// `_script`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ByScript {
    script: Script,
    is_text: bool,
}

/// `_geo_distance`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ByDistance {
    field: String,
    origins: Vec<Distance>,
    mode: Option<Mode>,
    ignore_unmapped: bool,
    nested: Vec<Level>,
}

/// One level of a sort's `nested`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Level {
    path: String,
    filter: Option<Query>,
    max_children: Option<u32>,
}

impl ByScript {
    pub fn take_from(params: &mut Object) -> Result<Self> {
        let is_text = params.required("type", |kind| kind.choice(&[("number", false), ("string", true)]))?;
        Ok(Self { script: params.required("script", Script::parse)?, is_text })
    }

    pub fn check(&self, shard: &Shard) -> Result<()> {
        self.script.compile(shard.request, Context::Aggregation).map(drop)
    }

    /// Whether it may read `_score`.
    pub fn reads_scores(&self, shard: &Shard) -> bool {
        self.script
            .compile(shard.request, Context::Aggregation)
            .is_ok_and(|program| program.source().contains("_score"))
    }

    pub fn parse_value(&self, value: &Scalar) -> Result<Key> {
        Ok(if self.is_text { Key::Text(value.text.clone().into()) } else { Key::Double(parse_real(value)?) })
    }

    /// Appends a value for each of `docs`.
    pub fn values(
        &self,
        leaf: Leaf,
        window: u32,
        docs: &[u32],
        scores: Option<&Scores>,
        out: &mut Vec<Option<Key>>,
    ) -> Result<()> {
        let (program, document) =
            (self.script.compile(leaf.shard.request, Context::Aggregation)?, Document::new(leaf, 0));
        let (mut runner, mut results) = (Runner::new(&program, &self.script.params, Some(&document)), Vec::new());
        for &doc in docs {
            leaf.shard.check_cancelled()?;
            document.doc.set(doc);
            let score = scores.map_or(0.0, |scores| f64::from(scores[(doc - window * WINDOW) as usize] as f32));
            let ran = runner.on_document(None, score, self.is_text, &mut results);
            ran.map_err(|error| document.failure.take().unwrap_or_else(|| error.into()))?;
            out.push(Some(match std::mem::take(&mut results).as_slice() {
                [FieldValue::Text(text)] if self.is_text => Key::Text(text.as_bytes().to_vec()),
                [FieldValue::Double(real)] => Key::Double(*real),
                [FieldValue::Long(whole)] => Key::Double(*whole as f64),
                _ => {
                    return illegal(format!(
                        "a script that sorts must give one {}",
                        if self.is_text { "string" } else { "number" }
                    ));
                }
            }));
        }
        Ok(())
    }
}

/// A number, or the infinity that a hit without a value shows.
pub fn parse_real(value: &Scalar) -> Result<f64> {
    value.text.parse().ok().filter(|real: &f64| real.is_infinite()).map_or_else(|| value.real(), Ok)
}

impl ByDistance {
    /// The one parameter that is left over names the field.
    pub fn parse(mut params: Object) -> Result<Self> {
        let (measure, mode) = (Distance::measure_from(&mut params)?, params.optional("mode", Mode::parse)?);
        if mode == Some(Mode::Sum) {
            return illegal("sort_mode [sum] isn't supported for sorting by geo distance");
        }
        let ignore_unmapped = params.flag("ignore_unmapped", false)?;
        let (nested, field) = (Level::take_from(&mut params)?, params.single()?);
        let points = match field.value.as_array() {
            Some(items) if !items.iter().any(serde_json::Value::is_number) => {
                field.array()?.map(parse_point).collect::<Result<_>>()?
            }
            _ => vec![parse_point(field)?],
        };
        if points.is_empty() {
            return parsing("[_geo_distance] needs at least one point");
        }
        let origins = points.into_iter().map(|point| measure.from(point)).collect();
        Ok(Self { field: field.name.to_owned(), origins, mode, ignore_unmapped, nested })
    }

    pub fn bind<'a>(&self, shard: &'a Shard<'a>) -> Result<Gathered<'a>> {
        let name = &self.field;
        let field = match DocValues::find(shard, name)? {
            None if !self.ignore_unmapped => {
                return illegal(format!("failed to find mapper for [{name}] for geo distance based sort"));
            }
            Some(field) if field.kind != FieldType::GeoPoint => {
                return illegal(format!(
                    "unable to apply geo distance sort to field [{name}] of type [{}]",
                    field.type_name
                ));
            }
            field => field,
        };
        Gathered::new(shard, name, field, &self.nested)
    }

    /// A document with no point is infinitely far.
    pub fn value(&self, points: &[u64], descending: bool) -> Key {
        let to = |&point: &u64| self.origins.iter().map(move |origin| origin.to(GeoPoint::decode(point)));
        let mut all: Vec<_> = points.iter().flat_map(to).collect();
        all.sort_by(f64::total_cmp);
        let (Some(least), Some(most)) = (all.first(), all.last()) else { return Key::Double(f64::INFINITY) };
        Key::Double(match self.mode.unwrap_or(if descending { Mode::Max } else { Mode::Min }) {
            Mode::Min => *least,
            Mode::Max => *most,
            Mode::Avg | Mode::Sum => all.iter().sum::<f64>() / all.len() as f64,
            Mode::Median => all[(all.len() - 1) / 2].midpoint(all[all.len() / 2]),
        })
    }
}

impl Level {
    /// The levels of `nested`, the outermost first.
    pub fn take_from(params: &mut Object) -> Result<Vec<Self>> {
        let (mut levels, mut next) = (Vec::new(), params.take("nested"));
        while let Some(level) = next {
            let mut params = level.object()?;
            levels.push(Self {
                path: params.required("path", Param::text)?,
                filter: params.optional("filter", Query::parse_root)?,
                max_children: params.optional("max_children", Param::count)?,
            });
            next = params.take("nested");
            params.finish()?;
        }
        match levels.iter().skip(1).any(|level| level.max_children.is_some()) {
            true => illegal("max_children is only supported on top level of nested sort"),
            false => Ok(levels),
        }
    }
}

/// A field whose values for a document are its own, or those of its nested objects that pass the filters.
pub struct Gathered<'a> {
    field: Option<DocValues<'a>>,
    /// Each level's objects, and its filter.
    levels: Vec<(skerry_mapping::FieldId, Option<&'a dyn Plan>)>,
    max_children: usize,
}

/// The same, in one segment.
pub struct SegmentGathered {
    column: Option<Column>,
    /// For each level and window: its objects, and those of them that pass.
    levels: Vec<Vec<(Mask, Mask)>>,
    max_children: usize,
}

impl<'a> Gathered<'a> {
    pub fn new(shard: &'a Shard<'a>, name: &str, field: Option<DocValues<'a>>, nested: &[Level]) -> Result<Self> {
        let (mapping, scope) = (&shard.context.mapping, shard.scope.borrow().clone());
        let nested = match nested {
            [Level { path, filter: None, max_children: None }] if *path == scope => &[],
            [_, ..] if !scope.is_empty() => return illegal("a sort of nested [inner_hits] does not support [nested]"),
            all => all,
        };
        if let Some(path) =
            mapping.nested_around(name).filter(|path| nested.is_empty() && field.is_some() && *path != scope)
        {
            return Err(SearchError::Mapping(format!(
                "it is mandatory to set the [nested] option on the nested sort field: [{name}], which is within [{path}]."
            )));
        }
        let bind = |Level { path, filter, .. }: &Level| {
            let unknown = || SearchError::Mapping(format!("[nested] failed to find nested object under path [{path}]"));
            let objects = mapping.nested(path).ok_or_else(unknown)?;
            let plan = filter.as_ref().map(|filter| shard.within(path, || filter.plan(shard, None))).transpose();
            Ok((objects, plan?.map(|plan| shard.keep(plan))))
        };
        let levels = nested.iter().filter(|_| field.is_some()).map(bind).collect::<Result<_>>()?;
        let max_children = nested.first().and_then(|level| level.max_children).map_or(usize::MAX, |most| most as usize);
        Ok(Self { field, levels, max_children })
    }

    pub fn in_segment(&self, leaf: Leaf<'a>) -> Result<SegmentGathered> {
        let (segment, mut levels) = (&leaf.part.segment, Vec::new());
        for (objects, filter) in &self.levels {
            leaf.shard.charge(leaf.windows() as usize * size_of::<(Mask, Mask)>())?;
            let objects = segment.field(*objects).map(|field| field.column()).transpose()?;
            let mut matcher = filter.map(|filter| filter.matcher(leaf)).transpose()?;
            let masks = |window| {
                let all = objects.map_or(Mask::EMPTY, |column| column.present(window));
                let mut passing = all;
                match &mut matcher {
                    Some(Some(matcher)) if !all.is_empty() => matcher.retain(window, &mut passing, NO_FLOOR),
                    Some(_) => passing = Mask::EMPTY,
                    None => {}
                }
                (all, passing)
            };
            levels.push((0..leaf.windows()).map(masks).collect());
        }
        let column = self.field.as_ref().map(|field| field.column(leaf.shard, segment)).transpose()?.flatten();
        Ok(SegmentGathered { column, levels, max_children: self.max_children })
    }
}

impl SegmentGathered {
    /// The column's values for `doc`, in order.
    pub fn values(&self, leaf: Leaf, doc: u32, out: &mut Vec<u64>) {
        out.clear();
        let Some(column) = &self.column else { return };
        if self.levels.is_empty() {
            return out.extend(column.values(doc));
        }
        // An object comes after those within it, so going backwards meets each before its children.
        let (mut passes, mut children, live) = (vec![false; self.levels.len()], Vec::new(), &leaf.part.live);
        for child in (0..doc).rev().take_while(|&child| live.is_hidden(child)) {
            for (passes, masks) in passes.iter_mut().zip(&self.levels) {
                let (all, passing) = &masks[(child / WINDOW) as usize];
                if all.contains(child) {
                    *passes = passing.contains(child);
                }
            }
            if passes.iter().all(|passes| *passes) && column.values(child).next().is_some() {
                children.push(child);
            }
        }
        out.extend(children.into_iter().rev().take(self.max_children).flat_map(|child| column.values(child)));
        out.sort_unstable();
    }
}
