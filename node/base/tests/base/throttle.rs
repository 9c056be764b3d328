use std::time::Duration;

use skerry_base::Throttle;
use tokio::time::{Instant, sleep};

#[tokio::test(start_paused = true)]
async fn transfers_share_the_rate_whatever_their_own_work_takes() {
    let (throttle, began) = (Throttle::default(), Instant::now());
    let transfer = async || {
        for _ in 0..100 {
            throttle.wait(50, || 1_000).await;
            sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::join!(transfer(), transfer());
    assert!((9_900..=10_100).contains(&began.elapsed().as_millis()), "{:?}", began.elapsed());
}

#[tokio::test(start_paused = true)]
async fn a_new_rate_ends_the_waits_under_the_old() {
    let (throttle, began) = (Throttle::default(), Instant::now());
    let rate = || if began.elapsed() < Duration::from_secs(3) { 1 } else { 1_000 };
    assert_eq!(throttle.wait(1_000, rate).await.as_secs(), 3);
    assert_eq!(throttle.wait(1_000, rate).await.as_millis(), 900);
    assert_eq!(throttle.wait(1_000_000, || 0).await, Duration::ZERO);
}

#[tokio::test(start_paused = true)]
async fn a_transfer_given_up_under_the_old_rate_delays_none_under_the_new() {
    let throttle = Throttle::default();
    assert!(tokio::time::timeout(Duration::from_secs(1), throttle.wait(1_000, || 1)).await.is_err());
    assert_eq!(throttle.wait(1_000, || 1_000).await.as_millis(), 900);
}
