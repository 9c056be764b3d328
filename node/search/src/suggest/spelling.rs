//! Finding the terms of a field that are spelt nearly like a word.

use std::{cmp::Ordering, collections::BTreeMap};

use serde::{Deserialize, Serialize};
use skerry_mapping::{Field, FieldType};

use super::bounded;
use crate::{
    Result,
    automaton::TermFilter,
    context::Shard,
    error::illegal,
    json::{Object, Param},
};

/// What the term suggester and a phrase's generators share.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Spelling {
    pub mode: Mode,
    accuracy: f32,
    is_by_frequency: bool,
    distance: Distance,
    max_edits: u8,
    max_inspections: usize,
    /// This and the next are counts of documents from 1 up, and below that shares of the shard.
    max_term_freq: f32,
    min_doc_freq: f32,
    prefix_length: usize,
    min_word_length: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Mode {
    Missing,
    Popular,
    Always,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Distance {
    Damerau,
    Levenshtein,
    JaroWinkler,
}

pub(super) struct Similar {
    pub word: String,
    pub score: f32,
    pub documents: u64,
}

/// A field's terms across a shard. Those of deleted documents count until a merge.
pub(super) struct Vocabulary<'a> {
    shard: &'a Shard<'a>,
    parts: Vec<skerry_segment::Field<'a>>,
}

impl Default for Spelling {
    fn default() -> Self {
        Self {
            mode: Mode::Missing,
            accuracy: 0.5,
            is_by_frequency: false,
            distance: Distance::Damerau,
            max_edits: 2,
            max_inspections: 5,
            max_term_freq: 0.01,
            min_doc_freq: 0.0,
            prefix_length: 1,
            min_word_length: 4,
        }
    }
}

impl Spelling {
    pub fn take_from(params: &mut Object) -> Result<Self> {
        let modes = [("missing", Mode::Missing), ("popular", Mode::Popular), ("always", Mode::Always)];
        let distances = [
            ("internal", Distance::Damerau),
            ("damerau_levenshtein", Distance::Damerau),
            ("levenshtein", Distance::Levenshtein),
            ("jaro_winkler", Distance::JaroWinkler),
        ];
        let (default, sorts) = (Self::default(), [("score", false), ("frequency", true)]);
        Ok(Self {
            mode: params.optional("suggest_mode", |mode| mode.choice(&modes))?.unwrap_or(default.mode),
            accuracy: bounded(params, "accuracy", default.accuracy, 0.0..=1.0)?,
            is_by_frequency: params.optional("sort", |sort| sort.choice(&sorts))?.unwrap_or(false),
            distance: params.optional("string_distance", |it| it.choice(&distances))?.unwrap_or(default.distance),
            max_edits: params
                .optional("max_edits", |it| it.choice(&[("1", 1), ("2", 2)]))?
                .unwrap_or(default.max_edits),
            max_inspections: params.optional("max_inspections", Param::positive)?.unwrap_or(default.max_inspections),
            max_term_freq: bounded(params, "max_term_freq", default.max_term_freq, 0.0..=f32::MAX)?,
            min_doc_freq: bounded(params, "min_doc_freq", default.min_doc_freq, 0.0..=f32::MAX)?,
            prefix_length: params
                .optional("prefix_length", Param::count)?
                .map_or(default.prefix_length, |it| it as usize),
            min_word_length: params.optional("min_word_length", Param::positive)?.unwrap_or(default.min_word_length),
        })
    }

    /// Orders words by their scores, their numbers of documents and themselves, best first.
    pub fn order(&self, a: (f32, u64, &str), b: (f32, u64, &str)) -> Ordering {
        let (by_score, by_frequency) = (b.0.total_cmp(&a.0), b.1.cmp(&a.1));
        let first = if self.is_by_frequency { by_frequency.then(by_score) } else { by_score.then(by_frequency) };
        first.then_with(|| a.2.cmp(b.2))
    }

    /// `min_doc_freq`, in documents.
    pub fn least_documents(&self, vocabulary: &Vocabulary) -> u64 {
        (if self.min_doc_freq >= 1.0 { self.min_doc_freq } else { self.min_doc_freq * vocabulary.slots() as f32 })
            as u64
    }

