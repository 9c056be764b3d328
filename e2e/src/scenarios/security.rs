//! Certificates and passwords. Every test's namespace also enforces the `restricted` Pod Security level.

use anyhow::{Result, ensure};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use reqwest::StatusCode;
use serde_json::json;

use crate::client::{Client, Target};
use crate::kubernetes::{Cluster, Namespace, PATIENCE};
use crate::progress::{eventually, meanwhile, throughout};

/// The status of `GET /` for a client that differs from the test's own in some way.
async fn status_if(logs: &Cluster<'_>, change: impl FnOnce(&mut Target)) -> Result<StatusCode> {
    let mut target = logs.client.target();
    change(&mut target);
    Client::of(target)?.status().await
}

/// Fails unless a client that knows the Service by this name is let in.
pub(super) async fn check_name(logs: &Cluster<'_>, name: &str) -> Result<()> {
    let rename = |it: &mut Target| it.url = format!("https://{name}:{}", it.address.map_or(9200, |it| it.port()));
    let status = status_if(logs, rename).await?;
    ensure!(status == StatusCode::OK, "{name} answers {status}");
    Ok(())
}

async fn check_asks_for_password(logs: &Cluster<'_>) -> Result<()> {
    for password in [None, Some("wrong".to_owned())] {
        let status = status_if(logs, |it| it.password.clone_from(&password)).await?;
        ensure!(status == StatusCode::UNAUTHORIZED, "the password {password:?} gets {status}");
    }
    Ok(())
}

pub(super) async fn by_default(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start_three().await?;
    let index = logs.index("logs", 3, 1).await?;
    check_asks_for_password(&logs).await?;
    let plain = status_if(&logs, |it| it.url = it.url.replace("https", "http")).await;
    ensure!(!plain.is_ok_and(|status| status.is_success()), "plain HTTP is served");
    check_name(&logs, "localhost").await?;
    ensure!(check_name(&logs, "search.example.test").await.is_err(), "the certificate holds a name that no one gave");

    let change_credentials = async {
        logs.edit("http: {tls: {extraNames: [search.example.test]}}").await?;
        eventually("the new name is served", PATIENCE, async || check_name(&logs, "search.example.test").await).await?;
        here.run("delete secrets logs-http-ca logs-node-credentials").await?;
        eventually("both Secrets are back", 60, async || {
            here.kubectl("get secrets logs-http-ca logs-node-credentials").await
        })
        .await?;
        logs.ready(3).await
    };
    index.without_failures(logs.watch(change_credentials)).await?.check_none()?;

    here.run("delete secret logs-elastic-user").await?;
    let old = logs.client.target().password;
    eventually("every node takes the new password", PATIENCE, async || {
        logs.follow_secrets().await?;
        ensure!(logs.client.target().password != old, "it is the old one");
        logs.greet_all().await
    })
    .await?;
    index.check_documents().await
}

pub(super) async fn own_certificate(here: &Namespace<'_>) -> Result<()> {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "The user's authority");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;
    // As cert-manager lays it out.
    let issue = async || {
        let key = KeyPair::generate()?;
        let certificate =
            CertificateParams::new([format!("logs-http.{}.svc", here.name)])?.signed_by(&key, &authority)?;
        let files = json!({"tls.crt": certificate.pem(), "tls.key": key.serialize_pem(), "ca.crt": authority.pem()});
        let secret = json!({
            "apiVersion": "v1", "kind": "Secret", "metadata": {"name": "mine"},
            "type": "kubernetes.io/tls", "stringData": files,
        });
        here.apply(&secret.to_string()).await?;
        anyhow::Ok(certificate.der().to_vec())
    };

    let first = issue().await?;
    let logs = here.start("http: {tls: {secretName: mine}}", &[("main", "count: 3")]).await?;
    logs.client.turn_to(Target { authorities: authority.pem(), ..logs.client.target() })?;
    let index = logs.index("logs", 3, 1).await?;
    check_all_show(&logs, &first).await?;

    let renew = async {
        let second = issue().await?;
        eventually("every node shows the new certificate", PATIENCE, async || check_all_show(&logs, &second).await)
            .await?;
        logs.ready(3).await
    };
    index.without_failures(logs.watch(renew)).await?.check_none()
}

