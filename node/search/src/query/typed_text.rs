//! What `query_string` and `simple_query_string` share: their parameters, and the plans of their terms.

use serde::{Deserialize, Serialize};
use skerry_analysis::Token;

use super::{
    fields::{Fields, Resolved},
    fuzziness::Near,
    minimum_should_match::MinimumShouldMatch,
    multi_match::Across,
    pattern::{Pattern, Syntax},
    target::Target,
    text::{Built, Mode, TextOptions},
};
use crate::{
    Result, Scalar,
    context::Shard,
    json::{Object, Param},
    plan::{Boost, Clauses, Plan},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TypedText {
    pub fields: Fields,
    pub options: TextOptions,
    /// It holds for the whole query, and not for each text in it.
    pub minimum_should_match: Option<MinimumShouldMatch>,
    quote_field_suffix: String,
    analyzes_prefixes: bool,
}

/// The same on one shard, for the fields that some part of the query is about.
pub struct Within<'a> {
    pub shard: &'a Shard<'a>,
    pub options: TextOptions,
    pub fields: Resolved,
    quoted: Resolved,
    analyzes_prefixes: bool,
    across: Across,
}

impl TypedText {
    pub fn take_from(body: &mut Object) -> Result<Self> {
        let mut options = TextOptions::take_analyzer(body)?;
        options.take_joining(body, "default_operator")?;
        options.take_synonyms(body)?;
        options.lenient = body.optional("lenient", Param::boolean)?;
        options.near = Near::take_from(body, ["fuzzy_prefix_length", "fuzzy_max_expansions", "fuzzy_transpositions"])?;
        Ok(Self {
            fields: Fields::take_from(body)?,
            minimum_should_match: options.minimum_should_match.take(),
            options,
            quote_field_suffix: body.optional("quote_field_suffix", Param::text)?.unwrap_or_default(),
            analyzes_prefixes: body.flag("analyze_wildcard", false)?,
        })
    }

    pub fn within<'a>(
        &self,
        shard: &'a Shard<'a>,
        fields: &Fields,
        across: Across,
        is_lenient: bool,
    ) -> Result<Within<'a>> {
        self.options.chosen(shard)?;
        let (suffix, resolved) = (&self.quote_field_suffix, fields.resolve(shard, "")?);
        Ok(Within {
            shard,
            options: TextOptions {
                lenient: self.options.lenient.or(Some(is_lenient || fields.are_all())),
                ..self.options.clone()
            },
            quoted: if suffix.is_empty() { resolved.clone() } else { fields.resolve(shard, suffix)? },
            fields: resolved,
            analyzes_prefixes: self.analyzes_prefixes,
            across,
        })
    }
}

impl Within<'_> {
    pub fn words(&self, text: &str, boost: Boost) -> Result<Built> {
        self.across.plan(self.shard, &self.options, &self.fields, &Scalar::text(text), boost)
    }

    pub fn phrase(&self, text: &str, options: &TextOptions, tie_breaker: f32, boost: Boost) -> Result<Built> {
        Across::each(Mode::Phrase, tie_breaker).plan(self.shard, options, &self.quoted, &Scalar::text(text), boost)
    }

    /// The best of what `plan` makes for each field that can take it.
    pub fn in_each(&self, boost: Boost, plan: impl Fn(&str, Target, Boost) -> Result<Built>) -> Result<Built> {
        self.across.in_each(&self.fields, boost, |name, boost| {
            self.options.leniently(Target::new(self.shard, name).and_then(|target| plan(name, target, boost)))
        })
    }

    /// A part of a term, in the case and so on that the field's terms have.
    pub fn fold(&self, target: Target, text: &str) -> Result<String> {
        match self.options.analyzer_for(self.shard, target, false)? {
            Some(analyzer) => Ok(analyzer.fold(text)?),
            None => Ok(text.into()),
        }
    }

    pub fn pattern(&self, pattern: &Pattern, boost: Boost) -> Result<Built> {
        self.in_each(boost, |_, target, boost| match self.options.analyzer_for(self.shard, target, false)? {
            Some(analyzer) if self.analyzes_prefixes && pattern.syntax == Syntax::Prefix => {
                self.analyzed_prefix(pattern, target, &analyzer.analyze(&pattern.text)?.tokens, boost)
            }
            _ => {
                let text = pattern.folded(|part| self.fold(target, part))?;
                Pattern { text, ..pattern.clone() }.plan(self.shard, target, boost).map(Built::One)
            }
        })
    }

    /// Only the tokens at the last position are prefixes.
    fn analyzed_prefix(&self, pattern: &Pattern, target: Target, tokens: &[Token], boost: Boost) -> Result<Built> {
        let Some(last) = tokens.last() else { return Ok(Built::NoTerms) };
        let token = |token: &Token| match token.position == last.position {
            true => Pattern { text: token.term.clone(), ..pattern.clone() }.plan(self.shard, target, boost),
            false => target.equal_to(self.shard, &Scalar::text(&token.term), boost),
        };
        let place =
            |run: &[Token]| Ok(Box::new(Clauses::any(run.iter().map(token).collect::<Result<_>>()?)) as Box<dyn Plan>);
        let places = tokens.chunk_by(|a, b| a.position == b.position).map(place).collect::<Result<_>>()?;
        Ok(Built::joined(places, self.options.all_terms).into_plan().map_or(Built::NoTerms, Built::One))
    }
}
