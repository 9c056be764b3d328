//! Takes typed parameters out of a JSON object, and refuses by name any that are left.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use skerry_base::date::{DateFormat, Zone};
use skerry_mapping::NumberType;

use crate::{
    Result, SearchError,
    error::{illegal, parsing},
};

/// The parameters of `owner` that have not been taken yet.
pub struct Object<'a> {
    owner: &'a str,
    entries: Vec<(&'a str, &'a Value)>,
}

/// One parameter's value.
#[derive(Clone, Copy)]
pub struct Param<'a> {
    pub owner: &'a str,
    pub name: &'a str,
    pub value: &'a Value,
}

/// A string, number or boolean from a request. The field that it is compared with decides what it means.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scalar {
    pub text: String,
    pub is_number: bool,
}

impl Scalar {
    pub(crate) fn text(text: &str) -> Self {
        Self { text: text.into(), is_number: false }
    }

    /// The finite number that it stands for.
    pub(crate) fn real(&self) -> Result<f64> {
        Ok(NumberType::Double.to_f64(NumberType::Double.encode(&self.text, true)?))
    }
}

impl<'a> Object<'a> {
    pub fn new(owner: &'a str, value: &'a Value) -> Result<Self> {
        let Value::Object(map) = value else {
            return parsing(format!("[{owner}] must be an object, but is {}", type_name(value)));
        };
        Ok(Self { owner, entries: map.iter().map(|(key, value)| (key.as_str(), value)).collect() })
    }

    pub fn owner(&self) -> &'a str {
        self.owner
    }

    pub fn take(&mut self, name: &str) -> Option<Param<'a>> {
        let (name, value) = self.entries.remove(self.entries.iter().position(|entry| entry.0 == name)?);
        Some(Param { owner: self.owner, name, value })
    }

    /// The parameter as `read` understands it, if it is there.
    pub fn optional<T>(&mut self, name: &str, read: impl FnOnce(Param<'a>) -> Result<T>) -> Result<Option<T>> {
        self.take(name).map(read).transpose()
    }

    pub fn required<T>(&mut self, name: &str, read: impl FnOnce(Param<'a>) -> Result<T>) -> Result<T> {
        self.take(name).map_or_else(|| parsing(format!("[{}] requires [{name}]", self.owner)), read)
    }

    pub fn flag(&mut self, name: &str, default: bool) -> Result<bool> {
        Ok(self.optional(name, Param::boolean)?.unwrap_or(default))
    }

    /// Takes a parameter of which only the default is supported.
    pub fn only_default(&mut self, name: &str, default: &str) -> Result<()> {
        match self.optional(name, Param::text)? {
            Some(text) if text != default => {
                parsing(format!("[{}] does not support [{name}] set to [{text}]", self.owner))
            }
            _ => Ok(()),
        }
    }

    /// All that is left, for objects whose keys are the user's names.
    pub fn rest(self) -> impl Iterator<Item = Param<'a>> {
        self.entries.into_iter().map(move |(name, value)| Param { owner: self.owner, name, value })
    }

    /// The one key that is left: a field's name, or the type of a query.
    pub fn single(self) -> Result<Param<'a>> {
        let owner = self.owner;
        match self.entries[..] {
            [(name, value)] => Ok(Param { owner, name, value }),
            [] => parsing(format!("[{owner}] is malformed: it is empty")),
            [(first, _), (second, _), ..] => {
                parsing(format!("[{owner}] takes one key, but found [{first}] and [{second}]"))
            }
        }
    }

    pub fn finish(self) -> Result<()> {
        self.entries.first().map_or(Ok(()), |(name, _)| parsing(format!("[{}] does not support [{name}]", self.owner)))
    }
}

/// As in Elasticsearch, numbers and booleans may be quoted.
impl<'a> Param<'a> {
    pub fn scalar(self) -> Result<Scalar> {
        match self.value {
            Value::String(text) => Ok(Scalar { text: text.clone(), is_number: false }),
            Value::Number(_) | Value::Bool(_) => {
                Ok(Scalar { text: self.value.to_string(), is_number: self.value.is_number() })
            }
            _ => self.expected("a string, a number or a boolean"),
        }
    }

    pub fn nullable_scalar(self) -> Result<Option<Scalar>> {
        (!self.value.is_null()).then(|| self.scalar()).transpose()
    }

    pub fn text(self) -> Result<String> {
        Ok(self.scalar()?.text)
    }

