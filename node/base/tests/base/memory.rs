use std::time::Duration;

use skerry_base::{
    NodeMemory,
    limits::{self, Chosen, Patience},
    settings::Settings,
};

#[test]
fn shares_add_up_to_a_total_that_nobody_passes() {
    let memory = NodeMemory::new(100, 30, 60);
    let (buffers, search) = (memory.write_buffers.count(20), memory.searches.reserve(60).unwrap());
    assert!(memory.searches.reserve(1).unwrap_err().reason().contains("[indices.breaker.request.limit]"));
    assert!(memory.requests.reserve(21).unwrap_err().reason().contains("[indices.breaker.total.limit]"));
    assert_eq!([&memory.total, &memory.requests].map(|budget| (budget.used(), budget.tripped())), [(80, 1), (0, 1)]);

    let mut small = memory.searches.granting(5);
    assert!(small.grow(5).is_ok() && small.grow(1).is_err());
    drop((buffers, search, small));
    assert_eq!((memory.total.used(), memory.total.drawn()), (0, 85));
}

#[test]
fn of_the_bodies_that_outgrow_their_share_one_goes_on() {
    let memory = NodeMemory::new(1000, 30, 60);
    let [mut first, mut second, mut third] = [10; 3].map(|bytes| memory.requests.reserve(bytes).unwrap());
    assert!(memory.requests.reserve(1).is_err());
    assert!(first.grow(40).is_ok() && second.grow(40).is_err() && first.grow(1).is_ok());
    drop(first);
    assert!(third.grow(40).is_ok() && second.grow(40).is_err());
}

#[test]
fn patience_lasts_at_the_least_rate_and_not_below() {
    let left_after = |bytes_per_second| {
        let mut patience = Patience::new(Duration::from_secs(60), 1000);
        (0..1000).for_each(|_| patience.note(Duration::from_secs(1), bytes_per_second));
        patience.left().as_secs()
    };
    assert_eq!([900, 1000, 1_000_000].map(left_after), [0, 60, 60]);
}

#[test]
fn a_process_starts_with_the_declared_defaults() {
    let all =
        || [&limits::JSON_DEPTH, &limits::CLAUSES, &limits::SCRIPT_STEPS, &limits::FRAME_BYTES].map(|it| it.get());
    let before = all();
    Chosen::read(&Settings::default()).unwrap().apply();
    assert_eq!(all(), before);
}
