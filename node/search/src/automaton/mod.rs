//! Automata that pick terms out of a dictionary, and pass over its blocks that can have none.

mod dfa;
mod expression;
pub mod regexp;

use std::{cell::RefCell, sync::OnceLock};

pub use expression::Expression;
use levenshtein_automata::{DFA, Distance, LevenshteinAutomatonBuilder, SINK_STATE};
use skerry_segment::{Dictionary, Guide};
use tantivy::postings::TermInfo;
use tantivy_fst::Automaton;

use self::dfa::{Dfa, Maker};
use crate::{Result, SearchError, context::Shard, error::illegal};

/// The default of `max_determinized_states`.
pub const MAX_STATES: u32 = 10_000;
/// In characters. The automaton takes tens of kilobytes for each.
const MAX_FUZZY_LENGTH: usize = 255;

/// The terms that have a given start, and a rest that an automaton accepts.
pub struct TermFilter {
    start: Vec<u8>,
    rest: Rest,
    /// For the states of `rest` that have been asked about: a bit for each byte that keeps a match possible.
    live: RefCell<Vec<Option<[u64; 4]>>>,
}

enum Rest {
    Any,
    Pattern(Box<Dfa>),
    Near(DFA),
}

impl TermFilter {
    fn new(start: &str, rest: Rest) -> Self {
        Self { start: start.into(), rest, live: RefCell::default() }
    }

    pub fn prefix(start: &str) -> Self {
        Self::new(start, Rest::Any)
    }

    pub fn matching(shard: &Shard, expression: &Expression, max_states: u32) -> Result<Self> {
        shard.check_cancelled()?;
        let dfa = expression.compile(&mut Maker::new(max_states)).map_err(|_| {
            SearchError::Mapping(format!(
                "failed to create query: the pattern is too complex: determinizing it would take more than \
                 [{max_states}] states, or too much work"
            ))
        })?;
        shard.charge(dfa.size_bytes())?;
        Ok(Self::new("", Rest::Pattern(dfa.into())))
    }

    /// The terms within 2 `edits` or fewer of `term`, none of which is among its first `fixed` characters.
    pub fn near(shard: &Shard, term: &str, edits: u8, fixed: usize, transpositions: bool) -> Result<Self> {
        static BUILDERS: [[OnceLock<LevenshteinAutomatonBuilder>; 2]; 3] =
            [const { [const { OnceLock::new() }; 2] }; 3];
        let (start, rest) = term.split_at(term.char_indices().nth(fixed).map_or(term.len(), |(at, _)| at));
        if rest.chars().count() > MAX_FUZZY_LENGTH {
            return illegal(format!("a fuzzy term may have at most [{MAX_FUZZY_LENGTH}] characters"));
        }
        shard.check_cancelled()?;
        let builder = BUILDERS[usize::from(edits)][usize::from(transpositions)]
            .get_or_init(|| LevenshteinAutomatonBuilder::new(edits, transpositions));
        Ok(Self::new(start, Rest::Near(builder.build_dfa(rest))))
    }

    /// Charges for a filter that is kept while the query runs. A fuzzy one seldom is.
    pub fn kept(self, shard: &Shard) -> Result<Self> {
        match &self.rest {
            Rest::Near(dfa) => shard.charge(dfa.num_states() * size_of::<[u32; 256]>()).map(|()| self),
            _ => Ok(self),
        }
    }

    /// The same terms with `key` in front.
    pub fn under(self, key: &[u8]) -> Self {
        Self { start: [key, &self.start].concat(), ..self }
    }

    pub fn accepts(&self, term: &[u8]) -> bool {
        self.is_match(&self.run(term))
    }

    /// How far an accepted term is from that of [`TermFilter::near`].
    pub fn edits(&self, term: &[u8]) -> u8 {
        match &self.rest {
            Rest::Near(dfa) => dfa.distance(self.run(term).rest).to_u8(),
            _ => 0,
        }
    }

    /// Visits the accepted terms in order, with their ordinals, while `visit` says to go on.
    pub fn walk(
        &self,
        shard: &Shard,
        dictionary: &Dictionary,
        visit: impl FnMut(&[u8], u64, &TermInfo) -> Result<bool>,
    ) -> Result<()> {
        dictionary.walk(self, || shard.check_cancelled(), visit)
    }

    fn run(&self, term: &[u8]) -> State {
        term.iter().fold(self.start(), |state, &byte| self.accept(&state, byte))
    }
}

#[derive(Clone, Copy)]
pub struct State {
    /// How much of the start has been read, or `None` once something else has.
    started: Option<u32>,
    rest: u32,
}

impl Automaton for TermFilter {
    type State = State;

    fn start(&self) -> State {
        State { started: Some(0), rest: if let Rest::Near(dfa) = &self.rest { dfa.initial_state() } else { 0 } }
    }

    #[inline]
    fn is_match(&self, state: &State) -> bool {
        state.started == Some(self.start.len() as u32)
            && match &self.rest {
                Rest::Any => true,
                Rest::Pattern(dfa) => dfa.accepts(state.rest),
                Rest::Near(dfa) => matches!(dfa.distance(state.rest), Distance::Exact(_)),
            }
    }

    #[inline]
    fn can_match(&self, state: &State) -> bool {
        state.started.is_some()
            && match &self.rest {
                Rest::Any => true,
                Rest::Pattern(dfa) => dfa.is_live(state.rest),
                Rest::Near(_) => state.rest != SINK_STATE,
            }
    }

    #[inline]
    fn accept(&self, state: &State, byte: u8) -> State {
        let Some(started) = state.started else { return *state };
        match (self.start.get(started as usize), &self.rest) {
            (Some(&wanted), _) => State { started: (wanted == byte).then_some(started + 1), ..*state },
            (None, Rest::Any) => *state,
            (None, Rest::Pattern(dfa)) => State { rest: dfa.step(state.rest, byte), ..*state },
            (None, Rest::Near(dfa)) => State { rest: dfa.transition(state.rest, byte), ..*state },
        }
    }
}

impl Guide for TermFilter {
    #[inline]
    fn next_live(&self, state: &State, from: u8) -> Option<u8> {
        if let Some(&wanted) = self.start.get(state.started? as usize) {
            return Some(wanted).filter(|wanted| *wanted >= from);
        }
        let (mut all, at) = (self.live.borrow_mut(), state.rest as usize);
        if all.len() <= at {
            all.resize(at + 1, None);
        }
        let is_live = |byte: usize| self.can_match(&self.accept(state, byte as u8));
        let word = |word: usize| (0..64).fold(0, |bits, bit| bits | u64::from(is_live(word * 64 + bit)) << bit);
        let bits = all[at].get_or_insert_with(|| std::array::from_fn(word));
        let rest = |word: u8| bits[usize::from(word)] & u64::MAX << from.saturating_sub(word * 64);
        (from / 64..4).find(|&word| rest(word) != 0).map(|word| word * 64 + rest(word).trailing_zeros() as u8)
    }
}
