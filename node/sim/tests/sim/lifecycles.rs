//! A data stream goes from hot to deleted under writes, searches and faults; and particular troubles of a policy.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, atomic::Ordering::Relaxed},
};

use parking_lot::Mutex;
use serde_json::{Value, json};
use skerry_actions::{Actions, BulkItem, Expression, Permit, RolloverRequest, SearchOptions, Waits};
use skerry_base::{
    Status,
    env::Fault,
    settings::{Settings, changes_from_json},
};
use skerry_lifecycle::{Move, PutPolicy, decide, read_policy};
use skerry_master::{
    allocation::health_of,
    controls::{Reroute, UpdateClusterSettings},
    indices::UpdateIndexSettings,
    templates::{Entry, Store},
};
use skerry_replication::{Refresh, WriteOptions};
use skerry_search::SearchRequest;
use skerry_state::{ClusterState, IndexTemplate, Layer, Stage, Standing, StreamKind};
use skerry_store::{Action, Precondition, Write};

use crate::{
    BOTH, PANICS, Run,
    backups::{self, REPOSITORY, submit},
    clients::{self, Clients, INDEX, within},
    faults::Faults,
    network::Host,
    prepare, run_all, seeds_or,
    world::World,
};

const STREAM: &str = "events";
const FAULTY_MILLIS: u64 = 30_000;

/// What has become of the writes, by their numbers.
#[derive(Default)]
struct Ledger {
    next: u64,
    /// Each with the generation of its index.
    acknowledged: BTreeMap<u64, String>,
    refused: BTreeSet<u64>,
    whole_searches: usize,
}

fn put_policy(world: &mut World, phases: Value) {
    let policy = read_policy(&json!({"policy": {"phases": phases}})).unwrap();
    submit(world, PutPolicy { name: "policy".to_owned(), policy });
}

fn poll_often(world: &mut World) {
    let persistent = changes_from_json(&json!({"indices.lifecycle.poll_interval": "500ms"})).unwrap();
    submit(world, UpdateClusterSettings { persistent, ..Default::default() });
}

/// The end of a backing index's name, which its heirs keep.
fn generation(index: &str) -> String {
    index.rsplit('-').next().unwrap().to_owned()
}

/// Stores the template that the first write makes the stream from.
fn put_template(world: &mut World, settings: &Value) {
    let layer = Some(Layer { settings: Settings::from_json(settings).unwrap(), ..Layer::default() });
    let template = IndexTemplate {
        patterns: vec![STREAM.to_owned()],
        layer,
        stream: Some(StreamKind::default()),
        ..Default::default()
    };
    submit(
        world,
        Store { name: STREAM.to_owned(), entry: Entry::Index(template), must_create: true, cause: String::new() },
    );
}

fn write(world: &World, ledger: &Arc<Mutex<Ledger>>) {
    write_through(world, world.any_host(), ledger);
}

fn write_through(world: &World, host: Host, ledger: &Arc<Mutex<Ledger>>) {
    let (ledger, number) = (Arc::clone(ledger), ledger.lock().next);
    ledger.lock().next += 1;
    world.machines[host].spawn(async move |actions| {
        let action = Action::Create(json!({"@timestamp": number, "number": number}).to_string().into());
        let write = Write {
            id: String::new(),
            generated_id: true,
            routing: None,
            action,
            precondition: Precondition::None,
            dynamic_templates: Vec::new(),
        };
        let options = WriteOptions { deadline: within(8), refresh: Refresh::Now, wait_for_active_shards: None };
        let Ok(mut items) = actions.bulk(vec![BulkItem::new(STREAM.into(), write)], options, &Permit::UNLIMITED).await
        else {
            return;
        };
        let item = items.remove(0);
        match item.result {
            Ok(_) => drop(ledger.lock().acknowledged.insert(number, generation(&item.index))),
            Err(error) if error.details().iter().any(|(key, _)| key == "outcome") => {}
            Err(error) => {
                assert_ne!(error.status(), Status::Forbidden, "{error:?}");
                ledger.lock().refused.insert(number);
            }
        }
    });
}

