//! A limit on bytes a second that several transfers share.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::{Instant, sleep_until};

/// Time that went unused counts for this long, so that the work between two waits does not lower the rate.
const CREDIT: Duration = Duration::from_millis(100);
/// A transfer under a very low limit still shows signs of life.
const LONGEST_TURN: Duration = Duration::from_secs(60);
const RATE_CHECK: Duration = Duration::from_secs(1);

/// When the bytes that were let through so far are paid for, and under which limit.
#[derive(Debug, Default)]
pub struct Throttle(Mutex<Option<(Instant, u64)>>);

impl Throttle {
    /// Waits until `bytes` more may pass, and returns how long that took. A `rate` of 0 is no limit.
    pub async fn wait(&self, bytes: usize, rate: impl Fn() -> u64) -> Duration {
        let (limit, now) = (rate(), Instant::now());
        if limit == 0 {
            return Duration::ZERO;
        }
        let turn = {
            let (mut paid, earliest) = (self.0.lock(), now.checked_sub(CREDIT).unwrap_or(now));
            let cost = Duration::from_secs_f64(bytes as f64 / limit as f64).min(LONGEST_TURN);
            // A transfer that was given up leaves its turn behind, and no one to notice that the limit has changed.
            let owed = paid.filter(|(_, under)| *under == limit);
            let turn = owed.map_or(earliest, |(paid, _)| paid.max(earliest)) + cost;
            paid.insert((turn, limit)).0
        };
        while Instant::now() < turn {
            sleep_until(turn.min(Instant::now() + RATE_CHECK)).await;
            // Turns that were given out under another limit no longer hold.
            if rate() != limit {
                *self.0.lock() = None;
                return now.elapsed();
            }
        }
        turn.saturating_duration_since(now)
    }
}
