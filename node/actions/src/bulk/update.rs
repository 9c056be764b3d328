//! One write by itself. An update differs from a bulk's: its whole result goes through the index's pipelines.
//!
//! A primary runs no pipeline, so such an update reads the document, and writes it on condition that it is unchanged.

use std::sync::Arc;

use bytes::Bytes;
use futures::FutureExt;
use skerry_base::{Error, Result, Status, date::resolve_name, env::Pool};
use skerry_replication::WriteOptions;
use skerry_script::{Subject, Verdict};
use skerry_state::{ClusterState, access::IndexPrivilege};
use skerry_store::{Action, Outcome, Precondition, Write, WriteError, merge_sources};
use tokio::time::Instant;

use super::item::NOTHING;
use crate::{
    ActionError, Actions, BulkItem, Destination, Fate, Found, Get, GetOptions, ItemResult, Operation, Permit,
    is_missing,
};

impl Actions {
    /// Makes one write.
    pub async fn write_one(&self, item: BulkItem, options: WriteOptions, permit: &Permit) -> Result<ItemResult> {
        if !matches!(item.write.action, Action::Update(_) | Action::Script(_)) {
            return only(self.bulk(vec![item], options, permit).await?);
        }
        loop {
            let lookup = self.look_up_names(std::slice::from_ref(&item), options.deadline, permit).await?;
            if !lookup.has_pipelines() {
                return only(self.write_looked_up(lookup, vec![item], options, permit).await?);
            }
            let done = self.try_update(lookup.state, item.clone(), options, permit).boxed().await?;
            let is_conflict = done.result.as_ref().is_err_and(|error| error.status() == Status::Conflict);
            // A pipeline that sends the result elsewhere would meet the same conflict each time.
            let is_overtaken =
                is_conflict && item.write.precondition == Precondition::None && done.operation == Operation::Update;
            if !is_overtaken || Instant::now() >= options.deadline {
                return Ok(done);
            }
        }
    }

    /// The result's operation is an update unless a pipeline has sent it to another place.
    async fn try_update(
        &self,
        state: Arc<ClusterState>,
        mut item: BulkItem,
        options: WriteOptions,
        permit: &Permit,
    ) -> Result<ItemResult> {
        let now = self.cluster.env().clock.wall_millis();
        let name = resolve_name(&item.index, now)?.into_owned();
        permit.to(IndexPrivilege::Index.alone()).check_write(&state, &name)?;
        if state.streams().contains_key(&name) || (item.require_alias && !state.is_alias(&name)) {
            // These are refused, and the usual path has the words for it.
            return only(self.write_as_given(vec![item], options, permit).await?);
        }
        let (index, found) = self.current(&state, &name, &item.write).await?;
        if let (Action::Script(update), Some(id)) = (&mut item.write.action, item.stored_script.take()) {
            update.script.source =
                state.catalog.scripts.get(&id).ok_or(ActionError::NoScript(id))?.source.as_str().into();
        }
        let (update, before, own) = (item.write.clone(), found.clone(), Arc::clone(&index));
        let decide = move || decide(&update, &own, before.as_ref(), now);
        let action = self.cluster.env().pools.run(Pool::Write, decide).await??;
        let returns_source = matches!(&item.write.action, Action::Update(update) if update.return_source)
            || matches!(&item.write.action, Action::Script(update) if update.return_source);
        let read_at =
            found.as_ref().map(|it| Precondition::IfSeqNo { seq_no: it.seq_no, primary_term: it.primary_term });
        if let Precondition::IfSeqNo { .. } = item.write.precondition
            && read_at != Some(item.write.precondition)
        {
            let reason = "the document has changed since the required seqNo and primary term".to_owned();
            return Err(WriteError::Conflict { id: item.write.id, reason }.into());
        }
        let Some(action) = action else {
            let outcome = found.map_or(NOTHING, |Found { version, seq_no, primary_term, source, .. }| Outcome {
                version,
                seq_no,
                primary_term,
                source: source.filter(|_| returns_source),
                ..NOTHING
            });
            return Ok(ItemResult { index, ..ItemResult::unsent(item, Ok(outcome)) });
        };
        // Whoever may update a document may have a script delete it.
        let permit = if action == Action::Delete { &Permit::UNLIMITED } else { permit };
        let place = (Arc::clone(&item.index), item.write.id.clone(), item.write.routing.clone());
        (item.write.action, item.write.precondition) = (action, read_at.unwrap_or_default());
        let (items, _memory) = self.preprocess(state, vec![item], options.deadline, permit).await?;
        let mut item = match only(items)? {
            (item, Fate::Write) => item,
            (item, Fate::Drop) => return Ok(ItemResult { is_dropped: true, ..ItemResult::unsent(item, Ok(NOTHING)) }),
            (_, Fate::Fail(error)) => return Err(error),
        };
        let has_stayed = place == (Arc::clone(&item.index), item.write.id.clone(), item.write.routing.clone());
        let source = item.new_source().filter(|_| returns_source).cloned();
        let done = only(self.write_as_given(vec![item], options, permit).await?)?;
        let operation = if has_stayed { Operation::Update } else { done.operation };
        Ok(ItemResult { operation, result: done.result.map(|outcome| Outcome { source, ..outcome }), ..done })
    }

