//! Text that is analyzed and then looked for: what the `match` family and the query strings share.

use serde::{Deserialize, Serialize};
use skerry_analysis::{Analyzer, Stream, Token};
use skerry_mapping::{Field, FieldType};

use super::{
    QueryType,
    fuzziness::{Fuzziness, Near},
    minimum_should_match::MinimumShouldMatch,
    pattern::{Pattern, Rewrite, Syntax, has_words},
    phrase::{Phrase, has_positions, readings},
    span::Span,
    target::Target,
};
use crate::{
    Result, Scalar, SearchError,
    context::Shard,
    error::unsuitable,
    json::{Object, Param},
    plan::{self, Boost, Clauses, Plan},
};

/// Each query takes some of these, under names of its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TextOptions {
    pub analyzer: Option<String>,
    /// The operator is `and`.
    pub all_terms: bool,
    pub minimum_should_match: Option<MinimumShouldMatch>,
    pub lenient: Option<bool>,
    /// `zero_terms_query` is `all`.
    pub no_terms_match_all: bool,
    /// `auto_generate_synonyms_phrase_query` is off.
    pub synonyms_as_terms: bool,
    pub fuzziness: Option<Fuzziness>,
    /// Its `max_expansions` holds for the prefix of a phrase too.
    pub near: Near,
    pub fuzzy_rewrite: Option<Rewrite>,
    pub slop: u32,
}

/// What the terms of a text must do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    Terms,
    TermsAndPrefix,
    Phrase,
    PhraseAndPrefix,
}

/// A plan whose clauses can still be counted, or moved into another.
pub enum Built {
    /// Analysis left nothing.
    NoTerms,
    One(Box<dyn Plan>),
    Many(Clauses),
}

impl Built {
    pub fn joined(plans: Vec<Box<dyn Plan>>, all: bool) -> Self {
        Self::Many(if all { Clauses::all(plans) } else { Clauses::any(plans) })
    }

    /// The best of those that have terms.
    pub fn best_of(mut each: Vec<Self>, tie_breaker: f32, boost: Boost) -> Self {
        each.retain(|built| !matches!(built, Self::NoTerms));
        match each.len() {
            0 | 1 => each.pop().unwrap_or(Self::NoTerms),
            _ => Self::One(plan::best_of(each.into_iter().filter_map(Self::into_plan).collect(), tie_breaker, boost)),
        }
    }

    pub fn at_least(mut self, minimum: Option<&MinimumShouldMatch>) -> Self {
        if let (Self::Many(clauses), Some(minimum)) = (&mut self, minimum) {
            clauses.minimum = clauses.minimum.max(minimum.of(clauses.optional.len()));
        }
        self
    }

    pub fn into_plan(self) -> Option<Box<dyn Plan>> {
        match self {
            Self::NoTerms => None,
            Self::One(plan) => Some(plan),
            Self::Many(clauses) => Some(Box::new(clauses)),
        }
    }
}

/// Where the terms of one analysis are looked for.
pub trait Scope {
    /// Any of some terms that stand at one position.
    fn terms(&self, terms: &[&str]) -> Result<Box<dyn Plan>>;

    /// A synonym of several words, or `None` if there are no positions to find it by.
    fn phrase(&self, phrase: &Phrase) -> Result<Option<Box<dyn Plan>>>;

    /// The same at the end, where its last term may be the start of one.
    fn unfinished_phrase(&self, phrase: Phrase) -> Result<Option<Box<dyn Plan>>> {
        self.phrase(&phrase)
    }

    /// The last term, where it may be the start of one.
    fn unfinished(&self, term: &str) -> Result<Box<dyn Plan>> {
        self.terms(&[term])
    }
}

struct OneField<'a> {
    shard: &'a Shard<'a>,
    field: &'a Field,
    options: &'a TextOptions,
    boost: Boost,
}

impl Scope for OneField<'_> {
    fn terms(&self, terms: &[&str]) -> Result<Box<dyn Plan>> {
        let Self { shard, field, options, boost } = *self;
        match terms {
            [only] => options.value(shard, Target::Field(field), &Scalar::text(only), boost),
            _ if field.indexed => plan::pooled(shard, &[(field, 1.0)], terms, boost),
            _ => Ok(plan::constant(plan::term_set(field.id, terms.iter().map(|&term| term.into()).collect()), boost)),
        }
    }

    fn phrase(&self, phrase: &Phrase) -> Result<Option<Box<dyn Plan>>> {
        has_positions(self.field).then(|| phrase.plan(self.shard, self.field, self.boost)).transpose()
    }

    fn unfinished_phrase(&self, phrase: Phrase) -> Result<Option<Box<dyn Plan>>> {
        self.phrase(&phrase.completed(self.shard, self.field, Some(self.options.near.max_expansions))?)
    }

    fn unfinished(&self, term: &str) -> Result<Box<dyn Plan>> {
        Pattern::new(term, Syntax::Prefix).plan(self.shard, Target::Field(self.field), self.boost)
    }
}

