//! What a SnapshotPolicy becomes: bodies for the cluster, keys and mounts for the pods, and its status.

use std::time::{Duration, Instant};

use k8s_openapi::api::core::v1::{PersistentVolumeClaim, Secret};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::{ByteString, jiff::Timestamp};
use serde_json::{Value, from_value, json};
use skerry_operator::act::SlowCalls;
use skerry_operator::controller::Backoff;
use skerry_operator::credentials::Keys;
use skerry_operator::desired::Desired;
use skerry_operator::observe::{Backups, NodeError, Observed, Sharing};
use skerry_operator::plan::{Obstacle, Plan, Reason, Step};
use skerry_operator::resources::SnapshotPolicyStatus;
use skerry_operator::status;

use crate::model::User;
use crate::reports::three_nodes;

fn user(spec: Value) -> User {
    let mut user = User::default();
    user.edit_policy("nightly", &json!({"schedule": "1h"}));
    user.edit_policy("nightly", &spec);
    user
}

fn desired(repository: Value) -> Desired {
    Desired::clone(&user(json!({"repository": repository})).desired())
}

#[test]
fn each_kind_of_repository_has_the_nodes_settings() {
    let s3 = json!({
        "bucket": "b", "basePath": "p", "region": "r", "endpoint": "https://s3.test", "storageClass": "standard_ia",
        "serverSideEncryption": true, "pathStyleAccess": false,
    });
    let all = json!({
        "bucket": "b", "base_path": "p", "region": "r", "endpoint": "https://s3.test", "storage_class": "standard_ia",
        "server_side_encryption": "true", "path_style_access": "false", "client": "nightly",
    });
    let rates = json!({"maxSnapshotBytesPerSec": "1mb", "maxRestoreBytesPerSec": "0", "fs": {"claimName": "c"}});
    let with_rates =
        json!({"location": "/mnt/snapshots/c", "max_snapshot_bytes_per_sec": "1mb", "max_restore_bytes_per_sec": "0"});
    for (given, kind, settings) in [
        (json!({"s3": s3}), "s3", all),
        (
            json!({"s3": {"bucket": "b", "endpoint": "", "secretName": ""}}),
            "s3",
            json!({"bucket": "b", "client": "nightly"}),
        ),
        (
            json!({"gcs": {"bucket": "b", "basePath": "p"}}),
            "gcs",
            json!({"bucket": "b", "base_path": "p", "client": "nightly"}),
        ),
        (
            json!({"azure": {"container": "c", "secretName": "s"}}),
            "azure",
            json!({"container": "c", "client": "nightly"}),
        ),
        (
            json!({"fs": {"claimName": "c", "basePath": "/a b//é/"}}),
            "fs",
            json!({"location": "/mnt/snapshots/c/a b/é"}),
        ),
        (rates, "fs", with_rates),
    ] {
        let (store, _) = desired(given).policies.remove(0).spec.unwrap();
        assert_eq!(json!(store.registration), json!({"type": kind, "settings": settings}));
    }
}

#[test]
fn a_schedule_prunes_after_each_snapshot_and_is_known_for_the_operators() {
    let spec = json!({
        "repository": {"s3": {"bucket": "b"}}, "indices": ["logs-*"], "verify": {"schedule": "0 4 * * 0"},
        "retention": {"expireAfter": "30d", "minCount": 5, "maxCount": 50},
    });
    let (_, schedule) = user(spec).desired().policies[0].spec.clone().unwrap();
    let expected = json!({
        "schedule": "1h", "name": "<nightly-{now/d}>", "repository": "nightly", "verify": {"schedule": "0 4 * * 0"},
        "config": {"indices": ["logs-*"], "include_global_state": true, "metadata": {"managed_by": "skerry-operator"}},
        "retention": {"expire_after": "30d", "min_count": 5, "max_count": 50, "after_each_snapshot": true},
    });
    assert_eq!(json!(schedule), expected);
}

fn secret(name: &str, pairs: &[(&str, &str)]) -> Secret {
    let data = pairs.iter().map(|(key, value)| (key.to_string(), ByteString(value.as_bytes().into()))).collect();
    Secret { data: Some(data), ..from_value(json!({"metadata": {"name": name}})).unwrap() }
}

fn files(secret: &Secret) -> Vec<String> {
    let file = |(name, value): (&String, &ByteString)| format!("{name}={}", String::from_utf8_lossy(&value.0));
    secret.data.iter().flatten().map(file).collect()
}

