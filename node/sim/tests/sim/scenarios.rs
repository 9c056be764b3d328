//! Particular faults that other systems have had, and the promises on how long a failover takes.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use serde_json::json;
use skerry_base::{
    env::{Fault, FileSystem, Pool},
    settings::changes_from_json,
};
use skerry_history::Request;
use skerry_master::{
    allocation::commands::{Action, Command},
    controls::{Reroute, UpdateClusterSettings},
    indices::UpdateIndexSettings,
};
use skerry_state::ShardRouting;
use skerry_store::StoreError;

use crate::{
    BOTH,
    clients::{self, Clients},
    network::Host,
    settle_and_check,
    world::World,
};

fn cluster(seed: u64, nodes: usize, replicas: usize) -> (World, Clients) {
    let mut world = World::new(seed, &vec![BOTH; nodes]);
    clients::create_index(&mut world, json!({"number_of_replicas": replicas}));
    (world, Clients::default())
}

fn routing(world: &World) -> Arc<ShardRouting> {
    Arc::clone(world.state().shards.values().next().unwrap())
}

fn primary(world: &World) -> Host {
    world.host_of(routing(world).primary.as_ref().unwrap().node).unwrap()
}

fn change_settings(world: &mut World, changes: serde_json::Value) {
    world.run(0, async move |actions| {
        let indices = actions.cluster().state().indices().map(|index| index.uuid).collect();
        let changes = changes_from_json(&changes).unwrap();
        let task = UpdateIndexSettings::new(indices, changes);
        actions.master().submit(task, clients::within(30)).await.unwrap();
    });
    world.until("every node to know", 10_000, |world| world.is_green());
}

/// Sends one write, and returns how many simulated milliseconds its acknowledgement took.
fn put(world: &mut World, clients: &mut Clients, host: Host) -> u64 {
    let (began, before) = (world.now, clients.history.lock().summary().acknowledged);
    clients.request(world, host, Request::Put { id: "document".into() });
    world.until("an answer", 20_000, |_| clients.is_idle());
    assert_eq!(clients.history.lock().summary().acknowledged, before + 1);
    world.now - began
}

#[test]
fn a_woken_primary_never_applies_a_write_that_was_retried_elsewhere() {
    for seed in 0..4 {
        let (mut world, mut clients) = cluster(seed, 3, 1);
        let frozen = primary(&world);
        let coordinator = (frozen + 1) % 3;
        put(&mut world, &mut clients, coordinator);
        world.machines[frozen].pause();
        // The first lies in the frozen node's socket, and is also sent to the next primary.
        assert!(put(&mut world, &mut clients, coordinator) <= 6_000);
        put(&mut world, &mut clients, coordinator);
        world.machines[frozen].resume();
        let copies = settle_and_check(&mut world, &clients);
        assert!(copies.iter().all(|copy| copy.documents["document"].stamp.version == 3));
    }
}

#[test]
fn writes_go_on_within_a_second_of_any_node_being_killed() {
    for (seed, victim) in (0..2).flat_map(|seed| (0..3).map(move |victim| (seed, victim))) {
        let (mut world, mut clients) = cluster(seed, 3, 2);
        put(&mut world, &mut clients, 0);
        world.machines[victim].kill();
        assert!(put(&mut world, &mut clients, (victim + 1) % 3) <= 1_000);
        world.machines[victim].start(seed, true);
        settle_and_check(&mut world, &clients);
    }
}

#[test]
fn a_full_disk_fails_writes_and_loses_none() {
    for seed in 0..4 {
        let (mut world, mut clients) = cluster(seed, 1, 0);
        let mut load = |world: &mut World| {
            for _ in 0..30 {
                clients.write(world, 0);
                world.pass(20);
            }
            world.until("the answers", 30_000, |_| clients.is_idle());
            clients.history.lock().summary().acknowledged
        };
        let before = load(&mut world);
        world.machines[0].disk.set_fault(Some(Fault::Full));
        assert!(before > 0 && load(&mut world) == before);
        // With or without a restart, space is all that it needs.
        if seed % 2 == 0 {
            world.machines[0].kill();
            world.machines[0].start(seed, false);
        }
        world.machines[0].disk.set_fault(None);
        settle_and_check(&mut world, &clients);
    }
}

#[test]
fn every_node_comes_back_on_a_new_address() {
    let (mut world, mut clients) = cluster(1, 3, 1);
    put(&mut world, &mut clients, 0);
    world.machines.iter_mut().for_each(|machine| machine.cut_power());
    world.machines.iter_mut().for_each(|machine| machine.start(machine.host as u64, true));
    settle_and_check(&mut world, &clients);
}

#[test]
fn a_calm_cluster_holds_no_election_and_moves_nothing() {
    let (mut world, _) = cluster(1, 5, 1);
    let (elections, version) = (world.elections(), world.state().version);
    world.pass(60_000);
    assert_eq!((world.elections(), world.state().version), (elections, version));
}

