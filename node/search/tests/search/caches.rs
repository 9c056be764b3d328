//! Cached searches give what others do, and the caches stay within their limits.

use std::sync::Arc;

use serde_json::{Value, json};
use skerry_search::{Caches, Caching, Now, ShardContext};
use skerry_segment::View;

use crate::cluster::{Doc, search, shard};

fn cached(answer_bytes: u64) -> (ShardContext, Arc<Caches>) {
    let docs = Vec::from_iter((0..10_500).map(|n| Doc { id: n.to_string(), source: json!({"at": n}), deleted: false }));
    let plain = shard("times", &json!({"properties": {"at": {"type": "date", "format": "epoch_millis"}}}), [&docs[..]]);
    let caches = Caches::new(answer_bytes, 1 << 20, &skerry_base::MemoryBudget::new(u64::MAX));
    let caching = Caching {
        caches: Arc::clone(&caches),
        index: Arc::downgrade(&plain.mapping) as _,
        answers: true,
        filters: true,
        meter: Default::default(),
    };
    (ShardContext { caching: Some(caching), ..plain }, caches)
}

fn count(shard: &ShardContext, query: &Value) -> Value {
    let body = json!({"size": 0, "track_total_hits": true, "query": query}).to_string();
    search(std::slice::from_ref(shard), &body).unwrap()["hits"]["total"]["value"].take()
}

#[test]
fn a_cached_filter_sees_the_deletes_of_each_view() {
    let ((first, caches), query) = (cached(0), json!({"range": {"at": {"lt": 5000}}}));
    let mut part = first.view.segments()[0].clone();
    part.live.delete(7);
    let second = ShardContext { view: View::new(vec![part]), ..first.clone() };
    (0..4).for_each(|_| assert_eq!(count(&second, &query), 4999));
    assert!(matches!(caches.bytes(), (0, 1..)));
    assert_eq!(count(&first, &query), 5000);
    drop((first, second));
    caches.sweep();
    assert_eq!(caches.bytes(), (0, 0));
}

#[test]
fn nothing_that_reads_the_time_is_kept() {
    let (shard, caches) = cached(1 << 20);
    let script = json!({"script": {"script": "doc['at'].value.millis < System.currentTimeMillis()"}});
    for query in [json!({"range": {"at": {"lt": "now"}}}), script] {
        (1..5).for_each(|now| assert_eq!(count(&ShardContext { now: Now::new(now), ..shard.clone() }, &query), now));
    }
    assert_eq!(caches.bytes(), (0, 0));
}

#[test]
fn answers_are_kept_within_the_limit() {
    let (shard, caches) = cached(8000);
    for below in (0..20).chain(15..20) {
        assert_eq!(count(&shard, &json!({"range": {"at": {"lt": below}}})), below);
    }
    assert!(matches!(caches.bytes(), (4000..=8000, 0)));
    // The kept answer comes without any work, so not even a cancelled search fails.
    let cancelled = ShardContext { cancel: Arc::new(true.into()), ..shard };
    let mut request = skerry_search::SearchRequest::parse(
        br#"{"size": 0, "track_total_hits": true, "query": {"range": {"at": {"lt": 19}}}}"#,
    )
    .unwrap();
    assert!(skerry_search::query_phase(&cancelled, &request).is_ok());
    request.is_cached = Some(false);
    assert!(skerry_search::query_phase(&cancelled, &request).is_err());
}
