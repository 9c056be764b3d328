//! `_recovery` and `_cat/recovery`.

use std::{sync::Arc, time::Duration};

use serde_json::{Value, json};
use skerry_actions::Wildcards;
use skerry_base::{NodeId, Result, env::Pool};
use skerry_replication::{RecoveryReport, Stage};
use skerry_state::{Index, Node, Origin, Recovery};

use crate::{
    common::{self, EXPRESSION, Human, timestamp},
    kit::{
        IndexPrivilege, Reply, Request, Route,
        table::{self, Cell, Column},
    },
};

pub fn routes() -> Vec<Route> {
    let routes = [
        Route::read(&["GET /_recovery", "GET /{index}/_recovery"], list).takes(EXPRESSION).takes("detailed"),
        table::route(&["GET /_cat/recovery", "GET /_cat/recovery/{index}"], COLUMNS, rows).takes("index detailed"),
    ];
    routes.into_iter().map(|route| route.needs(IndexPrivilege::Monitor).takes("active_only")).collect()
}

struct Row {
    index: Arc<Index>,
    report: RecoveryReport,
    source: Option<Arc<Node>>,
    target: Option<Arc<Node>>,
    took: Duration,
}

impl Row {
    fn kind(&self) -> &'static str {
        match self.report.kind {
            Recovery::Empty => "empty_store",
            Recovery::Existing => "existing_store",
            Recovery::Peer => "peer",
            Recovery::Snapshot if self.index.parent().is_some() => "local_shards",
            Recovery::Snapshot => "snapshot",
        }
    }

    fn origin(&self) -> Option<&Origin> {
        self.index.origin.as_deref().filter(|_| self.report.kind == Recovery::Snapshot)
    }

    fn stage(&self) -> &'static str {
        match self.report.stage {
            Stage::Init => "init",
            Stage::Index => "index",
            Stage::VerifyIndex => "verify_index",
            Stage::Translog => "translog",
            Stage::Done => "done",
        }
    }

    fn percent(&self, done: u64, total: u64) -> f64 {
        match total {
            0 if self.report.stage == Stage::Done => 100.0,
            _ => 100.0 * done as f64 / total.max(1) as f64,
        }
    }

    /// Only a peer sends entries, and it does not say how many will come. Elasticsearch writes that as -1.
    fn log_total(&self) -> i64 {
        let report = &self.report;
        if report.kind == Recovery::Peer && report.stage != Stage::Done { -1 } else { report.log_entries.cast_signed() }
    }

    fn to_json(&self, human: Human, is_detailed: bool) -> Value {
        let report = &self.report;
        let (kind, stage) = (self.kind().to_uppercase(), self.stage().to_uppercase());
        let mut json = json!({ "id": report.shard.number, "type": kind, "stage": stage, "primary": report.primary });
        for (name, millis) in [("start_time", Some(report.start_millis)), ("stop_time", report.stop_millis)] {
            if let Some(millis) = millis {
                human.instant(&mut json, name, millis);
            }
        }
        human.time(&mut json, "total_time", self.took);
        json["source"] = match self.origin() {
            Some(Origin { repository, snapshot, version, index, .. }) => {
                json!({ "repository": repository, "snapshot": snapshot.name, "version": version, "index": index })
            }
            None => node_json(report.source, self.source.as_deref()),
        };
        json["target"] = node_json(Some(report.target), self.target.as_deref());
        let (index, percent) = (&mut json["index"], |done, total| format!("{:.1}%", self.percent(done, total)));
        // A recovery by files copies them all, so none is ever reused.
        for (name, bytes) in [("total", report.bytes()), ("reused", 0), ("recovered", report.bytes_done())] {
            human.size(&mut index["size"], name, bytes);
        }
        index["size"]["percent"] = percent(report.bytes_done(), report.bytes()).into();
        let (total, done) = (report.files.len() as u64, report.files_done());
        index["files"] = json!({ "total": total, "reused": 0, "recovered": done, "percent": percent(done, total) });
        if is_detailed {
            let describe = |file: &skerry_replication::RecoveredFile| {
                let mut json = json!({ "name": file.name, "reused": false });
                human.size(&mut json, "length", file.bytes);
                human.size(&mut json, "recovered", file.bytes_done);
                json
            };
            index["files"]["details"] = report.files.iter().map(describe).collect();
        }
        let (is_peer, time) = (report.kind == Recovery::Peer, |stage: Stage| report.stage_times[stage as usize]);
        human.time(index, "total_time", time(Stage::Index));
        human.time(index, "source_throttle_time", if is_peer { report.throttled } else { Duration::ZERO });
        human.time(index, "target_throttle_time", if is_peer { Duration::ZERO } else { report.throttled });

        json["translog"] = json!({ "recovered": report.log_entries, "total": self.log_total(), "total_on_start": if is_peer { -1 } else { 0 } });
        human.time(&mut json["translog"], "total_time", time(Stage::Translog));
        for name in ["check_index_time", "total_time"] {
            human.time(&mut json["verify_index"], name, time(Stage::VerifyIndex));
        }
        json
    }
}

fn node_json(id: Option<NodeId>, node: Option<&Node>) -> Value {
    match (id, node) {
        (_, Some(Node { id, host, transport_address, name, .. })) => {
            json!({ "id": id, "host": host, "transport_address": transport_address, "ip": transport_address.ip(), "name": name })
        }
        (Some(id), None) => json!({ "id": id }),
        (None, None) => json!({}),
    }
}

