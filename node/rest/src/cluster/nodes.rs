//! A member, as replies show it.

use serde_json::{Value, json};
use skerry_state::Node;

/// What every reply that lists a node says of it.
pub fn summary(node: &Node) -> Value {
    json!({ "name": node.name, "transport_address": node.transport_address, "roles": node.roles, "attributes": node.attributes })
}
