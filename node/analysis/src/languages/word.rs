//! A word that is being cut down to its stem.

use std::fmt;

use icu_normalizer::DecomposingNormalizerBorrowed;

#[derive(Clone)]
pub(super) struct Word(pub Vec<char>);

impl Word {
    pub fn new(term: &str) -> Self {
        Self(term.chars().collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The character `back` places from the end, where the last is 1.
    pub fn back(&self, back: usize) -> char {
        self.len().checked_sub(back).map_or('\0', |at| self.0[at])
    }

    pub fn ends_with(&self, suffix: &str) -> bool {
        suffix.chars().rev().zip(1..).all(|(character, back)| self.back(back) == character)
    }

    pub fn cut(&mut self, count: usize) {
        self.0.truncate(self.len().saturating_sub(count));
    }

    /// Puts `to` in place of the ending `from`, if the word has that and is longer than `longer_than`.
    pub fn swap(&mut self, longer_than: usize, from: &str, to: &str) -> bool {
        let fits = self.len() > longer_than && self.ends_with(from);
        if fits {
            self.cut(from.chars().count());
            self.0.extend(to.chars());
        }
        fits
    }

    /// Applies the first that fits of `rules`, each `from>to` or an ending to drop, separated by spaces.
    pub fn first_of(&mut self, longer_than: usize, rules: &str) -> bool {
        rules
            .split(' ')
            .map(|rule| rule.split_once('>').unwrap_or((rule, "")))
            .any(|(from, to)| self.swap(longer_than, from, to))
    }

    /// Drops each of `endings` in turn, where the word has it.
    pub fn each_of(&mut self, endings: &str) {
        for ending in endings.split(' ') {
            self.swap(0, ending, "");
        }
    }

    /// Applies the first that fits of several lists of rules, each for words longer than its number.
    pub fn first_by_length(&mut self, lists: &[(usize, &str)]) -> bool {
        lists.iter().any(|(longer_than, rules)| self.first_of(*longer_than, rules))
    }

    /// Replaces each character of `from` with the one at its place in `to`.
    pub fn translate(&mut self, from: &str, to: &str) {
        for character in &mut self.0 {
            *character =
                from.chars().zip(to.chars()).find(|(from, _)| from == character).map_or(*character, |(_, to)| to);
        }
    }

    pub fn plain_vowels(&mut self) {
        self.translate("àáâäòóôöèéêëùúûüìíîï", "aaaaooooeeeeuuuuiiii");
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|character| write!(f, "{character}"))
    }
}

pub(super) fn without_accents(term: &str) -> String {
    DecomposingNormalizerBorrowed::new_nfd()
        .normalize_iter(term.chars())
        .filter(|character| !('\u{300}'..='\u{36f}').contains(character))
        .collect()
}

/// Whether each letter of an English word is a consonant. A `y` after one is not.
pub(super) fn consonants(letters: impl Iterator<Item = char>) -> Vec<bool> {
    let mut before = false;
    let kind = |letter: char| {
        before = !("aeiou".contains(letter) || (letter == 'y' && before));
        before
    };
    letters.map(kind).collect()
}
