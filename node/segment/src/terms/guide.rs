//! An automaton's way along terms, and the next term that it could accept.

use tantivy_fst::Automaton;

/// A bound of this many more bytes rules out all that a longer one would, and a loop must end somewhere.
const LOOKAHEAD: usize = 24;

/// An automaton that a dictionary can follow.
pub trait Guide: Automaton<State: Copy> {
    /// The least byte from `from` on after which a match is still possible.
    fn next_live(&self, state: &Self::State, from: u8) -> Option<u8> {
        (from..=u8::MAX).find(|&byte| self.can_match(&self.accept(state, byte)))
    }
}

/// The start of a term, as far as it can still lead to a match.
pub struct Path<'a, A: Guide> {
    automaton: &'a A,
    /// Each state with the byte that led to it, after the first state.
    states: Vec<(A::State, u8)>,
}

impl<'a, A: Guide> Path<'a, A> {
    pub fn new(automaton: &'a A) -> Self {
        Self { automaton, states: vec![(automaton.start(), 0)] }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.states.len() - 1
    }

    /// Goes back to the first `keep` bytes, and on by `added`. The error is the byte after which nothing can match.
    #[inline]
    pub fn step(&mut self, keep: usize, added: &[u8]) -> Result<(), u8> {
        self.states.truncate(keep + 1);
        let mut state = self.states[keep].0;
        for &byte in added {
            state = self.automaton.accept(&state, byte);
            if !self.automaton.can_match(&state) {
                return Err(byte);
            }
            self.states.push((state, byte));
        }
        Ok(())
    }

    #[inline]
    pub fn is_match(&self) -> bool {
        self.automaton.is_match(&self.states[self.len()].0)
    }

    pub fn spell<'b>(&self, text: &'b mut Vec<u8>) -> &'b [u8] {
        text.clear();
        text.extend(self.states[1..].iter().map(|(_, byte)| *byte));
        text
    }

    /// Puts in `bound` a text that no match from `key` on is less than, unless there is no such match.
    pub fn least_from(&mut self, key: &[u8], bound: &mut Vec<u8>) -> bool {
        match self.step(0, key) {
            Err(dead) => self.least_after(dead, bound),
            Ok(()) => {
                self.spell(bound);
                self.extend(self.states[self.len()].0, bound);
                true
            }
        }
    }

    /// Likewise for the matches after the terms that start with this path and `dead`.
    pub fn least_after(&self, dead: u8, bound: &mut Vec<u8>) -> bool {
        for (at, (state, _)) in self.states.iter().enumerate().rev() {
            let taken = self.states.get(at + 1).map_or(dead, |(_, byte)| *byte);
            if let Some(later) = taken.checked_add(1).and_then(|from| self.automaton.next_live(state, from)) {
                self.spell(bound);
                bound.truncate(at);
                bound.push(later);
                self.extend(self.automaton.accept(state, later), bound);
                return true;
            }
        }
        false
    }

    /// Adds the least bytes that a match needs.
    fn extend(&self, mut state: A::State, bound: &mut Vec<u8>) {
        for _ in 0..LOOKAHEAD {
            let needed = (!self.automaton.is_match(&state)).then(|| self.automaton.next_live(&state, 0));
            let Some(byte @ 1..) = needed.flatten() else { return };
            bound.push(byte);
            state = self.automaton.accept(&state, byte);
        }
    }
}
