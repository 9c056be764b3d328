//! When a node counts as busy, and so keeps its freed pages.

use std::time::Duration;

use skerry::pages::Pace;

#[test]
fn a_node_is_busy_from_one_heavy_tick_until_five_light_ones() {
    let (mut pace, mut total) = (Pace::default(), Duration::ZERO);
    let mut ticks = |millis: &[u64]| {
        Vec::from_iter(millis.iter().map(|millis| {
            total += Duration::from_millis(*millis);
            pace.is_busy(total)
        }))
    };
    assert_eq!(ticks(&[40; 7]), [true, true, true, true, false, false, false]);
    assert_eq!(ticks(&[50, 0, 0, 0, 0, 400, 0, 0, 0, 0]), [true; 10]);
    assert_eq!(ticks(&[0, 49]), [false; 2]);
}
