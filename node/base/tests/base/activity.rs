//! The figures of a copy.

use std::panic::{AssertUnwindSafe, catch_unwind};

use skerry_base::activity::{Meter, Timed, Work};

#[test]
fn work_is_current_only_while_it_runs_even_if_it_panics() {
    let meter = Meter::default();
    assert_eq!(meter.during(Work::Index, 3, || meter.read().of(Work::Index).current), 3);
    assert!(catch_unwind(AssertUnwindSafe(|| meter.during(Work::Index, 2, || panic!("a job fails")))).is_err());
    assert_eq!(meter.read().of(Work::Index), Timed::default());
}
