//! Cutting a field's text into fragments around its marks, and picking the best.

use std::{cell::LazyCell, collections::BTreeMap, ops::Range};

use unicode_segmentation::UnicodeSegmentation;

use super::{
    marks::Mark,
    options::{Kind, Options},
};
use crate::{Result, context::Shard};

/// Fragments are ranked by BM25, as documents of about this many characters.
const USUAL_LENGTH: f32 = 87.0;
const K1: f32 = 1.2;
const B: f32 = 0.75;

struct Passage<'a> {
    text: &'a str,
    bytes: Range<usize>,
    marks: &'a [Mark],
    /// Characters of the field before it.
    start: usize,
}

/// The places in a text where it may be cut, with its two ends.
struct Bounds(Vec<usize>);

/// The fragments of a field, given each value with its marks in order.
pub(super) fn choose(shard: &Shard, values: &[(&str, Vec<Mark>)], options: &Options) -> Result<Vec<String>> {
    let (mut passages, mut length) = (Vec::new(), 0);
    for (text, marks) in values {
        shard.check_cancelled()?;
        if !marks.is_empty() {
            cut(text, marks, length, options, &mut passages);
        }
        length += text.chars().count() + 1;
    }
    if passages.is_empty() {
        let text = values.iter().map(|value| value.0).find(|text| !text.is_empty() && options.no_match_size > 0);
        let head = |text| 0..Bounds::words(text).after(forward(text, 0, options.no_match_size));
        return Ok(Vec::from_iter(
            text.map(|text| Passage { text, bytes: head(text), marks: &[], start: 0 }.show(options)),
        ));
    }
    let mut totals = BTreeMap::new();
    passages.iter().flat_map(Passage::counts).for_each(|(word, count)| *totals.entry(word).or_insert(0.0) += count);
    let mut ranked = Vec::from_iter(passages.iter().map(|it| (it.score(&totals, length as f32 - 1.0), it)));
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.truncate(if options.fragments == 0 { usize::MAX } else { options.fragments });
    if !options.is_by_score {
        ranked.sort_by_key(|(_, passage)| passage.start);
    }
    let tags = options.pre_tags.iter().chain(&options.post_tags).map(String::len).max().unwrap_or(0);
    shard.charge(ranked.iter().map(|(_, passage)| passage.marks.len() * 2 * tags).sum())?;
    Ok(ranked.into_iter().map(|(_, passage)| passage.show(options)).collect())
}

/// Whole sentences while they fit the size, and of a longer one the words around the mark.
fn cut<'a>(text: &'a str, mut marks: &'a [Mark], mut start: usize, options: &Options, out: &mut Vec<Passage<'a>>) {
    if options.fragments == 0 {
        return out.push(Passage { text, bytes: 0..text.len(), marks, start });
    }
    let (size, words) = (options.fragment_size, LazyCell::new(|| Bounds::words(text)));
    let sentences = if options.is_by_word { Bounds(words.0.clone()) } else { Bounds::sentences(text) };
    let (mut window, mut last) = (0..0, 0..0);
    while let Some(first) = marks.first() {
        let at = first.bytes.start;
        let mut bytes =
            if at < window.end { last.end..window.end } else { sentences.up_to(at).max(last.end)..sentences.after(at) };
        let fitting = forward(text, bytes.start, size);
        if at >= window.end {
            bytes.end = bytes.end.max(if options.is_by_word { 0 } else { sentences.up_to(fitting) });
            window = bytes.clone();
        }
        if bytes.end > fitting && size > 0 && !options.is_by_word {
            let inside = forward(text, at, 1);
            let back = text[..inside].char_indices().nth_back(size).map_or(0, |(at, _)| at);
            bytes.start = bytes.start.max(words.up_to(back));
            bytes.end = bytes.end.min(words.after(forward(text, bytes.start, size).max(inside)));
        }
        let own;
        (own, marks) = marks.split_at(marks.partition_point(|mark| mark.bytes.start < bytes.end).max(1));
        bytes.end = own.iter().fold(bytes.end, |end, mark| end.max(mark.bytes.end));
        start += text[last.start..bytes.start].chars().count();
        last = bytes.clone();
        out.push(Passage { text, bytes, marks: own, start });
    }
}

/// The place that is `characters` after `from`, or the end.
fn forward(text: &str, from: usize, characters: usize) -> usize {
    text[from..].char_indices().nth(characters).map_or(text.len(), |(at, _)| from + at)
}

impl Bounds {
    fn words(text: &str) -> Self {
        Self(text.split_word_bound_indices().map(|(at, _)| at).chain([text.len()]).collect())
    }

    /// As in Java, a line break ends no sentence.
    fn sentences(text: &str) -> Self {
        let flat = text.replace(['\r', '\n'], " ");
        Self(flat.split_sentence_bound_indices().map(|(at, _)| at).chain([text.len()]).collect())
    }

    /// The last that is not after `at`.
    fn up_to(&self, at: usize) -> usize {
        self.0[self.0.partition_point(|bound| *bound <= at).saturating_sub(1)]
    }

    /// The first that is, or the end.
    fn after(&self, at: usize) -> usize {
        self.0[self.0.partition_point(|bound| *bound <= at).min(self.0.len() - 1)]
    }
}

impl Passage<'_> {
    /// How often it has each thing that is sought.
    fn counts(&self) -> BTreeMap<usize, f32> {
        let mut counts = BTreeMap::new();
        self.marks.iter().for_each(|it| *counts.entry(it.sought).or_insert(0.0) += 1.0);
        counts
    }

    /// An early passage gains a little.
    fn score(&self, totals: &BTreeMap<usize, f32>, field_length: f32) -> f32 {
        let damping = K1 * (1.0 - B + B * self.text[self.bytes.clone()].chars().count() as f32 / USUAL_LENGTH);
        let rarity = |word: &usize| (1.0 + (1.5 + field_length / USUAL_LENGTH) / (totals[word] + 0.5)).ln();
        let sum: f32 = self.counts().iter().map(|(word, count)| rarity(word) * count / (count + damping)).sum();
        sum * (1.0 + 1.0 / (USUAL_LENGTH + self.start as f32).ln())
    }

    fn show(&self, options: &Options) -> String {
        let (mut shown, mut at) = (String::new(), self.bytes.start);
        let push = |shown: &mut String, text: &str| match options.escapes_html {
            true => text.chars().for_each(|character| escape(character, shown)),
            false => shown.push_str(text),
        };
        for Mark { bytes, sought } in self.marks {
            let turn = if options.kind == Kind::Vectors { *sought } else { 0 };
            push(&mut shown, &self.text[at..bytes.start]);
            shown.push_str(&options.pre_tags[turn % options.pre_tags.len()]);
            push(&mut shown, &self.text[bytes.clone()]);
            shown.push_str(&options.post_tags[turn % options.post_tags.len()]);
            at = bytes.end;
        }
        push(&mut shown, &self.text[at..self.bytes.end]);
        shown.trim_matches(|character| character <= ' ').to_owned()
    }
}

fn escape(character: char, out: &mut String) {
    match character {
        '"' => out.push_str("&quot;"),
        '&' => out.push_str("&amp;"),
        '<' => out.push_str("&lt;"),
        '>' => out.push_str("&gt;"),
        '\'' => out.push_str("&#x27;"),
        '/' => out.push_str("&#x2F;"),
        other => out.push(other),
    }
}
