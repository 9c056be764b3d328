//! Character filters, a tokenizer and token filters, run in turn.

use std::{borrow::Cow, fmt, sync::Arc};

use crate::{
    Plain, Stream,
    chars::{CharFilter, Rewritten},
    error::Result,
    filters::Filter,
    tokenizers::{self, Tokenizer},
};

/// An analyzer or a normalizer. Clones share it.
#[derive(Clone)]
pub struct Analyzer(Arc<Parts>);

pub(crate) struct Parts {
    pub name: String,
    pub char_filters: Vec<(String, CharFilter)>,
    pub tokenizer: (String, Tokenizer),
    pub filters: Vec<(String, Filter)>,
    /// What gives the same terms faster, if anything does.
    pub plain: Option<Plain>,
    /// Whether the user put it together.
    pub is_custom: bool,
    pub position_increment_gap: Option<u32>,
}

/// What each part of an analyzer gave, by the part's name.
#[derive(Clone, Debug, Default)]
pub struct Stages {
    pub texts: Vec<(String, Vec<String>)>,
    /// The tokenizer's first.
    pub streams: Vec<(String, Stream)>,
}

impl From<Parts> for Analyzer {
    fn from(parts: Parts) -> Self {
        Self(Arc::new(parts))
    }
}

impl Analyzer {
    /// What a mapping or a request calls it.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The fast form, for indexing.
    #[inline]
    pub fn plain(&self) -> Option<Plain> {
        self.0.plain
    }

    /// Whether the user put it together, as opposed to choosing a type.
    pub fn is_custom(&self) -> bool {
        self.0.is_custom
    }

    /// The positions to leave between two values, if its definition says.
    pub fn position_increment_gap(&self) -> Option<u32> {
        self.0.position_increment_gap
    }

    /// The name of a filter that can be reloaded, and so must not decide what is indexed.
    pub fn updateable_filter(&self) -> Option<&str> {
        self.0.filters.iter().find(|(_, filter)| filter.is_updateable).map(|(name, _)| name.as_str())
    }

    /// The tokens of `text`.
    pub fn analyze(&self, text: &str) -> Result<Stream> {
        self.run(text, None)
    }

    /// The one term of a normalizer.
    pub fn normalize(&self, text: &str) -> Result<String> {
        Ok(self.analyze(text)?.tokens.into_iter().next().map(|token| token.term).unwrap_or_default())
    }

    /// `text` in one piece, changed only by what works a character at a time. It suits a part of a term.
    pub fn fold(&self, text: &str) -> Result<String> {
        let (mut stream, mut term) = (Stream::of(text), text.to_owned());
        for (_, filter) in self.0.char_filters.iter().filter(|(name, _)| name != "html_strip") {
            let mut rewritten = Rewritten::new(&term, &stream);
            filter(&mut rewritten)?;
            term = rewritten.finish().0;
        }
        let term = if self.0.tokenizer.0 == "lowercase" { term.to_lowercase() } else { term };
        stream.push(crate::Token { term, length: 1, ..Default::default() })?;
        for (_, filter) in self.0.filters.iter().filter(|(_, filter)| filter.is_normalizing) {
            (filter.run)(&mut stream)?;
        }
        Ok(stream.tokens.pop().map(|token| token.term).unwrap_or_default())
    }

    /// The tokens of the values of one field, with `gap` empty positions between two values.
    pub fn analyze_all(&self, texts: &[String], gap: u32) -> Result<Stream> {
        let mut streams = texts.iter().map(|text| self.analyze(text));
        let first = streams.next().transpose()?.unwrap_or_default();
        streams.try_fold(first, |mut all, next| next.map(|next| all.append(next, gap)).map(|()| all))
    }

    /// What each part makes of `texts`.
    pub fn explain(&self, texts: &[String], gap: u32) -> Result<Stages> {
        let mut all = Stages::default();
        for text in texts {
            let mut own = Stages::default();
            self.run(text, Some(&mut own))?;
            if all.streams.is_empty() {
                all = own;
                continue;
            }
            all.texts.iter_mut().zip(own.texts).for_each(|(all, own)| all.1.extend(own.1));
            all.streams.iter_mut().zip(own.streams).for_each(|(all, own)| all.1.append(own.1, gap));
        }
        Ok(all)
    }

    /// This analyzer with one more filter at its end, for a field type that derives its terms from the user's.
    pub(crate) fn with_filter(&self, name: String, filter: (String, Filter)) -> Self {
        let Parts { char_filters, tokenizer, filters, position_increment_gap, .. } = &*self.0;
        let (char_filters, tokenizer) = (char_filters.clone(), tokenizer.clone());
        let filters = filters.iter().cloned().chain([filter]).collect();
        Parts {
            name,
            char_filters,
            tokenizer,
            filters,
            plain: None,
            is_custom: true,
            position_increment_gap: *position_increment_gap,
        }
        .into()
    }

    fn run(&self, given: &str, mut stages: Option<&mut Stages>) -> Result<Stream> {
        let (mut stream, mut text, mut rewrites) = (Stream::of(given), Cow::Borrowed(given), Vec::new());
        for (name, filter) in &self.0.char_filters {
            let mut rewritten = Rewritten::new(&text, &stream);
            filter(&mut rewritten)?;
            let (new, origins) = rewritten.finish();
            stages.iter_mut().for_each(|stages| stages.texts.push((name.clone(), vec![new.clone()])));
            text = new.into();
            rewrites.push(origins);
        }
        let (name, tokenizer) = &self.0.tokenizer;
        tokenizers::run(tokenizer, &text, &mut stream)?;
        for origins in rewrites.iter().rev() {
            for token in &mut stream.tokens {
                (token.start, token.end) = (origins[token.start as usize], origins[token.end as usize]);
            }
        }
        stages.iter_mut().for_each(|stages| stages.streams.push((name.clone(), stream.clone())));
        for (name, filter) in &self.0.filters {
            (filter.run)(&mut stream)?;
            stages.iter_mut().for_each(|stages| stages.streams.push((name.clone(), stream.clone())));
        }
        Ok(stream)
    }
}

/// Within one index a name stands for one analyzer.
impl PartialEq for Analyzer {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl fmt::Debug for Analyzer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
