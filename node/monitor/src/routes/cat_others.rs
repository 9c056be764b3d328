//! `_cat/nodeattrs`, `_cat/thread_pool`, `_cat/fielddata` and `_cat/plugins`.

use std::{collections::BTreeMap, convert::Infallible, sync::Arc};

use skerry_base::{
    Result,
    env::{Pool, PoolLoad},
    pattern,
};
use skerry_rest::{
    common::{self, FRESHNESS},
    kit::{
        Request, Route,
        table::{self, Cell, Column},
    },
};
use skerry_state::Node;

use super::{answered, ask, visible};
use crate::measure::{Describe, Measure, copies::CopyDetail};

pub(super) fn routes() -> Vec<Route> {
    vec![
        table::route(&["GET /_cat/nodeattrs"], ATTRIBUTES, attributes).takes(FRESHNESS),
        table::route(&["GET /_cat/thread_pool", "GET /_cat/thread_pool/{thread_pool_patterns}"], POOLS, pools)
            .takes(FRESHNESS)
            .takes("thread_pool_patterns timeout"),
        table::route(&["GET /_cat/fielddata", "GET /_cat/fielddata/{fields}"], FIELDDATA, fielddata)
            .takes("fields timeout"),
        table::route(&["GET /_cat/plugins"], PLUGINS, plugins).takes(FRESHNESS).lacks("include_bootstrap=false"),
    ]
}

fn picks(patterns: &[String], name: &str) -> bool {
    patterns.is_empty() || patterns.iter().any(|wanted| wanted == "_all" || pattern::matches(wanted, name))
}

struct Attribute {
    node: Arc<Node>,
    pid: Option<u32>,
    name: String,
    value: String,
}

const ATTRIBUTES: &[Column<Attribute>] = &[
    Column::shown("node,name", "node name", |row| Cell::text(&row.node.name)),
    Column::extra("id,nodeId", "node id", |row| Cell::text(row.node.id)),
    Column::extra("pid,p", "process id", |row| row.pid.map(Cell::count).into()),
    Column::shown("host,h", "host name", |row| Cell::text(&row.node.host)),
    Column::shown("ip,i", "published address", |row| Cell::text(row.node.transport_address.ip())),
    Column::extra("port,po", "transport port", |row| Cell::count(row.node.transport_address.port())),
    Column::shown("attr,attr.name", "attribute", |row| Cell::text(&row.name)),
    Column::shown("value,attr.value", "its value", |row| Cell::text(&row.value)),
];

async fn attributes(request: Request) -> Result<Vec<Attribute>> {
    let (state, mut rows) = (request.actions.state(common::freshness(&request.params)?).await?, Vec::new());
    let needs_nodes = table::used(ATTRIBUTES, &request.params)?.contains(&"pid");
    let infos = if needs_nodes { ask(&request, &[], Describe).await? } else { Vec::new() };
    for node in state.nodes.values() {
        let pid = answered(&infos).find(|(other, _)| other.id == node.id).map(|(_, info)| info.pid);
        let row = |(name, value)| Attribute { node: Arc::clone(node), pid, name, value };
        rows.extend(node.attributes.clone().into_iter().map(row));
    }
    Ok(rows)
}

struct PoolRow {
    node: Arc<Node>,
    pool: Pool,
    /// With the process id. `None` if the node has not answered.
    load: Option<(PoolLoad, u32)>,
}

impl PoolRow {
    fn cell(&self, of: fn(PoolLoad) -> Cell) -> Cell {
        self.load.map(|(load, _)| of(load)).into()
    }
}

