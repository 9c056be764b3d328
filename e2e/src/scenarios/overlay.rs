//! The overlay `hot-warm-cold`, turned to the lab's bucket.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use super::backups::NO_METADATA;
use crate::kubernetes::{Bucket, Namespace};

/// Applies it with the Secret that it asks for. Each edit replaces what a JSON pointer finds in the resource of a name.
pub(super) async fn apply(here: &Namespace<'_>, bucket: &Bucket<'_>, edits: &[(&str, &str, Value)]) -> Result<()> {
    let rendered = here.kubernetes.command("kubectl kustomize kustomize/overlays/hot-warm-cold").await?;
    let resources = serde_yaml::Deserializer::from_str(&rendered).map(Value::deserialize);
    let mut resources = resources.collect::<Result<Vec<_>, _>>()?;
    let repository = ("nightly", "/spec/repository", serde_yaml::from_str(&bucket.repository())?);
    for (name, pointer, value) in edits.iter().chain([&repository]) {
        let resource = resources.iter_mut().find(|resource| resource["metadata"]["name"] == *name);
        let place = resource.and_then(|resource| resource.pointer_mut(pointer));
        *place.with_context(|| format!("the overlay has no {pointer} in {name}"))? = value.clone();
    }
    let container: Value = serde_yaml::from_str(&format!("{{name: skerry, {NO_METADATA}}}"))?;
    for set in resources.iter_mut().filter(|resource| resource["kind"] == "NodeSet") {
        set["spec"]["podTemplate"] = json!({"spec": {"containers": [container]}});
    }
    let manifest: String = resources.iter().map(|resource| format!("---\n{resource}\n")).collect();
    here.apply(&(bucket.secret(true) + &manifest)).await
}
