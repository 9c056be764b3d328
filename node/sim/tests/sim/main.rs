//! The real node code, three to five nodes of it, on one thread and from a seed: faults first, then healing, then the
//! history of writes is checked. `docs/testing.md` says how to run more seeds and how to read one's log.

mod backup_scenarios;
mod backups;
mod bucket;
mod clients;
mod faults;
mod lifecycles;
mod machine;
mod network;
mod rewrites;
mod scenarios;
mod world;

use std::{
    cell::Cell,
    ops::Range,
    panic::{self, AssertUnwindSafe},
    sync::Once,
};

use serde_json::json;
use skerry_history::{CopyContents, History, Request, Violation};
use skerry_state::Retention;
use tracing_subscriber::{filter::Targets, fmt::format::Writer, layer::SubscriberExt, util::SubscriberInitExt};

use crate::{backups::Backups, clients::Clients, faults::Faults, world::World};

const FAULTY_MILLIS: u64 = 20_000;
const BOTH: &[&str] = &["master", "data"];
const SHAPES: [&[&[&str]]; 5] = [
    &[BOTH, BOTH, BOTH],
    &[BOTH, BOTH, BOTH, &["data"]],
    &[BOTH, BOTH, BOTH, BOTH, BOTH],
    &[&["master"], BOTH, &["master", "voting_only", "data"], &["data"], &[]],
    &[BOTH, BOTH, BOTH, BOTH],
];

thread_local! {
    /// A pool turns a job's panic into an error, so they are counted where they begin.
    static PANICS: Cell<usize> = const { Cell::new(0) };
}

/// All that a run did, to compare with another.
#[derive(Debug, PartialEq)]
struct Run {
    history: History,
    copies: Vec<CopyContents>,
    ended: u64,
    bytes_sent: u64,
    elections: usize,
    restored_shards: usize,
}

fn simulate(seed: u64) -> Run {
    prepare();
    let (shape, panics) = (SHAPES[seed as usize % SHAPES.len()], PANICS.get());
    let data_nodes = shape.iter().filter(|roles| roles.contains(&"data")).count();
    let (mut world, mut clients, mut faults) = (World::new(seed, shape), Clients::default(), Faults::default());
    let is_async = seed % 11 == 10;
    let settings = json!({
        "translog.durability": if is_async { "async" } else { "request" },
        "number_of_shards": 1 + world.below(3),
        "number_of_replicas": 1 + world.below(2),
        "refresh_interval": (["200ms", "2s", "-1"][world.below(3)]),
        // Small, so that logs are trimmed and replicas need files.
        "translog.flush_threshold_size": (["2kb", "16kb", "1mb"][world.below(3)]),
        "unassigned.node_left.delayed_timeout": (["0", "2s", "20s"][world.below(3)]),
    });
    clients::create_index(&mut world, settings);
    let (backups, chunk_size) = (Backups::default(), ["1kb", "1gb"][world.below(2)]);
    backups::register(&mut world, json!({ "chunk_size": chunk_size, "compress": seed.is_multiple_of(2) }));
    if seed.is_multiple_of(3) {
        let retention = Retention { max_count: Some(2), after_each_snapshot: true, ..Retention::default() };
        backups::put_policy(&mut world, "4s", retention, Some("5s"));
    }
    // Some runs are one fault after another, and some have time to recover between.
    let (end, steps_a_fault) = (world.now + FAULTY_MILLIS, [80, 200, 500][world.below(3)]);
    while world.now < end {
        if world.below(6) == 0 {
            clients.write(&world, world.any_host());
        }
        if world.below(150) == 0 {
            clients::administer(&world, data_nodes);
        }
        if world.below(250) == 0 {
            backups.act(&world, &clients.history);
        }
        if world.below(steps_a_fault) == 0 {
            faults.inflict(&mut world);
        }
        faults.repair_due(&mut world);
        world.step();
    }
    faults.heal(&mut world);
    backups.heal(&mut world);
    let copies = settle(&mut world, &clients);
    let mut violations = clients.history.lock().check(&copies);
    // Without syncs a power cut may take writes, but the copies must still come to agree.
    violations.retain(|violation| !is_async || matches!(violation, Violation::CopiesDiffer { .. }));
    assert_eq!(violations, []);
    let history = clients.history.lock().clone();
    let restored_shards = backups.check(&mut world, Some(&history).filter(|_| !is_async), &copies);
    assert_eq!(PANICS.get(), panics, "a node panicked");
    let bytes_sent = world.wires.lock().delivered;
    Run { history, copies, ended: world.now, bytes_sent, elections: world.elections(), restored_shards }
}

