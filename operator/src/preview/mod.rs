//! `skerry-operator plan -f FILE`: what applying a file would restart, move or make unavailable.
//!
//! It only reads, and only from the API server. What each node holds comes from the NodeSets' status, so it runs
//! wherever `kubectl` does.

mod backups;
mod declared;
mod effects;
mod file;

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use anyhow::Context;
pub use effects::describe;
pub use file::Manifests;
use kube::api::ListParams;
use kube::{Api, Client, ResourceExt};

use crate::desired::Desired;
use crate::observe::Observed;
use crate::resources::{Cluster, NodeSet, SnapshotPolicy};

/// The preview for each Cluster that the file touches. The path `-` is standard input.
pub async fn run(client: Client, path: &Path) -> anyhow::Result<String> {
    let bytes = if path == "-" { std::io::stdin().lock().bytes().collect() } else { std::fs::read(path) };
    let bytes = bytes.with_context(|| format!("cannot read {}", path.display()))?;
    let file = Manifests::read(&bytes, client.default_namespace()).with_context(|| format!("in {}", path.display()))?;

    let named = file.clusters.iter().map(|cluster| (cluster.namespace(), cluster.name_any()));
    let of_sets = file.sets.iter().map(|set| (set.namespace(), set.spec.cluster.clone()));
    let of_policies = file.policies.iter().map(|policy| (policy.namespace(), policy.spec.cluster.clone()));
    let touched: BTreeSet<_> = named.chain(of_sets).chain(of_policies).collect();
    let mut pages = Vec::new();
    for (namespace, name) in touched {
        let namespace = namespace.unwrap_or_default();
        let live = Api::<Cluster>::namespaced(client.clone(), &namespace).get_opt(&name).await?;
        let live_sets = Api::<NodeSet>::namespaced(client.clone(), &namespace).list(&ListParams::default()).await?;
        let (cluster, sets) = file.apply(&namespace, &name, live, live_sets.items)?;
        let live_policies = Api::<SnapshotPolicy>::namespaced(client.clone(), &namespace);
        let live_policies = live_policies.list(&ListParams::default()).await?.items;
        let policies = file.apply_policies(&cluster, &live_policies)?;
        let desired = Desired::new(&cluster, &sets, &policies, "the operator's default image");
        let mut observed = Observed::read(&client, &desired).await?;
        observed.shared_claims.extend(file.shared_claims(&namespace));
        pages.push(describe(&desired, &sets, &live_policies, &observed)? + &file.left_out(&cluster, &sets));
    }
    Ok(pages.join("\n"))
}
