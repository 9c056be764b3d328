//! The long requests that a node is coordinating: `_tasks`.

use std::{collections::BTreeMap, fmt, sync::Arc, time::Duration};

use futures::future::join_all;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, NodeId, Result, Status, pattern};
use skerry_state::Node;
use skerry_transport::Call;
use tokio::time::{Instant, timeout};
use tokio_util::sync::CancellationToken;

use crate::{Actions, Permit};

/// How long a node cancels the children that still arrive for a cancelled parent.
const BAN: Duration = Duration::from_secs(600);

/// A task's name in the cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TaskId {
    pub node: NodeId,
    pub number: u64,
}

impl fmt::Display for TaskId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.node, self.number)
    }
}

/// A task, as lists show it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TaskInfo {
    pub number: u64,
    pub action: String,
    pub description: String,
    pub opaque_id: Option<String>,
    /// See [`Permit::owner`].
    pub owner: Option<String>,
    pub started_millis: i64,
    pub running: Duration,
    pub is_cancellable: bool,
    pub is_cancelled: bool,
    pub parent: Option<TaskId>,
    /// How far it has come, as JSON.
    pub status: Option<String>,
}

/// Which of a node's tasks are meant, and what is to happen to them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TaskQuery {
    /// Patterns. None means every action.
    pub actions: Vec<String>,
    pub number: Option<u64>,
    /// Only the children of these, if there are any.
    pub parents: Vec<TaskId>,
    /// Only this owner's, if it is set.
    pub owner: Option<String>,
    pub cancels: bool,
    /// Answer only when they have ended.
    pub waits: bool,
}

impl Call for TaskQuery {
    const NAME: &'static str = "tasks/query/1";
    type Reply = Vec<TaskInfo>;
}

/// Cancels the children of tasks that were cancelled, also those that have yet to begin.
#[derive(Serialize, Deserialize)]
struct CancelChildren(Vec<TaskId>);

impl Call for CancelChildren {
    const NAME: &'static str = "tasks/cancel_children/1";
    type Reply = ();
}

/// This node's tasks.
#[derive(Default)]
pub(crate) struct Tasks(Mutex<Registry>);

#[derive(Default)]
struct Registry {
    last: u64,
    running: BTreeMap<u64, Entry>,
    /// Cancelled parents, and since when.
    banned: BTreeMap<TaskId, Instant>,
}

struct Entry {
    action: &'static str,
    /// Most tasks end without ever being listed.
    describe: Box<dyn Fn() -> String + Send>,
    status: Option<Box<dyn Fn() -> Option<String> + Send>>,
    parent: Option<TaskId>,
    opaque_id: Option<String>,
    owner: Option<String>,
    started: (i64, Instant),
    cancel: Option<CancellationToken>,
    ended: CancellationToken,
}

/// A task is listed until this is dropped.
pub struct RunningTask {
    actions: Arc<Actions>,
    number: u64,
    cancel: Option<CancellationToken>,
}

/// The action of a listing, which must not wait for itself.
pub const LIST_TASKS: &str = "cluster:monitor/tasks/lists";

impl Actions {
    /// Lists a task. One that `is_cancellable` must do its work through [`RunningTask::run`], or watch
    /// [`RunningTask::cancellation`].
    pub fn begin_task(
        self: &Arc<Self>,
        action: &'static str,
        opaque_id: Option<String>,
        is_cancellable: bool,
        describe: impl Fn() -> String + Send + 'static,
    ) -> RunningTask {
        let (cancel, started) =
            (is_cancellable.then(CancellationToken::new), (self.cluster.env().clock.wall_millis(), Instant::now()));
        let entry = Entry {
            action,
            describe: Box::new(describe),
            status: None,
            parent: None,
            opaque_id,
            owner: None,
            started,
            cancel: cancel.clone(),
            ended: CancellationToken::new(),
        };
        let registry = &mut *self.tasks.0.lock();
        if registry.last == 0 {
            // Results are stored by id, so a node that restarts must not use a number again.
            registry.last = started.0.unsigned_abs().saturating_mul(1000);
        }
        registry.last += 1;
        registry.running.insert(registry.last, entry);
        RunningTask { actions: Arc::clone(self), number: registry.last, cancel }
    }

    /// Each node's answer.
    pub async fn tasks(
        &self,
        nodes: Vec<Arc<Node>>,
        query: &TaskQuery,
        deadline: Instant,
    ) -> Vec<(Arc<Node>, Result<Vec<TaskInfo>>)> {
        self.ask_nodes(nodes, query.clone(), deadline, "tasks").await
    }

    /// Tells every node, without waiting: one that does not answer must not hold up the others.
    fn cancel_children(self: &Arc<Self>, cancelled: &[TaskInfo]) {
        let node = self.cluster.node().id;
        let cancelled = cancelled.iter().filter(|task| task.is_cancelled);
        let parents = Vec::from_iter(cancelled.map(|task| TaskId { node, number: task.number }));
        if parents.is_empty() {
            return;
        }
        for &node in self.cluster.state().nodes.keys() {
            let (actions, call) = (Arc::clone(self), CancelChildren(parents.clone()));
            tokio::spawn(async move { timeout(BAN, actions.cluster.transport().call(node, call)).await });
        }
    }
}