impl TextOptions {
    /// Takes what every query on single terms has.
    pub fn take_joining(&mut self, params: &mut Object, operator: &str) -> Result<()> {
        self.all_terms =
            params.optional(operator, |given| given.choice(&[("or", false), ("and", true)]))?.unwrap_or(false);
        self.minimum_should_match = MinimumShouldMatch::take_from(params)?;
        Ok(())
    }

    pub fn take_synonyms(&mut self, params: &mut Object) -> Result<()> {
        params.flag("auto_generate_synonyms_phrase_query", true).map(|phrases| self.synonyms_as_terms = !phrases)
    }

    pub fn take_zero_terms(&mut self, params: &mut Object) -> Result<()> {
        let choice = params.optional("zero_terms_query", |choice| choice.choice(&[("none", false), ("all", true)]))?;
        self.no_terms_match_all = choice.unwrap_or(false);
        Ok(())
    }

    /// Takes the parameters for fuzzy terms as `match` names them.
    pub fn take_fuzzy(&mut self, params: &mut Object) -> Result<()> {
        self.fuzziness = Fuzziness::take_from(params)?;
        self.near = Near::take_from(params, ["prefix_length", "max_expansions", "fuzzy_transpositions"])?;
        self.fuzzy_rewrite = params.optional("fuzzy_rewrite", Rewrite::parse)?;
        Ok(())
    }

    pub fn take_analyzer(params: &mut Object) -> Result<Self> {
        Ok(Self { analyzer: params.optional("analyzer", Param::text)?, ..Self::default() })
    }

    pub fn fuzzy(&self, term: &str, fuzziness: Fuzziness) -> Pattern {
        Pattern { rewrite: self.fuzzy_rewrite, ..Pattern::new(term, Syntax::Fuzzy(Near { fuzziness, ..self.near })) }
    }

    /// What is left to match once nothing else is done with it.
    pub fn finish(&self, built: Built, boost: Boost) -> Box<dyn Plan> {
        let no_terms = || if self.no_terms_match_all { plan::constant(plan::all(), boost) } else { plan::nothing() };
        built.into_plan().unwrap_or_else(no_terms)
    }

    /// The analyzer that the query names.
    pub fn chosen(&self, shard: &Shard) -> Result<Option<Analyzer>> {
        let named = |name: &String| {
            let found = shard.context.mapping.analysis().analyzer(name);
            found.map_err(|_| SearchError::Mapping(format!("analyzer [{name}] not found")))
        };
        self.analyzer.as_ref().map(named).transpose()
    }

    /// What makes terms of a text for this field, unless the text is one value.
    pub fn analyzer_for(&self, shard: &Shard, target: Target, is_phrase: bool) -> Result<Option<Analyzer>> {
        Ok(match (target, self.chosen(shard)?) {
            (Target::Field(field), Some(chosen)) if has_words(field) => Some(chosen),
            (Target::Field(Field { kind: FieldType::Text(text), .. }), _) => {
                Some(if is_phrase { &text.quote_analyzer } else { &text.search_analyzer }.clone())
            }
            _ => None,
        })
    }

    /// Where the query is lenient, a field that cannot take the value matches nothing.
    pub fn leniently(&self, built: Result<Built>) -> Result<Built> {
        use SearchError::{Date, IllegalArgument, Mapping, QueryValue};
        match built {
            Err(QueryValue(_) | Date(_) | IllegalArgument(_) | Mapping(_)) if self.lenient == Some(true) => {
                Ok(Built::One(plan::nothing()))
            }
            other => other,
        }
    }

    pub fn in_field(&self, shard: &Shard, name: &str, text: &Scalar, mode: Mode, boost: Boost) -> Result<Built> {
        self.chosen(shard)?;
        let built = Target::new(shard, name).and_then(|target| self.in_target(shard, target, text, mode, boost));
        Ok(self.leniently(built)?.at_least(self.minimum_should_match.as_ref()))
    }

