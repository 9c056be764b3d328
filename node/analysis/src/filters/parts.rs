//! The filters that put parts of a token at its position.

use std::ops::Range;

use super::Filter;
use crate::{
    Stream, Token,
    error::{Result, invalid},
    options::Options,
    pattern::Pattern,
    unicode,
};

/// The sizes of n-grams, in characters.
#[derive(Clone, Copy)]
pub(crate) struct Grams {
    least: usize,
    most: usize,
    from_edge: bool,
}

impl Grams {
    pub fn of(options: &mut Options<'_>, from_edge: bool, default_most: usize) -> Result<Self> {
        let (least, most, limit) = (
            options.positive("min_gram", 1)?,
            options.positive("max_gram", default_most)?,
            options.spec.max_ngram_diff,
        );
        match most.checked_sub(least) {
            None => options.refuse("min_gram", "must not be greater than [max_gram]"),
            Some(spread) if spread > limit as usize && !from_edge => invalid(format!(
                "The difference between max_gram and min_gram in NGram Tokenizer must be less than or equal to: [{limit}] but was \
                 [{spread}]. This limit can be set by changing the [index.max_ngram_diff] index level setting."
            )),
            Some(_) => Ok(Self { least, most, from_edge }),
        }
    }

    /// The n-grams of `text`, by start and then by size.
    pub fn of_text(self, text: &str) -> impl Iterator<Item = Range<usize>> {
        let ends: Vec<_> = text.char_indices().map(|(at, _)| at).chain([text.len()]).collect();
        let (count, starts) = (ends.len() - 1, if self.from_edge { 1 } else { ends.len() - 1 });
        let spans = (0..starts)
            .flat_map(move |start| (start + self.least..=(start + self.most).min(count)).map(move |end| (start, end)));
        spans.map(move |(start, end)| ends[start]..ends[end])
    }
}

pub(super) fn build(kind: &str, options: &mut Options<'_>) -> Result<Option<Filter>> {
    Ok(Some(match kind {
        "ngram" | "edge_ngram" => {
            let default_most = if options.is_bare && kind == "edge_ngram" { 1 } else { 2 };
            let grams = Grams::of(options, kind == "edge_ngram", default_most)?;
            let from_back = grams.from_edge && options.choice("side", &[("front", false), ("back", true)])?;
            let keeps_whole = options.flag("preserve_original", false)?;
            let turn = move |text: &str| if from_back { text.chars().rev().collect() } else { text.to_owned() };
            each(move |stream, token| {
                let term: String = turn(&token.term);
                grams.of_text(&term).try_for_each(|gram| stream.push(token.with_term(turn(&term[gram]))))?;
                let is_a_gram = (grams.least..=grams.most).contains(&term.chars().count());
                if keeps_whole && !is_a_gram { stream.push(token) } else { Ok(()) }
            })
        }
        "keyword_repeat" => each(|stream, token| {
            stream.push(Token { is_keyword: true, ..token.clone() })?;
            stream.push(Token { is_keyword: false, ..token })
        }),
        "pattern_capture" => {
            let Some(patterns) = options.rules("patterns")? else { return options.refuse("patterns", "is required") };
            let patterns = patterns.iter().map(|pattern| Pattern::new(pattern, "")).collect::<Result<Vec<_>>>()?;
            let keeps_whole = options.flag("preserve_original", true)?;
            each(move |stream, token| {
                let mut ranges = Vec::new();
                for found in patterns.iter().flat_map(|pattern| pattern.each(&token.term)) {
                    ranges.extend(found?.1.iter().skip(1).flatten().map(|group| group.range()));
                }
                ranges.retain(|range| !(range.is_empty() || (keeps_whole && range.len() == token.term.len())));
                ranges.sort_by_key(|range| range.start);
                if keeps_whole || ranges.is_empty() {
                    stream.push(token.clone())?;
                }
                ranges.into_iter().try_for_each(|range| stream.push(token.with_term(&token.term[range])))
            })
        }
        "dictionary_decompounder" => {
            let words: crate::options::Words =
                options.required_words("word_list")?.iter().map(|word| unicode::lowered(word)).collect();
            let grams = Grams {
                least: options.positive("min_subword_size", 2)?,
                most: options.count("max_subword_size", 15)?.min(255),
                from_edge: false,
            };
            let (least, only_longest) =
                (options.count("min_word_size", 5)?, options.flag("only_longest_match", false)?);
            each(move |stream, token| {
                stream.push(token.clone())?;
                let is_long = token.term.chars().count() >= least;
                let found: Vec<_> = grams
                    .of_text(&token.term)
                    .filter(|gram| is_long && words.contains(&unicode::lowered(&token.term[gram.clone()])))
                    .collect();
                let from_one_start = found.chunk_by(|a, b| a.start == b.start);
                let mut kept = from_one_start.flat_map(|run| if only_longest { &run[run.len() - 1..] } else { run });
                kept.try_for_each(|gram| stream.push(token.with_term(&token.term[gram.clone()])))
            })
        }
        _ => return Ok(None),
    }))
}

fn each(push: impl Fn(&mut Stream, Token) -> Result<()> + Send + Sync + 'static) -> Filter {
    Filter::stacking(move |stream| stream.replace_each(&push))
}
