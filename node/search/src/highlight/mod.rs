//! `highlight`: the stretches of a hit's text that the query looks for. The source is analyzed again to find them.

mod marks;
mod options;
mod passages;

use std::collections::BTreeMap;

pub(crate) use options::Highlight;
use options::{Kind, Options};
use serde_json::{Map, Value};
use skerry_base::pattern;
use skerry_mapping::{Field, FieldType};

use crate::{
    Query, Result, ShardContext,
    context::{Purpose, Shard},
    error::illegal,
    plan::{self, Plan},
    source_filter::unreadable,
};

/// A request's `highlight`, bound to one shard.
pub(crate) struct Highlighter<'a> {
    shard: &'a Shard<'a>,
    fields: Vec<Wanted<'a>>,
    /// The search's query first, then those that fields have of their own.
    plans: Vec<Box<dyn Plan>>,
}

struct Wanted<'a> {
    field: &'a Field,
    options: &'a Options,
    /// The fields whose terms count for it.
    matched: Vec<&'a Field>,
    plan: usize,
}

impl<'a> Highlighter<'a> {
    pub fn new(shard: &'a Shard<'a>, highlight: &'a Highlight, query: &Query) -> Result<Self> {
        let (mapping, seeker) = (&shard.context.mapping, Shard::of(shard.context, shard.request, Purpose::Seeking)?);
        let plan = |query: &Query| query.plan(&seeker, None);
        let (mut plans, mut fields) = (vec![plan(highlight.query.as_ref().unwrap_or(query))?], BTreeMap::new());
        for (name, options) in &highlight.fields {
            let own = options.query.as_ref().map(plan).transpose()?;
            let plan = if own.is_some() { plans.len() } else { 0 };
            plans.extend(own);
            let named = match name.contains('*') {
                true => mapping.fields().into_iter().filter(|field| pattern::matches(name, &field.name)).collect(),
                false => Vec::from_iter(mapping.field(name)),
            };
            for field in named.into_iter().filter(|field| has_text(field)) {
                if options.kind == Kind::Vectors && !has_vectors(field) {
                    if name.contains('*') {
                        continue;
                    }
                    return illegal(format!(
                        "the field [{name}] should be indexed with term vector with position offsets to be used with \
                         fast vector highlighter"
                    ));
                }
                let others = options.matched_fields.iter().filter_map(|name| mapping.field(name));
                let matched = others.filter(|other| has_text(other) && other.id != field.id).chain([field]).collect();
                fields.insert(&field.name, Wanted { field, options, matched, plan });
            }
        }
        Ok(Self { shard, fields: fields.into_values().collect(), plans })
    }

    /// The hit's `highlight`. `kept` is its source in the segment, which has stored fields that `shown` may lack.
    pub fn of(&self, id: &str, kept: &[u8], shown: Option<&[u8]>) -> Result<Map<String, Value>> {
        let read = |source: &[u8]| serde_json::from_slice::<Value>(source).map_err(unreadable);
        let stored = self.fields.iter().any(|wanted| wanted.field.stored).then(|| read(kept)).transpose()?;
        let (shown, mut all) = (shown.map(read).transpose()?, Map::new());
        for wanted @ Wanted { field, .. } in &self.fields {
            let Some(source) = (if field.stored { &stored } else { &shown }) else { continue };
            let texts = self.shard.context.mapping.texts_of(field, source);
            let fragments = self.fragments(wanted, id, &Vec::from_iter(texts.iter().map(String::as_str)))?;
            self.shard.charge(fragments.iter().map(String::len).sum())?;
            all.extend((!fragments.is_empty()).then(|| (field.name.clone(), fragments.into())));
        }
        Ok(all)
    }

    fn fragments(&self, wanted: &Wanted, id: &str, values: &[&str]) -> Result<Vec<String>> {
        let (sought, options) = (self.plans[wanted.plan].sought(), wanted.options);
        let (mut room, mut marked) = (wanted.room(self.shard.context, id, values)?, Vec::new());
        for text in values {
            let (head, mut marks) =
                (&text[..text.char_indices().nth(room).map_or(text.len(), |(at, _)| at)], Vec::new());
            room = room.saturating_sub(head.chars().count() + 1);
            for field in &wanted.matched {
                let counts = |it: &(usize, &&plan::Sought)| it.1.field == field.id || !options.requires_field_match;
                let own = Vec::from_iter(sought.iter().enumerate().filter(counts).map(|(place, it)| (place, &it.what)));
                if !own.is_empty() {
                    marks.extend(marks::find(self.shard, &tokens(field, head)?, head, &own, options.joins_phrases())?);
                }
            }
            marked.push((*text, marks::merged(marks)));
        }
        passages::choose(self.shard, &marked, options)
    }
}

impl Wanted<'_> {
    /// How many characters of `values` may be analyzed.
    fn room(&self, context: &ShardContext, id: &str, values: &[&str]) -> Result<usize> {
        let limit = context.max_analyzed_offset as usize;
        let asked = self.options.max_analyzed_offset.map_or(usize::MAX, |asked| asked.unwrap_or(limit));
        let length = values.iter().map(|text| text.chars().count() + 1).sum::<usize>().saturating_sub(1);
        // Elasticsearch has no need to analyze these, and so no limit.
        let has_offsets =
            matches!(&self.field.kind, FieldType::Text(text) if text.has_offsets) || has_vectors(self.field);
        if length.min(asked) > limit && (!has_offsets || self.options.kind == Kind::Plain) {
            return illegal(format!(
                "The length [{length}] of field [{}] in doc[{id}]/index[{}] exceeds the \
                 [index.highlight.max_analyzed_offset] limit [{limit}]. Set [max_analyzed_offset] in the request to at \
                 most that, and the rest of the text is passed over.",
                self.field.name, context.index
            ));
        }
        Ok(asked)
    }
}

fn has_text(field: &Field) -> bool {
    matches!(field.kind, FieldType::Text(_) | FieldType::Keyword)
        && field.runtime.as_ref().is_none_or(|it| it.script.is_none())
}

fn has_vectors(field: &Field) -> bool {
    matches!(&field.kind, FieldType::Text(text) if text.term_vector.is_some_and(|it| it.offsets && it.positions))
}

fn tokens(field: &Field, text: &str) -> Result<Vec<skerry_analysis::Token>> {
    if let FieldType::Text(kind) = &field.kind {
        return Ok(kind.analyzer.analyze(text)?.tokens);
    }
    let (term, end) = (field.normalized(text)?.into_owned(), text.encode_utf16().count() as u32);
    Ok(vec![skerry_analysis::Token { term, end, ..Default::default() }])
}
