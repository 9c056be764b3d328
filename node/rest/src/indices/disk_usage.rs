//! `_disk_usage`.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use skerry_actions::errands::WeighFields;
use skerry_base::{Error, Result};
use skerry_mapping::{Field, FieldId};
use skerry_state::Index;
use skerry_store::{FieldUsage, Usage};

use super::maintain::counted;
use crate::{
    common::{self, EXPRESSION, Human},
    kit::{IndexPrivilege, Reply, Request, Route},
};

pub fn route() -> Route {
    Route::new(&["POST /{index}/_disk_usage"], disk_usage)
        .needs(IndexPrivilege::Manage)
        .takes(EXPRESSION)
        .takes("run_expensive_tasks flush")
}

async fn disk_usage(Request { actions, params, .. }: Request) -> Result<Reply> {
    if !params.flag("run_expensive_tasks", false)? {
        return Err(Error::illegal_argument(
            "analyzing the disk usage of an index requires [run_expensive_tasks] to be true",
        ));
    }
    let (state, indices) = actions.resolve(&common::expression(&params)?).await?;
    let gathered = actions.visit(&state, &indices, true, WeighFields { flush: params.flag("flush", true)? }).await;
    let mut reply = counted(&gathered.counts);
    for index in &indices {
        let (mut usage, mut bytes) = (Usage::default(), 0);
        for (shard, routing) in state.shards_of(index.uuid) {
            if let Some((own, own_bytes)) =
                routing.primary.as_ref().and_then(|copy| gathered.copies.get(&(shard, copy.node)))
            {
                usage += own;
                bytes += own_bytes;
            }
        }
        let (fields, mut all) = (by_name(index, &usage), (FieldUsage::default(), 0));
        for (field, stored) in fields.values() {
            all.0 += *field;
            all.1 += stored;
        }
        let json = &mut reply[&*index.name];
        Human::ALWAYS.size(json, "store_size", bytes);
        json["all_fields"] = describe(all);
        json["fields"] = fields.into_iter().map(|(name, field)| (name, describe(field))).collect();
    }
    Reply::json(&reply)
}

/// Each with what is stored of it.
fn by_name<'a>(index: &'a Index, usage: &Usage) -> BTreeMap<&'a str, (FieldUsage, u64)> {
    fn note<'a>(names: &mut BTreeMap<FieldId, &'a str>, field: &'a Field) {
        names.insert(field.id, &field.name);
        field.parts.iter().for_each(|part| note(names, part));
    }
    let mut names = BTreeMap::from([(FieldId::ROUTING, "_routing"), (FieldId::IGNORED, "_ignored")]);
    index.mapping.fields().into_iter().for_each(|field| note(&mut names, field));
    let column = |column| (FieldUsage { column, ..FieldUsage::default() }, 0);
    let mut fields = BTreeMap::from([
        ("_source", (FieldUsage::default(), usage.source)),
        ("_id", (FieldUsage { terms: usage.ids, ..FieldUsage::default() }, 0)),
    ]);
    fields.extend(["_version", "_seq_no", "_primary_term"].into_iter().zip(usage.versions.map(column)));
    for (id, field) in &usage.fields {
        // Only nested objects have ids and are no field.
        fields.entry(names.get(id).copied().unwrap_or("_nested_path")).or_default().0 += *field;
    }
    fields
}

fn describe((field, stored): (FieldUsage, u64)) -> Value {
    let mut json = json!({});
    Human::ALWAYS.size(&mut json, "total", field.total() + stored);
    Human::ALWAYS.size(&mut json["inverted_index"], "total", field.inverted());
    // Numbers and vectors are searched in their columns, and term vectors are made from the source.
    let parts = [
        ("stored_fields", stored),
        ("doc_values", field.column),
        ("points", 0),
        ("norms", field.norms),
        ("term_vectors", 0),
        ("knn_vectors", 0),
    ];
    parts.into_iter().for_each(|(name, bytes)| Human::ALWAYS.size(&mut json, name, bytes));
    json
}
