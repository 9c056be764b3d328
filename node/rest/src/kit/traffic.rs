//! What the HTTP port has answered, by route.

use std::{collections::BTreeMap, time::Duration};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

/// The upper bounds of the latency histogram, in seconds.
pub const LATENCY_BOUNDS: [f64; 14] =
    [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, 60.0];

/// The answers of each route, under its first declared path. So nothing that a client sends becomes a name here.
#[derive(Debug, Default)]
pub struct Traffic(Mutex<BTreeMap<Option<&'static str>, Answered>>);

/// The answers of one route.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Answered {
    pub by_status: BTreeMap<u16, u64>,
    /// How many fell under each of [`LATENCY_BOUNDS`] and over the one before. The slowest are in none.
    pub latencies: [u64; LATENCY_BOUNDS.len()],
    pub time: Duration,
    pub reply_bytes: u64,
}

impl Answered {
    /// How many there were.
    pub fn count(&self) -> u64 {
        self.by_status.values().sum()
    }
}

impl Traffic {
    /// `route` is `None` for a request that reached none.
    pub(super) fn note(&self, route: Option<&'static str>, status: u16, time: Duration, reply_bytes: usize) {
        let bucket = LATENCY_BOUNDS.partition_point(|bound| *bound < time.as_secs_f64());
        let mut routes = self.0.lock();
        let answered = routes.entry(route).or_default();
        *answered.by_status.entry(status).or_default() += 1;
        if let Some(count) = answered.latencies.get_mut(bucket) {
            *count += 1;
        }
        answered.time += time;
        answered.reply_bytes += reply_bytes as u64;
    }

    /// The routes that have been asked.
    pub fn read(&self) -> BTreeMap<String, Answered> {
        let routes = self.0.lock();
        routes.iter().map(|(route, answered)| (route.unwrap_or("unknown").to_owned(), answered.clone())).collect()
    }
}
