//! Settings: flat dotted names with text values, and typed declarations that read them.

use std::{collections::BTreeMap, fmt, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{
    Error, Result, pattern,
    units::{ByteSize, parse_duration},
};

/// A setting's value as the user gave it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Value {
    Text(String),
    List(Vec<String>),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(text),
            Self::List(items) => write!(f, "[{}]", items.join(", ")),
        }
    }
}

/// Values by dotted name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settings(pub BTreeMap<String, Value>);

impl Settings {
    /// Flattens a nested or dotted JSON object. A null leaves its setting at the default.
    pub fn from_json(json: &serde_json::Value) -> Result<Self> {
        Ok(Self(changes_from_json(json)?.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()))
    }

    /// Makes `changes`. A removal may name a pattern, and otherwise must name a setting that is set or `known`.
    pub fn change(
        &mut self,
        changes: impl IntoIterator<Item = (String, Option<Value>)>,
        known: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let mut values = Vec::new();
        for (name, value) in changes {
            match value {
                Some(value) => values.push((name, value)),
                None if name.contains('*') => self.0.retain(|set, _| !pattern::matches(&name, set)),
                None if self.0.remove(&name).is_some() || known(&name) => {}
                None => return Err(Error::illegal_argument(format!("unknown setting [{name}]"))),
            }
        }
        self.0.extend(values);
        Ok(())
    }

    /// Checks that every setting is one of `known` and has a valid value.
    pub fn validate(&self, known: &[&dyn Declared]) -> Result<()> {
        for name in self.0.keys() {
            match known.iter().find(|setting| setting.name() == name) {
                Some(setting) => setting.check(self)?,
                None => {
                    let hint = nearest(name, known.iter().map(|setting| setting.name()))
                        .map_or_else(String::new, |name| format!(" did you mean [{name}]?"));
                    return Err(Error::illegal_argument(format!("unknown setting [{name}]{hint}")));
                }
            }
        }
        Ok(())
    }
}

/// New values by dotted name, where `None` puts a setting back to its default.
pub type Changes = BTreeMap<String, Option<Value>>;

/// Flattens a nested or dotted JSON object, keeping its nulls.
pub fn changes_from_json(json: &serde_json::Value) -> Result<Changes> {
    let serde_json::Value::Object(object) = json else {
        return Err(Error::illegal_argument(format!("settings must be names with values, not [{json}]")));
    };
    let mut changes = Changes::new();
    object.iter().try_for_each(|(name, value)| flatten(&mut changes, name.clone(), value))?;
    Ok(changes)
}

fn flatten(changes: &mut Changes, name: String, json: &serde_json::Value) -> Result<()> {
    use serde_json::Value as Json;
    let text = |json: &Json| match json {
        Json::String(text) => Ok(text.clone()),
        Json::Bool(_) | Json::Number(_) => Ok(json.to_string()),
        _ => Err(Error::illegal_argument(format!("the list in setting [{name}] may hold only plain values"))),
    };
    let value = match json {
        Json::Null => None,
        Json::Object(object) => {
            return object.iter().try_for_each(|(key, value)| flatten(changes, format!("{name}.{key}"), value));
        }
        Json::Array(items) => Some(Value::List(items.iter().map(text).collect::<Result<_>>()?)),
        plain => Some(Value::Text(text(plain)?)),
    };
    match changes.insert(name.clone(), value) {
        Some(_) => Err(Error::illegal_argument(format!("setting [{name}] is given twice"))),
        None => Ok(()),
    }
}

/// The one of `known` that `name` is most likely a misspelling of.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The distance is quadratic, and no real name is this long.
    if name.len() > 200 {
        return None;
    }
    let scored = known.into_iter().map(|known| (strsim::normalized_damerau_levenshtein(name, known), known));
    scored.filter(|(score, _)| *score > 0.6).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, known)| known)
}

/// A setting, declared once with its name, default and type.
pub struct Setting<T> {
    pub name: &'static str,
    pub default: &'static str,
    parse: fn(&str, &Value) -> Result<T>,
}

