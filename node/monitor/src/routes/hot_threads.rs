//! `_nodes/hot_threads`.

use std::{cmp::Reverse, time::Duration};

use skerry_base::{Result, units::format_duration};
use skerry_rest::{
    common::timestamp,
    kit::{Reply, Request, Route},
};

use super::{PATIENCE_SECONDS, members};
use crate::{
    Monitor,
    measure::threads::{SampleThreads, Sampled, ThreadUse},
};

const LONGEST_INTERVAL: Duration = Duration::from_secs(60);
const MOST_SNAPSHOTS: u32 = 1000;
/// A thread that ran for less than this share of the interval was only woken to find nothing to do.
const IDLE_PERCENT: f64 = 0.1;

pub(super) fn route() -> Route {
    Route::read(&["GET /_nodes/hot_threads", "GET /_nodes/{node_id}/hot_threads"], hot_threads)
        .takes("threads interval snapshots ignore_idle_threads sort timeout")
        .lacks("type=cpu")
}

struct Listing {
    threads: usize,
    skips_idle: bool,
    /// Whether time spent waiting for a processor counts towards a thread's place.
    by_total: bool,
}

async fn hot_threads(request: Request) -> Result<Reply> {
    let params = &request.params;
    let call = SampleThreads {
        interval: params.duration("interval")?.unwrap_or(Duration::from_millis(500)),
        snapshots: params.number("snapshots")?.unwrap_or(10),
    };
    if call.interval.is_zero() || call.interval > LONGEST_INTERVAL {
        return Err(params.invalid("interval", &format!("above 0 and up to [{}]", format_duration(LONGEST_INTERVAL))));
    }
    if !(1..=MOST_SNAPSHOTS).contains(&call.snapshots) {
        return Err(params.invalid("snapshots", &format!("from 1 to {MOST_SNAPSHOTS}")));
    }
    let listing = Listing {
        threads: params.number("threads")?.unwrap_or(3),
        skips_idle: params.flag("ignore_idle_threads", true)?,
        by_total: params.choice("sort", &[("total", true), ("cpu", false)])?.unwrap_or(true),
    };
    let deadline = params.deadline("timeout", PATIENCE_SECONDS)? + call.interval;
    let (nodes, mut text) = (members(&request, &params.list("node_id")).await, String::new());
    for (node, sampled) in request.service::<Monitor>()?.ask(nodes, call, deadline).await {
        let body = sampled.map_or_else(|error| format!("   No answer: {error}\n"), |sampled| listing.write(sampled));
        text += &format!("::: {node}\n{body}\n");
    }
    Ok(Reply::text(text))
}

impl Listing {
    fn write(&self, Sampled { millis, interval, mut threads }: Sampled) -> String {
        let percent = |time: Duration| 100.0 * time.as_secs_f64() / interval.as_secs_f64();
        let was_busy = |thread: &ThreadUse| percent(thread.running) >= IDLE_PERCENT || thread.states.contains_key(&'D');
        threads.retain(|thread| !self.skips_idle || was_busy(thread));
        threads.sort_by_key(|thread| {
            Reverse(thread.running + thread.delayed.filter(|_| self.by_total).unwrap_or_default())
        });
        let (at, interval) = (timestamp(millis), format_duration(interval));
        let mut text = format!(
            "   Hot threads at {at}, interval={interval}, busiestThreads={}, ignoreIdleThreads={}:\n",
            self.threads, self.skips_idle
        );
        for ThreadUse { id, name, running, delayed, states } in threads.into_iter().take(self.threads) {
            let delayed = delayed.unwrap_or_default();
            text += &format!(
                "\n   {:.1}% [cpu={:.1}%, other={:.1}%] ({} out of {interval}) cpu usage by thread '{name}[T#{id}]'\n",
                percent(running + delayed),
                percent(running),
                percent(delayed),
                format_duration(running + delayed),
            );
            let snapshots: u32 = states.values().sum();
            for (state, count) in states {
                text += &format!("     {count}/{snapshots} snapshots {}\n", doing(state));
            }
        }
        text
    }
}

fn doing(state: char) -> &'static str {
    match state {
        'R' => "running, or ready to",
        'D' => "waiting for the disk",
        'S' => "waiting for work or for a lock",
        _ => "stopped",
    }
}
