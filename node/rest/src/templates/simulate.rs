//! What a template would give an index. The code that stores templates and creates indices runs on a copy.

use serde_json::{Value, json};
use skerry_actions::Freshness;
use skerry_base::{Error, Result, env::Pool};
use skerry_master::{
    streams::lifecycle_of,
    templates::{Definition, Entry, overlap},
};
use skerry_state::{Catalog, IndexTemplate};

use super::bodies::IndexBody;
use crate::{
    RestError,
    common::{self, settings_json},
    indices::layer::{aliases_json, lifecycle_json, without_nulls},
    kit::{ClusterPrivilege, Reply, Request, Route},
};

/// What a template in the body goes by, if the request does not name it.
const UNNAMED: &str = "simulate_index_template_body";

pub fn routes() -> [Route; 2] {
    let by_template = &["POST /_index_template/_simulate", "POST /_index_template/_simulate/{name}"];
    [Route::read(by_template, simulate), Route::read(&["POST /_index_template/_simulate_index/{index}"], simulate)].map(
        |route| {
            route
                .needs(ClusterPrivilege::ManageIndexTemplates)
                .with_body()
                .takes("master_timeout create cause")
                .lacks("include_defaults=false")
        },
    )
}

async fn simulate(request: Request) -> Result<Reply> {
    let params = &request.params;
    let mut catalog = request.actions.state(Freshness::Master(common::timeouts(params)?.master)).await?.catalog.clone();
    let (index, name) = (params.string("index"), params.string("name"));
    let given = request.optional::<IndexBody>().await?.map(|body| body.read(params.now())).transpose()?;
    if (&index, &name, &given) == (&None, &None, &None) {
        return Err(
            RestError::Invalid("either a template's name or a template in the body is needed".to_owned()).into()
        );
    }
    let name = name.unwrap_or_else(|| UNNAMED.to_owned());
    let store = given.map(|template| super::store(&request, &name, Entry::Index(template))).transpose()?;
    let answer = move || {
        store.map_or(Ok(()), |store| store.apply_to(&mut catalog))?;
        let unknown = || Error::illegal_argument(format!("unable to simulate template [{name}] that does not exist"));
        let found = match &index {
            Some(index) => catalog.index_template_for(index, false),
            None => Some(catalog.index_templates.get_key_value(&name).ok_or_else(unknown)?),
        };
        let Some((name, template)) = found else { return Reply::json(&json!({})) };
        let layers = Definition::layers_of(&catalog, template);
        let Definition { settings, mapping, aliases } =
            Definition::new(&layers, index.as_deref().unwrap_or(name), None)?;
        let (settings, aliases) = (settings_json(settings.given(), false), aliases_json(&aliases));
        let lifecycle = template.stream.and(lifecycle_of(&layers)).as_ref().map(lifecycle_json);
        let parts =
            json!({ "settings": settings, "mappings": mapping.to_json(), "aliases": aliases, "lifecycle": lifecycle });
        Reply::json(&json!({
            "template": without_nulls(parts),
            "overlapping": overlapping(&catalog, name, template),
        }))
    };
    request.compute(Pool::Search, usize::MAX, answer).await
}

/// The other templates that some index would match too.
fn overlapping(catalog: &Catalog, own: &str, template: &IndexTemplate) -> Value {
    let legacy = catalog.legacy_templates.iter().map(|(name, other)| (name, &other.patterns));
    let others =
        catalog.index_templates.iter().filter(|(name, _)| *name != own).map(|(name, other)| (name, &other.patterns));
    let overlapping = legacy.chain(others).filter(|(_, patterns)| overlap(patterns, &template.patterns));
    overlapping.map(|(name, patterns)| json!({ "name": name, "index_patterns": patterns })).collect()
}