#[test]
fn keys_are_copied_under_the_names_of_secure_settings() {
    let given = secret(
        "keys",
        &[
            ("AWS_ACCESS_KEY_ID", "id\n"),
            ("AWS_SECRET_ACCESS_KEY", "secret"),
            ("credentials.json", "{}"),
            ("AZURE_STORAGE_ACCOUNT", "account"),
            ("AZURE_STORAGE_SAS_TOKEN", "sas"),
            ("ca.crt", "pem"),
        ],
    );
    for (kind, expected) in [
        ("s3", &["access_key=id", "certificate_authorities=pem", "secret_key=secret"][..]),
        ("gcs", &["certificate_authorities=pem", "credentials_file={}"]),
        ("azure", &["account=account", "certificate_authorities=pem", "sas_token=sas"]),
    ] {
        let desired = desired(json!({kind: {"bucket": "b", "container": "c", "secretName": "keys"}}));
        let written = Keys::plan(&desired, false, std::slice::from_ref(&given)).unwrap().secret.unwrap();
        assert_eq!(
            files(&written),
            Vec::from_iter(expected.iter().map(|file| format!("{kind}.client.nightly.{file}")))
        );
        assert!(Keys::plan(&desired, false, &[given.clone(), written]).unwrap().secret.is_none());
    }
}

#[test]
fn a_stores_endpoint_is_allowed_even_without_keys() {
    let wanted = desired(json!({"s3": {"bucket": "b", "endpoint": "https://s3.test"}}));
    let written = Keys::plan(&wanted, false, &[]).unwrap().secret.unwrap();
    assert_eq!(files(&written), ["s3.client.nightly.allowed_endpoint=https://s3.test"]);
}

#[test]
fn the_nodes_keep_their_keys_through_a_slip_and_lose_them_with_the_policy() {
    let wanted = desired(json!({"s3": {"bucket": "b", "secretName": "keys"}}));
    let good = secret("keys", &[("AWS_ACCESS_KEY_ID", "id"), ("AWS_SECRET_ACCESS_KEY", "secret")]);
    let mounted = Keys::plan(&wanted, false, &[good]).unwrap().secret.unwrap();
    for (given, words) in [
        (secret("other", &[]), "the Secret keys does not exist"),
        (secret("keys", &[("AWS_ACCESS_KEY_ID", "new")]), "the Secret keys has no AWS_SECRET_ACCESS_KEY"),
        (secret("keys", &[("accessKey", "id")]), "the Secret keys has none of AWS_ACCESS_KEY_ID, "),
    ] {
        let keys = Keys::plan(&wanted, false, &[given, mounted.clone()]).unwrap();
        assert!(keys.secret.is_none() && keys.missing["nightly"].starts_with(words), "{:?}", keys.missing);
    }
    let mounted = std::slice::from_ref(&mounted);
    assert!(Keys::plan(&desired(json!({})), false, mounted).unwrap().secret.is_none());
    assert_eq!(Keys::plan(&User::default().desired(), false, mounted).unwrap().secret.unwrap().data, None);
    assert!(Keys::plan(&wanted, false, &[secret("logs-repository-keys", &[])]).is_err());
}

#[test]
fn only_a_claim_that_many_hosts_can_mount_is_shared() {
    for (modes, deleted, sharing) in [
        (json!(["ReadWriteOnce"]), None, None),
        (json!(["ReadWriteOnce", "ReadOnlyMany"]), None, Some(Sharing::ReadOnly)),
        (json!(["ReadOnlyMany", "ReadWriteMany"]), None, Some(Sharing::Writable)),
        (json!(["ReadWriteMany"]), Some("2026-01-01T00:00:00Z"), None),
    ] {
        let claim = json!({"metadata": {"deletionTimestamp": deleted}, "spec": {"accessModes": modes}});
        assert_eq!(Sharing::of(&from_value::<PersistentVolumeClaim>(claim).unwrap()), sharing);
    }
}

fn conditions(status: &SnapshotPolicyStatus) -> Vec<String> {
    status.conditions.iter().map(|found| format!("{}={} {}", found.type_, found.status, found.reason)).collect()
}

