use std::time::Duration;

use skerry_base::{ClusterUuid, JobId, env::SeededRandom};
use skerry_snapshot::{Entry, Failure, slm::retention::expired};
use skerry_state::{IndexName, Retention};

const DAY: i64 = 86_400_000;

/// `snapshots` has a letter for each day up to yesterday: `s` for a success, `p` for a partial one, `e` for one of no
/// index, and `o` for another cluster's success. The result has a dot for each that goes.
fn prune(snapshots: &str, days: Option<u64>, min_count: Option<u32>, max_count: Option<u32>) -> String {
    let random = SeededRandom::new(0);
    let (own, other) = (Some(ClusterUuid::random(&random)), Some(ClusterUuid::random(&random)));
    let failure = Failure { index: IndexName::new("a").unwrap(), shard: 0, node: None, reason: String::new() };
    let entry = |(letter, day): (char, i64)| Entry {
        id: JobId::random(&random),
        name: letter.to_string(),
        cluster: if letter == 'o' { other } else { own },
        version: String::new(),
        format: 1,
        started_millis: day * DAY,
        ended_millis: day * DAY,
        indices: Vec::new(),
        streams: Vec::new(),
        shards: u64::from(letter != 'e'),
        failures: Vec::from_iter((letter == 'p').then(|| failure.clone())),
        include_global_state: false,
        has_security: false,
        metadata: None,
        contents: String::new(),
        definitions: String::new(),
    };
    let entries: Vec<_> = snapshots.chars().zip(0..).map(entry).collect();
    let expire_after = days.map(|days| Duration::from_secs(days * 86_400));
    let rules = Retention { expire_after, min_count, max_count, after_each_snapshot: false };
    let gone = expired(&Vec::from_iter(&entries), rules, own, entries.len() as i64 * DAY);
    entries.iter().map(|entry| if gone.contains(&entry.id) { "." } else { &entry.name }).collect()
}

#[test]
fn each_rule_keeps_what_it_says() {
    for (before, days, min_count, max_count, after) in [
        ("sspss", None, None, None, "sspss"),
        ("sssss", Some(2), None, None, "...ss"),
        ("sssss", Some(2), Some(4), None, ".ssss"),
        ("sssss", None, None, Some(2), "...ss"),
        ("sssss", Some(9), Some(1), Some(3), "..sss"),
        ("sssss", None, Some(2), None, "sssss"),
        // One that was taken before the first index existed does not stay for ever.
        ("esss", None, None, Some(3), ".sss"),
        // The newest success stays, however old.
        ("ss", Some(0), None, None, ".s"),
        ("ssppp", Some(1), None, None, ".s..p"),
        // Partial ones count towards neither number.
        ("sspps", Some(9), None, Some(2), ".spps"),
        ("sspp", Some(0), Some(2), None, "ss.."),
        ("psp", None, None, Some(5), ".sp"),
        // A lost cluster's stay until the new one has its own, and are never pushed out by those.
        ("ooop", Some(0), Some(2), None, ".oo."),
        ("ooos", Some(2), Some(2), None, "..os"),
        ("oosss", Some(9), None, Some(2), "oo.ss"),
        // Nor do snapshots of nothing take the place of any that has data.
        ("sseee", Some(1), None, Some(2), ".s..e"),
        ("ooe", Some(0), None, None, ".oe"),
        ("ososos", None, None, Some(1), "....os"),
    ] {
        assert_eq!(prune(before, days, min_count, max_count), after, "{before} {days:?} {min_count:?} {max_count:?}");
    }
}
