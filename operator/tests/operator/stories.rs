//! Runs the stories in `cases/`. A story is a list of scenes; each changes something and runs the planner to rest.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value;
use skerry_operator::plan::{Mark, Reason, Step};

use crate::model::{Event, World};

/// So many passes in which nothing changes are rest.
const REST: usize = 4;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct Scene {
    /// What happens first.
    events: Vec<Event>,
    /// Merge patches for the specs. Null deletes a NodeSet or a SnapshotPolicy.
    cluster: Option<Value>,
    sets: BTreeMap<String, Value>,
    policies: BTreeMap<String, Value>,
    default_image: Option<String>,
    /// The operator is killed right after the step that is written so, and the scene ends there.
    until: Option<String>,

    /// Every step that stops, adds or drains a node, changes a volume, or concerns backups or `declare`, in order.
    does: Vec<String>,
    /// The reason of the Ready condition at the end; left out, it is Ready.
    reason: Option<String>,
    /// Words that its message has.
    says: Vec<String>,
    /// If given: how many steps of any kind, the budget, the pods with claims, and the initial masters.
    writes: Option<usize>,
    min_available: Option<i32>,
    claims: Option<Vec<String>>,
    initial_masters: Option<String>,
    serves_clients: Option<bool>,
    /// If given: the images that the pods have.
    images: Option<BTreeSet<String>>,
    /// If given: the names of the settings, policies and templates in the cluster.
    has: Option<BTreeSet<String>>,
}

/// The steps taken, and the reasons that are left.
pub fn run_to_rest(world: &mut World, until: Option<&str>) -> (Vec<Step>, Vec<Reason>) {
    let (mut all, mut idle, mut last) = (Vec::new(), 0, Default::default());
    for _ in 0..500 {
        world.tick();
        let is_killed = |world: &World| until.is_some_and(|step| world.history.last().unwrap().contains(step));
        let Some((plan, taken)) = world.pass(&mut |world| !is_killed(world)) else { return (all, Vec::new()) };
        let copies = world.state.iter().flat_map(|state| &state.shards).map(|shard| (shard.started, shard.recovery));
        let now = (plan.waits, copies.collect::<Vec<_>>());
        idle = if taken.is_empty() && now == last { idle + 1 } else { 0 };
        last = now;
        all.extend(taken);
        if idle == REST {
            assert!(until.is_none(), "the operator never comes to {until:?}");
            return (all, last.0);
        }
    }
    panic!("the planner never rests:\n{}", world.history.join("\n"));
}

fn brief(step: &Step) -> Option<String> {
    Some(match step {
        Step::Evict(pod) => format!("evict {}", pod.name),
        Step::DeletePod(pod, _) => format!("delete {}", pod.name),
        Step::Mark { name, mark: Mark::Remove | Mark::Lost, .. } => format!("drain {name}"),
        Step::Scale(set, replicas) => format!("scale {} to {replicas}", set.name),
        Step::DeleteSet(set) => format!("remove {}", set.name),
        Step::DeleteClaim(claim, _) => format!("delete {}", claim.name),
        Step::Grow(claim, size) => format!("grow {} to {size}", claim.name),
        Step::Finalize(_) => "finalize".into(),
        Step::RunJob { pod, tool, .. } => format!("{tool} {pod}"),
        Step::PutRepository(name, _) => format!("register {name}"),
        Step::DeleteRepository(name) => format!("unregister {name}"),
        Step::PutSchedule(name, _) => format!("schedule {name}"),
        Step::DeleteSchedule(name) => format!("unschedule {name}"),
        Step::TakeSnapshot(name) => format!("snapshot {name}"),
        Step::Restore(snapshot) => format!("restore {snapshot}"),
        Step::RetryShards => "retry shards".into(),
        Step::Declare(_) => step.to_string(),
        _ => return None,
    })
}

/// Plays one scene, and returns what is not as it says.
fn play(world: &mut World, scene: Scene) -> Vec<String> {
    world.history.push("a new scene".into());
    scene.events.iter().for_each(|event| world.happen(event));
    scene.cluster.iter().for_each(|patch| world.user.edit_cluster(patch));
    scene.sets.iter().for_each(|(name, patch)| world.user.edit_set(name, patch));
    scene.policies.iter().for_each(|(name, patch)| world.user.edit_policy(name, patch));
    if scene.default_image.is_some() {
        world.user.default_image = scene.default_image;
        world.user.changed();
    }
    let (taken, waits) = run_to_rest(world, scene.until.as_deref());

    let mut wrong = Vec::new();
    let mut expect = |what: &str, is_right: bool, found: &dyn std::fmt::Debug| {
        wrong.extend((!is_right).then(|| format!("{what}: {found:?}")));
    };
    let does: Vec<String> = taken.iter().filter_map(brief).collect();
    expect("does", does == scene.does, &does);
    let message = waits.iter().map(Reason::to_string).collect::<Vec<_>>().join(". ");
    let reason = waits.first().map(Reason::code);
    let says_all = scene.says.iter().all(|words| message.contains(words));
    expect("reason", reason == scene.reason.as_deref() && says_all, &(reason, message));
    expect("writes", scene.writes.is_none_or(|writes| writes == taken.len()), &taken.len());
    let least = world.min_available;
    expect("minAvailable", scene.min_available.is_none() || scene.min_available == least, &least);
    let claims = Vec::from_iter(world.claims.keys().cloned());
    expect("claims", scene.claims.is_none_or(|expected| expected == claims), &claims);
    let listed =
        world.identity.as_ref().and_then(|record| record.content.as_ref()?.data().remove("initialMasterNodes"));
    expect("initialMasters", scene.initial_masters.is_none() || scene.initial_masters == listed, &listed);
    let is_open = world.client_service.as_ref().is_some_and(|service| service.is_open);
    expect("servesClients", scene.serves_clients.is_none_or(|expected| expected == is_open), &is_open);
    let images = BTreeSet::from_iter(world.pods.values().map(|pod| pod.blueprint.image.clone()));
    expect("images", scene.images.is_none_or(|expected| expected == images), &images);
    let things = world.state.iter().flat_map(|state| state.catalog.things.keys());
    let things = BTreeSet::from_iter(things.map(|item| item.name.clone()));
    expect("has", scene.has.is_none_or(|expected| expected == things), &things);
    // A cluster that is Ready bears no trace of how it got there.
    let marks = world.state.iter().flat_map(|state| state.marks.values()).filter(|mark| mark.0 != Mark::Lost).count();
    expect("shutdown records", marks == 0 || scene.reason.is_some() || scene.until.is_some(), &marks);
    wrong
}

fn play_all(yaml: &str) {
    let stories: BTreeMap<String, Vec<Scene>> = serde_json::from_value(serde_yaml::from_str(yaml).unwrap()).unwrap();
    assert!(!stories.is_empty());
    let mut wrong = Vec::new();
    for (story, scenes) in stories {
        let mut world = World::new(None);
        for (number, scene) in (1..).zip(scenes) {
            wrong.extend(play(&mut world, scene).iter().map(|what| format!("{story}, scene {number}, {what}")));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

macro_rules! stories {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            play_all(include_str!(concat!("cases/", stringify!($name), ".yaml")));
        }
    )*};
}

stories!(backups, bootstrap, budget, declared, failures, known_faults, removals, rolls, specs, volumes);
