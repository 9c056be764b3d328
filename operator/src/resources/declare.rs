//! A Cluster's `declare`.

use std::collections::BTreeMap;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use super::{FreeForm, OBJECT_NAME, free_form};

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
    /// By name, the body of PUT /_ingest/pipeline/NAME.
    #[schemars(schema_with = "bodies")]
    pub ingest_pipelines: FreeForm,
    /// By name, the body of PUT /_component_template/NAME.
    #[schemars(schema_with = "bodies")]
    pub component_templates: FreeForm,
    /// By name, the body of PUT /_index_template/NAME.
    #[schemars(schema_with = "bodies")]
    pub index_templates: FreeForm,
    /// By name, the body of PUT /_security/role/NAME.
    #[schemars(schema_with = "bodies")]
    pub roles: FreeForm,
    /// By name, the users that log in with a password.
    pub users: BTreeMap<String, DeclaredUser>,
}

/// A user of the cluster.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DeclaredUser {
    /// The names of its roles, built in or not.
    #[serde(default)]
    pub roles: Vec<String>,
    /// A Secret with its password, under the key password.
    #[schemars(length(min = 1, max = 253), pattern(OBJECT_NAME))]
    pub secret_name: String,
}

fn bodies(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "object", "additionalProperties": free_form(generator)})
}
