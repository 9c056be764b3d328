//! The span queries.

mod spans;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use skerry_base::limits::CLAUSES;
use skerry_mapping::FieldId;

use self::spans::Spans;
use super::{
    Common, Kind, Query, QueryType,
    multi_term::MultiTerm,
    pattern::{Pattern, Rewrite, Scoring, Syntax},
    phrase::{Phrase, has_positions},
    target::Target,
};
use crate::{
    Result,
    context::Shard,
    error::{parsing, unsuitable},
    json::{Object, Param},
    plan::{self, Boost, Curve, Place, Plan, Slot},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Span {
    Term(String, String),
    Multi(MultiTerm),
    /// It counts as being in this field.
    Masked(Box<Self>, String),
    Of(Shape, Vec<Self>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    Or,
    Near {
        slop: i32,
        in_order: bool,
    },
    First {
        end: u32,
    },
    /// Of the spans to include, and those to exclude.
    Not {
        before: u32,
        after: u32,
    },
    /// These two are of the big spans and the little ones.
    Containing,
    Within,
}

impl QueryType for Span {
    fn parse(mut body: Object, common: &mut Common) -> Result<Self> {
        let kind = body.owner();
        let mut each = |names: &[&str]| {
            names.iter().map(|name| body.required(name, |given| clause(given, common))).collect::<Result<Vec<_>>>()
        };
        let span = match kind {
            "span_term" => {
                let field = body.single()?;
                let mut params = field.long_form("value")?;
                let term = params.take("term").map_or_else(|| params.required("value", Param::text), Param::text)?;
                return common.finish(params).map(|()| Self::Term(field.name.into(), term));
            }
            "span_containing" => Self::Of(Shape::Containing, each(&["big", "little"])?),
            "span_within" => Self::Of(Shape::Within, each(&["big", "little"])?),
            "span_first" => {
                let parts = each(&["match"])?;
                Self::Of(Shape::First { end: body.required("end", Param::count)? }, parts)
            }
            "span_not" => {
                let parts = each(&["include", "exclude"])?;
                let [pre, post, dist] = ["pre", "post", "dist"].map(|name| body.optional(name, Param::count));
                let (before, after) = match (pre?, post?, dist?) {
                    (None, None, Some(both)) => (both, both),
                    (before, after, None) => (before.unwrap_or(0), after.unwrap_or(0)),
                    _ => return parsing("[span_not] can either use [dist] or [pre] & [post] (or none)"),
                };
                Self::Of(Shape::Not { before, after }, parts)
            }
            "span_or" => Self::Of(Shape::Or, clauses(&mut body, common)?),
            "span_near" => {
                let slop =
                    body.optional("slop", Param::integer)?.unwrap_or(0).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
                Self::Of(Shape::Near { slop, in_order: body.flag("in_order", true)? }, clauses(&mut body, common)?)
            }
            "span_multi" => match body.required("match", |given| common.child(given).and_then(plain))? {
                Kind::Prefix(terms) | Kind::Wildcard(terms) | Kind::Regexp(terms) | Kind::Fuzzy(terms) => {
                    Self::Multi(terms)
                }
                _ => return parsing("[span_multi] [match] must be a [prefix], [wildcard], [regexp] or [fuzzy] query"),
            },
            _ => Self::Masked(
                body.required("query", |given| clause(given, common))?.into(),
                body.required("field", Param::text)?,
            ),
        };
        common.finish(body).map(|()| span)
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        let mut binder = Binder { shard, slots: Vec::new(), scored: BTreeSet::new() };
        let (spans, Some(field)) = binder.bind(self, true, true)? else { return Ok(plan::nothing()) };
        let doc_freqs = binder.scored.iter().map(|(field, term)| plan::doc_freq(shard, *field, term.as_bytes()));
        let doc_freqs = doc_freqs.filter(|docs| !matches!(docs, Ok(0))).collect::<Result<Vec<_>>>()?;
        Ok(plan::arranged(binder.slots, spans, Curve::weighted(shard, field, &doc_freqs, boost)))
    }
}

impl Span {
    /// A phrase without gaps, whose last terms are looked for in the field `prefixes`.
    pub fn ending_in(field: &str, places: &[Place], prefixes: &str, slop: u32) -> Option<Self> {
        let word = |(at, (terms, position)): (usize, &Place)| {
            let own = if at + 1 == places.len() { prefixes } else { field };
            let any = Self::Of(Shape::Or, terms.iter().map(|term| Self::Term(own.to_owned(), term.clone())).collect());
            (*position as usize == at).then(|| Self::Masked(Box::new(any), field.to_owned()))
        };
        let near = Shape::Near { slop: slop.try_into().unwrap_or(i32::MAX), in_order: true };
        Some(Self::Of(near, places.iter().enumerate().map(word).collect::<Option<_>>()?))
    }

    /// Any reading of a phrase with synonyms, unless one has a gap. With a limit, each ends in a prefix.
    pub fn of_readings(field: &str, readings: &[Phrase], limit: Option<u32>) -> Option<Self> {
        let reading = |Phrase { places, .. }: &Phrase| {
            let word = |(at, (terms, position)): (usize, &Place)| {
                let term = terms.first().filter(|_| *position as usize == at)?;
                Some(match limit.filter(|_| at + 1 == places.len()) {
                    None => Self::Term(field.to_owned(), term.clone()),
                    Some(most) => {
                        let rewrite = Some(Rewrite::Top(most, Scoring::Bm25));
                        let pattern = Pattern { rewrite, ..Pattern::new(term, Syntax::Prefix) };
                        Self::Multi(MultiTerm { field: field.to_owned(), pattern })
                    }
                })
            };
            let mut words = places.iter().enumerate().map(word).collect::<Option<Vec<_>>>()?;
            if words.len() == 1 { words.pop() } else { Some(Self::Of(Shape::Near { slop: 0, in_order: true }, words)) }
        };
        Some(Self::Of(Shape::Or, readings.iter().map(reading).collect::<Option<_>>()?))
    }
}

fn plain(query: Query) -> Result<Kind> {
    match query {
        Query { kind, boost: 1.0, name: None } => Ok(kind),
        _ => parsing("a clause within a span query can have neither a [boost] nor a [_name]"),
    }
}

fn clause(given: Param, common: &Common) -> Result<Span> {
    match plain(common.child(given)?)? {
        Kind::SpanTerm(span)
        | Kind::SpanMulti(span)
        | Kind::SpanNear(span)
        | Kind::SpanOr(span)
        | Kind::SpanNot(span)
        | Kind::SpanFirst(span)
        | Kind::SpanContaining(span)
        | Kind::SpanWithin(span)
        | Kind::SpanFieldMasking(span)
        | Kind::FieldMaskingSpan(span) => Ok(span),
        _ => parsing(format!("[{}] [{}] must be of type span query", given.owner, given.name)),
    }
}

fn clauses(body: &mut Object, common: &Common) -> Result<Vec<Span>> {
    let all: Vec<_> = body.required("clauses", |all| all.array()?.map(|given| clause(given, common)).collect())?;
    if all.is_empty() { parsing(format!("[{}] must include [clauses]", body.owner())) } else { Ok(all) }
}

struct Binder<'a> {
    shard: &'a Shard<'a>,
    slots: Vec<Slot>,
    /// The terms whose rarity counts.
    scored: BTreeSet<(FieldId, String)>,
}

impl Binder<'_> {
    /// Also gives the field that the spans are in, if it is mapped.
    fn bind(&mut self, span: &Span, is_required: bool, is_scored: bool) -> Result<(Spans, Option<FieldId>)> {
        let (name, pattern) = match span {
            Span::Term(field, term) => (field, &Pattern::new(term, Syntax::Whole)),
            Span::Multi(MultiTerm { field, pattern }) => (field, pattern),
            Span::Masked(inner, field) => {
                return Ok((
                    self.bind(inner, is_required, is_scored)?.0,
                    self.shard.field(field)?.map(|field| field.id),
                ));
            }
            Span::Of(shape, parts) => {
                let (mut bound, mut shared) = (Vec::new(), None);
                for (place, part) in parts.iter().enumerate() {
                    let counts = place == 0 || !matches!(shape, Shape::Not { .. });
                    let (spans, field) =
                        self.bind(part, is_required && counts && *shape != Shape::Or, is_scored && counts)?;
                    if field.is_some_and(|field| *shared.get_or_insert(field) != field) {
                        return unsuitable("the clauses of a span query must have the same field");
                    }
                    bound.push(spans);
                }
                return Ok((Spans::Of(*shape, bound), shared));
            }
        };
        let field = match Target::new(self.shard, name)? {
            Target::Unmapped => return Ok((Spans::Of(Shape::Or, Vec::new()), None)),
            Target::Field(field) if has_positions(field) => field,
            _ => {
                return unsuitable(format!(
                    "field [{name}] was indexed without position data; cannot run a span query"
                ));
            }
        };
        let terms = match (pattern.rewrite, &pattern.syntax) {
            (_, Syntax::Whole) => vec![pattern.text.clone()],
            (Some(Rewrite::Top(most, _)), _) => pattern.expand(self.shard, field, CLAUSES.get().min(most as usize))?,
            (None, Syntax::Fuzzy(near)) => {
                pattern.expand(self.shard, field, CLAUSES.get().min(near.max_expansions as usize))?
            }
            _ => pattern.expand(self.shard, field, CLAUSES.get() + 1)?,
        };
        self.slots.push(Slot::new(self.shard, field.id, &terms, is_required)?);
        self.scored.extend(terms.into_iter().filter(|_| is_scored).map(|term| (field.id, term)));
        Ok((Spans::Slot(self.slots.len() - 1), Some(field.id)))
    }
}
