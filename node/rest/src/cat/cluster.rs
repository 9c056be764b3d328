//! `_cat/health`, `_cat/count` and `_cat/pending_tasks`.

use std::time::Duration;

use skerry_actions::{Expression, HealthWait, SearchFailure, SearchOptions};
use skerry_api::ClusterHealth;
use skerry_base::Result;
use skerry_consensus::PendingTask;
use skerry_search::SearchRequest;

use crate::{
    common::{self, FRESHNESS},
    kit::{
        ClusterPrivilege, IndexPrivilege, Request, Route,
        table::{self, Cell, Column},
    },
};

pub fn routes() -> Vec<Route> {
    vec![
        table::route(&["GET /_cat/health"], HEALTH, health).needs(ClusterPrivilege::Monitor).takes("ts"),
        table::route(&["GET /_cat/count", "GET /_cat/count/{index}"], COUNT, count).needs(IndexPrivilege::Read),
        table::route(&["GET /_cat/pending_tasks"], PENDING, pending).needs(ClusterPrivilege::Monitor).takes(FRESHNESS),
    ]
}

/// A figure, and when it was taken.
struct Stamped<T>(i64, T);

const fn epoch<T>() -> Column<Stamped<T>> {
    Column::shown("epoch,t,time", "seconds since 1970-01-01 00:00:00", |Stamped(millis, _)| Cell::Number(millis / 1000))
}

const fn clock<T>() -> Column<Stamped<T>> {
    Column::shown("timestamp,ts,hms,hhmmss", "time in HH:MM:SS", |Stamped(millis, _)| common::time_of_day(*millis))
}

const HEALTH: &[Column<Stamped<ClusterHealth>>] = &[
    epoch(),
    clock(),
    Column::shown("cluster,cl", "cluster name", |row| Cell::text(&row.1.cluster_name)),
    Column::shown("status,st", "health status", |row| Cell::text(row.1.status)),
    Column::shown("node.total,nt,nodeTotal", "nodes", |row| Cell::count(row.1.number_of_nodes)),
    Column::shown("node.data,nd,nodeData", "nodes that can store data", |row| Cell::count(row.1.number_of_data_nodes)),
    Column::shown("shards,sh,shards.total,shardsTotal", "started copies", |row| Cell::count(row.1.active_shards)),
    Column::shown("pri,p,shards.primary,shardsPrimary", "started primaries", |row| {
        Cell::count(row.1.active_primary_shards)
    }),
    Column::shown("relo,r,shards.relocating,shardsRelocating", "copies on the move", |row| {
        Cell::count(row.1.relocating_shards)
    }),
    Column::shown("init,i,shards.initializing,shardsInitializing", "copies being made", |row| {
        Cell::count(row.1.initializing_shards)
    }),
    Column::shown("unassign,u,shards.unassigned,shardsUnassigned", "copies with no node", |row| {
        Cell::count(row.1.unassigned_shards)
    }),
    Column::shown(
        "unassign.pri,up,shards.unassigned.primary,shardsUnassignedPrimary",
        "primaries with no node",
        |row| Cell::count(row.1.unassigned_primary_shards),
    ),
    Column::shown("pending_tasks,pt,pendingTasks", "changes queued on the master", |row| {
        Cell::count(row.1.number_of_pending_tasks)
    }),
    Column::shown("max_task_wait_time,mtwt,maxTaskWaitTime", "how long the oldest has waited", |row| {
        match row.1.task_max_waiting_in_queue_millis {
            0 => Cell::text("-"),
            millis => Cell::Time(Duration::from_millis(millis)),
        }
    }),
    Column::shown("active_shards_percent,asp,activeShardsPercent", "started copies, of all", |row| {
        Cell::Percent(row.1.active_shards_percent_as_number)
    }),
];

async fn health(Request { actions, params, .. }: Request) -> Result<Vec<Stamped<ClusterHealth>>> {
    let health = actions.health(&Expression::all(), &HealthWait::default(), common::freshness(&params)?).await?;
    Ok(vec![Stamped(actions.cluster().env().clock.wall_millis(), health.summary)])
}

const COUNT: &[Column<Stamped<u64>>] =
    &[epoch(), clock(), Column::shown("count,dc,docs.count,docsCount", "documents", |row| Cell::count(row.1))];

async fn count(Request { actions, params, .. }: Request) -> Result<Vec<Stamped<u64>>> {
    // The table has no place to say that a shard is missing.
    let options = SearchOptions { allow_partial: false, ..SearchOptions::default() };
    match actions.search(&common::expression(&params)?, SearchRequest::parse_count(b"")?, &options).await {
        Ok(searched) => Ok(vec![Stamped(actions.cluster().env().clock.wall_millis(), searched.reduced().total())]),
        Err(SearchFailure::Request(error)) => Err(error),
        Err(SearchFailure::Shards(shards)) => shards.failures.into_iter().map(|failure| Err(failure.error)).collect(),
    }
}

const PENDING: &[Column<PendingTask>] = &[
    Column::shown("insertOrder,o", "place in the order of arrival", |task| Cell::count(task.order)),
    Column::shown("timeInQueue,t", "how long it has waited", |task| Cell::Time(task.waited)),
    Column::shown("priority,p", "the same for all", |_| Cell::text("NORMAL")),
    Column::shown("source,s", "what it changes", |task| Cell::text(&task.source)),
];

async fn pending(Request { actions, params, .. }: Request) -> Result<Vec<PendingTask>> {
    Ok(actions.state_and_queue(common::freshness(&params)?).await?.1)
}
