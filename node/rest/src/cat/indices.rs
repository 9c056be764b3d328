//! `_cat/indices`.

use std::sync::{Arc, LazyLock};

use skerry_actions::{Tally, Wildcards};
use skerry_api::HealthStatus;
use skerry_base::Result;
use skerry_state::Index;
use skerry_store::Stats;

use super::figure_columns;
use crate::{
    cluster::STATUSES,
    common::{self, FRESHNESS},
    figures::Sum,
    kit::{
        IndexPrivilege, Request, Route,
        table::{self, Cell, Column},
    },
};

pub fn route() -> Route {
    table::route(&["GET /_cat/indices", "GET /_cat/indices/{index}"], &COLUMNS, rows)
        .needs(IndexPrivilege::Monitor)
        .takes(FRESHNESS)
        .takes("health pri expand_wildcards")
        .takes("include_unloaded_segments")
}

struct Row {
    index: Arc<Index>,
    health: HealthStatus,
    /// `None` if no copy has answered.
    primaries: Option<Sum>,
    copies: Option<Sum>,
}

fn sum(copies: &Option<Sum>, figure: fn(&Stats) -> u64, cell: fn(u64) -> Cell) -> Cell {
    copies.as_ref().map(|sum| cell(figure(&sum.stats))).into()
}

static COLUMNS: LazyLock<Vec<Column<Row>>> = LazyLock::new(|| {
    let (all, primaries) = (
        figure_columns::of_all(|row: &Row| row.copies.as_ref()),
        figure_columns::of_primaries(|row: &Row| row.primaries.as_ref()),
    );
    own_columns().into_iter().chain(all.zip(primaries).flat_map(<[_; 2]>::from)).collect()
});

fn own_columns() -> Vec<Column<Row>> {
    vec![
        Column::shown("health,h", "health status", |row| Cell::text(row.health)),
        Column::shown("status,s", "open or closed", |row| {
            Cell::text(if row.index.is_closed { "close" } else { "open" })
        }),
        Column::shown("index,i,idx", "index name", |row| Cell::text(&row.index.name)),
        Column::shown("uuid,id", "index UUID", |row| Cell::text(row.index.uuid)),
        Column::shown("pri,p,shards.primary,shardsPrimary", "primary shards", |row| {
            Cell::count(row.index.settings.shards)
        }),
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
    ]
}

async fn rows(Request { actions, params, .. }: Request) -> Result<Vec<Row>> {
    let (state, wanted) = (actions.state(common::freshness(&params)?).await?, params.choice("health", &STATUSES)?);
    let indices = common::definitions(&params, Wildcards::VISIBLE)?.resolve(&state)?;
    let open = Vec::from_iter(indices.iter().filter(|index| !index.is_closed).cloned());
    let gathered = figure_columns::gather(&actions, &state, &open, &table::used(&COLUMNS, &params)?, &params).await?;
    let row = |index: Arc<Index>| {
        let (mut primaries, mut copies) = (None, None);
        for (shard, routing) in state.shards_of(index.uuid) {
            for copy in routing.copies() {
                gathered.add_to(&mut copies, &index, (shard, copy.node));
                if routing.is_primary(copy.id) {
                    gathered.add_to(&mut primaries, &index, (shard, copy.node));
                }
            }
        }
        Row { health: Tally::of_index(&state, &index).status, index, primaries, copies }
    };
    Ok(indices.into_iter().map(row).filter(|row| wanted.is_none_or(|wanted| row.health == wanted)).collect())
}
