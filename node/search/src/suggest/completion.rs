//! The completion suggester: the heaviest inputs that start in one way.

use serde::{Deserialize, Serialize};
use skerry_mapping::{CompletionType, Field, FieldType, Input, Postings};
use tantivy_fst::Automaton;

use super::{Choice, Detail, Suggestion, contexts::Contexts};
use crate::{
    DocAddress, Result, SearchError, SearchRequest,
    automaton::{MAX_STATES, TermFilter, regexp},
    context::Shard,
    error::illegal,
    fetch::{Fetch, HitWriter, Whose},
    json::{Object, Param, Writer},
    query_phase::ShardHit,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Completion {
    pub skips_duplicates: bool,
    start: Start,
    contexts: Contexts,
}

/// How the text says what an input starts with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Start {
    Exact,
    Fuzzy { edits: u8, transpositions: bool, min_length: u32, fixed: u32 },
    Pattern { operators: regexp::Operators, max_states: u32 },
}

struct Found {
    score: f32,
    input: String,
    address: DocAddress,
    context: Option<(String, String)>,
}

/// Accepts every term of which a filter accepts some start. The state is `None` once it has.
struct Extending<'a>(&'a TermFilter);

impl Automaton for Extending<'_> {
    type State = Option<<TermFilter as Automaton>::State>;

    fn start(&self) -> Self::State {
        Some(self.0.start()).filter(|state| !self.0.is_match(state))
    }

    fn is_match(&self, state: &Self::State) -> bool {
        state.is_none()
    }

    fn can_match(&self, state: &Self::State) -> bool {
        state.is_none_or(|state| self.0.can_match(&state))
    }

    fn accept(&self, state: &Self::State, byte: u8) -> Self::State {
        state.map(|state| self.0.accept(&state, byte)).filter(|state| !self.0.is_match(state))
    }
}

impl Completion {
    pub fn take_from(params: &mut Object, regex: Option<&str>) -> Result<Self> {
        let start = match regex {
            Some(_) => Start::pattern(params.optional("regex", Param::object)?)?,
            None => params.optional("fuzzy", Start::fuzzy)?.unwrap_or(Start::Exact),
        };
        Ok(Self {
            skips_duplicates: params.flag("skip_duplicates", false)?,
            start,
            contexts: Contexts::take_from(params)?,
        })
    }

    pub fn suggest(
        &self,
        shard: &Shard,
        asked: &Suggestion,
        field: &Field,
        request: &SearchRequest,
    ) -> Result<Vec<Choice>> {
        let FieldType::Completion(completion) = &field.kind else {
            return illegal(format!("Field [{}] is not a completion suggest field", field.name));
        };
        if shard.context.mapping.nested_around(&field.name).is_some() {
            return illegal(format!("the completion suggester does not support the nested field [{}]", field.name));
        }
        let best = self.find(shard, asked, field, completion)?;
        let documents = Fetch { whose: Whose::Other, ..Fetch::of_search(request) }
            .run(shard, &Vec::from_iter(best.iter().map(|found| found.address)))?;
        let unsorted = SearchRequest { fetch: request.fetch.clone(), ..SearchRequest::default() };
        let choice = |(found, document): (Found, _)| {
            let hit = ShardHit {
                address: found.address,
                score: Some(found.score),
                sort: Vec::new(),
                group: None,
                explanation: None,
            };
            let members = Writer::collect(|out| {
                HitWriter::new(&unsorted, request).hit(&shard.context.index, &hit, &document, &[], out);
                found
                    .context
                    .iter()
                    .for_each(|(name, value)| out.key("contexts").object(|out| out.key(name).value([value])));
            });
            Choice { text: found.input, score: found.score, detail: Detail::Completion(members) }
        };
        Ok(best.into_iter().zip(documents).map(choice).collect())
    }

    /// The best inputs on the shard, best first.
    fn find(
        &self,
        shard: &Shard,
        asked: &Suggestion,
        field: &Field,
        completion: &CompletionType,
    ) -> Result<Vec<Found>> {
        let (mut best, boosts) = (Vec::new(), self.contexts.bind(completion)?);
        for (typed, filter) in self.filters(shard, asked, field, completion)? {
            for (segment, part) in shard.segments().iter().enumerate() {
                let Some(inputs) = part.segment.field(field.id) else { continue };
                let (dictionary, from) =
                    (inputs.dictionary()?, if self.start == Start::Exact { &typed[..] } else { b"" });
                let mut terms =
                    dictionary.search(Extending(&filter)).ge(from).lt([from, &[u8::MAX]].concat()).into_stream()?;
                while terms.advance() {
                    shard.check_cancelled()?;
                    let Some(Input { key, weight, text: input, context }) = CompletionType::split(terms.key()) else {
                        continue;
                    };
                    let Some((score, boost)) = self.score(&filter, &typed, key, weight).zip(boosts.of(context)) else {
                        continue;
                    };
                    let score = score * boost;
                    let is_beaten = |last: &Found| (last.score, input) > (score, &last.input);
                    if best.get(asked.shard_size - 1).is_some_and(is_beaten) {
                        continue;
                    }
                    let mut postings = inputs.postings(terms.value(), Postings::Docs)?;
                    let mut room = if self.skips_duplicates { 1 } else { asked.shard_size };
                    while room > 0 && !postings.docs().is_empty() {
                        for &doc in postings.docs().iter().filter(|doc| part.live.is_live(**doc)).take(room) {
                            let address = DocAddress { segment: segment as u32, doc };
                            let context = context.map(|(name, value)| (name.to_owned(), value.to_owned()));
                            self.offer(
                                &mut best,
                                Found { score, input: input.to_owned(), address, context },
                                asked.shard_size,
                            );
                            room -= 1;
                        }
                        postings.advance();
                    }
                }
            }
        }
        Ok(best)
    }