#[test]
fn status_has_the_last_runs_and_keeps_them_while_it_cannot_tell() {
    let live = json!({"nightly": {
        "version": 1,
        "last_success": {"snapshot_name": "a", "start_time": 1000, "time": 2500},
        "last_failure": {"snapshot_name": "b", "time": 3000, "details": "access denied"},
        "last_verify_failure": {"snapshot_name": "z", "time": 500, "details": "bad checksum"},
        "last_verified": {"snapshot_name": "a", "time": 4000, "shards": 3, "documents": 1000},
        "next_execution_millis": 60_000,
    }});
    let backups = Backups { schedules: from_value(live).unwrap(), ..Default::default() };
    let observed = Observed { backups: Some(Ok(backups)), ..Default::default() };
    let mut policy = user(json!({"repository": {"s3": {"bucket": "b"}}})).policies().remove(0);
    let at = |second| Time(Timestamp::from_second(second).unwrap());

    let shown = status::of_policy(&policy, &observed, &[Reason::Policy("other".into(), Obstacle::Stopped)], &at(5));
    let verdicts = ["Stalled=False NothingToDecide", "BackedUp=False SnapshotFailed", "Verified=True DrillPassed"];
    assert_eq!(conditions(&shown), [&["Ready=True Reconciled"][..], &verdicts].concat());
    let fields = json!(shown);
    assert_eq!(fields["lastSuccess"], json!({"snapshot": "a", "time": "1970-01-01T00:00:02Z"}));
    assert_eq!([&fields["lastFailure"]["reason"], &fields["nextRun"]], ["access denied", "1970-01-01T00:01:00Z"]);
    assert_eq!(fields["lastVerified"]["documents"], 1000);

    policy.status = Some(from_value(fields).unwrap());
    assert_eq!(Some(status::of_policy(&policy, &observed, &[], &at(6))), policy.status);
    let reasons = [Reason::Policy("nightly".into(), Obstacle::NoMaster)];
    let blind = status::of_policy(&policy, &Observed::default(), &reasons, &at(7));
    assert_eq!(conditions(&blind), [&["Ready=False ClusterUnknown"][..], &verdicts].concat());
    assert_eq!(SnapshotPolicyStatus { conditions: shown.conditions.clone(), ..blind }, shown);
}

#[test]
fn a_call_that_keeps_failing_is_tried_ever_less_often_and_at_once_with_new_keys() {
    let (backoff, start) = (Backoff::default(), Instant::now());
    let mut observed = three_nodes(3).observe(&mut |_| true).unwrap();
    let reason = Reason::Source(Obstacle::Repository("access denied".into()));
    let is_tried = |second, observed: &Observed| {
        let (step, now) = (Step::Restore("a".into()), start + Duration::from_secs(second));
        let mut plan = Plan { tasks: vec![vec![step.clone(), Step::ApplyNodesService]], ..Default::default() };
        let reasons = backoff.put_off(&mut plan, observed, now);
        assert_eq!(reasons, Vec::from_iter(plan.tasks.is_empty().then(|| reason.clone())));
        plan.tasks.iter().for_each(|_| drop(backoff.note(&step, Some(reason.clone()), observed, now)));
        reasons.is_empty()
    };
    assert_eq!(Vec::from_iter((0..200).filter(|second| is_tried(*second, &observed))), [0, 2, 6, 14, 30, 62, 122, 182]);
    let (step, trying) = (Step::Restore("a".into()), Reason::Source(Obstacle::Trying));
    assert_eq!(backoff.note(&step, Some(trying), &observed, start).as_ref(), Some(&reason));
    observed.credentials = Some("new".into());
    assert!(is_tried(200, &observed));
}

#[tokio::test]
async fn a_slow_call_is_made_once_and_a_later_pass_gets_its_error() {
    let (calls, (answer, answered)) = (SlowCalls::default(), tokio::sync::oneshot::channel());
    assert!(calls.outcome("a".into(), async { answered.await.unwrap() }).await.is_none());
    assert!(calls.outcome("a".into(), async { Ok(()) }).await.is_none());
    assert!(matches!(calls.outcome("b".into(), async { Ok(()) }).await, Some(Ok(()))));

    answer.send(Err(NodeError::Refused(500, "no route".into()))).unwrap();
    tokio::task::yield_now().await;
    assert!(matches!(calls.outcome("a".into(), async { Ok(()) }).await, Some(Err(NodeError::Refused(500, _)))));
    assert!(matches!(calls.outcome("a".into(), async { Ok(()) }).await, Some(Ok(()))));
}
