//! What routes do with the jobs of one kind, on any node.

use std::{marker::PhantomData, sync::Arc, time::Duration};

use skerry_actions::{Freshness, Timeouts};
use skerry_base::Result;
use skerry_consensus::View;
use skerry_state::{
    ClusterState,
    jobs::{Author, Definition, JobKey},
};
use tokio::time::timeout;

use crate::{
    Expect, Job, JobError, Jobs, Kind, Standing,
    assign::has_role,
    job::key,
    orders::{Halt, Order, Steer, Store},
    progress::{Place, Writer},
};

/// The jobs of the kind `K`. A change returns once every node that answers in time has it.
pub struct Shelf<K> {
    jobs: Arc<Jobs>,
    timeouts: Timeouts,
    kind: PhantomData<fn() -> K>,
}

/// A job to store. One that it replaces leaves it its progress.
pub struct Put<'a, K: Kind> {
    pub id: &'a str,
    pub spec: &'a K::Spec,
    pub author: Option<Arc<Author>>,
    pub expect: Expect,
    /// `None` leaves it as it is, and a new job stopped.
    pub is_started: Option<bool>,
}

impl<K: Kind> Shelf<K> {
    pub(crate) fn new(jobs: Arc<Jobs>) -> Self {
        Self { jobs, timeouts: Timeouts::default(), kind: PhantomData }
    }

    /// With other limits on each wait.
    #[must_use]
    pub fn within(self, timeouts: Timeouts) -> Self {
        Self { timeouts, ..self }
    }

    /// A state as new as the master's.
    pub async fn state(&self) -> Result<Arc<ClusterState>> {
        self.jobs.actions.state(Freshness::Master(self.timeouts.master)).await
    }

    /// The job with this id, if there is one.
    pub async fn find(&self, id: &str) -> Result<Option<Job<K>>> {
        let (state, key) = (self.state().await?, key::<K>(id));
        state.stored_jobs.definitions.get(&key).map(|definition| Job::read(&state, &key, definition)).transpose()
    }

    /// The job with this id, or a 404.
    pub async fn get(&self, id: &str) -> Result<Job<K>> {
        Ok(self.find(id).await?.ok_or_else(|| JobError::NotFound(key::<K>(id)))?)
    }

    /// The jobs whose ids are `wanted`, by id.
    pub async fn list(&self, wanted: impl Fn(&str) -> bool) -> Result<Vec<Job<K>>> {
        let state = self.state().await?;
        let own = state.stored_jobs.definitions.iter().filter(|(key, _)| key.kind == K::NAME && wanted(&key.id));
        own.map(|(key, definition)| Job::read(&state, key, definition)).collect()
    }

    /// Stores a job, and returns its version. If it is running, it is recalled and goes on with the new definition.
    pub async fn put(&self, Put { id, spec, author, expect, is_started }: Put<'_, K>) -> Result<u64> {
        let key = key::<K>(id);
        // JSON that is nested too deeply can be written, but not read.
        let spec = serde_json::to_string(spec).and_then(|text| serde_json::from_str::<K::Spec>(&text).map(|_| text));
        let definition = Definition {
            role: K::ROLE,
            spec: spec.map_err(|why| JobError::Unreadable { key: key.clone(), why })?,
            author: author.map(Arc::unwrap_or_clone),
            version: 1,
            stamp: self.random(),
            generation: self.random(),
            created_millis: 0,
            modified_millis: 0,
        };
        let store = Store { key, definition, expect, is_wanted: is_started };
        Ok(self.jobs.actions.change(store, self.timeouts).await?.output)
    }

    /// Has the job run, if it does not. With no [node for it](Shelf::has_node), it waits for one.
    pub async fn start(&self, id: &str) -> Result<()> {
        self.steer(id, Order::Start).await
    }

    /// Recalls the job for good. It is [stopping](Standing::Stopping) until its node has handed it back.
    pub async fn stop(&self, id: &str) -> Result<()> {
        self.steer(id, Order::Stop).await
    }

    /// Stops the job at once. What it has not stored is lost.
    pub async fn revoke(&self, job: &Job<K>) -> Result<()> {
        self.steer(&job.id, Order::Revoke).await?;
        if job.standing.node().is_none() {
            return Ok(());
        }
        // A later assignment is made from this version or a later one.
        let state = self.state().await?;
        if Standing::of(&state, &job.key()).node().is_some() {
            return Ok(());
        }
        Place::of(&self.jobs, job).fence(Writer::at(&state, state.version)).await
    }

    /// Waits until the job is neither started nor on a node.
    pub async fn await_stopped(&self, id: &str, patience: Duration) -> Result<()> {
        let has_stopped =
            |state: &_, key: &_| matches!(Standing::of(state, key), Standing::Stopped | Standing::Failed(_));
        self.await_until(id, patience, has_stopped).await
    }

    /// Waits until no node runs an earlier definition of the job.
    pub async fn await_handover(&self, id: &str, patience: Duration) -> Result<()> {
        self.state().await?;
        let is_done = |state: &ClusterState, key: &JobKey| {
            let holder = state.stored_jobs.duties.get(key).and_then(|duty| duty.holder);
            holder.is_none_or(|holder| !holder.is_recalled)
        };
        self.await_until(id, patience, is_done).await
    }

    /// Forgets the progress of a job, which must be stopped.
    pub async fn reset(&self, job: &Job<K>) -> Result<()> {
        self.steer(&job.id, Order::Reset { generation: self.random() }).await?;
        Place::of(&self.jobs, job).forget().await;
        Ok(())
    }

    /// Removes a job and its progress. Unless `is_forced`, it must be stopped.
    pub async fn remove(&self, job: &Job<K>, is_forced: bool) -> Result<()> {
        self.steer(&job.id, Order::Remove { generation: job.generation, is_forced }).await?;
        Place::of(&self.jobs, job).forget().await;
        Ok(())
    }

    /// Recalls every job of the kind and gives none a node, or ends that.
    pub async fn halt(&self, is_halted: bool) -> Result<()> {
        self.jobs.actions.change(Halt { kind: K::NAME.to_owned(), is_halted }, self.timeouts).await.map(drop)
    }

    /// Whether some member could run such a job.
    pub fn has_node(&self) -> bool {
        self.jobs.actions.cluster().state().nodes.values().any(|node| has_role(node, K::ROLE))
    }

    /// What the job has last stored.
    pub async fn progress(&self, job: &Job<K>) -> Result<K::Progress> {
        Place::of(&self.jobs, job).load().await
    }

    /// Changes a job's progress from outside. The job keeps the change if it stores with [`crate::Run::update`].
    /// `change` may be called again on a newer value.
    pub async fn amend(&self, job: &Job<K>, change: impl FnMut(&mut K::Progress)) -> Result<K::Progress> {
        Place::of(&self.jobs, job).update(None, change).await
    }

    async fn await_until(&self, id: &str, patience: Duration, holds: fn(&ClusterState, &JobKey) -> bool) -> Result<()> {
        let key = key::<K>(id);
        let reached = self.jobs.actions.cluster().wait_for(|view: &View| holds(&view.state, &key).then_some(()));
        let reached = timeout(patience, reached).await;
        Ok(reached.map_err(|_| JobError::StillRunning(key))?)
    }

    async fn steer(&self, id: &str, order: Order) -> Result<()> {
        self.jobs.actions.change(Steer { key: key::<K>(id), order }, self.timeouts).await.map(drop)
    }

    fn random(&self) -> u64 {
        self.jobs.actions.cluster().env().random.next_u64()
    }
}
