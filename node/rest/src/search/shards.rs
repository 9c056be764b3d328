//! `_search_shards`.

use serde_json::{Value, json};
use skerry_actions::{Scope, SearchOptions};
use skerry_base::Result;

use crate::{
    cluster::{Placement, node_summary, state::copy_json},
    common::{self, EXPRESSION, FRESHNESS},
    kit::{IndexPrivilege, Reply, Request, Route},
};

pub(super) fn route() -> Route {
    Route::read(&["GET|POST /_search_shards", "GET|POST /{index}/_search_shards"], list)
        .needs(IndexPrivilege::ViewIndexMetadata)
        .takes(EXPRESSION)
        .takes(FRESHNESS)
        .takes("preference routing")
}

async fn list(Request { actions, params, .. }: Request) -> Result<Reply> {
    let (state, expression) = (actions.state(common::freshness(&params)?).await?, common::expression(&params)?);
    let options = SearchOptions {
        preference: common::preference(&params)?,
        routing: params.list("routing"),
        ..SearchOptions::default()
    };
    let names = expression.expand(&state)?;
    let (mut nodes, mut indices, mut shards) = (json!({}), json!({}), Vec::new());
    for Scope { index, shards: ids, filters } in Scope::of(expression.reach(&state)?, &options)? {
        let mut json = json!({});
        let aliases = Vec::from_iter(index.aliases.keys().filter(|alias| names.contains_key(alias.as_str())));
        if !aliases.is_empty() {
            json["aliases"] = json!(aliases);
        }
        match &filters[..] {
            [] => {}
            [filter] => json["filter"] = long_form(filter),
            several => {
                let should: Value = several.iter().map(|filter| long_form(filter)).collect();
                json["filter"] = json!({ "bool": { "should": should, "adjust_pure_negative": true, "boost": 1.0 } });
            }
        }
        indices[&*index.name] = json;
        for (id, routing) in ids.iter().filter_map(|id| Some((id, state.shards.get(id)?))) {
            let asked = actions.copies_to_ask(*id, routing, &options.preference.copies);
            let copies =
                asked.iter().filter_map(|node| Placement::all(routing).find(|copy| copy.node() == Some(*node)));
            shards.push(copies.map(|copy| copy_json(&index, id.number, &copy)).collect::<Value>());
            for node in asked.iter().filter_map(|node| state.nodes.get(node)) {
                nodes[node.id.to_string()] = node_summary(node);
            }
        }
    }
    Reply::json(&json!({ "nodes": nodes, "indices": indices, "shards": shards }))
}

/// Elasticsearch shows a `term` with its parameters spelt out. Other filters are shown as they were given.
fn long_form(filter: &Value) -> Value {
    let mut filter = filter.clone();
    for value in filter.get_mut("term").and_then(Value::as_object_mut).into_iter().flat_map(|term| term.values_mut()) {
        if !value.is_object() {
            *value = json!({ "value": value, "boost": 1.0 });
        }
    }
    filter
}
