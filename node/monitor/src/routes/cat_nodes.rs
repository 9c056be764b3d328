//! `_cat/nodes`.

use std::sync::{Arc, LazyLock};

use skerry_base::Result;
use skerry_rest::{
    common, figure_columns,
    figures::Sum,
    kit::{
        Request, Route,
        table::{self, Cell, Column},
    },
    role_letters,
};
use skerry_state::Node;

use super::PATIENCE_SECONDS;
use crate::{
    Monitor,
    measure::{Measure, NodeStats, copies::CopyDetail, system::Room},
};

/// The columns that the cluster state fills. They alone wait for no node, and so answer when one hangs.
const FROM_STATE: [&str; 8] = ["id", "ip", "port", "http_address", "version", "node.role", "master", "name"];
const SHARDS: &str = "shard_stats.total_count";

pub(super) fn route() -> Route {
    table::route(&["GET /_cat/nodes"], &COLUMNS, rows).takes("master_timeout timeout full_id include_unloaded_segments")
}

struct Row {
    node: Arc<Node>,
    id: String,
    is_master: bool,
    /// `None` if the node has not answered, or was not asked.
    stats: Option<NodeStats>,
}

impl Row {
    fn cell(&self, cell: impl FnOnce(&NodeStats) -> Option<Cell>) -> Cell {
        self.stats.as_ref().and_then(cell).into()
    }

    fn copies(&self) -> Option<&Sum> {
        Some(&self.stats.as_ref()?.copies.as_ref()?.total)
    }

    fn disk(&self, cell: fn(Room) -> Cell) -> Cell {
        self.cell(|stats| stats.disk.room().map(cell))
    }

    fn heap(&self, cell: fn(Room) -> Cell) -> Cell {
        self.cell(|stats| Some(cell(stats.memory.budget.room())))
    }

    fn ram(&self, cell: fn(Room) -> Cell) -> Cell {
        self.cell(|stats| stats.system.memory.map(cell))
    }

    fn load(&self, period: usize) -> Cell {
        self.cell(|stats| Some(Cell::Decimal(stats.system.load?[period])))
    }
}

fn used(room: Room) -> Cell {
    Cell::Bytes(room.used)
}

fn total(room: Room) -> Cell {
    Cell::Bytes(room.total)
}

fn share(room: Room) -> Cell {
    Cell::share(room.used, room.total)
}

static COLUMNS: LazyLock<Vec<Column<Row>>> =
    LazyLock::new(|| own_columns().into_iter().chain(figure_columns::of_all(Row::copies)).collect());

fn own_columns() -> Vec<Column<Row>> {
    vec![
        Column::extra("id,nodeId", "node id", |row| Cell::text(&row.id)),
        Column::extra("pid,p", "process id", |row| row.cell(|stats| Some(Cell::count(stats.process.id)))),
        Column::shown("ip,i", "published address", |row| Cell::text(row.node.transport_address.ip())),
        Column::extra("port,po", "transport port", |row| Cell::count(row.node.transport_address.port())),
        Column::extra("http_address,http", "HTTP address", |row| Cell::text(row.node.http_address)),
        Column::extra("version,v", "Skerry's release", |row| Cell::text(&row.node.version)),
        Column::extra("disk.total,dt,diskTotal", "size of the disk", |row| row.disk(total)),
        Column::extra("disk.used,du,diskUsed", "space in use", |row| row.disk(used)),
        Column::extra("disk.avail,d,da,disk,diskAvail", "free space", |row| row.disk(|room| Cell::Bytes(room.free()))),
        Column::extra("disk.used_percent,dup,diskUsedPercent", "share in use", |row| {
            row.disk(|room| Cell::Decimal(room.used_percent()))
        }),
        Column::extra("heap.current,hc,heapCurrent", "use of the memory budget", |row| row.heap(used)),
        Column::shown("heap.percent,hp,heapPercent", "share of the memory budget in use", |row| row.heap(share)),
        Column::extra("heap.max,hm,heapMax", "the memory budget", |row| row.heap(total)),
        Column::extra("ram.current,rc,ramCurrent", "memory in use on the machine or in the container", |row| {
            row.ram(used)
        }),
        Column::shown("ram.percent,rp,ramPercent", "share of it in use", |row| row.ram(share)),
        Column::extra("ram.max,rm,ramMax", "memory of the machine or the container", |row| row.ram(total)),
        Column::extra("file_desc.current,fdc,fileDescriptorCurrent", "open files", |row| {
            row.cell(|stats| stats.process.open_files.map(Cell::count))
        }),
        Column::extra("file_desc.percent,fdp,fileDescriptorPercent", "their share of the limit", |row| {
            row.cell(|stats| Some(Cell::share(stats.process.open_files?, stats.process.most_files?)))
        }),
        Column::extra("file_desc.max,fdm,fileDescriptorMax", "the limit", |row| {
            row.cell(|stats| stats.process.most_files.map(Cell::count))
        }),
        Column::shown("cpu", "recent use of the machine's processors, in percent", |row| {
            row.cell(|stats| Some(Cell::count(stats.cpu?.machine)))
        }),
        Column::shown("load_1m", "load average over a minute", |row| row.load(0)),
        Column::shown("load_5m", "over five minutes", |row| row.load(1)),
        Column::shown("load_15m,l", "over fifteen minutes", |row| row.load(2)),
        Column::extra("uptime,u", "time since its start", |row| row.cell(|stats| Some(Cell::Time(stats.uptime)))),
        Column::shown("node.role,r,role,nodeRole", "a letter for each role", |row| role_letters(&row.node)),
        Column::shown("master,m", "* on the elected master", |row| Cell::text(if row.is_master { "*" } else { "-" })),
        Column::shown("name,n", "node name", |row| Cell::text(&row.node.name)),
        Column::extra("shard_stats.total_count,sstc,shards,shardStatsTotalCount", "open copies", |row| {
            row.copies().map(|sum| Cell::count(sum.copies)).into()
        }),
    ]
}

async fn rows(request: Request) -> Result<Vec<Row>> {
    let Request { actions, params, .. } = &request;
    let (used, deadline) = (table::used(&COLUMNS, params)?, params.deadline("timeout", PATIENCE_SECONDS)?);
    let id_length = if params.flag("full_id", false)? { usize::MAX } else { 4 };
    let detail = CopyDetail {
        completions: used.contains(&figure_columns::COMPLETION),
        unloaded_segments: params.flag("include_unloaded_segments", false)?,
        ..CopyDetail::default()
    };
    let state = actions.state(common::freshness(params)?).await?;
    let row = |node: Arc<Node>, stats| Row {
        id: node.id.to_string().chars().take(id_length).collect(),
        is_master: state.mastership.is_some_and(|master| master.node == node.id),
        node,
        stats,
    };
    let mut nodes = Vec::from_iter(state.nodes.values().cloned());
    nodes.sort_by(|a, b| a.name.cmp(&b.name));
    if used.iter().all(|column| FROM_STATE.contains(column)) {
        return Ok(nodes.into_iter().map(|node| row(node, None)).collect());
    }
    let copies = used.iter().any(|column| *column == SHARDS || figure_columns::has(column)).then_some(detail);
    let answers = request.service::<Monitor>()?.ask(nodes, Measure { copies }, deadline).await;
    Ok(answers.into_iter().map(|(node, stats)| row(node, stats.ok())).collect())
}
