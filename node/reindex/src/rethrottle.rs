//! Changing the rate of a running job, from any node.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use skerry_actions::{ActionError, Permit, RunningTask, TaskId, TaskInfo, TaskQuery};
use skerry_base::Result;
use skerry_transport::Call;
use tokio::time::{Instant, timeout};

use crate::{
    Reindexer,
    error::ReindexError,
    progress::{Progress, Rate},
};

const PATIENCE: Duration = Duration::from_secs(30);

/// The slices of this node's jobs, by the number of their task.
#[derive(Clone, Default)]
pub struct Throttles(Arc<Mutex<BTreeMap<u64, Vec<Arc<Progress>>>>>);

/// A task can be rethrottled until this is dropped.
pub struct Steerable(Throttles, u64);

impl Throttles {
    pub fn list(&self, task: &RunningTask, slices: Vec<Arc<Progress>>) -> Steerable {
        let number = task.task_id().number;
        self.0.lock().insert(number, slices);
        Steerable(self.clone(), number)
    }
}

impl Drop for Steerable {
    fn drop(&mut self) {
        self.0.0.lock().remove(&self.1);
    }
}

#[derive(Serialize, Deserialize)]
struct Rethrottle {
    id: TaskId,
    rate: Rate,
    /// If it is set, another's task is not found.
    owner: Option<String>,
}

impl Call for Rethrottle {
    const NAME: &'static str = "reindex/rethrottle/1";
    type Reply = TaskInfo;
}

pub fn serve(reindexer: &Arc<Reindexer>) {
    let transport = reindexer.actions.cluster().transport();
    transport.serve(reindexer, async |reindexer: Arc<Reindexer>, _, Rethrottle { id, rate, owner }| {
        // A faster rate may end the task before it can be looked up again.
        let before = reindexer.own_task(id.number).await.filter(|task| owner.is_none() || task.owner == owner);
        let slices = reindexer.throttles.0.lock().get(&id.number).cloned();
        let (before, slices) = before.zip(slices).ok_or_else(|| ReindexError::NoTask(id.to_string()))?;
        for slice in &slices {
            slice.rate.send_replace(rate.shared_by(slices.len()));
        }
        Ok(reindexer.own_task(id.number).await.unwrap_or(before))
    });
}

impl Reindexer {
    /// Returns the task as it is afterwards.
    pub(crate) async fn rethrottle(&self, id: TaskId, rate: Rate, permit: &Permit) -> Result<TaskInfo> {
        let answer = timeout(
            PATIENCE,
            self.actions.cluster().transport().call(id.node, Rethrottle { id, rate, owner: permit.only_owner() }),
        )
        .await;
        answer.map_err(|_| ActionError::Timeout(format!("node [{}]", id.node)))?
    }

    async fn own_task(&self, number: u64) -> Option<TaskInfo> {
        let (local, query) = (["_local".to_owned()], TaskQuery { number: Some(number), ..TaskQuery::default() });
        let mut answers = self.actions.tasks(self.actions.nodes(&local), &query, Instant::now() + PATIENCE).await;
        answers.pop()?.1.ok()?.pop()
    }
}
