//! When an index is old or large enough for a rollover.

use std::time::Duration;

use skerry_base::{
    Error, Result, Status,
    units::{ByteSize, parse_duration},
};

/// What an index can be measured by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Age,
    Docs,
    Size,
    ShardSize,
    ShardDocs,
}

/// One condition, such as `max_docs: 1000`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub name: String,
    /// As the user wrote it.
    pub value: String,
    pub measure: Measure,
    pub threshold: u64,
}

impl Condition {
    /// Reads conditions, which must be able to hold.
    pub fn all<'a>(given: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Vec<Self>> {
        let all = given.into_iter().map(|(name, value)| Self::new(name, value)).collect::<Result<Vec<_>>>()?;
        if !all.is_empty() && !all.iter().any(Self::is_trigger) {
            let reason =
                "Validation Failed: 1: at least one max_* rollover condition must be set when using min_* conditions;";
            return Err(Error::new(Status::BadRequest, "action_request_validation_exception", reason));
        }
        Ok(all)
    }

    fn new(name: &str, value: &str) -> Result<Self> {
        let measure = match name.strip_prefix("max_").or(name.strip_prefix("min_")) {
            Some("age") => Measure::Age,
            Some("docs") => Measure::Docs,
            Some("size") => Measure::Size,
            Some("primary_shard_size") => Measure::ShardSize,
            Some("primary_shard_docs") => Measure::ShardDocs,
            _ => return Err(Error::illegal_argument(format!("unknown rollover condition [{name}]"))),
        };
        let invalid = || Error::illegal_argument(format!("[{value}] is no value for the rollover condition [{name}]"));
        let threshold = match measure {
            Measure::Age => parse_duration(name, value)?.as_ref().map(Duration::as_millis).ok_or_else(invalid)? as u64,
            Measure::Size | Measure::ShardSize => ByteSize::parse(name, value)?.0,
            Measure::Docs | Measure::ShardDocs => value.parse().map_err(|_| invalid())?,
        };
        Ok(Self { name: name.to_owned(), value: value.to_owned(), measure, threshold })
    }

    /// Whether it is enough by itself, as opposed to one of those that must all hold.
    pub fn is_trigger(&self) -> bool {
        self.name.starts_with("max_")
    }
}
