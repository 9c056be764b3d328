//! `_security/oauth2/token`.

use serde::Deserialize;
use serde_json::json;
use skerry_actions::{Caller, Proof};
use skerry_base::Result;
use skerry_rest::{
    kit::{ClusterPrivilege::ManageToken, Reply, Route},
    without_nulls,
};
use skerry_state::access::{Pass, Token};

use super::{Asked, fresh_route, own::caller_json};
use crate::{
    Edit, Effect,
    credentials::Credentials,
    error::invalid,
    gate::caller_of,
    secret::{Secret, new_id, split_token},
};

const REFRESH_LIFE_MILLIS: i64 = 86_400_000;

pub(super) fn routes() -> Vec<Route> {
    vec![
        fresh_route(&["POST /_security/oauth2/token"], ManageToken, create).with_body(),
        fresh_route(&["DELETE /_security/oauth2/token"], ManageToken, invalidate).with_body(),
    ]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CreateBody {
    grant_type: String,
    username: Option<String>,
    password: Option<Secret>,
    refresh_token: Option<Secret>,
    scope: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InvalidateBody {
    token: Option<Secret>,
    refresh_token: Option<Secret>,
    username: Option<String>,
    realm_name: Option<String>,
}

async fn create(asked: Asked) -> Result<Reply> {
    let CreateBody { grant_type, username, password, refresh_token, scope } = asked.request.required().await?;
    let Asked { caller, state, gate, .. } = &asked;
    if scope.is_some_and(|scope| !scope.eq_ignore_ascii_case("full")) {
        return refuse("invalid_scope", "a token has all of its user's rights, so [scope] can only be [FULL]");
    }
    match (grant_type.as_str(), username, password, refresh_token) {
        ("password", Some(user), Some(Secret(password)), None) => {
            let user = asked.vouch(&Credentials::Password { user, password: password.into() }).await?;
            issue(&asked, &user, true, None).await
        }
        // From a key it would have more rights than the key, and from a token it could go on for ever.
        ("client_credentials", None, None, None) if caller.proof != Proof::Realm => {
            refuse("invalid_grant", "[client_credentials] needs a login with a password or a certificate")
        }
        ("client_credentials", None, None, None) => issue(&asked, caller, false, None).await,
        ("refresh_token", None, None, Some(Secret(given))) => {
            let renewed = split_token(&given).and_then(|(id, secret)| {
                let token = state.access.tokens.get(id)?;
                let (pass, client) = token.refresh.as_ref()?;
                let is_good = secret.matches(&pass.secret) && pass.is_active(gate.now()) && *client == caller.identity;
                let user = caller_of(&state.access, token.owner.clone(), Proof::Token, caller.origin.clone());
                user.filter(|_| is_good).map(|user| (user, id.to_owned()))
            });
            match renewed {
                Some((user, id)) => issue(&asked, &user, true, Some(id)).await,
                None => refuse("invalid_grant", "could not refresh the requested token"),
            }
        }
        ("password" | "client_credentials" | "refresh_token", ..) => refuse(
            "invalid_request",
            "[password] takes [username] and [password], [refresh_token] takes that, and [client_credentials] nothing",
        ),
        _ => {
            refuse("unsupported_grant_type", "[grant_type] must be [password], [client_credentials] or [refresh_token]")
        }
    }
}

async fn issue(asked: &Asked, user: &Caller, is_renewable: bool, refreshes: Option<String>) -> Result<Reply> {
    let (id, now, life) = (new_id()?, asked.gate.now(), asked.gate.config.token_life);
    let (access, refresh) = (Secret::new()?, is_renewable.then(Secret::new).transpose()?);
    let pass = |secret: &Secret, millis| Pass {
        secret: secret.quick_hash(),
        expires_millis: now.saturating_add(millis),
        is_invalidated: false,
    };
    let token = Token {
        owner: user.identity.clone(),
        access: pass(&access, life.as_millis().try_into().unwrap_or(i64::MAX)),
        refresh: refresh.as_ref().map(|secret| (pass(secret, REFRESH_LIFE_MILLIS), asked.caller.identity.clone())),
    };
    if asked.change(Edit::AddToken { id: id.clone(), token, refreshes }).await? == Effect::Missing {
        return refuse("invalid_grant", "the refresh token has been used, or its user is gone");
    }
    Reply::json(&without_nulls(json!({
        "access_token": format!("{id}{}", access.0),
        "type": "Bearer",
        "expires_in": life.as_secs(),
        "refresh_token": refresh.map(|secret| format!("{id}{}", secret.0)),
        "authentication": caller_json(&asked.state, user),
    })))
}

/// An error in the form that OAuth 2 gives it.
fn refuse(error: &str, description: &str) -> Result<Reply> {
    Ok(Reply::json(&json!({ "error": error, "error_description": description }))?.status(400))
}

async fn invalidate(asked: Asked) -> Result<Reply> {
    let InvalidateBody { token, refresh_token, username, realm_name } = asked.request.required().await?;
    let tokens = &asked.state.access.tokens;
    let find = |Secret(given), half: fn(&Token) -> Option<&Pass>| {
        let (id, secret) = split_token(&given)?;
        secret.matches(&half(tokens.get(id)?)?.secret).then(|| id.to_owned())
    };
    let (is_by_user, mut edits) = (username.is_some() || realm_name.is_some(), Vec::new());
    match (token, refresh_token, is_by_user) {
        (Some(given), None, false) => edits.extend(find(given, |it| Some(&it.access)).map(Edit::InvalidateAccessToken)),
        (None, Some(given), false) => {
            edits.extend(find(given, |it| Some(&it.refresh.as_ref()?.0)).map(Edit::InvalidateRefreshToken))
        }
        (None, None, true) => {
            let is_meant = |Token { owner, .. }: &Token| {
                username.as_ref().is_none_or(|name| *name == owner.name)
                    && realm_name.as_ref().is_none_or(|name| name == owner.realm.name())
            };
            for (id, token) in tokens.iter().filter(|(_, token)| is_meant(token)) {
                edits.push(Edit::InvalidateAccessToken(id.clone()));
                edits.extend(token.refresh.as_ref().map(|_| Edit::InvalidateRefreshToken(id.clone())));
            }
        }
        _ => return Err(invalid("give one of [token], [refresh_token], or [username] and [realm_name]")),
    }
    let effects = asked.change_all(edits).await?;
    let count = |wanted| effects.iter().filter(|effect| **effect == wanted).count();
    let reply = json!({ "invalidated_tokens": count(Effect::Changed), "previously_invalidated_tokens": count(Effect::Unchanged), "error_count": 0 });
    Ok(Reply::json(&reply)?.status(if effects.is_empty() && !is_by_user { 404 } else { 200 }))
}
