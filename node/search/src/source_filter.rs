//! Which parts of `_source` are returned.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use skerry_mapping::filter_source;

use crate::{Result, SearchError, json::Param};

/// The `_source` of a search or a get. Patterns are paths with `*`, and cover everything below what they match.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceFilter {
    /// `_source: false`.
    pub disabled: bool,
    /// With none, everything is included.
    pub includes: Vec<String>,
    pub excludes: Vec<String>,
}

impl SourceFilter {
    /// Reads a body's `_source`: a boolean, a pattern, patterns, or an object with `includes` and `excludes`.
    pub fn from_json(value: &Value) -> Result<Self> {
        let param = Param { owner: "_source", name: "_source", value };
        match value {
            Value::Bool(enabled) => Ok(Self { disabled: !enabled, ..Self::default() }),
            Value::Object(_) => {
                let mut object = param.object()?;
                let mut patterns =
                    |name, older| object.take(name).or_else(|| object.take(older)).map_or(Ok(Vec::new()), Param::texts);
                let (includes, excludes) = (patterns("includes", "include")?, patterns("excludes", "exclude")?);
                // Clients of version 9 send it, to get the vectors that version 8 returns anyway.
                object.only_default("exclude_vectors", "false")?;
                object.finish()?;
                Ok(Self { disabled: false, includes, excludes })
            }
            _ => Ok(Self { includes: param.texts()?, ..Self::default() }),
        }
    }

    /// Reads the URL parameters `_source`, `_source_includes` and `_source_excludes`. With none there is no filter.
    pub fn from_params(source: Option<&str>, includes: Option<&str>, excludes: Option<&str>) -> Option<Self> {
        source.or(includes).or(excludes)?;
        let list = |text: Option<&str>| {
            text.unwrap_or("").split(',').map(str::trim).filter(|name| !name.is_empty()).map(String::from).collect()
        };
        Some(Self {
            disabled: source == Some("false"),
            includes: list(includes.or(source.filter(|source| !matches!(*source, "true" | "false")))),
            excludes: list(excludes),
        })
    }

    /// What is returned of a stored source. The values that are kept stay as they were written.
    pub fn apply(&self, source: Bytes) -> Result<Option<Bytes>> {
        if self.disabled {
            return Ok(None);
        }
        if self.includes.is_empty() && self.excludes.is_empty() {
            return Ok(Some(source));
        }
        Ok(Some(filter_source(&source, &self.includes, &self.excludes).map_err(unreadable)?.into()))
    }

    /// The filter of a request with `stored_fields`, which gets no source unless it asks for one.
    pub fn beside(given: Option<Self>, stored_fields: Option<&[String]>) -> Self {
        let disabled = stored_fields.is_some_and(|names| !names.iter().any(|name| name == "_source"));
        given.unwrap_or(Self { disabled, ..Self::default() })
    }
}

pub(crate) fn unreadable(error: serde_json::Error) -> SearchError {
    SearchError::Content(format!("the stored [_source] cannot be read: {error}"))
}