async fn check_all_show(logs: &Cluster<'_>, certificate: &[u8]) -> Result<()> {
    ensure!(logs.client.greet().await?.1.as_deref() == Some(certificate), "a node shows another certificate");
    for (node, (_, shown)) in logs.greet_all().await? {
        ensure!(shown.as_deref() == Some(certificate), "{node} shows another certificate");
    }
    Ok(())
}

pub(super) async fn tls_disabled(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start("http: {tls: {disabled: true}}", &[("main", "count: 2")]).await?;
    let index = logs.index("logs", 3, 1).await?;
    ensure!(logs.client.greet().await?.1.is_none(), "the client uses TLS");
    check_asks_for_password(&logs).await?;

    let scale = async {
        logs.edit_set("main", "count: 3").await?;
        logs.ready(3).await
    };
    index.without_failures(scale).await?;

    // Until the roll ends, the Service has pods of both kinds.
    let turn_it_on = async {
        let pods = here.pods().await?;
        logs.edit("http: {tls: {disabled: false}}").await?;
        logs.replaced(&pods, 3).await?;
        logs.reconnect().await?;
        logs.ready(3).await
    };
    index.through_faults(logs.watch(turn_it_on)).await?.check_one_roll()?;
    ensure!(logs.client.greet().await?.1.is_some(), "the client uses no TLS");
    Ok(())
}

/// Outlives both the first certificates and the first authority.
pub(super) async fn short_certificates(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start("http: {tls: {certificateLifetime: 2m, caLifetime: 4m}}", &[("main", "count: 3")]).await?;
    let index = logs.index("logs", 3, 1).await?;
    let (pods, first) = (here.pods().await?, logs.client.target().authorities);

    let outlive = async {
        throughout("no pod changes", 240, async || {
            ensure!(here.pods().await? == pods, "one has");
            Ok(())
        })
        .await?;
        ensure!(logs.client.target().authorities != first, "the authority is the first one");
        here.run("delete pod logs-main-1").await?;
        logs.ready(3).await
    };
    index.without_failures(meanwhile(async || logs.follow_secrets().await, outlive)).await.map(drop)
}

/// Users and roles come from `declare`, also after `elastic` has got a password that the operator does not know.
pub(super) async fn declared_users(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start_three().await?;
    let comes_to = async |wanted: StatusCode, password: &str| {
        let login = |it: &mut Target| (it.user, it.password) = (Some("app".into()), Some(password.into()));
        eventually(&format!("the password {password} gets {wanted}"), 60, async || {
            let status = status_if(&logs, login).await?;
            ensure!(status == wanted, "it gets {status}");
            Ok(())
        })
        .await
    };
    logs.put("/_security/user/elastic/_password", json!({"password": "set-by-hand"})).await?;
    logs.client.turn_to(Target { password: Some("set-by-hand".into()), ..logs.client.target() })?;
    logs.edit("declare: {roles: {watcher: {cluster: [monitor]}}, users: {app: {roles: [watcher], secretName: app}}}")
        .await?;
    logs.waits_for("PasswordMissing").await?;
    here.run("create secret generic app --from-literal=password=first-one").await?;
    comes_to(StatusCode::OK, "first-one").await?;

    here.run("delete secret app").await?;
    here.run("create secret generic app --from-literal=password=second-one").await?;
    comes_to(StatusCode::OK, "second-one").await?;
    comes_to(StatusCode::UNAUTHORIZED, "first-one").await?;
    logs.ready(3).await?;
    logs.put("/_security/user/app/_password", json!({"password": "drifted"})).await?;
    logs.put("/_security/role/watcher", json!({})).await?;
    comes_to(StatusCode::OK, "second-one").await?;

    let pods = logs.ready(3).await?;
    logs.restart("skc/logs", &pods).await?;
    logs.edit("declare: null").await?;
    comes_to(StatusCode::UNAUTHORIZED, "second-one").await?;
    logs.ready(3).await.map(drop)
}
