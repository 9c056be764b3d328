//! The names in a role: literal, with `*` and `?`, or a regular expression between slashes.

use regex_automata::meta::Regex;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, Result, pattern};

/// Every node keeps each expression compiled.
const MOST_BYTES: usize = 64 << 10;

/// A pattern that is ready to match.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct NamePattern {
    text: String,
    /// `None` if stars are all that it needs.
    regex: Option<Regex>,
}

impl NamePattern {
    /// As it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it matches `name`. If that has stars itself, whether it surely matches all that `name` does.
    pub fn covers(&self, name: &str) -> bool {
        match &self.regex {
            None => pattern::matches(&self.text, name),
            Some(regex) => self.text == name || (!name.contains('*') && regex.is_match(name)),
        }
    }
}

impl TryFrom<String> for NamePattern {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        let invalid = |why: &str| Error::illegal_argument(format!("invalid pattern [{text}]: {why}"));
        let source = match text.strip_prefix('/').map(|rest| rest.strip_suffix('/')) {
            Some(None) => return Err(invalid("a regular expression must end with a slash too")),
            Some(Some(source)) if has_lucene_operator(source) => {
                return Err(invalid("the operators ~ & < @ # and \" are not supported; escape them to match them"));
            }
            Some(Some(source)) => source.to_owned(),
            None if text.contains('?') => regex_syntax::escape(&text).replace(r"\*", ".*").replace(r"\?", "."),
            None => return Ok(Self { text, regex: None }),
        };
        // Parsed alone first, so that a stray parenthesis cannot take it out of its anchors.
        regex_syntax::parse(&source).map_err(|error| invalid(&error.to_string()))?;
        let built = Regex::builder()
            .configure(Regex::config().nfa_size_limit(Some(MOST_BYTES)))
            .build(&format!("^(?s:{source})$"));
        let regex = Some(built.map_err(|_| invalid("it is too complex"))?);
        Ok(Self { text, regex })
    }
}

/// Read as plain characters, these would give a role other indices than it has in Elasticsearch.
fn has_lucene_operator(source: &str) -> bool {
    let (mut characters, mut is_in_class) = (source.chars(), false);
    while let Some(character) = characters.next() {
        match character {
            '\\' => _ = characters.next(),
            '[' | ']' => is_in_class = character == '[',
            '~' | '&' | '<' | '@' | '#' | '"' if !is_in_class => return true,
            _ => {}
        }
    }
    false
}

impl From<NamePattern> for String {
    fn from(pattern: NamePattern) -> Self {
        pattern.text
    }
}

impl PartialEq for NamePattern {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}
