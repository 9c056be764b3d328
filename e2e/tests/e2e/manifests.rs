//! What the charts, the overlays and the definitions say twice must agree.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::Value;

fn documents(path: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    serde_yaml::Deserializer::from_str(&text).map(|document| Value::deserialize(document).unwrap()).collect()
}

fn read(path: &str) -> Value {
    documents(path).remove(0)
}

#[test]
fn kustomize_grants_what_the_chart_does() {
    let granted = documents("kustomize/operator/rbac.yaml");
    for (kind, files) in [("ClusterRole", &["cluster", "watched"][..]), ("Role", &["lease"])] {
        let rules = files.iter().map(|file| read(&format!("charts/skerry-operator/rules/{file}.yaml")));
        let rules: Value = rules.flat_map(|rules| rules.as_array().unwrap().clone()).collect();
        assert_eq!(granted.iter().find(|object| object["kind"] == kind).unwrap()["rules"], rules);
    }
}

#[test]
fn everything_has_the_version_of_the_programs() {
    let version = env!("CARGO_PKG_VERSION");
    for chart in ["skerry", "skerry-operator"] {
        assert_eq!(read(&format!("charts/{chart}/Chart.yaml"))["appVersion"], version);
    }
    assert_eq!(read("kustomize/operator/kustomization.yaml")["images"][0]["newTag"], version);
}

/// The dotted names of a schema's fields. Those under `resources` are Kubernetes' own.
fn fields(schema: &Value, root: &Value) -> BTreeSet<String> {
    let schema = schema["$ref"].as_str().map_or(schema, |path| root.pointer(&path[1..]).unwrap());
    let mut all = BTreeSet::new();
    for (name, field) in schema["properties"].as_object().into_iter().flatten() {
        all.insert(name.clone());
        all.extend(fields(field, root).iter().filter(|_| name != "resources").map(|inner| format!("{name}.{inner}")));
    }
    all
}

#[test]
fn the_chart_takes_every_field_of_the_resources() {
    let spec = |plural: &str| {
        let definition = read(&format!("crds/{plural}.skerry.dev.yaml"));
        fields(&definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"], &definition)
    };
    let values = read("charts/skerry/values.schema.json");
    let own = ["global", "name", "labels", "annotations", "nodeSets", "snapshotPolicies", "ingress", "networkPolicy"];
    let own = [&own[..], &["podMonitor", "alertRules", "dashboard"]].concat();
    let mut of_cluster = fields(&values, &values);
    of_cluster.retain(|field| !own.contains(&field.split('.').next().unwrap()));
    assert_eq!(of_cluster, spec("clusters"));

    for list in ["nodeSets", "snapshotPolicies"] {
        let of_item = fields(&values["properties"][list]["items"], &values);
        assert_eq!(Vec::from_iter(of_item.symmetric_difference(&spec(&list.to_lowercase()))), ["cluster", "name"]);
    }
}
