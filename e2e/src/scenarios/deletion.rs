//! Deleting a Cluster.

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::kubernetes::{Namespace, PATIENCE, manifest};
use crate::progress::eventually;

/// Waits until `kubectl get` finds none of these kinds.
pub(super) async fn await_none(here: &Namespace<'_>, kinds: &str) -> Result<()> {
    eventually(&format!("there are no {kinds}"), PATIENCE, async || {
        let left = here.kubectl(&format!("get {kinds} --selector=skerry.dev/cluster --output=name")).await?;
        ensure!(left.is_empty(), "these are left: {left}");
        Ok(())
    })
    .await
}

pub(super) async fn reinstall(here: &Namespace<'_>) -> Result<()> {
    let resources = manifest("", &[("main", "count: 3")]);
    here.apply(&resources).await?;
    let logs = here.connect().await?;
    let index = logs.index("logs", 3, 1).await?;
    let (uuid, claims, before) = (here.status().await?.uuid, here.claims().await?, logs.client.target());

    let delete_and_apply = async {
        here.kubectl("delete --filename=- --timeout=3m").input(&resources).await?;
        await_none(here, "pods,statefulsets,services").await?;
        here.apply(&resources).await?;
        logs.reconnect().await?;
        logs.ready(3).await
    };
    index.through_faults(delete_and_apply).await?;

    ensure!(here.claims().await? == claims, "the claims are new");
    let after = logs.client.target();
    ensure!((after.password, after.authorities) == (before.password, before.authorities), "the credentials are new");
    let greetings = eventually("every node answers", 30, async || {
        let greetings = logs.greet_all().await?;
        ensure!(greetings.len() == 3, "only {:?} do", greetings.keys());
        Ok(greetings)
    })
    .await?;
    ensure!(greetings.values().all(|(info, _)| info.cluster_uuid == uuid), "not every node is in [{uuid}]");
    let count = logs.get::<Value>("/logs/_count").await?["count"].take();
    for _ in 0..20 {
        ensure!(logs.get::<Value>("/logs/_count").await?["count"] == count, "the nodes count differently");
    }
    logs.check_uuid(&uuid).await
}

pub(super) async fn delete_volumes(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start("", &[("main", "count: 1")]).await?;
    let index = logs.index("logs", 1, 0).await?;

    let change_the_policy = async {
        logs.edit("volumePolicy: Delete").await?;
        logs.ready(1).await
    };
    index.without_failures(logs.watch(change_the_policy)).await?.check_none()?;

    here.run("delete skc/logs --timeout=3m").await?;
    await_none(here, "pods,pvc,secrets,configmaps,services,pdb").await?;
    here.run("delete skn/logs-main --timeout=1m").await
}

/// The NodeSet is held by its finalizer when the namespace goes.
pub(super) async fn delete_namespace(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start("", &[("main", "count: 1")]).await?;
    let index = logs.index("logs", 1, 0).await?;

    let delete_the_only_nodes = async {
        here.run("delete skn/logs-main --wait=false").await?;
        logs.waits_for("ChangeHeld").await
    };
    index.without_failures(logs.watch(delete_the_only_nodes)).await?.check_none()?;
    here.delete().await
}