/// No search sees a document twice. On a settled cluster, one sees every document of the indices that are left.
fn search(world: &World, ledger: &Arc<Mutex<Ledger>>, is_settled: bool) {
    let (ledger, expected) = (Arc::clone(ledger), ledger.lock().acknowledged.clone());
    world.machines[world.any_host()].spawn(async move |actions| {
        let request = SearchRequest::from_json(&json!({"size": 10_000})).unwrap();
        let searched = actions.search(&Expression::of([STREAM]), request, &SearchOptions::default()).await;
        assert!(!is_settled || searched.as_ref().is_ok_and(|it| it.shards.failures.is_empty()), "{searched:?}");
        let Ok(searched) = searched else { return };
        let mut written = b"{".to_vec();
        searched.write(&mut written);
        written.push(b'}');
        let reply: Value = serde_json::from_slice(&written).unwrap();
        let hits = reply["hits"]["hits"].as_array().unwrap();
        let found = BTreeSet::from_iter(hits.iter().map(|hit| hit["_source"]["number"].as_u64().unwrap()));
        assert_eq!(found.len(), hits.len(), "a search saw a document twice");
        assert!(found.is_disjoint(&ledger.lock().refused), "a search saw a document that was refused");
        if is_settled {
            let lost = Vec::from_iter(expected.iter().filter(|(number, _)| !found.contains(number)));
            assert_eq!(lost, [], "a search missed documents");
            ledger.lock().whole_searches += 1;
        }
    });
}

fn have_reached(state: &ClusterState, stage: Stage) -> bool {
    let mut older = state.backing(&state.streams()[STREAM]).rev().skip(1);
    older.all(|index| {
        index.mounted().is_some()
            && index.progress.as_ref().is_some_and(|it| it.stage == stage && it.step == "complete")
    })
}

fn simulate(seed: u64) -> Run {
    prepare();
    let panics = PANICS.get();
    let mut world = World::new(seed, &vec![BOTH; 3 + seed as usize % 2]);
    let (mut faults, ledger) = (Faults::default(), Arc::<Mutex<Ledger>>::default());
    clients::create_index(&mut world, json!({}));
    backups::register(&mut world, json!({}));
    poll_often(&mut world);
    let mounted = json!({"searchable_snapshot": {"snapshot_repository": REPOSITORY}});
    let mut phases = json!({
        "hot": {"actions": {"rollover": {"max_docs": 40}}},
        "warm": {"min_age": (["0ms", "1s"][world.below(2)]), "actions": {"shrink": {"number_of_shards": 1}, "forcemerge": {"max_num_segments": 1}}},
        "cold": {"min_age": "2s", "actions": mounted},

    });
    put_policy(&mut world, phases.clone());
    let settings = json!({"index.number_of_shards": 2, "index.lifecycle.name": "policy", "index.unassigned.node_left.delayed_timeout": "2s"});
    put_template(&mut world, &settings);
    write(&world, &ledger);
    world.until("the stream", 10_000, |_| !ledger.lock().acknowledged.is_empty());
    world.pass(500);

    // Every fourth run has no faults, and then every search must be whole.
    let (end, steps_a_fault, is_calm) = (world.now + FAULTY_MILLIS, [300, 800][world.below(2)], seed.is_multiple_of(4));
    while world.now < end {
        if world.below(25) == 0 {
            write(&world, &ledger);
        }
        if world.below(if is_calm { 40 } else { 200 }) == 0 {
            search(&world, &ledger, is_calm);
        }
        if !is_calm && world.below(steps_a_fault) == 0 {
            faults.inflict(&mut world);
        }
        faults.repair_due(&mut world);
        world.step();
    }
    faults.heal(&mut world);
    // Past every time that a wrong clock has noted, so that ages run out.
    world.machines.iter().for_each(|machine| machine.clock.skew.store(86_400_000, Relaxed));
    world.until("a master", 120_000, |world| {
        world.master().is_some() && world.state().nodes.len() == world.machines.len()
    });
    world.pass(15_000);
    submit(&mut world, Reroute { retry_failed: true, ..Default::default() });
    world.until("the old indices to be cold", 240_000, |world| {
        world.is_green() && have_reached(&world.state(), Stage::Cold)
    });
    let searches = ledger.lock().whole_searches;
    search(&world, &ledger, true);
    world.until("the last search", 30_000, |_| ledger.lock().whole_searches > searches);
    let generations = BTreeSet::from_iter(ledger.lock().acknowledged.values().cloned());
    assert!(!is_calm || generations.len() > 3, "{generations:?}");

    // A search of a frozen index blocks its thread on the bucket, so none runs here.
    phases["frozen"] = json!({"actions": mounted});
    put_policy(&mut world, phases.clone());
    let delay = 5 * world.below(100) as u64;
    world.pass(delay);
    let master = world.master().unwrap();
    world.machines[master].kill();
    world.pass(3_000);
    world.machines[master].start(seed, false);
    world.until("the old indices to be frozen", 240_000, |world| {
        world.is_green() && have_reached(&world.state(), Stage::Frozen)
    });

    phases["delete"] = json!({"min_age": "5s", "actions": {"delete": {}}});
    put_policy(&mut world, phases);
    world.until("everything old to go", 400_000, |world| {
        let state = world.state();
        state.indices_by_uuid().count() == 2 && state.controls.spent_snapshots.is_empty()
    });
    assert_eq!(backups::finished(&mut world), []);
    assert_eq!(PANICS.get(), panics, "a node panicked");
    let bytes_sent = world.wires.lock().delivered;
    let (history, copies) = Default::default();
    Run { history, copies, ended: world.now, bytes_sent, elections: world.elections(), restored_shards: 0 }
}

