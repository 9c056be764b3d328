//! `_security/role`.

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_base::{Error, Result};
use skerry_rest::kit::{
    ClusterPrivilege::{ManageSecurity, ReadSecurity},
    ErrorJson, Reply, Route,
    json::{Names, decode},
};

use super::{Asked, check_name, fresh_route, query, role_body::RoleBody, role_json, route};
use crate::{Edit, Effect, error::invalid, roles::BUILT_IN};

const FIELDS: &[&str] = &["name", "description", "metadata.*", "applications.*"];

pub(super) fn routes() -> Vec<Route> {
    let changes = [
        fresh_route(&["PUT|POST /_security/role/{name}"], ManageSecurity, put).operated().with_body(),
        fresh_route(&["DELETE /_security/role/{name}"], ManageSecurity, delete).operated(),
        fresh_route(&["POST /_security/role"], ManageSecurity, put_many).with_body(),
        fresh_route(&["DELETE /_security/role"], ManageSecurity, delete_many).with_body(),
    ];
    let reads = [
        route(&["GET /_security/role", "GET /_security/role/{name}"], ReadSecurity, get).operated(),
        route(&["GET|POST /_security/_query/role"], ReadSecurity, search).with_body(),
    ];
    changes.map(|route| route.takes("refresh")).into_iter().chain(reads).collect()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PutBody {
    roles: Map<String, Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DeleteBody {
    names: Names,
}

fn check_not_built_in(name: &str) -> Result<()> {
    if BUILT_IN.contains_key(name) {
        Err(invalid(format!("role [{name}] is reserved and cannot be changed")))
    } else {
        Ok(())
    }
}

fn putting(name: &str, body: RoleBody) -> Result<Edit> {
    check_name("role", name, &[','])?;
    check_not_built_in(name)?;
    Ok(Edit::PutRole(name.to_owned(), body.read()?))
}

fn deleting(name: &str) -> Result<Edit> {
    check_not_built_in(name).map(|()| Edit::DeleteRole(name.to_owned()))
}

async fn put(asked: Asked) -> Result<Reply> {
    let effect = asked.change(putting(asked.name(), asked.request.required().await?)?).await?;
    Reply::json(&json!({ "role": { "created": effect == Effect::Created } }))
}

async fn delete(asked: Asked) -> Result<Reply> {
    asked.delete(deleting(asked.name())?).await
}

async fn put_many(asked: Asked) -> Result<Reply> {
    let PutBody { roles } = asked.request.required().await?;
    let edits = roles
        .iter()
        .map(|(name, body)| (name.clone(), decode(body).map_err(Error::from).and_then(|body| putting(name, body))));
    change_many(&asked, edits.collect(), |effect| match effect {
        Effect::Created => "created",
        Effect::Changed => "updated",
        Effect::Unchanged | Effect::Missing => "noop",
    })
    .await
}

async fn delete_many(asked: Asked) -> Result<Reply> {
    let DeleteBody { names } = asked.request.required().await?;
    let edits = names.0.iter().map(|name| (name.clone(), deleting(name))).collect();
    change_many(&asked, edits, |effect| if effect == Effect::Missing { "not_found" } else { "deleted" }).await
}

/// One that is refused holds up no other. The reply lists the names under the `heading` of what became of each.
async fn change_many(
    asked: &Asked,
    wanted: Vec<(String, Result<Edit>)>,
    heading: fn(Effect) -> &'static str,
) -> Result<Reply> {
    let (mut names, mut edits, mut errors) = (Vec::new(), Vec::new(), Map::new());
    for (name, edit) in wanted {
        match edit {
            Ok(edit) => {
                names.push(name);
                edits.push(edit);
            }
            Err(error) => drop(errors.insert(name, json!(ErrorJson(&error)))),
        }
    }
    let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
    for (name, effect) in names.into_iter().zip(asked.change_all(edits).await?) {
        groups.entry(heading(effect)).or_default().push(name);
    }
    let mut reply = json!(groups);
    if !errors.is_empty() {
        reply["errors"] = json!({ "count": errors.len(), "details": errors });
    }
    Reply::json(&reply)
}

async fn get(asked: Asked) -> Result<Reply> {
    asked.list(&BUILT_IN.clone().union(asked.state.access.roles.clone()), |_, role| role_json(role))
}

async fn search(asked: Asked) -> Result<Reply> {
    let roles = asked.state.access.roles.clone();
    let entries = move || {
        let named = roles.iter().map(|(name, role)| {
            let mut json = role_json(role);
            json["name"] = json!(name);
            json
        });
        named.collect()
    };
    query::answer(&asked.request, "roles", FIELDS, entries).await
}
