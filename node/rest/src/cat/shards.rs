//! `_cat/shards`.

use std::sync::Arc;

use skerry_actions::Wildcards;
use skerry_base::{NodeId, Result};
use skerry_state::{Index, Node};
use skerry_store::Stats;

use crate::{
    cluster::Placement,
    common::{self, FRESHNESS},
    kit::{
        Request, Route,
        table::{self, Cell, Column},
    },
};

pub fn route() -> Route {
    table::route(&["GET /_cat/shards", "GET /_cat/shards/{index}"], COLUMNS, rows).takes(FRESHNESS)
}

struct Row {
    index: Arc<Index>,
    shard: u32,
    copy: Placement,
    node: Option<Arc<Node>>,
    target: Option<Arc<Node>>,
    stats: Option<Stats>,
}

const COLUMNS: &[Column<Row>] = &[
    Column::shown("index,i,idx", "index name", |row| Cell::text(&row.index.name)),
    Column::shown("shard,s,sh", "shard number", |row| Cell::count(row.shard)),
    Column::shown("prirep,p,pr,primaryOrReplica", "primary or replica", |row| {
        Cell::text(if row.copy.is_primary { "p" } else { "r" })
    }),
    Column::shown("state,st", "state of the copy", |row| Cell::Text(row.copy.state_name())),
    Column::shown("docs,d,dc", "searchable documents", |row| row.stats.map(|stats| Cell::count(stats.docs)).into()),
    Column::shown("store,sto", "size on disk", |row| row.stats.map(|stats| Cell::Bytes(stats.store_bytes)).into()),
    Column::extra("dataset", "size of the data", |row| {
        row.stats.map(|stats| Cell::Bytes(stats.store_bytes + stats.remote_bytes)).into()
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
    Column::extra("segments.count,sc,segmentsCount", "segments", |row| {
        row.stats.map(|stats| Cell::count(stats.segments)).into()
    }),
    Column::extra("seq_no.max,sqm,maxSeqNo", "highest sequence number", |row| {
        row.stats.map(|stats| stats.max_seq_no.map_or(Cell::Number(-1), Cell::count)).into()
    }),
];

async fn rows(Request { actions, params, .. }: Request) -> Result<Vec<Row>> {
    let state = actions.state(common::freshness(&params)?).await?;
    let indices = common::definitions(&params, Wildcards::ALL)?.resolve(&state)?;
    let (stats, mut rows) = (actions.stats(&state, &indices).await.copies, Vec::new());
    let member = |node: Option<NodeId>| state.nodes.get(&node?).cloned();
    for index in &indices {
        for (shard, routing) in state.shards_of(index.uuid) {
            rows.extend(Placement::all(routing).map(|copy| Row {
                index: Arc::clone(index),
                shard: shard.number,
                node: member(copy.node()),
                target: member(copy.moving_to),
                stats: copy.node().and_then(|node| stats.get(&(shard, node)).copied()),
                copy,
            }));
        }
    }
    Ok(rows)
}
