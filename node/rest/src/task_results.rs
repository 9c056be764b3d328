//! Tasks that outlive their requests, and their results in the index `.tasks`.

use std::{panic::AssertUnwindSafe, sync::Arc, time::Duration};

use bytes::Bytes;
use futures::FutureExt;
use serde::Serialize;
use serde_json::{Value, json};
use skerry_actions::{Actions, BulkItem, Get, GetOptions, Permit, RunningTask, Waits, is_missing};
use skerry_base::{Error, Result, Status, log, settings::Settings};
use skerry_master::indices::CreateIndex;
use skerry_replication::{Refresh, WriteOptions};
use skerry_state::Layer;
use skerry_store::{Action, Precondition, Write};
use tokio::time::{Instant, sleep};

use crate::{
    RestError,
    common::Human,
    kit::{ErrorJson, Reply, Request},
    tasks::describe,
};

const INDEX: &str = ".tasks";
const OWNER: &str = "owner";
const WRITE_TIMEOUT: Duration = Duration::from_secs(60);
/// With pauses that double from a second, these outlast an election or a full queue.
const RETRIES: u32 = 8;

/// Runs `work` to its end, even if the client goes. With `waits` the reply is its result. Otherwise the reply is the
/// task's id, and the result is stored. `work` must watch [`RunningTask::cancellation`] itself.
pub async fn run_task<R: Serialize + Send + 'static>(
    request: &Request,
    task: RunningTask,
    waits: bool,
    work: impl Future<Output = Result<R>> + Send + 'static,
) -> Result<Reply> {
    let (actions, id) = (Arc::clone(&request.actions), task.task_id());
    let work = AssertUnwindSafe(log::with_opaque_id(log::opaque_id(), work))
        .catch_unwind()
        .map(|ended| ended.unwrap_or(Err(RestError::Panicked.into())));
    if waits {
        let ended = tokio::spawn(work.inspect(move |_| drop(task))).await;
        return Reply::json(&ended.map_err(|_| Error::internal("the node is stopping"))??);
    }
    // The task stays listed until its result is stored, so that it is always found in one place or the other.
    tokio::spawn(async move {
        let document = document(work.await, &task);
        for attempt in 0..=RETRIES {
            let Err(error) = store(&actions, id.to_string(), document.clone()).await else { return };
            if attempt == RETRIES || !matches!(error.status(), Status::TooManyRequests | Status::Unavailable) {
                return tracing::warn!(task = %id, %error, "cannot store a task's result");
            }
            sleep(Duration::from_secs(1 << attempt)).await;
        }
    });
    Reply::json(&json!({ "task": id.to_string() }))
}

/// The stored result of a task, as `GET /_tasks/{id}` answers it.
pub(crate) async fn find(actions: &Actions, id: &str, permit: &Permit) -> Result<Option<Value>> {
    let mut gets = [Get { index: INDEX.to_owned(), id: id.to_owned(), ..Get::default() }];
    let source =
        match actions.get(&mut gets, &GetOptions::default(), &Permit::UNLIMITED).await?.pop().unwrap_or(Ok(None)) {
            Err(error) if is_missing(&error) => None,
            found => found?.and_then(|found| found.source),
        };
    let Some(mut stored) = source.map(|source| crate::kit::json::parse(&source)).transpose()? else { return Ok(None) };
    let owner = stored.as_object_mut().and_then(|stored| stored.shift_remove(OWNER)).unwrap_or_default();
    Ok(permit.only_owner().is_none_or(|only| owner == only).then_some(stored))
}

fn document(result: Result<impl Serialize>, task: &RunningTask) -> Bytes {
    let info = task.info();
    let task = info.as_ref().map(|info| describe(task.task_id().node, info, true, Human::default()));
    let mut document = json!({ "completed": true, "task": task });
    if let Some(owner) = info.and_then(|info| info.owner) {
        document[OWNER] = owner.into();
    }
    let unwritable = |error| Error::internal(format!("cannot write the result: {error}"));
    match result.and_then(|response| serde_json::to_value(response).map_err(unwritable)) {
        Ok(response) => document["response"] = response,
        Err(error) => document["error"] = json!(ErrorJson(&error)),
    }
    document.to_string().into()
}

async fn store(actions: &Actions, id: String, document: Bytes) -> Result<()> {
    if !actions.cluster().state().knows(INDEX) {
        let creation = CreateIndex { may_exist: true, ..actions.creation(INDEX, definition()?)? };
        actions.create_index(creation, Waits::default()).await?;
    }
    let write = Write {
        id,
        generated_id: false,
        routing: None,
        action: Action::Index(document),
        precondition: Precondition::None,
        dynamic_templates: Vec::new(),
    };
    let deadline = Instant::now() + WRITE_TIMEOUT;
    let options = WriteOptions { deadline, refresh: Refresh::Now, wait_for_active_shards: None };
    let results = actions.bulk(vec![BulkItem::new(INDEX.into(), write)], options, &Permit::UNLIMITED).await?;
    results.into_iter().try_for_each(|item| item.result.map(drop))
}

fn definition() -> Result<Layer> {
    let settings = json!({ "index.number_of_shards": 1, "index.auto_expand_replicas": "0-1", "index.hidden": true });
    let [keyword, long, boolean, text] = ["keyword", "long", "boolean", "text"].map(|name| json!({ "type": name }));
    let task = json!({
        "node": keyword,
        "id": long,
        "type": keyword,
        "action": keyword,
        "description": text,
        "start_time_in_millis": long,
        "running_time_in_nanos": long,
        "cancellable": boolean,
        "cancelled": boolean,
        "parent_task_id": keyword,
    });
    let mappings = json!({ "dynamic": false, "properties": { "completed": boolean, "task": { "properties": task } } });
    Ok(Layer { settings: Settings::from_json(&settings)?, mappings: Some(mappings.into()), ..Layer::default() })
}
