//! The one task that changes users, roles, keys and tokens.

use std::{fmt, sync::Arc};

use serde::{Deserialize, Serialize};
use skerry_base::{Json, Result};
use skerry_master::{Task, allocation::Facts};
use skerry_state::{
    ClusterState, Named,
    access::{Access, ApiKey, ApplicationPrivilege, Hashed, Role, RoleMapping, SUPERUSER, Token, User},
};

use crate::{SecurityError, error::invalid, roles};

/// How long an API key is still listed after its end.
const RETENTION_MILLIS: i64 = 7 * 86_400_000;
const TOKEN_BYTES: u64 = 400;

#[derive(Clone, Serialize, Deserialize)]
pub struct ChangeAccess {
    pub edits: Vec<Edit>,
    pub most_bytes: u64,
}

/// One change. Each may be made twice, since a task is sent again if the master changes.
#[derive(Clone, Serialize, Deserialize)]
pub enum Edit {
    /// With no password, it keeps the one that it has.
    PutUser(String, User),
    SetPassword(String, Hashed),
    SetEnabled(String, bool),
    DeleteUser(String),
    PutRole(String, Role),
    DeleteRole(String),
    PutMapping(String, RoleMapping),
    DeleteMapping(String),
    PutPrivilege {
        application: String,
        name: String,
        privilege: ApplicationPrivilege,
    },
    DeletePrivilege {
        application: String,
        name: String,
    },
    AddKey(String, ApiKey),
    UpdateKey(String, KeyUpdate),
    InvalidateKey(String),
    /// It uses up the refresh token with the id `refreshes`, if that is given.
    AddToken {
        id: String,
        token: Token,
        refreshes: Option<String>,
    },
    InvalidateAccessToken(String),
    InvalidateRefreshToken(String),
}

/// What is `None` stays as it is.
#[derive(Clone, Serialize, Deserialize)]
pub struct KeyUpdate {
    pub roles: Option<Named<Role>>,
    pub limited_by: Named<Role>,
    pub metadata: Option<Json>,
    pub expires_millis: Option<i64>,
}

/// What an [`Edit`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Effect {
    Created,
    Changed,
    Unchanged,
    /// It found nothing that it could change.
    Missing,
}

impl Task for ChangeAccess {
    const NAME: &'static str = "security/change/1";
    type Output = Vec<Effect>;

