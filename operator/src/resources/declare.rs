//! A Cluster's `declare`.

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use super::{FreeForm, free_form};

/// What is kept in the cluster as written.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct Declare {
    /// Persistent cluster settings, nested or dotted, with or without the key persistent around them.
    #[schemars(schema_with = "free_form")]
    pub cluster_settings: FreeForm,
    /// By name, the body of PUT /_ilm/policy/NAME.
    #[schemars(schema_with = "bodies")]
    pub lifecycle_policies: FreeForm,
    /// By name, the body of PUT /_component_template/NAME.
    #[schemars(schema_with = "bodies")]
    pub component_templates: FreeForm,
    /// By name, the body of PUT /_index_template/NAME.
    #[schemars(schema_with = "bodies")]
    pub index_templates: FreeForm,
}

fn bodies(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "object", "additionalProperties": free_form(generator)})
}