impl RunningTask {
    /// Its name in the cluster.
    pub fn task_id(&self) -> TaskId {
        TaskId { node: self.actions.cluster.node().id, number: self.number }
    }

    /// Lists it under `parent`, which may be on another node, and cancels it with that.
    #[must_use]
    pub fn child_of(self, parent: TaskId) -> Self {
        let mut registry = self.actions.tasks.0.lock();
        if let Some(entry) = registry.running.get_mut(&self.number) {
            entry.parent = Some(parent);
        }
        self.cancel.iter().filter(|_| registry.banned.contains_key(&parent)).for_each(CancellationToken::cancel);
        drop(registry);
        self
    }

    /// Lets the holder of `permit` see and steer it.
    #[must_use]
    pub fn owned_by(self, permit: &Permit) -> Self {
        if let Some(owner) = permit.owner()
            && let Some(entry) = self.actions.tasks.0.lock().running.get_mut(&self.number)
        {
            entry.owner = Some(owner);
        }
        self
    }

    /// Shows what `status` returns. It is called under the lock of the node's tasks, so it must be quick.
    #[must_use]
    pub fn reporting<S: Serialize>(self, status: impl Fn() -> S + Send + 'static) -> Self {
        if let Some(entry) = self.actions.tasks.0.lock().running.get_mut(&self.number) {
            entry.status = Some(Box::new(move || serde_json::to_string(&status()).ok()));
        }
        self
    }

    /// For work that must wind down by itself. It never fires for a task that is not cancellable.
    pub fn cancellation(&self) -> CancellationToken {
        self.cancel.clone().unwrap_or_default()
    }

    /// As a list would show it now.
    pub fn info(&self) -> Option<TaskInfo> {
        self.actions.tasks.0.lock().running.get(&self.number).map(|entry| entry.info(self.number))
    }

    /// The result of `work`, which is dropped if the task is cancelled.
    pub async fn run<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let Some(cancel) = &self.cancel else { return work.await };
        let cancelled =
            || Error::new(Status::BadRequest, "task_cancelled_exception", "task cancelled [by user request]");
        cancel.run_until_cancelled(work).await.ok_or_else(cancelled)?
    }
}

impl Drop for RunningTask {
    fn drop(&mut self) {
        let entry = self.actions.tasks.0.lock().running.remove(&self.number);
        entry.inspect(|entry| entry.ended.cancel());
    }
}

pub(crate) fn serve(actions: &Arc<Actions>) {
    actions.cluster.transport().serve(actions, async |actions: Arc<Actions>, _, query: TaskQuery| {
        let (tasks, ends) = actions.tasks.pick(&query);
        if query.cancels {
            actions.cancel_children(&tasks);
        }
        join_all(ends.iter().map(CancellationToken::cancelled)).await;
        Ok(tasks)
    });
    actions.cluster.transport().serve(actions, async |actions: Arc<Actions>, _, CancelChildren(parents)| {
        actions.tasks.ban(&parents);
        let (children, _) = actions.tasks.pick(&TaskQuery { parents, cancels: true, ..TaskQuery::default() });
        actions.cancel_children(&children);
        Ok(())
    });
}

impl Tasks {
    fn ban(&self, parents: &[TaskId]) {
        let banned = &mut self.0.lock().banned;
        banned.retain(|_, since| since.elapsed() < BAN);
        banned.extend(parents.iter().map(|parent| (*parent, Instant::now())));
    }

    /// The tasks, and the ends to wait for.
    fn pick(&self, query: &TaskQuery) -> (Vec<TaskInfo>, Vec<CancellationToken>) {
        let (mut tasks, mut ends) = (Vec::new(), Vec::new());
        for (&number, entry) in &self.0.lock().running {
            let has_action =
                query.actions.is_empty() || query.actions.iter().any(|it| pattern::matches(it, entry.action));
            let is_passed_over = query.cancels && entry.cancel.is_none() && query.number.is_none();
            let has_parent = query.parents.is_empty() || entry.parent.is_some_and(|it| query.parents.contains(&it));
            let has_owner = query.owner.is_none() || query.owner == entry.owner;
            if !(has_action && has_parent && has_owner)
                || is_passed_over
                || query.number.is_some_and(|wanted| wanted != number)
            {
                continue;
            }
            entry.cancel.iter().filter(|_| query.cancels).for_each(CancellationToken::cancel);
            ends.extend((query.waits && entry.action != LIST_TASKS).then(|| entry.ended.clone()));
            tasks.push(entry.info(number));
        }
        (tasks, ends)
    }
}

impl Entry {
    fn info(&self, number: u64) -> TaskInfo {
        TaskInfo {
            number,
            action: self.action.to_owned(),
            description: (self.describe)(),
            opaque_id: self.opaque_id.clone(),
            owner: self.owner.clone(),
            started_millis: self.started.0,
            running: self.started.1.elapsed(),
            is_cancellable: self.cancel.is_some(),
            is_cancelled: self.cancel.as_ref().is_some_and(CancellationToken::is_cancelled),
            parent: self.parent,
            status: self.status.as_ref().and_then(|status| status()),
        }
    }
}
