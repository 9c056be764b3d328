//! Words and character classes for any text, as Lucene and Java define them.

use icu_properties::props::{
    EmojiModifier, ExtendedPictographic, GeneralCategory, GeneralCategoryGroup, LineBreak, Script, WordBreak,
};
use icu_properties::{CodePointMapData, CodePointSetData};
use icu_segmenter::WordSegmenter;
use unicode_segmentation::UnicodeSegmentation;

/// Emits the stretches between word boundaries that Lucene's `StandardTokenizer` keeps.
pub(crate) fn words(text: &str, longest: usize, emit: &mut impl FnMut(&str)) {
    let mut rest = text;
    while !rest.is_empty() {
        // Lucene matches within a window of the longest token, and starts afresh where the match ends.
        let window = prefix(rest, longest);
        let (length, keep) = first_stretch(window);
        if keep {
            emit(&window[..length]);
        }
        rest = &rest[length..];
    }
}

/// The length of the first stretch of a window that is not empty, and whether it is a token.
pub(crate) fn first_stretch(window: &str) -> (usize, bool) {
    if let Some(known) = crate::ascii::first_stretch(window.as_bytes()) {
        return known;
    }
    let mut stretches = window.split_word_bounds();
    let stretch = stretches.next().unwrap_or(window);
    let Some(first) = stretch.chars().next() else { return (window.len(), false) };
    if is_unspaced(first) {
        let more: usize = stretches.take_while(|next| next.starts_with(is_unspaced)).map(str::len).sum();
        return (stretch.len() + more, true);
    }
    let keep = match word_break(first) {
        WordBreak::ExtendNumLet => stretch.chars().any(is_word_part),
        WordBreak::RegionalIndicator => stretch.chars().skip(1).any(|c| word_break(c) == WordBreak::RegionalIndicator),
        _ if matches!(first, '#' | '*') => stretch.contains('\u{20e3}'),
        _ => is_word_part(first) || stands_alone(first),
    };
    // What is attached to a skipped character can still start a token.
    if keep { (stretch.len(), true) } else { (first.len_utf8(), false) }
}

/// Lucene's name for the kind of a word.
pub(crate) fn kind_of(word: &str) -> &'static str {
    let parts = || word.chars().filter(|c| is_word_part(*c));
    let script = |c| CodePointMapData::<Script>::new().get(c);
    match word.chars().next().unwrap_or_default() {
        first if first.is_ascii_alphabetic() => "<ALPHANUM>",
        _ if word.contains('\u{20e3}') => "<EMOJI>",
        first if is_unspaced(first) => "<SOUTHEAST_ASIAN>",
        first if script(first) == Script::Han && !is_word_part(first) => "<IDEOGRAPHIC>",
        first if script(first) == Script::Hiragana => "<HIRAGANA>",
        _ if parts().next().is_none() => "<EMOJI>",
        _ if parts().all(|c| word_break(c) == WordBreak::Numeric) => "<NUM>",
        _ if parts().all(|c| word_break(c) == WordBreak::Katakana) => "<KATAKANA>",
        _ if parts().all(|c| script(c) == Script::Hangul) => "<HANGUL>",
        _ => "<ALPHANUM>",
    }
}

/// As [`words`], but the scripts without spaces are cut into words too.
pub(crate) fn dictionary_words(text: &str, emit: &mut impl FnMut(&str)) {
    let segmenter = WordSegmenter::new_lstm(Default::default());
    words(text, crate::MAX_TOKEN_LENGTH, &mut |word| {
        let bounds: Vec<_> =
            if word.starts_with(is_unspaced) { segmenter.segment_str(word).collect() } else { vec![0, word.len()] };
        bounds.windows(2).for_each(|bounds| emit(&word[bounds[0]..bounds[1]]));
    });
}

fn word_break(c: char) -> WordBreak {
    CodePointMapData::<WordBreak>::new().get(c)
}