    fn source(&self) -> String {
        "change security".to_owned()
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<Vec<Effect>> {
        let (access, now) = (&mut state.access, facts.now_millis);
        let grows =
            self.edits.iter().any(|it| matches!(it, Edit::AddKey(..) | Edit::UpdateKey(..) | Edit::AddToken { .. }));
        let effects = self.edits.into_iter().map(|edit| edit.apply(access, now)).collect::<Result<_>>()?;
        if grows {
            make_room(access, now, self.most_bytes)?;
        }
        Ok(effects)
    }
}

impl Edit {
    fn apply(self, access: &mut Access, now: i64) -> Result<Effect> {
        Ok(match self {
            Self::PutUser(name, mut user) => {
                user.password = user.password.or_else(|| access.users.get(&name)?.password.clone());
                if user.password.is_none() {
                    return Err(invalid("password must be specified unless you are updating an existing user"));
                }
                put(&mut access.users, name, user)
            }
            Self::SetPassword(name, hash) => edit_user(access, &name, |user| user.password = Some(hash)),
            Self::SetEnabled(name, is_enabled) => edit_user(access, &name, |user| user.is_enabled = is_enabled),
            Self::DeleteUser(name) => {
                // They must not come back to life for a later user with this name.
                let owner = roles::user_named(&name);
                for id in names(&access.api_keys, |key| key.owner == owner) {
                    Self::InvalidateKey(id).apply(access, now)?;
                }
                remove_all(&mut access.tokens, |token| token.owner == owner);
                remove(&mut access.users, &name)
            }
            Self::PutRole(name, role) => put(&mut access.roles, name, role),
            Self::DeleteRole(name) => remove(&mut access.roles, &name),
            Self::PutMapping(name, mapping) => put(&mut access.role_mappings, name, mapping),
            Self::DeleteMapping(name) => remove(&mut access.role_mappings, &name),
            Self::PutPrivilege { application, name, privilege } => {
                match Arc::make_mut(access.applications.entry(application).or_default()).insert(name, privilege) {
                    None => Effect::Created,
                    Some(_) => Effect::Changed,
                }
            }
            Self::DeletePrivilege { application, name } => {
                let effect = edit(&mut access.applications, &application, |all| drop(all.remove(&name)));
                remove_all(&mut access.applications, |all| all.is_empty());
                if effect == Effect::Changed { effect } else { Effect::Missing }
            }
            Self::AddKey(_, key) if roles::names_of(access, &key.owner).is_none() => Effect::Missing,
            Self::AddKey(id, key) => put(&mut access.api_keys, id, measured(key)),
            Self::UpdateKey(id, _) if access.api_keys.get(&id).is_none_or(|key| !key.is_active(now)) => Effect::Missing,
            Self::UpdateKey(id, KeyUpdate { roles, limited_by, metadata, expires_millis }) => {
                edit(&mut access.api_keys, &id, |key| {
                    *key = measured(ApiKey {
                        roles: roles.unwrap_or_else(|| key.roles.clone()),
                        limited_by,
                        metadata: metadata.or_else(|| key.metadata.clone()),
                        expires_millis: expires_millis.or(key.expires_millis),
                        ..key.clone()
                    });
                })
            }
            Self::InvalidateKey(id) => {
                edit(&mut access.api_keys, &id, |key| _ = key.invalidated_millis.get_or_insert(now))
            }
            Self::AddToken { id, .. } if access.tokens.contains_key(&id) => Effect::Created,
            Self::AddToken { token, .. } if roles::names_of(access, &token.owner).is_none() => Effect::Missing,
            Self::AddToken { id, token, refreshes } => {
                match refreshes.map(|used| Self::InvalidateRefreshToken(used).apply(access, now)).transpose()? {
                    None | Some(Effect::Changed) => put(&mut access.tokens, id, token),
                    Some(_) => Effect::Missing,
                }
            }
            Self::InvalidateAccessToken(id) => {
                edit(&mut access.tokens, &id, |token| token.access.is_invalidated = true)
            }
            Self::InvalidateRefreshToken(id) => edit(&mut access.tokens, &id, |token| {
                token.refresh.iter_mut().for_each(|(pass, _)| pass.is_invalidated = true);
            }),
        })
    }
}

/// For the audit log.
impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PutUser(name, user) => {
                let password = if user.password.is_some() { ", and a new password" } else { "" };
                write!(
                    f,
                    "put_user [{name}] with roles [{}], enabled [{}]{password}",
                    user.roles.join(","),
                    user.is_enabled
                )
            }
            Self::SetPassword(name, _) => write!(f, "change_password [{name}]"),
            Self::SetEnabled(name, true) => write!(f, "change_enable_user [{name}]"),
            Self::SetEnabled(name, false) => write!(f, "change_disable_user [{name}]"),
            Self::DeleteUser(name) => write!(f, "delete_user [{name}]"),
            Self::PutRole(name, role) => write!(f, "put_role [{name}] as {}", crate::routes::role_json(role)),
            Self::DeleteRole(name) => write!(f, "delete_role [{name}]"),
            Self::PutMapping(name, mapping) => {
                write!(f, "put_role_mapping [{name}] to roles [{}]", mapping.roles.join(","))
            }
            Self::DeleteMapping(name) => write!(f, "delete_role_mapping [{name}]"),
            Self::PutPrivilege { application, name, .. } => write!(f, "put_privileges [{name}] of [{application}]"),
            Self::DeletePrivilege { application, name } => write!(f, "delete_privileges [{name}] of [{application}]"),
            Self::AddKey(id, key) => write!(f, "create_apikey [{id}] named [{}] for [{}]", key.name, key.owner.name),
            Self::UpdateKey(id, _) => write!(f, "change_apikey [{id}]"),
            Self::InvalidateKey(id) => write!(f, "invalidate_apikeys [{id}]"),
            Self::AddToken { token, .. } => write!(f, "create_token for [{}]", token.owner.name),
            Self::InvalidateAccessToken(_) => f.write_str("invalidate_token"),
            Self::InvalidateRefreshToken(_) => f.write_str("invalidate_refresh_token"),
        }
    }
}

