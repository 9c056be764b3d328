//! Stored scripts, and trying a script out.

pub mod body;
mod execute;

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_base::{Result, env::Pool};
use skerry_master::templates::{Discard, Entry, Kind, Store};
use skerry_script::{Context, Program};
use skerry_state::StoredScript;

use crate::{
    RestError,
    common::{self, TIMEOUTS},
    kit::{ClusterPrivilege, IndexPrivilege, Reply, Request, Route},
    search::template,
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::new(&["PUT|POST /_scripts/{id}", "PUT|POST /_scripts/{id}/{context}"], put)
            .needs(ClusterPrivilege::Manage)
            .with_body()
            .takes(TIMEOUTS)
            .takes("context"),
        Route::read(&["GET /_scripts/{id}"], get).needs(ClusterPrivilege::Manage).takes("master_timeout"),
        Route::new(&["DELETE /_scripts/{id}"], delete).needs(ClusterPrivilege::Manage).takes(TIMEOUTS),
        Route::read(&["GET|POST /_scripts/painless/_execute"], execute::execute)
            .needs(IndexPrivilege::Read)
            .with_body(),
        Route::read(&["GET /_script_language"], |_| std::future::ready(languages())).needs(ClusterPrivilege::Manage),
    ]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PutBody {
    script: Stored,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    lang: String,
    source: Value,
    /// Clients send a template's examples here, and Elasticsearch does not store them either.
    #[serde(rename = "params")]
    _examples: Option<serde::de::IgnoredAny>,
}

fn languages() -> Result<Reply> {
    let contexts = json!([
        { "language": "mustache", "contexts": ["template"] },
        { "language": "painless", "contexts": Context::NAMED.map(|(name, _)| name) },
    ]);
    Reply::json(&json!({ "types_allowed": ["inline", "stored"], "language_contexts": contexts }))
}

fn context(name: &str) -> Result<Context> {
    Context::named(name).ok_or_else(|| RestError::Unsupported(format!("the script context [{name}]")).into())
}

/// Without a context its variables are unknown, so a script is compiled only when it is used.
async fn put(request: Request) -> Result<Reply> {
    let (params, PutBody { script: Stored { lang, source, .. } }) = (&request.params, request.required().await?);
    let is_template = lang == template::LANGUAGE;
    if !is_template {
        body::check_language(Some(&lang))?;
        String::deserialize(&source).map_err(RestError::from)?;
    }
    let source = template::source_of(source);
    let name = params.string("id").unwrap_or_default();
    if name.contains('#') || source.trim().is_empty() {
        return Err(RestError::Invalid("a stored script needs an id without '#', and a source".to_owned()).into());
    }
    let (shared, named): (std::sync::Arc<str>, _) = (source.as_str().into(), params.text("context"));
    let checked = named.filter(|name| !(is_template && *name == "template")).map(context).transpose()?;
    let check = move || match checked {
        _ if is_template => Program::check_size(&shared).map_err(Into::into).and(template::compile(&shared).map(drop)),
        Some(context) => Ok(Program::compile(&shared, context).map(drop)?),
        None => Ok(Program::check_size(&shared)?),
    };
    request.compute(Pool::Search, usize::MAX, check).await?;
    let task = Store {
        name,
        entry: Entry::Script(StoredScript { lang, source }),
        must_create: false,
        cause: "api".to_owned(),
    };
    common::change(&request, task).await
}

async fn get(Request { actions, params, .. }: Request) -> Result<Reply> {
    let (state, id) = (actions.state(common::freshness(&params)?).await?, params.part("id"));
    match state.catalog.scripts.get(id) {
        Some(script) => Reply::json(&json!({ "_id": id, "found": true, "script": script })),
        None => Ok(Reply::json(&json!({ "_id": id, "found": false }))?.status(404)),
    }
}

async fn delete(Request { actions, params, .. }: Request) -> Result<Reply> {
    let task = Discard { kind: Kind::Script, names: Vec::from_iter(params.string("id")) };
    common::acknowledged(actions.change(task, common::timeouts(&params)?).await?.acknowledged)
}
