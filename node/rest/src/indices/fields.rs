//! The mappings of single fields.

use serde_json::{Map, json};
use skerry_actions::Wildcards;
use skerry_base::{Result, env::Pool, pattern};
use skerry_state::Level;

use crate::{
    common::{self, EXPRESSION, FRESHNESS},
    kit::{IndexPrivilege, Reply, Request, Route},
};

pub fn route() -> Route {
    Route::read(&["GET /_mapping/field/{fields}", "GET /{index}/_mapping/field/{fields}"], get)
        .needs(IndexPrivilege::ViewIndexMetadata)
        .takes(EXPRESSION)
        .takes(FRESHNESS)
        .takes("include_defaults")
}

async fn get(request: Request) -> Result<Reply> {
    let params = &request.params;
    let state = request.actions.state(common::freshness(params)?).await?;
    let indices = common::definitions(params, Wildcards::OPEN)?.resolve(&state)?;
    indices.iter().try_for_each(|index| index.check_blocks(Level::MetadataRead))?;
    let (patterns, with_defaults) = (params.list("fields"), params.flag("include_defaults", false)?);
    let cost = indices.iter().map(|index| 64 * index.mapping.id_bound() as usize).sum();
    let render = move || {
        let mut reply = Map::new();
        for index in &indices {
            let (mapping, mut shown) = (&index.mapping, Map::new());
            for field in mapping.properties() {
                if patterns.iter().any(|pattern| pattern::matches(pattern, &field.name)) {
                    let own_name = field.name.rsplit('.').next().unwrap_or_default();
                    let definition = mapping.describe(field, with_defaults)?;
                    shown.insert(
                        field.name.clone(),
                        json!({"full_name": field.name, "mapping": {own_name: definition}}),
                    );
                }
            }
            reply.insert(index.name.to_string(), json!({ "mappings": shown }));
        }
        Reply::json(&reply)
    };
    request.compute(Pool::Search, cost, render).await
}
