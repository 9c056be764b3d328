//! Each decider: when it objects, the setting that its reason names, and that the allocator obeys it.

use serde_json::json;
use skerry_allocation::{Decision, Verdict};
use skerry_state::ShutdownKind;

use crate::world::{GIB, World};

type Setup = fn(&mut World);

fn objections(verdicts: &[Verdict]) -> Vec<String> {
    let words = |verdict: &Verdict| match &verdict.decision {
        Decision::Yes => None,
        Decision::No(reason) | Decision::Throttle(reason) => Some(format!("{}: {reason}", verdict.decider)),
    };
    verdicts.iter().filter_map(words).collect()
}

fn objections_to(world: &World, node: &str) -> Vec<String> {
    objections(&world.explain("i", None).nodes.iter().find(|explained| explained.node.name == node).unwrap().verdicts)
}

#[track_caller]
fn assert_only(objections: &[String], decider: &str, words: &str) {
    let is_it = |only: &String| only.starts_with(&format!("{decider}: ")) && only.contains(words);
    assert!(matches!(objections, [only] if is_it(only)), "wanted {decider} to say [{words}]: {objections:?}");
}

fn filter(world: &mut World, kind: &str, attribute: &str, value: &str) {
    world.change("i", json!({"routing.allocation": {kind: {attribute: value}}}));
}

/// What is set, and who then objects to a replica on `b`, in which words.
const AGAINST_B: &[(Setup, &str, &str)] = &[
    (|it| it.configure(json!({"allocation.enable": "primaries"})), "enable", "[cluster.routing.allocation.enable]"),
    (|it| it.change("i", json!({"routing.allocation.enable": "none"})), "enable", "[index.routing.allocation.enable]"),
    (|it| filter(it, "require", "zone", "x"), "filter", "does not match [index.routing.allocation.require]"),
    (|it| filter(it, "include", "_name", "a,z*"), "filter", "does not match [index.routing.allocation.include]"),
    (|it| it.configure(json!({"allocation.exclude.zone": "y"})), "filter", "[cluster.routing.allocation.exclude]"),
    (|it| it.join("b/data_warm"), "data_tier", "asks for the role [data_content]"),
    (|it| it.plan_shutdown("b", ShutdownKind::Remove), "node_shutdown", "marked for removal"),
    (|it| it.fill("b", 86), "disk_threshold", "[14gb] free, and [cluster.routing.allocation.disk.watermark.low]"),
    (
        |it| {
            it.fill("b", 80);
            it.usage.shard_bytes.insert(it.shard("i"), 11 * GIB);
        },
        "disk_threshold",
        "[9gb] free, and [cluster.routing.allocation.disk.watermark.high] asks for [10gb]",
    ),
    (
        |it| {
            it.configure(json!({"allocation.awareness.attributes": "zone"}));
            it.join("b");
        },
        "awareness",
        "lacks the attribute [zone]",
    ),
    (
        |it| {
            it.configure(json!({"allocation.awareness": {"attributes": "zone", "force.zone.values": "x,y"}}));
            it.join("b@x");
        },
        "awareness",
        "allows [1] copies of this shard on nodes with [zone=x]",
    ),
    (
        |it| it.configure(json!({"allocation.node_concurrent_incoming_recoveries": 0})),
        "throttling",
        "node_concurrent_incoming_recoveries=0",
    ),
    (
        |it| it.configure(json!({"allocation.node_concurrent_outgoing_recoveries": 0})),
        "throttling",
        "node_concurrent_outgoing_recoveries=0",
    ),
];

#[test]
fn each_decider_keeps_a_replica_off_a_node_and_says_why() {
    let mut free = World::with_shard("a@x b@y m/master", 1, "a");
    assert_only(&objections_to(&free, "a"), "same_shard", "already allocated");
    assert_eq!((objections_to(&free, "b").len(), free.explain("i", None).nodes.len()), (0, 2));
    free.settle();
    assert_eq!(free.picture("i"), "Ab");

    for (setup, decider, words) in AGAINST_B {
        let mut world = World::with_shard("a@x b@y", 1, "a");
        setup(&mut world);
        assert_only(&objections_to(&world, "b"), decider, words);
        world.settle();
        assert_eq!(world.picture("i"), "A?", "{words}");
    }
}

