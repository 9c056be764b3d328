//! The operator's Secrets: their names, their keys, and how they are written.

use std::collections::BTreeMap;

use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use kube::api::PostParams;
use kube::{Api, ResourceExt};

use super::{Input, Tls};
use crate::build::{self, NEVER_PRUNE};
use crate::desired::Desired;
use crate::names;

pub(super) const TOKEN: &str = "operator-token";
pub(super) const PASSWORD: &str = "elastic";
pub(super) const TRUSTED: &str = "ca.crt";
/// The certificates that nodes served to clients lately, and may still.
pub(super) const EARLIER: &str = "earlier.crt";
pub(super) const HTTP: Keys = ("http.crt", "http.key");
pub(super) const TRANSPORT: Keys = ("transport.crt", "transport.key");

/// Where a Secret holds a certificate and its private key.
pub(super) type Keys = (&'static str, &'static str);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// The CAs' keys. No pod mounts it.
    Authority,
    Password,
    /// What clients should trust.
    Public,
    /// What pods mount, in one Secret so that it changes in one step.
    Node,
}

impl Kind {
    pub(super) fn name(self, cluster: &str) -> String {
        let suffix = match self {
            Self::Authority => "authority",
            Self::Password => "elastic-user",
            Self::Public => "http-ca",
            Self::Node => "node-credentials",
        };
        format!("{cluster}-{suffix}")
    }
}

/// Every Secret that a cluster's credentials depend on. The user's own, and a password that the user made, bear none of
/// the operator's labels.
pub fn secret_names(cluster: &str, tls: &Tls) -> Vec<String> {
    let own = [Kind::Authority, Kind::Password, Kind::Public, Kind::Node].map(|kind| kind.name(cluster));
    // It becomes part of a path, so what cannot be a Secret's name is never asked for.
    own.into_iter().chain(tls.own_secret().filter(|name| names::is_object_name(name)).map(String::from)).collect()
}

/// A Secret of someone else's, under a name whose whole content the operator writes.
pub(super) fn foreign(input: &Input<'_>) -> Option<String> {
    let is_foreign = |found: &Secret| found.labels().get(names::CLUSTER).is_none_or(|label| label != input.cluster);
    let own = [Kind::Authority, Kind::Public, Kind::Node].map(|kind| kind.name(input.cluster));
    own.into_iter().find(|name| find(input.secrets, name).is_some_and(is_foreign))
}

/// Writes a plan's Secrets in order. A plan made from a stale read fails with a conflict, and so replaces no key.
pub async fn write(api: &Api<Secret>, secrets: &[Secret]) -> kube::Result<()> {
    for secret in secrets {
        write_one(api, secret).await?;
    }
    Ok(())
}

/// Creates a Secret, or replaces the version that was read.
pub async fn write_one(api: &Api<Secret>, secret: &Secret) -> kube::Result<Secret> {
    let params = PostParams { field_manager: Some(names::MANAGER.into()), ..Default::default() };
    match secret.resource_version() {
        Some(_) => api.replace(&secret.name_any(), &params, secret).await,
        None => api.create(&params, secret).await,
    }
}

/// A Secret's content.
#[derive(Default)]
pub(super) struct Data(BTreeMap<String, ByteString>);

impl Data {
    pub(super) fn find(secrets: &[Secret], name: &str) -> Option<Self> {
        find(secrets, name).map(|secret| Self(secret.data.clone().unwrap_or_default()))
    }

    /// The text under `key`, unless it is blank.
    pub(super) fn get(&self, key: &str) -> Option<&str> {
        str::from_utf8(&self.0.get(key)?.0).ok().filter(|text| !text.trim().is_empty())
    }

    pub(super) fn with(mut self, key: &str, text: &str) -> Self {
        self.0.insert(key.into(), ByteString(text.into()));
        self
    }
}

pub(super) fn digest(mounted: &Data, password: &Data) -> String {
    // Whoever reads pods sees this. The keys that go into it keep it from confirming a guess at the password.
    let bytes: Vec<u8> = mounted.0.values().chain(password.0.values()).flat_map(|value| &value.0).copied().collect();
    format!("{:010x}", xxhash_rust::xxh3::xxh3_64(&bytes) >> 24)
}

/// The Secret to write, if the one that exists will not do.
pub(super) fn change(input: &Input<'_>, kind: Kind, data: Data) -> Option<Secret> {
    let name = kind.name(input.cluster);
    let existing = find(input.secrets, &name);
    let mut secret = existing.cloned().unwrap_or_default();
    match kind {
        Kind::Password => secret.data.get_or_insert_default().extend(data.0),
        Kind::Authority | Kind::Public | Kind::Node => secret.data = Some(data.0),
    }
    // A password that the user supplied stays theirs, and outlives the Cluster.
    let is_users = kind == Kind::Password && existing.is_some_and(|found| !found.labels().contains_key(names::CLUSTER));
    if !is_users {
        secret.metadata.name = Some(name);
        secret.metadata.namespace = Some(input.namespace.into());
        secret.labels_mut().extend(input.labels.clone());
        secret.annotations_mut().extend(NEVER_PRUNE.map(|(key, value)| (key.into(), value.into())));
        secret.metadata.owner_references = input.owner.map(|owner| vec![owner.clone()]);
    }
    (existing != Some(&secret)).then_some(secret)
}

/// The Secret `name` with just this `data`, which goes with its Cluster. `None` if the `existing` one will do.
pub(super) fn owned(
    desired: &Desired,
    name: String,
    existing: Option<&Secret>,
    data: BTreeMap<String, ByteString>,
) -> Option<Secret> {
    let mut secret = existing.cloned().unwrap_or_default();
    secret.metadata.name = Some(name);
    secret.metadata.namespace = Some(desired.namespace.clone());
    secret.metadata.owner_references = Some(vec![build::owner(desired)]);
    secret.labels_mut().extend(build::labels(desired, None));
    // The API server gives an empty map back as none.
    secret.data = Some(data).filter(|data| !data.is_empty());
    (existing != Some(&secret)).then_some(secret)
}

pub(super) fn find<'a>(secrets: &'a [Secret], name: &str) -> Option<&'a Secret> {
    secrets.iter().find(|secret| secret.metadata.name.as_deref() == Some(name))
}
