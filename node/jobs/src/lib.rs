//! One runner for every [`Kind`] of stored job. `docs/jobs.md` says what it promises.
//!
//! A job's definition and its node are in the cluster state, where the master [`assign`]s it. Its progress is a
//! document in [`PROGRESS_INDEX`], which names the assignment that may write it. A job resumes from what it last
//! stored, so whatever it did after that is done again.

mod assign;
mod client;
mod error;
mod job;
mod orders;
mod progress;
mod run;
mod shelf;
mod span;
mod workers;

use std::{collections::BTreeMap, sync::Arc};

pub use assign::assign;
pub use client::{Client, path};
use error::JobError;
pub use error::is_passing;
pub use job::{Job, Standing, author_of, is_plain_id, read_spec};
pub use orders::Expect;
use parking_lot::Mutex;
pub use progress::PROGRESS_INDEX;
pub use run::Run;
use serde::{Serialize, de::DeserializeOwned};
pub use shelf::{Put, Shelf};
use skerry_actions::Actions;
use skerry_base::Result;
use skerry_rest::kit::{Acting, Inside};
use skerry_state::Role;
pub use skerry_state::jobs::Author;
pub use span::Span;
use tokio::{runtime::Handle, task::JoinHandle};
use tokio_util::sync::CancellationToken;

/// One kind of job, and this node's service for it.
pub trait Kind: Send + Sync + Sized + 'static {
    /// What errors call it. It is stored, so it never changes.
    const NAME: &'static str;
    /// What a node needs to run it. [`Role::Data`] stands for any tier.
    const ROLE: Role;
    /// What the user asked for. It is in the cluster state, as JSON.
    type Spec: Serialize + DeserializeOwned + Send + Sync;
    /// How far it has come. It is in an index, as JSON, and may be large and change often.
    type Progress: Default + Serialize + DeserializeOwned + Send + Sync;

    /// Does the job, from its stored progress. When this returns, the job is stopped, or failed on an error.
    ///
    /// Once [`Run::recalled`], it should store its progress and return; the job then goes on elsewhere, unless it was
    /// told to stop. The future is dropped if that takes too long, and at once if the assignment is lost.
    fn run(self: Arc<Self>, run: Run<Self>) -> impl Future<Output = Result<()>> + Send;
}

/// One node's part in running jobs.
pub struct Jobs {
    actions: Arc<Actions>,
    inside: Inside,
    kinds: Mutex<BTreeMap<&'static str, workers::Launch>>,
    closing: CancellationToken,
    supervisor: Mutex<Option<JoinHandle<()>>>,
}

impl Jobs {
    /// Sets the transport's handlers. Nothing runs until [`Jobs::open`].
    pub fn new(actions: Arc<Actions>) -> Arc<Self> {
        orders::serve(actions.master());
        let (inside, closing) = (Inside::default(), CancellationToken::new());
        Arc::new(Self { actions, inside, kinds: Mutex::default(), closing, supervisor: Mutex::default() })
    }

    /// Lets this node run the jobs of `kind`. Call it before [`Jobs::open`].
    pub fn register<K: Kind>(&self, kind: &Arc<K>) {
        self.kinds.lock().insert(K::NAME, workers::launcher(Arc::clone(kind)));
    }

    /// Runs what is assigned to this node, on the current runtime. The routes must be served by now.
    pub fn open(self: &Arc<Self>) {
        let kinds = std::mem::take(&mut *self.kinds.lock());
        *self.supervisor.lock() = Some(Handle::current().spawn(workers::supervise(Arc::clone(self), kinds)));
    }

    /// Recalls this node's jobs, and waits until they have stored their progress.
    pub async fn close(&self) {
        self.closing.cancel();
        let supervisor = self.supervisor.lock().take();
        if let Some(supervisor) = supervisor {
            drop(supervisor.await);
        }
    }

    /// The jobs of one kind.
    pub fn of<K: Kind>(self: &Arc<Self>) -> Shelf<K> {
        Shelf::new(Arc::clone(self))
    }

    /// Sends requests with the rights of `author`, as [`author_of`] or [`Job::author`] gives it.
    pub fn client_for(&self, author: Option<Arc<Author>>) -> Client {
        self.client(Acting::For(author))
    }

    /// Sends requests with every right. Nothing that a user wrote may choose their paths.
    pub fn own_client(&self) -> Client {
        self.client(Acting::Node)
    }

    /// What the routes must be served with.
    pub fn inside(&self) -> &Inside {
        &self.inside
    }

    /// The cluster, for what no route gives.
    pub fn actions(&self) -> &Arc<Actions> {
        &self.actions
    }

    /// The time of day.
    pub fn now(&self) -> i64 {
        self.actions.cluster().env().clock.wall_millis()
    }

    fn client(&self, acting: Acting) -> Client {
        Client { actions: Arc::clone(&self.actions), inside: self.inside.clone(), acting }
    }
}
