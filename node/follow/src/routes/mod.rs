//! The `_ccr` routes.

mod followers;
mod patterns;
mod stats;

use serde_json::{Map, Value};
use skerry_base::{
    Result,
    settings::{Changes, Settings, changes_from_json},
};
use skerry_rest::{
    RestError,
    common::{change, state},
    kit::Route,
};
use skerry_state::Pace;

use crate::definition::own_settings;

/// The routes of this crate. They need [`crate::Follows`] among the services.
pub fn routes() -> Vec<Route> {
    [followers::routes(), patterns::routes(), stats::routes()].into_iter().flatten().collect()
}

fn required<T>(name: &str, value: Option<T>) -> Result<T, RestError> {
    value.ok_or_else(|| RestError::Invalid(format!("[{name}] is missing")))
}

fn settings(json: Option<&Value>) -> Result<Changes> {
    own_settings(json.map(changes_from_json).transpose()?.unwrap_or_default())
}

/// The members of a body that no other field has taken.
fn pace(rest: Map<String, Value>) -> Result<Pace> {
    Pace::new(Settings::from_json(&rest.into())?)
}

/// Adds these parameters to `object`, the counts as numbers.
fn put_pace(object: &mut Value, parameters: &Settings) {
    for name in Pace::ALL.map(|parameter| parameter.name()) {
        if let Some(text) = parameters.0.get(name).map(ToString::to_string) {
            let is_count = name.ends_with("_count") || name.ends_with("_requests");
            object[name] = text.parse::<u64>().ok().filter(|_| is_count).map_or(text.into(), Value::from);
        }
    }
}
