//! `_security`.

mod cross_cluster;
mod keys;
mod mappings;
mod own;
mod privileges;
mod query;
mod role_body;
mod roles;
mod tokens;
mod users;

use std::sync::Arc;

pub use role_body::role_json;
use serde_json::{Map, Value, json};
use skerry_actions::Caller;
use skerry_base::{Error, Json, Result};
use skerry_rest::kit::{ClusterPrivilege, Need, Peer, Reply, Request, Route};
use skerry_state::{ClusterState, Named};

use crate::{Edit, Effect, Gate, SecurityError, credentials::Credentials, error::invalid};

/// As in Elasticsearch.
const LONGEST_NAME: usize = 507;

/// The routes of this crate.
pub fn routes() -> Vec<Route> {
    let caches = [
        route(
            &[
                "POST /_security/realm/{name}/_clear_cache",
                "POST /_security/role/{name}/_clear_cache",
                "POST /_security/privilege/{name}/_clear_cache",
            ],
            ClusterPrivilege::ManageSecurity,
            clear_caches,
        ),
        route(&["POST /_security/api_key/{name}/_clear_cache"], ClusterPrivilege::ManageApiKey, clear_caches),
    ];
    let groups = [
        users::routes(),
        roles::routes(),
        mappings::routes(),
        keys::routes(),
        cross_cluster::routes(),
        tokens::routes(),
        privileges::routes(),
        own::routes(),
    ];
    groups.into_iter().flatten().chain(caches).collect()
}

/// A request to this API, with the state by which it is answered.
struct Asked {
    request: Request,
    gate: Arc<Gate>,
    caller: Arc<Caller>,
    state: Arc<ClusterState>,
}

fn route<F>(paths: &'static [&'static str], need: impl Into<Need>, handler: fn(Asked) -> F) -> Route
where
    F: Future<Output = Result<Reply>> + Send + 'static,
{
    let answer = move |request: Request| async move {
        let caller = Arc::clone(request.params.permit().caller().ok_or(SecurityError::Off)?);
        // Every node has a change before it is answered, which is all that any of these asks.
        request.params.choice("refresh", &[("true", ()), ("false", ()), ("wait_for", ()), ("", ())])?;
        let state = request.actions.cluster().state();
        handler(Asked { gate: request.service()?, state, caller, request }).await
    };
    Route::new(paths, answer).needs(need)
}

/// For every change. A node that lags would let in a revoked login, miss keys and tokens, or copy old roles.
fn fresh_route<F>(paths: &'static [&'static str], need: impl Into<Need>, handler: fn(Asked) -> F) -> Route
where
    F: Future<Output = Result<Reply>> + Send + 'static,
{
    route(paths, need, handler).fresh()
}

impl Asked {
    /// The variable `{name}` of the path.
    fn name(&self) -> &str {
        self.request.params.part("name")
    }

    /// The user whose `credentials` the body brings. Wrong ones are slowed as a login's are.
    async fn vouch(&self, credentials: &Credentials<'_>) -> Result<Caller> {
        let origin = self.caller.origin.clone();
        let (peer, path) =
            (origin.address.map(Peer::new), origin.request.split_once(' ').unwrap_or_default().1.to_owned());
        match self.gate.log_in(&self.state.access, credentials, peer.as_ref(), origin, &path).await? {
            user if user.is_operator() => Err(credentials.refusal(&path).into()),
            user => Ok(user),
        }
    }

    /// Commits `edits`, and audits those that did something.
    async fn change_all(&self, edits: Vec<Edit>) -> Result<Vec<Effect>> {
        let described = Vec::from_iter(edits.iter().map(ToString::to_string));
        let committed = self.gate.commit(edits).await;
        for (place, edit) in described.iter().enumerate() {
            match committed.as_ref().map(|effects| effects.get(place)) {
                Ok(Some(Effect::Created | Effect::Changed)) => self.caller.audit("security_config_change", edit),
                // It may have been stored all the same.
                Err(error) if error.status().code() >= 500 => {
                    self.caller.audit("security_config_change", &format!("{edit}, in doubt: {error}"))
                }
                _ => {}
            }
        }
        committed
    }

    async fn change(&self, edit: Edit) -> Result<Effect> {
        self.change_all(vec![edit]).await?.pop().ok_or_else(|| Error::internal("a change had no result"))
    }

    /// The reply to a `DELETE`.
    async fn delete(&self, edit: Edit) -> Result<Reply> {
        let found = self.change(edit).await? != Effect::Missing;
        Ok(Reply::json(&json!({ "found": found }))?.status(if found { 200 } else { 404 }))
    }

    /// The reply to a `GET` of those among `all` that the path names, or of them all.
    fn list<T>(&self, all: &Named<T>, describe: impl Fn(&str, &T) -> Value) -> Result<Reply> {
        let asked = self.request.params.list("name");
        let found = all.iter().filter(|(name, _)| self.name().is_empty() || asked.contains(name));
        let found = Map::from_iter(found.map(|(name, entry)| (name.clone(), describe(name, entry))));
        Ok(Reply::json(&found)?.status(if found.is_empty() && !self.name().is_empty() { 404 } else { 200 }))
    }
}

/// No cache outlives the state that it was made from, so this makes sure that every node has the newest.
async fn clear_caches(asked: Asked) -> Result<Reply> {
    asked.gate.commit(Vec::new()).await?;
    let cluster = asked.request.actions.cluster();
    let nodes = cluster.state().nodes.clone();
    Reply::json(&json!({
        "_nodes": { "total": nodes.len(), "successful": nodes.len(), "failed": 0 },
        "cluster_name": cluster.name(),
        "nodes": nodes.values().map(|node| (node.id.to_string(), json!({ "name": node.name }))).collect::<Value>(),
    }))
}

/// Checks the name of a new user, role or mapping. Lists of them have commas, and a login has a colon after one.
fn check_name(kind: &str, name: &str, forbidden: &[char]) -> Result<()> {
    let is_fit = |character: char| (' '..='~').contains(&character) && !forbidden.contains(&character);
    if (1..=LONGEST_NAME).contains(&name.len())
        && name.chars().all(is_fit)
        && name.trim() == name
        && !name.starts_with('_')
    {
        return Ok(());
    }
    Err(invalid(format!(
        "{kind} names must have 1 to {LONGEST_NAME} printable ASCII characters but [{}], with no space at either end \
         and no [_] at the start",
        String::from_iter(forbidden)
    )))
}

fn metadata(given: Option<Map<String, Value>>) -> Result<Option<Json>> {
    if given.iter().flat_map(Map::keys).any(|key| key.starts_with('_')) {
        return Err(invalid("metadata keys may not start with [_]"));
    }
    Ok(given.map(|given| Value::Object(given).into()))
}

fn metadata_json(stored: Option<&Json>) -> Value {
    stored.map_or_else(|| json!({}), |stored| Value::clone(stored))
}
