//! SnapshotPolicies, and clusters that start from their snapshots.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use reqwest::Method;
use serde_json::{Value, json};

use super::deletion::await_none;
use crate::kubernetes::{Bucket, Cluster, Namespace, PATIENCE, Run, manifest, policy};
use crate::progress::{eventually, say, throughout};

const OFTEN: &str = "schedule: '0/6 * * * * ?'";
const RARELY: &str = "schedule: '0 0 29 2 *'";
const DRILLS: &str = "verify: {schedule: '3/6 * * * * ?'}";
const KEPT: usize = 3;
/// A node whose keys have yet to arrive must not look for a metadata service.
pub(super) const NO_METADATA: &str = "env: [{name: AWS_EC2_METADATA_DISABLED, value: 'true'}]";
/// What must come back besides documents.
const DEFINITIONS: [&str; 4] = ["/_index_template/events", "/_alias", "/_cluster/settings", "/logs/_mapping"];

pub(super) async fn disaster(here: &Namespace<'_>) -> Result<()> {
    let bucket = Bucket::start(here.kubernetes).await?;
    let repository = format!("repository: {{{}}}", bucket.repository());
    let resources = |cluster: &str| {
        let retention = format!("retention: {{expireAfter: 30d, maxCount: {KEPT}}}");
        manifest(cluster, &[("main", &nodes(3))]) + &policy(&format!("{OFTEN}, {repository}, {retention}, {DRILLS}"))
    };
    here.apply(&(resources("") + &bucket.secret(true))).await?;
    let logs = here.connect().await?;
    let template = json!({"index_patterns": ["events-*"], "template": {"aliases": {"events": {}}}});
    logs.put("/_index_template/events", template).await?;
    logs.put("/_cluster/settings", json!({"persistent": {"indices.recovery.max_bytes_per_sec": "77mb"}})).await?;
    let (index, events) = (logs.index("logs", 3, 1).await?, logs.index("events-1", 1, 1).await?);
    logs.put("/logs/_alias/current", json!({"is_write_index": true})).await?;
    here.policy_ready().await?;
    index.without_failures(outlast(&logs, &[])).await?;

    let documents = index.acknowledged() + events.acknowledged();
    let passed = drill_passes(here, documents, "").await?;
    ensure!(passed.shards == 4, "the drill checked {} shards", passed.shards);
    outlast(&logs, &[]).await?;
    let damaged = bucket.flip_a_bit().await?;
    let failed =
        eventually("the drill fails", PATIENCE, async || here.policy().await?.last_verify_failure.context("none has"))
            .await?;
    say(format!("  \"{}\"", failed.reason));
    ensure!(names(&failed.reason, &damaged), "the drill does not name {damaged}");
    drill_passes(here, documents, &failed.time).await?;

    // So that the list stands still while the cluster dies.
    logs.edit_policy(&format!("{RARELY}, verify: null")).await?;
    let old = eventually("no snapshot or drill runs", PATIENCE, async || quiet_snapshots(&logs).await).await?;
    let (definitions, uuid, claims) = (definitions(&logs).await?, here.status().await?.uuid, here.claims().await?);
    here.delete().await?;
    eventually("the namespace and its volumes are gone", PATIENCE, async || {
        let volumes = here.kubectl("get persistentvolumes --output=name").await?;
        ensure!(claims.values().all(|claim| !volumes.contains(&claim.volume)), "these are left: {volumes}");
        Ok(())
    })
    .await?;

    // The Secret comes late, which shows the cluster as it is before its data is back.
    Namespace::create(here.kubernetes, here.name.clone()).await?;
    here.apply(&resources(&format!("restoreFrom: {{{repository}, snapshot: latest}}"))).await?;
    check_waits_unseen(&logs, here).await?;
    here.apply(&bucket.secret(true)).await?;
    logs.reconnect().await?;
    index.check_documents().await?;
    events.check_documents().await?;
    let (status, found) = (here.status().await?, self::definitions(&logs).await?);
    ensure!(found == definitions, "{definitions:?} came back as {found:?}");
    ensure!(status.uuid != uuid, "it is the old cluster");
    let newest = old.last().context("there was no snapshot")?;
    ensure!(status.restore == json!({"phase": "Done", "snapshot": newest}), "{} is not {newest}", status.restore);

    logs.ready(3).await?;
    here.policy_ready().await?;
    outlast(&logs, &old).await?;
    let rename =
        json!({"indices": "logs", "rename_pattern": "logs", "rename_replacement": "again", "include_aliases": false});
    let restore = format!("/_snapshot/nightly/{newest}/_restore?wait_for_completion=true");
    logs.client.send::<Value>(Method::POST, &restore, &rename).await?;
    let count = logs.get::<Value>("/again/_count").await?["count"].take();
    ensure!(count == index.acknowledged(), "the lost cluster's last snapshot now gives {count} documents");
    Ok(())
}

