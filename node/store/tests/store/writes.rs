//! What each kind of write does.

use crate::*;

fn summary(result: &Result<Outcome, Error>) -> String {
    match result {
        Ok(outcome) => format!("{:?} v{} #{}", outcome.result, outcome.version, outcome.seq_no),
        Err(error) => format!("{} {}", error.status().code(), error.kind()),
    }
}

#[test]
fn writes_follow_elasticsearchs_rules_in_one_batch_or_many() {
    const CONFLICT: &str = "409 version_conflict_engine_exception";
    let if_seq_no = |seq_no, write| Write { precondition: Precondition::IfSeqNo { seq_no, primary_term: 1 }, ..write };
    let external =
        |version, or_equal| Write { precondition: Precondition::External { version, or_equal }, ..index("e", "{}") };
    let update = |id, update| act(id, Action::Update(update));
    let (writes, expected): (Vec<_>, Vec<_>) = [
        (index("a", r#"{"n":1}"#), "Created v1 #0"),
        (index("a", r#"{"n":"x"}"#), "400 document_parsing_exception"),
        (act("a", Action::Create(bytes("{}"))), CONFLICT),
        (if_seq_no(7, index("a", "{}")), CONFLICT),
        (if_seq_no(0, index("a", r#"{"n":2}"#)), "Updated v2 #1"),
        (update("a", partial(r#"{"n":2}"#)), "Noop v2 #1"),
        (update("a", Update { detect_noop: false, ..partial("{}") }), "Updated v3 #2"),
        (update("a", partial(r#"{"n":"x"}"#)), "400 document_parsing_exception"),
        (update("a", partial("[")), "400 document_parsing_exception"),
        (act("a", Action::Delete), "Deleted v4 #3"),
        (if_seq_no(3, index("a", "{}")), CONFLICT),
        (update("a", partial("{}")), "404 document_missing_exception"),
        (act("a", Action::Delete), "NotFound v5 #4"),
        (update("a", Update { upsert: Some(bytes(r#"{"n":9}"#)), ..partial(r#"{"n":8}"#) }), "Created v6 #5"),
        (external(5, false), "Created v5 #6"),
        (external(5, false), CONFLICT),
        (external(5, true), "Updated v5 #7"),
        (external(4, true), CONFLICT),
        (index("", "{}"), "400 action_request_validation_exception"),
        (index(&"x".repeat(512), "\u{feff}{}"), "Created v1 #8"),
    ]
    .into_iter()
    .unzip();
    for batch_size in [1, 3, writes.len()] {
        let shard = Node::new(1).create();
        let results: Vec<_> = writes.chunks(batch_size).flat_map(|batch| write(&shard, batch)).collect();
        assert_eq!(results.iter().map(summary).collect::<Vec<_>>(), expected);
        assert_eq!(source(&shard, "a").unwrap(), r#"{"n":9}"#);
        assert_eq!(source(&shard, &"x".repeat(512)).unwrap(), "{}");
        assert_eq!((refreshed(&shard).len(), shard.stats().max_seq_no), (3, Some(8)));
    }
}

#[test]
fn a_version_never_passes_the_greatest_signed_number() {
    let precondition = Precondition::External { version: i64::MAX as u64, or_equal: false };
    let results = write(&Node::new(1).create(), &[Write { precondition, ..index("a", "{}") }, index("a", "{}")]);
    let summaries: Vec<_> = results.iter().map(summary).collect();
    assert_eq!(summaries, ["Created v9223372036854775807 #0", "409 version_conflict_engine_exception"]);
}

#[test]
fn small_updates_of_a_large_document_cannot_fill_the_memory() {
    let shard = Node::with_budget(1, 1 << 20).create();
    write(&shard, &[index("a", &format!(r#"{{"n":0,"t":"{}"}}"#, " ".repeat(4 << 20)))]);
    let updates: Vec<_> = (1..=5).map(|n| act("a", Action::Update(partial(&format!(r#"{{"n":{n}}}"#))))).collect();
    let summaries: Vec<_> = write(&shard, &updates).iter().map(summary).collect();
    assert_eq!(summaries[3..], ["Updated v5 #4", "429 es_rejected_execution_exception"]);
    assert_eq!(summary(&write(&shard, &updates[4..])[0]), "Updated v6 #5");
}

#[test]
fn refused_writes_leave_no_deleted_documents_to_skew_scores() {
    let shard = Node::new(1).create();
    write(&shard, &[index("a", "{}"), index("b", r#"{"t":"x","n":"x"}"#), act("a", Action::Create(bytes("{}")))]);
    shard.refresh().unwrap();
    assert_eq!((shard.stats().docs, shard.stats().deleted), (1, 0));
}

#[test]
fn an_update_merges_objects_and_keeps_the_text_of_the_rest() {
    let shard = Node::new(1).create();
    write(&shard, &[index("a", r#"{"o": {"price": 1.10, "id": 123456789012345678901234, "l": [1, 2]}}"#)]);
    let update = |doc| {
        let update = act("a", Action::Update(Update { return_source: true, ..partial(doc) }));
        write(&shard, &[update]).remove(0).unwrap()
    };
    assert_eq!(update(r#"{"o":{"price":1.1,"l":[1,2]}}"#).result, WriteResult::Noop);
    let merged = update(r#"{"o":{"id":123456789012345678901235,"l":[3]},"n":null}"#).source.unwrap();
    assert_eq!(merged, r#"{"o":{"price":1.10,"id":123456789012345678901235,"l":[3]},"n":null}"#);
}

#[test]
fn a_get_sees_unrefreshed_writes_only_in_real_time() {
    let shard = Node::new(1).create();
    write(&shard, &[Write { generated_id: true, routing: Some("r".into()), ..index("a", "{}") }]);
    assert_eq!(shard.get("a", false).unwrap(), None);
    let found = shard.get("a", true).unwrap().unwrap();
    assert_eq!(found.routing.as_deref(), Some("r"));
    shard.refresh().unwrap();
    write(&shard, &[act("a", Action::Delete)]);
    assert_eq!((shard.get("a", true).unwrap(), shard.get("a", false).unwrap()), (None, Some(found)));
}

#[test]
fn a_delete_is_remembered_for_a_minute_across_commits() {
    let node = Node::new(1);
    let shard = node.create();
    write(&shard, &[act("a", Action::Delete), act("b", Action::Delete)]);
    shard.flush().unwrap();
    let shard = node.crash(shard);
    node.wait(60);
    assert_eq!(summary(&write(&shard, &[index("a", "{}")])[0]), "Created v2 #2");
    node.wait(1);
    assert_eq!(summary(&write(&shard, &[index("b", "{}")])[0]), "Created v1 #3");
}

#[test]
fn a_batch_with_new_fields_writes_nothing_until_they_are_mapped() {
    let node = Node::new(1);
    let shard = node.create();
    let writes = [index("a", r#"{"n":1}"#), index("b", r#"{"x":1}"#), act("a", Action::Update(partial(r#"{"y":1}"#)))];
    let mut newer = config();
    while let Written::NeedsMapping(update) = shard.write(1, None, &writes).unwrap() {
        assert_eq!((shard.last_index(), source(&shard, "a")), (0, None));
        assert!(newer.mapping_version < 3);
        newer.mapping = Arc::new(newer.mapping.with_dynamic(&update, newer.limits));
        newer.mapping_version += 1;
        shard.configure(newer.clone());
        shard.configure(config());
    }
    assert_eq!(source(&shard, "a").unwrap(), r#"{"n":1,"y":1}"#);
    assert!(newer.mapping.field("x").and(newer.mapping.field("y")).is_some());

    let (replica, entries) = (Node::new(2).create(), shard.read_log(1, 0).unwrap().unwrap());
    assert_eq!(entries.mapping_version, newer.mapping_version);
    assert!(matches!(replica.append(1, &entries), Err(StoreError::MappingBehind { current: 1, .. })));
    replica.configure(newer);
    replica.append(1, &entries).unwrap();
    shard.close();
    assert!(matches!(node.open(), Err(StoreError::MappingBehind { .. })));
}

#[test]
fn a_closed_shard_refuses_calls_and_frees_its_buffers() {
    let node = Node::new(1);
    let shard = node.create();
    write(&shard, &[index("a", "{}")]);
    assert!(node.stores.buffer_bytes() > 0);
    shard.close();
    assert_eq!((node.stores.buffer_bytes(), shard.needs()), (0, Needs::default()));
    assert!(matches!(shard.write(1, None, &[]), Err(StoreError::Closed)));
    assert!(matches!(shard.flush(), Err(StoreError::Closed)));
}

#[test]
fn a_deleted_version_is_remembered_for_as_long_as_the_index_says() {
    let node = Node::new(1);
    let shard = node.create();
    shard.configure(ShardConfig { gc_deletes: std::time::Duration::from_secs(600), ..config() });
    for (seconds, version) in [(599, 3), (601, 1)] {
        write(&shard, &[index(&seconds.to_string(), "{}"), act(&seconds.to_string(), Action::Delete)]);
        node.wait(seconds);
        shard.refresh().unwrap();
        assert_eq!(write(&shard, &[index(&seconds.to_string(), "{}")])[0].as_ref().unwrap().version, version);
    }
}
