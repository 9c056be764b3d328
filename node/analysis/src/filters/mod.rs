//! Token filters.

mod cjk;
mod delimiter;
mod joins;
mod nested;
mod parts;
mod select;
mod synonyms;
mod terms;

use std::sync::Arc;

pub(crate) use parts::Grams;
pub(crate) use select::{keywords, stop};
pub(crate) use terms::elision;

use crate::{Stream, analyzer::Parts, builder::Builder, error::Result, options::Options};

type Run = dyn Fn(&mut Stream) -> Result<()> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Filter {
    pub run: Arc<Run>,
    /// It works a character at a time, so a normalizer may have it.
    pub is_normalizing: bool,
    /// The rules of a later synonym filter go through it too.
    pub applies_to_rules: bool,
    pub is_updateable: bool,
}

impl Filter {
    pub fn new(run: impl Fn(&mut Stream) -> Result<()> + Send + Sync + 'static) -> Self {
        Self { run: Arc::new(run), is_normalizing: false, applies_to_rules: true, is_updateable: false }
    }

    /// A filter that changes each term by itself.
    pub fn normalizing(change: impl Fn(&str) -> String + Send + Sync + 'static) -> Self {
        let run = move |stream: &mut Stream| {
            stream.tokens.iter_mut().for_each(|token| token.term = change(&token.term));
            Ok(())
        };
        Self { is_normalizing: true, ..Self::new(run) }
    }

    /// A filter that changes each term that is no keyword.
    pub fn stemming(stem: impl Fn(&str) -> String + Send + Sync + 'static) -> Self {
        Self::new(move |stream| {
            stream.tokens.iter_mut().filter(|token| !token.is_keyword).for_each(|token| token.term = stem(&token.term));
            Ok(())
        })
    }

    /// A filter that adds tokens at one position, which a rule cannot have.
    pub fn stacking(run: impl Fn(&mut Stream) -> Result<()> + Send + Sync + 'static) -> Self {
        Self { applies_to_rules: false, ..Self::new(run) }
    }
}

/// The filter of type `kind`, to follow what the analyzer has `before` it.
pub(crate) fn build(
    kind: &str,
    options: &mut Options<'_>,
    before: &Parts,
    builder: &Builder<'_>,
) -> Result<Option<Filter>> {
    let families = [terms::build, select::build, parts::build, joins::build, crate::languages::build];
    for family in families {
        if let Some(filter) = family(kind, options)? {
            return Ok(Some(filter));
        }
    }
    Ok(Some(match kind {
        "synonym" | "synonym_graph" => synonyms::build(options, before, kind == "synonym_graph")?,
        "word_delimiter" | "word_delimiter_graph" => delimiter::build(options, kind == "word_delimiter_graph")?,
        "cjk_bigram" => cjk::bigrams(options)?,
        "cjk_width" => Filter::normalizing(cjk::one_width),
        _ => return nested::build(kind, options, before, builder),
    }))
}