fn nodes(count: u32) -> String {
    format!("count: {count}, podTemplate: {{spec: {{containers: [{{name: skerry, {NO_METADATA}}}]}}}}")
}

/// Whether a message names the object with this key.
fn names(message: &str, key: &str) -> bool {
    key.rsplit_once('/').is_some_and(|(_, file)| message.contains(file))
}

/// Waits until the schedule has replaced each of this cluster's snapshots, and fails if one of `others` goes.
async fn outlast(logs: &Cluster<'_>, others: &[String]) -> Result<()> {
    let mut seen = BTreeSet::from_iter(logs.snapshots("nightly").await?.into_iter().chain(others.iter().cloned()));
    let (before, count) = (seen.clone(), seen.len());
    let all = eventually("new snapshots are taken, and old ones pruned", PATIENCE, async || {
        let all = logs.snapshots("nightly").await?;
        seen.extend(all.clone());
        let own: Vec<_> = all.iter().filter(|name| !others.contains(name)).collect();
        ensure!(seen.len() > count + KEPT, "{} are new", seen.len() - count);
        ensure!(own.len() == KEPT && own.iter().all(|name| !before.contains(*name)), "there are {own:?}");
        Ok(all)
    })
    .await?;
    ensure!(others.iter().all(|name| all.contains(name)), "of {others:?}, {all:?} are left");
    Ok(())
}

async fn drill_passes(here: &Namespace<'_>, documents: usize, after: &str) -> Result<Run> {
    eventually(&format!("a drill finds {documents} documents"), PATIENCE, async || {
        let status = here.policy().await?;
        status.check("Verified", true)?;
        let run = status.last_verified.context("none has passed")?;
        ensure!(run.documents == documents && run.time.as_str() > after, "the last is {run:?}");
        Ok(run)
    })
    .await
}

async fn quiet_snapshots(logs: &Cluster<'_>) -> Result<Vec<String>> {
    let live: Value = logs.get("/_slm/policy/nightly").await?;
    ensure!(live["nightly"]["in_progress"].is_null(), "a snapshot runs");
    let drilled: Value = logs.get("/.restore-drill-*?expand_wildcards=all").await?;
    ensure!(drilled == json!({}), "a drill has left {drilled}");
    let names = logs.snapshots("nightly").await?;
    ensure!(names.len() <= KEPT, "{names:?} are yet to be pruned");
    Ok(names)
}

async fn definitions(logs: &Cluster<'_>) -> Result<Vec<Value>> {
    let mut all = futures::future::try_join_all(DEFINITIONS.map(|path| logs.get::<Value>(path))).await?;
    // The new cluster's own drill may have begun.
    all.iter_mut().filter_map(Value::as_object_mut).for_each(|fields| fields.retain(|name, _| !name.starts_with('.')));
    Ok(all)
}

/// The nodes are up, and yet no client gets in and no snapshot is taken.
async fn check_waits_unseen(logs: &Cluster<'_>, here: &Namespace<'_>) -> Result<()> {
    eventually("the empty cluster has formed", PATIENCE, async || {
        let (status, pods) = (here.status().await?, here.pods().await?);
        ensure!(status.phase == "Restoring" && status.nodes == 3, "it is {}", status.phase);
        ensure!(pods.iter().all(|pod| pod.up), "a pod is not ready");
        logs.check_reason("WaitingForSecret").await
    })
    .await?;
    throughout("the Service has no endpoint, and no snapshot is due", 5, async || {
        let selector = "--selector=kubernetes.io/service-name=logs-http";
        let found = here.kubectl(&format!("get endpointslices {selector} --output=jsonpath={{..addresses}}")).await?;
        ensure!(found.is_empty(), "the Service has {found}");
        ensure!(here.policy().await?.next_run.is_none(), "the policy is in effect");
        Ok(())
    })
    .await
}