fn is_word_part(c: char) -> bool {
    matches!(word_break(c), WordBreak::ALetter | WordBreak::HebrewLetter | WordBreak::Numeric | WordBreak::Katakana)
}

/// Thai, Lao, Khmer and the like need a dictionary to find words, so a whole run is one token.
fn is_unspaced(c: char) -> bool {
    CodePointMapData::<LineBreak>::new().get(c) == LineBreak::ComplexContext
}

/// Ideographs, hiragana and emoji are a token each.
fn stands_alone(c: char) -> bool {
    matches!(CodePointMapData::<Script>::new().get(c), Script::Han | Script::Hiragana)
        || CodePointSetData::new::<ExtendedPictographic>().contains(c)
        || CodePointSetData::new::<EmojiModifier>().contains(c)
}

/// Emits each run of characters that pass `keep`, cut at the longest token.
pub(crate) fn runs(text: &str, longest: usize, keep: impl Fn(char) -> bool, emit: &mut impl FnMut(&str)) {
    for mut run in text.split(|c| !keep(c)) {
        while !run.is_empty() {
            let token = prefix(run, longest);
            emit(token);
            run = &run[token.len()..];
        }
    }
}

/// The longest start of `text` that is at most `units` long in UTF-16, but never less than a character.
pub(crate) fn prefix(text: &str, units: usize) -> &str {
    if text.len() <= units {
        return text;
    }
    if units > 0 && text.as_bytes()[..units].is_ascii() {
        return &text[..units];
    }
    let mut used = 0;
    let end = text.char_indices().find(|(at, c)| {
        used += c.len_utf16();
        used > units && *at > 0
    });
    end.map_or(text, |(at, _)| &text[..at])
}

/// Lower case one character at a time, as in Java: no final sigma, and `İ` becomes `i`.
pub(crate) fn lowercase<'a>(word: &str, scratch: &'a mut String) -> &'a str {
    scratch.clear();
    scratch.extend(word.chars().map(|c| c.to_lowercase().next().unwrap_or(c)));
    scratch
}

pub(crate) fn lowered(word: &str) -> String {
    let mut lower = String::with_capacity(word.len());
    lowercase(word, &mut lower);
    lower
}

pub(crate) fn category(c: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(c)
}

/// A digit of any script as an ASCII one. Each script's ten stand in a row, from zero.
pub(crate) fn ascii_digit(c: char) -> char {
    let is_digit = |code: &u32| char::from_u32(*code).is_some_and(|c| category(c) == GeneralCategory::DecimalNumber);
    match (0..=u32::from(c)).rev().take_while(is_digit).count() {
        0 => c,
        place => char::from(b'0' + ((place - 1) % 10) as u8),
    }
}

pub(crate) fn is_letter(c: char) -> bool {
    GeneralCategoryGroup::Letter.contains(category(c))
}

/// Java's white space leaves out the no-break spaces and takes in the ASCII separators.
pub(crate) fn is_whitespace(c: char) -> bool {
    match c {
        '\u{85}' | '\u{a0}' | '\u{2007}' | '\u{202f}' => false,
        '\u{1c}'..='\u{1f}' => true,
        _ => c.is_whitespace(),
    }
}

/// The characters that a tokenizer's option names.
#[derive(Clone, Copy)]
pub(crate) enum CharClass {
    One(char),
    Whitespace,
    Group(GeneralCategoryGroup),
}

impl CharClass {
    pub fn named(name: &str) -> Option<Self> {
        Some(Self::Group(match name {
            "whitespace" => return Some(Self::Whitespace),
            "letter" => GeneralCategoryGroup::Letter,
            "digit" => GeneralCategoryGroup::DecimalNumber,
            "punctuation" => GeneralCategoryGroup::Punctuation,
            "symbol" => GeneralCategoryGroup::Symbol,
            _ => return None,
        }))
    }

    pub fn has(self, c: char) -> bool {
        match self {
            Self::One(only) => c == only,
            Self::Whitespace => is_whitespace(c),
            Self::Group(group) => group.contains(category(c)),
        }
    }
}
