//! The names that indices and aliases may have.

use std::{borrow::Borrow, fmt, ops::Deref};

use serde::{Deserialize, Serialize};

use crate::StateError;

/// A name that an index may have.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct IndexName(String);

impl IndexName {
    /// Checks `name` by Elasticsearch's rules.
    pub fn new(name: &str) -> Result<Self, StateError> {
        match name_fault(name).or_else(|| (name.to_lowercase() != name).then(|| "must be lowercase".to_owned())) {
            Some(why) => Err(StateError::InvalidIndexName { name: name.to_owned(), why }),
            None => Ok(Self(name.to_owned())),
        }
    }
}

/// Why neither an index nor an alias may have this name.
pub(crate) fn name_fault(name: &str) -> Option<String> {
    const FORBIDDEN: [char; 10] = [' ', '"', '*', ',', '/', '<', '>', '?', '\\', '|'];
    Some(if name.is_empty() {
        "must not be empty".to_owned()
    } else if name.contains(FORBIDDEN) {
        let quoted = FORBIDDEN.map(|character| format!("'{character}'"));
        format!("must not contain the following characters [{}]", quoted.join(","))
    } else if let Some(character) = name.chars().find(|character| matches!(character, '#' | ':')) {
        format!("must not contain '{character}'")
    } else if name.contains(char::is_control) {
        "must not contain control characters".to_owned()
    } else if name.starts_with(['_', '-', '+']) {
        "must not start with '_', '-', or '+'".to_owned()
    } else if name.len() > 255 {
        format!("index name is too long, ({} > 255)", name.len())
    } else if matches!(name, "." | "..") {
        "must not be '.' or '..'".to_owned()
    } else {
        return None;
    })
}

impl Deref for IndexName {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for IndexName {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for IndexName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