#[test]
fn even_streams_age_whole() {
    run_all(seeds_or(0..8).filter(|seed| seed % 2 == 0), simulate);
}

#[test]
fn odd_streams_age_whole() {
    run_all(seeds_or(0..8).filter(|seed| seed % 2 == 1), simulate);
}

/// A cluster of two, with a filled index of four shards.
fn four_shards(seed: u64) -> (World, Clients) {
    let (mut world, mut clients) = (World::new(seed, &[BOTH, &["data"]]), Clients::default());
    clients::create_index(&mut world, json!({"number_of_shards": 4, "number_of_replicas": 0}));
    (0..20).for_each(|_| clients.write(&world, 0));
    world.until("the writes", 30_000, |_| clients.is_idle());
    poll_often(&mut world);
    put_policy(&mut world, json!({"warm": {"actions": {"shrink": {"number_of_shards": 1}}}}));
    (world, clients)
}

fn configure(world: &mut World, settings: Value) {
    let index = world.state().index_named(INDEX).unwrap().uuid;
    submit(world, UpdateIndexSettings::new(vec![index], changes_from_json(&settings).unwrap()));
}

/// Leaves a node's disk so little above the low watermark that the index does not fit.
fn fill(world: &mut World, host: usize) {
    const TOTAL: u64 = 1 << 30;
    let disk = &world.machines[host].disk;
    let used = TOTAL - skerry_base::env::FileSystem::space(disk, "/data".as_ref()).unwrap().available;
    disk.set_fault(Some(Fault::Capacity(used + TOTAL - (TOTAL as f64 * 0.85) as u64 + 2_000)));
}

fn until_shrunk(world: &mut World) -> usize {
    world.until("the shrink", 60_000, |world| {
        let state = world.state();
        let mut shards = state.indices().flat_map(|index| state.shards_of(index.uuid));
        assert!(shards.all(|(_, routing)| json!(health_of(routing)) == "green"));
        state.is_alias(INDEX)
    });
    let state = world.state();
    let (_, routing) = state.shards_of(state.write_index(INDEX).unwrap().0.uuid).next().unwrap();
    world.host_of(routing.primary.as_ref().unwrap().node).unwrap()
}

fn documents(world: &mut World, index: &str) -> BTreeSet<String> {
    clients::read_index(world, index).into_iter().flat_map(|(copy, _)| copy.documents.into_keys()).collect()
}

#[test]
fn shrink_needs_room_and_picks_the_node_that_has_it() {
    for full in 0..2 {
        let (mut world, _) = four_shards(full as u64);
        fill(&mut world, full);
        world.pass(5_000);
        configure(&mut world, json!({"index.lifecycle.name": "policy"}));
        assert_eq!(until_shrunk(&mut world), 1 - full);
    }
}

