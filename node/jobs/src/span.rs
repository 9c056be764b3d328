//! A length of time in a job's definition.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use skerry_base::{Error, Result, units::parse_duration};

/// So that adding one to a time cannot overflow.
const LONGEST: Duration = Duration::from_secs(100 * 365 * 86_400);

/// Such as `5m`. It is shown as it was written.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Span {
    text: String,
    duration: Duration,
}

impl Span {
    /// So many, shown as `60s` is.
    pub fn seconds(count: u16) -> Self {
        Self { text: format!("{count}s"), duration: Duration::from_secs(count.into()) }
    }

    /// So many, shown as `5m` is.
    pub fn minutes(count: u16) -> Self {
        Self { text: format!("{count}m"), duration: Duration::from_mins(count.into()) }
    }

    /// Its length.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// Its length, to add to a time.
    pub fn millis(&self) -> i64 {
        self.duration.as_millis() as i64
    }
}

impl TryFrom<String> for Span {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        match parse_duration("duration", &text)? {
            Some(duration) if duration <= LONGEST => Ok(Self { text, duration }),
            _ => Err(Error::illegal_argument(format!("the duration [{text}] must be from 0 to 100 years"))),
        }
    }
}

impl From<Span> for String {
    fn from(span: Span) -> Self {
        span.text
    }
}
