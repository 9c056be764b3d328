//! The term suggester: other spellings of each word on its own.

use skerry_mapping::Field;

use super::{
    Choice, Detail, Entry, Suggestion,
    spelling::{Spelling, Vocabulary},
};
use crate::{Result, context::Shard};

pub(super) fn suggest(shard: &Shard, asked: &Suggestion, field: &Field, spelling: &Spelling) -> Result<Vec<Entry>> {
    let (vocabulary, mut entries) = (Vocabulary::of(shard, field)?, Vec::new());
    for token in asked.analyzer(shard, field)?.analyze(&asked.text)?.tokens {
        shard.count_clause()?;
        let found = spelling.similar(&vocabulary, &token.term, asked.shard_size, None)?.into_iter();
        let choices =
            found.map(|it| Choice { text: it.word, score: it.score, detail: Detail::Term { documents: it.documents } });
        let (offset, end) = (token.start, token.end);
        entries.push(Entry {
            text: token.term,
            offset,
            length: end.saturating_sub(offset),
            choices: choices.collect(),
        });
    }
    Ok(entries)
}
