//! `_security/api_key`.

use std::{collections::BTreeMap, sync::Arc};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_actions::Caller;
use skerry_base::{Error, Result, pattern, units::parse_duration};
use skerry_rest::{
    kit::{
        ClusterPrivilege::{self, GrantApiKey, ManageApiKey, ManageOwnApiKey, ReadSecurity},
        ErrorJson, Need, Reply, Route,
        json::{Loose, Names},
    },
    without_nulls,
};
use skerry_state::{
    Named,
    access::{ApiKey, KeyKind, Role},
};

use super::{
    Asked,
    cross_cluster::access_json,
    fresh_route, metadata, metadata_json, query,
    role_body::{RoleBody, roles_json},
    route,
};
use crate::{
    Edit, Effect, SecurityError,
    change::KeyUpdate,
    credentials::Credentials,
    error::invalid,
    roles,
    secret::{Secret, new_id},
};

const READ: Need = Need::AnyOfCluster(&[ManageOwnApiKey, ReadSecurity]);
const READ_ALL: &[ClusterPrivilege] = &[ManageApiKey, ReadSecurity];
const FIELDS: &[&str] =
    &["id", "name", "type", "creation", "expiration", "invalidated", "invalidation", "username", "realm", "metadata.*"];

pub(super) fn routes() -> Vec<Route> {
    vec![
        fresh_route(&["PUT|POST /_security/api_key"], ManageOwnApiKey, create).with_body().takes("refresh"),
        fresh_route(&["POST /_security/api_key/grant"], GrantApiKey, grant).with_body().takes("refresh"),
        fresh_route(&["PUT /_security/api_key/{name}"], ManageOwnApiKey, update).with_body(),
        fresh_route(&["POST /_security/api_key/_bulk_update"], ManageOwnApiKey, update_many).with_body(),
        fresh_route(&["DELETE /_security/api_key"], ManageOwnApiKey, invalidate).with_body().operated(),
        route(&["GET /_security/api_key"], READ, get)
            .operated()
            .takes("id name username realm_name owner with_limited_by active_only")
            .lacks("with_profile_uid=false"),
        route(&["GET|POST /_security/_query/api_key"], READ, search)
            .with_body()
            .takes("with_limited_by")
            .lacks("with_profile_uid=false typed_keys=false"),
    ]
}

/// A new key, or the changes to some.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct KeyBody {
    pub name: Option<String>,
    pub ids: Option<Names>,
    pub expiration: Option<String>,
    pub role_descriptors: Option<BTreeMap<String, RoleBody>>,
    pub metadata: Option<Map<String, Value>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct GrantBody {
    api_key: KeyBody,
    grant_type: String,
    username: Option<String>,
    password: Option<Secret>,
    access_token: Option<Secret>,
}

/// Which keys are meant.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Selector {
    #[serde(alias = "id")]
    ids: Names,
    name: Option<String>,
    username: Option<String>,
    realm_name: Option<String>,
    owner: Option<Loose<bool>>,
}

impl KeyBody {
    /// What it sets, within the rights of `owner`. The name and the ids must have been taken.
    pub fn read(self, asked: &Asked, owner: &Caller) -> Result<KeyUpdate> {
        if owner.api_key().is_some() {
            return Err(Error::illegal_argument("an API key cannot create or update one; log in as its user"));
        }
        if let Some(stray) = self.name.map(|_| "name").or(self.ids.map(|_| "ids")) {
            return Err(invalid(format!("[{stray}] has no place in this request")));
        }
        let life = self.expiration.map(|text| parse_duration("expiration", &text)).transpose()?.flatten();
        Ok(KeyUpdate {
            roles: self.role_descriptors.map(RoleBody::read_all).transpose()?,
            limited_by: roles::named(&asked.state.access, &owner.roles).collect::<Named<Role>>(),
            metadata: metadata(self.metadata)?,
            expires_millis: life
                .map(|life| asked.gate.now().saturating_add(life.as_millis().try_into().unwrap_or(i64::MAX))),
        })
    }
}

async fn create(asked: Asked) -> Result<Reply> {
    issue(&asked, &asked.caller, asked.request.required().await?).await
}

async fn grant(asked: Asked) -> Result<Reply> {
    let GrantBody { api_key, grant_type, username, password, access_token } = asked.request.required().await?;
    let credentials = match (grant_type.as_str(), username, password, &access_token) {
        ("password", Some(user), Some(Secret(password)), None) => {
            Credentials::Password { user, password: password.into() }
        }
        ("access_token", None, None, Some(Secret(token))) => Credentials::Token(token),
        _ => {
            return Err(invalid(
                "[grant_type] must be [password], with [username] and [password], or [access_token], with that alone",
            ));
        }
    };
    issue(&asked, &asked.vouch(&credentials).await?, api_key).await
}

