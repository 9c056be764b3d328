//! Porter's stemmer as its author later revised it, which is what Elasticsearch has. Snowball's follows the first paper.

use super::word::Word;

const DOUBLE_SUFFIXES: &str = "ational>ate tional>tion enci>ence anci>ance izer>ize bli>ble alli>al entli>ent eli>e ousli>ous \
    ization>ize ation>ate ator>ate alism>al iveness>ive fulness>ful ousness>ous aliti>al iviti>ive biliti>ble logi>log";
const DERIVATIONS: &str = "icate>ic ative> alize>al iciti>ic ical>ic ful> ness>";
const ENDINGS: &str =
    "al> ance> ence> er> ic> able> ible> ant> ement> ment> ent> sion>s tion>t ou> ism> ate> iti> ous> ive> ize>";

pub(super) fn stem(term: &str) -> String {
    let mut word = Word::new(term);
    if word.len() < 3 {
        return term.to_owned();
    }
    word.first_of(0, "sses>ss ies>i ss>ss s");
    inflection(&mut word);
    if word.ends_with("y") && consonants(&word, word.len() - 1).contains(&false) {
        word.swap(0, "y", "i");
    }
    for (rules, least) in [(DOUBLE_SUFFIXES, 1), (DERIVATIONS, 1), (ENDINGS, 2)] {
        let rule = rules.split(' ').filter_map(|rule| rule.split_once('>')).find(|(from, _)| word.ends_with(from));
        // The `s` or `t` before `ion` belongs to the stem.
        if let Some((from, to)) = rule.filter(|(from, to)| {
            measure(&word, word.len() - from.len() + usize::from(to.len() == 1 && least == 2)) >= least
        }) {
            word.swap(0, from, to);
        }
    }
    let syllables = measure(&word, word.len());
    if word.ends_with("e") && (syllables > 1 || (syllables == 1 && !is_short(&word, word.len() - 1))) {
        word.cut(1);
    }
    if word.ends_with("ll") && syllables > 1 {
        word.cut(1);
    }
    word.to_string()
}

fn inflection(word: &mut Word) {
    if word.ends_with("eed") {
        return word.cut(usize::from(measure(word, word.len() - 3) > 0));
    }
    let Some(ending) = ["ed", "ing"].into_iter().find(|ending| word.ends_with(ending)) else { return };
    let kinds = consonants(word, word.len() - ending.len());
    if !kinds.contains(&false) {
        return;
    }
    word.cut(ending.len());
    if word.first_of(0, "at>ate bl>ble iz>ize") {
        return;
    }
    if word.back(1) == word.back(2) && kinds.ends_with(&[true]) {
        word.cut(usize::from(!"lsz".contains(word.back(1))));
    } else if measure(word, word.len()) == 1 && is_short(word, word.len()) {
        word.0.push('e');
    }
}

fn consonants(word: &Word, length: usize) -> Vec<bool> {
    super::word::consonants(word.0[..length].iter().copied())
}

/// How often a consonant follows a vowel in the first `length` letters.
fn measure(word: &Word, length: usize) -> usize {
    consonants(word, length).windows(2).filter(|pair| pair == &[false, true]).count()
}

/// Whether they end like `hop`.
fn is_short(word: &Word, length: usize) -> bool {
    consonants(word, length).ends_with(&[true, false, true]) && !"wxy".contains(word.0[length - 1])
}
