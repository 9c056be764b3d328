//! Krovetz's stemmer, `kstem`. It takes off one ending after another, and stops at the first word that it knows.

use std::{
    collections::{HashMap, HashSet},
    sync::LazyLock,
};

use Rule::*;

use super::word::consonants;

const LENGTHS: std::ops::Range<usize> = 3..50;

struct Lexicon {
    /// Each known word, with its stem.
    stems: HashMap<&'static str, &'static str>,
    /// Known words that end in `e` and are not what `-ed` or `-ing` was put on: `planed` is not from `plane`.
    bare: HashSet<&'static str>,
}

static LEXICON: LazyLock<Lexicon> = LazyLock::new(|| {
    let bare = include_str!("../../data/kstem/bare").split_whitespace();
    let words = include_str!("../../data/kstem/words").split_whitespace().chain(bare.clone());
    let roots = include_str!("../../data/kstem/roots").split_whitespace().filter_map(|pair| pair.split_once('>'));
    Lexicon { stems: words.map(|word| (word, word)).chain(roots).collect(), bare: bare.collect() }
});

/// One way to take off an ending.
enum Rule {
    /// Puts the first of these that makes a known word in place of the ending.
    Known(&'static str, &'static [&'static str]),
    /// Drops the ending and half of a double consonant before it, if that makes a known word.
    Single(&'static str),
    /// Replaces the ending, whatever that makes.
    Always(&'static str, &'static str),
    /// Leaves a word with this ending as it is.
    Keep(&'static str),
    /// Takes off `ed` or `ing`.
    Tense(&'static str),
}

/// The endings in the order that they are taken off, each with the least length of a word that loses it. Of its rules,
/// the first that gives a word counts.
#[rustfmt::skip]
const ENDINGS: &[(&str, usize, &[Rule])] = &[
    ("ies", 4, &[Known("ies", &["ie"]), Always("ies", "y")]),
    ("es", 3, &[Known("sses", &["ss"]), Known("es", &["e", ""]), Always("es", "e")]),
    ("s", 4, &[Keep("ss"), Keep("ous"), Always("s", "")]),
    ("ed", 5, &[Tense("ed")]),
    ("ing", 6, &[Tense("ing")]),
    ("ity", 4, &[Known("ity", &["", "e"]), Always("ility", "le"), Always("ivity", "ive"), Always("ity", "")]),
    ("ness", 5, &[Always("iness", "y"), Always("ness", "")]),
    ("ization", 8, &[Always("ization", "ize")]),
    ("ion", 4, &[
        Known("ition", &["e"]), Known("ation", &["ate", "e", ""]), Known("ication", &["y"]), Known("ion", &["e", ""]),
    ]),
    ("izer", 5, &[Always("izer", "ize")]),
    ("er", 3, &[Single("er"), Known("ier", &["y"]), Known("eer", &[""]), Known("er", &["e", ""])]),
    ("or", 3, &[
        Single("or"), Known("ior", &["y", "ie", "i"]), Keep("ior"), Known("eor", &[""]), Known("or", &["o", "", "e"]),
    ]),
    ("ly", 3, &[Known("ly", &["le", ""]), Always("ably", "able"), Known("ily", &["y"]), Always("ly", "")]),
    ("al", 4, &[
        Known("al", &[""]), Single("al"), Known("al", &["e", "um"]), Known("ical", &["", "y"]), Always("ical", "ic"),
        Known("ial", &[""]),
    ]),
    ("ive", 4, &[Known("ive", &["", "e"]), Known("ative", &["e", ""]), Known("ive", &["ion"])]),
    ("ize", 4, &[Known("ize", &[""]), Single("ize"), Known("ize", &["e"])]),
    ("ment", 5, &[Known("ment", &[""])]),
    ("able", 4, &[Known("able", &[""]), Single("able"), Known("able", &["e", "ate"])]),
    ("ible", 4, &[Known("ible", &[""]), Single("ible"), Known("ible", &["e", "ate"])]),
    ("ism", 4, &[Always("ism", "")]),
    ("ic", 3, &[Known("ic", &["ical", "y", "e", ""])]),
    ("ancy", 4, &[Known("ncy", &["nt"]), Always("ncy", "nce")]),
    ("ency", 4, &[Known("ncy", &["nt"]), Always("ncy", "nce")]),
    ("ance", 4, &[Known("ance", &["e", ""])]),
    ("ence", 4, &[Known("ence", &["e", ""])]),
];

pub(super) fn stem(term: &str) -> String {
    let mut word = term.to_owned();
    if !LENGTHS.contains(&term.len()) || !term.bytes().all(|letter| letter.is_ascii_lowercase()) {
        return word;
    }
    let mut known = LEXICON.stems.get(term);
    for (ending, shortest, rules) in ENDINGS {
        if known.is_none()
            && word.len() >= *shortest
            && word.ends_with(ending)
            && let Some(shorter) = rules.iter().find_map(|rule| rule.apply(&word))
        {
            known = LEXICON.stems.get(shorter.as_str());
            word = shorter;
        }
    }
    known.map_or(word, |stem| (*stem).to_owned())
}

impl Rule {
    fn apply(&self, word: &str) -> Option<String> {
        match *self {
            Known(ending, others) => first_known(word.strip_suffix(ending)?, others),
            Single(ending) => first_known(halved(word.strip_suffix(ending)?)?, &[""]),
            Always(ending, other) => Some([word.strip_suffix(ending)?, other].concat()),
            Keep(ending) => word.ends_with(ending).then(|| word.to_owned()),
            Tense(ending) => verb(word.strip_suffix(ending)?, ending),
        }
    }
}

fn first_known(start: &str, endings: &[&str]) -> Option<String> {
    endings.iter().map(|ending| [start, ending].concat()).find(|word| LEXICON.stems.contains_key(word.as_str()))
}

/// The verb that gives `start` and `ending`.
fn verb(start: &str, ending: &str) -> Option<String> {
    let (is_past, with_e, kinds) = (ending == "ed", [start, "e"].concat(), consonants(start.chars()));
    if let Some(before) = start.strip_suffix('i').filter(|_| is_past) {
        return first_known(before, &["ie"]).or_else(|| Some([before, "y"].concat()));
    }
    if !kinds.contains(&false) {
        return None;
    }
    let endings: &[&str] = if LEXICON.bare.contains(with_e.as_str()) { &[""] } else { &["e", ""] };
    first_known(start, endings).or_else(|| match halved(start) {
        Some(single) => first_known(single, &[""]).or_else(|| Some(start.to_owned())),
        // Such a word is more often an adjective.
        None if is_past && start.starts_with("un") => None,
        None if !is_past && kinds.ends_with(&[true, true]) => Some(start.to_owned()),
        None => Some(with_e),
    })
}

/// Without its last letter, if it ends in a double consonant.
fn halved(start: &str) -> Option<&str> {
    let (rest, last) = start.split_at_checked(start.len().checked_sub(1)?)?;
    (rest.ends_with(last) && consonants(start.chars()).ends_with(&[true])).then_some(rest)
}
