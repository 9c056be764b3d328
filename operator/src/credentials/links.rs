//! The keys between clusters. A Cluster grants them in one Secret of its own, and copies those that it was granted into
//! another, which its pods mount. So each Secret has one writer, and each pass calls only its own cluster's nodes.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use kube::ResourceExt;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Error;
use super::certificate::Certificate;
use super::secrets::{self, Data, Kind, TRUSTED};
use crate::desired::{Desired, KeySource, key_sources};
use crate::names;
use crate::plan::Hitch;
use crate::resources::{Cluster, RemoteAccess};

/// Where a user's Secret has the encoded key.
const KEY: &str = "credentials";

/// A Secret's content.
pub type Files = BTreeMap<String, String>;

/// An active key that the operator has made, as its cluster lists it.
#[derive(Clone, Debug, Deserialize)]
pub struct ActiveKey {
    /// Its id.
    pub id: String,
    /// What it may do.
    pub access: Value,
}

/// What a Cluster must do so that just those which name it have a key. Each key is named `CLUSTER.ALIAS`.
#[derive(Debug, Default, PartialEq)]
pub struct Grants {
    /// The encoded keys that stay, by name.
    pub kept: Files,
    /// Names, each with the `access` to give it.
    pub to_create: Vec<(String, Value)>,
    /// Ids, likewise.
    pub to_update: Vec<(String, Value)>,
    /// Ids. They include any key that was made and then never recorded.
    pub to_invalidate: Vec<String>,
}

impl Grants {
    /// The keys that `clusters` ask of the one with this `name`.
    pub fn asked(name: &str, clusters: &[Cluster]) -> BTreeMap<String, RemoteAccess> {
        let mut asked = BTreeMap::new();
        for cluster in clusters.iter().filter(|cluster| cluster.metadata.deletion_timestamp.is_none()) {
            asked.extend(key_sources(cluster).into_iter().filter_map(|(alias, source)| match source {
                KeySource::Cluster(granter, access) if granter == name => {
                    Some((format!("{}.{alias}", cluster.name_any()), access))
                }
                _ => None,
            }));
        }
        asked
    }

    /// Compares what is `asked` with what its Secret has `recorded` and with the keys that are `active`.
    pub fn plan(asked: &BTreeMap<String, RemoteAccess>, recorded: &Files, active: &[ActiveKey]) -> Self {
        let (mut grants, mut unused) = (Self::default(), BTreeMap::from_iter(active.iter().map(|key| (&key.id, key))));
        for (name, access) in asked.iter().map(|(name, access)| (name, access_json(access))) {
            let encoded = recorded.get(&key_file(name));
            let Some((encoded, key)) = encoded.and_then(|encoded| Some((encoded, unused.remove(&id_of(encoded)?)?)))
            else {
                grants.to_create.push((name.clone(), access));
                continue;
            };
            grants.kept.insert(name.clone(), encoded.clone());
            grants.to_update.extend((key.access != access).then(|| (key.id.clone(), access)));
        }
        grants.to_invalidate = unused.into_keys().cloned().collect();
        grants
    }

    /// The Secret that has the CAs to publish with the keys.
    pub fn authority_secret(cluster: &str) -> String {
        Kind::Node.name(cluster)
    }

    /// What the Secret of grants holds for these encoded `keys`.
    pub fn files(keys: &Files, authority: Option<&Secret>) -> Files {
        let trusted = files_of(authority).remove_entry(TRUSTED).filter(|_| !keys.is_empty());
        keys.iter().map(|(name, key)| (key_file(name), key.clone())).chain(trusted).collect()
    }
}

/// The files for a Cluster's nodes, and what is lacking, by alias.
#[derive(Debug, Default)]
pub struct RemoteKeys {
    /// What the mounted Secret should hold.
    pub files: Files,
    /// The remotes whose keys cannot be had.
    pub lacking: BTreeMap<String, Hitch>,
}

impl RemoteKeys {
    /// The Secret that a source stands for.
    pub fn secret_of(source: &KeySource) -> String {
        match source {
            KeySource::Cluster(name, _) => names::grants(name),
            KeySource::Secret(name) => name.clone(),
        }
    }

