//! The overlay `hot-warm-cold`, turned to the lab's bucket.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use super::backups::NO_METADATA;
use crate::kubernetes::{Bucket, Namespace};
use crate::workload::stream::MOST_DOCUMENTS;

const PHASES: &str = "/spec/declare/lifecyclePolicies/logs-app/policy/phases";
const SETTINGS: &str = "/spec/declare/componentTemplates/logs-app-settings/template/settings";

/// A resource's name, a JSON pointer into it, and the value to put there.
pub(super) type Edit = (&'static str, String, Value);

/// When the stream rolls over, and when its indices enter each later phase, in seconds.
pub(super) struct Ages {
    pub rollover: u64,
    pub warm: u64,
    pub cold: u64,
    pub frozen: u64,
    pub delete: u64,
}

impl Ages {
    /// Puts these in place of the overlay's days, and lets one search list the whole stream.
    pub(super) fn edits(&self) -> Vec<Edit> {
        let ages = [
            ("hot/actions/rollover/max_age", self.rollover),
            ("warm/min_age", self.warm),
            ("cold/min_age", self.cold),
            ("frozen/min_age", self.frozen),
            ("delete/min_age", self.delete),
        ];
        let ages = ages.map(|(field, seconds)| ("logs", format!("{PHASES}/{field}"), json!(format!("{seconds}s"))));
        let poll = ("logs", "/spec/declare/clusterSettings".into(), json!({"indices.lifecycle.poll_interval": "1s"}));
        ages.into_iter().chain([poll, index_setting("max_result_window", json!(MOST_DOCUMENTS))]).collect()
    }
}

/// A setting for the stream's indices.
pub(super) fn index_setting(name: &str, value: Value) -> Edit {
    ("logs", format!("{SETTINGS}/index.{name}"), value)
}

/// Applies it with the Secret that it asks for.
pub(super) async fn apply(here: &Namespace<'_>, bucket: &Bucket<'_>, edits: Vec<Edit>) -> Result<()> {
    let rendered = here.kubernetes.command("kubectl kustomize kustomize/overlays/hot-warm-cold").await?;
    let resources = serde_yaml::Deserializer::from_str(&rendered).map(Value::deserialize);
    let mut resources = resources.collect::<Result<Vec<_>, _>>()?;
    let repository = ("nightly", "/spec/repository".into(), serde_yaml::from_str(&bucket.repository())?);
    for (name, pointer, value) in edits.into_iter().chain([repository]) {
        let (parent, field) = pointer.rsplit_once('/').context("a pointer starts with a slash")?;
        let resource = resources.iter_mut().find(|resource| resource["metadata"]["name"] == name);
        let place = resource.and_then(|resource| resource.pointer_mut(parent));
        place.with_context(|| format!("the overlay has no {parent} in {name}"))?[field] = value;
    }
    let container: Value = serde_yaml::from_str(&format!("{{name: skerry, {NO_METADATA}}}"))?;
    for set in resources.iter_mut().filter(|resource| resource["kind"] == "NodeSet") {
        set["spec"]["podTemplate"] = json!({"spec": {"containers": [container]}});
    }
    let manifest: String = resources.iter().map(|resource| format!("---\n{resource}\n")).collect();
    here.apply(&(bucket.secret(true) + &manifest)).await
}
