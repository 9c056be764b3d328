//! A new primary's side of a build: it borrows from each old shard that may have documents of its own.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use skerry_base::{Error, NodeId, Result, ShardId, Status, Throttle};
use skerry_replication::{ReplicationError, Restoring, is_unavailable, shard_config};
use skerry_state::{Index, Standing};
use skerry_store::{Assembly, Legacy, PieceInfo, StoreError};
use skerry_transport::Call;
use tokio::time::{Instant, sleep};

use crate::{
    Rewrites,
    child::{family, is_remapped},
    lend::{CHUNK_BYTES, Cut, LoanId, Open, Read},
    start::{Steer, SteerRewrite},
};

/// How long a build waits for an old shard, before it starts again.
const PATIENCE: Duration = Duration::from_secs(10);
const RETRY_PAUSE: Duration = Duration::from_millis(250);

struct Build<'a> {
    rewrites: &'a Rewrites,
    restoring: &'a Restoring,
    assembly: Arc<Mutex<Assembly>>,
    throttle: Throttle,
}

/// One old shard's commit.
struct Borrowed {
    id: LoanId,
    node: NodeId,
    takes_all: bool,
    legacy: Legacy,
}

impl Borrowed {
    /// What `_recovery` calls a segment.
    fn file_name(&self, place: usize) -> String {
        format!("shard-{}/{place}", self.id.from)
    }
}

/// Runs for the life of the node.
pub(crate) async fn follow(rewrites: Arc<Rewrites>) {
    while let Some(restoring) = rewrites.shards().next_derivation().await {
        let this = Arc::clone(&rewrites);
        rewrites.spawn(async move {
            tokio::select! { biased; () = restoring.unassigned() => {}, () = run(&this, &restoring) => {} }
        });
    }
}

async fn run(rewrites: &Rewrites, restoring: &Restoring) {
    // The commits of a reshard are taken one after another, so two may have a document that was moving between them.
    let is_reshard = family(&rewrites.cluster().state(), restoring.shard().index)
        .is_ok_and(|(child, parent)| child.standing() == Standing::Building && !is_remapped(&parent, &child));
    let mut may_retry = is_reshard;
    let error = loop {
        match attempt(rewrites, restoring).await {
            Ok(()) => return,
            Err(error) if error.status() == Status::Unavailable || is_unavailable(&error) => sleep(RETRY_PAUSE).await,
            Err(error) if error.status() == Status::BadRequest && std::mem::take(&mut may_retry) => {}
            Err(error) => break error,
        }
    };
    // Another node would come to the same end.
    let is_final = error.status() == Status::BadRequest;
    let index = restoring.index();
    if let Some(parent) = index.parent().filter(|_| is_final && index.standing() == Standing::Building) {
        let task = SteerRewrite { index: parent.uuid, target: Some(index.uuid), steer: Steer::GiveUp(error.clone()) };
        drop(rewrites.actions.master().submit(task, Instant::now() + PATIENCE).await);
    }
    restoring.fail(error, is_final).await;
}

async fn attempt(rewrites: &Rewrites, restoring: &Restoring) -> Result<()> {
    let shard = restoring.shard();
    let (child, parent) = family(&rewrites.cluster().state(), shard.index)?;
    let mut borrowed = Vec::new();
    for (from, takes_all) in child.settings.feeders(shard.number, &parent.settings) {
        let id = LoanId { borrower: shard, copy: restoring.copy(), from };
        let (node, (legacy, version)) =
            borrow(rewrites, &child, ShardId { index: parent.uuid, number: from }, id).await?;
        rewrites.cluster().wait_for_version(version).await;
        borrowed.push(Borrowed { id, node, takes_all, legacy });
    }
    let files = borrowed
        .iter()
        .flat_map(|one| one.legacy.segments.iter().enumerate().map(|(place, bytes)| (one.file_name(place), *bytes)));
    restoring.note(|report| report.expect(files));
    let assembly = Arc::new(Mutex::new(restoring.on_folder(Assembly::begin).await?));
    let build = Build { rewrites, restoring, assembly, throttle: Throttle::default() };
    for one in borrowed {
        for (place, bytes) in one.legacy.segments.iter().enumerate() {
            build.take(&one, place, *bytes).await?;
        }
        build.assembly.lock().inherit(one.id.from, one.legacy);
    }
    let state = rewrites.cluster().state();
    let term = state.shards.get(&shard).ok_or(ReplicationError::NotHere(shard))?.term;
    build.on_assembly(move |assembly| assembly.finish(term)).await?;
    restoring.open().await
}

