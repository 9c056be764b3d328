//! What the operator costs. Times and sizes depend on the machine, so they are reported and not judged.

use std::collections::BTreeMap;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::kubernetes::{Namespace, manifest};
use crate::progress::{eventually, say, throughout};

/// All that the operator may write, but for its Lease.
const WRITABLE: [&str; 12] = [
    "clusters",
    "nodesets",
    "snapshotpolicies",
    "statefulsets",
    "pods",
    "persistentvolumeclaims",
    "configmaps",
    "secrets",
    "services",
    "poddisruptionbudgets",
    "jobs",
    "events",
];

pub(super) async fn run(here: &Namespace<'_>) -> Result<()> {
    let (operator, settled) = (here.kubernetes.operator(), here.kubernetes.options.settled);
    let applied = Instant::now();
    here.apply(&manifest("", &[("main", "count: 3")])).await?;
    here.run("wait skc/logs --for=condition=Ready --timeout=5m").await?;
    let until_ready = applied.elapsed();
    let logs = here.connect().await?;
    let index = logs.index("logs", 3, 1).await?;

    let roll = async {
        let asked = Instant::now();
        logs.edit(super::NEW_RACK).await?;
        logs.ready(3).await.map(|_| asked.elapsed())
    };
    let roll = index.without_failures(roll).await?;

    let rest = async {
        eventually("the roll's last writes are over", 90, async || check_quiet(here, 12).await).await?;
        let version = async || anyhow::Ok(logs.get::<Value>("/_cluster/state/version").await?["version"].take());
        let before = version().await?;
        check_quiet(here, settled).await?;
        ensure!(before.is_number() && version().await? == before, "the cluster's own state has changed");
        say(format!("for {settled} s, nothing was written but Leases"));
        anyhow::Ok(here.kubernetes.hosts().usage(&operator.leader().await?).await?.peak_memory)
    };
    let memory = index.without_failures(rest).await?;

    index.without_failures(logs.watch(upgrade_the_operator(here))).await?.check_none()?;
    say(format!(
        "Ready after {until_ready:.1?}; a roll in {roll:.1?}; the operator's peak is {:.1} MB",
        memory as f64 / 1e6
    ));
    Ok(())
}

/// The new operator has another default image, and a standby.
async fn upgrade_the_operator(here: &Namespace<'_>) -> Result<()> {
    let operator = here.kubernetes.operator();
    let old = operator.leader().await?;
    let new = operator.install("--set nodeImage=skerry:newer --set replicas=2").await?;
    ensure!(new.uid != old.uid, "the old operator still leads");
    eventually("the new operator has seen the cluster", 60, async || {
        let series = format!("skerry_operator_cluster_nodes{{namespace=\"{}\",cluster=\"logs\"}} 3", here.name);
        ensure!(operator.metrics(&new).await?.contains(&series), "its metrics lack {series}");
        Ok(())
    })
    .await?;
    let standby = operator.pods().await?.into_iter().find(|pod| pod.uid != new.uid).context("there is no standby")?;
    ensure!(operator.metrics(&standby).await?.contains("skerry_operator_leader 0"), "both pods lead");
    for line in operator.log().await?.lines() {
        serde_json::from_str::<Value>(line).with_context(|| format!("this line of the log is not JSON: {line}"))?;
    }
    throughout("the cluster stays Ready", 15, async || here.check_ready().await.map(drop)).await
}

/// Fails if anyone writes for this long. The API server's own counters also show writes that change nothing.
async fn check_quiet(here: &Namespace<'_>, seconds: u64) -> Result<()> {
    let before = writes(here).await?;
    tokio::time::sleep(std::time::Duration::from_secs(seconds)).await;
    let mut after = writes(here).await?;
    after.retain(|series, count| before.get(series) != Some(count));
    ensure!(after.is_empty(), "these counters rose: {:#?}", after.keys());
    Ok(())
}

async fn writes(here: &Namespace<'_>) -> Result<BTreeMap<String, String>> {
    let page = here.kubectl("get --raw /metrics").await?;
    let has =
        |line: &str, label: &str, values: &[&str]| values.iter().any(|it| line.contains(&format!(",{label}=\"{it}\"")));
    let is_write = |line: &&str| {
        line.starts_with("apiserver_request_total{")
            && has(line, "resource", &WRITABLE)
            && has(line, "verb", &["POST", "PUT", "PATCH", "APPLY", "DELETE"])
    };
    let counts = page.lines().filter(is_write).filter_map(|line| line.rsplit_once(' '));
    let counts: BTreeMap<_, _> = counts.map(|(series, count)| (series.into(), count.into())).collect();
    ensure!(!counts.is_empty(), "the API server counts no writes at all");
    Ok(counts)
}
