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
    fn len(&self) -> usize {
        self.states.len() - 1
    }

    /// Goes back to the first `keep` bytes, and on by `added`. The error is the byte after which nothing can match.
    #[inline]
    pub fn step(&mut self, keep: usize, added: &[u8]) -> Result<(), u8> {
        self.states.truncate(keep + 1);
        let mut state = self.states[self.len()].0;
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

    /// How many bytes `added` has in common with the path from `keep` on, if it is less than that part.
    #[inline]
    pub fn shared_if_less(&self, keep: usize, added: &[u8]) -> Option<usize> {
        let own = &self.states[keep + 1..];
        let same = added.iter().zip(own).take_while(|(byte, own)| **byte == own.1).count();
        (added.get(same) < own.get(same).map(|own| &own.1)).then_some(same)
    }

    #[inline]
    pub fn is_past(&self, key: &[u8]) -> bool {
        self.shared_if_less(0, key).is_some()
    }

    /// Becomes a text that no match from `key` on is less than, unless there is no such match.
    pub fn skip_to(&mut self, key: &[u8]) -> bool {
        match self.step(0, key) {
            Err(dead) => self.skip_past(dead).is_some(),
            Ok(()) => {
                self.extend();
                true
            }
        }
    }

    /// Likewise for the matches after the terms that start with this path and `dead`. Returns how many bytes it has kept.
    #[inline]
    pub fn skip_past(&mut self, mut dead: u8) -> Option<usize> {
        loop {
            let (kept, (state, byte)) = (self.len(), self.states[self.len()]);
            if let Some(later) = dead.checked_add(1).and_then(|from| self.automaton.next_live(&state, from)) {
                self.states.push((self.automaton.accept(&state, later), later));
                self.extend();
                return Some(kept);
            }
            self.states.truncate(Some(kept).filter(|kept| *kept > 0)?);
            dead = byte;
        }
    }

    /// Adds the least bytes that a match needs.
    #[inline]
    fn extend(&mut self) {
        let mut state = self.states[self.len()].0;
        for _ in 0..LOOKAHEAD {
            let needed = (!self.automaton.is_match(&state)).then(|| self.automaton.next_live(&state, 0));
            let Some(byte @ 1..) = needed.flatten() else { return };
            state = self.automaton.accept(&state, byte);
            self.states.push((state, byte));
        }
    }
}
