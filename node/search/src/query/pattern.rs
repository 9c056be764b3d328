//! Patterns that stand for many terms, and how the terms of one become a plan.

use std::{cmp::Reverse, collections::BTreeMap, ops::Bound};

use serde::{Deserialize, Serialize};
use skerry_base::limits::CLAUSES;
use skerry_mapping::{Field, FieldType, TextType};

use super::{
    fuzziness::Near,
    target::{Target, keyed},
};
use crate::{
    Result, SearchError,
    automaton::{
        Expression, MAX_STATES, TermFilter,
        regexp::{self, Operators},
    },
    context::Shard,
    error::{illegal, unsuitable},
    json::Param,
    plan::{self, Boost, Clauses, Plan, Sought, What},
};

/// In bytes: no term is longer.
const MAX_LENGTH: usize = 32_766;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pattern {
    pub text: String,
    pub syntax: Syntax,
    pub ignores_case: bool,
    pub rewrite: Option<Rewrite>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Syntax {
    Whole,
    Prefix,
    Wildcard,
    Regexp { operators: Operators, max_states: u32 },
    Fuzzy(Near),
}

/// `rewrite`: which of the terms count, and how they are scored.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Rewrite {
    Constant,
    /// All of them, each as a clause.
    Each(Scoring),
    /// So many of the closest.
    Top(u32, Scoring),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scoring {
    /// One score for the whole.
    Constant,
    /// Each term scores its closeness.
    Closeness,
    Bm25,
    /// BM25 as if each were as common as the commonest, so that a rare misspelling does not win.
    Blended,
}

impl Rewrite {
    pub fn parse(given: Param) -> Result<Self> {
        let name = given.text()?;
        let kind = name.trim_end_matches(|last: char| last.is_ascii_digit());
        Ok(match (kind, name[kind.len()..].parse().ok(), kind == name) {
            ("constant_score" | "constant_score_blended", _, true) => Self::Constant,
            ("constant_score_boolean", _, true) => Self::Each(Scoring::Constant),
            ("scoring_boolean", _, true) => Self::Each(Scoring::Bm25),
            ("top_terms_", Some(count), _) => Self::Top(count, Scoring::Bm25),
            ("top_terms_boost_", Some(count), _) => Self::Top(count, Scoring::Closeness),
            ("top_terms_blended_freqs_", Some(count), _) => Self::Top(count, Scoring::Blended),
            _ => return illegal(format!("Failed to parse rewrite_method [{name}]")),
        })
    }
}

impl Scoring {
    /// Matches any of `terms`.
    fn plan(self, shard: &Shard, field: &Field, terms: &[Expansion], boost: Boost) -> Result<Box<dyn Plan>> {
        let mut commonest = None;
        for Expansion { term, .. } in terms.iter().filter(|_| self == Self::Blended && boost.is_some()) {
            commonest = commonest.max(Some(plan::doc_freq(shard, field.id, term)?));
        }
        let clause = |Expansion { term, closeness }: &Expansion| {
            let boost = boost.filter(|_| self != Self::Constant).map(|boost| boost * closeness);
            match self {
                Self::Bm25 | Self::Blended => plan::term_as_if(shard, field, term, commonest, boost),
                _ => Ok(plan::constant(plan::term(shard, field, term, None)?, boost)),
            }
        };
        let any = Box::new(Clauses::any(terms.iter().map(clause).collect::<Result<_>>()?));
        Ok(plan::constant(any, boost.filter(|_| self == Self::Constant)))
    }
}

/// One term that a pattern stands for.
pub struct Expansion {
    pub term: Vec<u8>,
    /// From 0 to 1, and less than 1 only for a fuzzy match.
    pub closeness: f32,
}

impl Pattern {
    pub fn new(text: impl Into<String>, syntax: Syntax) -> Self {
        Self { text: text.into(), syntax, ignores_case: false, rewrite: None }
    }

    pub fn plan(&self, shard: &Shard, target: Target, boost: Boost) -> Result<Box<dyn Plan>> {
        let all_if = |matches| if matches { plan::constant(plan::all(), boost) } else { plan::nothing() };
        let whole = |value: &str| Ok(all_if(self.filter(shard, &self.text)?.accepts(value.as_bytes())));
        shard.count_clause()?;
        let (field, key) = match target {
            Target::Unmapped | Target::Field(Field { kind: FieldType::Constant(None), .. }) => {
                return Ok(plan::nothing());
            }
            Target::Index => {
                let filter = self.filter(shard, &self.text)?;
                return Ok(all_if(shard.context.names().any(|name| filter.accepts(name.as_bytes()))));
            }
            Target::Tier(tier) => return whole(tier),
            Target::Field(Field { kind: FieldType::Constant(Some(value)), .. }) => return whole(value),
            Target::Keyed(field, key) => (field, keyed(key, "")),
            Target::Field(field) if has_words(field) => (field, Vec::new()),
            Target::Field(field) => return self.refuse(&field.name, field.type_name),
            Target::Id => return self.refuse("_id", "_id"),
        };
        self.plan_terms(shard, field, &key, boost)
    }

    /// The plan for a field that has words. In a `flattened` field, each of its terms starts with `key`.
    fn plan_terms(&self, shard: &Shard, field: &Field, key: &[u8], boost: Boost) -> Result<Box<dyn Plan>> {
        let text = match self.syntax {
            Syntax::Wildcard | Syntax::Regexp { .. } => self.folded(|part| Ok(field.normalized(part)?.into()))?,
            _ => field.normalized(&self.text)?.into_owned(),
        };
        // As in Elasticsearch, what a `search_as_you_type` finds among its prefixes is not highlighted.
        let prefixes = self.prefixes(shard, field, &text).filter(|_| !shard.is_seeking() || field.type_name != "text");
        if let Some(prefixes) = prefixes {
            return Ok(plan::constant(plan::term(shard, prefixes, text.as_bytes(), None)?, boost));
        }
        if field.type_name != "wildcard" && self.syntax != Syntax::Whole {
            shard.check_expensive(self.kind())?;
        }
        let filter = self.filter(shard, &text)?.under(key);
        if shard.is_seeking() {
            return Ok(Box::new(Sought { field: field.id, what: What::Pattern(filter.into()) }));
        }
        let rewrite = self.rewrite.unwrap_or(match self.syntax {
            Syntax::Fuzzy(near) => Rewrite::Top(near.max_expansions, Scoring::Blended),
            _ => Rewrite::Constant,
        });
        // A field without postings has no statistics to score by.
        let (most, scoring) =
            match if field.indexed && field.type_name != "wildcard" { rewrite } else { Rewrite::Constant } {
                Rewrite::Constant if self.syntax == Syntax::Prefix && !self.ignores_case => {
                    let first = [key, text.as_bytes()].concat();
                    let end = [&first[..], &[u8::MAX]].concat();
                    return Ok(plan::constant(
                        plan::term_range(field.id, Bound::Included(first), Bound::Excluded(end)),
                        boost,
                    ));
                }
                Rewrite::Constant => {
                    return Ok(plan::constant(
                        plan::terms_passing(field.id, filter.kept(shard)?, self.notation(&text)),
                        boost,
                    ));
                }
                Rewrite::Each(scoring) => (CLAUSES.get() + 1, scoring),
                Rewrite::Top(most, scoring) => (CLAUSES.get().min(most as usize), scoring),
            };
        let terms = self.closest(shard, field, &filter, (&text, key.len()), most)?;
        scoring.plan(shard, field, &terms, boost)
    }

    /// Up to `most` of a field's terms: the closest, and among those the first.
    pub fn expand(&self, shard: &Shard, field: &Field, most: usize) -> Result<Vec<String>> {
        let terms = self.closest(shard, field, &self.filter(shard, &self.text)?, (&self.text, 0), most)?;
        Ok(terms.iter().map(|found| String::from_utf8_lossy(&found.term).into_owned()).collect())
    }

    /// The text with `fold` applied to what is neither an escape nor a wildcard.
    pub fn folded(&self, fold: impl Fn(&str) -> Result<String>) -> Result<String> {
        if !matches!(self.syntax, Syntax::Wildcard | Syntax::Regexp { .. }) {
            return fold(&self.text);
        }
        let (mut folded, mut rest) = (String::new(), self.text.as_str());
        while let Some(at) = rest.find(['*', '?', '\\']) {
            let escaped = rest[at..].strip_prefix('\\').and_then(|after| after.chars().next());
            let (sign, after) = rest[at..].split_at(1 + escaped.map_or(0, char::len_utf8));
            folded.extend([&fold(&rest[..at])?, sign]);
            rest = after;
        }
        Ok(folded + &fold(rest)?)
    }

    fn filter(&self, shard: &Shard, text: &str) -> Result<TermFilter> {
        if let Syntax::Regexp { .. } = self.syntax {
            check_regexp_length(shard, text, "Regexp Query request")?;
        }
        let (expression, max_states) = match &self.syntax {
            _ if text.len() > MAX_LENGTH => return illegal(format!("a pattern may have at most [{MAX_LENGTH}] bytes")),
            Syntax::Fuzzy(near) => {
                return TermFilter::near(
                    shard,
                    text,
                    near.fuzziness.edits(text),
                    near.prefix_length as usize,
                    near.transpositions,
                );
            }
            Syntax::Prefix if !self.ignores_case => return Ok(TermFilter::prefix(text)),
            Syntax::Prefix => {
                (Expression::sequence(vec![Expression::text(text, true), Expression::any_text()]), u32::MAX)
            }
            Syntax::Whole => (Expression::text(text, self.ignores_case), u32::MAX),
            Syntax::Wildcard => (Expression::wildcard(text, self.ignores_case), MAX_STATES),
            Syntax::Regexp { operators, max_states } => {
                let refusal = |why| {
                    SearchError::Mapping(format!(
                        "failed to create query: the regular expression [{text}] is malformed: {why}"
                    ))
                };
                (regexp::parse(text, operators, self.ignores_case).map_err(refusal)?, *max_states)
            }
        };
        TermFilter::matching(shard, &expression, max_states)
    }

    /// Terms are compared with `text` once `skipped` bytes of theirs are passed over.
    fn closest(
        &self,
        shard: &Shard,
        field: &Field,
        filter: &TermFilter,
        (text, skipped): (&str, usize),
        most: usize,
    ) -> Result<Vec<Expansion>> {
        let (mut best, length) = (BTreeMap::new(), text.chars().count());
        for field in shard.field_in_segments(field.id) {
            filter.walk(shard, field.dictionary()?, |term, _, _| {
                let closeness = match filter.edits(term) {
                    0 => 1.0,
                    edits => {
                        1.0 - f32::from(edits)
                            / String::from_utf8_lossy(&term[skipped..]).chars().count().min(length) as f32
                    }
                };
                let rank = (Reverse(skerry_mapping::encode_f64(closeness.into())), term.to_vec());
                best.insert(rank, closeness.max(0.0));
                let dropped = (best.len() > most).then(|| best.pop_last()).flatten();
                // Where all are as close, the terms after one that was too late are too late as well.
                Ok(matches!(self.syntax, Syntax::Fuzzy(_)) || dropped.is_none_or(|((_, last), _)| last != term))
            })?;
        }
        Ok(best.into_iter().map(|((_, term), closeness)| Expansion { term, closeness }).collect())
    }

    /// The part of a text that has this prefix as one term, if there is one.
    pub fn prefixes<'a>(&self, shard: &Shard<'a>, field: &'a Field, text: &str) -> Option<&'a Field> {
        let FieldType::Text(TextType { prefix_lengths: Some((least, most)), .. }) = field.kind else { return None };
        let is_plain = self.syntax == Syntax::Prefix
            && !self.ignores_case
            && self.rewrite.is_none_or(|it| it == Rewrite::Constant);
        // Shingles share the prefixes of the field that they belong to.
        let owner =
            if field.parts.is_empty() { shard.context.mapping.field(field.name.rsplit_once('.')?.0)? } else { field };
        owner
            .part("._index_prefix")
            .filter(|_| is_plain && field.indexed && (least..=most).contains(&text.chars().count()))
    }

    fn notation(&self, text: &str) -> String {
        match &self.syntax {
            Syntax::Whole | Syntax::Wildcard => text.to_owned(),
            Syntax::Prefix => format!("{text}*"),
            Syntax::Regexp { .. } => format!("/{text}/"),
            Syntax::Fuzzy(near) => format!("{text}~{}", near.fuzziness.edits(text)),
        }
    }

    fn kind(&self) -> &'static str {
        match self.syntax {
            Syntax::Whole => "case-insensitive term",
            Syntax::Prefix => "prefix",
            Syntax::Wildcard => "wildcard",
            Syntax::Regexp { .. } => "regexp",
            Syntax::Fuzzy(_) => "fuzzy",
        }
    }

    fn refuse<T>(&self, field: &str, type_name: &str) -> Result<T> {
        let kind = self.kind();
        Err(SearchError::Mapping(format!(
            "Can only use {kind} queries on keyword, text and wildcard fields - not on [{field}] which is of type [{type_name}]"
        )))
    }
}

pub fn check_regexp_length(shard: &Shard, text: &str, place: &str) -> Result<()> {
    match (text.chars().count(), shard.context.max_regex_length as usize) {
        (length, limit) if length > limit => unsuitable(format!(
            "The length of regex [{length}] used in the {place} has exceeded the allowed maximum of [{limit}]. This \
             maximum can be set by changing the [index.max_regex_length] index level setting."
        )),
        _ => Ok(()),
    }
}

/// Whether its terms are text.
pub fn has_words(field: &Field) -> bool {
    matches!(field.kind, FieldType::Text(_) | FieldType::Keyword | FieldType::Flattened { .. } | FieldType::Join(_))
}
