//! Lays templates and a request over one another, to give a new index its definition.

use std::{collections::BTreeMap, sync::Arc};

use indexmap::IndexMap;
use serde_json::{Map, Value, json};
use skerry_base::{Error, Result, settings::Settings};
use skerry_mapping::{
    Mapping,
    analysis::{Analysis, Files},
};
use skerry_state::{Alias, Catalog, IndexSettings, IndexTemplate, Layer, index_settings};

/// Deeper than any mapping may be. A dotted name would otherwise nest without bound.
const MAX_DEPTH: usize = 64;

/// All that defines a new index, checked.
#[derive(Clone, Debug)]
pub struct Definition {
    pub settings: IndexSettings,
    pub mapping: Arc<Mapping>,
    pub aliases: BTreeMap<String, Alias>,
}

impl Definition {
    /// The layers of an index called `name`, weakest first: the templates that match it, and then `request`.
    pub fn layers<'a>(catalog: &'a Catalog, name: &str, request: &'a Layer) -> Result<Vec<&'a Layer>> {
        let is_hidden = index_settings::HIDDEN.get(&request.settings)?;
        let mut layers = match catalog.index_template_for(name, is_hidden) {
            Some((_, template)) => catalog.layers_of(template),
            None => catalog.legacy_templates_for(name, is_hidden).into_iter().map(|template| &template.layer).collect(),
        };
        layers.push(request);
        Ok(layers)
    }

    /// The layers that `template` gives an index, or a backing index if it is for data streams.
    pub fn layers_of<'a>(catalog: &'a Catalog, template: &'a IndexTemplate) -> Vec<&'a Layer> {
        if template.stream.is_some() { crate::streams::layers(catalog, template) } else { catalog.layers_of(template) }
    }

    /// The definition of a mapping, with the fields of `over` in place of its own.
    pub fn overlay(mut mapping: Value, over: Value) -> Result<Value> {
        make_way(&mut mapping, &over)?;
        combine("_doc", vec![mapping, over], 0)
    }

    /// The settings that `layers` give.
    pub fn settings(layers: &[&Layer]) -> Result<IndexSettings> {
        Settings(layers.iter().flat_map(|layer| layer.settings.0.clone()).collect()).try_into()
    }

    /// What `layers` give an index called `name`. Without `files`, those that its analyzers name count as empty.
    pub fn new(layers: &[&Layer], name: &str, files: Option<&Files>) -> Result<Self> {
        let settings = Self::settings(layers)?;
        settings.check_tiers(false)?;
        let (empty, limits) = (Mapping::new(Analysis::new(settings.analysis(files))?), settings.mapping_limits);
        let empty = empty.with_relevances(settings.relevances.clone())?;
        let mappings: Vec<&Value> = layers.iter().filter_map(|layer| layer.mappings.as_deref()).collect();
        let mapping = match mappings[..] {
            [] => empty,
            [only] => empty.merge(only, limits)?,
            _ => empty.merge(&combine("_doc", mappings.into_iter().cloned().collect(), 0)?, limits)?,
        };
        let aliases = layers.iter().flat_map(|layer| &layer.aliases);
        let aliases: BTreeMap<_, _> =
            aliases.map(|(own, alias)| (own.replace("{index}", name), alias.clone())).collect();
        aliases.iter().try_for_each(|(name, alias)| alias.check(name))?;
        Ok(Self { settings, mapping: Arc::new(mapping), aliases })
    }
}

fn is_object(field: &Value) -> bool {
    field.is_object() && field.get("type").is_none_or(|kind| kind == "object" || kind == "nested")
}

/// Takes out of `object` the objects that `over` makes other fields, and the other fields that it makes objects.
fn make_way(object: &mut Value, over: &Value) -> Result<()> {
    let Some(own) = object.get_mut("properties").and_then(Value::as_object_mut) else { return Ok(()) };
    for (path, new) in over.get("properties").and_then(Value::as_object).into_iter().flatten() {
        let (name, inner) = match path.split_once('.').filter(|_| !own.contains_key(path)) {
            Some((head, rest)) => (head, Some(json!({ "properties": { rest: new } }))),
            None => (path.as_str(), None),
        };
        let is_defined = inner.is_none() && (new.get("type").is_some() || new.get("properties").is_some());
        let new = inner.as_ref().unwrap_or(new);
        match own.get_mut(name) {
            Some(old) if is_object(old) && is_object(new) => make_way(old, new)?,
            Some(_) if is_defined => drop(own.remove(name)),
            Some(_) => {
                return Err(Error::illegal_argument(format!(
                    "[{name}] is replaced whole, so give its whole definition, with its [type] and any [fields]"
                )));
            }
            None => {}
        }
    }
    Ok(())
}

/// Several definitions of one field as one. Objects merge, and any other field is replaced whole.
fn combine(name: &str, mut layers: Vec<Value>, depth: usize) -> Result<Value> {
    let objects = layers.iter().filter(|layer| is_object(layer)).count();
    if layers.len() == 1 || objects == 0 || depth > MAX_DEPTH {
        return Ok(layers.pop().unwrap_or_default());
    }
    if objects < layers.len() {
        return Err(Error::illegal_argument(format!(
            "can't merge a non object mapping [{name}] with an object mapping"
        )));
    }
    let (mut merged, mut properties) = (Map::new(), Vec::new());
    for (key, value) in layers.into_iter().filter_map(into_object).flatten() {
        match (key.as_str(), merged.get_mut(&key), value) {
            ("properties", _, Value::Object(more)) => properties.extend(more),
            ("_meta", Some(earlier), value) => merge_notes(earlier, value),
            ("dynamic_templates", Some(Value::Array(earlier)), Value::Array(more)) => replace_by_name(earlier, more),
            (_, _, value) => drop(merged.insert(key, value)),
        }
    }
    let has_subobjects = merged.get("subobjects").is_none_or(|flag| flag != false && flag != "false");
    let mut children = IndexMap::<String, Vec<Value>>::new();
    for (path, definition) in properties {
        let (own, definition) = match path.split_once('.').filter(|_| has_subobjects) {
            Some((head, rest)) => (head.to_owned(), json!({ "properties": { rest: definition } })),
            None => (path, definition),
        };
        children.entry(own).or_default().push(definition);
    }
    if !children.is_empty() {
        let child = |(name, layers): (String, _)| combine(&name, layers, depth + 1).map(|child| (name, child));
        merged.entry("properties").or_insert(children.into_iter().map(child).collect::<Result<Map<_, _>>>()?.into());
    }
    Ok(merged.into())
}

fn into_object(value: Value) -> Option<Map<String, Value>> {
    if let Value::Object(object) = value { Some(object) } else { None }
}

fn merge_notes(earlier: &mut Value, later: Value) {
    match (earlier, later) {
        (Value::Object(earlier), Value::Object(later)) => {
            later.into_iter().for_each(|(key, value)| merge_notes(earlier.entry(key).or_insert(Value::Null), value));
        }
        (earlier, later) => *earlier = later,
    }
}

/// A dynamic template is an object with one key, its name. A later one of that name takes the earlier one's place.
fn replace_by_name(earlier: &mut Vec<Value>, later: Vec<Value>) {
    let name = |template: &Value| template.as_object()?.keys().next().cloned();
    let places: BTreeMap<_, _> = earlier.iter().map(name).zip(0..).collect();
    for template in later {
        match places.get(&name(&template)) {
            Some(&place) => earlier[place] = template,
            None => earlier.push(template),
        }
    }
}
