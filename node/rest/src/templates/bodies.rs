//! The three kinds of template, as requests give them and replies show them.

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_base::Result;
use skerry_state::{ComponentTemplate, IndexTemplate, Layer, LegacyTemplate, Notes, StreamKind};

use crate::{
    RestError,
    common::settings_json,
    indices::layer::{LayerBody, LifecycleBody, aliases_json, layer_json, without_nulls},
    kit::json::{Loose, Names},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct IndexBody {
    #[serde(default)]
    index_patterns: Names,
    #[serde(default)]
    composed_of: Names,
    #[serde(default)]
    ignore_missing_component_templates: Names,
    template: Option<TemplateBody>,
    priority: Option<Loose<u64>>,
    allow_auto_create: Option<Loose<bool>>,
    data_stream: Option<StreamBody>,
    version: Option<Loose<i64>>,
    #[serde(rename = "_meta")]
    meta: Option<Map<String, Value>>,
    deprecated: Option<Loose<bool>>,
}

impl IndexBody {
    pub fn read(self, now: i64) -> Result<IndexTemplate> {
        Ok(IndexTemplate {
            patterns: patterns(self.index_patterns)?,
            composed_of: self.composed_of.0,
            optional_components: self.ignore_missing_component_templates.0,
            layer: self.template.map(|layer| layer.read(now)).transpose()?,
            priority: self.priority.map(|priority| priority.0),
            allow_auto_create: self.allow_auto_create.map(|flag| flag.0),
            stream: self.data_stream.map(StreamBody::read).transpose()?,
            notes: notes(self.version, self.meta, self.deprecated),
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct TemplateBody {
    settings: Option<Value>,
    mappings: Option<Value>,
    aliases: Option<Map<String, Value>>,
    lifecycle: Option<LifecycleBody>,
}

impl TemplateBody {
    fn read(self, now: i64) -> Result<Layer> {
        let Self { settings, mappings, aliases, lifecycle } = self;
        let lifecycle = lifecycle.map(LifecycleBody::read).transpose()?;
        Ok(Layer { lifecycle, ..LayerBody { settings, mappings, aliases }.read(now)? })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct StreamBody {
    hidden: Option<Loose<bool>>,
    allow_custom_routing: Option<Loose<bool>>,
    /// OpenSearch's clients send it.
    timestamp_field: Option<Value>,
}

impl StreamBody {
    fn read(self) -> Result<StreamKind, RestError> {
        if self.timestamp_field.is_some_and(|field| field != json!({ "name": "@timestamp" })) {
            return Err(RestError::Unsupported("a [timestamp_field] other than [@timestamp]".to_owned()));
        }
        let flag = |flag: Option<Loose<bool>>| flag.is_some_and(|flag| flag.0);
        Ok(StreamKind { is_hidden: flag(self.hidden), allows_routing: flag(self.allow_custom_routing) })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ComponentBody {
    template: TemplateBody,
    version: Option<Loose<i64>>,
    #[serde(rename = "_meta")]
    meta: Option<Map<String, Value>>,
    deprecated: Option<Loose<bool>>,
}

impl ComponentBody {
    pub fn read(self, now: i64) -> Result<ComponentTemplate> {
        Ok(ComponentTemplate {
            layer: self.template.read(now)?,
            notes: notes(self.version, self.meta, self.deprecated),
        })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LegacyBody {
    #[serde(default, alias = "template")]
    pub index_patterns: Names,
    pub order: Option<Loose<i64>>,
    version: Option<Loose<i64>>,
    settings: Option<Value>,
    mappings: Option<Value>,
    aliases: Option<Map<String, Value>>,
}

impl LegacyBody {
    pub fn read(self, now: i64) -> Result<LegacyTemplate> {
        Ok(LegacyTemplate {
            patterns: patterns(self.index_patterns)?,
            order: self.order.map_or(0, |order| order.0),
            version: self.version.map(|version| version.0),
            layer: LayerBody { settings: self.settings, mappings: self.mappings, aliases: self.aliases }.read(now)?,
        })
    }
}

fn patterns(Names(patterns): Names) -> Result<Vec<String>, RestError> {
    if patterns.is_empty() { Err(RestError::Invalid("index patterns are missing".to_owned())) } else { Ok(patterns) }
}

fn notes(version: Option<Loose<i64>>, meta: Option<Map<String, Value>>, deprecated: Option<Loose<bool>>) -> Notes {
    Notes {
        version: version.map(|version| version.0),
        meta: meta.map(|meta| Value::Object(meta).into()),
        deprecated: deprecated.map(|flag| flag.0),
    }
}

pub fn index_json(template: &IndexTemplate, flat: bool) -> Value {
    without_nulls(json!({
        "index_patterns": template.patterns,
        "template": template.layer.as_ref().map(|layer| layer_json(layer, flat)),
        "composed_of": template.composed_of,
        "priority": template.priority,
        "version": template.notes.version,
        "_meta": template.notes.meta,
        "data_stream": template.stream.map(|kind| json!({ "hidden": kind.is_hidden, "allow_custom_routing": kind.allows_routing })),
        "allow_auto_create": template.allow_auto_create,
        "ignore_missing_component_templates": Some(&template.optional_components).filter(|names| !names.is_empty()),
        "deprecated": template.notes.deprecated,
    }))
}

pub fn component_json(ComponentTemplate { layer, notes }: &ComponentTemplate, flat: bool) -> Value {
    without_nulls(
        json!({ "template": layer_json(layer, flat), "version": notes.version, "_meta": notes.meta, "deprecated": notes.deprecated }),
    )
}

pub fn legacy_json(LegacyTemplate { patterns, order, version, layer }: &LegacyTemplate, flat: bool) -> Value {
    without_nulls(json!({
        "order": order,
        "version": version,
        "index_patterns": patterns,
        "settings": settings_json(&layer.settings, flat),
        "mappings": layer.mappings.as_deref().unwrap_or(&json!({})),
        "aliases": aliases_json(&layer.aliases),
    }))
}
