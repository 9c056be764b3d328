//! The templates and policies that make a write to `logs-*-*` or `metrics-*-*` start a managed data stream.

use std::sync::{Arc, LazyLock};

use serde_json::{Value, json};
use skerry_base::{Json, settings::Settings};
use skerry_state::{
    Action, Catalog, ClusterState, ComponentTemplate, IndexPolicy, IndexTemplate, Layer, Named, Notes, Stage,
    StageRules, StreamKind, lifecycle_settings::POLICY,
};

use super::{check_index_template, missing};

/// A template of the user's with a higher priority goes before these.
const PRIORITY: u64 = 100;
/// The component that types new strings. It comes last, so the rules in `logs@custom` are tried first.
const STRINGS: &str = "ecs@mappings";

static BUILT_IN: LazyLock<Catalog> = LazyLock::new(|| {
    let mut catalog = Catalog::default();
    catalog
        .component_templates
        .insert(STRINGS.to_owned(), Arc::new(ComponentTemplate { layer: strings(), notes: notes() }));
    let logs = json!({
        "index.codec": "best_compression",
        "index.mapping.ignore_malformed": true,
        "index.mapping.total_fields.ignore_dynamic_beyond_limit": true,
    });
    add_family(&mut catalog, "logs", logs);
    add_family(&mut catalog, "metrics", json!({ "index.query.default_field": ["message"] }));
    catalog
});

fn add_family(catalog: &mut Catalog, family: &str, mut settings: Value) {
    let mappings = json!({
        "date_detection": false,

        "properties": {
            "@timestamp": { "type": "date", "ignore_malformed": false },
            "data_stream": { "properties": {
                "type": { "type": "constant_keyword", "value": family },
                "dataset": { "type": "keyword" },
                "namespace": { "type": "keyword" },
            } },
        },
    });
    settings[POLICY.name] = family.into();
    let layers = [
        ("mappings", Layer { mappings: Some(mappings.into()), ..Layer::default() }),
        ("settings", Layer { settings: Settings::from_json(&settings).expect("they are plain"), ..Layer::default() }),
    ];
    let (custom, mut composed_of) = (format!("{family}@custom"), Vec::new());
    for (part, layer) in layers {
        composed_of.push(format!("{family}@{part}"));
        let component = ComponentTemplate { layer, notes: notes() };
        catalog.component_templates.insert(format!("{family}@{part}"), Arc::new(component));
    }
    composed_of.extend([custom.clone(), STRINGS.to_owned()]);
    let template = IndexTemplate {
        patterns: vec![format!("{family}-*-*")],
        composed_of,
        optional_components: vec![custom],
        layer: None,
        priority: Some(PRIORITY),
        allow_auto_create: Some(true),
        stream: Some(StreamKind::default()),
        notes: notes(),
    };
    catalog.index_templates.insert(family.to_owned(), Arc::new(template));

    let conditions = [("max_age", "30d"), ("max_primary_shard_size", "50gb")];
    let rollover = Action::Rollover { conditions: conditions.map(|(name, value)| (name.into(), value.into())).into() };
    let stages = [(Stage::Hot, StageRules { actions: vec![rollover], ..StageRules::default() })].into();
    let policy = Arc::new(IndexPolicy { stages, meta: Some(managed()), version: 1, ..IndexPolicy::default() });
    catalog
        .index_policies
        .extend([family.to_owned(), format!("{family}@lifecycle")].map(|it| (it, Arc::clone(&policy))));
}

fn strings() -> Layer {
    let rule = |name: &str, paths: &[&str], mapping: Value| json!({ name: { "match_mapping_type": "string", "path_match": paths, "mapping": mapping } });
    let rules = [
        rule("messages", &["message", "*.message"], json!({ "type": "match_only_text" })),
        rule("addresses", &["ip", "*.ip", "*_ip"], json!({ "type": "ip" })),
        rule("keywords", &["*"], json!({ "type": "keyword", "ignore_above": 1024 })),
    ];
    Layer { mappings: Some(json!({ "dynamic_templates": rules }).into()), ..Layer::default() }
}

fn notes() -> Notes {
    Notes { version: Some(1), meta: Some(managed()), deprecated: None }
}

fn managed() -> Json {
    json!({ "description": "built in; [stack.templates.enabled] turns it off", "managed": true }).into()
}

/// Adds those that are missing. One that the user has replaced stays as it is.
pub(crate) fn install(state: &mut ClusterState, now: i64) {
    let catalog = &mut state.catalog;
    for (name, policy) in &BUILT_IN.index_policies {
        if !catalog.index_policies.contains_key(name) {
            catalog
                .index_policies
                .insert(name.clone(), Arc::new(IndexPolicy { modified_millis: now, ..(**policy).clone() }));
        }
    }
    for (name, component) in &BUILT_IN.component_templates {
        if !catalog.component_templates.contains_key(name) {
            catalog.component_templates.insert(name.clone(), Arc::clone(component));
        }
    }
    for (name, template) in &BUILT_IN.index_templates {
        // The user may have a rival, or a component that does not fit.
        if !catalog.index_templates.contains_key(name) && check_index_template(catalog, name, template).is_ok() {
            catalog.index_templates.insert(name.clone(), Arc::clone(template));
        }
    }
}

/// Removes those that the user has not changed and that nothing needs.
pub(crate) fn uninstall(state: &mut ClusterState) {
    fn unchanged<T>(own: &Named<T>, found: &Named<T>, is_same: impl Fn(&T, &T) -> bool) -> Vec<String> {
        let is_unchanged = |(name, own): &(&String, &Arc<T>)| found.get(*name).is_some_and(|found| is_same(own, found));
        own.iter().filter(is_unchanged).map(|(name, _)| name.clone()).collect()
    }
    for name in unchanged(&BUILT_IN.index_templates, &state.catalog.index_templates, PartialEq::eq) {
        let uses = |stream: &String| state.catalog.stream_template_for(stream).is_some_and(|(own, _)| *own == name);
        if !state.streams().keys().any(uses) {
            state.catalog.index_templates.remove(&name);
        }
    }
    for name in unchanged(&BUILT_IN.component_templates, &state.catalog.component_templates, PartialEq::eq) {
        let mut without = state.catalog.clone();
        without.component_templates.remove(&name);
        if without.index_templates.values().all(|template| missing(&without, template).is_empty()) {
            state.catalog = without;
        }
    }
    let is_same = |own: &IndexPolicy, found: &IndexPolicy| (&own.stages, &own.meta) == (&found.stages, &found.meta);
    for name in unchanged(&BUILT_IN.index_policies, &state.catalog.index_policies, is_same) {
        let names_it = |layer: &Layer| POLICY.get(&layer.settings).is_ok_and(|policy| policy == name);
        let catalog = &state.catalog;
        let is_needed = catalog.index_templates.values().flat_map(|template| catalog.layers_of(template)).any(names_it)
            || state.indices_by_uuid().any(|index| index.settings.lifecycle().policy.as_ref() == Some(&name));
        if !is_needed {
            state.catalog.index_policies.remove(&name);
        }
    }
}
