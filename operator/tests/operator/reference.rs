//! docs/kubernetes/reference.md is written from the CRDs, and the page on status names every reason.

use std::fmt::Write;

use serde_json::Value;
use skerry_operator::resources::definitions;

use crate::manifests::{path, read};

const PAGE: &str = "docs/kubernetes/reference.md";
/// Kubernetes' own types, which its documentation describes.
const BORROWED: [&str; 2] = ["spec.resources", "status.conditions"];
/// Its fields are listed once, under SnapshotPolicy.
const REPEATED: &str = "spec.restoreFrom.repository";

fn page() -> String {
    let mut page = String::from(
        "# Resources\n\nThe group and version are `skerry.dev/v1`. This page is generated from the types in \
         `operator/src/resources`,\nas is the text of `kubectl explain`.\n",
    );
    for (_, yaml) in definitions().unwrap() {
        let crd: Value = serde_yaml::from_str(&yaml).unwrap();
        let (names, root) = (&crd["spec"]["names"], &crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]);
        let (kind, short) = (text(&names["kind"]), text(&names["shortNames"][0]));
        writeln!(page, "\n## {kind}\n\n{} Its short name is `{short}`.{}", text(&root["description"]), rules(root))
            .unwrap();
        for part in ["spec", "status"] {
            page.push_str("\n| Field | Type | Default | Meaning |\n|---|---|---|---|\n");
            rows(&mut page, part, &root["properties"][part]);
        }
    }
    page
}

fn rows(page: &mut String, prefix: &str, schema: &Value) {
    for (name, field) in schema["properties"].as_object().into_iter().flatten() {
        let is_required = schema["required"].as_array().is_some_and(|names| names.iter().any(|found| found == name));
        let default = match &field["default"] {
            _ if prefix.starts_with("status") => String::new(),
            Value::Null if is_required => "Required".into(),
            Value::Null | Value::Object(_) => String::new(),
            value => format!("`{}`", text(value)),
        };
        let (name, meaning) = (format!("{prefix}.{name}"), text(&field["description"]) + &rules(field));
        writeln!(page, "| `{name}` | {} | {default} | {meaning} |", kind(field)).unwrap();
        if !BORROWED.contains(&name.as_str()) && name != REPEATED {
            rows(page, &name, field);
            rows(page, &format!("{name}[]"), &field["items"]);
            rows(page, &format!("{name}.NAME"), &field["additionalProperties"]);
        }
    }
}

fn kind(field: &Value) -> String {
    match (field["enum"].as_array(), field["minimum"].as_f64().zip(field["maximum"].as_f64())) {
        (Some(values), _) => values.iter().map(|value| format!("`{}`", text(value))).collect::<Vec<_>>().join(", "),
        (_, Some((least, most))) => format!("{least} to {most}"),
        _ if field["type"] == "array" => format!("list of {}", kind(&field["items"])),
        _ => text(&field["type"]),
    }
}

fn rules(field: &Value) -> String {
    let rules = field["x-kubernetes-validations"].as_array().into_iter().flatten();
    rules.map(|rule| format!(" Rule: {}.", text(&rule["message"]))).collect()
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| text.replace('\n', " "))
}

#[test]
fn the_reference_is_that_of_the_types() {
    if std::env::var_os("SKERRY_WRITE_DOCS").is_some() {
        std::fs::write(path(PAGE), page()).unwrap();
    }
    assert!(read(PAGE) == page(), "{PAGE} is outdated; run this test with SKERRY_WRITE_DOCS=1");
    assert!(!page().contains("| null"), "a field has no description");
}

#[test]
fn every_reason_is_explained() {
    let sources = ["reason", "obstacle", "hitch"].map(|file| read(&format!("operator/src/plan/{file}.rs")));
    let tables = sources.iter().map(|source| source.split_once("fn class(").unwrap().1);
    let codes: Vec<&str> = tables.flat_map(|table| table.split('"').skip(1).step_by(2)).collect();
    let page = read("docs/kubernetes/status.md");
    assert!(codes.len() > 20);
    codes.iter().for_each(|code| assert!(page.contains(&format!("`{code}`")), "the page on status lacks {code}"));
}
