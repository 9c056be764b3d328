//! Where nodes run, and which of them clients reach.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use k8s_openapi::api::core::v1::Service;

use super::ONE_MASTER;
use super::security::check_name;
use crate::kubernetes::{Namespace, PATIENCE, node_set};
use crate::progress::eventually;

pub(super) async fn zones(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start_three().await?;
    let index = logs.index("logs", 10, 1).await?;
    let hosts: BTreeSet<_> = here.pods().await?.into_iter().map(|pod| pod.host).collect();
    ensure!(hosts.len() == 3, "three pods run on {hosts:?}");
    here.status().await?.check("ZoneRedundant", true)?;

    let crowd_one_zone = async {
        let in_a = "podTemplate: {spec: {nodeSelector: {topology.kubernetes.io/zone: a}}}";
        here.apply(&node_set("crowd", &format!("count: 2, {in_a}"))).await?;
        logs.ready(5).await?;
        eventually("the status warns, and the new nodes hold shards", PATIENCE, async || {
            here.status().await?.check("ZoneRedundant", false)?;
            ensure!(logs.copies_on("logs", "logs-crowd").await? >= 4, "they hold too few");
            Ok(())
        })
        .await
    };
    index.without_failures(crowd_one_zone).await?;

    let (of_host, of_node) = (here.kubernetes.hosts().zones().await?, logs.attribute("zone").await?);
    for pod in here.pods().await? {
        ensure!(of_node.get(&pod.name) == of_host.get(&pod.host), "{} on {} is not in {of_node:?}", pod.name, pod.host);
    }
    for (shard, nodes) in logs.copies("logs").await? {
        let zones: BTreeSet<_> = nodes.iter().map(|node| of_node.get(node)).collect();
        ensure!(zones.len() == 2, "the copies of shard {shard} are on {nodes:?}");
    }
    Ok(())
}

/// A fourth pod has no host of its own. The pods also have the user's init container.
pub(super) async fn strict_hosts(here: &Namespace<'_>) -> Result<()> {
    let (image, restricted) =
        (&here.kubernetes.options.node_image, "allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}");
    let first = format!("{{name: first, image: '{image}', args: [--version], securityContext: {{{restricted}}}}}");
    let set = format!("count: 3, podTemplate: {{spec: {{initContainers: [{first}]}}}}");
    let logs = here.start("topology: {hosts: Strict, zones: Strict}", &[("main", &set)]).await?;
    let index = logs.index("logs", 3, 1).await?;
    ensure!(here.kubectl("logs logs-main-0 --container=first").await?.starts_with("skerry"), "it did not run");

    let ask_for_too_much = async {
        logs.edit_set("main", "count: 4").await?;
        eventually("the status quotes the scheduler", 60, async || {
            let message = logs.check_reason("WaitingForPods").await?;
            ensure!(message.contains("logs-main-3") && message.contains("anti-affinity"), "it says: {message}");
            Ok(())
        })
        .await?;
        logs.edit_set("main", "count: 3").await?;
        logs.ready(3).await
    };
    let seen = index.without_failures(logs.watch(ask_for_too_much)).await?;
    ensure!(seen.stopped == ["logs-main-3"], "{:?} stopped", seen.stopped);
    ensure!(here.claims().await?.len() == 3, "the unused claim is left");
    Ok(())
}

/// The lab has no load balancers, so the test reports one's name in the Service's status.
pub(super) async fn client_service(here: &Namespace<'_>) -> Result<()> {
    let sets = [ONE_MASTER, ("data", "count: 1, roles: [data]"), ("front", "count: 1, roles: []")];
    let logs = here.start("", &sets).await?;
    let index = logs.index("logs", 2, 0).await?;
    // kube-proxy takes a second to learn of a ready pod.
    eventually("the nodes that are not only masters serve clients", 30, async || {
        let serving = logs.greet_all().await?;
        ensure!(serving.keys().eq(["logs-data-0", "logs-front-0"]), "{:?} do", serving.keys());
        Ok(())
    })
    .await?;

    let publish = async {
        logs.edit("http: {service: {type: LoadBalancer, annotations: {example.test/scheme: internal}}}").await?;
        logs.ready(3).await?;
        let service = here.api::<Service>().get("logs-http").await?;
        ensure!(service.spec.and_then(|spec| spec.type_).as_deref() == Some("LoadBalancer"), "the type is unchanged");
        ensure!(
            service.metadata.annotations.is_some_and(|all| all.contains_key("example.test/scheme")),
            "no annotation"
        );

        let status = "status: {loadBalancer: {ingress: [{hostname: balancer.example.test}]}}";
        here.kubectl("patch service/logs-http --subresource=status --type=merge --patch").args([status]).await?;
        eventually("the certificate has its name", PATIENCE, async || check_name(&logs, "balancer.example.test").await)
            .await
    };
    index.without_failures(logs.watch(publish)).await?.check_none()
}