/// With no policy in the new cluster, this also shows that a restore only reads the bucket.
pub(super) async fn damaged_restore(here: &Namespace<'_>) -> Result<()> {
    let bucket = Bucket::start(here.kubernetes).await?;
    let repository = format!("repository: {{{}}}", bucket.repository());
    here.apply(&(policy(&format!("{RARELY}, {repository}")) + &bucket.secret(true))).await?;
    let logs = here.start("volumePolicy: Delete", &[("main", &nodes(1))]).await?;
    let index = logs.index("logs", 2, 0).await?;
    here.policy_ready().await?;
    await_success(here, &logs.execute().await?).await?;
    here.run("delete skc/logs sksp/nightly --timeout=3m").await?;
    await_none(here, "pods,pvc").await?;

    let (damaged, objects) = (bucket.flip_a_bit().await?, bucket.objects().await?);
    let closed_port = "s3: {bucket: backups, endpoint: 'https://127.0.0.1:9', secretName: s3}";
    here.apply(&manifest(&format!("restoreFrom: {{repository: {{{closed_port}}}}}"), &[])).await?;
    eventually("the status says why the bucket cannot be reached", PATIENCE, async || {
        let message = logs.check_reason("RepositoryFailed").await?;
        ensure!(message.contains("Connection refused"), "it says: {message}");
        Ok(())
    })
    .await?;
    logs.edit(&format!("restoreFrom: {{{repository}}}")).await?;
    ensure!(names(&logs.waits_for("RestoreFailed").await?, &damaged), "the message does not name {damaged}");
    here.status().await?.check("Stalled", true)?;
    bucket.flip_a_bit().await?;
    logs.reconnect().await?;
    index.check_documents().await?;
    ensure!(bucket.objects().await? == objects, "the restore has written to the bucket");
    Ok(())
}

pub(super) async fn shared_volume(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start("volumePolicy: Delete", &[("main", "count: 3")]).await?;
    let index = logs.index("logs", 3, 1).await?;
    let repository = "repository: {fs: {claimName: backups, basePath: logs}}";

    let mount = async {
        here.apply(&policy(&format!("{RARELY}, {repository}, {DRILLS}"))).await?;
        here.policy_waits_for("WaitingForClaim").await?;
        here.check_ready().await?;
        let claim = "accessModes: [ReadWriteMany], storageClassName: shared, resources: {requests: {storage: 1Gi}}";
        here.apply(&format!(
            "---\n{{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {{name: backups}}, spec: {{{claim}}}}}"
        ))
        .await?;
        here.policy_ready().await?;
        logs.ready(3).await
    };
    index.without_failures(logs.watch(mount)).await?.check_one_roll()?;
    let wanted = logs.execute().await?;
    drill_passes(here, index.acknowledged(), "").await?;
    logs.index("later", 1, 1).await?;
    await_success(here, &logs.execute().await?).await?;

    here.run("delete skc/logs --timeout=3m").await?;
    await_none(here, "pods,pvc").await?;
    here.policy_waits_for("NoCluster").await?;
    here.apply(&manifest(&format!("restoreFrom: {{{repository}, snapshot: misspelt}}"), &[])).await?;
    let message = logs.waits_for("SnapshotMissing").await?;
    ensure!(message.contains("misspelt"), "the message does not name the snapshot");
    here.policy_waits_for("Restoring").await?;
    logs.edit(&format!("restoreFrom: {{snapshot: '{wanted}'}}")).await?;
    logs.reconnect().await?;
    index.check_documents().await?;
    ensure!(logs.get::<Value>("/later*").await? == json!({}), "a later snapshot was restored");
    here.policy_ready().await
}

async fn await_success(here: &Namespace<'_>, snapshot: &str) -> Result<()> {
    eventually(&format!("the status shows that {snapshot} succeeded"), PATIENCE, async || {
        let status = here.policy().await?;
        status.check("BackedUp", true)?;
        ensure!(status.last_success.as_ref().is_some_and(|run| run.snapshot == snapshot), "{:?}", status.last_success);
        Ok(())
    })
    .await
}