    /// The index that takes the writes to `name`, and what it has under the id of `write`.
    async fn current(&self, state: &ClusterState, name: &str, write: &Write) -> Result<(Arc<str>, Option<Found>)> {
        let destination = match Destination::of_write(state, name) {
            Err(error) if is_missing(&error) => return Ok((name.into(), None)),
            other => other?,
        };
        let (index, routing) = (destination.index.name.to_string(), destination.routing(write.routing.clone())?);
        let mut gets = [Get { index, id: write.id.clone(), routing, ..Get::default() }];
        let found = only(self.get(&mut gets, &GetOptions::default(), &Permit::UNLIMITED).await?)??;
        Ok((gets[0].index.as_str().into(), found))
    }
}

/// The write that an update comes to, if any.
fn decide(write: &Write, index: &str, found: Option<&Found>, now_millis: i64) -> Result<Option<Action>> {
    let old =
        found.map(|found| found.source.as_ref().ok_or_else(|| WriteError::NoSource(write.id.clone()))).transpose()?;
    let upsert = |source: Option<&Bytes>| source.cloned().ok_or_else(|| WriteError::Missing(write.id.clone()));
    Ok(match (&write.action, old) {
        (Action::Update(update), Some(old)) => {
            let (merged, is_changed) = merge_sources(old, &update.doc)
                .map_err(|error| Error::illegal_argument(format!("[doc] cannot be merged: {error}")))?;
            (is_changed || !update.detect_noop).then(|| Action::Index(merged.into()))
        }
        (Action::Update(update), None) => {
            Some(Action::Create(upsert(if update.doc_as_upsert { Some(&update.doc) } else { update.upsert.as_ref() })?))
        }
        (Action::Script(update), None) if !update.scripted_upsert => {
            Some(Action::Create(upsert(update.upsert.as_ref())?))
        }
        (Action::Script(update), _) => {
            let source = upsert(old.or(update.upsert.as_ref()))?;
            let (version, routing) = (found.map(|found| found.version), write.routing.as_deref());
            let source = &String::from_utf8_lossy(&source);
            let subject = Subject { index, id: &write.id, routing, version, now_millis, source };
            let failed = |error| Error::illegal_argument("failed to execute script").caused_by(Error::from(error));
            match (update.script.update(subject, &mut 0).map_err(failed)?, old) {
                (Verdict::Write(json), Some(_)) => Some(Action::Index(json.into())),
                (Verdict::Write(json), None) => Some(Action::Create(json.into())),
                (Verdict::Delete, Some(_)) => Some(Action::Delete),
                (Verdict::Delete | Verdict::Noop, _) => None,
            }
        }
        (other, _) => Some(other.clone()),
    })
}

fn only<T>(mut results: Vec<T>) -> Result<T> {
    results.pop().ok_or_else(|| Error::internal("a request for one document got no result"))
}