async fn issue(asked: &Asked, owner: &Caller, mut body: KeyBody) -> Result<Reply> {
    let name = body.name.take();
    store(asked, owner, KeyKind::Rest, name, body.read(asked, owner)?).await
}

/// Makes a key, and answers with its secret.
pub(super) async fn store(
    asked: &Asked,
    owner: &Caller,
    kind: KeyKind,
    name: Option<String>,
    content: KeyUpdate,
) -> Result<Reply> {
    let is_fit = |name: &String| (1..=256).contains(&name.len()) && name.trim() == name && !name.starts_with('_');
    let name = name.filter(is_fit);
    let name = name.ok_or_else(|| {
        invalid("api key name is required: 1 to 256 characters, with no space at either end and no [_] at the start")
    })?;
    let (KeyUpdate { roles, limited_by, metadata, expires_millis }, id, secret) = (content, new_id()?, Secret::new()?);
    let key = ApiKey {
        name: name.clone(),
        secret: secret.quick_hash(),
        owner: owner.identity.clone(),
        kind,
        roles: roles.unwrap_or_default(),
        limited_by,
        metadata,
        created_millis: asked.gate.now(),
        expires_millis,
        invalidated_millis: None,
        bytes: 0,
    };
    if asked.change(Edit::AddKey(id.clone(), key)).await? == Effect::Missing {
        return Err(SecurityError::Missing(format!("user [{}]", owner.identity.name)).into());
    }
    let encoded = STANDARD.encode(format!("{id}:{}", secret.0));
    Reply::json(&without_nulls(
        json!({ "id": id, "name": name, "expiration": expires_millis, "api_key": secret.0, "encoded": encoded }),
    ))
}

async fn update(asked: Asked) -> Result<Reply> {
    let update = asked.request.optional::<KeyBody>().await?.unwrap_or_default().read(&asked, &asked.caller)?;
    let effect = asked.change(updating(&asked, asked.name(), KeyKind::Rest, &update)?).await?;
    Reply::json(&json!({ "updated": was_updated(asked.name(), effect)? }))
}

async fn update_many(asked: Asked) -> Result<Reply> {
    let mut body: KeyBody = asked.request.required().await?;
    let mut ids = body.ids.take().filter(|ids| !ids.0.is_empty()).ok_or_else(|| invalid("[ids] cannot be empty"))?.0;
    ids.sort();
    ids.dedup();
    let update = body.read(&asked, &asked.caller)?;
    let edits = Vec::from_iter(ids.iter().map(|id| updating(&asked, id, KeyKind::Rest, &update)));
    let mut effects = asked.change_all(edits.iter().flatten().cloned().collect()).await?.into_iter();
    let (mut updated, mut noops, mut errors) = (Vec::new(), Vec::new(), Map::new());
    for (id, edit) in ids.into_iter().zip(edits) {
        match edit.and_then(|_| was_updated(&id, effects.next().unwrap_or(Effect::Missing))) {
            Ok(true) => updated.push(id),
            Ok(false) => noops.push(id),
            Err(error) => drop(errors.insert(id, json!(ErrorJson(&error)))),
        }
    }
    let errors = (!errors.is_empty()).then(|| json!({ "count": errors.len(), "details": errors }));
    Reply::json(&without_nulls(json!({ "updated": updated, "noops": noops, "errors": errors })))
}

/// Only its owner updates a key, since that also gives it the rights that the caller has now.
pub(super) fn updating(asked: &Asked, id: &str, kind: KeyKind, update: &KeyUpdate) -> Result<Edit> {
    match asked.state.access.api_keys.get(id).filter(|key| key.owner == asked.caller.identity) {
        Some(key) if key.kind != kind => Err(Error::illegal_argument(format!(
            "cannot update API key of type [{}] while expected type is [{}]",
            key.kind.name(),
            kind.name()
        ))),
        Some(_) => Ok(Edit::UpdateKey(id.to_owned(), update.clone())),
        None => Err(SecurityError::Missing(format!("an API key of the requesting user with the id [{id}]")).into()),
    }
}

pub(super) fn was_updated(id: &str, effect: Effect) -> Result<bool> {
    match effect {
        Effect::Missing => {
            Err(Error::illegal_argument(format!("cannot update the expired or invalidated API key [{id}]")))
        }
        effect => Ok(effect == Effect::Changed),
    }
}

