//! The keys of object stores. They are copied from the users' Secrets into one that every pod mounts from the start, so
//! that neither a new repository nor a new key restarts a node.

use std::collections::BTreeMap;

use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use kube::ResourceExt;

use super::{Error, secrets};
use crate::desired::{Desired, Store};
use crate::names;

const AUTHORITIES: (&str, &str) = ("ca.crt", "certificate_authorities");
const AWS_ID: &str = "AWS_ACCESS_KEY_ID";
const AWS_SECRET: &str = "AWS_SECRET_ACCESS_KEY";
const AWS_TOKEN: &str = "AWS_SESSION_TOKEN";
const AZURE_ACCOUNT: &str = "AZURE_STORAGE_ACCOUNT";

type Files = BTreeMap<String, ByteString>;

/// What to do about the keys.
pub struct Keys {
    /// The mounted Secret, if it must change.
    pub secret: Option<Secret>,
    /// Why a repository's keys cannot be had, by its name. The nodes keep those that they have.
    pub missing: BTreeMap<String, String>,
}

impl Keys {
    /// The repositories in use. Those of a restore count only until it is done.
    pub fn stores(desired: &Desired, is_restoring: bool) -> impl Iterator<Item = &Store> {
        let of_policies = desired.policies.iter().filter_map(|policy| Some(&policy.spec.as_ref().ok()?.0));
        of_policies.chain(desired.source().filter(|_| is_restoring).map(|source| &source.store))
    }

    /// Decides what the mounted Secret should hold. `secrets` has it and the users', where they exist.
    pub fn plan(desired: &Desired, is_restoring: bool, secrets: &[Secret]) -> Result<Self, Error> {
        let find = |name: &str| secrets::find(secrets, name);
        let name = names::repository_keys(&desired.name);
        let existing = find(&name);
        if existing.is_some_and(|found| found.labels().get(names::CLUSTER) != Some(&desired.name)) {
            return Err(Error::Foreign(name));
        }
        let (mut files, mut missing) = (Files::new(), BTreeMap::new());
        for store in Self::stores(desired, is_restoring) {
            files.extend(allowed_endpoint(store));
            let Some(given) = &store.secret else { continue };
            match find(given).ok_or_else(|| "does not exist".into()).and_then(|found| copy(store, found)) {
                Ok(copied) => files.extend(copied),
                Err(why) => drop(missing.insert(store.name.clone(), format!("the Secret {given} {why}"))),
            }
        }
        // A slip in a spec or in a Secret must not stop the backups that work.
        let is_kept = |client: &str| {
            missing.contains_key(client)
                || desired.policies.iter().any(|policy| policy.name == client && policy.spec.is_err())
                || (client == names::RESTORE_SOURCE && is_restoring && desired.spec.is_err())
        };
        let before = existing.and_then(|found| found.data.clone()).unwrap_or_default();
        files.extend(before.into_iter().filter(|(file, _)| file.split('.').nth(2).is_some_and(is_kept)));

        Ok(Self { secret: secrets::owned(desired, name, existing, files), missing })
    }
}

/// The file without which the nodes would not call the store's endpoint.
fn allowed_endpoint(Store { name, registration, .. }: &Store) -> Option<(String, ByteString)> {
    let endpoint = registration.settings.get("endpoint")?.as_str()?;
    Some((format!("{}.client.{name}.allowed_endpoint", registration.kind), ByteString(endpoint.into())))
}

/// The user's keys, under the names of the node's secure settings.
fn copy(store: &Store, secret: &Secret) -> Result<Files, String> {
    let kind = store.registration.kind.as_str();
    let known: &[(&str, &str)] = match kind {
        "s3" => &[(AWS_ID, "access_key"), (AWS_SECRET, "secret_key"), (AWS_TOKEN, "session_token"), AUTHORITIES],
        "gcs" => &[("credentials.json", "credentials_file"), AUTHORITIES],
        _ => &[
            (AZURE_ACCOUNT, "account"),
            ("AZURE_STORAGE_KEY", "key"),
            ("AZURE_STORAGE_SAS_TOKEN", "sas_token"),
            AUTHORITIES,
        ],
    };
    // A value that came through `echo` ends in a newline, which would spoil every signature.
    let get = |key: &str| Some(secret.data.as_ref()?.get(key)?.0.trim_ascii()).filter(|value| !value.is_empty());
    let required: &[&str] = match kind {
        "s3" if [AWS_ID, AWS_SECRET, AWS_TOKEN].into_iter().any(|key| get(key).is_some()) => &[AWS_ID, AWS_SECRET],
        "azure" => &[AZURE_ACCOUNT],
        _ => &[],
    };
    if let Some(key) = required.iter().find(|key| get(key).is_none()) {
        return Err(format!("has no {key}"));
    }
    let file = |(key, setting): &(&str, &str)| {
        Some((format!("{kind}.client.{}.{setting}", store.name), ByteString(get(key)?.into())))
    };
    let files: Files = known.iter().filter_map(file).collect();
    if files.is_empty() {
        return Err(format!("has none of {}", known.iter().map(|(key, _)| *key).collect::<Vec<_>>().join(", ")));
    }
    Ok(files)
}
