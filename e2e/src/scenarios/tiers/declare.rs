//! `spec.declare` mends drift, removes only its own, and reports a body that is refused.

use anyhow::{Result, ensure};
use reqwest::Method;
use serde_json::{Value, json};

use crate::kubernetes::{Cluster, Namespace};
use crate::progress::{eventually, say};

/// The operator looks every ten seconds.
const SOON: u64 = 60;
const EXTRAS: &str = "declare: {
    clusterSettings: {search.max_buckets: 777},
    lifecyclePolicies: {extra: {policy: {phases: {delete: {min_age: 9d, actions: {delete: {}}}}}}},
    componentTemplates: {extra: {template: {settings: {index.lifecycle.name: extra}}}},
    indexTemplates: {
        broken: {index_patterns: [broken-*], template: {mappings: {properties: {a: {type: nonsense}}}}},
        extra: {index_patterns: [extra-*], composed_of: [extra]}}}";
const NO_EXTRAS: &str = "declare: {
    clusterSettings: {search.max_buckets: null},
    lifecyclePolicies: {extra: null},
    componentTemplates: {extra: null},
    indexTemplates: {broken: null, extra: null}}";

pub(super) async fn check(here: &Namespace<'_>, logs: &Cluster<'_>) -> Result<()> {
    let policy = |age: &str| json!({"policy": {"phases": {"delete": {"min_age": age, "actions": {"delete": {}}}}}});
    logs.put("/_ilm/policy/by-hand", policy("1d")).await?;
    logs.put("/_component_template/by-hand", json!({"template": {"settings": {"number_of_shards": 3}}})).await?;
    logs.put("/_index_template/by-hand", json!({"index_patterns": ["by-hand-*"]})).await?;
    logs.put("/_cluster/settings", json!({"persistent": {"indices.recovery.max_bytes_per_sec": "77mb"}})).await?;
    let before = definitions(logs).await?;

    logs.edit(&one_line(EXTRAS)).await?;
    let declared = eventually("only the broken template is reported", SOON, async || {
        let status = here.status().await?;
        let condition = status.check("Declared", false)?;
        let (reason, message) = (&condition.reason, &condition.message);
        let is_quoted = message.contains("indexTemplates [broken]") && message.contains("nonsense");
        let is_alone = !message.contains("[extra]") && !message.contains("max_buckets");
        ensure!(reason == "Refused" && is_quoted && is_alone, "Declared is False for {reason}: {message}");
        say(format!("  \"{message}\""));
        definitions(logs).await
    })
    .await?;
    let added = Vec::from_iter(declared.iter().filter(|line| !before.contains(line)));
    let is_extra = |line: &&String| line.contains(" extra ") || line.contains(" search.max_buckets \"777\"");
    ensure!(added.len() == 4 && added.iter().all(is_extra), "the cluster has gained {added:#?}");

    logs.put("/_cluster/settings", json!({"persistent": {"search.max_buckets": 5}})).await?;
    logs.put("/_ilm/policy/extra", policy("1s")).await?;
    // A mere addition is drift too.
    let component = json!({"template": {"settings": {"index.lifecycle.name": "extra", "number_of_shards": 5}}});
    logs.put("/_component_template/extra", component).await?;
    logs.client.call::<Value>(Method::DELETE, "/_index_template/extra").await?;
    eventually("the drift is mended", SOON, async || check_definitions(logs, &declared).await).await?;

    logs.edit(&one_line(NO_EXTRAS)).await?;
    eventually("only what was declared is removed", SOON, async || {
        here.status().await?.check("Declared", true)?;
        check_definitions(logs, &before).await
    })
    .await
}

/// The Events that tell of the operator's writes.
pub(super) async fn writes(here: &Namespace<'_>) -> Result<Vec<String>> {
    let events = here.kubectl("get events --field-selector=reason=Declare --output=name").await?;
    ensure!(!events.trim().is_empty(), "no Event tells of what was declared");
    Ok(events.lines().map(String::from).collect())
}

fn one_line(yaml: &str) -> String {
    Vec::from_iter(yaml.split_whitespace()).join(" ")
}

/// A line for each persistent setting, lifecycle policy and template.
async fn definitions(logs: &Cluster<'_>) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    let settings: Value = logs.get("/_cluster/settings?flat_settings=true").await?;
    let settings = settings["persistent"].as_object().into_iter().flatten();
    lines.extend(settings.map(|(name, value)| format!("setting {name} {value}")));
    let policies: serde_json::Map<String, Value> = logs.get("/_ilm/policy").await?;
    lines.extend(policies.iter().map(|(name, entry)| format!("policy {name} {}", entry["policy"])));
    for noun in ["component_template", "index_template"] {
        let reply: Value = logs.get(&format!("/_{noun}")).await?;
        let all = reply[format!("{noun}s")].as_array().into_iter().flatten();
        lines.extend(all.map(|it| format!("{noun} {} {}", it["name"].as_str().unwrap_or_default(), it[noun])));
    }
    Ok(lines)
}

async fn check_definitions(logs: &Cluster<'_>, expected: &[String]) -> Result<()> {
    let found = definitions(logs).await?;
    let missing = Vec::from_iter(expected.iter().filter(|line| !found.contains(line)));
    let surplus = Vec::from_iter(found.iter().filter(|line| !expected.contains(line)));
    ensure!(missing.is_empty() && surplus.is_empty(), "the cluster lacks {missing:?}, and has {surplus:?}");
    Ok(())
}
