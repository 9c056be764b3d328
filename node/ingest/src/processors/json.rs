//! `json`.

use serde_json::{Map, Value, value::RawValue};
use skerry_base::{Error, Result};

use super::Edit;
use crate::{
    document::show,
    error::illegal,
    options::{Options, refusal},
    read::read_json,
};

pub(super) fn read(options: &mut Options) -> Result<Edit> {
    let (field, target) = (options.path("field")?, options.optional_path("target_field")?);
    let adds_to_root = options.flag("add_to_root", false)?;
    let merges = options.choice("add_to_root_conflict_strategy", &[("replace", false), ("merge", true)])?;
    let (allows_duplicates, is_strict) =
        (options.flag("allow_duplicate_keys", false)?, options.flag("strict_json_parsing", true)?);
    if adds_to_root && target.is_some() {
        return Err(refusal("target_field", "Cannot set a target field while also setting `add_to_root` to true"));
    }
    if !adds_to_root && merges.is_some() {
        return Err(refusal("add_to_root_conflict_strategy", "Cannot be set if `add_to_root` is false"));
    }
    Ok(Box::new(move |document| {
        match (parse(&show(document.require(&field)?), allows_duplicates, is_strict)?, adds_to_root) {
            (value, false) => document.set(target.as_ref().unwrap_or(&field), value),
            (value @ Value::Object(_), true) => {
                document.admit(&value, 0)?;
                if let (Value::Object(root), Value::Object(new)) = (&mut document.root, value) {
                    add(root, new, merges == Some(true));
                }
                Ok(())
            }
            _ => illegal("cannot add non-map fields to root of document"),
        }
    }))
}

/// Unless it `is_strict`, anything may follow the first value.
pub(super) fn parse(mut text: &str, allows_duplicates: bool, is_strict: bool) -> Result<Value> {
    let invalid = |why: String| Error::illegal_argument(format!("the text is not valid JSON: {why}"));
    if !is_strict && let Some(Ok(first)) = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>().next() {
        text = first.get();
    }
    if allows_duplicates || text.trim().is_empty() {
        return serde_json::from_str(text).map_err(|error| invalid(error.to_string()));
    }
    read_json(text.as_bytes()).map_err(|error| invalid(error.to_string()))
}

fn add(old: &mut Map<String, Value>, new: Map<String, Value>, merges: bool) {
    for (key, value) in new {
        match (old.get_mut(&key), value) {
            (Some(Value::Object(old)), Value::Object(new)) if merges => add(old, new, true),
            (_, value) => drop(old.insert(key, value)),
        }
    }
}