/// Here the bucket's authority stands in for the image's public roots, and is not in the Secret.
pub(super) async fn upkeep(here: &Namespace<'_>) -> Result<()> {
    let bucket = Bucket::start(here.kubernetes).await?;
    let roots = json!({"ca-certificates.crt": bucket.authority});
    here.apply(&format!("---\n{{apiVersion: v1, kind: ConfigMap, metadata: {{name: roots}}, data: {roots}}}")).await?;
    let node = format!("name: skerry, {NO_METADATA}, volumeMounts: [{{name: roots, mountPath: /etc/ssl/certs}}]");
    let pod = format!("containers: [{{{node}}}], volumes: [{{name: roots, configMap: {{name: roots}}}}]");
    let logs = here.start("", &[("main", &format!("count: 3, podTemplate: {{spec: {{{pod}}}}}"))]).await?;
    let index = logs.index("logs", 3, 1).await?;
    let nightly = policy(&format!("{RARELY}, repository: {{{}}}", bucket.repository()));

    let in_place = async {
        here.apply(&(nightly.replace("29 2", "29 13") + &bucket.secret(false))).await?;
        say(here.policy_waits_for("Refused").await?);
        here.check_ready().await?;
        here.apply(&nightly).await?;
        here.policy_ready().await?;
        await_success(here, &logs.execute().await?).await?;
        mend_drift(&logs).await?;
        rotate_keys(&logs, here, &bucket).await
    };
    index.without_failures(logs.watch(in_place)).await?.check_none()?;

    // The same image under its full name.
    let image = format!("docker.io/library/{}", here.kubernetes.options.node_image);
    let (before, pods) = (logs.snapshots("nightly").await?, here.pods().await?);
    let upgrade = async {
        bucket.change_password().await?;
        logs.edit(&format!("image: '{image}', updateStrategy: {{snapshotTimeout: 10s}}")).await?;
        logs.waits_for("SnapshotOverdue").await?;
        ensure!(here.pods().await? == pods, "a pod was restarted with no snapshot");
        here.apply(&bucket.secret(false)).await?;
        logs.replaced(&pods, 1).await?;
        let after = logs.snapshots("nightly").await?;
        ensure!(after.len() == before.len() + 1, "{before:?} became {after:?}");
        logs.ready(3).await
    };
    index.without_failures(logs.watch(upgrade)).await?.check_one_roll()?;
    ensure!(here.pods().await?.iter().all(|pod| pod.image == image), "a pod has the old image");

    let (snapshots, objects) = (logs.snapshots("nightly").await?, bucket.objects().await?);
    here.run("delete sksp/nightly --timeout=10s").await?;
    eventually("the cluster has forgotten the policy", PATIENCE, async || {
        let left = [logs.get::<Value>("/_snapshot").await?, logs.get("/_slm/policy").await?];
        ensure!(left == [json!({}), json!({})], "it has {left:?}");
        Ok(())
    })
    .await?;
    ensure!(bucket.objects().await? == objects, "deleting the policy has changed the bucket");
    here.apply(&nightly).await?;
    here.policy_ready().await?;
    ensure!(logs.snapshots("nightly").await? == snapshots, "snapshots are lost");
    Ok(())
}

async fn mend_drift(logs: &Cluster<'_>) -> Result<()> {
    let read = async || {
        let (mut repository, mut live): (Value, Value) =
            (logs.get("/_snapshot/nightly").await?, logs.get("/_slm/policy/nightly").await?);
        anyhow::Ok((repository["nightly"].take(), live["nightly"]["policy"].take()))
    };
    let is_back = async |wanted: &(Value, Value)| {
        let found = read().await?;
        ensure!(found == *wanted, "they are {found:?}");
        Ok(())
    };
    let wanted = read().await?;
    let (mut repository, mut schedule) = wanted.clone();
    repository["settings"]["readonly"] = json!("true");
    schedule["config"]["indices"] = json!(["other"]);
    logs.put("/_slm/policy/nightly", schedule).await?;
    logs.put("/_snapshot/nightly", repository).await?;
    eventually("the edits are undone", PATIENCE, async || is_back(&wanted).await).await?;
    logs.client.call::<Value>(Method::DELETE, "/_slm/policy/nightly").await?;
    logs.client.call::<Value>(Method::DELETE, "/_snapshot/nightly").await?;
    eventually("what was deleted is back", PATIENCE, async || is_back(&wanted).await).await?;

    let version = async || anyhow::Ok(logs.get::<Value>("/_cluster/state/version").await?["version"].take());
    let settled = version().await?;
    throughout("the operator leaves the cluster alone", 15, async || {
        ensure!(version().await? == settled, "the cluster state has changed");
        Ok(())
    })
    .await
}

async fn rotate_keys(logs: &Cluster<'_>, here: &Namespace<'_>, bucket: &Bucket<'_>) -> Result<()> {
    bucket.change_password().await?;
    logs.edit_policy(OFTEN).await?;
    let failed = eventually("the status shows a failure", PATIENCE, async || {
        let status = here.policy().await?;
        status.check("BackedUp", false)?;
        status.last_failure.context("it has no lastFailure")
    })
    .await?;
    say(format!("  \"{}\"", failed.reason));
    ensure!(!failed.reason.is_empty() && !failed.reason.contains("password-"), "the reason is missing, or has a key");
    here.apply(&bucket.secret(false)).await?;
    eventually("the new key works", PATIENCE, async || here.policy().await?.check("BackedUp", true).map(drop)).await?;
    logs.edit_policy(RARELY).await?;
    eventually("no snapshot runs", PATIENCE, async || {
        let live: Value = logs.get("/_slm/policy/nightly").await?;
        ensure!(live["nightly"]["in_progress"].is_null(), "one does");
        Ok(())
    })
    .await
}
