//! `_index_template`, `_component_template` and `_template`.

mod bodies;
mod simulate;

use bodies::{ComponentBody, IndexBody, LegacyBody, component_json, index_json, legacy_json};
use serde_json::{Value, json};
use skerry_base::{Error, Result, Status, env::Pool};
use skerry_master::templates::{Discard, Entry, Kind, Store};
use skerry_state::Named;

use crate::{
    common::{self, FRESHNESS, TIMEOUTS},
    indices::picks,
    kit::{
        ClusterPrivilege, IndexPrivilege, Need, Reply, Request, Route,
        json::{Loose, Names},
    },
};

pub fn routes() -> Vec<Route> {
    let manage = ClusterPrivilege::ManageIndexTemplates;
    let read = Need::AnyOfCluster(&[ClusterPrivilege::Monitor, ClusterPrivilege::ManageIndexTemplates]);
    // The operator declares no legacy template.
    let operated = |route: Route, kind| if kind == Kind::Legacy { route } else { route.operated() };
    let put = |paths, kind| {
        operated(Route::new(paths, move |request| put(request, kind)), kind)
            .needs(manage)
            .with_body()
            .takes(TIMEOUTS)
            .takes("create cause")
    };
    let get = |paths, kind| {
        operated(Route::read(paths, move |request| get(request, kind)), kind)
            .needs(read)
            .takes(FRESHNESS)
            .takes("flat_settings")
    };
    let delete = |paths, kind| {
        operated(Route::new(paths, move |request| delete(request, kind)), kind).needs(manage).takes(TIMEOUTS)
    };
    let routes = [
        put(&["PUT|POST /_index_template/{name}"], Kind::Index),
        put(&["PUT|POST /_component_template/{name}"], Kind::Component),
        put(&["PUT|POST /_template/{name}"], Kind::Legacy).takes("order index_patterns"),
        get(&["GET /_index_template", "GET|HEAD /_index_template/{name}"], Kind::Index).lacks("include_defaults=false"),
        get(&["GET /_component_template", "GET|HEAD /_component_template/{name}"], Kind::Component)
            .lacks("include_defaults=false"),
        get(&["GET /_template", "GET|HEAD /_template/{name}"], Kind::Legacy),
        delete(&["DELETE /_index_template/{name}"], Kind::Index),
        delete(&["DELETE /_component_template/{name}"], Kind::Component),
        delete(&["DELETE /_template/{name}"], Kind::Legacy),
    ];
    routes.into_iter().chain(simulate::routes()).collect()
}

async fn put(request: Request, kind: Kind) -> Result<Reply> {
    let (params, now) = (&request.params, request.params.now());
    let entry = match kind {
        Kind::Index => Entry::Index(request.required::<IndexBody>().await?.read(now)?),
        Kind::Component => Entry::Component(request.required::<ComponentBody>().await?.read(now)?),
        Kind::Legacy | Kind::Script => {
            let mut body: LegacyBody = request.required().await?;
            body.order = body.order.or(params.number("order")?.map(Loose));
            if body.index_patterns.0.is_empty() {
                body.index_patterns = Names(params.list("index_patterns"));
            }
            Entry::Legacy(body.read(now)?)
        }
    };
    check_aliases(&request, &entry)?;
    let task = store(&request, params.part("name"), entry)?;
    common::change(&request, task).await
}

/// A template's aliases must not lead its author to indices that are closed to them, nor others' writes to theirs.
fn check_aliases(request: &Request, entry: &Entry) -> Result<()> {
    let (permit, state, any) = (request.params.permit(), request.actions.cluster().state(), ["*".to_owned()]);
    let (layers, patterns) = match entry {
        Entry::Index(template) => (state.catalog.layers_of(template), &template.patterns[..]),
        Entry::Legacy(template) => (vec![&template.layer], &template.patterns[..]),
        Entry::Component(template) => (vec![&template.layer], &any[..]),
        Entry::Script(_) => return Ok(()),
    };
    for alias in layers.into_iter().flat_map(|layer| layer.aliases.keys()) {
        if state.is_alias(alias) {
            permit.to(&[IndexPrivilege::Manage]).check(&state, alias)?;
        }
        patterns.iter().try_for_each(|pattern| permit.check_alias_gain(&state, pattern, alias))?;
    }
    Ok(())
}

fn store(Request { params, .. }: &Request, name: &str, entry: Entry) -> Result<Store> {
    let cause = params.string("cause").unwrap_or_else(|| "api".to_owned());
    Ok(Store { name: name.to_owned(), entry, must_create: params.flag("create", false)?, cause })
}

async fn delete(Request { actions, params, .. }: Request, kind: Kind) -> Result<Reply> {
    let task = Discard { kind, names: params.list("name") };
    common::acknowledged(actions.change(task, common::timeouts(&params)?).await?.acknowledged)
}

async fn get(request: Request, kind: Kind) -> Result<Reply> {
    let (params, is_head) = (&request.params, request.is_head);
    let state = request.actions.state(common::freshness(params)?).await?;
    let (asked, flat) = (params.list("name"), params.flag("flat_settings", false)?);
    let render = move || {
        let (noun, found) = match kind {
            Kind::Index => ("index", pick(&state.catalog.index_templates, &asked, |found| index_json(found, flat))),
            Kind::Component => {
                ("component", pick(&state.catalog.component_templates, &asked, |found| component_json(found, flat)))
            }
            Kind::Legacy | Kind::Script => {
                ("", pick(&state.catalog.legacy_templates, &asked, |found| legacy_json(found, flat)))
            }
        };
        let status = if found.is_empty() && !asked.is_empty() { 404 } else { 200 };
        if noun.is_empty() {
            return Ok(Reply::json(&Value::from_iter(found))?.status(status));
        }
        if status == 404 && !is_head && !asked.iter().any(|name| name.contains('*')) {
            let reason = format!("{noun} template matching [{}] not found", asked.join(","));
            return Err(Error::new(Status::NotFound, "resource_not_found_exception", reason));
        }
        let entries =
            found.into_iter().map(|(name, template)| json!({ "name": name, format!("{noun}_template"): template }));
        Ok(Reply::json(&json!({ format!("{noun}_templates"): Vec::from_iter(entries) }))?.status(status))
    };
    request.compute(Pool::Search, usize::MAX, render).await
}

fn pick<T>(named: &Named<T>, asked: &[String], show: impl Fn(&T) -> Value) -> Vec<(String, Value)> {
    named.iter().filter(|(name, _)| picks(asked, name)).map(|(name, found)| (name.clone(), show(found))).collect()
}
