//! What the operator tells people and pods: status, the preview of a change, and annotations.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;
use serde_json::json;
use skerry_operator::desired::Desired;
use skerry_operator::plan::{Reason, Step, plan};
use skerry_operator::preview::{Manifests, describe};
use skerry_operator::resources::ClusterStatus;
use skerry_operator::status;

use crate::model::{Event, World};
use crate::stories::run_to_rest;

pub fn at(second: i64) -> Time {
    Time(Timestamp::from_second(second).unwrap())
}

/// Three nodes, with a replicated shard on all and an unreplicated one on the first.
pub fn three_nodes(hosts: usize) -> World {
    let mut world = World::new(None);
    world.hosts.truncate(hosts);
    world.user.edit_set("a", &json!({"count": 3}));
    for replicas in [0, 2] {
        run_to_rest(&mut world, None);
        world.happen(&Event::Index { shards: 1, replicas });
    }
    run_to_rest(&mut world, None);
    world
}

pub fn conditions(status: &ClusterStatus) -> Vec<String> {
    status.conditions.iter().map(|found| format!("{}={} {}", found.type_, found.status, found.reason)).collect()
}

#[test]
fn status_warns_of_a_zone_with_half_the_voters_and_keeps_the_warning_while_it_cannot_tell() {
    for (zones, verdict) in [(3, "ZoneRedundant=True VotersSpread"), (2, "ZoneRedundant=False ZoneHoldsQuorum")] {
        let mut world = three_nodes(zones);
        let (mut cluster, _) = world.user.resources();
        let settled = status::of_cluster(&cluster, &world.observe(&mut |_| true).unwrap(), &[], &at(1));
        assert_eq!(conditions(&settled), ["Ready=True Reconciled", "Stalled=False NothingToDecide", verdict]);
        assert_eq!((settled.phase.as_deref(), settled.nodes), (Some("Ready"), Some(3)));

        cluster.status = Some(settled.clone());
        assert_eq!(status::of_cluster(&cluster, &world.observe(&mut |_| true).unwrap(), &[], &at(2)), settled);
        world.happen(&Event::Blind(true));
        let blind = status::of_cluster(&cluster, &world.observe(&mut |_| true).unwrap(), &[Reason::NoSurvivor], &at(3));
        assert_eq!(conditions(&blind), ["Ready=False QuorumLost", "Stalled=True QuorumLost", verdict]);
        assert_eq!((blind.phase.as_deref(), blind.health.as_deref()), (Some("Stalled"), Some("unknown")));
    }
}

#[test]
fn a_node_set_reports_its_own_reasons_and_keeps_the_time_of_its_last_change() {
    let mut world = three_nodes(3);
    let (observed, mut set) = (world.observe(&mut |_| true).unwrap(), world.user.resources().1.remove(0));
    let outdated = |set: &str| [Reason::Outdated { set: set.into(), count: 1 }];

    let settled = status::of_node_set(&set, &observed, &outdated("other"), &at(1));
    assert_eq!((&*settled.conditions[0].status, settled.count, settled.available), ("True", 3, 3));
    assert_eq!(settled.selector, "skerry.dev/cluster=logs,skerry.dev/node-set=a");
    set.status = Some(settled.clone());
    assert_eq!(status::of_node_set(&set, &observed, &[], &at(2)), settled);

    let ready = status::of_node_set(&set, &observed, &outdated("a"), &at(3)).conditions.remove(0);
    assert_eq!((&*ready.status, &*ready.reason, ready.last_transition_time), ("False", "Rolling", at(3)));
}

#[test]
fn a_node_that_stays_silent_has_its_mounts_refreshed_again_for_a_while() {
    let mut world = three_nodes(3);
    for (seconds, answers, stamp) in [(5, false, None), (25, false, Some("d-2")), (25, true, None), (100, false, None)]
    {
        let mut observed = world.observe(&mut |_| true).unwrap();
        observed.credentials = Some("d".into());
        observed.pods.iter_mut().for_each(|pod| pod.credentials = Some("d".into()));
        (observed.pods[2].ready, observed.pods[2].running_since) = (false, Some(observed.now - seconds));
        observed.answers.reports.retain(|pod, _| answers || pod != "a-2");
        let mut steps = plan(&world.user.desired(), &observed).tasks.into_iter().flatten();
        let told = steps.find_map(|step| if let Step::TellPod { credentials, .. } = step { credentials } else { None });
        assert_eq!(told.as_deref(), stamp, "after {seconds} s");
    }
}

