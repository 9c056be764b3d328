//! Failing disks and damaged files.

use skerry_base::env::{Fault, LocalFiles, Random, SeededRandom};

use crate::*;

#[test]
fn a_failed_sync_is_never_retried() {
    let node = Node::new(1);
    let shard = node.create();
    shard.write(1, None, &[index("a", "{}")]).unwrap();
    node.disk.set_fault(Some(Fault::Sync));
    assert!(shard.sync(1).unwrap_err().is_fatal());
    node.disk.set_fault(None);
    assert!(shard.sync(1).unwrap_err().is_fatal());
    assert!(shard.write(1, None, &[]).unwrap_err().is_fatal());
    assert_eq!(shard.durable_index(), 0);
}

#[test]
fn a_full_disk_loses_nothing_acknowledged_and_the_shard_opens_on_it() {
    let node = Node::new(1);
    let shard = node.create();
    let noise = |n: u64| format!(r#"{{"t":"{:x}"}}"#, n.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    write(&shard, &(0..3000).map(|n| index(&n.to_string(), &noise(n))).collect::<Vec<_>>());
    node.disk.set_fault(Some(Fault::Full));
    assert!(shard.write(1, None, &[index("lost", "{}")]).unwrap_err().is_fatal());
    shard.close();
    let shard = node.open().unwrap();
    assert_eq!((shard.stats().docs, source(&shard, "lost")), (3000, None));
    node.disk.set_fault(None);
    write(&shard, &[index("later", "{}")]);
    shard.flush().unwrap();
    assert_eq!(node.crash(shard).stats().docs, 3001);
}

#[test]
fn the_power_may_go_at_any_step_of_a_flush() {
    // Large enough to be written, unsynced, at its refresh.
    let random = SeededRandom::new(1);
    let noise: String = (0..5000).map(|_| format!("{:x}", random.next_u64())).collect();
    let large = index("large", &format!(r#"{{"o":"{noise}"}}"#));
    for (steps, seed) in (0..26).flat_map(|steps| (0..8).map(move |seed| (steps, steps * 8 + seed))) {
        let node = Node::new(seed);
        let shard = node.create();
        for document in [large.clone(), index("small", "{}")] {
            write(&shard, &[document]);
            shard.refresh().unwrap();
        }
        assert_eq!(node.files(), ["commit-1", "log-1", "segment-1"]);
        shard.set_retention(2, None);
        node.disk.set_fault(Some(Fault::StopAfter(steps)));
        assert!(shard.flush().is_ok() || steps < 25, "the last rounds must get through the flush");
        assert_eq!(refreshed(&node.crash(shard)).len(), 2);
    }
}

#[test]
fn a_merge_with_no_room_leaves_the_shard_working() {
    let node = Node::new(1);
    let shard = node.create();
    for id in ["a", "b"] {
        write(&shard, &[index(id, "{}")]);
        shard.refresh().unwrap();
    }
    node.disk.set_fault(Some(Fault::Full));
    assert!(matches!(crate::merge(&shard, 1), Err(StoreError::NoRoomToMerge | StoreError::TooLittleRoom { .. })));
    assert_eq!(refreshed(&shard).len(), 2);
}

#[test]
fn any_damaged_byte_of_a_commit_or_of_the_synced_log_is_an_error() {
    const MARK: std::ops::Range<u64> = 24..44;
    let node = Node::new(1);
    let shard = node.create();
    write(&shard, &[index("a", "{}")]);
    shard.flush().unwrap();
    write(&shard, &[index("b", "{}")]);
    write(&shard, &[index("c", "{}")]);
    shard.close();
    for name in ["commit-2", "log-1", "log-2"] {
        let file = node.disk.open(&node.directory().join(name)).unwrap();
        for at in 0..file.size().unwrap() {
            let byte = file.read_at(at, 1).unwrap();
            file.write_at(at, &[byte[0] ^ 4]).unwrap();
            match node.open() {
                Ok(shard) => assert!(name.starts_with("log") && MARK.contains(&at) && shard.stats().docs == 3),
                Err(error) => assert!(matches!(error, StoreError::Damaged(_)), "{name} at {at}: {error}"),
            }
            file.write_at(at, &byte).unwrap();
        }
    }
    for name in ["log-1", "log-2", "segment-1"] {
        let (path, aside) = (node.directory().join(name), node.directory().join("aside"));
        node.disk.rename(&path, &aside).unwrap();
        assert!(node.open().unwrap_err().is_fatal(), "without {name}");
        node.disk.rename(&aside, &path).unwrap();
    }
    let log = node.disk.open(&node.directory().join("log-2")).unwrap();
    log.set_size(log.size().unwrap() - 1).unwrap();
    assert!(matches!(node.open(), Err(StoreError::Damaged(_))));
}

#[test]
fn a_torn_tail_is_cut_even_if_later_entries_are_whole() {
    let node = Node::new(1);
    let shard = node.create();
    write(&shard, &[index("a", "{}")]);
    let log = node.disk.open(&node.directory().join("log-1")).unwrap();
    let synced = log.size().unwrap();
    for id in ["b", "c"] {
        shard.write(1, None, &[index(id, "{}")]).unwrap();
    }
    shard.close();
    log.write_at(synced, &[0; 8]).unwrap();
    let shard = node.open().unwrap();
    // As long as the torn entry, so that the one after it would fit again.
    write(&shard, &[index("d", "{}")]);
    assert_eq!(refreshed(&node.crash(shard)).into_keys().collect::<Vec<_>>(), ["a", "d"]);
}

#[test]
fn a_shard_lives_on_real_files() {
    let directory = tempfile::tempdir().unwrap();
    let stores = Stores::new(Env::seeded(1, Arc::new(LocalFiles)), StoreLimits { write_buffer_bytes: 1 << 20 });
    let path = directory.path().join("shard");
    assert!(!Shard::exists(&stores, &path));
    let shard = Shard::create(&stores, &path, config()).unwrap();
    write(&shard, &[index("a", "{}")]);
    shard.flush().unwrap();
    write(&shard, &[index("b", "{}")]);
    shard.close();
    assert!(Shard::exists(&stores, &path));
    assert_eq!(Shard::open(&stores, &path, config()).unwrap().stats().docs, 2);
    assert_eq!(Shard::create(&stores, &path, config()).unwrap().stats().docs, 0);
}
