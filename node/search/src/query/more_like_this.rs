//! `more_like_this`: a query of the terms that say most about some texts and documents.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
};

use serde::{Deserialize, Serialize};
use skerry_analysis::Analyzer;
use skerry_base::Json;
use skerry_mapping::{Field, FieldType};

use super::{Common, QueryType, fields::Fields, minimum_should_match::MinimumShouldMatch, text::TextOptions};
use crate::{
    Result,
    context::Shard,
    error::{illegal, parsing},
    json::{Object, Param, one_or_many},
    lookup::Lookup,
    plan::{self, Boost, Clauses, Plan},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MoreLikeThis {
    fields: Fields,
    like: Vec<Item>,
    unlike: Vec<Item>,
    /// Only its analyzer is used, for texts.
    options: Box<TextOptions>,
    sieve: Box<Sieve>,
    minimum_should_match: Option<MinimumShouldMatch>,
    /// 0 gives every term the same boost.
    boost_terms: f32,
    include: bool,
    skips_unsupported: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Item {
    Text(String),
    Stored(Lookup),
    Given(Json),
}

/// Which terms count.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Sieve {
    most_terms: usize,
    least_freq: u32,
    doc_freqs: RangeInclusive<u64>,
    lengths: RangeInclusive<usize>,
    stop_words: BTreeSet<String>,
}

/// How often each term occurs.
type Counts = BTreeMap<String, u32>;

/// A term, with its field and its worth.
type Chosen<'a> = (String, &'a Field, f32);

impl Item {
    fn parse(item: Param) -> Result<Self> {
        if !item.value.is_object() {
            return item.text().map(Self::Text);
        }
        let mut params = item.object()?;
        let (index, routing) = (params.optional("_index", Param::text)?, params.optional("routing", Param::text)?);
        let doc = params.optional("doc", |doc| doc.object().map(|_| doc.value.clone()))?;
        let item = match (params.optional("_id", Param::text)?, doc) {
            (Some(id), None) => Self::Stored(Lookup { index, id, routing, path: None }),
            (None, Some(doc)) => Self::Given(doc.into()),
            _ => return parsing("a document of [more_like_this] takes either [_id] or [doc]"),
        };
        params.finish().map(|()| item)
    }
}

impl QueryType for MoreLikeThis {
    fn parse(mut body: Object, common: &mut Common) -> Result<Self> {
        let items = |all| one_or_many(all).map(Item::parse).collect::<Result<Vec<_>>>();
        let stop_words = body.optional("stop_words", Param::texts)?.into_iter().flatten().collect();
        let mut count = |name, default| body.optional(name, Param::count).map(|count| count.unwrap_or(default));
        let sieve = Sieve {
            most_terms: count("max_query_terms", 25)? as usize,
            least_freq: count("min_term_freq", 2)?,
            doc_freqs: count("min_doc_freq", 5)?.max(1).into()..=count("max_doc_freq", u32::MAX)?.into(),
            lengths: count("min_word_length", 0)? as usize..=match count("max_word_length", 0)? {
                0 => usize::MAX,
                most => most as usize,
            },
            stop_words,
        };
        let query = Self {
            fields: Fields::take_from(&mut body)?,
            like: body.required("like", items)?,
            unlike: body.optional("unlike", items)?.unwrap_or_default(),
            options: TextOptions::take_analyzer(&mut body)?.into(),
            sieve: sieve.into(),
            minimum_should_match: MinimumShouldMatch::take_from(&mut body)?,
            boost_terms: body.optional("boost_terms", Param::float)?.unwrap_or(0.0),
            include: body.flag("include", false)?,
            skips_unsupported: !body.flag("fail_on_unsupported_field", true)?,
        };
        if query.like.is_empty() || query.sieve.most_terms == 0 || query.boost_terms < 0.0 {
            return illegal(
                "[more_like_this] needs an item in [like], a positive [max_query_terms], and no negative [boost_terms]",
            );
        }
        common.finish(body).map(|()| query)
    }

    fn lookups(&self) -> Vec<&Lookup> {
        stored(&self.like).chain(stored(&self.unlike)).collect()
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        let (fields, mut by_document, mut parts) = (self.resolve(shard)?, Vec::new(), Vec::new());
        let Some(first) = fields.first() else { return Ok(plan::nothing()) };
        let analyzer = match (self.options.chosen(shard)?, &first.kind) {
            (Some(chosen), _) => Some(chosen),
            (None, FieldType::Text(text)) => Some(text.search_analyzer.clone()),
            (None, _) => first.index_analyzer(shard.context.mapping.analysis()),
        };
        let unlike_text = count(shard, analyzer.as_ref(), texts(&self.unlike))?;
        for field in &fields {
            let (mut like, unlike) =
                (in_documents(shard, &self.like, field)?, in_documents(shard, &self.unlike, field)?);
            like.retain(|term, _| !unlike.contains_key(term) && !unlike_text.contains_key(term));
            by_document.push(self.sieve.choose(shard, like, &[field])?);
            if field.id == first.id {
                let mut like = count(shard, analyzer.as_ref(), texts(&self.like))?;
                like.retain(|term, _| !unlike.contains_key(term) && !unlike_text.contains_key(term));
                parts.push(self.any(shard, &[self.sieve.choose(shard, like, &fields)?], boost)?);
            }
        }
        parts.push(self.any(shard, &by_document, boost)?);
        let given = Vec::from_iter(stored(&self.like).filter(|_| !self.include).map(|lookup| lookup.id.clone()));
        let excluded = Vec::from_iter((!given.is_empty()).then(|| plan::ids(given)));
        Ok(Box::new(Clauses { excluded, ..Clauses::any(parts.into_iter().flatten().collect()) }))
    }
}

