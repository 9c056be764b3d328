//! Sorting a bulk's writes by shard, and putting the shards' answers back in order.

use std::{collections::BTreeMap, sync::Arc};

use skerry_base::{DocumentIds, Error, Result, ShardId, Status};
use skerry_replication::WriteReply;
use skerry_state::{Named, StateError, StoredScript};
use skerry_store::{Action, Write};

use super::{
    BulkItem, ItemResult, Operation,
    append_only::Streamed,
    item::{NOTHING, privilege},
    prepare::{Indices, Prepared},
};
use crate::{ActionError, is_missing};

/// The writes for one shard, and their places in the bulk.
#[derive(Default)]
pub(super) struct Group {
    pub writes: Vec<Write>,
    pub places: Vec<usize>,
    /// Set if they all came through this one alias or stream.
    pub through: Option<Arc<str>>,
}

/// What a shard said of the writes in these places.
pub(super) struct Answer {
    pub shard: ShardId,
    pub places: Vec<usize>,
    pub reply: Result<WriteReply>,
    /// Set if the writes were sent on to an index with this name.
    pub index: Option<Arc<str>>,
}

/// The results as far as they are known, and the writes by shard.
pub(super) fn route(
    items: Vec<BulkItem>,
    indices: &Indices,
    scripts: &Named<StoredScript>,
    ids: &DocumentIds,
) -> (Vec<ItemResult>, BTreeMap<ShardId, Group>) {
    let (mut results, mut groups) = (Vec::with_capacity(items.len()), BTreeMap::<_, Group>::new());

    for BulkItem { index: mut name, mut write, require_alias, require_stream, stored_script, .. } in items {
        if write.generated_id {
            write.id = ids.generate();
        }
        let operation = Operation::of(&write.action);
        let id = write.id.clone();
        let result = match &indices[&name] {
            _ if id.is_empty() => Err(ActionError::EmptyId.into()),
            Ok(Prepared { refusals, .. })
                if let Some((_, refusal)) = refusals.iter().find(|(refused, _)| *refused == privilege(&write)) =>
            {
                Err(refusal.clone())
            }
            found if require_alias && found.as_ref().map_or_else(is_missing, |found| !found.is_alias) => {
                Err(Error::from(ActionError::NoAlias(name.to_string())).with("index", &name))
            }
            found
                if require_stream
                    && found
                        .as_ref()
                        .map_or_else(is_missing, |found| !found.streamed.as_ref().is_some_and(Streamed::is_stream)) =>
            {
                Err(Error::from(ActionError::NoStream(name.to_string())).with("index", &name))
            }
            Err(error) => Err(error.clone()),
            Ok(Prepared { streamed: Some(streamed), .. }) if let Err(refusal) = streamed.check(&write) => {
                Err(refusal.into())
            }
            Ok(Prepared { name: own, destination, through, .. }) => {
                name = Arc::clone(own);
                destination.routing(write.routing.take()).and_then(|routing| {
                    if let Action::Script(update) = &mut write.action {
                        update.index = own.to_string();
                        if let Some(id) = stored_script {
                            update.script.source =
                                scripts.get(&id).ok_or(ActionError::NoScript(id))?.source.as_str().into();
                        }
                    }
                    let group = groups.entry(destination.index.shard_for(&id, routing.as_deref())?).or_default();
                    if group.places.is_empty() {
                        group.through.clone_from(through);
                    } else if group.through != *through {
                        group.through = None;
                    }
                    group.places.push(results.len());
                    group.writes.push(Write { routing, ..write });
                    Ok(NOTHING)
                })
            }
        };
        results.push(ItemResult { operation, index: name, id, result, copies: 0, successful: 0, is_dropped: false });
    }
    (results, groups)
}

/// Puts one shard's answer in the places of its writes.
pub(super) fn settle(results: &mut [ItemResult], Answer { shard, places, reply, index }: Answer) {
    if let Some(index) = index {
        places.iter().for_each(|place| results[*place].index = Arc::clone(&index));
    }
    let error = match reply {
        Ok(WriteReply { results: outcomes, copies }) if outcomes.len() == places.len() => {
            for (place, outcome) in places.iter().zip(outcomes) {
                let item = &mut results[*place];
                (item.copies, item.successful) = (copies.total, copies.successful);
                item.result = outcome.map_err(|error| match error.status() {
                    Status::Conflict | Status::NotFound => {
                        error.with("index_uuid", shard.index).with("shard", shard.number).with("index", &item.index)
                    }
                    _ => error,
                });
            }
            return;
        }
        Ok(_) => Error::internal(format!("{shard} did not answer each write once")),
        Err(error) => error,
    };
    for place in places {
        let item = &mut results[place];
        // A shard knows a deleted index only by its UUID.
        item.result = Err(if is_missing(&error) {
            StateError::IndexNotFound(item.index.to_string()).into()
        } else {
            error.clone()
        });
    }
}
