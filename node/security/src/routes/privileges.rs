//! `_security/privilege`: the built-in ones, and those of applications.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_base::Result;
use skerry_rest::kit::{
    ClusterPrivilege::{self, ManageSecurity, ReadSecurity},
    IndexPrivilege, Reply, Route,
};
use skerry_state::access::ApplicationPrivilege;

use super::{Asked, fresh_route, metadata, metadata_json, route};
use crate::{Edit, Effect, error::invalid};

pub(super) fn routes() -> Vec<Route> {
    let paths = &[
        "GET /_security/privilege",
        "GET /_security/privilege/{application}",
        "GET /_security/privilege/{application}/{name}",
    ];
    vec![
        fresh_route(&["PUT|POST /_security/privilege"], ManageSecurity, put).with_body().takes("refresh"),
        fresh_route(&["DELETE /_security/privilege/{application}/{name}"], ManageSecurity, delete).takes("refresh"),
        route(paths, ReadSecurity, get),
        route(&["GET /_security/privilege/_builtin"], ReadSecurity, built_in),
    ]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    application: Option<String>,
    name: Option<String>,
    actions: Vec<String>,
    metadata: Option<Map<String, Value>>,
}

impl Body {
    fn read(self, application: String, name: String) -> Result<Edit> {
        let starts_small = |text: &str| text.starts_with(|first: char| first.is_ascii_lowercase());
        let is_plain = |character: char| character.is_ascii_graphic() && !r#"\/*?"<>|,"#.contains(character);
        if application.len() < 3 || !starts_small(&application) || !application.chars().all(is_plain) {
            return Err(invalid(format!(
                "[{application}] is no name for an application, which starts with a small letter and has 3 or more plain characters"
            )));
        }
        if !starts_small(&name) || !name.chars().all(|it| it.is_ascii_alphanumeric() || "_-.".contains(it)) {
            return Err(invalid(format!(
                "[{name}] is no name for a privilege, which starts with a small letter and has letters, digits and [_-.]"
            )));
        }
        if self.application.is_some_and(|own| own != application) || self.name.is_some_and(|own| own != name) {
            return Err(invalid(format!("[application] or [name] inside [{application}.{name}] differs from its key")));
        }
        // That is how an action is told from the name of a privilege.
        if self.actions.is_empty() || !self.actions.iter().all(|action| action.contains(['/', '*', ':'])) {
            return Err(invalid(format!("[{application}.{name}] needs actions, each with one of [/ * :] in it")));
        }
        let privilege = ApplicationPrivilege { actions: self.actions, metadata: metadata(self.metadata)? };
        Ok(Edit::PutPrivilege { application, name, privilege })
    }
}

async fn put(asked: Asked) -> Result<Reply> {
    let (mut places, mut edits) = (Vec::new(), Vec::new());
    for (application, bodies) in asked.request.required::<BTreeMap<String, BTreeMap<String, Body>>>().await? {
        for (name, body) in bodies {
            places.push((application.clone(), name.clone()));
            edits.push(body.read(application.clone(), name)?);
        }
    }
    if edits.is_empty() {
        return Err(invalid("at least one application privilege must be provided"));
    }
    let mut reply = json!({});
    for ((application, name), effect) in places.into_iter().zip(asked.change_all(edits).await?) {
        reply[application][name] = json!({ "created": effect == Effect::Created });
    }
    Reply::json(&reply)
}

async fn delete(asked: Asked) -> Result<Reply> {
    let (application, names) = (asked.request.params.part("application"), asked.request.params.list("name"));
    let edit = |name: &String| Edit::DeletePrivilege { application: application.to_owned(), name: name.clone() };
    let effects = asked.change_all(names.iter().map(edit).collect()).await?;
    let found = names.iter().zip(&effects).map(|(name, effect)| (name, json!({ "found": *effect != Effect::Missing })));
    let status = if effects.iter().all(|effect| *effect == Effect::Missing) { 404 } else { 200 };
    Ok(Reply::json(&json!({ application: found.collect::<Value>() }))?.status(status))
}

async fn get(asked: Asked) -> Result<Reply> {
    let (wanted, names, mut reply) =
        (asked.request.params.text("application"), asked.request.params.list("name"), json!({}));
    for (application, privileges) in &asked.state.access.applications {
        let is_meant = wanted.is_none_or(|wanted| skerry_base::pattern::matches(wanted, application));
        for (name, it) in privileges.iter().filter(|(name, _)| is_meant && (names.is_empty() || names.contains(name))) {
            let metadata = metadata_json(it.metadata.as_ref());
            reply[application][name] =
                json!({ "application": application, "name": name, "actions": it.actions, "metadata": metadata });
        }
    }
    Ok(Reply::json(&reply)?.status(if wanted.is_some() && reply == json!({}) { 404 } else { 200 }))
}

async fn built_in(_: Asked) -> Result<Reply> {
    Reply::json(&json!({ "cluster": ClusterPrivilege::ALL, "index": IndexPrivilege::ALL, "remote_cluster": [] }))
}
