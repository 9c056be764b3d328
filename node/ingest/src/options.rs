//! The options of one processor. Each is taken out as it is read, so that what is left can be refused by name.

use serde_json::{Map, Value};
use skerry_base::{Error, Result};

use crate::{
    error::IngestError,
    path::{Path, kind_of},
    template::{Name, Templated},
};

pub(crate) struct Options(Map<String, Value>);

/// The error for the option `name`.
pub(crate) fn refusal(name: &str, why: impl std::fmt::Display) -> Error {
    Error::from(IngestError::Definition(format!("[{name}] {why}"))).with("property_name", name)
}

/// The value of an option that must be there.
pub(crate) fn required<T>(name: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| refusal(name, "required property is missing"))
}

impl Options {
    /// `what` names them in an error.
    pub fn of(what: &str, value: Value) -> Result<Self> {
        match value {
            Value::Object(members) => Ok(Self(members)),
            other => Err(misfit(what, "an object", &other)),
        }
    }

    /// A null counts as nothing.
    pub fn value(&mut self, name: &str) -> Option<Value> {
        self.0.shift_remove(name).filter(|value| !value.is_null())
    }

    /// A string that stays to be read.
    pub fn peek(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.as_str()
    }

    pub fn optional_text(&mut self, name: &str) -> Result<Option<String>> {
        self.value(name).map(|value| text_of(name, value)).transpose()
    }

    pub fn text(&mut self, name: &str) -> Result<String> {
        required(name, self.optional_text(name)?)
    }

    pub fn flag(&mut self, name: &str, default: bool) -> Result<bool> {
        self.value(name).map_or(Ok(default), |value| value.as_bool().ok_or_else(|| misfit(name, "a boolean", &value)))
    }

    pub fn list(&mut self, name: &str) -> Result<Option<Vec<Value>>> {
        match self.value(name) {
            Some(Value::Array(items)) => Ok(Some(items)),
            Some(other) => Err(misfit(name, "a list", &other)),
            None => Ok(None),
        }
    }

    /// A list of strings, or one by itself.
    pub fn texts(&mut self, name: &str) -> Result<Option<Vec<String>>> {
        let read = |value| match value {
            Value::Array(items) => items.into_iter().map(|item| text_of(name, item)).collect(),
            single => text_of(name, single).map(|text| vec![text]),
        };
        self.value(name).map(read).transpose()
    }

    /// Likewise, with at least one.
    pub fn some_texts(&mut self, name: &str) -> Result<Vec<String>> {
        let texts = required(name, self.texts(name)?)?;
        if texts.is_empty() { Err(refusal(name, "must not be empty")) } else { Ok(texts) }
    }

    pub fn object(&mut self, name: &str) -> Result<Option<Map<String, Value>>> {
        self.value(name).map(|value| Self::of(name, value).map(|options| options.0)).transpose()
    }

    /// What the value stands for among `choices`, in any case.
    pub fn choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let find = |given: String| {
            skerry_base::text::choose(&given, choices)
                .map_err(|expected| refusal(name, format!("[{given}] is not supported; use {expected}")))
        };
        self.optional_text(name)?.map(find).transpose()
    }

    pub fn optional_path(&mut self, name: &str) -> Result<Option<Path>> {
        self.optional_text(name)?.map(|text| blame(name, Path::new(&text))).transpose()
    }

    pub fn path(&mut self, name: &str) -> Result<Path> {
        required(name, self.optional_path(name)?)
    }

    pub fn path_or(&mut self, name: &str, default: &str) -> Result<Path> {
        self.optional_path(name)?.map_or_else(|| Path::new(default), Ok)
    }

    /// At least one.
    pub fn paths(&mut self, name: &str) -> Result<Vec<Path>> {
        self.some_texts(name)?.iter().map(|text| blame(name, Path::new(text))).collect()
    }

    pub fn templated<T: Clone>(&mut self, name: &str, read: fn(&str) -> Result<T>) -> Result<Option<Templated<T>>> {
        self.optional_text(name)?.map(|text| blame(name, Templated::new(&text, read))).transpose()
    }

    /// A path that may be a template.
    pub fn name(&mut self, name: &str) -> Result<Name> {
        required(name, self.templated(name, Path::new)?)
    }

    /// Fails if any is left. `owner` is as in `processor [set]`.
    pub fn finish(self, owner: &str) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let left = Vec::from_iter(self.0.keys().map(String::as_str)).join(", ");
        let reason = format!("{owner} doesn't support one or more provided configuration parameters [{left}]");
        Err(IngestError::Definition(reason).into())
    }
}

/// Marks a failure as that of the option `name`.
pub(crate) fn blame<T>(name: &str, result: Result<T, impl Into<Error>>) -> Result<T> {
    result.map_err(|error| error.into().with("property_name", name))
}

fn text_of(name: &str, value: Value) -> Result<String> {
    if let Value::String(text) = value { Ok(text) } else { Err(misfit(name, "a string", &value)) }
}

fn misfit(name: &str, wanted: &str, found: &Value) -> Error {
    refusal(name, format!("property isn't {wanted}, but of type [{}]", kind_of(found)))
}
