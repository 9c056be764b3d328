//! The charts and overlays, as users install them.

use anyhow::{Result, ensure};
use serde_json::json;

use super::deletion::await_none;
use super::overlay;
use crate::kubernetes::{Bucket, Namespace, PATIENCE, manifest, policy};
use crate::progress::{eventually, say};

pub(super) async fn dry_runs(here: &Namespace<'_>) -> Result<()> {
    let dry_run =
        "kubectl apply --server-side --force-conflicts --dry-run=server --validate=strict --warnings-as-errors";
    for overlay in ["kind", "eks", "hot-warm-cold"] {
        here.run(&format!("apply --dry-run=server --kustomize kustomize/overlays/{overlay}")).await?;
    }
    here.kubernetes.command(&format!("{dry_run} --filename crds")).await?;
    here.kubernetes.command(&format!("{dry_run} --kustomize kustomize/operator")).await?;
    for chart in ["skerry", "skerry-operator"] {
        for values in [String::new(), format!("--values e2e/values/{chart}.yaml")] {
            let render = async || here.helm(&format!("template logs charts/{chart} {values}")).await;
            let rendered = render().await?;
            ensure!(rendered == render().await?, "{chart} renders differently each time");
            here.kubernetes.command(&format!("{dry_run} --filename=-")).input(rendered).await?;
            say(format!("the server takes charts/{chart} {values}"));
        }
    }

    let (cluster, set) = (|spec| manifest(spec, &[]), |spec| manifest("", &[("main", spec)]));
    let policy = |spec: &str| policy(&format!("schedule: 1h, {spec}"));
    for (resources, words) in [
        (set("count: 1, roles: [voting_only]"), "needs the role master"),
        (set("count: 1, storage: {size: 2Gi, growTo: 1Gi}"), "growTo"),
        (set("count: -1"), "spec.count"),
        (cluster("volumePolicy: Keep"), "Retain"),
        (cluster("nonsense: 1"), "spec.nonsense"),
        (cluster("http: {tls: {extraNames: [a.test], secretName: own}}"), "extraNames"),
        (cluster("http: {tls: {extraNames: [a.test], disabled: true}}"), "extraNames"),
        (cluster("http: {tls: {secretName: own, disabled: true}}"), "leave out secretName"),
        (cluster("declare: {ingestPipelines: {app: 1}}"), "spec.declare.ingestPipelines.app"),
        (cluster("declare: {indexTemplates: {app: 1}}"), "spec.declare.indexTemplates.app"),
        (cluster("restoreFrom: {repository: {}}"), "exactly one of"),
        (policy("repository: {s3: {bucket: b}, fs: {claimName: c}}"), "exactly one of"),
        (policy("repository: {s3: {}}"), "s3.bucket"),
        (policy("repository: {fs: {claimName: c}}, retention: {minCount: 5, maxCount: 2}"), "maxCount"),
    ] {
        let answer = here.kubectl("apply --dry-run=server --filename=-").input(&resources).await;
        let refused = answer.as_ref().is_err_and(|error| error.to_string().contains(words));
        ensure!(refused, "{resources} should be refused with [{words}], and gets {answer:?}");
    }
    Ok(())
}

pub(super) async fn chart(here: &Namespace<'_>) -> Result<()> {
    let install = "upgrade --install logs charts/skerry --set networkPolicy.enabled=true --set-json";
    let install =
        async || here.helm(install).args([r#"networkPolicy.clientsFrom=[{"ipBlock":{"cidr":"0.0.0.0/0"}}]"#]).await;
    install().await?;
    let logs = here.connect().await?;
    let index = logs.index("logs", 3, 1).await?;
    let uuid = here.status().await?.uuid;

    let upgrade_to_the_same = async {
        install().await?;
        logs.ready(3).await
    };
    index.without_failures(logs.watch(upgrade_to_the_same)).await?.check_none()?;

    let uninstall_and_install = async {
        here.helm("uninstall logs --wait --timeout=2m").await?;
        await_none(here, "pods,statefulsets").await?;
        install().await?;
        logs.reconnect().await?;
        logs.ready(3).await
    };
    index.through_faults(uninstall_and_install).await?;
    logs.check_uuid(&uuid).await
}

pub(super) async fn hot_warm_cold(here: &Namespace<'_>) -> Result<()> {
    let bucket = Bucket::start(here.kubernetes).await?;
    overlay::apply(here, &bucket, Vec::new()).await?;
    let logs = here.connect().await?;
    let index = logs.index("logs", 2, 1).await?;

    let age = async {
        for tier in ["hot", "warm", "cold"] {
            let setting = json!({"index.routing.allocation.include._tier_preference": format!("data_{tier}")});
            logs.put("/logs/_settings", setting).await?;
            eventually(&format!("every copy is {tier}"), PATIENCE, async || {
                let count = logs.copies_on("logs", &format!("logs-{tier}")).await?;
                ensure!(count == 4, "{count} are");
                Ok(())
            })
            .await?;
        }
        logs.ready(9).await
    };
    index.without_failures(logs.watch(age)).await?.check_none()
}

/// With no Helm at all: the operator comes from `kustomize/operator`.
pub(super) async fn kind(here: &Namespace<'_>) -> Result<()> {
    here.kubernetes.operator().uninstall().await?;
    let story = async {
        here.kubernetes.command("kubectl apply --server-side --filename crds").await?;
        // Before the operator, since resources may come in any order.
        here.run("apply --kustomize kustomize/overlays/kind").await?;
        here.kubernetes.command("kubectl apply --kustomize kustomize/operator").await?;
        let logs = here.connect().await?;
        let index = logs.index("logs", 3, 1).await?;

        let roll = async {
            logs.restart("skc/logs", &here.pods().await?).await?;
            logs.ready(3).await
        };
        index.without_failures(logs.watch(roll)).await?.check_one_roll()?;
        here.run("delete --kustomize kustomize/overlays/kind --timeout=2m").await
    };
    let result = story.await;
    let removed = here.kubernetes.command("kubectl delete --kustomize kustomize/operator --ignore-not-found").await;
    result.and(removed).and(here.kubernetes.operator().disown_definitions().await)
}