    pub fn texts(self) -> Result<Vec<String>> {
        one_or_many(self).map(Param::text).collect()
    }

    pub fn boolean(self) -> Result<bool> {
        self.text()?.parse().or_else(|_| self.expected("true or false"))
    }

    pub fn integer(self) -> Result<i64> {
        let text = self.text()?;
        let whole = || text.parse::<f64>().ok().filter(|number| number.fract() == 0.0 && number.abs() < 9e15);
        text.parse()
            .ok()
            .or_else(|| whole().map(|number| number as i64))
            .map_or_else(|| self.expected("a whole number"), Ok)
    }

    /// A whole number from 0 to Java's greatest `int`.
    pub fn count(self) -> Result<u32> {
        match self.integer()? {
            number @ ..0 => illegal(format!("[{}] parameter cannot be negative, found [{number}]", self.name)),
            number => i32::try_from(number).map(i32::cast_unsigned).or_else(|_| self.expected("at most 2147483647")),
        }
    }

    pub fn float(self) -> Result<f32> {
        self.text()?
            .parse()
            .ok()
            .filter(|number: &f32| number.is_finite())
            .map_or_else(|| self.expected("a number"), Ok)
    }

    pub fn double(self) -> Result<f64> {
        self.scalar()?.real().or_else(|_| self.expected("a number"))
    }

    /// A [count](Param::count) that is not 0.
    pub fn positive(self) -> Result<usize> {
        match self.count()? {
            0 => illegal(format!("[{}] must be greater than 0. Found [0] in [{}]", self.name, self.owner)),
            count => Ok(count as usize),
        }
    }

    /// The value that goes with the given word, in any case.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let text = self.text()?;
        skerry_base::text::choose(&text, choices).or_else(|expected| {
            illegal(format!("[{}] [{}] must be {expected}, but is [{text}]", self.owner, self.name))
        })
    }

    /// Reads `asc` or `desc`.
    pub fn is_descending(self) -> Result<bool> {
        self.choice(&[("asc", false), ("desc", true)])
    }

    /// Its text as `read` understands it. A failure is one of the body's content, and names the parameter.
    pub fn parsed<T>(self, read: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        let failure = |error| format!("[{}] failed to parse field [{}]: {error}", self.owner, self.name);
        read(&self.text()?).map_err(|error| SearchError::Content(failure(error)))
    }

    /// A duration such as `10s`, or `None` for `-1`.
    pub fn duration(self) -> Result<Option<std::time::Duration>> {
        Ok(skerry_base::units::parse_duration(self.name, &self.text()?)?)
    }

    pub fn date_format(self) -> Result<DateFormat> {
        Ok(DateFormat::new(&self.text()?)?)
    }

    /// A time zone's name, once it is known to be one.
    pub fn zone_name(self) -> Result<String> {
        let name = self.text()?;
        Zone::parse(&name)?;
        Ok(name)
    }

    pub fn array(self) -> Result<impl Iterator<Item = Param<'a>>> {
        if self.value.is_array() { Ok(one_or_many(self)) } else { self.expected("an array") }
    }

    pub fn object(self) -> Result<Object<'a>> {
        Object::new(self.name, self.value)
    }

    /// The parameters of `{"field": {...}}`, where `{"field": value}` is short for one whose only key is `main`.
    pub fn long_form(self, main: &'a str) -> Result<Object<'a>> {
        match self.value {
            Value::Object(_) => Object::new(self.owner, self.value),
            value => Ok(Object { owner: self.owner, entries: vec![(main, value)] }),
        }
    }

    fn expected<T>(self, what: &str) -> Result<T> {
        let found = match self.value {
            Value::Array(_) | Value::Object(_) => type_name(self.value).to_owned(),
            scalar => format!("[{}]", scalar.to_string().chars().take(50).collect::<String>()),
        };
        Err(SearchError::Content(format!(
            "[{}] failed to parse field [{}]: expected {what}, found {found}",
            self.owner, self.name
        )))
    }
}

/// An array's items, or a lone value as if it were in one.
pub fn one_or_many(param: Param<'_>) -> impl Iterator<Item = Param<'_>> {
    let items = param.value.as_array().map_or(std::slice::from_ref(param.value), Vec::as_slice);
    items.iter().map(move |value| Param { value, ..param })
}

fn type_name(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "an array",
        Value::Object(_) => "an object",
    }
}
