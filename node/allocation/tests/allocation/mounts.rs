//! Shards that are mounted from a snapshot.

use std::{sync::Arc, time::Duration};

use serde_json::json;
use skerry_allocation::commands::{Action, Command};
use skerry_state::{Index, MountKind, Origin, Phase, Recovery, ShutdownKind, SnapshotRef};

use crate::world::World;

/// Index `i`, with its one copy on `a`.
fn mounted(nodes: &str, kind: MountKind) -> World {
    let mut world = World::with_shard(nodes, 0, "a");
    let index = world.index("i");
    let origin = Origin {
        repository: "r".to_owned(),
        snapshot: SnapshotRef { id: Default::default(), name: "s".to_owned() },
        version: String::new(),
        contents: String::new(),
        index: index.name.clone(),
        drilled_shard: None,
        mount: Some(kind),
    };
    world.state.put_index(Arc::new(Index { origin: Some(Arc::new(origin)), ..Index::clone(&index) }));
    world
}

#[test]
fn a_lost_primary_comes_from_its_snapshot_on_any_node_however_often_that_fails() {
    for kind in [MountKind::FullCopy, MountKind::SharedCache] {
        let mut world = mounted("a b", kind);
        world.leave("a");
        for _ in 0..10 {
            world.allocate();
            assert_eq!(world.picture("i"), "B+");
            assert_eq!(world.routing("i").primary.as_ref().unwrap().phase, Phase::Initializing(Recovery::Snapshot));
            world.fail("i", "b");
            world.now_millis += 30_000;
        }
        world.settle();
        assert_eq!((world.picture("i").as_str(), &world.routing("i").restore), ("B", &None));
    }
}

#[test]
fn a_full_copy_waits_for_a_node_that_is_meant_to_come_back() {
    let orders: [fn(&mut World); 4] = [
        |world| world.plan_shutdown("a", ShutdownKind::Restart { allocation_delay: Duration::from_secs(300) }),
        |world| world.change("i", json!({"unassigned.node_left.delayed_timeout": "5m"})),
        |world| world.configure(json!({"allocation.enable": "primaries"})),
        |world| world.configure(json!({"allocation.enable": "none"})),
    ];
    for order in orders {
        let mut world = mounted("a b c", MountKind::FullCopy);
        order(&mut world);
        world.leave("a");
        world.settle();
        assert_eq!(world.picture("i"), "?");
        let action = Action::AllocateEmptyPrimary { accept_data_loss: true };
        let command = Command { index: "i".to_owned(), shard: 0, node: "b".to_owned(), action };
        assert!(command.apply(&mut world.state.clone(), world.facts()).unwrap_err().to_string().contains("mounted"));
        world.join("a");
        world.settle();
        assert_eq!(world.picture("i"), "A");
    }
}

#[test]
fn a_frozen_node_takes_only_partly_mounted_shards_and_those_however_full_it_is() {
    for (kind, picture) in [(MountKind::FullCopy, "?"), (MountKind::SharedCache, "B")] {
        let mut world = mounted("a b/data_frozen", kind);
        world.change("i", json!({"routing.allocation.include._tier_preference": "data_frozen"}));
        world.fill("b", if kind == MountKind::SharedCache { 99 } else { 0 });
        world.leave("a");
        world.settle();
        assert_eq!((world.picture("i").as_str(), &world.index("i").settings.blocks[..]), (picture, &[][..]));
    }
}
