//! The kinds of value that several families of settings have.

use std::time::Duration;

use skerry_base::{
    Result,
    settings::{self, Value},
};

/// The largest count that Elasticsearch takes.
pub(crate) const ANY: u32 = i32::MAX as u32;

/// A count, or `-1` for no limit.
pub(crate) fn limit(name: &str, value: &Value) -> Result<Option<u32>> {
    if settings::text(name, value)?.trim() == "-1" {
        return Ok(None);
    }
    settings::integer::<0, ANY>(name, value).map(Some)
}

/// How often something is done.
pub(crate) fn interval(name: &str, value: &Value) -> Result<Duration> {
    let interval = Some(settings::duration(name, value)?).filter(|given| *given >= Duration::from_millis(100));
    interval.ok_or_else(|| settings::invalid(name, value, ">= 100ms"))
}

pub(crate) fn one_of<T: Copy>(name: &str, value: &Value, choices: &[(&str, T)]) -> Result<T> {
    let text = settings::text(name, value)?;
    let chosen = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&text)).map(|(_, choice)| *choice);
    let words = || choices.iter().map(|(word, _)| *word).collect::<Vec<_>>().join(", ");
    chosen.ok_or_else(|| settings::invalid(name, value, &format!("one of [{}]", words())))
}