#[test]
fn a_copy_that_may_not_stay_moves() {
    let cases: [(Setup, &str, &str); 6] = [
        (|it| filter(it, "exclude", "_name", "b"), "filter", "Ac"),
        (|it| it.configure(json!({"allocation.exclude._name": "a"})), "filter", "Cb"),
        (|it| it.plan_shutdown("b", ShutdownKind::Remove), "node_shutdown", "Ac"),
        (|it| it.fill("b", 91), "disk_threshold", "Ac"),
        (|it| it.configure(json!({"allocation.awareness.attributes": "zone"})), "awareness", "Ac"),
        (|it| it.fill("b", 89), "", "Ab"),
    ];
    for (setup, decider, picture) in cases {
        let mut world = World::with_shard("a@x b@x c@y", 1, "a b");
        setup(&mut world);
        let said: Vec<_> = ["a", "b"].iter().flat_map(|on| objections(&world.explain("i", Some(on)).remain)).collect();
        assert_eq!(said.first().map_or("", |said| said.split(':').next().unwrap()), decider);
        assert_eq!((world.settle(), world.picture("i").as_str()), (usize::from(picture != "Ab"), picture), "{decider}");
    }
}

#[test]
fn limits_on_shards_per_node_hold_for_new_copies_and_old() {
    let limits: [(Setup, &str); 2] = [
        (|it| it.change("i", json!({"routing.allocation.total_shards_per_node": 2})), "[index.routing."),
        (|it| it.configure(json!({"allocation.total_shards_per_node": 2})), "[cluster.routing."),
    ];
    for (limit, scope) in limits {
        let mut world = World::new("a b");
        world.create("i", 3, 1);
        limit(&mut world);
        world.settle();
        assert_eq!(world.counts(), [2, 2]);

        let mut world = World::new("a");
        world.create("i", 5, 0);
        world.settle();
        world.configure(json!({}));
        limit(&mut world);
        world.change("i", json!({"routing.rebalance.enable": "none"}));
        assert_only(&objections(&world.explain("i", Some("a")).remain), "shards_limit", scope);
        world.join("b");
        world.settle();
        assert_eq!(world.counts(), [3, 2]);
    }
}

#[test]
fn only_an_in_sync_node_opens_a_primary_and_no_placement_rule_stops_it() {
    let mut world = World::with_shard("a b", 0, "a");
    world.leave("a");
    world.settle();
    assert_eq!(world.picture("i"), "?");
    assert_only(&objections_to(&world, "b"), "valid_shard_copy", "every acknowledged write");

    world.join("a");
    world.fill("a", 99);
    world.configure(json!({"allocation": {"node_initial_primaries_recoveries": 0}}));
    assert_only(&objections_to(&world, "a"), "throttling", "node_initial_primaries_recoveries=0");
    world.configure(json!({"allocation": {"enable": "none", "exclude._name": "a"}}));
    world.settle();
    assert_eq!((world.picture("i").as_str(), world.routing("i").term), ("A", 2));
}

#[test]
fn a_new_primary_passes_the_low_watermark_but_not_the_high() {
    for (used, picture) in [(89, "A"), (91, "?")] {
        let mut world = World::new("a");
        world.fill("a", used);
        world.create("i", 1, 0);
        world.settle();
        assert_eq!(world.picture("i"), picture);
    }
}

#[test]
fn a_replica_waits_for_its_primary() {
    let mut world = World::new("a");
    world.create("i", 1, 1);
    world.allocate();
    world.join("b");
    world.allocate();
    assert_eq!(world.picture("i"), "A+?");
    assert_only(&objections_to(&world, "b"), "replica_after_primary_active", "not yet active");
}

#[test]
fn shards_go_to_the_first_preferred_tier_that_has_a_node() {
    let mut world = World::new("h/data_hot w/data_warm");
    world.create("i", 1, 0);
    assert_only(&objections_to(&world, "h"), "data_tier", "no node is in any tier");
    filter(&mut world, "include", "_tier_preference", "data_cold,data_warm,data_hot");
    let steps: [(Setup, &str); 3] =
        [(|_| {}, "W"), (|it| it.join("c/data_cold"), "C"), (|it| it.plan_shutdown("c", ShutdownKind::Remove), "W")];
    for (step, picture) in steps {
        step(&mut world);
        world.settle();
        assert_eq!(world.picture("i"), picture);
    }
}

#[test]
fn many_shards_reopen_in_a_bounded_number_of_rounds_unless_the_limit_is_set() {
    for (limit, at_once) in [(None, 32), (Some(16), 16)] {
        let mut world = World::new("a");
        world.create("i", 1024, 0);
        world.settle();
        world.configure(json!({"allocation": {"node_initial_primaries_recoveries": limit}}));
        world.leave("a");
        world.allocate();
        world.join("a");
        world.allocate();
        assert_eq!(world.finish(), at_once);
    }
}
