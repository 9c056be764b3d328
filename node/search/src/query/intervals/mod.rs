//! `intervals`.

mod rule;
mod source;

use std::rc::Rc;

use serde::{Deserialize, Serialize};
use skerry_analysis::{Analyzer, Token};
use skerry_base::limits::CLAUSES;
use skerry_mapping::Field;
use skerry_script::Context;

use self::{
    rule::{Joining, Rule, Words},
    source::{Relation, Source},
};
use super::{
    Common, QueryType,
    pattern::Pattern,
    phrase::{has_positions, readings},
    target::Target,
    text::TextOptions,
};
use crate::{
    Result, SearchError,
    context::Shard,
    error::unsuitable,
    json::Object,
    plan::{self, Boost, Curve, Plan, Slot},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Intervals {
    field: String,
    rule: Box<Rule>,
}

impl QueryType for Intervals {
    fn parse(body: Object, common: &mut Common) -> Result<Self> {
        let field = body.single()?;
        let mut params = Object::new(field.owner, field.value)?;
        common.take_from(&mut params)?;
        Ok(Self { field: field.name.into(), rule: Rule::parse(params.single()?, common.depth)?.into() })
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        if matches!(Target::new(shard, &self.field)?, Target::Unmapped) {
            return Ok(plan::nothing());
        }
        let mut binder = Binder { shard, field: &self.field, slots: Vec::new() };
        let source = binder.rule(&self.rule, true)?;
        Ok(plan::arranged(binder.slots, source, boost.map_or(Curve::Unscored, Curve::Saturating)))
    }
}

struct Binder<'a> {
    shard: &'a Shard<'a>,
    field: &'a str,
    slots: Vec<Slot>,
}

impl<'a> Binder<'a> {
    /// `is_required` says that no document matches without an interval of this rule.
    fn rule(&mut self, rule: &'a Rule, is_required: bool) -> Result<Source> {
        self.shard.count_clause()?;
        match rule {
            Rule::Match(text, words, joining) => {
                let (field, analyzer) = self.words(words)?;
                let (stream, mut parts, mut next) = (analyzer.analyze(text)?, Vec::new(), None);
                let sections = stream.sections();
                for section in &sections {
                    let (source, first) = (self.section(field, section, is_required)?, section[0].position);
                    let (skipped, terms) =
                        (first - next.unwrap_or(first), Vec::from_iter(section.iter().map(|token| &token.term)));
                    next = section.iter().map(|token| token.position + token.length).max();
                    parts.push((
                        (terms, skipped),
                        if skipped > 0 { Source::Extended(source.into(), skipped) } else { source },
                    ));
                }
                self.join(parts, *joining)
            }
            Rule::Pattern(pattern, words) => {
                let (field, analyzer) = self.words(words)?;
                let text = pattern.folded(|part| Ok(analyzer.fold(part)?))?;
                let terms = Pattern { text, ..pattern.clone() }.expand(self.shard, field, CLAUSES.get() + 1)?;
                self.slot(field, &terms, is_required)
            }
            Rule::AllOf(rules, joining) => {
                let parts =
                    rules.iter().map(|rule| Ok((rule, self.rule(rule, is_required)?))).collect::<Result<_>>()?;
                self.join(parts, *joining)
            }
            Rule::AnyOf(rules) => {
                rules.iter().map(|rule| self.rule(rule, false)).collect::<Result<_>>().map(Source::Any)
            }
            Rule::Related(own, relation, wanted, other) => {
                let (own, other) = (self.rule(own, is_required)?, self.rule(other, is_required && *wanted)?);
                match (relation, wanted) {
                    (Relation::Containing, _) => {
                        let other = Rc::new(other);
                        self.in_each(own, |own| Source::Related(own, *relation, *wanted, Rc::clone(&other)))
                    }
                    (Relation::ContainedBy, true) => {
                        let own = Rc::new(own);
                        self.in_each(other, |other| Source::Related(Rc::clone(&own), *relation, true, other))
                    }
                    _ => Ok(Source::Related(own.into(), *relation, *wanted, other.into())),
                }
            }
            Rule::Scripted(own, script) => {
                let program = script.compile(self.shard.request, Context::Interval)?;
                Ok(Source::Scripted(self.rule(own, is_required)?.into(), program, script.params.clone().into()))
            }
        }
    }

    /// Parts with equal keys are the same, and must each have an interval of their own.
    fn join<K: PartialEq>(
        &self,
        mut parts: Vec<(K, Source)>,
        Joining { is_ordered, max_gaps }: Joining,
    ) -> Result<Source> {
        if parts.len() < 2 {
            return Ok(parts.pop().map_or(Source::Any(Vec::new()), |(_, only)| only));
        }
        let mut distinct = Vec::<(K, Source, usize)>::new();
        for (key, source) in parts {
            // In order, Lucene joins only neighbours, and none in a phrase.
            let reach = if is_ordered { usize::from(max_gaps != Some(0)) } else { distinct.len() };
            match distinct.iter_mut().rev().take(reach).find(|known| known.0 == key) {
                Some((.., count)) => *count += 1,
                None => distinct.push((key, source, 1)),
            }
        }
        let parts = distinct
            .into_iter()
            .map(|(_, source, count)| if count > 1 { Source::Repeated(source.into(), count) } else { source });
        let joined = match parts.collect::<Vec<_>>() {
            mut only if only.len() == 1 => only.remove(0),
            parts if is_ordered => Source::Ordered(parts),
            parts => Source::Unordered(parts),
        };
        match max_gaps {
            Some(most) => self.in_each(joined, |joined| Source::MaxGaps(joined, most)),
            None => Ok(joined),
        }
    }

    fn in_each(&self, source: Source, narrow: impl Fn(Rc<Source>) -> Source) -> Result<Source> {
        let mut each: Vec<_> = source.alternatives(self.shard)?.into_iter().map(Rc::new).map(narrow).collect();
        let all = if each.len() == 1 { each.remove(0) } else { Source::Any(each) };
        if all.size() > 4 * CLAUSES.get() { Err(SearchError::TooManyClauses) } else { Ok(all) }
    }

    fn section(&mut self, field: &Field, tokens: &[Token], is_required: bool) -> Result<Source> {
        if tokens.iter().all(|token| token.position == tokens[0].position) {
            return self.slot(field, &Vec::from_iter(tokens.iter().map(|token| &token.term)), is_required);
        }
        let mut any = Vec::new();
        for path in readings(tokens)? {
            let terms = path.iter().map(|(term, _)| self.slot(field, &[term], false)).collect::<Result<_>>()?;
            any.push(Source::MaxGaps(Source::Ordered(terms).into(), 0));
        }
        Ok(Source::Any(any))
    }

    fn slot(&mut self, field: &Field, terms: &[impl AsRef<[u8]>], is_required: bool) -> Result<Source> {
        self.slots.push(Slot::new(self.shard, field.id, terms, is_required)?);
        Ok(Source::Slot(self.slots.len() - 1))
    }

    fn words(&self, words: &'a Words) -> Result<(&'a Field, Analyzer)> {
        let name = words.field.as_deref().unwrap_or(self.field);
        let (target, options) =
            (Target::new(self.shard, name)?, TextOptions { analyzer: words.analyzer.clone(), ..Default::default() });
        match (target, options.analyzer_for(self.shard, target, false)?) {
            (Target::Field(field), Some(analyzer)) if has_positions(field) => Ok((field, analyzer)),
            _ => unsuitable(format!("Cannot create intervals over field [{name}], which is not a text with positions")),
        }
    }
}
