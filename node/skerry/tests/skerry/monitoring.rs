//! What only a node with certificates can show: all of the metrics, and a certificate's expiry.

use std::{
    collections::BTreeSet,
    time::{Duration, SystemTime},
};

use serde_json::Value;

use crate::pki::secure_lab;

const RULES: &str = include_str!("../../../../charts/skerry/monitoring/rules.yaml");
const DASHBOARD: &str = include_str!("../../../../charts/skerry/monitoring/dashboard.json");
const MANUAL: &str = include_str!("../../../../docs/monitoring.md");

fn names(text: &str) -> BTreeSet<&str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| word.starts_with("skerry_")).collect()
}

#[tokio::test]
async fn every_metric_of_the_rules_and_the_dashboard_exists_and_is_in_the_manual() {
    let (mut lab, _) = secure_lab(&["a"]);
    let node = lab.start("a", &[]).await;
    node.create("i", 1, 0).await;
    node.load("i", 0..1).await;
    node.get("/i/_search").await;
    let page = node.request("GET /_prometheus/metrics").send().await.unwrap().text().await.unwrap();
    let samples = Vec::from_iter(page.lines().filter(|line| !line.starts_with('#')));
    let given = BTreeSet::from_iter(samples.iter().flat_map(|line| names(line)));
    for used in [names(RULES), names(DASHBOARD)] {
        assert!(used.len() > 10, "{used:?}");
        assert_eq!(&used - &given, BTreeSet::new());
    }
    // The rules and the dashboard pick these by the ends of their names.
    for route in ["/_search\",le=", "/_bulk\",le="] {
        assert!(samples.iter().any(|line| line.contains(route)), "{page}");
    }
    for name in page.lines().filter_map(|line| line.strip_prefix("# TYPE skerry_")?.split(' ').next()) {
        assert!(MANUAL.contains(&format!("`{name}`")), "[{name}] is not in docs/monitoring.md");
    }
}

#[tokio::test]
async fn a_certificate_near_its_expiry_is_reported_and_no_secret_setting_is_shown() {
    let (mut lab, authority) = secure_lab(&["a"]);
    let node = lab.start("a", &[]).await;
    node.until("/_health_report", |report| report["status"] == "green").await;
    let settings = node.get("/_nodes/settings?flat_settings").await.to_string();
    assert!(
        settings.contains("http.ssl.enabled") && !settings.contains("token_file") && !settings.contains(".key"),
        "{settings}"
    );

    authority.issue_until(&lab, "transport", "node.example", Some(SystemTime::now() + Duration::from_secs(5 * 86_400)));
    let report = node.until("/_health_report", |report| report["status"] == "yellow").await;
    let diagnosis: &Value = &report["indicators"]["certificates"]["diagnosis"][0];
    assert!(diagnosis["cause"].as_str().unwrap().contains("transport.crt] expires at"), "{report}");
    assert_eq!(diagnosis["affected_resources"]["nodes"][0]["name"], "a");
}
