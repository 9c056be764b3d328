//! The tokens of a text as terms that must follow one another.

use std::sync::Arc;

use skerry_analysis::{Path, Stream, Token};
use skerry_base::limits::CLAUSES;
use skerry_mapping::{Field, FieldType, Postings};

use super::{
    QueryType,
    pattern::{Pattern, Syntax},
    span::Span,
};
use crate::{
    Result, SearchError,
    context::Shard,
    error::unsuitable,
    plan::{self, Boost, Clauses, PhraseShape, Place, Plan, Sought, What},
    source_filter::unreadable,
};

pub struct Phrase {
    pub places: Vec<Place>,
    slop: u32,
}

impl Phrase {
    pub fn of(path: &Path<'_>, slop: u32) -> Self {
        Self { places: path.iter().map(|&(term, at)| (vec![term.to_owned()], at)).collect(), slop }
    }

    /// One phrase, unless some token spans several positions: then one for each reading.
    pub fn all_of(tokens: &[Token], slop: u32) -> Result<Vec<Self>> {
        if tokens.is_empty() || tokens.iter().any(|token| token.length > 1) {
            return Ok(readings(tokens)?.iter().map(|path| Self::of(path, slop)).collect());
        }
        let place = |run: &[Token]| {
            (run.iter().map(|token| token.term.clone()).collect(), run[0].position - tokens[0].position)
        };
        Ok(vec![Self { places: tokens.chunk_by(|a, b| a.position == b.position).map(place).collect(), slop }])
    }

    /// With a limit, the last place takes up to that many terms that start with its own.
    pub fn completed(mut self, shard: &Shard, field: &Field, limit: Option<u32>) -> Result<Self> {
        if let (Some((terms, _)), Some(limit)) = (self.places.last_mut(), limit) {
            for start in std::mem::take(terms) {
                let room = (limit as usize).min(CLAUSES.get() + 1).saturating_sub(terms.len());
                terms.extend(Pattern::new(start, Syntax::Prefix).expand(shard, field, room)?);
                terms.sort_unstable();
                terms.dedup();
            }
        }
        Ok(self)
    }

    /// With its last terms as prefixes, if the field has indexed those. Then there is no limit on the words.
    pub fn by_prefixes(&self, shard: &Shard, field: &Field, boost: Boost) -> Result<Option<Box<dyn Plan>>> {
        let Some((last, _)) = self.places.last().filter(|_| has_positions(field) && !shard.is_seeking()) else {
            return Ok(None);
        };
        let parts = last.iter().map(|start| Pattern::new(start, Syntax::Prefix).prefixes(shard, field, start));
        match parts.collect::<Option<Vec<_>>>().and_then(|mut parts| parts.pop()) {
            None => Ok(None),
            Some(part) if self.places.len() == 1 => any_term(shard, part, last, boost).map(Some),
            Some(part) => Span::ending_in(&field.name, &self.places, &part.name, self.slop)
                .map(|span| span.plan(shard, boost))
                .transpose(),
        }
    }

    pub fn plan(&self, shard: &Shard, field: &Field, boost: Boost) -> Result<Box<dyn Plan>> {
        match &self.places[..] {
            places if shard.is_seeking() => Ok(Box::new(Sought {
                field: field.id,
                what: What::Phrase { places: places.to_vec(), slop: self.slop },
            })),
            [(terms, _)] if field.is_scored() => any_term(shard, field, terms, boost),
            [(terms, _)] => Ok(plan::constant(any_term(shard, field, terms, None)?, boost)),
            _ if field.type_name == "match_only_text" => Ok(plan::constant(self.in_source(shard, field)?, boost)),
            _ if !has_positions(field) => {
                unsuitable(format!("field:[{}] was indexed without position data; cannot run PhraseQuery", field.name))
            }
            places if self.slop == 0 && places.iter().all(|(terms, _)| terms.len() == 1) => {
                let path: Path<'_> = places.iter().map(|(terms, at)| (terms[0].as_str(), *at)).collect();
                match field.part("._index_phrase").filter(|_| path.windows(2).all(|pair| pair[0].1 + 1 == pair[1].1)) {
                    Some(pairs) => {
                        let places = path
                            .windows(2)
                            .map(|pair| (vec![format!("{} {}", pair[0].0, pair[1].0)], pair[0].1))
                            .collect();
                        Self { places, slop: 0 }.plan(shard, pairs, boost)
                    }
                    None => plan::phrase(shard, field.id, &path, boost),
                }
            }
            places => plan::loose_phrase(shard, field.id, places, self.slop, boost),
        }
    }

    /// A field without positions gives the documents that have the terms, and their sources are analyzed again.
    fn in_source(&self, shard: &Shard, field: &Field) -> Result<Box<dyn Plan>> {
        let mapping = Arc::clone(&shard.context.mapping);
        let (FieldType::Text(text), true, None) =
            (field.kind.clone(), mapping.shows_whole_source(), mapping.nested_around(&field.name))
        else {
            let reason =
                format!("a phrase in [{}] needs the whole [_source], and a field that is not nested", field.name);
            return Err(SearchError::Mapping(reason));
        };
        let each = self.places.iter().map(|(terms, _)| any_term(shard, field, terms, None));
        let candidates = Box::new(Clauses::all(each.collect::<Result<_>>()?));
        let (shape, places, field) = (PhraseShape::new(&self.places, self.slop), self.places.clone(), field.clone());
        Ok(plan::confirmed(candidates, move |source| {
            let texts = mapping.texts_of(&field, &serde_json::from_slice(source).map_err(unreadable)?);
            let stream = text.analyzer.analyze_all(&texts, text.position_increment_gap)?;
            let positions = |(terms, _): &Place| {
                stream.tokens.iter().filter(|token| terms.contains(&token.term)).map(|token| token.position).collect()
            };
            Ok(shape.count(&places.iter().map(positions).collect::<Vec<_>>()) > 0.0)
        }))
    }
}

fn any_term(shard: &Shard, field: &Field, terms: &[String], boost: Boost) -> Result<Box<dyn Plan>> {
    let each = terms.iter().map(|term| plan::term(shard, field, term.as_bytes(), boost));
    Ok(Box::new(Clauses::any(each.collect::<Result<_>>()?)))
}

pub fn readings(tokens: &[Token]) -> Result<Vec<Path<'_>>> {
    Stream::paths(tokens, CLAUSES.get()).ok_or(SearchError::TooManyClauses)
}

pub fn has_positions(field: &Field) -> bool {
    matches!(&field.kind, FieldType::Text(text) if text.layout.postings == Postings::Positions)
}
