//! Reading the definitions of indices.

use serde_json::{Map, Value, json};
use skerry_actions::Wildcards;
use skerry_base::{
    Result,
    env::Pool,
    pattern,
    settings::{self, Settings},
};
use skerry_state::{Index, Level, index_settings};

use super::layer::aliases_json;
use crate::{
    common::{self, EXPRESSION, FRESHNESS},
    kit::{IndexPrivilege, Need, Reply, Request, Route},
};

const FEATURES: [&str; 3] = ["aliases", "mappings", "settings"];
const SETTINGS: &str = "flat_settings include_defaults";

pub fn routes() -> Vec<Route> {
    let settings =
        &["GET /_settings", "GET /_settings/{name}", "GET /{index}/_settings", "GET /{index}/_settings/{name}"];
    let routes = [
        Route::read(&["GET /{index}"], get).needs(IndexPrivilege::ViewIndexMetadata).takes(SETTINGS).takes("features"),
        Route::read(&["HEAD /{index}"], exists).needs(IndexPrivilege::ViewIndexMetadata).takes(SETTINGS),
        Route::read(
            &["GET /_mapping", "GET /_mappings", "GET /{index}/_mapping", "GET /{index}/_mappings"],
            |request| describe(request, vec!["mappings"]),
        )
        .needs(IndexPrivilege::ViewIndexMetadata),
        Route::read(settings, |request| describe(request, vec!["settings"]))
            .needs(Need::AnyOfIndices(&[IndexPrivilege::ViewIndexMetadata, IndexPrivilege::Monitor]))
            .takes(SETTINGS),
    ];
    routes.into_iter().map(|route| route.takes(EXPRESSION).takes(FRESHNESS)).collect()
}

async fn get(request: Request) -> Result<Reply> {
    let asked = request.params.list("features");
    if !asked.iter().all(|feature| FEATURES.contains(&feature.as_str())) {
        return Err(request.params.invalid("features", "among [aliases, mappings, settings]"));
    }
    let features =
        FEATURES.into_iter().filter(|feature| asked.is_empty() || asked.iter().any(|asked| asked == feature));
    describe(request, features.collect()).await
}

async fn exists(Request { actions, params, .. }: Request) -> Result<Reply> {
    common::definitions(&params, Wildcards::OPEN)?.resolve(&*actions.state(common::freshness(&params)?).await?)?;
    Ok(Reply::written(Vec::new()))
}

async fn describe(request: Request, features: Vec<&'static str>) -> Result<Reply> {
    let params = &request.params;
    let expression =
        common::definitions(params, if features.len() == 1 { Wildcards::VISIBLE } else { Wildcards::OPEN })?;
    let state = request.actions.state(common::freshness(params)?).await?;
    let indices = expression.resolve(&state)?;
    indices.iter().try_for_each(|index| index.check_blocks(Level::MetadataRead))?;
    let (flat, with_defaults) = (params.flag("flat_settings", false)?, params.flag("include_defaults", false)?);
    let names = params.list("name");
    let cost = indices.iter().map(|index| 512 + 64 * index.mapping.id_bound() as usize).sum();
    let render = move || {
        let is_asked =
            |name: &str| names.is_empty() || names.iter().any(|asked| asked == "_all" || pattern::matches(asked, name));
        let pick = |mut settings: Settings| {
            settings.0.retain(|name, _| is_asked(name));
            common::settings_json(&settings, flat)
        };
        let mut reply = Map::new();
        for index in &indices {
            let mut parts = json!({});
            for feature in &features {
                parts[feature] = match *feature {
                    "mappings" => index.mapping.to_json(),
                    "settings" => pick(all_settings(index)),
                    _ => aliases_json(&index.aliases),
                };
            }
            if let Some((stream, _)) = state.stream_of(&index.name).filter(|_| features.len() > 1) {
                parts["data_stream"] = stream.into();
            }
            if with_defaults && features.contains(&"settings") {
                parts["defaults"] = pick(common::defaults(index_settings::all(), &all_settings(index)));
            }
            // An index with none of the settings that were named is left out.
            let is_blank = |part: &Value| part.as_object().is_some_and(Map::is_empty);
            if names.is_empty() || !parts.as_object().is_some_and(|parts| parts.values().all(is_blank)) {
                reply.insert(index.name.to_string(), parts);
            }
        }
        Reply::json(&reply)
    };
    request.compute(Pool::Search, cost, render).await
}

/// What the user set, and what Elasticsearch shows of every index.
pub fn all_settings(index: &Index) -> Settings {
    let mut all = index.settings.given().clone();
    let facts = [
        ("number_of_shards", index.settings.shards.to_string()),
        ("number_of_replicas", index.settings.replicas.to_string()),
        ("creation_date", index.created_millis.to_string()),
        ("provided_name", index.provided_name.clone().unwrap_or_else(|| index.name.to_string())),
        ("uuid", index.uuid.to_string()),
    ];
    let tiers = Vec::from_iter(index.settings.tier_preference.iter().map(|tier| tier.name())).join(",");
    all.0.insert(index_settings::TIERS.name.to_owned(), settings::Value::Text(tiers));
    all.0.retain(|name, _| name != index_settings::TIERS.name || !index.settings.tier_preference.is_empty());
    let facts = facts.into_iter().chain(index.mount_settings());
    all.0.extend(facts.map(|(name, value)| (format!("index.{name}"), settings::Value::Text(value))));
    all
}