    /// Decides for `cluster`. `secrets` has the mounted one and those of the sources, where they exist.
    pub fn plan(cluster: &Cluster, secrets: &[Secret]) -> Self {
        let find = |name: &str| secrets::find(secrets, name);
        let (mut keys, before) = (Self::default(), files_of(find(&names::remote_keys(&cluster.name_any()))));
        for (alias, source) in key_sources(cluster) {
            let origin = Self::secret_of(&source);
            let names = [KEY, TRUSTED, "origin"].map(|ending| format!("{alias}.{ending}"));
            let read = match &source {
                KeySource::Cluster(granter, _) => {
                    granted(granter, &format!("{}.{alias}", cluster.name_any()), find(&origin))
                }
                KeySource::Secret(_) => given(&origin, secrets),
            };
            let hitch = match read {
                Ok([key, trusted]) => {
                    keys.files.extend(names.into_iter().zip([key, trusted, origin]));
                    continue;
                }
                Err(hitch) => hitch,
            };
            // A slip in a Secret must not cut a link that works, and the loss of the other Cluster is no fault of this one.
            let had = before.get(&names[2]) == Some(&origin);
            keys.files.extend(before.clone().into_iter().filter(|(name, _)| had && names.contains(name)));
            if !had || matches!(hitch, Hitch::NoKey(_)) {
                keys.lacking.insert(alias, hitch);
            }
        }
        keys
    }
}

fn granted(granter: &str, name: &str, secret: Option<&Secret>) -> Result<[String; 2], Hitch> {
    let mut files = files_of(secret.filter(|it| it.labels().get(names::CLUSTER).is_some_and(|owner| owner == granter)));
    match (files.remove(&key_file(name)), files.remove(TRUSTED)) {
        (Some(key), Some(trusted)) => Ok([key, trusted]),
        _ => Err(Hitch::NoGrant(format!(
            "the Cluster {granter} has granted no key yet; it must exist and have a master"
        ))),
    }
}

fn given(name: &str, secrets: &[Secret]) -> Result<[String; 2], Hitch> {
    let lacks = |why: &str| Hitch::NoKey(format!("the Secret {name} {why}"));
    let data = Data::find(secrets, name).ok_or_else(|| lacks("does not exist"))?;
    let key = data.get(KEY).map(|text| text.trim_start_matches('\u{feff}').trim()).filter(|key| id_of(key).is_some());
    let key = key.ok_or_else(|| lacks("has no encoded API key under credentials"))?;
    let trusted = data.get(TRUSTED).filter(|pem| !Certificate::read_all(Some(pem)).is_empty());
    Ok([key.into(), trusted.ok_or_else(|| lacks("has no certificate under ca.crt"))?.into()])
}

/// The Secret `name` with just these `files`, if the `existing` one will not do. None is made for no files.
pub fn secret_with(
    desired: &Desired,
    name: String,
    existing: Option<&Secret>,
    files: Files,
) -> Result<Option<Secret>, Error> {
    match existing {
        None if files.is_empty() => return Ok(None),
        Some(found) if found.labels().get(names::CLUSTER) != Some(&desired.name) => {
            return if files.is_empty() { Ok(None) } else { Err(Error::Foreign(name)) };
        }
        _ => {}
    }
    let data = files.into_iter().map(|(name, text)| (name, ByteString(text.into()))).collect();
    Ok(secrets::owned(desired, name, existing, data))
}

/// A Secret's texts.
pub fn files_of(secret: Option<&Secret>) -> Files {
    let data = secret.into_iter().flat_map(|secret| secret.data.iter().flatten());
    data.filter_map(|(name, bytes)| Some((name.clone(), String::from_utf8(bytes.0.clone()).ok()?))).collect()
}

fn key_file(name: &str) -> String {
    format!("{name}.{KEY}")
}

fn id_of(encoded: &str) -> Option<String> {
    Some(String::from_utf8(STANDARD.decode(encoded).ok()?).ok()?.split_once(':')?.0.into())
}

/// In the form in which the cluster shows it.
fn access_json(RemoteAccess { search, replication }: &RemoteAccess) -> Value {
    let parts = [("search", search), ("replication", replication)].into_iter().filter(|(_, names)| !names.is_empty());
    parts.map(|(part, names)| (part, json!([{"names": names, "allow_restricted_indices": false}]))).collect()
}