/// `elastic`, as it is until something about it is changed.
pub fn superuser() -> User {
    let (roles, metadata) = (vec![roles::SUPERUSER_ROLE.to_owned()], serde_json::json!({ "_reserved": true }));
    User { password: None, roles, full_name: None, email: None, metadata: Some(metadata.into()), is_enabled: true }
}

fn edit_user(access: &mut Access, name: &str, change: impl FnOnce(&mut User)) -> Effect {
    if name == SUPERUSER {
        access.users.entry(name.to_owned()).or_insert_with(|| Arc::new(superuser()));
    }
    edit(&mut access.users, name, change)
}

fn measured(key: ApiKey) -> ApiKey {
    let key = ApiKey { bytes: 0, ..key };
    ApiKey { bytes: serde_json::to_vec(&key).map_or(0, |json| json.len() as u64), ..key }
}

/// Drops what ended long ago, and all that has ended if the rest would not fit.
fn make_room(access: &mut Access, now: i64, most_bytes: u64) -> Result<(), SecurityError> {
    remove_all(&mut access.tokens, |token| {
        token.refresh.iter().map(|(pass, _)| pass).chain([&token.access]).all(|pass| pass.expires_millis <= now)
    });
    remove_all(&mut access.api_keys, |key| key.end_millis().is_some_and(|end| end < now - RETENTION_MILLIS));
    let fits = |access: &Access| {
        access.api_keys.values().map(|key| key.bytes).sum::<u64>() + access.tokens.len() as u64 * TOKEN_BYTES
            <= most_bytes
    };
    if fits(access) {
        return Ok(());
    }
    remove_all(&mut access.api_keys, |key| !key.is_active(now));
    remove_all(&mut access.tokens, |token| {
        !token.access.is_active(now) && token.refresh.as_ref().is_none_or(|(pass, _)| !pass.is_active(now))
    });
    if fits(access) { Ok(()) } else { Err(SecurityError::Full(most_bytes)) }
}

fn put<T: PartialEq>(all: &mut Named<T>, name: String, new: T) -> Effect {
    let effect = match all.get(&name) {
        None => Effect::Created,
        Some(old) if **old == new => return Effect::Unchanged,
        Some(_) => Effect::Changed,
    };
    all.insert(name, Arc::new(new));
    effect
}

fn edit<T: Clone + PartialEq>(all: &mut Named<T>, name: &str, change: impl FnOnce(&mut T)) -> Effect {
    let Some(mut new) = all.get(name).map(|old| T::clone(old)) else { return Effect::Missing };
    change(&mut new);
    put(all, name.to_owned(), new)
}

fn remove<T>(all: &mut Named<T>, name: &str) -> Effect {
    all.remove(name).map_or(Effect::Missing, |_| Effect::Changed)
}

fn names<T>(all: &Named<T>, is_meant: impl Fn(&T) -> bool) -> Vec<String> {
    all.iter().filter(|(_, entry)| is_meant(entry)).map(|(name, _)| name.clone()).collect()
}

fn remove_all<T>(all: &mut Named<T>, is_meant: impl Fn(&T) -> bool) {
    names(all, is_meant).iter().for_each(|name| drop(all.remove(name)));
}
