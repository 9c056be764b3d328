//! Lucene's classic query syntax.

use serde::{Deserialize, Serialize};
use skerry_base::limits::CLAUSES;

use crate::query::MAX_DEPTH;

const SPACES: [char; 5] = [' ', '\t', '\n', '\r', '\u{3000}'];
/// What no word has, unless it is escaped.
const SIGNS: &str = "!():^[]\"{}~/";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clause {
    /// The operator between it and the one before.
    pub joint: Option<Joint>,
    pub mark: Option<Mark>,
    pub field: Option<String>,
    pub value: Value,
    pub boost: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Joint {
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Mark {
    Required,
    Excluded,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Group(Vec<Clause>),
    Word(String),
    /// Words with no operator between them, which are analyzed together.
    Words(String),
    /// With what follows its `~`.
    Fuzzy(String, String),
    Phrase(String, Option<u32>),
    Prefix(String),
    /// These two keep their escapes.
    Wildcard(String),
    Regexp(String),
    /// Each end, unless it is open, and whether it is included.
    Range([(Option<String>, bool); 2]),
}

type Read<T> = Result<T, String>;

pub fn parse(text: &str) -> Read<Vec<Clause>> {
    let mut reader = Reader { rest: text, depth: 0, clauses: 0 };
    let clauses = if reader.peek().is_none() { Vec::new() } else { reader.clauses()? };
    if reader.rest.is_empty() { Ok(clauses) } else { Err("a closing parenthesis has no opening one".into()) }
}

/// The text with no sign in it left a meaning.
pub fn escape(text: &str) -> String {
    let is_sign = |next: char| SIGNS.contains(next) || "\\+-*?|&".contains(next);
    text.chars().flat_map(|next| is_sign(next).then_some('\\').into_iter().chain([next])).collect()
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    rest: &'a str,
    depth: usize,
    clauses: usize,
}

/// A run of characters as it was typed, with the places of its wildcards.
#[derive(Clone, Copy)]
struct Word<'a> {
    typed: &'a str,
    first_wildcard: Option<usize>,
}

impl Word<'_> {
    fn is_term(self) -> bool {
        self.first_wildcard.is_none() && !["AND", "&&", "OR", "||", "NOT"].contains(&self.typed)
    }
}

impl<'a> Reader<'a> {
    /// Reads up to a closing parenthesis or the end.
    fn clauses(&mut self) -> Read<Vec<Clause>> {
        let mut clauses = Vec::new();
        while clauses.is_empty() || self.peek().is_some_and(|next| next != ')') {
            self.clauses += 1;
            if self.clauses > CLAUSES.get() {
                return Err(format!("it has more clauses than {CLAUSES}"));
            }
            if let Some(words) = self.words()? {
                clauses.push(Clause { joint: None, mark: None, field: None, value: Value::Words(words), boost: None });
                continue;
            }
            let joint = self.joint();
            if joint.is_some() && clauses.is_empty() {
                return Err("an operator has nothing before it".into());
            }
            clauses.push(self.clause(joint)?);
        }
        Ok(clauses)
    }

    /// Two terms or more in a row, none of which belongs to what follows it.
    fn words(&mut self) -> Read<Option<String>> {
        let (mut ahead, mut words) = (*self, Vec::new());
        loop {
            let mut next = ahead;
            let Some(word) = next.word().filter(|word| word.is_term()) else { break };
            let mut after = next;
            if matches!(after.peek(), Some(':' | '~' | '^')) || after.keyword("*") || after.joint().is_some() {
                break;
            }
            words.push(word.typed);
            ahead = next;
        }
        if words.len() < 2 {
            return Ok(None);
        }
        *self = ahead;
        unescape(&words.join(" ")).map(Some)
    }

    fn joint(&mut self) -> Option<Joint> {
        let joints = [("AND", Joint::And), ("&&", Joint::And), ("OR", Joint::Or), ("||", Joint::Or)];
        joints.into_iter().find(|(word, _)| self.keyword(word)).map(|(_, joint)| joint)
    }

    fn clause(&mut self, joint: Option<Joint>) -> Read<Clause> {
        let mark = match () {
            () if self.is_at_bare_sign() => None,
            () if self.take('+') => Some(Mark::Required),
            () => (self.take('-') || self.take('!') || self.keyword("NOT")).then_some(Mark::Excluded),
        };
        let mut ahead = *self;
        let named = ahead.word().filter(|word| (word.is_term() || word.typed == "*") && ahead.take(':'));
        if named.is_some() {
            *self = ahead;
        }
        let (field, mut value) = (named.map(|word| unescape(word.typed)).transpose()?, self.value()?);
        let before = self.tilde();
        let boost = self.take('^').then(|| self.number()).transpose()?;
        if let Some(amount) = before.or_else(|| self.tilde()) {
            value = match value {
                Value::Word(word) => Value::Fuzzy(word, amount.into()),
                Value::Phrase(text, _) => Value::Phrase(text, amount.parse::<f32>().ok().map(|slop| slop as u32)),
                Value::Group(_) | Value::Range(_) => return Err("[~] follows only a term or a phrase".into()),
                // As in Lucene, a pattern is not fuzzy as well.
                pattern => pattern,
            };
        }
        Ok(Clause { joint, mark, field, value, boost })
    }

