//! The terms of one document. They are always made again from its source, so a segment stores nothing for them.

use std::collections::BTreeMap;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use skerry_analysis::{Analyzer, Token};
use skerry_base::{Error, pattern};
use skerry_mapping::{Field, FieldType, TermVector, texts_at};

use crate::{Result, ShardContext, context::Shard, plan::Statistics};

/// About what one token adds to a reply.
const TOKEN_BYTES: usize = 400;

/// What to show of a document's terms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TermVectorOptions {
    /// Names and patterns. With none, the fields whose mapping has `term_vector`.
    pub fields: Vec<String>,
    pub shown: TermVector,
    pub field_statistics: bool,
    pub term_statistics: bool,
    /// By field, in place of its own.
    pub analyzers: BTreeMap<String, String>,
    pub filter: Option<TermFilter>,
}

/// Keeps only the terms that say most about the document.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TermFilter {
    max_num_terms: usize,
    min_term_freq: usize,
    max_term_freq: usize,
    min_doc_freq: u64,
    max_doc_freq: u64,
    min_word_length: usize,
    /// 0 is no limit.
    max_word_length: usize,
}

impl Default for TermFilter {
    fn default() -> Self {
        Self {
            max_num_terms: 25,
            min_term_freq: 1,
            max_term_freq: usize::MAX,
            min_doc_freq: 1,
            max_doc_freq: u64::MAX,
            min_word_length: 0,
            max_word_length: 0,
        }
    }
}

/// The member `term_vectors` of the reply. The statistics are this shard's, and count deleted documents.
pub fn term_vectors(context: &ShardContext, source: &Value, options: &TermVectorOptions) -> Result<Value> {
    let (shard, mut vectors) = (Shard::new(context)?, Map::new());
    for field in context.mapping.fields() {
        let stored = if let FieldType::Text(text) = &field.kind { text.term_vector } else { None };
        let is_wanted = options.fields.iter().any(|name| pattern::matches(name, &field.name))
            || (options.fields.is_empty() && stored.is_some());
        let Some(own) = field.index_analyzer(context.mapping.analysis()).filter(|_| is_wanted && field.indexed) else {
            continue;
        };
        let chosen = options.analyzers.get(&field.name).map(|name| context.mapping.analysis().analyzer(name));
        let terms = tokens_by_term(&shard, field, &chosen.unwrap_or(Ok(own))?, source)?;
        if !terms.is_empty() {
            vectors.insert(field.name.clone(), describe(&shard, field, terms, options, options.shown.within(stored))?);
        }
    }
    Ok(vectors.into())
}

fn tokens_by_term(
    shard: &Shard,
    field: &Field,
    analyzer: &Analyzer,
    source: &Value,
) -> Result<BTreeMap<String, Vec<Token>>> {
    let texts = texts_at(source, shard.context.mapping.source_paths(field));
    let mut terms = BTreeMap::<_, Vec<_>>::new();
    let gap = if let FieldType::Text(text) = &field.kind { text.position_increment_gap } else { 0 };
    for token in analyzer.analyze_all(&texts, gap)?.tokens {
        shard.charge(TOKEN_BYTES + token.term.len())?;
        terms.entry(token.term.clone()).or_default().push(token);
    }
    Ok(terms)
}

fn describe(
    shard: &Shard,
    field: &Field,
    terms: BTreeMap<String, Vec<Token>>,
    options: &TermVectorOptions,
    shown: TermVector,
) -> Result<Value> {
    let (statistics, mut entries) = (Statistics::of(shard, field.id), Vec::new());
    for (term, tokens) in terms {
        let needs_counts = options.term_statistics || options.filter.is_some();
        let (docs, total) = if needs_counts { frequencies(shard, field, &term)? } else { (0, 0) };
        let mut entry =
            if options.term_statistics && docs > 0 { json!({ "doc_freq": docs, "ttf": total }) } else { json!({}) };
        entry["term_freq"] = tokens.len().into();
        if shown.positions || shown.offsets || shown.payloads {
            entry["tokens"] = tokens.iter().map(|token| token_json(token, shown)).collect();
        }
        let score = tokens.len() as f32 * (((statistics.docs + 1) as f64 / (docs + 1) as f64).ln() + 1.0) as f32;
        if options.filter.as_ref().is_none_or(|filter| filter.admits(&term, tokens.len(), docs)) {
            entries.push((term, entry, score));
        }
    }
    if let Some(filter) = &options.filter {
        entries.sort_by(|a, b| b.2.total_cmp(&a.2));
        entries.truncate(filter.max_num_terms);
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.iter_mut().for_each(|(_, entry, score)| entry["score"] = json!(score));
    }
    let mut vector = json!({});
    if options.field_statistics {
        let mut postings = 0;
        for own in shard.field_in_segments(field.id) {
            shard.check_cancelled()?;
            let mut terms = own.dictionary()?.stream().map_err(Error::from)?;
            while terms.advance() {
                postings += u64::from(terms.value().doc_freq);
            }
        }
        vector["field_statistics"] =
            json!({ "sum_doc_freq": postings, "doc_count": statistics.docs, "sum_ttf": statistics.tokens });
    }
    vector["terms"] = entries.into_iter().map(|(term, entry, _)| (term, entry)).collect();
    Ok(vector)
}

impl TermFilter {
    fn admits(&self, term: &str, count: usize, docs: u64) -> bool {
        let longest = if self.max_word_length == 0 { usize::MAX } else { self.max_word_length };
        (self.min_term_freq..=self.max_term_freq).contains(&count)
            && (self.min_doc_freq..=self.max_doc_freq).contains(&docs)
            && (self.min_word_length..=longest).contains(&term.chars().count())
    }
}

/// In how many documents a term is, and how often in all.
fn frequencies(shard: &Shard, field: &Field, term: &str) -> Result<(u64, u64)> {
    let (mut docs, mut total) = (0, 0);
    for own in shard.field_in_segments(field.id) {
        shard.check_cancelled()?;
        let Some(info) = own.dictionary()?.get(term.as_bytes())? else { continue };
        docs += u64::from(info.doc_freq);
        total += own.occurrences(&info)?;
    }
    Ok((docs, total))
}

fn token_json(token: &Token, shown: TermVector) -> Value {
    let members = [
        shown.positions.then(|| ("position", json!(token.position))),
        shown.offsets.then(|| ("start_offset", json!(token.start))),
        shown.offsets.then(|| ("end_offset", json!(token.end))),
        token.payload.as_ref().filter(|_| shown.payloads).map(|payload| ("payload", json!(STANDARD.encode(payload)))),
    ];
    members.into_iter().flatten().collect()
}
