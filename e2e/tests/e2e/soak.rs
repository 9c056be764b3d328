//! The parts of the soak that decide what happens and what counts as creep.

use std::collections::BTreeSet;
use std::time::Duration;

use skerry_base::env::SeededRandom;
use skerry_e2e::kubernetes::{Pod, Usage};
use skerry_e2e::scenarios::soak::creep::Readings;
use skerry_e2e::scenarios::soak::plan::{Change, Round};

const MIB: u64 = 1 << 20;

/// One pod's readings, a minute apart: ten while it warms up, then `usage` for thirty. Its container is replaced after each `life` of them.
fn verdict(life: u64, usage: impl Fn(u64) -> Usage) -> Result<(), String> {
    let mut readings = Readings::default();
    for minute in 0..40 {
        let pod = Pod { name: "logs-hot-0".into(), container_id: (minute / life).to_string(), ..Pod::default() };
        let usage = minute.checked_sub(10).map_or(Usage { memory: minute * MIB, ..Usage::default() }, &usage);
        readings.record(Duration::from_secs(minute * 60), vec![(pod, usage)], MIB);
    }
    readings.check().map_err(|error| error.to_string())
}

#[test]
fn steady_growth_is_creep_and_a_spike_or_a_step_is_not() {
    let usual = Usage { peak_memory: 0, memory: 20 * MIB, files: 60, disk: 30 * MIB };
    let spike = |minute| if minute > 27 { Usage { memory: 200 * MIB, files: 600, ..usual } } else { usual };
    assert_eq!(verdict(40, spike), Ok(()));
    assert_eq!(verdict(40, |minute| Usage { memory: if minute > 12 { 40 * MIB } else { 20 * MIB }, ..usual }), Ok(()));

    let fails = |words: &str, verdict: Result<(), String>| assert!(verdict.unwrap_err().contains(words), "{words}");
    fails("memory of logs-hot-0", verdict(40, |minute| Usage { memory: (20 + minute) * MIB, ..usual }));
    fails("memory of logs-hot-0", verdict(40, |minute| Usage { memory: (20 + minute / 20 * 180) * MIB, ..usual }));
    fails("open files of logs-hot-0", verdict(40, |minute| Usage { files: 60 + 2 * minute, ..usual }));
    fails("on all volumes", verdict(40, |minute| Usage { disk: (30 + minute) * MIB, ..usual }));
    fails("no hot node lived", verdict(15, |_| usual));
}

#[test]
fn a_seed_repeats_its_rounds_and_has_every_kind() {
    let rounds = |may_upgrade| {
        let random = SeededRandom::new(1);
        Vec::from_iter((0..200).map(|_| Round::random(&random, may_upgrade)))
    };
    assert_eq!(rounds(true), rounds(true));
    let kinds = BTreeSet::from_iter(rounds(true).iter().map(|round| {
        (round.change.map(|change| change == Change::Upgrade), round.fault.map(|fault| format!("{fault:?}")))
    }));
    // Each of three changes with each of five faults, counting none of either, but never nothing at all.
    assert_eq!(kinds.len(), 14, "{kinds:?}");
    assert!(rounds(false).iter().all(|round| round.change != Some(Change::Upgrade)));
}
