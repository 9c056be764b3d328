//! Settings of indices and of the cluster.

use std::time::Duration;

use serde_json::{Value, json};
use skerry_base::{
    Error, Result,
    settings::{Settings, changes_from_json},
};
use skerry_state::{
    ActiveShards, Allocate, ClusterSettings, Controls, Durability, Role, cluster_settings, index_settings,
};

use crate::{index, index_settings};

const GIB: u64 = 1 << 30;

fn cluster(json: &Value) -> Result<ClusterSettings> {
    ClusterSettings::parse(Settings::from_json(json)?)
}

fn assert_refused<T: std::fmt::Debug>(result: Result<T>, words: &str) {
    let error = result.unwrap_err();
    assert!(error.status().code() == 400 && error.reason().contains(words), "wanted [{words}] in: {error}");
}

#[test]
fn each_default_is_a_value_that_its_setting_takes() {
    for setting in index_settings::all() {
        index_settings(&json!({setting.name(): setting.default_text()})).unwrap();
    }
    for setting in cluster_settings::ALL {
        assert!(ClusterSettings::knows(setting.name()));
        cluster(&json!({setting.name(): setting.default_text()})).unwrap();
    }
}

#[test]
fn index_settings_are_nested_or_dotted_with_or_without_their_prefix() {
    let dotted = index_settings(&json!({"index.number_of_shards": "3", "index.translog.durability": "ASYNC"})).unwrap();
    assert_eq!((dotted.shards, dotted.copies(), dotted.durability), (3, 2, Durability::Async));
    for json in [
        json!({"number_of_shards": 3, "translog": {"durability": "ASYNC"}, "priority": null}),
        json!({"index": {"number_of_shards": 3, "translog.durability": "ASYNC"}}),
    ] {
        assert_eq!(index_settings(&json).unwrap(), dotted);
    }
}

#[test]
fn index_settings_are_parsed() {
    let settings = index_settings(&json!({
        "refresh_interval": -1,
        "auto_expand_replicas": "1-all",
        "write.wait_for_active_shards": "all",
        "routing.allocation.include": {"_tier_preference": "data_warm, data_hot", "zone": "a,b", "rack": ""},
    }))
    .unwrap();
    assert_eq!((settings.refresh_interval, settings.search_idle_after), (None, None));
    assert_eq!(settings.auto_expand_replicas, Some(1..=1024));
    assert_eq!(settings.wait_for_active_shards, ActiveShards::All);
    assert_eq!(settings.tier_preference, [Role::DataWarm, Role::DataHot]);
    let filters: Vec<_> = settings.filters.include.iter().map(|it| (&*it.attribute, it.patterns.join("|"))).collect();
    assert_eq!(filters, [("zone", "a|b".to_owned())]);
}

#[test]
fn bad_index_settings_are_refused_by_name() {
    for (json, words) in [
        (json!({"number_of_shard": 1}), "did you mean [index.number_of_shards]?"),
        (json!({"number_of_shards": 0}), "[index.number_of_shards] must be >= 1"),
        (json!({"number_of_shards": 1025}), "must be <= 1024"),
        (json!({"number_of_replicas": -1}), "must be >= 0"),
        (json!({"number_of_replicas": 1.5}), "a whole number"),
        (json!({"number_of_replicas": [1, 2]}), "a single value"),
        (json!({"priority": 1, "index.priority": 2}), "[index.priority] is given twice"),
        (json!({"refresh_interval": 5}), "unit is missing"),
        (json!({"translog.durability": "never"}), "one of [request, async]"),
        (json!({"auto_expand_replicas": "3-1"}), "a range such as"),
        (json!({"auto_expand_replicas": true}), "a range such as"),
        (json!({"blocks.write": "yes"}), "[true] or [false]"),
        (json!({"routing.allocation.include._tier_preference": "master"}), "a list of tiers"),
        (json!({"routing.allocation.exclude._nmae": "a"}), "exclude._nmae"),
        (json!({"routing.allocation.exclude._ip": "10.0.0.1:9300"}), "IP addresses"),
        (json!({"translog.sync_interval": "0s"}), "must be >= 100ms"),
        (json!({"write.wait_for_active_shards": 3}), "number of shard copies [2]"),
        (json!({"write.wait_for_active_shards": 4, "auto_expand_replicas": "0-2"}), "number of shard copies [3]"),
    ] {
        assert_refused(index_settings(&json), words);
    }
}

#[test]
fn index_settings_change_and_return_to_their_defaults() {
    let given = json!({"number_of_shards": 2, "refresh_interval": "5s", "routing.allocation.exclude.zone": "a"});
    let change = |json: Value| index_settings(&given).unwrap().with(&changes_from_json(&json).unwrap());
    let changed = change(json!({"number_of_replicas": 4, "refresh_interval": null, "routing.*": null})).unwrap();
    assert_eq!((changed.replicas, changed.refresh_interval), (4, Some(Duration::from_secs(1))));
    // The tier preference is the one setting that `null` turns off.
    assert_eq!((changed.given().0.len(), changed.tier_preference.len()), (3, 0));
    assert_eq!(changed.filters, Default::default());
    assert_refused(change(json!({"number_of_shards": 3})), "not updateable");
    assert_refused(change(json!({"number_of_shards": null})), "not updateable");
    assert_refused(change(json!({"nonsense": null})), "unknown setting [index.nonsense]");
    assert_refused(change(json!({"routing.allocation.nonsense": null})), "unknown setting");
    assert_refused(change(json!({"priority": 1, "index.priority": 2})), "[index.priority] is given twice");
}