fn preview(file: impl AsRef<[u8]>) -> anyhow::Result<String> {
    preview_in(three_nodes(3), file.as_ref())
}

pub fn preview_in(mut world: World, file: &[u8]) -> anyhow::Result<String> {
    let (mut observed, (cluster, mut sets)) = (world.observe(&mut |_| true).unwrap(), world.user.resources());
    sets[0].status = Some(status::of_node_set(&sets[0], &observed, &[], &at(1)));
    let file = Manifests::read(file, "shop")?;
    let (cluster, sets) = file.apply("shop", "logs", Some(cluster), sets)?;
    let live = world.user.policies();
    let desired = Desired::new(&cluster, &sets, &file.apply_policies(&cluster, &live)?, "v9");
    observed.shared_claims.extend(file.shared_claims("shop"));
    Ok(describe(&desired, &sets, &live, &observed)? + &file.left_out(&cluster, &sets))
}

fn node_set(spec: &str) -> String {
    format!("apiVersion: skerry.dev/v1\nkind: NodeSet\nmetadata: {{name: a}}\nspec: {{cluster: logs, {spec}}}\n")
}

#[test]
fn a_preview_says_what_restarts_moves_and_is_unavailable() {
    for (spec, expected) in [
        ("count: 3", "Cluster shop/logs: no pod or volume changes\n"),
        ("count: 4", "Cluster shop/logs:\n  start       a-3\n"),
        ("count: 2", "Cluster shop/logs:\n  move        1 shard copies off a-2, and then remove it and its claim\n"),
        ("count: 3, config: {rack: 1}", "  restart     a-1, for the setting rack\n  restart     a-2"),
        ("count: 3, config: {rack: 1}", "  unavailable while a-0 restarts: 1 shard(s) with no other copy\n"),
        ("count: 3, storage: {size: 20Gi}", "  grow        data-a-0 to 20Gi, in place\n"),
        ("count: 3, storage: {size: 5Gi}", "2 shard copies off a-0, which restarts on a new volume of 5Gi\n"),
        ("count: 0", "  hold        a-0: no other node would be left to be elected master\n"),
        ("count: 3, roles: [data]", "  hold        a: no other node would be left to be elected master\n"),
    ] {
        let page = preview(node_set(spec)).unwrap();
        assert!(page.contains(expected), "{spec} gives:\n{page}");
    }
}

#[test]
fn a_preview_says_what_happens_to_backups() {
    let resource = |kind: &str, name: &str, spec: &str| {
        let version = if kind == "PersistentVolumeClaim" { "v1" } else { "skerry.dev/v1" };
        format!("---\n{{apiVersion: {version}, kind: {kind}, metadata: {{name: {name}}}, spec: {{{spec}}}}}\n")
    };
    let policy = |rest: &str| resource("SnapshotPolicy", "nightly", &format!("cluster: logs, schedule: 1h, {rest}"));
    let (s3, fs) = ("repository: {s3: {bucket: b}}", policy("repository: {fs: {claimName: c}}"));
    let claim = resource("PersistentVolumeClaim", "c", "accessModes: [ReadWriteMany]");
    let restoring = resource("Cluster", "logs", &format!("restoreFrom: {{{s3}}}"));
    let with_policy = || {
        let mut world = three_nodes(3);
        world.user.edit_policy("nightly", &json!({"schedule": "1h", "repository": {"s3": {"bucket": "b"}}}));
        world
    };
    for (file, expected) in [
        (policy(s3), "Cluster shop/logs: no pod or volume changes\n"),
        (restoring.clone(), "Cluster shop/logs: no pod or volume changes\n"),
        (
            policy(&format!("{s3}, indices: [a]")),
            "logs:\n  schedule    the snapshots of SnapshotPolicy nightly\n  unknown",
        ),
        (fs.clone(), "logs:\n  hold        SnapshotPolicy nightly: claim c does not exist\n"),
        (fs + &claim, "  restart     a-0, for the claim c\n"),
        (resource("Cluster", "logs", "image: v2"), "logs:\n  snapshot    by SnapshotPolicy nightly, before the image"),
        (resource("Cluster", "logs", "image: v2, updateStrategy: {skipSnapshot: true}"), "logs:\n  restart     a-0"),
    ] {
        let page = preview_in(with_policy(), file.as_bytes()).unwrap();
        assert!(page.contains(expected), "{file} gives:\n{page}");
    }
    let mut new = World::new(None);
    new.user.edit_set("a", &json!({"count": 1}));
    assert!(preview_in(new, restoring.as_bytes()).unwrap().contains("  restore     the newest successful snapshot"));
    let error = preview(policy(&format!("{s3}, retention: {{keep: 3}}"))).unwrap_err().to_string();
    assert_eq!(error, "SnapshotPolicy nightly: spec.retention.keep is not a field");
}