async fn borrow(rewrites: &Rewrites, child: &Index, from: ShardId, id: LoanId) -> Result<(NodeId, (Legacy, u64))> {
    let (cluster, deadline) = (rewrites.cluster(), Instant::now() + PATIENCE);
    let (state, me) = (cluster.state(), cluster.node().id);
    if child.standing() != Standing::Building {
        rewrites.shards().drain(from, deadline).await?;
        if state.shards.get(&from).is_some_and(|routing| routing.started().any(|copy| copy.node == me)) {
            return Ok((me, cluster.transport().call(me, Open { id, version: state.version, primary: None }).await?));
        }
    }
    let open = |target| Open { id, version: state.version, primary: Some(target) };
    let opened = rewrites.shards().call_primary(from, deadline, open).await?;
    // If the primary has changed since, the first cut finds no loan.
    let primary = cluster.state().shards.get(&from).and_then(|routing| Some(routing.primary.as_ref()?.node));
    Ok((primary.ok_or(ReplicationError::NotHere(from))?, opened))
}

impl Build<'_> {
    /// Takes its documents from one segment of `bytes`.
    async fn take(&self, one: &Borrowed, place: usize, bytes: u64) -> Result<()> {
        let (child, parent) = family(&self.rewrites.cluster().state(), one.id.borrower.index)?;
        let (is_local, from) = (one.node == self.rewrites.cluster().node().id, one.id.from);
        // A split links whole files, as Elasticsearch's does, and leaves the rest to merges.
        let compacts = !one.takes_all && (!is_local || child.standing() == Standing::Building);
        let mut done = 0;
        let mut note = |share: f64| {
            let more = ((bytes as f64 * share) as u64).saturating_sub(done);
            done += more;
            self.restoring.note(|report| report.receive(&one.file_name(place), more));
        };
        if let Some(piece) = self.call(one, Cut { id: one.id, place, compacts, takes_all: one.takes_all }).await? {
            let (piece, reindexes) = (Arc::new(piece), is_remapped(&parent, &child));
            let own = Arc::clone(&piece);
            let is_linked = is_local && self.on_assembly(move |assembly| Ok(assembly.link(&own))).await?;
            if !is_linked {
                self.copy(one, &piece, !reindexes).await?;
            }
            // Only a file of a commit is known to be on the disk.
            let is_new = compacts || !is_linked;
            if reindexes {
                let (size, config) = (piece.size as f64, Arc::new(shard_config(&child)));
                let mut work = self.on_assembly(move |assembly| assembly.reindex(from, &piece, is_new)).await?;
                while !work.is_done() {
                    let (before, config) = (work.progress(), Arc::clone(&config));
                    work = self
                        .on_assembly(move |assembly| Ok(assembly.step(&mut work, &config)?.map(|()| work)))
                        .await??;
                    note(work.progress());
                    self.pace(((work.progress() - before) * size) as usize).await;
                }
            } else {
                self.pace(if is_linked { piece.size as usize } else { 0 }).await;
                self.on_assembly(move |assembly| assembly.keep(from, &piece, is_new)).await??;
            }
        }
        note(1.0);

        Ok(())
    }

    async fn copy(&self, one: &Borrowed, piece: &PieceInfo, is_paced: bool) -> Result<()> {
        for offset in (0..piece.size).step_by(CHUNK_BYTES) {
            let bytes = self.call(one, Read { id: one.id, offset }).await?;
            self.pace(if is_paced { bytes.len() } else { 0 }).await;
            self.on_assembly(move |assembly| assembly.write(offset, &bytes)).await?;
        }
        Ok(())
    }

    /// The new shards share their rewrite's limit equally.
    async fn pace(&self, bytes: usize) {
        let rate = || {
            let Ok((child, parent)) = family(&self.rewrites.cluster().state(), self.restoring.shard().index) else {
                return 0;
            };
            let own = parent.rewrite().filter(|rewrite| rewrite.target == child.uuid);
            own.map_or(0, |rewrite| rewrite.bytes_per_second.div_ceil(child.settings.shards.into()))
        };
        let waited = self.throttle.wait(bytes, rate).await;
        self.restoring.note(|report| report.throttled += waited);
    }

    /// A frozen lender never answers, but it leaves the cluster.
    async fn call<C: Call>(&self, one: &Borrowed, call: C) -> Result<C::Reply> {
        let cluster = self.rewrites.cluster();
        tokio::select! {
            biased;
            reply = cluster.transport().call(one.node, call) => reply,
            () = cluster.wait_for(|view| (!view.state.nodes.contains_key(&one.node)).then_some(())) => Err(Error::from(crate::RewriteError::NoLoan)),
        }
    }

    async fn on_assembly<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Assembly) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T> {
        let assembly = Arc::clone(&self.assembly);
        self.restoring.on_folder(move |_, _| job(&mut assembly.lock())).await
    }
}
