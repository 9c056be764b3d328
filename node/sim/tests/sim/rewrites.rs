//! An index goes from 3 shards to 4, 7 and 2, and has a field remapped, under the same writes and faults.

use std::{collections::BTreeSet, sync::Arc};

use serde_json::{Value, json};
use skerry_actions::{Expression, Permit, SearchOptions, Timeouts};
use skerry_base::settings::Changes;
use skerry_history::Violation;
use skerry_rewrite::Order;
use skerry_search::SearchRequest;

use crate::{
    FAULTY_MILLIS, PANICS, Run, SHAPES,
    backups::submit,
    clients::{self, Clients, INDEX},
    faults::Faults,
    prepare, run_all, seeds_or, settle,
    world::World,
};

/// Orders the next step, unless one is running. Returns whether all are done.
fn go_on(world: &World) -> bool {
    let index = Arc::clone(world.state().index_named(INDEX).unwrap());
    let is_remapped = index.mapping.field("value").is_some_and(|field| field.type_name == "keyword");
    let order = match (index.settings.shards, is_remapped) {
        _ if index.rewrite().is_some() => return false,
        (3, _) => Order::Reshard { shards: 4 },
        (4, false) => Order::Remap {
            mapping: json!({"properties": {"value": {"type": "keyword"}}}).into(),
            settings: Changes::new(),
        },
        (4, true) => Order::Reshard { shards: 7 },
        (7, _) => Order::Reshard { shards: 2 },
        _ => return true,
    };
    let machine = &world.machines[world.any_host()];
    // A node that was frozen may give an old order, which only makes the way longer.
    if let Some(rewrites) = machine.rewrites() {
        machine.spawn(async move |_| {
            rewrites.rewrite(INDEX, &Permit::UNLIMITED, order, 0, Timeouts::default()).await.map(drop)
        });
    }
    false
}

fn search(world: &World) {
    world.machines[world.any_host()].spawn(async |actions| {
        let request = SearchRequest::from_json(&json!({"size": 10_000, "_source": false})).unwrap();
        let Ok(searched) = actions.search(&Expression::of([INDEX]), request, &SearchOptions::default()).await else {
            return;
        };
        let mut written = b"{".to_vec();
        searched.write(&mut written);
        written.push(b'}');
        let reply: Value = serde_json::from_slice(&written).unwrap();
        let hits = reply["hits"]["hits"].as_array().unwrap();
        assert_eq!(
            BTreeSet::from_iter(hits.iter().map(|hit| hit["_id"].as_str())).len(),
            hits.len(),
            "a search saw a document twice"
        );
    });
}

fn simulate(seed: u64) -> Run {
    prepare();
    let (shape, panics) = (SHAPES[seed as usize % SHAPES.len()], PANICS.get());
    let (mut world, mut clients, mut faults) = (World::new(seed, shape), Clients::default(), Faults::default());
    let is_async = seed % 11 == 10;
    let settings = json!({
        "translog.durability": if is_async { "async" } else { "request" },
        "number_of_shards": 3,
        "number_of_replicas": 1 + world.below(2),
        "refresh_interval": (["200ms", "2s"][world.below(2)]),
        "translog.flush_threshold_size": (["2kb", "16kb", "1mb"][world.below(3)]),
        "unassigned.node_left.delayed_timeout": (["0", "2s", "20s"][world.below(3)]),
    });
    clients::create_index(&mut world, settings);
    let data_nodes = shape.iter().filter(|roles| roles.contains(&"data")).count();
    let (end, steps_a_fault) = (world.now + FAULTY_MILLIS, [150, 400, 1000][world.below(3)]);
    let mut act = |world: &World| {
        if world.below(6) == 0 {
            clients.write(world, world.any_host());
        }
        if world.below(100) == 0 {
            search(world);
        }
        world.below(100) == 0 && go_on(world)
    };
    while world.now < end {
        act(&world);
        if world.below(300) == 0 {
            clients::administer(&world, data_nodes);
        }
        if world.below(steps_a_fault) == 0 {
            faults.inflict(&mut world);
        }
        faults.repair_due(&mut world);
        world.step();
    }
    faults.heal(&mut world);
    world.until("a master", 120_000, |world| {
        world.master().is_some() && world.state().nodes.len() == world.machines.len()
    });
    world.pass(5_000);
    submit(&mut world, skerry_master::controls::Reroute { retry_failed: true, ..Default::default() });
    world.until("the last step", 240_000, |world| act(world));
    // A search whose release was lost holds its view for five minutes.
    world.until("the old shards to go", 400_000, |world| {
        world.state().indices().count() == world.state().indices_by_uuid().count()
    });
    let copies = settle(&mut world, &clients);
    let mut violations = clients.history.lock().check(&copies);
    violations.retain(|violation| !is_async || matches!(violation, Violation::CopiesDiffer { .. }));
    assert_eq!(violations, []);
    let index = Arc::clone(world.state().index_named(INDEX).unwrap());
    for copy in &copies {
        assert!(
            copy.documents.keys().all(|id| index.settings.shard_of(id, None) == copy.shard),
            "a document is in the wrong shard"
        );
    }
    assert_eq!(PANICS.get(), panics, "a node panicked");
    let (history, bytes_sent) = (clients.history.lock().clone(), world.wires.lock().delivered);
    Run { history, copies, ended: world.now, bytes_sent, elections: world.elections(), restored_shards: 0 }
}

#[test]
fn even_runs_keep_every_promise() {
    run_all(seeds_or(0..20).filter(|seed| seed % 2 == 0), simulate);
}

#[test]
fn odd_runs_keep_every_promise() {
    run_all(seeds_or(0..20).filter(|seed| seed % 2 == 1), simulate);
}