    /// The `count` best terms near `word`. They must be in more documents than `threshold`, if that is given.
    pub fn similar(
        &self,
        vocabulary: &Vocabulary,
        word: &str,
        count: usize,
        threshold: Option<u64>,
    ) -> Result<Vec<Similar>> {
        let own = vocabulary.documents(word)?;
        let most = match self.max_term_freq {
            count @ 1.0.. => count,
            share => (share * vocabulary.slots() as f32).ceil(),
        };
        if word.chars().count() < self.min_word_length || (self.mode == Mode::Missing && own > 0) || own as f32 > most {
            return Ok(Vec::new());
        }
        let asked = || self.least_documents(vocabulary).saturating_sub(u64::from(self.min_doc_freq < 1.0));
        let too_few = threshold.unwrap_or_else(asked).max(if self.mode == Mode::Popular { own } else { 0 });
        let (inspections, mut best) = (count.saturating_mul(self.max_inspections), BTreeMap::new());
        // A second edit is tried only if one gives too few.
        for edits in 1..=self.max_edits {
            if best.len() >= inspections {
                break;
            }
            let fixed = self.prefix_length.max(usize::from(edits) - 1);
            let near = vocabulary.within(&TermFilter::near(vocabulary.shard, word, edits, fixed, true)?)?.into_iter();
            let scored =
                near.filter(|(other, documents)| other != word && *documents > too_few).map(|(other, documents)| {
                    Similar { score: self.distance.likeness(word, &other), word: other, documents }
                });
            let mut found: Vec<_> = scored.filter(|it| it.score >= self.accuracy).collect();
            found.sort_by_cached_key(|it| {
                std::cmp::Reverse(Distance::Damerau.likeness(word, &it.word).max(0.0).to_bits())
            });
            best.extend(found.into_iter().take(inspections).map(|it| (it.word.clone(), it)));
        }
        let mut best: Vec<_> = best.into_values().collect();
        best.sort_by(|a, b| self.order((a.score, a.documents, &a.word), (b.score, b.documents, &b.word)));
        best.truncate(count);
        Ok(best)
    }
}

impl Distance {
    /// 1 for equal words.
    fn likeness(self, a: &str, b: &str) -> f32 {
        let lengths = (a.chars().count(), b.chars().count());
        let (shorter, longer) = (lengths.0.min(lengths.1).max(1) as f32, lengths.0.max(lengths.1) as f32);
        match self {
            Self::Damerau => 1.0 - strsim::osa_distance(a, b) as f32 / shorter,
            Self::Levenshtein => 1.0 - strsim::levenshtein(a, b) as f32 / longer,
            Self::JaroWinkler => {
                let (jaro, prefix) = (strsim::jaro(a, b) as f32, a.chars().zip(b.chars()).take_while(|(a, b)| a == b));
                if jaro < 0.7 { jaro } else { jaro + (1.0 / longer).min(0.1) * prefix.count() as f32 * (1.0 - jaro) }
            }
        }
    }
}

impl<'a> Vocabulary<'a> {
    pub fn of(shard: &'a Shard<'a>, field: &Field) -> Result<Self> {
        let parts: Vec<_> = shard.field_in_segments(field.id).collect();
        let has_words = matches!(field.kind, FieldType::Text(_) | FieldType::Keyword);
        match has_words && parts.iter().all(|part| part.kind().postings().is_some()) {
            true => Ok(Self { shard, parts }),
            false => {
                illegal(format!("spellings come from an indexed text or keyword, and [{}] is neither", field.name))
            }
        }
    }

    /// How many documents the shard has, deleted ones too.
    pub fn slots(&self) -> u64 {
        self.shard.segments().iter().map(|part| u64::from(part.segment.max_doc())).sum()
    }

    pub fn tokens(&self) -> u64 {
        self.parts.iter().map(|part| part.tokens()).sum()
    }

    /// How many different terms there are. As in Lucene, across segments the number of documents stands in for it.
    pub fn size(&self) -> Result<u64> {
        Ok(match &self.parts[..] {
            [only] if self.shard.segments().len() == 1 => only.dictionary()?.num_terms() as u64,
            _ => self.slots(),
        })
    }

    pub fn documents(&self, word: &str) -> Result<u64> {
        let count = |part: &skerry_segment::Field| Ok(part.dictionary()?.get(word)?.map_or(0, |it| it.doc_freq.into()));
        self.parts.iter().map(count).sum::<Result<u64>>()
    }

    /// How often `word` occurs.
    pub fn occurrences(&self, word: &str) -> Result<u64> {
        let mut sum = 0;
        for part in &self.parts {
            let Some(term) = part.dictionary()?.get(word)? else { continue };
            sum += part.occurrences(&term)?;
        }
        Ok(sum)
    }

    /// The terms that `filter` accepts, with their numbers of documents.
    fn within(&self, filter: &TermFilter) -> Result<BTreeMap<String, u64>> {
        let mut found = BTreeMap::new();
        for part in &self.parts {
            filter.walk(self.shard, part.dictionary()?, |term, _, info| {
                *found.entry(String::from_utf8_lossy(term).into_owned()).or_default() += u64::from(info.doc_freq);
                Ok(true)
            })?;
        }
        Ok(found)
    }
}
