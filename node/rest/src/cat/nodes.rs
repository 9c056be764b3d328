//! The tables of nodes: `_cat/master` and `_cat/allocation`.

use std::{collections::BTreeMap, sync::Arc};

use skerry_allocation::Disk;
use skerry_base::{NodeId, Result};
use skerry_master::queries::Disks;
use skerry_state::Node;

use crate::{
    cluster::Placement,
    common::{self, FRESHNESS},
    kit::{
        ClusterPrivilege, Request, Route,
        table::{self, Cell, Column},
    },
};

pub fn routes() -> Vec<Route> {
    vec![
        table::route(&["GET /_cat/master"], MASTER, master).needs(ClusterPrivilege::Monitor).takes(FRESHNESS),
        table::route(&["GET /_cat/allocation", "GET /_cat/allocation/{node_id}"], ALLOCATION, allocation)
            .needs(ClusterPrivilege::Monitor)
            .takes(FRESHNESS),
    ]
}

fn ip(node: &Node) -> Cell {
    Cell::text(node.transport_address.ip())
}

/// A letter for each of a node's roles.
pub fn role_letters(node: &Node) -> Cell {
    let mut letters: Vec<_> = node.roles.iter().map(|role| role.letter()).collect();
    letters.sort_unstable();
    Cell::Text(if letters.is_empty() { "-".to_owned() } else { letters.into_iter().collect() })
}

fn percent_used(disk: Disk) -> f64 {
    100.0 * disk.used() as f64 / disk.total.max(1) as f64
}

async fn disks(request: &Request) -> Result<BTreeMap<NodeId, Disk>> {
    request.actions.master().ask(Disks, request.params.deadline("master_timeout", 30)?).await
}

const MASTER: &[Column<Arc<Node>>] = &[
    Column::shown("id", "node id", |node| Cell::text(node.id)),
    Column::shown("host,h", "host name", |node| Cell::text(&node.host)),
    Column::shown("ip", "published address", |node| ip(node)),
    Column::shown("node,n", "node name", |node| Cell::text(&node.name)),
];

async fn master(Request { actions, params, .. }: Request) -> Result<Vec<Arc<Node>>> {
    actions.state(common::freshness(&params)?).await?;
    Ok(actions.nodes(&["_master".to_owned()]))
}

/// What one node holds. With no node, the copies that have none.
struct Holding {
    node: Option<Arc<Node>>,
    copies: usize,
    bytes: Option<u64>,
    disk: Option<Disk>,
}

const ALLOCATION: &[Column<Holding>] = &[
    Column::shown("shards,s", "copies on the node", |row| Cell::count(row.copies)),
    Column::shown("disk.indices,di,diskIndices", "their size", |row| row.bytes.map(Cell::Bytes).into()),
    Column::shown("disk.used,du,diskUsed", "space in use", |row| row.disk.map(Disk::used).map(Cell::Bytes).into()),
    Column::shown("disk.avail,da,diskAvail", "free space", |row| {
        row.disk.map(|disk| Cell::Bytes(disk.available)).into()
    }),
    Column::shown("disk.total,dt,diskTotal", "size of the disk", |row| {
        row.disk.map(|disk| Cell::Bytes(disk.total)).into()
    }),
    Column::shown("disk.percent,dp,diskPercent", "share in use", |row| {
        row.disk.map(|disk| Cell::Number(percent_used(disk) as i64)).into()
    }),
    Column::shown("host,h", "host name", |row| row.node.as_ref().map(|node| Cell::text(&node.host)).into()),
    Column::shown("ip", "published address", |row| row.node.as_deref().map(ip).into()),
    Column::shown("node,n", "node name", |row| Cell::text(row.node.as_ref().map_or("UNASSIGNED", |node| &node.name))),
    Column::extra("node.role,r,role,nodeRole", "a letter for each role", |row| {
        row.node.as_deref().map(role_letters).into()
    }),
];

async fn allocation(request: Request) -> Result<Vec<Holding>> {
    let Request { actions, params, .. } = &request;
    let (state, disks) = (actions.state(common::freshness(params)?).await?, disks(&request).await?);
    let (mut copies, mut bytes) = (BTreeMap::<_, usize>::new(), BTreeMap::<_, u64>::new());
    for copy in state.shards.values().flat_map(|routing| Placement::all(routing)) {
        *copies.entry(copy.node()).or_default() += 1;
    }
    for ((_, node), stats) in actions.stats(&state, &state.indices().cloned().collect::<Vec<_>>()).await.copies {
        *bytes.entry(node).or_default() += stats.store_bytes;
    }
    let holding = |node: Arc<Node>| Holding {
        copies: copies.get(&Some(node.id)).copied().unwrap_or(0),
        bytes: Some(bytes.get(&node.id).copied().unwrap_or(0)),
        disk: disks.get(&node.id).copied(),
        node: Some(node),
    };
    let unassigned = copies.get(&None).map(|copies| Holding { node: None, copies: *copies, bytes: None, disk: None });
    Ok(actions
        .nodes(&params.list("node_id"))
        .into_iter()
        .filter(|node| node.holds_data())
        .map(holding)
        .chain(unassigned)
        .collect())
}
