//! The analyzers of the fields that a text adds to itself.

use std::ops::RangeInclusive;

use crate::{Analyzer, Stream, Token, error::Result, filters::Filter};

/// In characters.
pub const LONGEST_PREFIX: usize = 20;

impl Analyzer {
    /// This analyzer with each run of `size` positions as one token.
    #[must_use]
    pub fn with_shingles(&self, size: u32) -> Self {
        self.derive(format!("{size}gram"), move |stream| shingles(stream, size, 0))
    }

    /// This analyzer with the prefixes of those runs, which also start at the last positions.
    #[must_use]
    pub fn with_prefixes(&self, size: u32) -> Self {
        self.derive(format!("{size}prefix"), move |stream| {
            shingles(stream, size, size - 1)?;
            stream.replace_each(|stream, token| {
                let mut ends = token.term.char_indices().skip(1).take(LONGEST_PREFIX).map(|(end, _)| end);
                ends.try_for_each(|end| stream.push(token.with_term(&token.term[..end])))?;
                stream.push(token)
            })
        })
    }

    /// This analyzer with the starts of its tokens that have so many characters.
    #[must_use]
    pub fn with_starts(&self, lengths: RangeInclusive<usize>) -> Self {
        self.derive(format!("{lengths:?}starts"), move |stream| {
            stream.replace_each(|stream, token| {
                let ends = token.term.char_indices().map(|(at, character)| at + character.len_utf8());
                let mut ends = ends.take(*lengths.end()).skip(lengths.start() - 1);
                ends.try_for_each(|end| stream.push(token.with_term(&token.term[..end])))
            })
        })
    }

    /// This analyzer with each token joined, by a space, to each of the next position.
    #[must_use]
    pub fn with_pairs(&self) -> Self {
        self.derive("pairs".to_owned(), |stream| {
            let tokens = stream.take();
            for first in &tokens {
                let later = &tokens[tokens.partition_point(|token| token.position <= first.position)..];
                for second in later.iter().take_while(|token| token.position == first.position + 1) {
                    stream.push(Token {
                        end: second.end,
                        ..first.with_term(format!("{} {}", first.term, second.term))
                    })?;
                }
            }
            Ok(())
        })
    }

    fn derive(&self, name: String, run: impl Fn(&mut Stream) -> Result<()> + Send + Sync + 'static) -> Self {
        self.with_filter(format!("{}:{name}", self.name()), (name, Filter::stacking(run)))
    }
}

/// A position without a token, as the `padding` after the last, gives an empty word.
fn shingles(stream: &mut Stream, size: u32, padding: u32) -> Result<()> {
    let (end, tokens) = (stream.next_position + padding, stream.take());
    for first in &tokens {
        let (mut shingle, mut next) =
            (Token { length: 1, kind: "shingle", ..first.clone() }, first.position + first.length.max(1));
        for _ in 1..size {
            let found = tokens
                .get(tokens.partition_point(|token| token.position < next))
                .filter(|token| token.position == next);
            shingle.term.extend([" ", found.map_or("", |token| &token.term)]);
            shingle.end = found.map_or(shingle.end, |token| token.end);
            next += found.map_or(1, |token| token.length.max(1));
        }
        if next <= end {
            stream.push(shingle)?;
        }
    }
    Ok(())
}
