//! The kinds of value that several families of settings have.

use std::time::Duration;

use skerry_base::{
    Result,
    settings::{self, ANY, Value},
};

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
