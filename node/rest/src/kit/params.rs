//! The parameters of a request: those in its query string and the variable parts of its path.

use std::{str::FromStr, time::Duration};

use percent_encoding::percent_decode_str;
use skerry_actions::Permit;
use skerry_base::{Error, Result, units::parse_duration};
use tokio::time::Instant;

use crate::RestError;

/// What a timeout of `-1` stands for.
const FOREVER: Duration = Duration::from_secs(365 * 86_400);

/// Decoded names and values, and whose they are. Of two with one name, the later counts.
#[derive(Clone, Debug)]
pub struct Params {
    pairs: Vec<(String, String)>,
    now: i64,
    pub(super) permit: Permit,
}

/// Decodes one part of a path or of a query string.
pub(super) fn decode(text: &str) -> Result<String, RestError> {
    let is_escape =
        |rest: &str| rest.as_bytes().get(..2).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
    match percent_decode_str(text).decode_utf8() {
        Ok(decoded) if text.split('%').skip(1).all(is_escape) => Ok(decoded.into_owned()),
        _ => Err(RestError::Encoding(text.to_owned())),
    }
}

impl Params {
    /// Reads the query string of a request that arrived at `now`.
    pub fn parse(query: &str, now: i64) -> Result<Self, RestError> {
        let pair = |pair: &str| {
            let pair = pair.replace('+', " ");
            let (name, value) = pair.split_once('=').unwrap_or((&pair, ""));
            Ok((decode(name)?, decode(value)?))
        };
        query.split('&').filter(|pair| !pair.is_empty()).map(pair).collect::<Result<_, _>>().map(|pairs| Self {
            pairs,
            now,
            permit: Permit::UNLIMITED,
        })
    }

    /// Those of a request that another cluster has passed on.
    pub(crate) fn passed_on(pairs: Vec<(String, String)>, now: i64, permit: Permit) -> Self {
        Self { pairs, now, permit }
    }

    /// What is passed on.
    pub(crate) fn pairs(&self) -> Vec<(String, String)> {
        self.pairs.clone()
    }

    /// The same with other indices in the path.
    #[must_use]
    pub(crate) fn on(&self, names: &[String]) -> Self {
        let mut params = self.clone();
        params.set("index", &names.join(","));
        params
    }

    /// When the request arrived. All of its date math starts from this.
    pub fn now(&self) -> i64 {
        self.now
    }

    /// What the caller may reach, with the privilege that the route needs.
    pub fn permit(&self) -> &Permit {
        &self.permit
    }

    /// The size of a copy.
    pub fn bytes(&self) -> usize {
        self.iter().map(|(name, value)| name.len() + value.len()).sum()
    }

    /// Gives a parameter a value, in place of any other.
    pub fn set(&mut self, name: &str, value: &str) {
        self.pairs.push((name.to_owned(), value.to_owned()));
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The value as it was given.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.pairs.iter().rev().find(|(given, _)| given == name).map(|(_, value)| value.as_str())
    }

    /// The value, unless it is missing or empty.
    pub fn string(&self, name: &str) -> Option<String> {
        self.text(name).filter(|text| !text.is_empty()).map(str::to_owned)
    }

    /// The items between commas.
    pub fn list(&self, name: &str) -> Vec<String> {
        let items = self.text(name).unwrap_or_default().split(',').map(str::trim);
        items.filter(|item| !item.is_empty()).map(str::to_owned).collect()
    }

    /// A boolean. The name alone means true.
    pub fn optional_flag(&self, name: &str) -> Result<Option<bool>> {
        self.choice(name, &[("true", true), ("false", false), ("", true)])
    }

    /// A boolean with a default.
    pub fn flag(&self, name: &str, default: bool) -> Result<bool> {
        Ok(self.optional_flag(name)?.unwrap_or(default))
    }

    /// A number that fits `T`.
    pub fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        self.text(name).map(|text| text.parse().map_err(|_| self.invalid(name, "a number in range"))).transpose()
    }

    /// A variable of the path, or nothing on a path without it.
    pub fn part(&self, name: &str) -> &str {
        self.text(name).unwrap_or_default()
    }

    /// What the value stands for among `choices`.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let chosen = self.text(name).map(|text| skerry_base::text::choose(text, choices));
        chosen.transpose().map_err(|expected| self.invalid(name, &expected))
    }

    /// A duration such as `30s`, where `-1` is no limit.
    pub fn duration(&self, name: &str) -> Result<Option<Duration>> {
        self.text(name).map(|text| Ok(parse_duration(name, text)?.unwrap_or(FOREVER).min(FOREVER))).transpose()
    }

    /// When the timeout in `name` ends.
    pub fn deadline(&self, name: &str, default_seconds: u64) -> Result<Instant> {
        Ok(Instant::now() + self.duration(name)?.unwrap_or(Duration::from_secs(default_seconds)))
    }

    /// The error for a value that is not `expected`.
    pub fn invalid(&self, name: &str, expected: &str) -> Error {
        let value = self.text(name).unwrap_or_default().to_owned();
        RestError::Parameter { name: name.to_owned(), value, expected: expected.to_owned() }.into()
    }
}