#[test]
fn blocks_have_elasticsearchs_statuses() {
    for (block, write, change) in
        [("write", 403, None), ("read_only", 403, Some(403)), ("read_only_allow_delete", 429, None)]
    {
        let index = index(1, "a", &json!({"blocks": {block: true}}));
        let status = |checked: Result<(), _>| checked.err().map(|error| Error::from(error).status().code());
        assert_eq!((status(index.check_writable()), status(index.check_changeable())), (Some(write), change));
    }
}

#[test]
fn transient_wins_over_persistent_over_the_nodes_own() {
    let layer = |json: Value| Settings::from_json(&json!({"cluster.routing.allocation": json})).unwrap();
    let own = layer(json!({"enable": "none", "node_concurrent_recoveries": 5, "total_shards_per_node": 7}));
    let persistent = layer(json!({"enable": "new_primaries", "node_concurrent_outgoing_recoveries": 9}));
    let controls = Controls { persistent, transient: layer(json!({"enable": "primaries"})), ..Controls::default() };
    let settings = ClusterSettings::in_force(&own, &controls).unwrap();
    assert_eq!((settings.allocate, settings.shards_per_node), (Allocate::Primaries, Some(7)));
    assert_eq!((settings.incoming_recoveries, settings.outgoing_recoveries), (5, 9));
}

#[test]
fn watermarks_say_how_much_must_stay_free() {
    for (given, total, free) in [
        (json!({}), 100, [15, 10, 5]),
        (json!({}), 100_000, [200, 150, 100]),
        (json!({"low": "50%", "high": 0.75, "flood_stage": "100%"}), 100_000, [50_000, 25_000, 0]),
        (json!({"low": "50%", "low.max_headroom": "300gb"}), 100_000, [300, 150, 100]),
        (json!({"low": "30gb", "high": "20gb", "flood_stage": "10gb"}), 100, [30, 20, 10]),
    ] {
        let marks = cluster(&json!({"cluster.routing.allocation.disk.watermark": given})).unwrap().watermarks.unwrap();
        assert_eq!(
            [marks.low, marks.high, marks.flood].map(|mark| mark.free_bytes(total * GIB) / GIB),
            free,
            "{given}"
        );
    }
    assert_eq!(cluster(&json!({"cluster.routing.allocation.disk.threshold_enabled": false})).unwrap().watermarks, None);
}

#[test]
fn bad_cluster_settings_are_refused_by_name() {
    for (json, words) in [
        (json!({"enabled": "all"}), "did you mean [cluster.routing.allocation.enable]?"),
        (json!({"enable": "replicas"}), "one of [all, primaries, new_primaries, none]"),
        (json!({"disk.watermark.low": "92%"}), "be reached in that order"),
        (json!({"disk.watermark.low": "50gb"}), "all percentages or all sizes"),
        (json!({"disk.watermark.high": "101%"}), "up to 100%"),
        (json!({"disk.watermark.high": "NaN"}), "up to 100%"),
        (json!({"disk.watermark.high": "lots"}), "watermark.high"),
        (json!({"total_shards_per_node": -2}), "must be >= 0"),
        (json!({"exclude._zone": "a"}), "exclude._zone"),
        (json!({"exclude._publish_ip": "10.0.0.1,node-a"}), "IP addresses"),
    ] {
        assert_refused(cluster(&json!({"cluster.routing.allocation": json})), words);
    }
    assert_refused(cluster(&json!({"cluster.info.update.interval": "0s"})), "must be >= 100ms");
}

#[test]
fn an_address_in_a_filter_may_have_any_spelling() {
    let settings = cluster(&json!({"cluster.routing.allocation.exclude._ip": "FD00:0:0:0:0:0:0:2, 10.*"})).unwrap();
    assert_eq!(settings.filters.exclude[0].patterns, ["fd00::2", "10.*"]);
}

#[test]
fn the_first_matching_pattern_decides_whether_a_write_creates_an_index() {
    for (rule, allowed) in [
        ("true", [true, true, true]),
        ("false", [false, false, false]),
        ("-logs-old*,+logs-*", [true, false, false]),
        ("logs-*,-logs-old*", [true, true, false]),
        ("-other,*", [true, true, false]),
    ] {
        let settings = cluster(&json!({"action.auto_create_index": rule})).unwrap();
        assert_eq!(
            ["logs-1", "logs-old1", "other"].map(|name| settings.auto_create_refusal(name).is_none()),
            allowed,
            "{rule}"
        );
    }
}
