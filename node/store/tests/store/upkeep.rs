//! Refresh, flush, merges, trimming and the write buffer.

use crate::*;

fn write_range(shard: &Shard, ids: std::ops::Range<u32>) {
    write(shard, &ids.map(|n| index(&n.to_string(), &format!(r#"{{"t":"word{n}"}}"#))).collect::<Vec<_>>());
}

#[test]
fn only_what_others_need_stays_on_disk() {
    let node = Node::new(1);
    let shard = node.create();
    for n in 0..2 {
        write_range(&shard, n..n + 1);
        shard.flush().unwrap();
    }
    shard.set_retention(1, Some(1));
    let pinned = shard.pin_safe_commit();
    crate::merge(&shard, 1).unwrap();
    shard.set_retention(2, Some(1));
    shard.flush().unwrap();
    assert_eq!(node.files(), ["commit-2", "commit-4", "log-1", "log-2", "log-3", "segment-1", "segment-3"]);
    shard.set_retention(2, None);
    shard.trim().unwrap();
    assert_eq!(shard.read_log(1, 0).unwrap(), None);
    assert_eq!(shard.read_log(pinned.index() + 1, 0).unwrap().unwrap().last, 2);
    assert!(!shard.needs().trim);
    drop(pinned);
    assert!(shard.needs().trim);
    shard.trim().unwrap();
    assert_eq!(node.files(), ["commit-4", "log-3", "segment-3"]);
    let size = |name| node.disk.read(&node.directory().join(name)).unwrap().len() as u64;
    let stats = shard.stats();
    assert_eq!((stats.store_bytes, stats.translog_bytes), (size("commit-4") + size("segment-3"), size("log-3")));
    assert_eq!(stats.docs, 0, "nothing has refreshed");
}

#[test]
fn needs_name_the_upkeep_that_is_due() {
    let node = Node::new(1);
    let shard = node.create();
    shard.configure(ShardConfig { flush_threshold_bytes: 1000, ..config() });
    assert_eq!(shard.needs(), Needs::default());
    write_range(&shard, 0..1);
    assert_eq!(shard.needs(), Needs { refresh: true, ..Needs::default() });
    shard.refresh().unwrap();
    node.wait(300);
    assert_eq!(shard.needs(), Needs { flush: true, ..Needs::default() });
    write_range(&shard, 0..1);
    assert!(!shard.needs().flush);
    write_range(&shard, 0..100);
    assert!(shard.needs().flush);
    shard.flush().unwrap();
    shard.refresh().unwrap();
    node.wait(300);
    assert_eq!(shard.needs(), Needs::default());
}

#[test]
fn background_merges_bound_segments_and_deletes() {
    let shard = Node::new(1).create();
    let settle = || {
        shard.refresh().unwrap();
        while shard.needs().merge {
            assert!(shard.merge_once().unwrap());
        }
        shard.stats()
    };
    for n in 0..100 {
        write_range(&shard, n..n + 1);
        assert!(settle().segments <= 10);
    }
    assert!(!shard.merge_once().unwrap());
    crate::merge(&shard, 1).unwrap();
    write_range(&shard, 0..10);
    assert_eq!(settle().deleted, 10);
    write_range(&shard, 10..40);
    assert_eq!((settle().deleted, shard.stats().docs), (0, 100));
}

#[test]
fn a_writer_over_budget_seals_the_largest_buffer_of_any_shard() {
    let unbounded = Node::new(1).create();
    write_range(&unbounded, 0..1000);
    let node = Node::with_budget(1, unbounded.buffer_bytes() + 10);
    let (idle, busy) = (node.create(), Shard::create(&node.stores, Path::new("/data/busy"), config()).unwrap());
    write_range(&idle, 0..1000);
    assert_eq!(idle.buffer_bytes(), unbounded.buffer_bytes());
    write_range(&busy, 0..1);
    assert_eq!((idle.buffer_bytes(), node.stores.buffer_bytes()), (0, busy.buffer_bytes()));
    assert!(busy.buffer_bytes() > 0);
    assert_eq!((idle.stats().docs, refreshed(&idle).len()), (0, 1000));
}

#[test]
fn a_shard_rests_only_once_its_log_is_durable_and_then_writes_on() {
    let node = Node::new(1);
    let shard = node.create();
    write_range(&shard, 0..1);
    assert!(shard.rest(), "it has only just written");
    shard.write(1, None, &[index("late", "{}")]).unwrap();
    node.wait(2);
    shard.rest();
    shard.sync(2).unwrap();
    assert_eq!(shard.durable_index(), 2);
    assert!(!shard.rest());
    write_range(&shard, 1..2);
    shard.close();
    node.disk.crash();
    assert_eq!(node.open().unwrap().stats().docs, 3);
}
