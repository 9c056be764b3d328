//! `_security/user`.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_actions::Proof;
use skerry_base::Result;
use skerry_rest::kit::{
    ClusterPrivilege::{ManageSecurity, ReadSecurity},
    Need, Reply, Route,
    json::{Loose, Names},
};
use skerry_state::access::{Hashed, SUPERUSER, User};

use super::{Asked, check_name, fresh_route, metadata, metadata_json, query, route};
use crate::{Edit, Effect, SecurityError, change::superuser, error::invalid, roles::user_named, secret::Secret};

const PROFILES: &str = "with_profile_uid=false";
const FIELDS: &[&str] = &["username", "roles", "full_name", "email", "enabled"];

pub(super) fn routes() -> Vec<Route> {
    let changes = [
        fresh_route(&["PUT|POST /_security/user/{name}"], ManageSecurity, put).operated().with_body(),
        fresh_route(&["DELETE /_security/user/{name}"], ManageSecurity, delete).operated(),
        fresh_route(&["PUT|POST /_security/user/{name}/_enable"], ManageSecurity, |asked| enable(asked, true))
            .operated(),
        fresh_route(&["PUT|POST /_security/user/{name}/_disable"], ManageSecurity, |asked| enable(asked, false)),
        fresh_route(
            &["PUT|POST /_security/user/{name}/_password", "PUT|POST /_security/user/_password"],
            Need::Login,
            set_password,
        )
        .operated()
        .with_body(),
    ];
    let reads = [
        route(&["GET /_security/user", "GET /_security/user/{name}"], ReadSecurity, get).operated(),
        route(&["GET|POST /_security/_query/user"], ReadSecurity, search).with_body(),
    ];
    changes.map(|route| route.takes("refresh")).into_iter().chain(reads.map(|route| route.lacks(PROFILES))).collect()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UserBody {
    username: Option<String>,
    password: Option<Secret>,
    password_hash: Option<Secret>,
    roles: Option<Names>,
    full_name: Option<String>,
    email: Option<String>,
    metadata: Option<Map<String, Value>>,
    enabled: Option<Loose<bool>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PasswordBody {
    password: Option<Secret>,
    password_hash: Option<Secret>,
}

async fn put(asked: Asked) -> Result<Reply> {
    let (name, body) = (asked.name(), asked.request.required::<UserBody>().await?);
    check_name("user", name, &[',', ':'])?;
    if name == SUPERUSER {
        return Err(invalid(format!("user [{name}] is reserved and only the password can be changed")));
    }
    if body.username.is_some_and(|own| own != name) {
        return Err(invalid("[username] in the body differs from the name in the path"));
    }
    let is_enabled = body.enabled.is_none_or(|flag| flag.0);
    if !is_enabled {
        check_not_self(&asked)?;
    }
    let user = User {
        roles: body.roles.ok_or_else(|| invalid("roles are missing"))?.0,
        metadata: metadata(body.metadata)?,
        password: asked.gate.passwords.hash(body.password, body.password_hash).await?,
        full_name: body.full_name,
        email: body.email,
        is_enabled,
    };
    Reply::json(&json!({ "created": asked.change(Edit::PutUser(name.to_owned(), user)).await? == Effect::Created }))
}

async fn delete(asked: Asked) -> Result<Reply> {
    if asked.name() == SUPERUSER {
        return Err(invalid(format!("user [{SUPERUSER}] is reserved and cannot be deleted")));
    }
    asked.delete(Edit::DeleteUser(asked.name().to_owned())).await
}

async fn enable(asked: Asked, is_enabled: bool) -> Result<Reply> {
    check_not_self(&asked)?;
    edit(&asked, asked.name(), Edit::SetEnabled(asked.name().to_owned(), is_enabled)).await
}

fn check_not_self(asked: &Asked) -> Result<()> {
    match asked.caller.identity == user_named(asked.name()) {
        true => Err(invalid("users may not update the enabled status of their own account")),
        false => Ok(()),
    }
}

async fn set_password(asked: Asked) -> Result<Reply> {
    let Asked { request, caller, gate, .. } = &asked;
    let name = request.params.text("name").unwrap_or(&caller.identity.name);
    // A key or a token may have fewer rights than its user, and must not be a way to all of them.
    if caller.identity != user_named(name) || caller.proof != Proof::Realm || caller.acted_by.is_some() {
        request.params.permit().check_cluster(ManageSecurity)?;
    }
    let PasswordBody { password, password_hash } = request.required().await?;
    if request.params.text("name").is_none() && caller.identity != user_named(name) {
        return Err(invalid(format!("[{name}] of the realm [{}] has no password", caller.identity.realm.name())));
    }
    let hash = gate.passwords.hash(password, password_hash).await?.ok_or_else(|| invalid("password is missing"))?;
    edit(&asked, name, Edit::SetPassword(name.to_owned(), hash)).await
}

async fn edit(asked: &Asked, name: &str, edit: Edit) -> Result<Reply> {
    match asked.change(edit).await? {
        Effect::Missing => Err(SecurityError::Missing(format!("user [{name}]")).into()),
        _ => Reply::json(&json!({})),
    }
}

async fn get(asked: Asked) -> Result<Reply> {
    let mut users = asked.state.access.users.clone();
    users.entry(SUPERUSER.to_owned()).or_insert_with(|| Arc::new(superuser()));
    asked.list(&users, |name, user| {
        let mut json = user_json(name, user);
        // The operator learns by this that a declared password was changed. The hash has a salt, so it tells no more.
        if let Some(Hashed(hash)) = user.password.as_ref().filter(|_| asked.caller.is_operator()) {
            json["password_stamp"] = Secret(hash.clone()).quick_hash().0.into();
        }
        json
    })
}

async fn search(asked: Asked) -> Result<Reply> {
    let users = asked.state.access.users.without(SUPERUSER);
    query::answer(&asked.request, "users", FIELDS, move || {
        users.iter().map(|(name, user)| user_json(name, user)).collect()
    })
    .await
}

pub(super) fn user_json(name: &str, user: &User) -> Value {
    json!({
        "username": name,
        "roles": user.roles,
        "full_name": user.full_name,
        "email": user.email,
        "metadata": metadata_json(user.metadata.as_ref()),
        "enabled": user.is_enabled,
    })
}
