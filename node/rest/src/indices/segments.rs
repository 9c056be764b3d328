//! `_segments` and `_cat/segments`.

use std::sync::Arc;

use serde_json::{Value, json};
use skerry_actions::errands::ListSegments;
use skerry_base::{Result, env::Pool};
use skerry_state::{Index, Node};
use skerry_store::SegmentInfo;

use super::maintain::counted;
use crate::{
    common::{self, EXPRESSION, FRESHNESS, Human},
    kit::{
        IndexPrivilege, Reply, Request, Route,
        table::{self, Cell, Column},
    },
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /_segments", "GET /{index}/_segments"], list)
            .needs(IndexPrivilege::Monitor)
            .takes(EXPRESSION)
            .takes("verbose"),
        table::route(&["GET /_cat/segments", "GET /_cat/segments/{index}"], COLUMNS, rows)
            .needs(IndexPrivilege::Monitor)
            .takes(FRESHNESS),
    ]
}

/// As Lucene names them: the number in base 36.
fn name(segment: &SegmentInfo) -> String {
    let rests = std::iter::successors(Some(segment.number), |rest| Some(rest / 36).filter(|rest| *rest > 0));
    let digits = Vec::from_iter(rests.filter_map(|rest| char::from_digit((rest % 36) as u32, 36)));
    std::iter::once('_').chain(digits.into_iter().rev()).collect()
}

fn describe(segment: &SegmentInfo, index: &Index, is_verbose: bool, human: Human) -> Value {
    let mut json = json!({
        "generation": segment.number, "num_docs": segment.docs, "deleted_docs": segment.deleted, "committed": segment.is_committed,
        "search": segment.is_searched, "version": segment.format.to_string(), "compound": true,
        "attributes": { "codec": if segment.is_tight { "best_compression" } else { "default" } },
    });
    human.size(&mut json, "size", segment.bytes);
    human.size(&mut json, "memory", segment.memory.total());
    for key in &index.settings.storage.sort {
        let (mode, missing) =
            (if key.takes_greatest { "max" } else { "min" }, if key.is_missing_first { "_first" } else { "_last" });
        let key = json!({ "field": key.field, "mode": mode, "missing": missing, "reverse": key.is_descending });
        json["sort"] = json["sort"].as_array().into_iter().flatten().cloned().chain([key]).collect();
    }
    if is_verbose {
        let memory = segment.memory;
        let parts = [
            ("terms", memory.terms),
            ("stored fields", memory.source),
            ("doc values", memory.columns),
            ("norms", memory.norms),
            ("tables", memory.tables),
            ("nested documents", memory.nested),
        ];
        let part = |(description, bytes)| {
            let mut json = json!({ "description": description });
            human.size(&mut json, "size", bytes);
            json
        };
        json["ram_tree"] = parts.into_iter().map(part).collect();
    }
    json
}

async fn list(request: Request) -> Result<Reply> {
    let Request { actions, params, .. } = &request;
    let (is_verbose, human) = (params.flag("verbose", false)?, Human::of(params)?);
    let (state, indices) = actions.resolve(&common::expression(params)?).await?;
    let gathered = actions.visit(&state, &indices, false, ListSegments).await;
    let cost = gathered.copies.len() * 4096;
    let render = move || {
        let mut reply = counted(&gathered.counts);
        reply["indices"] = json!({});
        for index in &indices {
            for (shard, routing) in state.shards_of(index.uuid) {
                let copies = routing.started().filter_map(|copy| {
                    let segments = gathered.copies.get(&(shard, copy.node))?;
                    let described =
                        segments.iter().map(|segment| (name(segment), describe(segment, index, is_verbose, human)));
                    Some(json!({
                        "routing": { "state": "STARTED", "primary": routing.is_primary(copy.id), "node": copy.node },
                        "num_committed_segments": segments.iter().filter(|segment| segment.is_committed).count(),
                        "num_search_segments": segments.iter().filter(|segment| segment.is_searched).count(),
                        "segments": described.collect::<Value>(),
                    }))
                });
                reply["indices"][&*index.name]["shards"][shard.number.to_string()] = copies.collect();
            }
        }
        Reply::json(&reply)
    };
    request.compute(Pool::Search, cost, render).await
}

struct Row {
    index: Arc<Index>,
    shard: u32,
    is_primary: bool,
    node: Arc<Node>,
    segment: SegmentInfo,
}

async fn rows(Request { actions, params, .. }: Request) -> Result<Vec<Row>> {
    let state = actions.state(common::freshness(&params)?).await?;
    let indices = common::expression(&params)?.resolve(&state)?;
    let (mut copies, mut rows) = (actions.visit(&state, &indices, false, ListSegments).await.copies, Vec::new());
    for index in &indices {
        for (shard, routing) in state.shards_of(index.uuid) {
            for (copy, node) in routing.started().filter_map(|copy| Some((copy, state.nodes.get(&copy.node)?))) {
                let is_primary = routing.is_primary(copy.id);
                let row = |segment| Row {
                    index: Arc::clone(index),
                    shard: shard.number,
                    is_primary,
                    node: Arc::clone(node),
                    segment,
                };
                rows.extend(copies.remove(&(shard, copy.node)).into_iter().flatten().map(row));
            }
        }
    }
    Ok(rows)
}

const COLUMNS: &[Column<Row>] = &[
    Column::shown("index,i,idx", "index name", |row| Cell::text(&row.index.name)),
    Column::shown("shard,s,sh", "shard number", |row| Cell::count(row.shard)),
    Column::shown("prirep,p,pr,primaryOrReplica", "primary or replica", |row| {
        Cell::text(if row.is_primary { "p" } else { "r" })
    }),
    Column::shown("ip", "address of its node", |row| Cell::text(row.node.transport_address.ip())),
    Column::extra("id", "id of its node", |row| Cell::text(row.node.id)),
    Column::shown("segment,seg", "segment name", |row| Cell::Text(name(&row.segment))),
    Column::shown("generation,g,gen", "segment number", |row| Cell::count(row.segment.number)),
    Column::shown("docs.count,dc,docsCount", "live documents", |row| Cell::count(row.segment.docs)),
    Column::shown("docs.deleted,dd,docsDeleted", "deleted documents", |row| Cell::count(row.segment.deleted)),
    Column::shown("size,si", "size on disk", |row| Cell::Bytes(row.segment.bytes)),
    Column::shown("size.memory,sm,sizeMemory", "bytes of memory", |row| Cell::count(row.segment.memory.total())),
    Column::shown("committed,ic,isCommitted", "whether a commit has it", |row| Cell::text(row.segment.is_committed)),
    Column::shown("searchable,is,isSearchable", "whether searches see it", |row| Cell::text(row.segment.is_searched)),
    Column::shown("version,v,ver", "format version", |row| Cell::text(row.segment.format)),
    Column::shown("compound,ico,isCompound", "each segment is one file", |_| Cell::text(true)),
];
