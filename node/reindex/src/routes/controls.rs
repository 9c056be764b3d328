//! The parameters and the fields that all three APIs take.

use std::{sync::Arc, time::Duration};

use serde::Deserialize;
use serde_json::{Map, Value};
use skerry_actions::ActionError;
use skerry_base::{Json, Result};
use skerry_rest::{
    RestError, common,
    kit::{
        Params, Request,
        json::{Loose, decode},
    },
    read_script,
};
use skerry_script::{Context, Program};

use crate::{
    error::ReindexError,
    job::{Controls, Slices},
    progress::Rate,
};

pub const CONTROLS: &str =
    "refresh timeout wait_for_active_shards wait_for_completion requests_per_second scroll slices max_docs";

/// The default of `index.max_slices_per_scroll`. Each slice is a task before any search can refuse it.
const MAX_SLICES: u32 = 1024;
const KEEP_ALIVE: Duration = Duration::from_secs(300);
const TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Deserialize)]
struct Fields {
    conflicts: Option<String>,
    /// The older name of `max_docs`.
    size: Option<Loose<i64>>,
    max_docs: Option<Loose<i64>>,
}

/// Takes its fields out of `body`.
pub fn take(params: &Params, body: &mut Map<String, Value>) -> Result<Controls> {
    let own = ["conflicts", "size", "max_docs"].into_iter().filter_map(|name| body.shift_remove_entry(name));
    let Fields { conflicts, size, max_docs } = decode(&own.collect())?;
    let proceeds_on_conflict = match params.text("conflicts").or(conflicts.as_deref()) {
        Some("proceed") => true,
        Some("abort") | None => false,
        Some(other) => return Err(ReindexError::Conflicts(other.to_owned()).into()),
    };
    let slices = match params.text("slices").unwrap_or("1") {
        "auto" => Slices::Auto,
        given => match given.parse() {
            Ok(count @ 1..=MAX_SLICES) => Slices::Exactly(count),
            _ => return Err(ReindexError::Slices { given: given.to_owned(), most: MAX_SLICES }.into()),
        },
    };
    let limits = [size.map(|it| it.0), max_docs.map(|it| it.0), params.number("size")?, params.number("max_docs")?];
    Ok(Controls {
        max_docs: limit(limits.into_iter().flatten())?,
        proceeds_on_conflict,
        slices,
        rate: params.text("requests_per_second").map_or(Ok(Rate::UNLIMITED), str::parse)?,
        keep_alive: params.duration("scroll")?.unwrap_or(KEEP_ALIVE),
        timeout: params.duration("timeout")?.unwrap_or(TIMEOUT),
        active_shards: common::active_shards(params)?,
        refreshes: params.flag("refresh", false)?,
    })
}

fn limit(mut given: impl Iterator<Item = i64>) -> Result<Option<u64>> {
    let Some(first) = given.next() else { return Ok(None) };
    match (first, given.find(|other| *other != first)) {
        (_, Some(other)) => Err(ReindexError::TwoLimits(first, other).into()),
        (..0, None) => Err(ReindexError::NegativeLimit(first).into()),
        (0, None) => Err(RestError::Invalid("[max_docs] must be greater than 0".to_owned()).into()),
        (1.., None) => Ok(Some(first.cast_unsigned())),
    }
}

/// Compiles it once. A stored script that changes later does not change the job.
pub fn script(request: &Request, json: &Value) -> Result<(Arc<Program>, Json)> {
    let (mut script, id) = read_script(json)?;
    if let Some(id) = id {
        let state = request.actions.cluster().state();
        script.source = state.catalog.scripts.get(&id).ok_or(ActionError::NoScript(id))?.source.as_str().into();
    }
    Ok((Program::compile(&script.source, Context::Update)?, script.params))
}

/// The members of what must be an object.
pub fn members(name: &str, json: Option<Value>) -> Result<Map<String, Value>, RestError> {
    match json {
        None => Ok(Map::new()),
        Some(Value::Object(members)) => Ok(members),
        Some(_) => Err(RestError::Shape(format!("{name} must be a JSON object"))),
    }
}