/// Holds the shrink up at its last step.
fn without_room(seed: u64) -> (World, Clients) {
    let (mut world, clients) = four_shards(seed);
    (0..2).for_each(|host| fill(&mut world, host));
    world.pass(5_000);
    configure(&mut world, json!({"index.lifecycle.name": "policy"}));
    world.pass(10_000);
    (world, clients)
}

#[test]
fn shrink_needs_room_and_says_so_until_there_is_some() {
    let (mut world, _) = without_room(0);
    let (state, settings) = (world.state(), world.machines[0].actions().unwrap().master().settings());
    let index = state.index_named(INDEX).unwrap();
    assert_eq!(index.progress.as_ref().unwrap().stage, Stage::Warm);
    let next = decide(&state, &settings, index, 0);
    assert!(matches!(&next, Move::Wait(why) if why.contains("watermark.low")), "{next:?}");
    world.machines[1].disk.set_fault(None);
    assert_eq!(until_shrunk(&mut world), 1);
}

#[test]
fn a_write_between_two_blocks_is_in_the_shrunk_index() {
    let (mut world, mut clients) = without_room(0);
    let pending = |world: &World| {
        let state = world.state();
        state.indices_by_uuid().find(|index| index.standing() == Standing::Pending).map(|index| index.uuid)
    };
    let first = pending(&world).unwrap();
    // The heir is made while policies are stopped, so it is whole before the write.
    submit(&mut world, skerry_lifecycle::SetStopped(true));
    world.machines[1].disk.set_fault(None);
    world.until("the heir", 30_000, |world| world.is_green());
    let before = documents(&mut world, INDEX);
    configure(&mut world, json!({"index.blocks.write": false}));
    clients.request(&world, 0, skerry_history::Request::Insert { id: None });
    world.until("the write", 10_000, |_| clients.is_idle());
    configure(&mut world, json!({"index.blocks.write": true}));
    let after = documents(&mut world, INDEX);
    assert_eq!(after.len(), before.len() + 1);

    submit(&mut world, skerry_lifecycle::SetStopped(false));
    until_shrunk(&mut world);
    let shrunk = Arc::clone(world.state().write_index(INDEX).unwrap().0);
    assert_eq!((documents(&mut world, &shrunk.name), pending(&world)), (after, None));
    assert_ne!(shrunk.uuid, first);
}

#[test]
fn a_node_that_was_cut_off_during_a_rollover_writes_only_to_the_new_index() {
    // Only a node that may be master gets the state through Raft.
    for (seed, roles) in (0..6).zip([&["master"][..], &["data"], &[]].into_iter().cycle()) {
        let (mut world, ledger) = (World::new(seed, &[BOTH, BOTH, BOTH, roles]), Arc::<Mutex<Ledger>>::default());
        clients::create_index(&mut world, json!({}));
        put_template(&mut world, &json!({}));
        write_through(&world, 0, &ledger);
        world.until("the stream", 10_000, |world| !ledger.lock().acknowledged.is_empty() && world.is_green());

        let away = 3;
        world.wires.lock().cut.extend((0..away).flat_map(|other| [(away, other), (other, away)]));
        world.pass(15_000);
        let request = RolloverRequest { target: STREAM.to_owned(), ..Default::default() };
        let roll = async move |actions: Arc<Actions>| {
            actions.rollover(&request, Waits::default(), &Permit::UNLIMITED).await.unwrap()
        };
        let new = generation(&world.run(0, roll).new_index);

        // One write waits for the master, and one comes as soon as the node has found it.
        write_through(&world, away, &ledger);
        world.pass(100);
        world.wires.lock().cut.clear();
        let cluster = Arc::clone(world.machines[away].actions().unwrap().cluster());
        // Tick by tick, since that moment is short.
        for _ in (0..5_000).take_while(|_| cluster.view().master.is_none()) {
            world.step();
        }
        write_through(&world, away, &ledger);
        world.until("the answers", 10_000, |_| ledger.lock().acknowledged.len() == 3);
        let astray = Vec::from_iter(ledger.lock().acknowledged.clone().into_iter().skip(1).filter(|it| it.1 != new));
        assert_eq!(astray, [], "seed {seed}");
    }
}