impl<T> Setting<T> {
    /// Declares a setting. `parse` gets the name and the value; this module has the usual ones.
    pub const fn new(name: &'static str, default: &'static str, parse: fn(&str, &Value) -> Result<T>) -> Self {
        Self { name, default, parse }
    }

    /// The value in `settings`, or the default.
    pub fn get(&self, settings: &Settings) -> Result<T> {
        self.given(settings)?.map_or_else(|| (self.parse)(self.name, &Value::Text(self.default.to_owned())), Ok)
    }

    /// The value in `settings`, if there is one.
    pub fn given(&self, settings: &Settings) -> Result<Option<T>> {
        settings.0.get(self.name).map(|value| (self.parse)(self.name, value)).transpose()
    }
}

/// A [`Setting`] of any type.
pub trait Declared: Sync {
    /// The dotted name.
    fn name(&self) -> &'static str;

    /// The value that it has when none is given.
    fn default_text(&self) -> &'static str;

    /// Fails if `settings` gives it an invalid value.
    fn check(&self, settings: &Settings) -> Result<()>;
}

impl<T> Declared for Setting<T> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn default_text(&self) -> &'static str {
        self.default
    }

    fn check(&self, settings: &Settings) -> Result<()> {
        self.given(settings).map(drop)
    }
}

/// The error for a value that is not what its setting takes.
pub fn invalid(name: &str, value: &Value, expected: &str) -> Error {
    Error::illegal_argument(format!("Failed to parse value [{value}] for setting [{name}] must be {expected}"))
}

/// Any single value.
pub fn text(name: &str, value: &Value) -> Result<String> {
    match value {
        Value::Text(text) => Ok(text.clone()),
        Value::List(items) if items.len() == 1 => Ok(items[0].clone()),
        Value::List(_) => Err(invalid(name, value, "a single value")),
    }
}

/// A list, or text with commas, which may stand in brackets as it does in environment variables.
pub fn list(_name: &str, value: &Value) -> Result<Vec<String>> {
    let joined = match value {
        Value::List(items) => &items.join(","),
        // `[::1]` is an address, not a list.
        Value::Text(text) if text.contains("::") && !text.contains('"') => text,
        Value::Text(text) => text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text),
    };
    let items = joined.split(',').map(|item| item.trim().trim_matches(['"', '\'']));
    Ok(items.filter(|item| !item.is_empty()).map(str::to_owned).collect())
}

/// `true` or `false`.
pub fn boolean(name: &str, value: &Value) -> Result<bool> {
    text(name, value)?.parse().map_err(|_| invalid(name, value, "[true] or [false]"))
}

/// What a word stands for among `choices`, in any case.
pub fn one_of<T: Copy>(name: &str, value: &Value, choices: &[(&str, T)]) -> Result<T> {
    crate::text::choose(&text(name, value)?, choices).map_err(|expected| invalid(name, value, &expected))
}

/// The largest count that Elasticsearch takes.
pub const ANY: u32 = i32::MAX as u32;

/// A whole number from `MIN` to `MAX`.
pub fn integer<const MIN: u32, const MAX: u32>(name: &str, value: &Value) -> Result<u32> {
    match text(name, value)?.trim().parse::<i64>() {
        Ok(number) if number < MIN.into() => Err(invalid(name, value, &format!(">= {MIN}"))),
        Ok(number) if number > MAX.into() => Err(invalid(name, value, &format!("<= {MAX}"))),
        Ok(number) => Ok(number as u32),
        Err(_) => Err(invalid(name, value, "a whole number")),
    }
}

/// A size in bytes.
pub fn bytes(name: &str, value: &Value) -> Result<u64> {
    ByteSize::parse(name, &text(name, value)?).map(|size| size.0)
}

/// A duration, or `-1` for never.
pub fn duration_or_never(name: &str, value: &Value) -> Result<Option<Duration>> {
    parse_duration(name, &text(name, value)?)
}

/// A duration.
pub fn duration(name: &str, value: &Value) -> Result<Duration> {
    duration_or_never(name, value)?.ok_or_else(|| invalid(name, value, ">= 0"))
}