impl Selector {
    /// The keys that it means. A caller with none of `all` has only its own, and a key has only itself.
    fn pick(
        &self,
        Asked { caller, state, .. }: &Asked,
        all: &[ClusterPrivilege],
    ) -> Result<Vec<(String, Arc<ApiKey>)>> {
        let Self { ids: Names(ids), name, username, realm_name, owner } = self;
        let (only_own, names_user) = (owner.is_some_and(|flag| flag.0), username.is_some() || realm_name.is_some());
        if (names_user && (only_own || !ids.is_empty() || name.is_some())) || (!ids.is_empty() && name.is_some()) {
            return Err(invalid("give ids, or a name, or a username and a realm; [owner] goes with the first two"));
        }
        let sees_all = all.iter().any(|privilege| caller.rights.has(*privilege));
        let is_own = |id: &str, key: &ApiKey| {
            key.owner == caller.identity && (sees_all || caller.api_key().is_none_or(|own| own == id))
        };
        let matching = state.access.api_keys.iter().filter(|(id, key)| {
            (ids.is_empty() || ids.contains(id))
                && name.as_ref().is_none_or(|name| pattern::matches(name, &key.name))
                && username.as_ref().is_none_or(|name| *name == key.owner.name)
                && realm_name.as_ref().is_none_or(|name| name == key.owner.realm.name())
        });
        let (own, others): (Vec<_>, Vec<_>) =
            matching.map(|(id, key)| (id.clone(), Arc::clone(key))).partition(|(id, key)| is_own(id, key));
        let names_other = username.as_ref().is_some_and(|name| *name != caller.identity.name)
            || (!ids.is_empty() && !others.is_empty());
        match (sees_all, only_own) {
            (true, false) => Ok([own, others].concat()),
            (false, false) if names_other => Err(caller.lacks("cluster", all, None)),
            _ => Ok(own),
        }
    }
}

async fn invalidate(asked: Asked) -> Result<Reply> {
    let selector: Selector = asked.request.required().await?;
    let Selector { ids, name, username, realm_name, owner } = &selector;
    if ids.0.is_empty()
        && [name, username, realm_name].iter().all(|it| it.is_none())
        && owner.is_none_or(|flag| !flag.0)
    {
        return Err(invalid("one of [ids, name, username, realm_name] must be specified if [owner] is false"));
    }
    let keys = selector.pick(&asked, &[ManageApiKey])?;
    if keys.iter().any(|(_, key)| key.kind == KeyKind::CrossCluster) {
        asked.request.params.permit().check_cluster(ClusterPrivilege::ManageSecurity)?;
    }
    let ids = Vec::from_iter(keys.into_iter().map(|(id, _)| id));
    let effects = asked.change_all(ids.iter().cloned().map(Edit::InvalidateKey).collect()).await?;
    let with =
        |wanted| Vec::from_iter(ids.iter().zip(&effects).filter(|(_, effect)| **effect == wanted).map(|it| it.0));
    Reply::json(
        &json!({ "invalidated_api_keys": with(Effect::Changed), "previously_invalidated_api_keys": with(Effect::Unchanged), "error_count": 0 }),
    )
}

async fn get(asked: Asked) -> Result<Reply> {
    let params = &asked.request.params;
    let selector = Selector {
        ids: Names(Vec::from_iter(params.string("id"))),
        name: params.string("name"),
        username: params.string("username"),
        realm_name: params.string("realm_name"),
        owner: params.optional_flag("owner")?.map(Loose),
    };
    let (mut keys, only_active) = (selector.pick(&asked, READ_ALL)?, params.flag("active_only", false)?);
    keys.retain(|(_, key)| !only_active || key.is_active(asked.gate.now()));
    let status = if keys.is_empty() && !selector.ids.0.is_empty() { 404 } else { 200 };
    let (cost, list) = (keys.len() * 1024, lister(&asked, keys)?);
    let reply = move || Ok(Reply::json(&json!({ "api_keys": list() }))?.status(status));
    asked.request.compute(skerry_base::env::Pool::Search, cost, reply).await
}

async fn search(asked: Asked) -> Result<Reply> {
    query::answer(&asked.request, "api_keys", FIELDS, lister(&asked, Selector::default().pick(&asked, READ_ALL)?)?)
        .await
}

/// What describes `keys`, oldest first.
fn lister(asked: &Asked, mut keys: Vec<(String, Arc<ApiKey>)>) -> Result<impl FnOnce() -> Vec<Value> + use<>> {
    let with_limits = asked.request.params.flag("with_limited_by", false)?;
    if with_limits && asked.caller.api_key().is_some() {
        asked.request.params.permit().check_cluster(ManageApiKey)?;
    }
    let describe = move |(id, key): &(String, Arc<ApiKey>)| {
        without_nulls(json!({
            "id": id,
            "name": key.name,
            "type": key.kind.name(),
            "creation": key.created_millis,
            "expiration": key.expires_millis,
            "invalidated": key.invalidated_millis.is_some(),
            "invalidation": key.invalidated_millis,
            "username": key.owner.name,
            "realm": key.owner.realm.name(),
            "realm_type": key.owner.realm.kind(),
            "metadata": metadata_json(key.metadata.as_ref()),
            "role_descriptors": roles_json(&key.roles),
            "access": access_json(key),
            "limited_by": (with_limits && key.kind == KeyKind::Rest).then(|| [roles_json(&key.limited_by)]),
        }))
    };
    Ok(move || {
        keys.sort_by_key(|(_, key)| key.created_millis);
        keys.iter().map(describe).collect()
    })
}