#[test]
fn a_preview_says_what_it_cannot_foresee() {
    let cluster = "apiVersion: skerry.dev/v1\nkind: Cluster\nmetadata: {name: logs}\n";
    assert!(!preview(format!("{cluster}---\n{}", node_set("count: 3"))).unwrap().contains("unknown"));
    for (file, words) in [
        (node_set("count: 2"), "whether the other nodes can take the copies"),
        (node_set("count: 3, config: {rack: 1}"), "whether the nodes accept their image and settings"),
        (node_set("count: 3, storage: {size: 20Gi}"), "whether the storage class lets a volume grow"),
        (cluster.into(), "whether your tool deletes NodeSet a,"),
    ] {
        let page = preview(file).unwrap();
        assert!(page.contains(&format!("  unknown     {words}")), "{page}");
    }
    let mut blind = three_nodes(3);
    blind.happen(&Event::Blind(true));
    let page = preview_in(blind, node_set("count: 3, config: {rack: 1}").as_bytes()).unwrap();
    assert!(page.contains("  unknown     which shards only a-0 holds"), "{page}");
}

#[test]
fn a_preview_reads_files_as_people_save_them_and_names_what_is_wrong() {
    let saved = format!("\u{feff}---\n\n---\nkind: Secret\n---\n{}\n", node_set("count: 4")).replace('\n', "\r\n");
    let wide = |bytes: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let merged = format!("kind: ConfigMap\ndata: {{9200: a}}\n---\n{}", node_set("<<: {count: 4}"));
    for file in [wide(u16::to_le_bytes), wide(u16::to_be_bytes), saved.clone().into(), merged.into()] {
        assert_eq!(preview(file).unwrap(), preview(node_set("count: 4")).unwrap());
    }
    for (file, words) in [
        (node_set("count: 3, storage: {sise: 1Gi}"), "NodeSet a: spec.storage.sise is not a field"),
        (node_set("count: many"), "NodeSet a: invalid type"),
        (node_set("count: 3, config: {path.data: x}"), "[path.data], which the operator manages"),
        (node_set("count: 3").replace("NodeSet", "Nodeset"), "there is no kind [Nodeset] in [skerry.dev/v1]"),
        (node_set("count: 3").replace("/v1", "/v2"), "there is no kind [NodeSet] in [skerry.dev/v2]"),
        (node_set("count: 3").replace("apiVersion", "version"), "a NodeSet has no apiVersion"),
        (node_set("count: 3").replace("spec", "specs"), "NodeSet a: specs is not a field"),
        (node_set("count: 3").replace("logs", "Lögs"), "NodeSet a: [Lögs]: the name must be"),
        ("kind: Secret".into(), "there is no Cluster, NodeSet or SnapshotPolicy"),
    ] {
        let error = format!("{:#}", preview(&file).unwrap_err());
        assert!(error.contains(words), "{error}");
    }
}
