//! What cannot be a case on one index: limits, raw bodies, URL parameters and indices that differ.

use std::sync::atomic::Ordering;

use serde_json::{Value, json};
use skerry_base::MemoryBudget;
use skerry_search::{SearchRequest, ShardContext, SortField, SourceFilter};

use crate::cluster::{Doc, run, search, shard};

/// A shard with one field, `v`, and a document for each value.
fn index(kind: &str, values: Value) -> ShardContext {
    let doc = |(id, value): (usize, &Value)| Doc { id: id.to_string(), source: json!({"v": value}), deleted: false };
    let docs: Vec<_> = values.as_array().unwrap().iter().enumerate().map(doc).collect();
    shard(kind, &json!({"properties": {"v": {"type": kind}}}), [&docs[..]])
}

fn refusal(shards: &[ShardContext], body: &str) -> String {
    let error = search(shards, body).unwrap_err();
    format!("{} {}: {error}", error.status().code(), error.kind())
}

#[test]
fn bodies_are_read_as_people_save_them() {
    assert_eq!(SearchRequest::parse(b" \r\n").unwrap(), SearchRequest::default());
    assert_eq!(SearchRequest::parse("\u{feff}{\r\n\"size\": \"3\"}\r\n".as_bytes()).unwrap().size, 3);
    assert!(refusal(&[], r#"{"query":{"bool":{"must":[],"must":[]}}}"#).contains("Duplicate field 'must'"));
    assert!(refusal(&[], "{} {}").contains("trailing"));
    assert!(SearchRequest::parse_count(br#"{"size":1}"#).unwrap_err().to_string().contains("[size]"));
}

#[test]
fn nesting_and_clauses_are_bounded() {
    let nested = |open: &str, close: &str, depth| format!("{}{{}}{}", open.repeat(depth), close.repeat(depth));
    let query = |depth| format!(r#"{{"query":{}}}"#, nested(r#"{"bool":{"must":"#, "}}", depth));
    assert!(refusal(&[], &query(31)).contains("maximum nested depth"));
    assert!(refusal(&[], &query(100_000)).contains("[indices.json.max_depth]"));
    assert!(refusal(&[], &nested(r#"{"aggs":{"a":"#, "}}", 40)).contains("maximum nested depth"));
    let words = json!({"query": {"match": {"v": "word ".repeat(5000)}}}).to_string();
    assert!(refusal(&[index("text", json!(["word"]))], &words).starts_with("400 too_many_clauses"));
}

#[test]
fn buckets_that_multiply_run_out_of_budget_and_give_it_back() {
    let mut shard = index("long", json!([Vec::from_iter(0..100)]));
    shard.memory = MemoryBudget::new(4 << 20);
    let nested = (0..6).fold(json!({}), |below, _| json!({"a": {"terms": {"field": "v"}, "aggs": below}}));
    let (memory, shards) = (shard.memory.clone(), [shard]);
    assert!(refusal(&shards, &json!({"aggs": nested}).to_string()).starts_with("429 circuit_breaking_exception"));
    let _other = memory.reserve(1).unwrap();
    memory.reserve((4 << 20) - 1).unwrap();
}

#[test]
fn empty_buckets_cannot_multiply_their_children_without_end() {
    let children: serde_json::Map<_, _> = (0..40).map(|n| (n.to_string(), json!({"max": {"field": "v"}}))).collect();
    let body = json!({"aggs": {"a": {"date_histogram": {"field": "v", "fixed_interval": "1ms"}, "aggs": children}}});
    assert!(refusal(&[index("long", json!([0, 30_000]))], &body.to_string()).contains("results of sub-aggregations"));
}

#[test]
fn a_cancelled_search_stops() {
    let shard = index("long", json!([1]));
    shard.cancel.store(true, Ordering::Relaxed);
    assert!(refusal(&[shard], "").contains("task_cancelled_exception"));
}

#[test]
fn indices_may_give_a_field_different_types() {
    let (whole, real, words) =
        (index("long", json!([1, 3])), index("double", json!([1.0, 2.5])), index("keyword", json!(["a"])));
    let reply =
        search(&[whole.clone(), real], r#"{"sort":"v","aggs":{"a":{"terms":{"field":"v","size":1}}}}"#).unwrap();
    let order: Vec<_> = reply["hits"]["hits"].as_array().unwrap().iter().map(|hit| hit["sort"][0].clone()).collect();
    assert_eq!(json!(order), json!([1, 1.0, 2.5, 3]));
    assert_eq!(reply["aggregations"]["a"]["buckets"], json!([{"key": 1.0, "doc_count": 2}]));
    let mixed = [whole, words];
    assert!(refusal(&mixed, r#"{"sort":"v"}"#).contains("incompatible sort types"));
    assert!(refusal(&mixed, r#"{"aggs":{"a":{"terms":{"field":"v"}}}}"#).contains("two different types"));
}

#[test]
fn terms_that_shards_leave_out_are_accounted_for() {
    let shards = [
        index("keyword", json!(["a", "a", "a", "b", "b", "c"])),
        index("keyword", json!(["c", "c", "b", "d", "d", "d", "d"])),
    ];
    let terms = json!({"field": "v", "size": 2, "shard_size": 2, "show_term_doc_count_error": true});
    let expected = json!({"doc_count_error_upper_bound": 4, "sum_other_doc_count": 6, "buckets": [
        {"key": "d", "doc_count": 4, "doc_count_error_upper_bound": 2},
        {"key": "a", "doc_count": 3, "doc_count_error_upper_bound": 2},
    ]});
    assert_eq!(
        search(&shards, &json!({"aggs": {"a": {"terms": terms}}}).to_string()).unwrap()["aggregations"]["a"],
        expected
    );
}

/// Among short documents, the block's best posting is `w`. Beside the other segment's long ones, it is the one after.
#[test]
fn a_block_maximum_chosen_under_another_average_length_loses_no_hit() {
    let doc = |(id, text): (usize, String)| Doc { id: id.to_string(), source: json!({"v": text}), deleted: false };
    let mut texts = vec!["w x".to_owned(); 2000];
    (texts[0], texts[1100], texts[1101]) = ("w w w".into(), "w".into(), "w x x x x ".repeat(8));
    texts.resize(2300, "x ".repeat(1000));
    let docs: Vec<_> = texts.into_iter().enumerate().map(doc).collect();
    let shards = [shard("text", &json!({"properties": {"v": {"type": "text"}}}), docs.chunks(2000))];
    let reply = search(&shards, r#"{"query":{"term":{"v":"w"}},"size":1,"track_total_hits":false}"#).unwrap();
    assert_eq!(reply["hits"]["hits"][0]["_id"], "1101");
}

#[test]
fn no_shards_give_empty_results() {
    let reply = search(&[], r#"{"aggs":{"a":{"max":{"field":"v"}}}}"#).unwrap();
    assert_eq!((&reply["hits"]["total"]["value"], &reply["aggregations"]), (&json!(0), &json!({"a": {"value": null}})));
}

#[test]
fn the_most_distant_dates_have_buckets() {
    let shards = [index("long", json!([i64::MIN, 0, i64::MAX]))];
    for (kind, interval) in [("calendar_interval", "1M"), ("calendar_interval", "1h"), ("fixed_interval", "365000d")] {
        let histogram =
            json!({"field": "v", kind: interval, "time_zone": "Europe/Oslo", "offset": "-5h", "min_doc_count": 1});
        let reply = search(&shards, &json!({"aggs": {"a": {"date_histogram": histogram}}}).to_string()).unwrap();
        assert_eq!(reply["aggregations"]["a"]["buckets"].as_array().unwrap().len(), 3);
    }
}

#[test]
fn url_parameters_override_the_body() {
    let mut request = SearchRequest::parse(br#"{"size":1,"aggs":{"a":{"terms":{"field":"v"}}}}"#).unwrap();
    request.sort = SortField::parse_param("v:desc,_doc").unwrap();
    request.fetch.source = Some(SourceFilter::from_params(None, None, Some("u,v")).unwrap());
    (request.typed_keys, request.rest_total_hits_as_int) = (true, true);
    let reply = run(&[index("long", json!([4, 9]))], &request).unwrap();
    let hit = json!({"_index": "long", "_id": "1", "_score": null, "_source": {}, "sort": [9, 1]});
    assert_eq!(reply["hits"], json!({"total": 2, "max_score": null, "hits": [hit]}));
    assert!(reply["aggregations"]["lterms#a"].is_object());
}

#[test]
fn a_filtered_source_keeps_its_values_as_written() {
    let filter = SourceFilter::from_params(Some("*a"), None, None).unwrap();
    let kept = filter.apply(r#" {"a": 1.50, "b": 2, "\"a": 123456789012345678901234567890}"#.into()).unwrap();
    assert_eq!(kept.unwrap(), r#"{"a":1.50,"\"a":123456789012345678901234567890}"#);
    let deep = format!(r#"{{"b":{}{}}}"#, "[".repeat(10_000), "]".repeat(10_000));
    assert!(filter.apply(deep.into()).unwrap_err().to_string().contains("nested more than"));
}

#[test]
fn patterns_and_query_strings_are_bounded() {
    let shards = [index("text", json!(["a b"]))];
    let refused = |query: Value| refusal(&shards, &json!({"query": query}).to_string());
    let deep = format!("{}a{}", "(".repeat(400), ")".repeat(400));
    for kind in ["query_string", "simple_query_string"] {
        assert!(refused(json!({kind: {"query": deep}})).contains("deep"));
        assert!(
            refused(json!({kind: {"query": "+a ".repeat(5000)}}))
                .contains("[4096] that [indices.query.bool.max_clause_count]")
        );
    }
    assert!(refused(json!({"simple_query_string": {"query": "a + b | ".repeat(200)}})).contains("[100] times"));
    for pattern in [deep.as_str(), &"~".repeat(900), &format!("a{}", "*".repeat(900))] {
        assert!(refused(json!({"regexp": {"v": pattern}})).contains("deep"));
    }
    for pattern in ["(a{1000}){1000}", "(~a){2000000000}", ".*a.{40}"] {
        assert!(refused(json!({"regexp": {"v": pattern}})).contains("too complex"));
    }
    assert!(refused(json!({"regexp": {"v": "a".repeat(1001)}})).contains("[index.max_regex_length]"));
    assert!(refused(json!({"fuzzy": {"v": "a".repeat(300)}})).contains("at most [255]"));
}

#[test]
fn any_three_signs_are_answered_or_refused() {
    let (shards, signs) = ([index("text", json!(["a é"]))], Vec::from_iter("aé \"\\*~(){[]/:^-<".chars()));
    for number in 0..signs.len().pow(3) {
        let text = String::from_iter([0, 1, 2].map(|place| signs[number / signs.len().pow(place) % signs.len()]));
        for query in [json!({"query_string": {"query": text}}), json!({"regexp": {"v": text}})] {
            let outcome = search(&shards, &json!({"query": query}).to_string());
            assert!(outcome.err().is_none_or(|error| error.status().code() == 400), "{query}");
        }
        assert!(
            search(&shards, &json!({"query": {"simple_query_string": {"query": text}}}).to_string()).is_ok(),
            "{text}"
        );
    }
}

#[test]
fn a_seed_fixes_a_random_order() {
    let shards = [index("long", (0..50).collect())];
    let order = |seed: u32| {
        let body = json!({"size": 50, "query": {"function_score": {"random_score": {"seed": seed, "field": "v"}}}});
        search(&shards, &body.to_string()).unwrap()["hits"]["hits"].as_array().unwrap().clone()
    };
    let scores = Vec::from_iter(order(1).iter().map(|hit| hit["_score"].as_f64().unwrap()));
    assert!((0.75..1.0).contains(&scores[0]) && (0.0..0.25).contains(&scores[49]), "{scores:?}");
    assert_eq!(order(1), order(1));
    assert_ne!(order(1)[0]["_id"], order(2)[0]["_id"]);
}
