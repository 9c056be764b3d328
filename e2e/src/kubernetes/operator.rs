//! The operator's own installation and pods.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use k8s_openapi::api::coordination::v1::Lease;

use super::{Kubernetes, Namespace, Pod};
use crate::progress::{eventually, say};

const PODS: &str = "app.kubernetes.io/name=skerry-operator,pod-template-hash";

/// The operator, in `skerry-system`.
pub struct Operator<'a> {
    pub(super) kubernetes: &'a Kubernetes,
}

impl Operator<'_> {
    /// Its namespace.
    pub fn namespace(&self) -> Namespace<'_> {
        Namespace { kubernetes: self.kubernetes, name: "skerry-system".into() }
    }

    /// Installs or upgrades it with Helm, and waits until only new pods are left and one of them leads.
    pub async fn install(&self, flags: &str) -> Result<Pod> {
        self.install_from(Path::new("charts/skerry-operator"), flags).await
    }

    /// Likewise, from another folder or an archive.
    pub async fn install_from(&self, chart: &Path, flags: &str) -> Result<Pod> {
        let line = format!("upgrade --install --create-namespace --wait --timeout=3m {flags} skerry-operator");
        self.namespace().helm(&line).args([chart, Path::new("--values"), &self.kubernetes.options.values]).await?;
        eventually("Helm has installed the operator, and it leads", 120, async || {
            ensure!(self.pods().await?.iter().all(|pod| pod.up), "an old pod is still there");
            self.leader().await
        })
        .await
    }

    /// `helm uninstall`.
    pub async fn uninstall(&self) -> Result<()> {
        self.namespace().helm("uninstall skerry-operator --wait --timeout=3m").await?;
        say("Helm uninstalled the operator");
        Ok(())
    }

    /// While `kubectl` shares the definitions' fields, Helm cannot upgrade them. Applying no field gives them up.
    pub async fn disown_definitions(&self) -> Result<()> {
        let bare = ["clusters", "nodesets", "snapshotpolicies"].map(|plural| {
            let kind = "apiVersion: apiextensions.k8s.io/v1, kind: CustomResourceDefinition";
            format!("---\n{{{kind}, metadata: {{name: {plural}.skerry.dev}}}}\n")
        });
        self.kubernetes.command("kubectl apply --server-side --filename=-").input(bare.concat()).await.map(drop)
    }

    /// Its pods.
    pub async fn pods(&self) -> Result<Vec<Pod>> {
        self.namespace().pods_with(PODS).await
    }

    /// The pod that holds the Lease.
    pub async fn leader(&self) -> Result<Pod> {
        let lease = self.namespace().api::<Lease>().get("skerry-operator").await?;
        let holder = lease.spec.and_then(|spec| spec.holder_identity).context("no one holds the Lease")?;
        let pod = self.pods().await?.into_iter().find(|pod| pod.name == holder && !pod.stopping);
        pod.with_context(|| format!("the Lease's holder {holder} is not running"))
    }

    /// A pod's metrics page.
    pub async fn metrics(&self, pod: &Pod) -> Result<String> {
        let namespace = self.namespace();
        namespace
            .kubectl(&format!("get --raw /api/v1/namespaces/{}/pods/{}:8080/proxy/metrics", namespace.name, pod.name))
            .await
    }

    /// The end of its pods' logs.
    pub async fn log(&self) -> Result<String> {
        self.namespace().kubectl(&format!("logs --selector={PODS} --tail=5000")).await
    }
}