const POOLS: &[Column<PoolRow>] = &[
    Column::shown("node_name,nn", "node name", |row| Cell::text(&row.node.name)),
    Column::extra("node_id,id", "node id", |row| Cell::text(row.node.id)),
    Column::extra("ephemeral_node_id,eid", "id of this run of the node", |row| Cell::text(row.node.incarnation)),
    Column::extra("pid,p", "process id", |row| row.load.map(|(_, pid)| Cell::count(pid)).into()),
    Column::extra("host,h", "host name", |row| Cell::text(&row.node.host)),
    Column::extra("ip,i", "published address", |row| Cell::text(row.node.transport_address.ip())),
    Column::extra("port,po", "transport port", |row| Cell::count(row.node.transport_address.port())),
    Column::shown("name,n", "pool name", |row| Cell::text(row.pool.name())),
    Column::extra("type,t", "the same for all", |_| Cell::text("fixed")),
    Column::shown("active,a", "threads at work", |row| row.cell(|load| Cell::count(load.active))),
    Column::extra("pool_size,psz", "threads that have been started", |row| row.cell(|load| Cell::count(load.threads))),
    Column::shown("queue,q", "jobs that wait", |row| row.cell(|load| Cell::count(load.queued))),
    Column::extra("queue_size,qs", "how many may wait", |row| Cell::count(row.pool.queue_limit())),
    Column::shown("rejected,r", "jobs refused", |row| row.cell(|load| Cell::count(load.rejected))),
    Column::extra("largest,l", "the most threads that it has had", |row| row.cell(|load| Cell::count(load.threads))),
    Column::extra("completed,c", "jobs done", |row| row.cell(|load| Cell::count(load.completed))),
    Column::extra("max,mx", "the most threads that it may have", |row| row.cell(|load| Cell::count(load.most_threads))),
    Column::extra("size,sz", "the same", |row| row.cell(|load| Cell::count(load.most_threads))),
    // Elasticsearch too leaves these empty for a pool of fixed size.
    Column::extra("core,cr", "for pools that shrink", |_| Cell::Empty),
    Column::extra("keep_alive,ka", "for pools that shrink", |_| Cell::Empty),
];

async fn pools(request: Request) -> Result<Vec<PoolRow>> {
    request.actions.state(common::freshness(&request.params)?).await?;
    let (patterns, mut rows) = (request.params.list("thread_pool_patterns"), Vec::new());
    for (node, stats) in ask(&request, &[], Measure::default()).await? {
        let load =
            |pool| stats.iter().find_map(|stats| Some((stats.pools().find(|it| it.0 == pool)?.1, stats.process.id)));
        let picked = Pool::ALL.into_iter().filter(|pool| picks(&patterns, pool.name()));
        rows.extend(picked.map(|pool| PoolRow { node: Arc::clone(&node), pool, load: load(pool) }));
    }
    rows.sort_by(|a, b| (&a.node.name, a.pool.name()).cmp(&(&b.node.name, b.pool.name())));
    Ok(rows)
}

const FIELDDATA: &[Column<(Arc<Node>, String, u64)>] = &[
    Column::shown("id", "node id", |(node, ..)| Cell::text(node.id)),
    Column::shown("host,h", "host name", |(node, ..)| Cell::text(&node.host)),
    Column::shown("ip", "published address", |(node, ..)| Cell::text(node.transport_address.ip())),
    Column::shown("node,n", "node name", |(node, ..)| Cell::text(&node.name)),
    Column::shown("field,f", "field name", |(_, field, _)| Cell::text(field)),
    Column::shown("size,s", "its field data in memory", |(.., bytes)| Cell::Bytes(*bytes)),
];

async fn fielddata(request: Request) -> Result<Vec<(Arc<Node>, String, u64)>> {
    let call = Measure { copies: Some(CopyDetail { by_shard: true, ..CopyDetail::default() }) };
    let (answers, patterns, mut rows) = (ask(&request, &[], call).await?, request.params.list("fields"), Vec::new());
    let indices = visible(&request, &request.actions.cluster().state())?;
    for (node, stats) in answers {
        let shards = stats.into_iter().flat_map(|stats| stats.copies).flat_map(|copies| copies.shards);
        let fields = shards.filter(|(shard, _)| indices.contains_key(&shard.index)).flat_map(|(_, sum)| sum.fielddata);
        let mut sizes = BTreeMap::new();
        for (field, bytes) in fields.filter(|(field, _)| picks(&patterns, field)) {
            *sizes.entry(field).or_default() += bytes;
        }
        rows.extend(sizes.into_iter().map(|(field, bytes)| (Arc::clone(&node), field, bytes)));
    }
    Ok(rows)
}

/// A node can have no plugin, so the table has only its headings.
const PLUGINS: &[Column<Infallible>] = &[
    Column::extra("id", "node id", |row| match *row {}),
    Column::shown("name,n", "node name", |row| match *row {}),
    Column::shown("component,c", "plugin name", |row| match *row {}),
    Column::shown("version,v", "its version", |row| match *row {}),
    Column::extra("description,d", "what it does", |row| match *row {}),
];

async fn plugins(request: Request) -> Result<Vec<Infallible>> {
    request.actions.state(common::freshness(&request.params)?).await.map(|_| Vec::new())
}
