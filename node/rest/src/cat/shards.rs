//! `_cat/shards`.

use std::{
    sync::{Arc, LazyLock},
    time::Duration,
};

use skerry_actions::Wildcards;
use skerry_base::{NodeId, Result};
use skerry_state::{Index, Node, Phase, Recovery};
use skerry_store::Stats;

use super::figure_columns;
use crate::{
    cluster::Placement,
    common::{self, FRESHNESS},
    figures::Sum,
    kit::{
        IndexPrivilege, Request, Route,
        table::{self, Cell, Column},
    },
};

pub fn route() -> Route {
    table::route(&["GET /_cat/shards", "GET /_cat/shards/{index}"], &COLUMNS, rows)
        .needs(IndexPrivilege::Monitor)
        .takes(FRESHNESS)
}

struct Row {
    index: Arc<Index>,
    shard: u32,
    copy: Placement,
    node: Option<Arc<Node>>,
    target: Option<Arc<Node>>,
    figures: Option<Sum>,
    now_millis: i64,
}

impl Row {
    fn stats(&self) -> Option<Stats> {
        self.figures.as_ref().map(|figures| figures.stats)
    }

    fn max_seq_no(&self) -> Cell {
        self.stats().map(|stats| stats.max_seq_no.map_or(Cell::Number(-1), Cell::count)).into()
    }
}

static COLUMNS: LazyLock<Vec<Column<Row>>> = LazyLock::new(|| {
    own_columns().into_iter().chain(figure_columns::of_all(|row: &Row| row.figures.as_ref())).collect()
});

fn own_columns() -> Vec<Column<Row>> {
    vec![
        Column::shown("index,i,idx", "index name", |row| Cell::text(&row.index.name)),
        Column::shown("shard,s,sh", "shard number", |row| Cell::count(row.shard)),
        Column::shown("prirep,p,pr,primaryOrReplica", "primary or replica", |row| {
            Cell::text(if row.copy.is_primary { "p" } else { "r" })
        }),
        Column::shown("state,st", "state of the copy", |row| Cell::Text(row.copy.state_name())),
        Column::shown("docs,d,dc", "searchable documents", |row| {
            row.stats().map(|stats| Cell::count(stats.docs)).into()
        }),
        Column::shown("store,sto", "size on disk", |row| {
            row.stats().map(|stats| Cell::Bytes(stats.store_bytes)).into()
        }),
        Column::extra("dataset", "size of the data", |row| {
            row.stats().map(|stats| Cell::Bytes(stats.store_bytes + stats.remote_bytes)).into()
        }),
        Column::shown("ip", "address of its node", |row| {
            row.node.as_ref().map(|node| Cell::text(node.transport_address.ip())).into()
        }),
        Column::extra("id", "id of its node", |row| row.copy.node().map(Cell::text).into()),
        Column::shown("node,n", "name of its node, and where it is moving", |row| match (&row.node, &row.target) {
            (Some(node), Some(to)) => {
                Cell::Text(format!("{} -> {} {} {}", node.name, to.transport_address.ip(), to.id, to.name))
            }
            (node, _) => node.as_ref().map(|node| Cell::text(&node.name)).into(),
        }),
        Column::extra("unassigned.reason,ur", "why it has no node", |row| {
            row.copy.vacancy.as_ref().map(|vacancy| Cell::text(vacancy.reason.name())).into()
        }),
        Column::extra("unassigned.at,ua", "since when", |row| {
            row.copy.vacancy.as_ref().map(|vacancy| Cell::Text(common::timestamp(vacancy.since_millis))).into()
        }),
        Column::extra("unassigned.details,ud", "more on why", |row| {
            row.copy.vacancy.as_ref().and_then(|vacancy| vacancy.details.clone()).map(Cell::Text).into()
        }),
        Column::extra("unassigned.for,uf", "for how long", |row| {
            let millis =
                row.copy.vacancy.as_ref().map(|vacancy| row.now_millis.saturating_sub(vacancy.since_millis).max(0));
            millis.map(|millis| Cell::Time(Duration::from_millis(millis.unsigned_abs()))).into()
        }),
        Column::extra("recoverysource.type,rs", "where a new copy gets its data", |row| {
            match row.copy.copy.as_ref().map(|copy| copy.phase) {
                Some(Phase::Initializing(Recovery::Empty)) => Cell::text("empty_store"),
                Some(Phase::Initializing(Recovery::Existing)) => Cell::text("existing_store"),
                Some(Phase::Initializing(Recovery::Peer)) => Cell::text("peer"),
                Some(Phase::Initializing(Recovery::Snapshot)) => Cell::text("snapshot"),
                Some(Phase::Started) | None => Cell::Empty,
            }
        }),
        Column::extra("seq_no.max,sqm,maxSeqNo", "highest sequence number", Row::max_seq_no),
        Column::extra("seq_no.local_checkpoint,sql,localCheckpoint", "the same, as a log has no gaps", Row::max_seq_no),
    ]
}

async fn rows(Request { actions, params, .. }: Request) -> Result<Vec<Row>> {
    let state = actions.state(common::freshness(&params)?).await?;
    let indices = common::definitions(&params, Wildcards::ALL)?.resolve(&state)?;
    let gathered =
        figure_columns::gather(&actions, &state, &indices, &table::used(&COLUMNS, &params)?, &params).await?;
    let mut rows = Vec::new();
    let member = |node: Option<NodeId>| state.nodes.get(&node?).cloned();
    for index in &indices {
        for (shard, routing) in state.shards_of(index.uuid) {
            rows.extend(Placement::all(routing).map(|copy| Row {
                index: Arc::clone(index),
                shard: shard.number,
                node: member(copy.node()),
                target: member(copy.moving_to),
                figures: copy.node().and_then(|node| gathered.one(index, (shard, node))),
                now_millis: params.now(),
                copy,
            }));
        }
    }
    Ok(rows)
}
