//! `_security/cross_cluster/api_key`: the keys with which other clusters call this one.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_base::Result;
use skerry_rest::kit::{ClusterPrivilege, Reply, Route};
use skerry_state::{
    Named,
    access::{ApiKey, IndexPrivilege, KeyKind, Role},
};

use super::{
    Asked, fresh_route,
    keys::{self, KeyBody},
    role_body::IndexBody,
};
use crate::{change::KeyUpdate, error::invalid};

const ROLE: &str = "cross_cluster";
/// The parts of `access`, and what each gives on its indices.
const SEARCH: &[IndexPrivilege] =
    &[IndexPrivilege::Read, IndexPrivilege::ReadCrossCluster, IndexPrivilege::ViewIndexMetadata];
const REPLICATION: &[IndexPrivilege] =
    &[IndexPrivilege::CrossClusterReplication, IndexPrivilege::CrossClusterReplicationInternal];

pub(super) fn routes() -> Vec<Route> {
    vec![
        fresh_route(&["POST /_security/cross_cluster/api_key"], ClusterPrivilege::ManageSecurity, create)
            .with_body()
            .operated(),
        fresh_route(&["PUT /_security/cross_cluster/api_key/{name}"], ClusterPrivilege::ManageSecurity, update)
            .with_body()
            .operated(),
    ]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    name: Option<String>,
    access: Option<AccessBody>,
    expiration: Option<String>,
    metadata: Option<Map<String, Value>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct AccessBody {
    search: Vec<IndexBody>,
    replication: Vec<IndexBody>,
}

impl Body {
    fn read(self, asked: &Asked) -> Result<KeyUpdate> {
        let Self { name, access, expiration, metadata } = self;
        let update = KeyBody { name, expiration, metadata, ..KeyBody::default() }.read(asked, &asked.caller)?;
        Ok(KeyUpdate { roles: access.map(AccessBody::read).transpose()?, limited_by: Named::new(), ..update })
    }
}

impl AccessBody {
    fn read(self) -> Result<Named<Role>> {
        let mut role = Role::default();
        for (entries, on_cluster, on_indices) in [
            (self.search, ClusterPrivilege::CrossClusterSearch, SEARCH),
            (self.replication, ClusterPrivilege::CrossClusterReplication, REPLICATION),
        ] {
            role.cluster.extend((!entries.is_empty()).then_some(on_cluster));
            for entry in entries {
                role.indices.push(entry.read_access(on_indices)?);
            }
        }
        if role.indices.is_empty() {
            return Err(invalid("must specify non-empty access for either [search] or [replication]"));
        }
        Ok(Named::from_iter([(ROLE.to_owned(), Arc::new(role))]))
    }
}

async fn create(asked: Asked) -> Result<Reply> {
    let mut body: Body = asked.request.required().await?;
    if body.access.is_none() {
        return Err(invalid("[access] is required"));
    }
    let name = body.name.take();
    keys::store(&asked, &asked.caller, KeyKind::CrossCluster, name, body.read(&asked)?).await
}

async fn update(asked: Asked) -> Result<Reply> {
    let update = asked.request.required::<Body>().await?.read(&asked)?;
    if update.roles.is_none() && update.metadata.is_none() && update.expires_millis.is_none() {
        return Err(invalid("must update [access], [metadata] or [expiration] of a cross-cluster API key"));
    }
    let effect = asked.change(keys::updating(&asked, asked.name(), KeyKind::CrossCluster, &update)?).await?;
    Reply::json(&json!({ "updated": keys::was_updated(asked.name(), effect)? }))
}

/// The `access` that a cross-cluster key was given.
pub(super) fn access_json(key: &ApiKey) -> Option<Value> {
    let role = key.roles.get(ROLE).filter(|_| key.kind == KeyKind::CrossCluster)?;
    let part = |(name, privileges): (&'static str, &[IndexPrivilege])| {
        let grants = role.indices.iter().filter(|grant| grant.privileges == privileges);
        let entries = Vec::from_iter(
            grants.map(|it| json!({ "names": it.names, "allow_restricted_indices": it.allow_restricted_indices })),
        );
        (!entries.is_empty()).then_some((name, entries))
    };
    Some([("search", SEARCH), ("replication", REPLICATION)].into_iter().filter_map(part).collect())
}
