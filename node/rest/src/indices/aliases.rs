//! Adding and removing aliases.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_actions::{Expression, Freshness, Permit, Wildcards};
use skerry_base::{Error, Result, date::resolve_name, pattern};
use skerry_master::aliases::{AliasStep, Aliased, ChangeAliases, missing_aliases};
use skerry_state::{Alias, ClusterState, StateError};

use super::layer::AliasBody;
use crate::{
    RestError,
    common::{self, TIMEOUTS},
    kit::{
        ErrorJson, IndexPrivilege, Params, Reply, Request, Route,
        json::{Loose, Names, decode},
    },
};

pub fn routes() -> Vec<Route> {
    let put_paths = &[
        "PUT|POST /{index}/_alias/{name}",
        "PUT|POST /{index}/_aliases/{name}",
        "PUT /{index}/_alias",
        "PUT /{index}/_aliases",
        "PUT|POST /_alias/{name}",
        "PUT|POST /_aliases/{name}",
        "PUT /_alias",
    ];
    vec![
        Route::new(&["POST /_aliases"], update).needs(IndexPrivilege::Manage).with_body().takes(TIMEOUTS),
        Route::new(put_paths, put).needs(IndexPrivilege::Manage).with_body().takes(TIMEOUTS),
        Route::new(&["DELETE /{index}/_alias/{name}", "DELETE /{index}/_aliases/{name}"], delete)
            .needs(IndexPrivilege::Manage)
            .takes(TIMEOUTS),
    ]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    actions: Vec<Action>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Action {
    Add(Subject),
    Remove(Subject),
    RemoveIndex(Subject),
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Subject {
    #[serde(alias = "index")]
    indices: Names,
    #[serde(alias = "alias")]
    aliases: Names,
    must_exist: Option<Loose<bool>>,
    /// An [`AliasBody`], for an action that adds.
    #[serde(flatten)]
    meaning: Map<String, Value>,
}

async fn update(request: Request) -> Result<Reply> {
    let Body { actions } = request.required().await?;
    if actions.is_empty() {
        return Err(Error::illegal_argument("No action specified"));
    }
    change(&request, actions).await
}

async fn put(request: Request) -> Result<Reply> {
    let mut subject: Subject = request.optional().await?.unwrap_or_default();
    if subject.indices.0.is_empty() {
        subject.indices = Names(request.params.list("index"));
    }
    if subject.aliases.0.is_empty() {
        subject.aliases = Names(Vec::from_iter(request.params.string("name")));
    }
    change(&request, vec![Action::Add(subject)]).await
}

async fn delete(request: Request) -> Result<Reply> {
    let (indices, aliases) = (Names(request.params.list("index")), Names(request.params.list("name")));
    change(&request, vec![Action::Remove(Subject { indices, aliases, ..Subject::default() })]).await
}

/// A removal that finds nothing does not stop the others, unless it has `must_exist` or there are none.
async fn change(Request { actions, params, .. }: &Request, wanted: Vec<Action>) -> Result<Reply> {
    let timeouts = common::timeouts(params)?;
    let state = actions.state(Freshness::Master(timeouts.master)).await?;
    let (mut steps, mut results, mut missing) = (Vec::new(), Vec::new(), Vec::new());
    for action in wanted {
        let (kind, subject) = match &action {
            Action::Add(subject) => ("add", subject),
            Action::Remove(subject) => ("remove", subject),
            Action::RemoveIndex(subject) => ("remove_index", subject),
        };
        let (indices, before) = (subject.resolve(kind, params)?, steps.len());
        if kind == "remove_index" && indices.is_open_ended() && actions.master().settings().destructive_requires_name {
            return Err(skerry_actions::ActionError::NeedsNames.into());
        }
        let (subjects, names) = (subjects(&state, indices, kind == "add")?, subject.names(params.now())?);
        for (name, subject, aliases) in &subjects {
            let own = action.steps(aliases, &names)?;
            own.iter().try_for_each(|step| check(params.permit(), &state, name, step))?;
            steps.extend(own.into_iter().map(|step| (subject.clone(), step)));
        }
        let indices: Vec<_> = subjects.iter().map(|(name, ..)| name).collect();
        let mut result = json!({ "action": { "type": kind, "indices": indices, "aliases": names }, "status": 200 });
        if steps.len() == before {
            let error = missing_aliases(&names.join(","));
            if subject.must_exist() {
                return Err(error);
            }
            (result["status"], result["error"]) = (json!(404), json!(ErrorJson(&error)));
            missing.extend(names);
        }
        results.push(result);
    }
    if steps.is_empty() {
        return Err(missing_aliases(&missing.join(",")));
    }
    let acknowledged = actions.change(ChangeAliases(steps), timeouts).await?.acknowledged;
    let mut reply = json!({ "acknowledged": acknowledged, "errors": !missing.is_empty() });
    if !missing.is_empty() {
        reply["action_results"] = results.into();
    }
    Reply::json(&reply)
}

/// Whoever changes an alias changes what its readers and writers reach, and may be one of them.
fn check(permit: &Permit, state: &ClusterState, subject: &str, step: &AliasStep) -> Result<()> {
    match step {
        AliasStep::Add { name, .. } => permit.check_aliases(state, subject, [name]),
        AliasStep::Remove { name, .. } => permit.check(state, name),
        AliasStep::RemoveIndex => Ok(()),
    }
}

type Aliases = BTreeMap<String, Alias>;

/// The indices and the data streams that `names` mean, each with its name and the aliases that it has.
fn subjects(state: &ClusterState, names: Expression, adds: bool) -> Result<Vec<(String, Aliased, &Aliases)>> {
    if let Some(alias) = names.names.iter().find(|name| state.is_alias(name)) {
        Expression { names: vec![alias.clone()], ..names.clone() }.resolve(state)?;
    }
    let mut subjects = Vec::new();
    for (name, is_named) in (Expression { allow_aliases: true, ..names.clone() }).expand(state)? {
        if let Some(stream) = state.streams().get(name) {
            subjects.push((name.to_owned(), Aliased::Stream(name.to_owned()), &stream.aliases));
        } else if let Ok(index) = state.index_named(name)
            && (is_named || !adds || state.stream_of(name).is_none())
        {
            subjects.push((name.to_owned(), Aliased::Index(index.uuid), &index.aliases));
        }
    }
    if subjects.is_empty() { Err(StateError::IndexNotFound(names.names.join(",")).into()) } else { Ok(subjects) }
}

impl Action {
    fn steps(&self, aliases: &Aliases, names: &[String]) -> Result<Vec<AliasStep>> {
        match self {
            Self::RemoveIndex(_) => Ok(vec![AliasStep::RemoveIndex]),
            Self::Add(subject) => {
                let meaning = Value::Object(subject.meaning.clone());
                let add = |name: &String| {
                    Ok(AliasStep::Add { name: name.clone(), alias: decode::<AliasBody<'_>>(&meaning)?.read(name)? })
                };
                names.iter().map(add).collect()
            }
            Self::Remove(subject) => {
                // Plain names are looked up, so that removing many of many is not their product.
                let (patterns, plain): (Vec<_>, Vec<_>) =
                    names.iter().partition(|name| *name == "_all" || name.contains('*'));
                let mut meant = BTreeSet::from_iter(plain.into_iter().filter(|name| aliases.contains_key(*name)));
                for name in patterns {
                    meant.extend(aliases.keys().filter(|own| name == "_all" || pattern::matches(name, own)));
                }
                let remove = |name: &String| AliasStep::Remove { name: name.clone(), must_exist: subject.must_exist() };
                Ok(meant.into_iter().map(remove).collect())
            }
        }
    }
}

impl Subject {
    fn must_exist(&self) -> bool {
        self.must_exist.is_some_and(|flag| flag.0)
    }

    fn names(&self, now: i64) -> Result<Vec<String>> {
        self.aliases.0.iter().map(|name| Ok(resolve_name(name, now)?.into_owned())).collect()
    }

    /// Checks the keys that an action of this `kind` has, and gives its indices.
    fn resolve(&self, kind: &str, params: &Params) -> Result<Expression> {
        let extra = match kind {
            "add" => self.must_exist.map(|_| "must_exist"),
            "remove_index" if !self.aliases.0.is_empty() => Some("alias"),
            _ => self.meaning.keys().next().map(String::as_str),
        };
        let problem = match extra {
            Some(key) => format!("[{key}] is unsupported for [{kind}]"),
            None if self.indices.0.is_empty() => "One of [index] or [indices] is required".to_owned(),
            None if self.aliases.0.is_empty() && kind != "remove_index" => {
                "One of [alias] or [aliases] is required".to_owned()
            }
            None => {
                let names = self
                    .indices
                    .0
                    .iter()
                    .map(|name| resolve_name(name, params.now()))
                    .collect::<Result<Vec<_>, _>>()?;
                let (wildcards, allow_closed) = (Wildcards::VISIBLE, true);
                return Ok(Expression {
                    allow_no_indices: false,
                    allow_aliases: false,
                    wildcards,
                    allow_closed,
                    permit: params.permit().clone(),
                    ..Expression::of(names)
                });
            }
        };
        Err(RestError::Invalid(problem).into())
    }
}
