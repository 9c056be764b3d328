//! The syntax of `simple_query_string`, in which a sign that is out of place is passed over.

use serde::{Deserialize, Serialize};
use skerry_base::limits::CLAUSES;

use crate::{Result, SearchError, error::illegal, query::MAX_DEPTH};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    /// Whether the first operator before it is `+`, if there is one.
    pub is_and: Option<bool>,
    pub is_negated: bool,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Group(Vec<Item>),
    Word(String),
    Prefix(String),
    Fuzzy(String, u32),
    Phrase(String, u32),
}

/// Each flag, with the signs that it gives a meaning. `n` is the `~` after a phrase.
const FLAGS: [(&str, &str); 13] = [
    ("ALL", "+|-*\"()\\ ~n"),
    ("NONE", ""),
    ("AND", "+"),
    ("OR", "|"),
    ("NOT", "-"),
    ("PREFIX", "*"),
    ("PHRASE", "\""),
    ("PRECEDENCE", "()"),
    ("ESCAPE", "\\"),
    ("WHITESPACE", " "),
    ("FUZZY", "~"),
    ("NEAR", "n"),
    ("SLOP", "n"),
];

pub fn parse(text: &str, flags: &str) -> Result<Vec<Item>> {
    let mut signs = String::new();
    for flag in flags.split('|').filter(|flag| !flag.is_empty()).chain(matches!(flags, "" | "-1").then_some("ALL")) {
        match FLAGS.iter().find(|(name, _)| name.eq_ignore_ascii_case(flag)) {
            Some((_, own)) if !signs.contains(own) => signs += own,
            None if flags != "-1" => return illegal(format!("Unknown simple_query_string flag [{flag}]")),
            _ => {}
        }
    }
    Reader { signs, items: 0 }.items(text, 0)
}

struct Reader {
    signs: String,
    items: usize,
}

impl Reader {
    fn items(&mut self, mut rest: &str, depth: usize) -> Result<Vec<Item>> {
        if depth > MAX_DEPTH {
            return illegal(format!(
                "[simple_query_string] has parentheses that are nested more than [{MAX_DEPTH}] deep"
            ));
        }
        let (mut items, mut is_and, mut is_negated) = (Vec::new(), None, false);
        let (length, unclosed) = (rest.len(), self.unclosed(rest));
        while let Some(next) = rest.chars().next() {
            let (whole, after) = (rest, &rest[next.len_utf8()..]);
            rest = after;
            let value = match self.sign(next) {
                Some('-') => {
                    is_negated = !is_negated;
                    continue;
                }
                Some(operator @ ('+' | '|')) => {
                    is_and = is_and.or(Some(operator == '+'));
                    None
                }
                Some('(') if unclosed.binary_search(&(length - whole.len())).is_ok() => None,
                Some(opening @ ('(' | '"')) => match self.enclosed(&mut rest, opening) {
                    Some("") => {
                        is_and = None;
                        None
                    }
                    Some(inner) if opening == '(' => Some(Value::Group(self.items(inner, depth + 1)?)),
                    Some(inner) => {
                        let has_slop = self.signs.contains('n') && rest.starts_with('~');
                        Some(Value::Phrase(self.unescape(inner), if has_slop { self.amount(&mut rest) } else { 0 }))
                    }
                    None => None,
                },
                Some(')' | ' ') => None,
                _ => {
                    rest = whole;
                    self.word(&mut rest)
                }
            };
            if let Some(value) = value {
                self.items += 1;
                items.push(Item { is_and: is_and.take(), is_negated, value });
            }
            if self.items > CLAUSES.get() {
                return Err(SearchError::TooManyClauses);
            }
            is_negated = false;
        }
        Ok(items)
    }

    fn word(&self, rest: &mut &str) -> Option<Value> {
        let (mut typed, mut is_prefix) = (*rest, false);
        for (at, sign) in self.signs_in(rest) {
            if ends_word(sign) || (sign == '~' && at > 0) {
                typed = &rest[..at];
                break;
            }
        }
        if let Some((at @ 1.., '*')) = self.signs_in(typed).last() {
            is_prefix = at + 1 == typed.len();
        }
        *rest = &rest[typed.len()..];
        let (word, edits) = (self.unescape(typed), (rest.starts_with('~')).then(|| self.amount(rest)));
        (!word.is_empty()).then(|| match edits {
            Some(edits @ 1..) => Value::Fuzzy(word, edits),
            None if is_prefix => Value::Prefix(word[..word.len() - 1].into()),
            _ => Value::Word(word),
        })
    }

    /// Reads a `~` and its number.
    fn amount(&self, rest: &mut &str) -> u32 {
        let end = rest.find(|next| self.sign(next).is_some_and(ends_word)).unwrap_or(rest.len());
        let digits = &rest[1..end];
        *rest = &rest[end..];
        if digits.is_empty() { 2 } else { digits.parse().unwrap_or(0) }
    }

    /// Takes what stands before the sign that closes `opening`.
    fn enclosed<'a>(&self, rest: &mut &'a str, opening: char) -> Option<&'a str> {
        let mut open = 1;
        let (end, _) = self.signs_in(rest).find(|&(_, sign)| {
            match (opening, sign) {
                ('(', '(') => open += 1,
                ('(', ')') | ('"', '"') => open -= 1,
                _ => {}
            }
            open == 0
        })?;
        let inner = &rest[..end];
        *rest = &rest[end + 1..];
        Some(inner)
    }

    /// The places of the parentheses that are never closed. Searching on from each would take quadratic time.
    fn unclosed(&self, text: &str) -> Vec<usize> {
        let mut open = Vec::new();
        for (at, sign) in self.signs_in(text) {
            match sign {
                '(' => open.push(at),
                ')' => drop(open.pop()),
                _ => {}
            }
        }
        open
    }

    /// The signs that are on and not escaped, with their places.
    fn signs_in<'a>(&'a self, text: &'a str) -> impl Iterator<Item = (usize, char)> + 'a {
        let mut is_escaped = false;
        text.char_indices().filter_map(move |(at, next)| {
            let sign = if std::mem::take(&mut is_escaped) { None } else { self.sign(next) };
            is_escaped = sign == Some('\\');
            Some((at, sign?))
        })
    }

    fn unescape(&self, typed: &str) -> String {
        let mut is_escaped = false;
        let is_kept = |&next: &char| {
            is_escaped = !is_escaped && self.sign(next) == Some('\\');
            !is_escaped
        };
        typed.chars().filter(is_kept).collect()
    }

    fn sign(&self, next: char) -> Option<char> {
        let next = if matches!(next, '\t' | '\n' | '\r') { ' ' } else { next };
        (next != 'n' && self.signs.contains(next)).then_some(next)
    }
}

fn ends_word(sign: char) -> bool {
    matches!(sign, '"' | '|' | '+' | '(' | ')' | ' ')
}