impl MoreLikeThis {
    /// In the order in which they were given.
    fn resolve<'a>(&self, shard: &Shard<'a>) -> Result<Vec<&'a Field>> {
        let (given, mut fields) = (self.fields.or_default(shard)?, Vec::new());
        if self.fields.0.is_empty() && given.are_all() && texts(&self.like).next().is_some() {
            return illegal(
                "[more_like_this] query cannot infer the field when the free text is provided; give [fields]",
            );
        }
        for (pattern, _) in &given.0 {
            for (name, _) in Fields::one(pattern).resolve(shard, "")? {
                match shard.field(&name)? {
                    Some(field @ Field { kind: FieldType::Text(_) | FieldType::Keyword, indexed: true, .. }) => {
                        fields.push(field)
                    }
                    _ if self.skips_unsupported || pattern.contains('*') => {}
                    _ => return illegal(format!("more_like_this only supports text/keyword fields: [{name}]")),
                }
            }
        }
        Ok(fields)
    }

    /// Terms are boosted by their worth beside that of the least of their own group.
    fn any(&self, shard: &Shard, groups: &[Vec<Chosen>], boost: Boost) -> Result<Option<Box<dyn Plan>>> {
        let mut terms = Vec::new();
        for ((term, field, worth), (.., least)) in
            groups.iter().flat_map(|group| group.iter().zip(group.last().into_iter().cycle()))
        {
            let factor = if self.boost_terms > 0.0 { self.boost_terms * worth / least } else { 1.0 };
            terms.push(plan::term(shard, field, term.as_bytes(), boost.map(|boost| boost * factor))?);
        }
        let minimum =
            self.minimum_should_match.as_ref().map_or(terms.len() * 3 / 10, |minimum| minimum.of(terms.len()));
        Ok((!terms.is_empty()).then(|| Box::new(Clauses { minimum: minimum.max(1), ..Clauses::any(terms) }) as _))
    }
}

impl Sieve {
    /// The best by TF-IDF, each in the field that has it most.
    fn choose<'a>(&self, shard: &Shard, counts: Counts, fields: &[&'a Field]) -> Result<Vec<Chosen<'a>>> {
        let (docs, mut chosen) = (shard.context.view.live_count() as f64, Vec::new());
        for (term, freq) in counts {
            shard.check_cancelled()?;
            if freq < self.least_freq
                || !self.lengths.contains(&term.encode_utf16().count())
                || self.stop_words.contains(&term)
            {
                continue;
            }
            let each =
                fields.iter().rev().map(|&field| Ok((plan::own_doc_freq(shard, field.id, term.as_bytes())?, field)));
            let commonest = each.collect::<Result<Vec<_>>>()?.into_iter().max_by_key(|(doc_freq, _)| *doc_freq);
            if let Some((doc_freq, field)) = commonest.filter(|(doc_freq, _)| self.doc_freqs.contains(doc_freq)) {
                let idf = ((docs + 1.0) / (doc_freq as f64 + 1.0)).ln().max(0.0) + 1.0;
                chosen.push((term, field, freq as f32 * idf as f32));
            }
        }
        chosen.sort_by(|a, b| b.2.total_cmp(&a.2));
        chosen.truncate(self.most_terms);
        Ok(chosen)
    }
}

fn stored(items: &[Item]) -> impl Iterator<Item = &Lookup> {
    items.iter().filter_map(|item| if let Item::Stored(lookup) = item { Some(lookup) } else { None })
}

fn texts(items: &[Item]) -> impl Iterator<Item = &str> {
    items.iter().filter_map(|item| if let Item::Text(text) = item { Some(text.as_str()) } else { None })
}

fn in_documents(shard: &Shard, items: &[Item], field: &Field) -> Result<Counts> {
    let (mapping, mut texts) = (&shard.context.mapping, Vec::new());
    for item in items {
        let source = match item {
            Item::Text(_) => None,
            Item::Stored(lookup) => lookup.source(shard)?,
            Item::Given(source) => Some(&**source),
        };
        texts.extend(source.into_iter().flat_map(|source| mapping.texts_of(field, source)));
    }
    count(shard, field.index_analyzer(mapping.analysis()).as_ref(), texts.iter().map(String::as_str))
}

fn count<'t>(shard: &Shard, analyzer: Option<&Analyzer>, texts: impl Iterator<Item = &'t str>) -> Result<Counts> {
    let mut counts = Counts::new();
    for (analyzer, text) in texts.filter_map(|text| Some((analyzer?, text))) {
        shard.charge(text.len() * 8)?;
        analyzer.analyze(text)?.tokens.into_iter().for_each(|token| *counts.entry(token.term).or_default() += 1);
    }
    Ok(counts)
}
