//! A strict JSON scanner that borrows from the source. Numbers stay text, since their field decides how to read them.

use std::borrow::Cow;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use skerry_base::limits::{DEEPEST_JSON, JSON_DEPTH};

use crate::error::{DocumentFault, preview};

pub(super) type Scanned<T> = Result<T, Box<DocumentFault>>;

/// The start of a value.
pub(super) enum Token<'s> {
    /// The scanner is inside it, before the first key.
    Object,
    /// The scanner is inside it, before the first element.
    Array,
    Null,
    /// A number, `true` or `false`.
    Bare(&'s str),
    /// What is between the quotes, with its escapes checked but not yet replaced.
    String {
        raw: &'s str,
        escaped: bool,
    },
}

/// The hashes and offsets of the keys of the objects that are open, for finding one that comes twice.
pub(super) type Keys = Vec<(u64, usize)>;

pub(super) struct Scanner<'s, 'k> {
    text: &'s str,
    pub at: usize,
    nesting: usize,
    deepest: usize,
    /// Where the latest key starts.
    key_at: usize,
    keys: &'k mut Keys,
}

/// An object that is being read.
pub(super) struct Members {
    first: bool,
    keys_from: usize,
}

impl<'s, 'k> Scanner<'s, 'k> {
    pub fn new(text: &'s str, keys: &'k mut Keys) -> Self {
        keys.clear();
        Self { text, at: 0, nesting: 0, deepest: JSON_DEPTH.get(), key_at: 0, keys }
    }

    /// For a document that a primary has taken, perhaps under a higher limit than this node's.
    pub fn of_stored(text: &'s str, keys: &'k mut Keys) -> Self {
        Self { deepest: DEEPEST_JSON as usize, ..Self::new(text, keys) }
    }