fn settle_and_check(world: &mut World, clients: &Clients) -> Vec<CopyContents> {
    let copies = settle(world, clients);
    assert_eq!(clients.history.lock().check(&copies), []);
    copies
}

/// Waits for green, proves that the cluster takes writes again, and reads every copy.
fn settle(world: &mut World, clients: &Clients) -> Vec<CopyContents> {
    let mut last = clients.fresh();
    let calm = |world: &mut World, last: &Clients| {
        let mut since = (0, 0);
        // Long enough for a check that was failing already to run out, and for replicas to get unacknowledged entries.
        world.until("green", 120_000, |world| {
            if !(world.is_green() && clients.is_idle() && last.is_idle()) || since.0 != world.state().version {
                since = (world.state().version, world.now);
            }
            world.now >= since.1 + 4_500
        });
    };
    calm(world, &last);
    let before = last.history.lock().summary().acknowledged;
    (0..world.machines.len()).for_each(|host| last.request(world, host, Request::Insert { id: None }));
    world.until("the last writes", 10_000, |_| last.is_idle());
    assert_eq!(
        last.history.lock().summary().acknowledged,
        before + world.machines.len(),
        "a healed cluster refused a write"
    );
    clients::read_copies(world)
}

fn prepare() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            PANICS.set(PANICS.get() + 1);
            report(info);
        }));
        if let Ok(filter) = std::env::var("SKERRY_LOG") {
            let time: fn(&mut Writer<'_>) -> std::fmt::Result = |writer| write!(writer, "{:>6}", world::NOW.get());
            let format = tracing_subscriber::fmt::layer().with_timer(time).with_target(false).with_test_writer();
            tracing_subscriber::registry().with(format).with(filter.parse::<Targets>().unwrap()).init();
        }
    });
}

/// Runs each seed, and fails with the list of those that failed.
fn run_all(seeds: impl Iterator<Item = u64>, simulate: fn(u64) -> Run) {
    let (mut failed, mut acknowledged, mut unknown, mut elections, mut restored) = (Vec::new(), 0, 0, 0, 0);
    for seed in seeds {
        match panic::catch_unwind(AssertUnwindSafe(|| simulate(seed))) {
            Ok(run) => {
                let summary = run.history.summary();
                (acknowledged, unknown, elections) =
                    (acknowledged + summary.acknowledged, unknown + summary.unknown, elections + run.elections);
                restored += run.restored_shards;
            }
            Err(_) => {
                println!("seed {seed} failed\n");
                failed.push(seed);
            }
        }
    }
    println!("{acknowledged} writes acknowledged, {unknown} of unknown outcome, {elections} masters elected");
    println!("{restored} restored shards checked");
    assert_eq!(failed, [0; 0], "these seeds failed");
}

/// `SKERRY_SEEDS` is one seed or a range such as `0..1000`.
fn seeds_or(default: Range<u64>) -> Range<u64> {
    let Ok(given) = std::env::var("SKERRY_SEEDS") else { return default };
    match given.split_once("..") {
        Some((first, end)) => first.parse().unwrap()..end.parse().unwrap(),
        None => given.parse().map(|seed| seed..seed + 1).unwrap(),
    }
}

// Two tests, so that two cores share the seeds.
#[test]
fn even_seeds_keep_every_promise() {
    run_all(seeds_or(0..60).filter(|seed| seed % 2 == 0), simulate);
}

#[test]
fn odd_seeds_keep_every_promise() {
    run_all(seeds_or(0..60).filter(|seed| seed % 2 == 1), simulate);
}

#[test]
fn a_seed_replays_its_run() {
    for seed in 0..3 {
        let (first, second) = (simulate(seed), simulate(seed));
        assert!(first.history.summary().acknowledged > 10);
        assert!(first == second, "seed {seed} ran in two ways");
    }
}
