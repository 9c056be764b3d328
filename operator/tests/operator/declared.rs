//! What the operator reports, previews and retries of `spec.declare`. What it writes is in `cases/declared.yaml`.

use std::time::Instant;

use k8s_openapi::{ByteString, api::core::v1::Secret};
use serde_json::{Value, json};
use skerry_operator::controller::Backoff;
use skerry_operator::declared::{Item, Kind, Note, Owned, Password};
use skerry_operator::plan::{Hitch, Reason, Step, plan};
use skerry_operator::resources::ClusterStatus;
use skerry_operator::status;

use crate::model::{Event, World};
use crate::reports::{at, conditions, preview_in, three_nodes};
use crate::stories::run_to_rest;

fn declaring(templates: Value) -> World {
    let mut world = three_nodes(3);
    world.user.edit_cluster(&json!({"declare": {"indexTemplates": templates}}));
    run_to_rest(&mut world, None);
    world
}

fn status_at_rest(world: &mut World, before: Option<ClusterStatus>) -> ClusterStatus {
    let ((_, reasons), (mut cluster, _)) = (run_to_rest(world, None), world.user.resources());
    cluster.status = before;
    status::of_cluster(&cluster, &world.observe(&mut |_| true).unwrap(), &reasons, &at(1))
}

#[test]
fn a_refusal_is_quoted_once_until_its_item_is_taken_out() {
    let mut world = declaring(json!({"app": {"bad": 1}}));
    let refused = status_at_rest(&mut world, None);
    assert_eq!(
        conditions(&refused),
        ["Ready=False Refused", "Stalled=True Refused", "ZoneRedundant=True VotersSpread", "Declared=False Refused"]
    );
    assert_eq!(refused.conditions[3].message, "indexTemplates [app]: the cluster refuses it: unknown field [bad]");

    world.user.edit_cluster(&json!({"declare": null}));
    let mended = conditions(&status_at_rest(&mut world, Some(refused)));
    assert_eq!([&mended[0], &mended[3]], ["Ready=True Reconciled", "Declared=True Reconciled"]);
}

#[test]
fn a_preview_names_what_is_written_and_removed() {
    let preview = |templates: &str| {
        let world = declaring(json!({"app": {"priority": 1, "version": 2}, "old": {}}));
        let spec = format!("{{declare: {{clusterSettings: {{}}, indexTemplates: {{{templates}}}}}}}");
        let file = format!("{{apiVersion: skerry.dev/v1, kind: Cluster, metadata: {{name: logs}}, spec: {spec}}}");
        preview_in(world, file.as_bytes()).unwrap()
    };
    let same = preview("app: {version: 2, priority: 1}, old: {}");
    assert!(same.starts_with("Cluster shop/logs: no pod or volume changes\n"), "{same}");
    let page = preview("app: {version: 3}, '*': {}");
    for line in [
        "hold        indexTemplates [*]: a name",
        "declare     indexTemplates [app]",
        "remove      indexTemplates [old]",
    ] {
        assert!(page.contains(line), "{page}");
    }
}

#[test]
fn a_refused_body_is_tried_again_at_once_only_if_it_or_the_cluster_has_changed() {
    let (mut world, now) = (declaring(json!({"app": {"composed_of": ["base"]}})), Instant::now());
    let backoff = Backoff::default();
    let mut is_tried = |change: &dyn Fn(&mut World)| {
        change(&mut world);
        let observed = world.observe(&mut |_| true).unwrap();
        let mut plan = plan(&world.user.desired(), &observed);
        backoff.put_off(&mut plan, &observed, now);
        let step = plan.tasks.iter().flatten().find(|step| matches!(step, Step::Declare(_)));
        let refusal = Reason::declared("app", Hitch::Refused("a component does not exist".into()));
        step.is_some_and(|step| backoff.note(step, Some(refusal), &observed, now).is_some())
    };
    assert!(is_tried(&|_| {}));
    assert!(!is_tried(&World::tick));
    assert!(is_tried(&|world| world.happen(&Event::Rest(Kind::IndexTemplates, "rival".into(), json!({})))));
    assert!(is_tried(&|world| world
        .user
        .edit_cluster(&json!({"declare": {"indexTemplates": {"app": {"version": 2}}}}))));
}

#[test]
fn a_new_cluster_forgets_what_was_made_in_an_earlier_one() {
    let mut world = World::new(None);
    let earlier = vec![(Item { kind: Kind::IndexTemplates, name: "logs@custom".into() }, Some(Note::Claimed))];
    world.notes = Owned::patch(&earlier).into_iter().map(|(key, value)| (key, value.unwrap())).collect();
    assert_eq!(Owned::read(&world.notes).0.len(), 1);
    world.user.edit_set("a", &json!({"count": 1}));
    while world.state.is_none() {
        world.pass(&mut |_| true);
        world.tick();
    }
    world.happen(&Event::Rest(Kind::IndexTemplates, "logs@custom".into(), json!({})));
    run_to_rest(&mut world, None);
    assert_eq!((world.notes.len(), world.state.unwrap().catalog.things.len()), (0, 1));
}

#[test]
fn a_user_waits_for_its_secret_and_follows_it() {
    let mut world = three_nodes(3);
    let users = json!({"app": {"roles": ["writer"], "secretName": "app"}});
    world.user.edit_cluster(&json!({"declare": {"users": users, "roles": {"writer": {}}}}));
    let waiting = status_at_rest(&mut world, None);
    assert_eq!(waiting.conditions[3].message, "users [app]: the Secret app does not exist");
    let steps = |world: &mut World| {
        let plan = plan(&world.user.desired(), &world.observe(&mut |_| true).unwrap());
        assert!(!format!("{:?}", plan.tasks).contains("hush"));
        run_to_rest(world, None);
        Vec::from_iter(plan.tasks.iter().flatten().map(ToString::to_string))
    };
    for version in [1, 2] {
        world.secrets.insert("app".into(), version);
        assert_eq!(steps(&mut world), ["put users [app]"]);
        assert_eq!(steps(&mut world), [""; 0]);
    }
    assert!(!format!("{:?}", world.notes).contains("hush"));
    world.secrets.clear();
    assert_eq!(steps(&mut world), [""; 0], "a user outlives its Secret");
    world.user.edit_cluster(&json!({"declare": null}));
    assert_eq!(steps(&mut world), ["remove users [app]", "remove roles [writer]"]);
}

#[test]
fn a_password_is_found_however_its_secret_was_made() {
    let read = |data: &[(&str, &str)]| {
        let data = data.iter().map(|(key, text)| (key.to_string(), ByteString(text.as_bytes().into())));
        Password::of("app", &Secret { data: Some(data.collect()), ..Secret::default() }).map(|it| it.text)
    };
    assert_eq!(read(&[("username", "app"), ("password", "\u{feff}a b \r\n")]), Ok("a b ".into()));
    assert_eq!(read(&[("app", "own\n"), ("other", "theirs")]), Ok("own".into()));
    assert_eq!(read(&[("any", "only")]), Ok("only".into()));
    assert_eq!(read(&[("one", "1"), ("two", "2")]), Err("has no key password"));
}