    fn in_target(&self, shard: &Shard, target: Target, text: &Scalar, mode: Mode, boost: Boost) -> Result<Built> {
        let is_phrase = matches!(mode, Mode::Phrase | Mode::PhraseAndPrefix);
        let (field, analyzer) = match (target, self.analyzer_for(shard, target, is_phrase)?, mode) {
            (Target::Field(field), _, Mode::PhraseAndPrefix) if !matches!(field.kind, FieldType::Text(_)) => {
                return unsuitable(format!(
                    "Can only use phrase prefix queries on text fields - not on [{}] which is of type [{}]",
                    field.name, field.type_name
                ));
            }
            (Target::Field(field), Some(analyzer), _) => (field, analyzer),
            (Target::Field(Field { kind: FieldType::Keyword, .. }), _, Mode::TermsAndPrefix) => {
                return Pattern::new(&text.text, Syntax::Prefix).plan(shard, target, boost).map(Built::One);
            }
            _ => return self.value(shard, target, text, boost).map(Built::One),
        };
        let stream = analyzer.analyze(&text.text)?;
        let is_several = stream.tokens.iter().any(|token| token.position != stream.tokens[0].position);
        if mode == Mode::PhraseAndPrefix || (is_phrase && is_several) {
            let expansions = (mode == Mode::PhraseAndPrefix).then_some(self.near.max_expansions);
            let phrases = Phrase::all_of(&stream.tokens, self.slop)?;
            if let ([only], Mode::PhraseAndPrefix) = (&phrases[..], mode)
                && let Some(plan) = only.by_prefixes(shard, field, boost)?
            {
                return Ok(Built::One(plan));
            }
            // As in Elasticsearch, all readings then weigh the same.
            let is_one_span = phrases.len() > 1 && self.slop == 0 && has_positions(field) && !shard.is_seeking();
            if is_one_span && let Some(span) = Span::of_readings(&field.name, &phrases, expansions) {
                return span.plan(shard, boost).map(Built::One);
            }
            let plans =
                phrases.into_iter().map(|phrase| phrase.completed(shard, field, expansions)?.plan(shard, field, boost));
            return Ok(Built::best_of(plans.map(|plan| plan.map(Built::One)).collect::<Result<_>>()?, 1.0, boost));
        }
        // A text that ends in a space has finished its last word.
        let is_unfinished =
            mode == Mode::TermsAndPrefix && stream.tokens.last().is_some_and(|last| last.end == stream.end);
        self.in_scope(&OneField { shard, field, options: self, boost }, &stream, is_unfinished)
    }

    fn value(&self, shard: &Shard, target: Target, value: &Scalar, boost: Boost) -> Result<Box<dyn Plan>> {
        match self.fuzziness {
            Some(fuzziness) => self.fuzzy(&value.text, fuzziness).plan(shard, target, boost),
            None => target.equal_to(shard, value, boost),
        }
    }

    /// One clause for each stretch of the text that has readings of its own.
    pub fn in_scope(&self, scope: &dyn Scope, stream: &Stream, is_unfinished: bool) -> Result<Built> {
        let sections = stream.sections();
        let plans = sections
            .iter()
            .enumerate()
            .map(|(place, section)| self.section(scope, section, is_unfinished && place + 1 == sections.len()));
        let mut plans = plans.collect::<Result<Vec<_>>>()?;
        Ok(match plans.len() {
            0 | 1 => plans.pop().map_or(Built::NoTerms, Built::One),
            _ => Built::joined(plans, self.all_terms),
        })
    }

    fn section(&self, scope: &dyn Scope, tokens: &[Token], is_unfinished: bool) -> Result<Box<dyn Plan>> {
        let term = |term: &str, is_last: bool| {
            if is_last && is_unfinished { scope.unfinished(term) } else { scope.terms(&[term]) }
        };
        if let [only] = tokens {
            return term(&only.term, true);
        }
        if tokens.iter().all(|token| token.position == tokens[0].position) {
            let mut terms: Vec<_> = tokens.iter().map(|token| &*token.term).collect();
            terms.sort_unstable();
            terms.dedup();
            return scope.terms(&terms);
        }
        let mut any = Vec::new();
        for path in readings(tokens)? {
            let phrase = match path.len() > 1 && !self.synonyms_as_terms {
                true if is_unfinished => scope.unfinished_phrase(Phrase::of(&path, 0))?,
                true => scope.phrase(&Phrase::of(&path, 0))?,
                false => None,
            };
            any.push(match phrase {
                Some(phrase) => phrase,
                None => {
                    let terms = path.iter().enumerate().map(|(place, (text, _))| term(text, place + 1 == path.len()));
                    Box::new(Clauses::all(terms.collect::<Result<_>>()?))
                }
            });
        }
        Ok(Box::new(Clauses::any(any)))
    }
}
