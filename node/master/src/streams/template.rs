//! What its template gives a data stream and its backing indices.

use std::sync::LazyLock;

use serde_json::json;
use skerry_base::{
    Result,
    settings::{Settings, Value},
};
use skerry_mapping::TIMESTAMP;
use skerry_state::{
    Catalog, IndexTemplate, Layer, Role, StreamLifecycle,
    index_settings::{HIDDEN, TIERS},
};

use super::StreamError;

/// The layers of a backing index of `template`, weakest first.
pub fn layers<'a>(catalog: &'a Catalog, template: &'a IndexTemplate) -> Vec<&'a Layer> {
    fn layer(setting: &str, value: &str, mappings: serde_json::Value) -> Layer {
        let settings = Settings([(setting.to_owned(), Value::Text(value.to_owned()))].into());
        Layer { settings, mappings: Some(mappings.into()), ..Layer::default() }
    }
    static BELOW: LazyLock<Layer> = LazyLock::new(|| {
        layer(TIERS.name, Role::DataHot.name(), json!({ "properties": { TIMESTAMP: { "type": "date" } } }))
    });
    static ABOVE: LazyLock<Layer> = LazyLock::new(|| layer(HIDDEN.name, "true", timestamp_required()));
    [&*BELOW].into_iter().chain(catalog.layers_of(template)).chain([&*ABOVE]).collect()
}

pub(super) fn timestamp_required() -> serde_json::Value {
    json!({ "_data_stream_timestamp": { "enabled": true } })
}

/// The lifecycle that `layers` give a stream. A later layer that names no retention keeps the earlier one.
pub fn lifecycle_of(layers: &[&Layer]) -> Option<StreamLifecycle> {
    let given = layers.iter().filter_map(|layer| layer.lifecycle.clone());
    given.reduce(|earlier, later| StreamLifecycle { retention: later.retention.or(earlier.retention), ..later })
}

/// The template of the stream called `name`.
pub(crate) fn template_of<'a>(catalog: &'a Catalog, name: &str) -> Result<&'a IndexTemplate, StreamError> {
    catalog.stream_template_for(name).map(|(_, it)| &**it).ok_or_else(|| StreamError::NoTemplate(name.to_owned()))
}