#[test]
fn a_node_that_missed_more_than_the_log_holds_gets_the_whole_state() {
    let (mut world, clients) = (World::new(1, &[BOTH, BOTH, BOTH, &["data"]]), Clients::default());
    clients::create_index(&mut world, json!({}));
    world.machines[2].cut_power();
    world.machines[3].pause();
    world.run(0, async |actions| {
        let indices: Vec<_> = actions.cluster().state().indices().map(|index| index.uuid).collect();
        for priority in 2..700 {
            let changes = changes_from_json(&json!({"priority": priority})).unwrap();
            let task = UpdateIndexSettings::new(indices.clone(), changes);
            actions.master().submit(task, clients::within(30)).await.unwrap();
        }
    });
    world.machines[2].start(2, false);
    world.machines[3].resume();
    settle_and_check(&mut world, &clients);
    // And each starts from its own snapshot.
    world.machines.iter_mut().for_each(|machine| machine.cut_power());
    world.machines.iter_mut().for_each(|machine| machine.start(10 + machine.host as u64, false));
    settle_and_check(&mut world, &clients);
    assert_eq!(world.state().indices().next().unwrap().settings.priority, 699);
}

#[test]
fn a_write_that_is_turned_away_on_its_retry_is_reported_as_in_doubt() {
    let mut clusters = (0..).map(|seed| cluster(seed, 3, 1));
    let (mut world, mut clients) = clusters.find(|(world, _)| Some(primary(world)) != world.master()).unwrap();
    let (frozen, master) = (primary(&world), world.master().unwrap());
    put(&mut world, &mut clients, master);
    world.machines[frozen].pause();
    clients.request(&world, master, Request::Put { id: "document".into() });
    world.pass(100);
    world.run(master, async |actions| {
        let marks = json!({"low": "1pb", "high": "1pb", "flood_stage": "1pb"});
        let persistent = changes_from_json(&json!({"cluster.routing.allocation.disk.watermark": marks})).unwrap();
        let task = UpdateClusterSettings { persistent, ..Default::default() };
        actions.master().submit(task, clients::within(30)).await.unwrap();
    });
    world.until("an answer", 30_000, |_| clients.is_idle());
    assert_eq!(clients.history.lock().summary().unknown, 1);
}

#[test]
fn a_change_of_durability_holds_up_no_write() {
    let (mut world, mut clients) = cluster(1, 3, 1);
    for durability in ["async", "request", "async", "request"] {
        change_settings(&mut world, json!({"translog.durability": durability, "translog.sync_interval": "10s"}));
        assert!(put(&mut world, &mut clients, 0) <= 1_000, "{durability}");
    }
}

#[test]
fn a_primary_whose_disk_fails_does_not_blame_its_replica() {
    for seed in 0..8 {
        let (mut world, mut clients) = cluster(seed, 3, 1);
        let (failing, replica) = (primary(&world), routing(&world).replicas[0].id);
        put(&mut world, &mut clients, failing);
        world.machines[failing].disk.set_fault(Some(Fault::Sync));
        put(&mut world, &mut clients, (failing + 1) % 3);
        assert!(routing(&world).is_primary(replica), "seed {seed}");
    }
}

#[test]
fn a_store_is_closed_before_its_folder_is_opened_again() {
    for seed in 0..16 {
        let (mut world, mut clients) = (World::new(seed, &[&["master"], &["data"], &["data"]]), Clients::default());
        clients::create_index(&mut world, json!({}));
        let host = primary(&world);
        put(&mut world, &mut clients, host);
        world.machines[3 - host].kill();
        world.pass(500);
        // The write asks the master to forget the replica, and learns that its own copy has been replaced.
        world.machines[host].pause();
        clients.request(&world, host, Request::Put { id: "document".into() });
        world.run(0, async move |actions| {
            let (index, action) = ("documents".to_owned(), Action::Cancel { allow_primary: true });
            let commands = vec![Command { index, shard: 0, node: format!("node-{host}"), action }];
            actions.master().submit(Reroute { commands, ..Reroute::default() }, clients::within(30)).await.unwrap();
        });
        let shards = Arc::clone(world.machines[host].actions().unwrap().shards());
        let old = shards.open_copies().remove(0);
        world.machines[host].sluggishness.store(400, Relaxed);
        world.machines[host].resume();
        world.until("another copy", 20_000, |_| shards.open_copies().iter().any(|new| !Arc::ptr_eq(new, &old)));
        assert!(matches!(old.store().read_log(1, 0), Err(StoreError::Closed)), "seed {seed}");
    }
}

#[test]
fn damage_fails_a_copy_though_the_reader_that_met_it_has_gone() {
    let (mut world, clients) = cluster(1, 3, 1);
    let (host, replica) = (primary(&world), routing(&world).replicas[0].id);
    world.run(host, async |actions| {
        let copy = actions.shards().open_copies().remove(0);
        let read = copy.admit(Pool::Search, |_| Err::<(), _>(StoreError::Damaged("a wrong checksum".into())));
        tokio::select! { biased; _ = read => panic!("the job ran at once"), () = async {} => {} }
    });
    world.until("the replica to take over", 10_000, |world| routing(world).is_primary(replica));
    settle_and_check(&mut world, &clients);
}

#[test]
fn a_voter_that_lost_its_log_does_not_elect_a_stale_master() {
    let (mut world, clients) = cluster(1, 3, 1);
    let master = world.master().unwrap();
    let (forgetful, stale) = ((master + 1) % 3, (master + 2) % 3);
    world.machines[stale].kill();
    world.pass(500);
    let committed = world.state().version;
    world.machines[master].kill();
    world.machines[forgetful].kill();
    world.machines[forgetful].disk.remove_dir("/data/cluster".as_ref()).unwrap();
    world.machines[forgetful].start(1, false);
    world.machines[stale].start(2, false);
    world.pass(10_000);
    assert_eq!((world.master(), world.state().version), (None, committed));
    world.machines[master].start(3, false);
    settle_and_check(&mut world, &clients);
}
