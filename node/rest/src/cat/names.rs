//! `_cat/aliases`, `_cat/templates` and `_cat/component_templates`.

use serde_json::{Map, Value};
use skerry_actions::Wildcards;
use skerry_base::Result;
use skerry_state::{Alias, ComponentTemplate};

use crate::{
    common::{self, FRESHNESS},
    indices::{alias_owners, picks},
    kit::{
        ClusterPrivilege, IndexPrivilege, Need, Request, Route,
        table::{self, Cell, Column},
    },
};

pub fn routes() -> Vec<Route> {
    vec![
        table::route(&["GET /_cat/aliases", "GET /_cat/aliases/{name}"], ALIASES, aliases)
            .needs(IndexPrivilege::ViewIndexMetadata)
            .takes(FRESHNESS)
            .takes("expand_wildcards"),
        table::route(&["GET /_cat/templates", "GET /_cat/templates/{name}"], TEMPLATES, templates)
            .needs(Need::AnyOfCluster(&[ClusterPrivilege::Monitor, ClusterPrivilege::ManageIndexTemplates]))
            .takes(FRESHNESS),
        table::route(
            &["GET /_cat/component_templates", "GET /_cat/component_templates/{name}"],
            COMPONENTS,
            components,
        )
        .needs(Need::AnyOfCluster(&[ClusterPrivilege::Monitor, ClusterPrivilege::ManageIndexTemplates]))
        .takes(FRESHNESS),
    ]
}

struct AliasRow {
    name: String,
    index: String,
    alias: Alias,
}

fn or_dash(value: Option<impl ToString>) -> Cell {
    value.map_or_else(|| Cell::text("-"), Cell::text)
}

const ALIASES: &[Column<AliasRow>] = &[
    Column::shown("alias,a", "alias name", |row| Cell::text(&row.name)),
    Column::shown("index,i,idx", "index that it points to", |row| Cell::text(&row.index)),
    Column::shown("filter,f,fi", "whether it has a filter", |row| or_dash(row.alias.filter.as_ref().map(|_| "*"))),
    Column::shown("routing.index,ri,routingIndex", "index routing", |row| or_dash(row.alias.index_routing.as_ref())),
    Column::shown("routing.search,rs,routingSearch", "search routing", |row| {
        or_dash(row.alias.search_routing.as_ref())
    }),
    Column::shown("is_write_index,w,isWriteIndex", "write index", |row| or_dash(row.alias.is_write_index)),
];

async fn aliases(Request { actions, params, .. }: Request) -> Result<Vec<AliasRow>> {
    let (state, asked) = (actions.state(common::freshness(&params)?).await?, params.list("name"));
    let mut rows = Vec::new();
    for (owner, aliases) in alias_owners(&state, &common::definitions(&params, Wildcards::ALL)?)? {
        let picked = aliases.iter().filter(|(name, _)| picks(&asked, name));
        rows.extend(picked.map(|(name, alias)| AliasRow {
            name: name.clone(),
            index: owner.clone(),
            alias: alias.clone(),
        }));
    }
    Ok(rows)
}

struct TemplateRow {
    name: String,
    patterns: Vec<String>,
    order: i64,
    version: Option<i64>,
    /// `None` for a legacy template.
    composed_of: Option<Vec<String>>,
}

fn bracketed(names: &[String]) -> String {
    format!("[{}]", names.join(", "))
}

const TEMPLATES: &[Column<TemplateRow>] = &[
    Column::shown("name,n", "template name", |row| Cell::text(&row.name)),
    Column::shown("index_patterns,t", "index patterns", |row| Cell::Text(bracketed(&row.patterns))),
    Column::shown("order,o,p", "order or priority", |row| Cell::Number(row.order)),
    Column::shown("version,v", "version", |row| row.version.map(Cell::Number).into()),
    Column::shown("composed_of,c", "component templates", |row| {
        Cell::Text(row.composed_of.as_deref().map(bracketed).unwrap_or_default())
    }),
];

async fn templates(Request { actions, params, .. }: Request) -> Result<Vec<TemplateRow>> {
    let (state, asked) = (actions.state(common::freshness(&params)?).await?, params.list("name"));
    let legacy = state.catalog.legacy_templates.iter().map(|(name, template)| TemplateRow {
        name: name.clone(),
        patterns: template.patterns.clone(),
        order: template.order,
        version: template.version,
        composed_of: None,
    });
    let composed = state.catalog.index_templates.iter().map(|(name, template)| TemplateRow {
        name: name.clone(),
        patterns: template.patterns.clone(),
        order: template.priority.unwrap_or(0).try_into().unwrap_or(i64::MAX),
        version: template.notes.version,
        composed_of: Some(template.composed_of.clone()),
    });
    Ok(legacy.chain(composed).filter(|row| picks(&asked, &row.name)).collect())
}

struct ComponentRow {
    name: String,
    template: ComponentTemplate,
    included_in: Vec<String>,
}

const COMPONENTS: &[Column<ComponentRow>] = &[
    Column::shown("name,n", "template name", |row| Cell::text(&row.name)),
    Column::shown("version,v", "version", |row| row.template.notes.version.map(Cell::Number).into()),
    Column::shown("alias_count,a", "aliases", |row| Cell::count(row.template.layer.aliases.len())),
    Column::shown("mapping_count,m", "fields at the top of the mapping", |row| {
        keys(row.template.layer.mappings.as_ref().and_then(|mappings| mappings.get("properties")))
    }),
    Column::shown("settings_count,s", "settings", |row| Cell::count(row.template.layer.settings.0.len())),
    Column::shown("metadata_count,me", "keys of _meta", |row| keys(row.template.notes.meta.as_deref())),
    Column::shown("included_in,i", "index templates that use it", |row| Cell::Text(bracketed(&row.included_in))),
];

fn keys(object: Option<&Value>) -> Cell {
    Cell::count(object.and_then(Value::as_object).map_or(0, Map::len))
}

async fn components(Request { actions, params, .. }: Request) -> Result<Vec<ComponentRow>> {
    let (state, asked) = (actions.state(common::freshness(&params)?).await?, params.list("name"));
    let picked = state.catalog.component_templates.iter().filter(|(name, _)| picks(&asked, name));
    let rows = picked.map(|(name, template)| {
        let users = state.catalog.index_templates.iter().filter(|(_, user)| user.composed_of.contains(name));
        let included_in = users.map(|(user, _)| user.clone()).collect();
        ComponentRow { name: name.clone(), template: ComponentTemplate::clone(template), included_in }
    });
    Ok(rows.collect())
}
