//! Seeded runs: edits and faults at random, then calm, in which the cluster must become what the specs say.

mod backups;
mod declared;
mod ending;
mod mischief;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use mischief::Mischief;
use serde_json::json;
use skerry_operator::plan::{Plan, Step};

use crate::model::{Event, Random, World};

const QUICK: Range<u64> = 0..400;
const STORMY_PASSES: usize = 70;

/// What a run came across, to show that the runs as a whole reach every kind of step.
type Seen = BTreeMap<&'static str, usize>;

fn count(plan: &Plan, taken: &[Step], seen: &mut Seen) {
    let steps = taken.iter().map(|step| step.kind().0);
    steps.chain(plan.waits.iter().map(|reason| reason.code())).for_each(|word| *seen.entry(word).or_default() += 1);
}

fn run(world: &mut World, seed: u64, seen: &mut Seen) {
    let mut mischief = Mischief::new(seed, world);
    for _ in 0..STORMY_PASSES {
        mischief.between_passes(world);
        world.tick();
        let mut is_quiet = true;
        let Some((plan, taken)) = world.pass(&mut |world| mischief.during_pass(world, &mut is_quiet)) else { continue };
        count(&plan, &taken, seen);
        if is_quiet && !world.user.desired().paused {
            mischief.drain_a_host(world);
        }
    }
    world.happen(&Event::Heal);
    ending::converge(world, seen);
}

fn run_all(seeds: impl Iterator<Item = u64>, prepare: fn(&mut World)) -> Seen {
    let (mut seen, mut failed) = (Seen::new(), Vec::new());
    for seed in seeds {
        let mut world = World::new(Some(Random(seed)));
        prepare(&mut world);
        if catch_unwind(AssertUnwindSafe(|| run(&mut world, seed, &mut seen))).is_err() {
            let story = if failed.is_empty() { world.history.join("\n") } else { String::new() };
            eprintln!("{story}\n{}\nSKERRY_SEEDS={seed} failed at {}", world.summary(), world.now);
            failed.push(seed);
        }
    }
    println!("{seen:?}");
    assert_eq!(failed, [0; 0], "{} seeds failed", failed.len());
    seen
}

/// `SKERRY_SEEDS` is one seed or a range such as `0..10000`.
fn seeds(default: Range<u64>) -> Range<u64> {
    std::env::var("SKERRY_SEEDS").map_or(default, |given| match given.split_once("..") {
        Some((first, end)) => first.parse().unwrap()..end.parse().unwrap(),
        None => given.parse().map(|seed| seed..seed + 1).unwrap(),
    })
}

fn run_half(parity: u64) {
    let seeds = seeds(QUICK);
    let seen = run_all(seeds.clone().filter(|seed| seed % 2 == parity), |_| {});
    if seeds.count() >= QUICK.count() {
        let steps = ["Evict", "Reserve", "Drain", "DeleteClaim", "GrowVolume", "RemoveSet", "Finalize", "Recover"];
        let reasons = ["RolledBack", "ChangeHeld", "DrainStalled", "HostLost", "DataAtRisk", "QuorumLost"];
        steps.iter().chain(&reasons).for_each(|word| assert!(seen.contains_key(word), "no run came to {word}"));
    }
}

// Two tests, so that two cores share the seeds.
#[test]
fn even_seeds_keep_every_promise() {
    run_half(0);
}

#[test]
fn odd_seeds_keep_every_promise() {
    run_half(1);
}

#[test]
fn seeds_with_a_snapshot_policy_keep_every_promise() {
    let seen = run_all(seeds(QUICK.end..QUICK.end + 100), |world| {
        world.user.edit_policy("nightly", &json!({"schedule": "1h", "repository": {"s3": {"bucket": "b"}}}));
    });
    assert!(seen.contains_key("Snapshot") || std::env::var_os("SKERRY_SEEDS").is_some(), "no run took a snapshot");
}

#[test]
fn a_seed_replays_its_run() {
    let history = || {
        let mut world = World::new(Some(Random(7)));
        run(&mut world, 7, &mut Seen::new());
        world.history
    };
    let first = history();
    assert!(first.len() > 10 && first == history());
}
