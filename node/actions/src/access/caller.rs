//! Someone who has logged in, and the audit log.

use std::{fmt, net::SocketAddr};

use skerry_base::{Error, Status};
use skerry_state::access::{Identity, Realm, Rights};

/// Who made a request.
#[derive(Clone, Debug)]
pub struct Caller {
    pub identity: Identity,
    pub proof: Proof,
    /// The names of its roles. An API key has none.
    pub roles: Vec<String>,
    pub rights: Rights,
    /// Who logged in, if they act in this one's name.
    pub acted_by: Option<Identity>,
    pub origin: Origin,
}

/// What a [`Caller`] showed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Proof {
    /// A password, a certificate or the operator's token.
    Realm,
    Token,
    ApiKey {
        id: String,
        name: String,
    },
}

/// A request, as the audit log tells of it.
#[derive(Clone, Debug)]
pub struct Origin {
    pub address: Option<SocketAddr>,
    /// Its method and path. A query string may hold secrets.
    pub request: String,
    pub opaque_id: Option<String>,
    pub is_audited: bool,
}

impl Origin {
    /// Writes a line of the audit log about someone who has not logged in.
    pub fn audit(&self, event: &str, user: Option<&str>, detail: &str) {
        self.write(event, user, None, detail);
    }

    fn write(&self, event: &str, user: Option<&str>, caller: Option<&Caller>, detail: &str) {
        if !self.is_audited {
            return;
        }
        tracing::info!(
            target: "audit",
            event,
            user,
            realm = caller.map(|caller| caller.identity.realm.name()),
            api_key = caller.and_then(Caller::api_key),
            acted_by = caller.and_then(|caller| caller.acted_by.as_ref()).map(|it| it.name.as_str()),
            address = self.address.map(tracing::field::display),
            request = self.request,
            opaque_id = self.opaque_id,
            detail,
        );
    }
}

impl Caller {
    /// Whether it holds the operator's token.
    pub fn is_operator(&self) -> bool {
        self.identity.realm == Realm::Operator
    }

    /// The id of the key that it showed.
    pub fn api_key(&self) -> Option<&str> {
        if let Proof::ApiKey { id, .. } = &self.proof { Some(id) } else { None }
    }

    /// What marks its scrolls and tasks. Each API key owns its own, since it may have fewer rights than its user.
    pub fn owner(&self) -> String {
        match (self.api_key(), &self.identity) {
            (Some(id), _) => format!("api_key/{id}"),
            (None, Identity { realm: Realm::Pki { dn, .. }, .. }) => format!("pki/{dn}"),
            (None, Identity { name, realm }) => format!("{}/{name}", realm.kind()),
        }
    }

    /// Writes a line of the audit log.
    pub fn audit(&self, event: &str, detail: &str) {
        self.origin.write(event, Some(&self.identity.name), Some(self), detail);
    }

    /// The 403, which is also audited. `why` follows the caller's name.
    pub fn refuse(&self, why: impl fmt::Display) -> Error {
        let reason = format!("action [{}] is unauthorized for {self}{why}", self.origin.request);
        self.audit("access_denied", &reason);
        Error::new(Status::Forbidden, "security_exception", reason)
    }

    /// The 403 for lack of each of the `privileges` of this `kind`, `on` an index if that is given.
    pub fn lacks(&self, kind: &str, privileges: &[impl fmt::Display], on: Option<&str>) -> Error {
        let on = on.map(|name| format!(" on indices [{name}]")).unwrap_or_default();
        let names = Vec::from_iter(privileges.iter().map(ToString::to_string).chain(["all".to_owned()]));
        self.refuse(format_args!("{on}, this action is granted by the {kind} privileges [{}]", names.join(",")))
    }
}

impl fmt::Display for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.identity.name;
        match self.api_key() {
            _ if self.is_operator() => f.write_str("the operator's token"),
            Some(id) => write!(f, "API key id [{id}] of user [{name}]"),
            None => write!(f, "user [{name}] with effective roles [{}]", self.roles.join(",")),
        }
    }
}
