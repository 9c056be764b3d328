//! The parameters that only the root of a mapping has.

use std::sync::Arc;

use serde_json::{Map, Value, json};
use skerry_base::date::DateFormat;

use super::parameters::Parameters;
use crate::limits::MAX_DEPTH;
use crate::object::Object;
use crate::source::SourceRules;
use crate::template::Template;
use crate::{Limits, Mapping, MappingError};

pub(super) fn read(mapping: &mut Mapping, parameters: &mut Parameters, is_new: bool) -> Result<(), MappingError> {
    for name in ["_meta", "dynamic_templates"] {
        if parameters.get(name).is_some_and(|value| nests_beyond(value, MAX_DEPTH + 1)) {
            return Err(parameters.invalid(name, &format!("it is nested more than [{MAX_DEPTH}] deep")));
        }
    }
    mapping.meta = parameters.object("_meta")?.cloned().or(mapping.meta.take());
    mapping.date_detection = parameters.optional_flag("date_detection")?.or(mapping.date_detection);
    mapping.numeric_detection = parameters.optional_flag("numeric_detection")?.or(mapping.numeric_detection);
    if parameters.get("dynamic_date_formats").is_some() {
        let formats =
            parameters.list("dynamic_date_formats")?.into_iter().map(|format| match format.starts_with("epoch_") {
                true => Err(format!("Epoch [{format}] is not supported as dynamic date format")),
                false => DateFormat::new(&format).map_err(|error| error.to_string()),
            });
        let formats: Result<_, _> = formats.collect();
        mapping.date_formats = Some(formats.map_err(|reason| parameters.invalid("dynamic_date_formats", &reason))?);
    }
    if let Some(templates) = parameters.typed("dynamic_templates", "a list", Value::as_array)? {
        mapping.templates = Some(templates.iter().map(Template::parse).collect::<Result<_, _>>()?);
    }
    parameters.object("runtime")?.map_or(Ok(()), |definitions| mapping.define_runtime(definitions))?;
    if let Some(given) = parameters.get("_source") {
        let mut own = Parameters::of("_source", given)?;
        own.only("mode", json!("stored"))?;
        let rules = SourceRules {
            disabled: !own.flag("enabled", true)?,
            includes: own.list("includes")?,
            excludes: own.list("excludes")?,
        };
        own.finish("_source")?;
        set_once("_source", &mut mapping.source, rules, is_new)?;
    }
    if let Some(given) = parameters.get("_routing") {
        let mut own = Parameters::of("_routing", given)?;
        set_once("_routing", &mut mapping.routing_required, own.flag("required", false)?, is_new)?;
        own.finish("_routing")?;
    }
    if let Some(given) = parameters.get("_data_stream_timestamp") {
        let mut own = Parameters::of("_data_stream_timestamp", given)?;
        // An index may join a data stream later, so it can always be turned on.
        let (enabled, may_change) = (own.flag("enabled", false)?, !mapping.timestamp_required);
        set_once("_data_stream_timestamp", &mut mapping.timestamp_required, enabled, may_change)?;
        own.finish("_data_stream_timestamp")?;
    }
    Ok(())
}

/// A template must give a valid field for one of the values that it applies to.
pub(super) fn check_templates(mapping: &Mapping) -> Result<(), MappingError> {
    let empty = Mapping { root: Object::default(), summary: Arc::default(), ..mapping.clone() };
    for template in mapping.templates.iter().flat_map(|all| all.iter()).filter(|template| !template.uses_name()) {
        let attempt = |detected: &&str| {
            let definition = crate::dynamic::adding("field", template.definition("field", detected));
            super::Merger::new(super::Ids::From(0), Limits::NONE).apply(&mut empty.clone(), &definition).err()
        };
        let errors: Option<Vec<_>> = template.types.iter().map(attempt).collect();
        if let Some([error, ..]) = errors.as_deref() {
            return Err(MappingError::Invalid(format!(
                "dynamic template [{}] has invalid content: {error}",
                template.name
            )));
        }
    }
    Ok(())
}

pub(super) fn show(mapping: &Mapping, shown: &mut Map<String, Value>) {
    let SourceRules { disabled, includes, excludes } = &mapping.source;
    let lists = [("includes", includes), ("excludes", excludes)].into_iter().filter(|(_, list)| !list.is_empty());
    let source =
        disabled.then(|| ("enabled", json!(false))).into_iter().chain(lists.map(|(name, list)| (name, json!(list))));
    let parts = [
        ("_meta", mapping.meta.clone().map(Value::from)),
        ("_data_stream_timestamp", mapping.timestamp_required.then(|| json!({"enabled": true}))),
        ("_routing", mapping.routing_required.then(|| json!({"required": true}))),
        ("_source", (mapping.source != SourceRules::default()).then(|| source.collect())),
        ("dynamic_date_formats", mapping.date_formats.as_ref().map(|formats| json!(formats))),
        ("dynamic_templates", mapping.templates.as_ref().map(|all| all.iter().map(|one| one.given.clone()).collect())),
        ("date_detection", mapping.date_detection.map(Value::from)),
        ("numeric_detection", mapping.numeric_detection.map(Value::from)),
        (
            "runtime",
            mapping
                .has_runtime()
                .then(|| mapping.runtime.iter().map(|(name, field)| (name, super::show_field(field))).collect()),
        ),
    ];
    shown.extend(parts.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))));
}

/// What is stored already would contradict a change.
fn set_once<T: PartialEq>(name: &str, current: &mut T, wanted: T, is_new: bool) -> Result<(), MappingError> {
    if !is_new && *current != wanted {
        let reason = format!("Mapper for [{name}] conflicts with existing mapper: it cannot be updated");
        return Err(MappingError::Conflict(reason));
    }
    *current = wanted;
    Ok(())
}

pub(crate) fn nests_beyond(value: &Value, depth: usize) -> bool {
    match value {
        Value::Array(values) => depth == 0 || values.iter().any(|value| nests_beyond(value, depth - 1)),
        Value::Object(values) => depth == 0 || values.values().any(|value| nests_beyond(value, depth - 1)),
        _ => false,
    }
}