    fn value(&mut self) -> Read<Value> {
        if self.is_at_bare_sign() {
            let (sign, rest) = self.rest.split_at(1);
            self.rest = rest;
            return Ok(Value::Word(sign.into()));
        }
        if self.take('(') {
            self.depth += 1;
            if self.depth > MAX_DEPTH {
                return Err(format!("parentheses are nested more than [{MAX_DEPTH}] deep"));
            }
            let inner = self.clauses()?;
            self.depth -= 1;
            return self.take(')').then_some(Value::Group(inner)).ok_or_else(|| "a parenthesis is not closed".into());
        }
        if self.take('"') {
            return Ok(Value::Phrase(unescape(self.enclosed('"', "a quotation mark")?)?, None));
        }
        if self.take('/') {
            return Ok(Value::Regexp(self.enclosed('/', "a regular expression")?.into()));
        }
        if let Some(includes_lower) = self.bracket('[', '{') {
            let lower = self.bound()?;
            let upper = self.keyword("TO").then(|| self.bound()).ok_or("a range needs [TO]")??;
            let includes_upper = self.bracket(']', '}').ok_or("a range is not closed")?;
            return Ok(Value::Range([(lower, includes_lower), (upper, includes_upper)]));
        }
        let before = self.rest;
        match self.word() {
            Some(word) if word.is_term() => unescape(word.typed).map(Value::Word),
            Some(Word { typed, first_wildcard: Some(at @ 1..) }) if &typed[at..] == "*" => {
                unescape(&typed[..at]).map(Value::Prefix)
            }
            Some(Word { typed, first_wildcard: Some(_) }) => Ok(Value::Wildcard(typed.into())),
            _ => Err(format!("expected a term before [{before:.20}]")),
        }
    }

    fn bound(&mut self) -> Read<Option<String>> {
        if self.take('"') {
            return unescape(self.enclosed('"', "a quotation mark")?).map(Some);
        }
        match self.until(|next| SPACES.contains(&next) || next == ']' || next == '}').typed {
            "" => Err("a range needs two ends".into()),
            "*" => Ok(None),
            typed => unescape(typed).map(Some),
        }
    }

    fn number(&mut self) -> Read<f32> {
        let (digits, rest) = self
            .rest
            .split_at(self.rest.find(|next: char| !next.is_ascii_digit() && next != '.').unwrap_or(self.rest.len()));
        self.rest = rest;
        digits.parse().ok().filter(|boost: &f32| boost.is_finite()).ok_or_else(|| "[^] needs a number".into())
    }

    fn tilde(&mut self) -> Option<&'a str> {
        self.take('~').then(|| self.until(ends_word).typed)
    }

    fn word(&mut self) -> Option<Word<'a>> {
        self.peek().filter(|first| !matches!(first, '+' | '-'))?;
        Some(self.until(ends_word)).filter(|word| !word.typed.is_empty())
    }

    fn enclosed(&mut self, end: char, what: &str) -> Read<&'a str> {
        let typed = self.until(|next| next == end).typed;
        self.take(end).then_some(typed).ok_or_else(|| format!("{what} is not closed"))
    }

    fn until(&mut self, ends: impl Fn(char) -> bool) -> Word<'a> {
        let (mut characters, mut first_wildcard, mut end) = (self.rest.char_indices(), None, self.rest.len());
        while let Some((at, next)) = characters.next() {
            match next {
                '\\' => drop(characters.next()),
                '*' | '?' => first_wildcard = first_wildcard.or(Some(at)),
                _ if ends(next) => {
                    end = at;
                    break;
                }
                _ => {}
            }
        }
        let (typed, rest) = self.rest.split_at(end);
        self.rest = rest;
        Word { typed, first_wildcard }
    }

    /// A mark with a space after it is a term.
    fn is_at_bare_sign(&mut self) -> bool {
        matches!(self.peek(), Some('+' | '-' | '!')) && self.rest[1..].starts_with(SPACES)
    }

    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches(SPACES);
        self.rest.chars().next()
    }

    fn take(&mut self, sign: char) -> bool {
        self.peek();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn bracket(&mut self, closed: char, open: char) -> Option<bool> {
        [closed, open].into_iter().find(|&sign| self.take(sign)).map(|sign| sign == closed)
    }

    /// Takes `word` if it stands by itself.
    fn keyword(&mut self, word: &str) -> bool {
        self.peek();
        let rest = self.rest.strip_prefix(word).filter(|rest| rest.chars().next().is_none_or(ends_word));
        rest.map(|rest| self.rest = rest).is_some()
    }
}

fn ends_word(next: char) -> bool {
    SPACES.contains(&next) || SIGNS.contains(next)
}

fn unescape(typed: &str) -> Read<String> {
    let (mut units, mut characters) = (Vec::new(), typed.chars());
    while let Some(next) = characters.next() {
        match (next, (next == '\\').then(|| characters.next())) {
            (_, Some(None)) => return Err("a term cannot end with a backslash".into()),
            (_, Some(Some('u'))) => {
                let digits: String = characters.by_ref().take(4).collect();
                let unit = u16::from_str_radix(&digits, 16).ok().filter(|_| digits.len() == 4);
                units.push(unit.ok_or("[\\u] needs four hexadecimal digits")?);
            }
            (_, Some(Some(plain))) | (plain, None) => units.extend(&*plain.encode_utf16(&mut [0; 2])),
        }
    }
    Ok(String::from_utf16_lossy(&units))
}
