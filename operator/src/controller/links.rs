//! The part of a pass that grants keys to other Clusters, and hands this one's nodes those of its remotes.

use std::collections::BTreeSet;

use anyhow::Context as _;
use futures::future::try_join_all;
use k8s_openapi::api::core::v1::Secret;
use kube::ResourceExt;
use kube::api::ListParams;
use reqwest::Method;
use serde::Deserialize;
use serde_json::json;

use crate::act::Writer;
use crate::credentials::links::{ActiveKey, Files, Grants, RemoteKeys, files_of, secret_with};
use crate::credentials::write_one;
use crate::desired::{Desired, key_sources};
use crate::names;
use crate::observe::{NodeClient, Observed, Pod};
use crate::plan::{Hitch, Reason};
use crate::resources::Cluster;

const KEYS: &str = "/_security/api_key";
const CROSS_CLUSTER_KEYS: &str = "/_security/cross_cluster/api_key";

#[derive(Deserialize)]
struct Listed {
    api_keys: Vec<ActiveKey>,
}

#[derive(Deserialize)]
struct Created {
    encoded: String,
}

/// Returns what is amiss, which holds up nothing else.
pub(super) async fn arrange(
    writer: Writer<'_>,
    cluster: &Cluster,
    desired: &Desired,
    nodes: Option<&NodeClient>,
    observed: &mut Observed,
) -> Vec<Reason> {
    let failed = |subject, error: anyhow::Error| Reason::declared(subject, Hitch::Failed(format!("{error:#}")));
    // A restore replaces the keys.
    let can_grant = !desired.paused && observed.is_formed(desired) && !observed.is_restoring(desired);
    let mut reasons = Vec::new();
    if let Some((nodes, master)) = nodes.zip(observed.master()).filter(|_| can_grant) {
        let granted = grant(writer, desired, nodes, master).await;
        reasons.extend(granted.err().map(|error| failed("the keys for other Clusters", error)));
    }
    match hand_over(writer, cluster, desired, observed).await {
        Ok(lacking) => reasons.extend(lacking),
        Err(error) => reasons.push(failed("spec.remoteClusters", error)),
    }
    reasons
}

async fn grant(writer: Writer<'_>, desired: &Desired, nodes: &NodeClient, master: &Pod) -> anyhow::Result<()> {
    let (api, name) = (writer.api::<Secret>(), names::grants(&desired.name));
    let asked = Grants::asked(&desired.name, &writer.api::<Cluster>().list(&ListParams::default()).await?.items);
    let existing = api.get_opt(&name).await?;
    let is_own = |secret: &Secret| secret.labels().get(names::CLUSTER) == Some(&desired.name);
    // No key is made that could not be recorded.
    anyhow::ensure!(
        asked.is_empty() || existing.as_ref().is_none_or(is_own),
        "the Secret {name} does not belong to this Cluster"
    );
    let recorded = files_of(existing.as_ref().filter(|secret| is_own(secret)));
    if asked.is_empty() && recorded.is_empty() {
        return Ok(());
    }
    let Listed { api_keys } = nodes.exchange(master, Method::GET, &format!("{KEYS}?active_only=true"), None).await?;
    let Grants { mut kept, to_create, to_update, to_invalidate } = Grants::plan(&asked, &recorded, &api_keys);
    if !to_invalidate.is_empty() {
        nodes.change(master, Method::DELETE, KEYS, Some(json!({"ids": to_invalidate}))).await?;
    }
    let authority = api.get_opt(&Grants::authority_secret(&desired.name)).await?;

    // One that is refused, such as for a bad pattern, holds up no other.
    let mut outcome = Ok(());
    for (id, access) in to_update {
        let path = format!("{CROSS_CLUSTER_KEYS}/{id}");
        outcome = outcome.and(nodes.change(master, Method::PUT, &path, Some(json!({"access": access}))).await);
    }
    for (name, access) in to_create {
        let body = json!({"name": name, "access": access, "metadata": {names::MANAGED_BY: names::MANAGER}});
        let created = nodes.exchange(master, Method::POST, CROSS_CLUSTER_KEYS, Some(body)).await;
        outcome = outcome.and(created.map(|Created { encoded }| drop(kept.insert(name, encoded))));
    }
    store(writer, desired, name, existing, Grants::files(&kept, authority.as_ref())).await?;
    Ok(outcome?)
}

async fn hand_over(
    writer: Writer<'_>,
    cluster: &Cluster,
    desired: &Desired,
    observed: &mut Observed,
) -> anyhow::Result<Vec<Reason>> {
    let (api, name) = (writer.api::<Secret>(), names::remote_keys(&desired.name));
    let wanted = BTreeSet::from_iter(key_sources(cluster).values().map(RemoteKeys::secret_of).chain([name.clone()]));
    let secrets =
        Vec::from_iter(try_join_all(wanted.iter().map(|name| api.get_opt(name))).await?.into_iter().flatten());
    let RemoteKeys { files, lacking } = RemoteKeys::plan(cluster, &secrets);
    let mut mounted = secrets.into_iter().find(|secret| secret.name_any() == name);
    if !desired.paused {
        mounted = store(writer, desired, name, mounted, files).await?;
    }
    // A new annotation on the pods makes the kubelets refresh the mount at once.
    if let Some(version) = mounted.and_then(|secret| secret.resource_version()) {
        observed.credentials = observed.credentials.take().map(|digest| format!("{digest}.{version}"));
    }
    Ok(lacking.into_iter().map(|(alias, hitch)| Reason::declared(format!("remoteClusters [{alias}]"), hitch)).collect())
}

/// The Secret as it is afterwards.
async fn store(
    writer: Writer<'_>,
    desired: &Desired,
    name: String,
    existing: Option<Secret>,
    files: Files,
) -> anyhow::Result<Option<Secret>> {
    let Some(secret) = secret_with(desired, name.clone(), existing.as_ref(), files)? else { return Ok(existing) };
    write_one(&writer.api(), &secret).await.map(Some).with_context(|| format!("cannot write the Secret {name}"))
}