    /// The next byte that is not white space.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.text.as_bytes().get(self.at) {
                Some(b' ' | b'\n' | b'\r' | b'\t') => self.at += 1,
                other => return other.copied(),
            }
        }
    }

    /// The source from `start` to here.
    pub fn since(&self, start: usize) -> &'s str {
        self.text.get(start..self.at).unwrap_or_default().trim_start()
    }

    #[inline]
    pub fn token(&mut self) -> Scanned<Token<'s>> {
        match self.peek() {
            Some(b'"') => self.string().map(|(raw, escaped)| Token::String { raw, escaped }),
            Some(b'-' | b'0'..=b'9') => self.number().map(Token::Bare),
            Some(b'{') => self.enter().map(|()| Token::Object),
            Some(b'[') => self.enter().map(|()| Token::Array),
            Some(b't') => self.word("true").map(Token::Bare),
            Some(b'f') => self.word("false").map(Token::Bare),
            Some(b'n') => self.word("null").map(|_| Token::Null),
            _ => Err(self.unexpected("a value")),
        }
    }

    pub fn members(&self) -> Members {
        Members { first: true, keys_from: self.keys.len() }
    }

    /// The next key, or `None` at the end of the object, where keys that were remembered are compared.
    #[inline]
    pub fn key(&mut self, members: &mut Members) -> Scanned<Option<Cow<'s, str>>> {
        if !self.more(&mut members.first, b'}')? {
            return self.compare_keys(members.keys_from).map(|()| None);
        }
        if self.peek() != Some(b'"') {
            return Err(self.unexpected("a field name in double quotes"));
        }
        self.key_at = self.at;
        let (raw, escaped) = self.string()?;
        // Updates and source filters read a stored source's keys with `serde_json`, which is stricter in this alone.
        if escaped && serde_json::from_str::<String>(self.since(self.key_at)).is_err() {
            let reason = format!("the field name [{}] has half of a surrogate pair", preview(raw));
            return Err(DocumentFault::Syntax(reason).into());
        }
        if self.peek() != Some(b':') {
            return Err(self.unexpected("a colon"));
        }
        self.at += 1;
        Ok(Some(text_of(raw, escaped)))
    }

    /// Remembers the key that was just read. A caller with a quicker way to spot a repeat need not.
    pub fn remember(&mut self, key: &str) {
        self.keys.push((FxBuildHasher.hash_one(key), self.key_at));
    }

    /// Whether the array has another element. `first` starts as true.
    #[inline]
    pub fn element(&mut self, first: &mut bool) -> Scanned<bool> {
        self.more(first, b']')
    }

    /// Checks and passes over the rest of the value that `token` starts.
    pub fn skip(&mut self, token: &Token) -> Scanned<()> {
        match token {
            Token::Object => {
                let mut members = self.members();
                while let Some(key) = self.key(&mut members)? {
                    self.remember(&key);
                    self.skip_value()?;
                }
            }
            Token::Array => {
                let mut first = true;
                while self.element(&mut first)? {
                    self.skip_value()?;
                }
            }
            Token::Null | Token::Bare(_) | Token::String { .. } => {}
        }
        Ok(())
    }

    pub fn skip_value(&mut self) -> Scanned<()> {
        let token = self.token()?;
        self.skip(&token)
    }

    #[cold]
    pub fn unexpected(&self, expected: &str) -> Box<DocumentFault> {
        let found = self.text.get(self.at..).and_then(|rest| rest.chars().next());
        Box::new(DocumentFault::Syntax(match found {
            Some(found) => format!("Unexpected character {found:?}: expected {expected}"),
            None => format!("Unexpected end of input: expected {expected}"),
        }))
    }

    #[inline]
    fn more(&mut self, first: &mut bool, close: u8) -> Scanned<bool> {
        let next = self.peek();
        if next == Some(close) {
            self.at += 1;
            self.nesting -= 1;
            return Ok(false);
        }
        if !std::mem::take(first) {
            if next != Some(b',') {
                return Err(self.unexpected(if close == b'}' { "a comma or '}'" } else { "a comma or ']'" }));
            }
            self.at += 1;
        }
        Ok(true)
    }

    fn enter(&mut self) -> Scanned<()> {
        self.at += 1;
        self.nesting += 1;
        if self.nesting > self.deepest {
            return Err(DocumentFault::Syntax(format!("the document is nested more than {JSON_DEPTH}")).into());
        }
        Ok(())
    }

    fn compare_keys(&mut self, from: usize) -> Scanned<()> {
        let text = self.text;
        let key_at = |at| Scanner { at, ..Scanner::new(text, &mut Vec::new()) }.string().ok();
        let name = |key: &(u64, usize)| key_at(key.1).map(|(raw, escaped)| text_of(raw, escaped)).unwrap_or_default();
        let keys = &mut self.keys[from..];
        keys.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| name(a).cmp(&name(b))));
        if let Some(pair) = keys.windows(2).find(|pair| pair[0].0 == pair[1].0 && name(&pair[0]) == name(&pair[1])) {
            return Err(duplicate(&name(&pair[0])));
        }
        self.keys.truncate(from);
        Ok(())
    }

    fn word(&mut self, word: &'static str) -> Scanned<&'static str> {
        if !self.text.as_bytes()[self.at..].starts_with(word.as_bytes()) {
            return Err(self.unexpected("a value"));
        }
        self.at += word.len();
        Ok(word)
    }

    #[inline]
    fn number(&mut self) -> Scanned<&'s str> {
        let start = self.at;
        self.take(b"-");
        if !self.take(b"0") {
            self.digits()?;
        }
        if self.take(b".") {
            self.digits()?;
        }
        if self.take(b"eE") {
            self.take(b"+-");
            self.digits()?;
        }
        Ok(&self.text[start..self.at])
    }

    #[inline(always)]
    fn take<const N: usize>(&mut self, any_of: &[u8; N]) -> bool {
        let taken = self.text.as_bytes().get(self.at).is_some_and(|byte| any_of.iter().any(|one| one == byte));
        self.at += usize::from(taken);
        taken
    }

    #[inline]
    fn digits(&mut self) -> Scanned<()> {
        let count = self.text.as_bytes()[self.at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count == 0 { Err(self.unexpected("a digit")) } else { Ok(()) }
    }

    #[inline]
    fn string(&mut self) -> Scanned<(&'s str, bool)> {
        let (bytes, start) = (self.text.as_bytes(), self.at + 1);
        let mut escaped = false;
        self.at = start;
        loop {
            self.at += plain_length(&bytes[self.at..]);
            match &bytes[self.at..] {
                [b'"', ..] => break,
                [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => self.at += 2,
                [b'\\', b'u', a, b, c, d, ..] if [a, b, c, d].iter().all(|digit| digit.is_ascii_hexdigit()) => {
                    self.at += 6;
                }
                [b'\\', ..] => return Err(self.unexpected("a valid escape")),
                _ => return Err(self.unexpected("a closing quote; control characters must be escaped")),
            }
            escaped = true;
        }
        self.at += 1;
        Ok((&self.text[start..self.at - 1], escaped))
    }
}

/// The bytes before the first quote, backslash or control character, found eight at a time.
#[inline]
fn plain_length(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
    let (words, tail) = bytes.as_chunks::<8>();
    for (count, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let found = (equal(b'"') | equal(b'\\') | below(word, 0x20)) & ONES << 7;
        if found != 0 {
            return count * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + tail.iter().take_while(|&&byte| byte >= 0x20 && byte != b'"' && byte != b'\\').count()
}

#[cold]
pub(super) fn duplicate(key: &str) -> Box<DocumentFault> {
    Box::new(DocumentFault::Syntax(format!("Duplicate field '{}'", preview(key))))
}

/// A string's text. It allocates only if there are escapes.
#[inline]
pub(super) fn text_of(raw: &str, escaped: bool) -> Cow<'_, str> {
    if !escaped {
        return Cow::Borrowed(raw);
    }
    let mut text = String::new();
    unescape(raw, &mut text);
    Cow::Owned(text)
}

/// Appends a scanned string to `out`. Half of a surrogate pair becomes U+FFFD, as it does in Lucene.
pub(super) fn unescape(mut raw: &str, out: &mut String) {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    while let Some(at) = memchr::memchr(b'\\', raw.as_bytes()) {
        out.push_str(&raw[..at]);
        raw = &raw[at..];
        let (character, length) = match raw.as_bytes()[1] {
            b'b' => ('\u{8}', 2),
            b'f' => ('\u{c}', 2),
            b'n' => ('\n', 2),
            b'r' => ('\r', 2),
            b't' => ('\t', 2),
            b'u' => match char::decode_utf16(unit(raw).into_iter().chain(unit(&raw[6..]))).next() {
                Some(Ok(character)) => (character, 6 * character.len_utf16()),
                _ => (char::REPLACEMENT_CHARACTER, 6),
            },
            other => (char::from(other), 2),
        };
        out.push(character);
        raw = &raw[length..];
    }
    out.push_str(raw);
}
