//! The metrics of one node.

use skerry_base::{
    activity::{Count, Work},
    env::{Pool, PoolLoad},
};
use skerry_rest::figures::Sum;

use super::page::{Labels, Page};
use crate::measure::{NodeStats, memory::Pot};

const WORK: [(&str, Work); 10] = [
    ("index", Work::Index),
    ("delete", Work::Delete),
    ("get_found", Work::GetFound),
    ("get_missing", Work::GetMissing),
    ("query", Work::Query),
    ("fetch", Work::Fetch),
    ("merge", Work::Merge),
    ("refresh", Work::Refresh),
    ("flush", Work::Flush),
    ("warm", Work::Warm),
];

pub(super) fn add(page: &mut Page, stats: &NodeStats) {
    http(page, stats);
    if let Some(copies) = &stats.copies {
        shards(page, &copies.total);
        page.gauge("primary_documents", "Searchable documents in this node's primaries").is(copies.primary_docs as f64);
    }
    pools(page, stats);
    memory(page, stats);
    machine(page, stats);
    let expiry = stats.certificates.iter().map(|certificate| certificate.expiry_millis).min();
    page.gauge(
        "certificate_expiry_timestamp_seconds",
        "When the first certificate that the node shows or trusts expires",
    )
    .is(expiry.map(|millis| (millis / 1000) as f64));
}

fn http(page: &mut Page, NodeStats { routes, http, transport, .. }: &NodeStats) {
    let route = |name: &String| -> Labels { vec![("route", name.clone())] };
    let latencies = routes.iter().map(|(name, answered)| (route(name), answered.clone()));
    page.histogram("http_request_duration_seconds", "From a request's head until its reply is ready", latencies);
    let statuses = routes.iter().flat_map(|(name, answered)| {
        answered
            .by_status
            .iter()
            .map(move |(status, count)| ([route(name), vec![("status", status.to_string())]].concat(), *count as f64))
    });
    page.counter("http_responses", "Replies, by route and status").each(statuses);
    let ports = [("http", http), ("transport", transport)];
    page.gauge("network_connections", "Open connections that the port has accepted")
        .by("port", ports.map(|(name, flow)| (name, flow.open as f64)));
    page.counter("network_received_bytes", "Bytes received")
        .by("port", ports.map(|(name, flow)| (name, flow.received_bytes as f64)));
    page.counter("network_sent_bytes", "Bytes sent")
        .by("port", ports.map(|(name, flow)| (name, flow.sent_bytes as f64)));
}

fn shards(page: &mut Page, Sum { copies, stats, activity, sending, receiving, views, .. }: &Sum) {
    page.gauge("shard_copies", "Copies that are open on this node").is(*copies as f64);
    page.gauge("documents", "Searchable documents in those copies").is(stats.docs as f64);
    page.gauge("segments", "Their segments").is(stats.segments as f64);
    page.gauge("store_bytes", "The size of their segments on this node's disk").is(stats.store_bytes as f64);
    page.gauge("translog_bytes", "The size of their logs").is(stats.translog_bytes as f64);
    page.gauge("search_contexts", "Views held for searches, scrolls and points in time").is(*views as f64);
    page.gauge("recoveries", "Recoveries between nodes that run")
        .by("role", [("source", *sending as f64), ("target", *receiving as f64)]);
    let work = WORK.map(|(name, work)| (name, activity.of(work)));
    page.counter("shard_operations", "Work done on this node's copies")
        .by("operation", work.map(|(name, timed)| (name, timed.total as f64)));
    page.counter("shard_operation_seconds", "The time that it took")
        .by("operation", work.map(|(name, timed)| (name, timed.time().as_secs_f64())));
    page.counter("failed_writes", "Writes that a primary refused, conflicts among them")
        .is(activity.count(Count::FailedWrites) as f64);
    let caches =
        |request, query| [("request", activity.count(request) as f64), ("query", activity.count(query) as f64)];
    page.counter("cache_hits", "Lookups that found an entry").by("cache", caches(Count::AnswerHits, Count::FilterHits));
    page.counter("cache_misses", "Lookups that found none")
        .by("cache", caches(Count::AnswerMisses, Count::FilterMisses));
    page.counter("cache_evictions", "Entries dropped for room")
        .by("cache", caches(Count::AnswerEvictions, Count::FilterEvictions));
}

fn pools(page: &mut Page, stats: &NodeStats) {
    let each =
        |figure: fn(Pool, PoolLoad) -> f64| stats.pools().map(move |(pool, load)| (pool.name(), figure(pool, load)));
    page.gauge("thread_pool_max_threads", "The most threads that a pool may have")
        .by("pool", each(|_, load| load.most_threads as f64));
    page.gauge("thread_pool_active_threads", "Threads at work").by("pool", each(|_, load| load.active as f64));
    page.gauge("thread_pool_queued_jobs", "Jobs that wait").by("pool", each(|_, load| load.queued as f64));
    page.counter("thread_pool_completed_jobs", "Jobs done").by("pool", each(|_, load| load.completed as f64));
    page.counter("thread_pool_rejected_jobs", "Jobs refused for a full queue")
        .by("pool", each(|_, load| load.rejected as f64));
}

fn memory(page: &mut Page, NodeStats { memory, .. }: &NodeStats) {
    let each = |figure: fn(Pot) -> u64| memory.uses().map(|(name, pot)| (name, figure(pot) as f64));
    page.gauge("memory_budget_bytes", "The memory budget").is(memory.budget.limit as f64);
    page.gauge("memory_used_bytes", "What each use holds of it").by("use", each(|pot| pot.used));
    page.counter("memory_refusals", "Requests refused for want of memory").by("use", each(|pot| pot.refusals));
}

fn machine(page: &mut Page, NodeStats { system, process, disk, started_millis, .. }: &NodeStats) {
    let number = |figure: Option<u64>| figure.map(|figure| figure as f64);
    page.gauge("process_start_time_seconds", "When the node started").is((started_millis / 1000) as f64);
    page.counter("process_cpu_seconds", "Processor time used").is(process.cpu_time.map(|time| time.as_secs_f64()));
    page.counter("process_cpu_throttled_seconds", "Time held back by the container's CPU limit").is(system
        .cgroup
        .cpu
        .as_ref()
        .map(|cpu| cpu.throttled.as_secs_f64()));
    page.gauge("process_resident_memory_bytes", "Memory in use, with mapped files").is(number(process.resident_bytes));
    page.gauge("process_anonymous_memory_bytes", "Memory in use, without mapped files")
        .is(number(process.anonymous_bytes));
    page.gauge("process_open_fds", "Open files").is(number(process.open_files));
    page.gauge("process_max_fds", "The limit on open files").is(number(process.most_files));
    page.gauge("os_memory_bytes", "The memory of the machine or the container")
        .is(number(system.memory.map(|room| room.total)));
    page.gauge("os_memory_used_bytes", "How much of it is in use").is(number(system.memory.map(|room| room.used)));
    page.gauge("os_load1", "The machine's load average over a minute").is(system.load.map(|load| load[0]));
    page.gauge("disk_size_bytes", "The size of the data directory's volume")
        .is(number(disk.room().map(|room| room.total)));
    page.gauge("disk_available_bytes", "What the node may still use of it")
        .is(number(disk.room().map(|room| room.free())));
}
