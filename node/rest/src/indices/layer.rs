//! Settings, mappings and aliases, as requests give them and replies show them.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_base::{
    Error, Result,
    date::resolve_name,
    settings::{Settings, changes_from_json},
};
use skerry_search::Query;
use skerry_state::{
    Age, Alias, Layer, StreamLifecycle,
    index_settings::{opting_out, under_full_names},
};

use crate::{
    common::settings_json,
    kit::json::{Loose, Text, decode},
};

/// The keys of a [`Layer`] in a body.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LayerBody {
    pub settings: Option<Value>,
    pub mappings: Option<Value>,
    pub aliases: Option<Map<String, Value>>,
}

impl LayerBody {
    /// Checks what needs no other layer. The names of aliases may have date math.
    pub fn read(self, now: i64) -> Result<Layer> {
        let settings = self.settings.as_ref().map(changes_from_json).transpose()?.unwrap_or_default();
        let settings =
            opting_out(under_full_names(settings)?).into_iter().filter_map(|(name, value)| Some((name, value?)));
        if self.mappings.as_ref().is_some_and(|mappings| !mappings.is_object()) {
            return Err(Error::illegal_argument("[mappings] must be an object"));
        }
        let alias = |(name, body): (&String, &Value)| {
            Ok((resolve_name(name, now)?.into_owned(), decode::<AliasBody<'_>>(body)?.read(name)?))
        };
        Ok(Layer {
            settings: Settings(settings.collect()),
            lifecycle: None,
            mappings: self.mappings.map(typeless).transpose()?.map(Into::into),
            aliases: self.aliases.iter().flatten().map(alias).collect::<Result<_>>()?,
        })
    }
}

/// A data stream's own lifecycle in a body.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LifecycleBody {
    enabled: Option<Loose<bool>>,
    data_retention: Option<String>,
}

impl LifecycleBody {
    /// Checks the retention.
    pub fn read(self) -> Result<StreamLifecycle> {
        let retention = self.data_retention.map(|text| Age::parse("data_retention", &text)).transpose()?;
        Ok(StreamLifecycle { is_enabled: self.enabled.is_none_or(|flag| flag.0), retention })
    }
}

/// A data stream's own lifecycle in a reply.
pub fn lifecycle_json(lifecycle: &StreamLifecycle) -> Value {
    let retention = lifecycle.retention.as_ref().map(|age| &age.text);
    without_nulls(json!({ "enabled": lifecycle.is_enabled, "data_retention": retention }))
}

/// Refuses a mapping that stands under the name of a type.
pub fn typeless(mapping: Value) -> Result<Value> {
    if mapping.get("_doc").is_some() {
        return Err(Error::illegal_argument("Types cannot be provided in put mapping requests"));
    }
    Ok(mapping)
}

/// What an alias means.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AliasBody<'a> {
    filter: Option<Value>,
    #[serde(borrow)]
    routing: Option<Text<'a>>,
    #[serde(borrow, alias = "index-routing", alias = "indexRouting")]
    index_routing: Option<Text<'a>>,
    #[serde(borrow, alias = "search-routing", alias = "searchRouting")]
    search_routing: Option<Text<'a>>,
    is_write_index: Option<Loose<bool>>,
    is_hidden: Option<Loose<bool>>,
}

impl AliasBody<'_> {
    pub fn read(self, name: &str) -> Result<Alias> {
        let filter = self.filter.filter(|filter| *filter != json!({}));
        if let Some(Err(cause)) = filter.as_ref().map(Query::from_json) {
            let cause = Error::from(cause);
            let reason = format!("failed to parse filter for alias [{name}]: {}", cause.reason());
            return Err(Error::illegal_argument(reason).caused_by(cause));
        }
        let routing = |own: Option<Text<'_>>| {
            own.map(|own| own.0.into_owned())
                .or_else(|| Some(self.routing.as_ref()?.0.to_string()))
                .filter(|text| !text.is_empty())
        };
        Ok(Alias {
            filter: filter.map(Into::into),
            index_routing: routing(self.index_routing),
            search_routing: routing(self.search_routing),
            is_write_index: self.is_write_index.map(|flag| flag.0),
            is_hidden: self.is_hidden.map(|flag| flag.0),
        })
    }
}

/// `object` without its null members.
pub fn without_nulls(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|members| members.retain(|_, value| !value.is_null()));
    object
}

pub fn alias_json(Alias { filter, index_routing, search_routing, is_write_index, is_hidden }: &Alias) -> Value {
    without_nulls(json!({
        "filter": filter,
        "index_routing": index_routing,
        "search_routing": search_routing,
        "is_write_index": is_write_index,
        "is_hidden": is_hidden,
    }))
}

pub fn aliases_json(aliases: &BTreeMap<String, Alias>) -> Value {
    aliases.iter().map(|(name, alias)| (name, alias_json(alias))).collect()
}

/// Only the parts that it has.
pub fn layer_json(layer: &Layer, flat: bool) -> Value {
    without_nulls(json!({
        "settings": (!layer.settings.0.is_empty()).then(|| settings_json(&layer.settings, flat)),
        "mappings": layer.mappings,
        "aliases": (!layer.aliases.is_empty()).then(|| aliases_json(&layer.aliases)),
        "lifecycle": layer.lifecycle.as_ref().map(lifecycle_json),
    }))
}
