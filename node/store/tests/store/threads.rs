//! Writers, readers and upkeep at once, on real threads.

use std::sync::atomic::AtomicBool;
use std::thread;

use crate::*;

const WRITERS: u64 = 4;
const ROUNDS: u64 = 150;
const ACCOUNTS: u64 = 12;

fn balance(document: &Document) -> i64 {
    serde_json::from_slice::<serde_json::Value>(&document.source).unwrap()["n"].as_i64().unwrap()
}

/// Adds one to a counter by compare-and-set, and in the same batch gives a pair of documents opposite values.
fn round(shard: &Shard, writer: u64, round: u64) {
    let pair = (writer + round) % ACCOUNTS;
    let side = |name, value: i64| index(&format!("{name}{pair}"), &format!(r#"{{"n":{value}}}"#));
    let value = (writer * ROUNDS + round) as i64;
    loop {
        let counter = shard.get("counter", true).unwrap().unwrap();
        let precondition = Precondition::IfSeqNo { seq_no: counter.seq_no, primary_term: 1 };
        let next = Write { precondition, ..index("counter", &format!(r#"{{"n":{}}}"#, balance(&counter) + 1)) };
        if write(shard, &[side("plus", value), next, side("minus", -value)])[1].is_ok() {
            return;
        }
    }
}

#[test]
fn nothing_is_lost_and_every_view_is_a_point_in_the_log() {
    let node = Node::with_budget(1, 20_000);
    let (shard, replica, done) = (node.create(), Node::new(2).create(), AtomicBool::new(false));
    write(&shard, &[index("counter", r#"{"n":0}"#)]);
    let look = || {
        let mut seen = refreshed(&shard);
        assert!(seen.remove("counter").is_some());
        assert_eq!(seen.values().map(balance).sum::<i64>(), 0);
    };
    let merge = || {
        shard.merge_once().unwrap();
        crate::merge(&shard, 2).unwrap();
    };
    let flush = || {
        catch_up(&shard, &replica, 1);
        shard.set_retention(replica.last_index(), None);
        shard.flush().unwrap();
    };
    thread::scope(|scope| {
        let (shard, done) = (&shard, &done);
        for chore in [&look as &(dyn Fn() + Sync), &merge, &flush] {
            scope.spawn(move || {
                while !done.load(SeqCst) {
                    chore();
                    thread::yield_now();
                }
            });
        }
        let writer = |writer| scope.spawn(move || (0..ROUNDS).for_each(|at| round(shard, writer, at)));
        let writers: Vec<_> = (0..WRITERS).map(writer).collect();
        let ended: Vec<_> = writers.into_iter().map(|writer| writer.join()).collect();
        done.store(true, SeqCst);
        assert!(ended.iter().all(Result::is_ok));
    });
    catch_up(&shard, &replica, 1);
    let all = refreshed(&shard);
    assert_eq!((balance(&all["counter"]) as u64, all.len() as u64), (WRITERS * ROUNDS, 2 * ACCOUNTS + 1));
    assert_eq!(refreshed(&replica), all);
    assert_eq!(refreshed(&node.crash(shard)), all);
}

#[test]
fn close_waits_for_running_calls() {
    let node = Node::new(1);
    let shard = node.create();
    thread::scope(|scope| {
        let work = || {
            let step = |n: u64| {
                shard.write(1, None, &[index(&(n % 50).to_string(), "{}")])?;
                crate::merge(&shard, 1).and_then(|()| shard.flush())
            };
            (0..).find_map(|n| step(n).err()).unwrap()
        };
        let workers = [scope.spawn(work), scope.spawn(work)];
        while shard.last_index() < 20 && !workers.iter().any(|worker| worker.is_finished()) {
            thread::yield_now();
        }
        shard.close();
        let files = node.files();
        assert!(workers.into_iter().all(|worker| matches!(worker.join().unwrap(), StoreError::Closed)));
        assert_eq!(node.files(), files);
    });
    assert_eq!(node.open().unwrap().last_index(), shard.last_index());
}
