//! Fields that documents add.

use proptest::prelude::*;
use serde_json::{Value, json};
use skerry_mapping::*;

use crate::{index, index_all, mapping, seeded};

const LABELS: [&[u8]; 2] = [br#"{"labels":{"app":"a"}}"#, br#"{"labels":{"app.kubernetes.io/name":"b"}}"#];

#[test]
fn types_are_guessed_from_the_first_value() {
    let mut mapping = Mapping::default();
    let source = r#"{"s":"2024","n":[null,1,2.5],"f":1.0,"b":true,"d":"2024-05-01","e":"2024/05/01",
        "o":{},"p.q":[{"r":1}],"none":null,"empty":[]}"#;
    index(&mut mapping, source).unwrap();
    let expected = json!({"properties": {
        "s": {"type": "text", "fields": {"keyword": {"type": "keyword", "ignore_above": 256}}},
        "n": {"type": "long"},
        "f": {"type": "float"},
        "b": {"type": "boolean"},
        "d": {"type": "date"},
        "e": {"type": "date", "format": "yyyy/MM/dd HH:mm:ss||yyyy/MM/dd||epoch_millis"},
        "o": {"type": "object"},
        "p": {"properties": {"q": {"properties": {"r": {"type": "long"}}}}},
    }});
    assert_eq!(mapping.to_json(), expected);
}

#[test]
fn dotted_labels_fail_alone_unless_subobjects_are_off() {
    let results = index_all(&mut Mapping::default(), Limits::default(), &LABELS);
    assert_eq!(results[0].as_deref(), Ok("labels.app:a@0 labels.app.keyword=a"));
    assert!(results[1].as_ref().unwrap_err().reason().contains("field [labels.app] of type [text]"));

    let mut flat = mapping(json!({"properties": {"labels": {"subobjects": false}}}));
    assert!(index_all(&mut flat, Limits::default(), &LABELS).iter().all(Result::is_ok));
    assert!(flat.field("labels.app.kubernetes.io/name.keyword").is_some());
    assert_eq!(index(&mut flat, r#"{"labels":{"app":{"n":1}}}"#).unwrap(), "labels.app.n=1");
}

#[test]
fn a_refused_document_adds_nothing_and_costs_its_neighbours_nothing() {
    let mut mapping = Mapping::default();
    let sources: [&[u8]; 6] = [
        br#"{"a":1}"#,
        br#"{"lost":1,"a":"x"}"#,
        br#"{"m":[1,"x"]}"#,
        br#"{"x":1,"y":1,"z":1}"#,
        br#"{"p.q.r":1}"#,
        br#"{"b":2}"#,
    ];
    let results = index_all(&mut mapping, Limits { total_fields: 3, depth: 2, ..Limits::default() }, &sources);
    assert_eq!(results.iter().map(Result::is_ok).collect::<Vec<_>>(), [true, false, false, false, false, true]);
    assert!(results[3].as_ref().unwrap_err().reason().contains("Limit of total fields [3]"));
    assert!(results[4].as_ref().unwrap_err().reason().contains("Limit of mapping depth [2]"));
    assert_eq!(mapping.to_json(), json!({"properties": {"a": {"type": "long"}, "b": {"type": "long"}}}));
}

fn document() -> impl Strategy<Value = Value> {
    let object = |inner| {
        let key = proptest::sample::select(vec!["a", "b", "a.b", "b.keyword", "c", "c.a"]);
        proptest::collection::vec((key, inner), 0..3).prop_map(Value::from_iter)
    };
    let leaf = proptest::sample::select(vec![json!(1), json!("x"), json!(null), json!("2024-01-01")]);
    let value = leaf.prop_recursive(3, 8, 2, move |inner| {
        prop_oneof![proptest::collection::vec(inner.clone(), 0..3).prop_map(Value::from), object(inner)]
    });
    object(value.boxed())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn racing_updates_always_settle(documents in proptest::collection::vec(document(), 2..6), flat: bool) {
        let limits = Limits { total_fields: 8, depth: 3, ..Limits::default() };
        let start = mapping(json!({"properties": {"c": {"subobjects": !flat}}}));
        let sources: Vec<String> = documents.iter().map(Value::to_string).collect();
        let mut master = start.clone();
        for source in &sources {
            let mut parser = Parser::new(&start, limits);
            let accepted = parser.parse("1", source.as_bytes()).is_ok();
            let Some(update) = parser.take_update() else { continue };
            prop_assert!(accepted);
            let next = master.with_dynamic(&update, limits);
            prop_assert!(master.fields().iter().all(|field| next.field(&field.name) == Some(field)));
            master = next;
        }
        let sources: Vec<&[u8]> = sources.iter().map(String::as_bytes).collect();
        for error in index_all(&mut master, limits, &sources).into_iter().filter_map(Result::err) {
            prop_assert_eq!(error.status().code(), 400);
        }
        prop_assert_eq!(serde_json::from_value::<Mapping>(serde_json::to_value(&master).unwrap()).unwrap(), master);
    }
}