async fn rows(Request { actions, params, .. }: Request) -> Result<Vec<Row>> {
    params.flag("detailed", false)?;
    let (active_only, (state, indices)) =
        (params.flag("active_only", false)?, actions.resolve(&common::definitions(&params, Wildcards::ALL)?).await?);
    let reports = actions.recoveries(&state, &indices).await;
    let now = actions.cluster().env().clock.wall_millis();
    let row = |(index, report): (Arc<Index>, RecoveryReport)| Row {
        index,
        source: report.source.and_then(|node| state.nodes.get(&node).cloned()),
        target: state.nodes.get(&report.target).cloned(),
        took: Duration::from_millis(
            report.stop_millis.unwrap_or(now).saturating_sub(report.start_millis).max(0).unsigned_abs(),
        ),
        report,
    };
    Ok(reports.into_iter().filter(|(_, report)| !active_only || report.stage != Stage::Done).map(row).collect())
}

async fn list(request: Request) -> Result<Reply> {
    let (human, actions) = (Human::of(&request.params)?, Arc::clone(&request.actions));
    let (is_detailed, rows) = (request.params.flag("detailed", false)?, rows(request).await?);
    let cost = rows.len() * 1024;
    let render = move || {
        let shards = |rows: &[Row]| json!({ "shards": rows.iter().map(|row| row.to_json(human, is_detailed)).collect::<Value>() });
        let indices =
            rows.chunk_by(|a, b| a.index.uuid == b.index.uuid).map(|rows| (&*rows[0].index.name, shards(rows)));
        Reply::json(&indices.collect::<Value>())
    };
    crate::kit::compute(&actions, Pool::Search, cost, render).await
}

fn of_node(node: Option<&Node>, text: fn(&Node) -> &str) -> Cell {
    Cell::text(node.map_or("n/a", text))
}

const COLUMNS: &[Column<Row>] = &[
    Column::shown("index,i,idx", "index name", |row| Cell::text(&row.index.name)),
    Column::shown("shard,s,sh", "shard number", |row| Cell::count(row.report.shard.number)),
    Column::extra("start_time,start", "when it began", |row| Cell::Text(timestamp(row.report.start_millis))),
    Column::extra("stop_time,stop", "when it ended", |row| {
        row.report.stop_millis.map(timestamp).map(Cell::Text).into()
    }),
    Column::extra("start_time_millis,start_millis", "the start, in milliseconds since 1970", |row| {
        Cell::Number(row.report.start_millis)
    }),
    Column::extra("stop_time_millis,stop_millis", "likewise the end", |row| {
        row.report.stop_millis.map(Cell::Number).into()
    }),
    Column::shown("time,t,ti", "how long it has taken", |row| Cell::Time(row.took)),
    Column::shown("type,ty", "where the data comes from", |row| Cell::text(row.kind())),
    Column::shown("stage,st", "how far it has come", |row| Cell::text(row.stage())),
    Column::shown("source_host,shost", "source host", |row| of_node(row.source.as_deref(), |node| &node.host)),
    Column::shown("source_node,snode", "source node", |row| of_node(row.source.as_deref(), |node| &node.name)),
    Column::shown("target_host,thost", "target host", |row| of_node(row.target.as_deref(), |node| &node.host)),
    Column::shown("target_node,tnode", "target node", |row| of_node(row.target.as_deref(), |node| &node.name)),
    Column::shown("repository,rep", "repository restored from", |row| {
        Cell::text(row.origin().map_or("n/a", |origin| &origin.repository))
    }),
    Column::shown("snapshot,snap", "snapshot restored from", |row| {
        Cell::text(row.origin().map_or("n/a", |origin| &origin.snapshot.name))
    }),
    Column::shown("files,f", "files to copy", |row| Cell::count(row.report.files.len())),
    Column::shown("files_recovered,fr", "files copied", |row| Cell::count(row.report.files_done())),
    Column::shown("files_percent,fp", "their share", |row| {
        Cell::Percent(row.percent(row.report.files_done(), row.report.files.len() as u64))
    }),
    Column::shown("files_total,tf", "all files", |row| Cell::count(row.report.files.len())),
    Column::shown("bytes,b", "bytes to copy", |row| Cell::Bytes(row.report.bytes())),
    Column::shown("bytes_recovered,br", "bytes copied", |row| Cell::Bytes(row.report.bytes_done())),
    Column::shown("bytes_percent,bp", "their share", |row| {
        Cell::Percent(row.percent(row.report.bytes_done(), row.report.bytes()))
    }),
    Column::shown("bytes_total,tb", "all bytes", |row| Cell::Bytes(row.report.bytes())),
    Column::shown("translog_ops,to", "batches to receive, or -1 until that is known", |row| {
        Cell::Number(row.log_total())
    }),
    Column::shown("translog_ops_recovered,tor", "batches received from the log", |row| {
        Cell::count(row.report.log_entries)
    }),
    Column::shown("translog_ops_percent,top", "their share, or -1", |row| {
        let entries = row.report.log_entries;
        Cell::Percent(if row.log_total() < 0 { -1.0 } else { row.percent(entries, entries) })
    }),
];
