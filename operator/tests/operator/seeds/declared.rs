//! `spec.declare` under edits from Git and through the REST API, while nodes and the operator fail.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use skerry_operator::declared::{Item, Kind, Owned};

use crate::model::{Event, Random, World, normalised};
use crate::stories::run_to_rest;

const KINDS: [Kind; 4] =
    [Kind::ClusterSettings, Kind::LifecyclePolicies, Kind::ComponentTemplates, Kind::IndexTemplates];
const STORMY_PASSES: usize = 60;

fn some_item(prefix: &str, random: &mut Random) -> Item {
    Item { kind: KINDS[random.below(KINDS.len())], name: format!("{prefix}{}", random.below(2)) }
}

fn some_body(kind: Kind, random: &mut Random) -> Value {
    let value = [json!(1), json!(2), json!(3), json!("bad")][random.below(4)].clone();
    if kind == Kind::ClusterSettings { value } else { json!({"version": value}) }
}

fn declare(world: &mut World, item: &Item, body: &Value) {
    world.user.edit_cluster(&json!({"declare": {item.kind.to_string(): {&item.name: body}}}));
}

fn edit(world: &mut World, random: &mut Random, foreign: &mut BTreeMap<Item, Value>) {
    let (item, own) = (some_item("git", random), some_item("own", random));
    match random.below(6) {
        0 | 1 => declare(world, &item, &some_body(item.kind, random)),
        2 => declare(world, &item, &Value::Null),
        3 => world.happen(&Event::Rest(item.kind, item.name, Value::Null)),
        4 if world.state.as_ref().unwrap().catalog.things.contains_key(&item) => {
            world.happen(&Event::Rest(item.kind, item.name, json!({"drift": true})));
        }
        _ => {
            let body = some_body(own.kind, random);
            foreign.insert(own.clone(), normalised(&body));
            world.happen(&Event::Rest(own.kind, own.name, body));
        }
    }
}

#[test]
fn the_cluster_ends_with_what_is_declared_and_what_others_made() {
    for seed in super::seeds(0..100) {
        let (mut world, mut random, mut expected) = (World::new(None), Random(seed), BTreeMap::new());
        world.user.edit_set("a", &json!({"count": 3}));
        run_to_rest(&mut world, None);
        for _ in 0..STORMY_PASSES {
            edit(&mut world, &mut random, &mut expected);
            world.tick();
            world.pass(&mut |world| {
                match random.below(40) {
                    0 => world.happen(&Event::Crash(format!("a-{}", random.below(3)))),
                    1 => world.happen(&Event::Blind(true)),
                    2..8 => world.happen(&Event::Heal),
                    8..11 => return false,
                    _ => {}
                }
                true
            });
        }
        world.happen(&Event::Heal);
        for (item, body) in world.user.desired().declared.clone() {
            match body.unwrap() {
                body if body.to_string().contains("bad") => declare(&mut world, &item, &Value::Null),
                body => _ = expected.insert(item, normalised(&body)),
            }
        }
        let (_, waits) = run_to_rest(&mut world, None);
        let story = || format!("seed {seed}:\n{}", world.history.join("\n"));
        assert_eq!((&world.state.as_ref().unwrap().catalog.things, waits), (&expected, Vec::new()), "{}", story());
        let owned = Owned::read(&world.notes);
        assert!(
            owned.0.keys().eq(expected.keys().filter(|item| item.name.starts_with("git"))),
            "seed {seed}: {owned:?}"
        );
    }
}
