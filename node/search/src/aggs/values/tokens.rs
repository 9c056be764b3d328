//! The words of a text field, from analyzing each document's source again.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use skerry_analysis::Analyzer;
use skerry_mapping::{Field, FieldType, texts_at};
use skerry_segment::WINDOW;

use super::{computed::Encoder, unsupported};
use crate::{
    Result,
    aggs::collect::{Batch, Place},
    error::illegal,
    json::{Object, Param},
    plan::Leaf,
    source_filter::unreadable,
};

/// This many words in a row that a bucket has had before are taken for a copy.
const COPIED_RUN: usize = 6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TextSource {
    pub field: String,
    /// Where in the source the text is, if not where the mapping takes it from.
    paths: Option<Vec<String>>,
    drops_copies: bool,
}

pub struct Tokens<'a> {
    paths: Vec<&'a str>,
    /// An unmapped field has none.
    analyzer: Option<Analyzer>,
    /// The hashes of the runs of words so far, each with its owner, where copies are dropped.
    runs: Option<FxHashSet<u64>>,
    pub leaf: Option<Leaf<'a>>,
}

impl TextSource {
    /// Takes its own parameters and refuses any that are left, so it is called last.
    pub fn finish(mut params: Object) -> Result<Self> {
        let (field, paths) = (params.required("field", Param::text)?, params.optional("source_fields", Param::texts)?);
        let drops_copies = params.flag("filter_duplicate_text", false)?;
        params.finish().map(|()| Self { field, paths, drops_copies })
    }

    /// The field, unless it is unmapped.
    pub fn resolve<'a>(&self, place: Place<'a>) -> Result<Option<&'a Field>> {
        match place.shard.field(&self.field)? {
            _ if !place.nested.is_empty() => illegal(format!("[{}] cannot be used within [nested]", place.type_name)),
            Some(field) if !field.indexed || !matches!(field.kind, FieldType::Text(_) | FieldType::Keyword) => {
                unsupported(field, place)
            }
            field => Ok(field),
        }
    }
}

impl<'a> Tokens<'a> {
    pub fn new(place: Place<'a>, source: &'a TextSource) -> Result<Self> {
        let field = source.resolve(place)?;
        let mapping = &place.shard.context.mapping;
        Ok(Self {
            paths: match &source.paths {
                Some(paths) => paths.iter().map(String::as_str).collect(),
                None => field.into_iter().flat_map(|field| mapping.source_paths(field)).collect(),
            },
            analyzer: field.and_then(|field| field.index_analyzer(mapping.analysis())),
            runs: source.drops_copies.then(FxHashSet::default),
            leaf: None,
        })
    }

    /// See [`Computed::run`](super::computed::Computed::run).
    pub fn run(
        &mut self,
        batch: Batch,
        encoder: &mut Encoder,
        mut each: impl FnMut(u32, u32, &mut Vec<u64>) -> Result<()>,
    ) -> Result<()> {
        let Some((Leaf { shard, part, .. }, analyzer)) = self.leaf.zip(self.analyzer.as_ref()) else { return Ok(()) };
        let (mut reader, mut values) = (part.segment.documents()?, Vec::new());
        for (doc, owner) in batch.docs() {
            shard.check_cancelled()?;
            let source: Value = serde_json::from_slice(&reader.get(doc)?.source).map_err(unreadable)?;
            for text in texts_at(&source, self.paths.iter().copied()) {
                let tokens = analyzer.analyze(&text)?.tokens;
                let words =
                    tokens.into_iter().map(|token| encoder.number_of(token.term.into())).collect::<Result<Vec<_>>>()?;
                let mut is_copy = vec![false; words.len()];
                if let Some(runs) = &mut self.runs {
                    let known = runs.len();
                    for (start, run) in words.windows(COPIED_RUN).enumerate() {
                        if !runs.insert(FxBuildHasher.hash_one((owner, run))) {
                            is_copy[start..start + COPIED_RUN].fill(true);
                        }
                    }
                    shard.charge((runs.len() - known) * 20)?;
                }
                values.extend(words.iter().zip(is_copy).filter(|(_, is_copy)| !is_copy).map(|(word, _)| word));
            }
            values.sort_unstable();
            values.dedup();
            each(doc % WINDOW, owner, &mut values)?;
            values.clear();
        }
        Ok(())
    }
}
