//! `_cat/indices`.

use std::sync::Arc;

use skerry_actions::{Tally, Wildcards};
use skerry_api::HealthStatus;
use skerry_base::Result;
use skerry_state::Index;
use skerry_store::Stats;

use crate::{
    cluster::STATUSES,
    common::{self, FRESHNESS},
    kit::{
        Request, Route,
        table::{self, Cell, Column},
    },
};

pub fn route() -> Route {
    table::route(&["GET /_cat/indices", "GET /_cat/indices/{index}"], COLUMNS, rows)
        .takes(FRESHNESS)
        .takes("health pri expand_wildcards")
        .lacks("include_unloaded_segments=false")
}

struct Row {
    index: Arc<Index>,
    health: HealthStatus,
    primaries: Vec<Stats>,
    copies: Vec<Stats>,
}

/// Empty if no copy has answered.
fn sum(copies: &[Stats], figure: fn(&Stats) -> u64, cell: fn(u64) -> Cell) -> Cell {
    if copies.is_empty() { Cell::Empty } else { cell(copies.iter().map(figure).sum()) }
}

const COLUMNS: &[Column<Row>] = &[
    Column::shown("health,h", "health status", |row| Cell::text(row.health)),
    Column::shown("status,s", "open or closed", |row| Cell::text(if row.index.is_closed { "close" } else { "open" })),
    Column::shown("index,i,idx", "index name", |row| Cell::text(&row.index.name)),
    Column::shown("uuid,id", "index UUID", |row| Cell::text(row.index.uuid)),
    Column::shown("pri,p,shards.primary,shardsPrimary", "primary shards", |row| Cell::count(row.index.settings.shards)),
    Column::shown("rep,r,shards.replica,shardsReplica", "replicas of each", |row| {
        Cell::count(row.index.settings.replicas)
    }),
    Column::shown("docs.count,dc,docsCount", "searchable documents", |row| {
        sum(&row.primaries, |stats| stats.docs, Cell::count)
    }),
    Column::shown("docs.deleted,dd,docsDeleted", "deleted documents", |row| {
        sum(&row.primaries, |stats| stats.deleted, Cell::count)
    }),
    Column::extra("creation.date,cd", "when it was made, in milliseconds", |row| {
        Cell::Number(row.index.created_millis)
    }),
    Column::extra("creation.date.string,cds", "when it was made", |row| {
        Cell::Text(common::timestamp(row.index.created_millis))
    }),
    Column::shown("store.size,ss,storeSize", "size of all copies", |row| {
        sum(&row.copies, |stats| stats.store_bytes, Cell::Bytes)
    }),
    Column::shown("pri.store.size", "size of the primaries", |row| {
        sum(&row.primaries, |stats| stats.store_bytes, Cell::Bytes)
    }),
    Column::extra("search.throttled,sth", "whether its searches are throttled", |row| {
        Cell::text(row.index.settings.storage.is_throttled)
    }),
    Column::extra("dataset.size", "size of the primaries", |row| {
        sum(&row.primaries, |stats| stats.store_bytes + stats.remote_bytes, Cell::Bytes)
    }),
    Column::extra("segments.count,sc,segmentsCount", "segments", |row| {
        sum(&row.copies, |stats| stats.segments, Cell::count)
    }),
    Column::extra("pri.segments.count", "segments of the primaries", |row| {
        sum(&row.primaries, |stats| stats.segments, Cell::count)
    }),
];

async fn rows(Request { actions, params, .. }: Request) -> Result<Vec<Row>> {
    let (state, wanted) = (actions.state(common::freshness(&params)?).await?, params.choice("health", &STATUSES)?);
    let indices = common::definitions(&params, Wildcards::VISIBLE)?.resolve(&state)?;
    let stats =
        actions.stats(&state, &Vec::from_iter(indices.iter().filter(|index| !index.is_closed).cloned())).await.copies;
    let row = |index: Arc<Index>| {
        let (mut primaries, mut copies) = (Vec::new(), Vec::new());
        for (shard, routing) in state.shards_of(index.uuid) {
            primaries.extend(routing.primary.as_ref().and_then(|copy| stats.get(&(shard, copy.node))));
            copies.extend(routing.copies().filter_map(|copy| stats.get(&(shard, copy.node))));
        }
        Row { health: Tally::of_index(&state, &index).status, index, primaries, copies }
    };
    Ok(indices.into_iter().map(row).filter(|row| wanted.is_none_or(|wanted| row.health == wanted)).collect())
}
