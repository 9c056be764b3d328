//! Tests of the tests: reading documents, and working out what searches must find.

mod disruptions;
mod faults;
mod links;
mod manifests;
mod soak;

use serde_json::{Value, json};
use skerry_e2e::corpus::{Corpus, Document};
use skerry_e2e::expect::expectations;

fn read(lines: &str) -> anyhow::Result<Corpus> {
    Corpus::read("{}", lines.as_bytes(), usize::MAX)
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let lines = "\u{feff}{\"index\":{}}\r\n{\"a\":1}\r\n\r\n{\"create\":{\"_id\":\"x\"}}\r\n{\"a\":2}";
    let expected = [(None, r#"{"a":1}"#), (Some("x"), r#"{"a":2}"#)]
        .map(|(id, source)| Document { id: id.map(String::from), source: source.into() });
    assert_eq!(read(lines).unwrap().documents, expected);
    assert_eq!(Corpus::read("\u{feff}{}", lines.as_bytes(), 1).unwrap().documents, expected[..1]);
}

#[test]
fn a_file_that_would_spoil_the_counts_is_refused() {
    for (lines, words) in [
        ("", "no documents"),
        ("{\"a\":1}\n", "line 1 is not an index or create action"),
        ("{\"index\":{\"routing\":\"r\"}}\n{}\n", "line 1 is not an index or create action"),
        ("{\"index\":{}}\n", "the last action has no document"),
        ("{\"index\":{\"_id\":\"1\"}}\n{}\n{\"index\":{\"_id\":\"1\"}}\n{}\n", "line 3 repeats the id [1]"),
    ] {
        let error = read(lines).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn expected_hits_follow_from_the_documents() {
    let mapping = json!({"mappings": {"properties": {
        "k": {"type": "keyword"}, "n": {"type": "long"}, "t": {"type": "text"}, "tags": {"type": "keyword"},
    }}});
    let sources = [
        json!({"k": "a", "n": 1, "t": "disk Full", "tags": ["x"]}),
        json!({"k": "b", "n": 5, "t": "disk.sda is full"}),
        json!({"k": "b", "n": 9, "t": "disk disk"}),
        json!({"k": "b"}),
    ];
    let lines: String = sources.iter().map(|source| format!("{{\"index\":{{}}}}\n{source}\n")).collect();
    let all = expectations(&Corpus::read(&mapping.to_string(), lines.as_bytes(), 9).unwrap()).unwrap();
    let hits = |query: Value| all.iter().find(|e| e.search["query"] == query).unwrap().reply[0].1["value"].clone();

    let (term, range) = (json!({"term": {"k": "b"}}), json!({"range": {"n": {"gte": 5}}}));
    assert_eq!(hits(json!({"match_all": {}})), 4);
    assert_eq!(hits(term.clone()), 3);
    assert_eq!(hits(range.clone()), 2);
    assert_eq!(hits(json!({"bool": {"must": [term], "must_not": [range]}})), 1);
    // `disk` is commoner, but tokenizers differ over `disk.sda`.
    assert_eq!(hits(json!({"match": {"t": "FULL"}})), 2);
    assert!(all.iter().all(|expectation| !expectation.search.to_string().contains("tags")));
}