    /// Each reading of the text, with the starts of keys that it means.
    fn filters(
        &self,
        shard: &Shard,
        asked: &Suggestion,
        field: &Field,
        kind: &CompletionType,
    ) -> Result<Vec<(Vec<u8>, TermFilter)>> {
        if let Start::Pattern { operators, max_states } = &self.start {
            let expression = regexp::parse(&asked.text, operators, false).map_err(SearchError::IllegalArgument)?;
            return Ok(vec![(Vec::new(), TermFilter::matching(shard, &expression, *max_states)?)]);
        }
        let filter = |key: Vec<u8>| {
            shard.count_clause()?;
            let text = String::from_utf8_lossy(&key);
            let filter = match self.start {
                Start::Fuzzy { edits, transpositions, min_length, fixed }
                    if text.chars().count() >= min_length as usize =>
                {
                    TermFilter::near(shard, &text, edits, fixed as usize, transpositions)?
                }
                _ => TermFilter::prefix(&text),
            };
            Ok((key, filter))
        };
        kind.keys(&asked.analyzer(shard, field)?, &asked.text)?.into_iter().map(filter).collect()
    }

    /// `None` if only what follows the key made the term match. A fuzzy match gains by how far it is exact.
    fn score(&self, filter: &TermFilter, typed: &[u8], key: &[u8], weight: u32) -> Option<f32> {
        if self.start == Start::Exact {
            return key.starts_with(typed).then_some(weight as f32);
        }
        let mut state = filter.start();
        let length = (0..=key.len()).find(|at| {
            let is_match = filter.is_match(&state);
            state = key.get(*at).map_or(state, |byte| filter.accept(&state, *byte));
            is_match
        })?;
        Some(match key[..length].iter().zip(typed).take_while(|(a, b)| a == b).count() {
            0 => weight as f32,
            exact => weight.max(1) as f32 * exact as f32,
        })
    }

    /// A document counts once, by its best input.
    fn offer(&self, best: &mut Vec<Found>, found: Found, wanted: usize) {
        let is_before =
            |other: &Found| (other.score, &found.input, found.address) >= (found.score, &other.input, other.address);
        let is_same =
            |other: &Found| other.address == found.address || (self.skips_duplicates && other.input == found.input);
        let at = best.partition_point(is_before);
        if !best[..at].iter().any(is_same) {
            best.retain(|other| !is_same(other));
            best.insert(at, found);
            best.truncate(wanted);
        }
    }
}

impl Start {
    fn fuzzy(fuzzy: Param) -> Result<Self> {
        let defaults = serde_json::json!({});
        let mut params = match fuzzy.value.as_bool() {
            Some(false) => return Ok(Self::Exact),
            Some(true) => Object::new("fuzzy", &defaults)?,
            None => fuzzy.object()?,
        };
        let distances = [("auto", 1), ("0", 0), ("1", 1), ("2", 2)];
        params.only_default("unicode_aware", "true")?;
        let start = Self::Fuzzy {
            edits: params.optional("fuzziness", |it| it.choice(&distances))?.unwrap_or(1),
            transpositions: params.flag("transpositions", true)?,
            min_length: params.optional("min_length", Param::count)?.unwrap_or(3),
            fixed: params.optional("prefix_length", Param::count)?.unwrap_or(1),
        };
        params.finish().map(|()| start)
    }

    fn pattern(params: Option<Object>) -> Result<Self> {
        let Some(mut params) = params else {
            return Ok(Self::Pattern { operators: regexp::Operators::default(), max_states: MAX_STATES });
        };
        let operators = params.optional("flags", |flags| regexp::Operators::parse(&flags.text()?))?.unwrap_or_default();
        let max_states = params.optional("max_determinized_states", Param::count)?.unwrap_or(MAX_STATES);
        params.finish().map(|()| Self::Pattern { operators, max_states })
    }
}
