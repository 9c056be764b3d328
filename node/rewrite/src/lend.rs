//! An old shard's side of a build: it pins a commit, and hands out its segments piece by piece.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use skerry_base::{Result, ShardId, env::Pool};
use skerry_replication::{LocalCopy, Target};
use skerry_state::{Block, CopyId, Standing};
use skerry_store::{Legacy, Loan, Piece, PieceInfo, Sieve, Steering};
use skerry_transport::{Call, Lane};

use crate::{RewriteError, Rewrites, child::family};

pub(crate) const CHUNK_BYTES: usize = 1 << 20;

/// One new primary, and the old shard that it borrows from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct LoanId {
    pub borrower: ShardId,
    pub copy: CopyId,
    pub from: u32,
}

/// Each ends when its borrower has started or is gone.
#[derive(Default)]
pub(crate) struct Loans {
    held: Mutex<BTreeMap<LoanId, Arc<Lent>>>,
    scratch_files: AtomicU64,
}

struct Lent {
    local: Arc<LocalCopy>,
    loan: Loan,
    steering: Steering,
    piece: Mutex<Option<Arc<Piece>>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Open {
    pub id: LoanId,
    pub version: u64,
    /// Unset if the old shard has been drained of its last write, so that any copy will do.
    pub primary: Option<Target>,
}

impl Call for Open {
    const NAME: &'static str = "rewrite/open/1";
    /// With a version of the state that has the commit's fields.
    type Reply = (Legacy, u64);
}

/// Makes the piece of one segment, in place of the last.
#[derive(Serialize, Deserialize)]
pub(crate) struct Cut {
    pub id: LoanId,
    pub place: usize,
    /// Whether other shards' documents are left out of the file, and not only marked.
    pub compacts: bool,
    pub takes_all: bool,
}

impl Call for Cut {
    const NAME: &'static str = "rewrite/cut/1";
    const LANE: Lane = Lane::Recovery;
    type Reply = Option<PieceInfo>;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Read {
    pub id: LoanId,
    pub offset: u64,
}

impl Call for Read {
    const NAME: &'static str = "rewrite/read/1";
    const LANE: Lane = Lane::Recovery;
    type Reply = Bytes;
}

impl Loans {
    fn get(&self, id: LoanId) -> Result<Arc<Lent>, RewriteError> {
        self.held.lock().get(&id).cloned().ok_or(RewriteError::NoLoan)
    }
}

pub(crate) fn serve(rewrites: &Arc<Rewrites>) {
    let transport = rewrites.cluster().transport();
    transport.serve(rewrites, |rewrites, _, call| open(rewrites, call));
    transport.serve(rewrites, |rewrites, _, call| cut(rewrites, call));
    transport.serve(rewrites, async |rewrites: Arc<Rewrites>, _, Read { id, offset }| {
        let lent = rewrites.loans.get(id)?;
        let piece = lent.piece.lock().clone().ok_or(RewriteError::NoLoan)?;
        Ok(rewrites.cluster().env().pools.run(Pool::Snapshot, move || piece.read(offset, CHUNK_BYTES)).await??)
    });
}

async fn open(rewrites: Arc<Rewrites>, Open { id, version, primary }: Open) -> Result<(Legacy, u64)> {
    let (child, parent) = family(&*rewrites.cluster().wait_for_version(version).await, id.borrower.index)?;
    let lead = match primary {
        Some(target) => Some(rewrites.shards().lead(target).await?),
        None => None,
    };
    let local = match &lead {
        Some(lead) => Arc::clone(lead.local()),
        None => rewrites.shards().readable(ShardId { index: parent.uuid, number: id.from }, version).await?,
    };
    local.flush().await?;
    let (loan, legacy) = local.run(Pool::Io, |store| store.pin_newest_commit().lend()).await?;
    if let Some(lead) = lead {
        lead.settle().await?;
    }
    let (known, state) = (local.index(), rewrites.cluster().state());
    let is_blocked = known.settings.blocks.iter().any(|block| *block != Block::Read && *block != Block::Metadata);
    let is_same = child.parent().is_some_and(|parent| parent.mapping_version == known.mapping_version);
    if child.standing() != Standing::Building && !(is_blocked && is_same) {
        return Err(RewriteError::SourceChanged(parent.name.to_string()).into());
    }
    let lent = Arc::new(Lent { local, loan, steering: Steering::default(), piece: Mutex::default() });
    let earlier = rewrites.loans.held.lock().insert(id, lent);
    match earlier {
        Some(earlier) => earlier.steering.stop.store(true, Relaxed),
        None => rewrites.spawn(expire(Arc::clone(&rewrites), id)),
    }
    Ok((legacy, state.version))
}

async fn expire(rewrites: Arc<Rewrites>, id: LoanId) {
    let is_built = |routing: &Arc<skerry_state::ShardRouting>| routing.is_primary(id.copy) && routing.restore.is_some();
    rewrites
        .cluster()
        .wait_for(|view| (!view.state.shards.get(&id.borrower).is_some_and(is_built)).then_some(()))
        .await;
    let Some(lent) = rewrites.loans.held.lock().remove(&id) else { return };
    lent.steering.stop.store(true, Relaxed);
    // It removes a file, and lets the commit be trimmed.
    let local = Arc::clone(&lent.local);
    drop(rewrites.cluster().env().pools.run(Pool::Io, move || drop(lent)).await);
    local.touch();
}

async fn cut(rewrites: Arc<Rewrites>, Cut { id, place, compacts, takes_all }: Cut) -> Result<Option<PieceInfo>> {
    let (lent, (child, _)) = (rewrites.loans.get(id)?, family(&rewrites.cluster().state(), id.borrower.index)?);
    let scratch = compacts.then(|| rewrites.loans.scratch_files.fetch_add(1, Relaxed));
    let local = Arc::clone(&lent.local);
    let job = move |_: &_| {
        drop(lent.piece.lock().take());
        let belongs = |doc: &str, routing: Option<&str>| child.settings.shard_of(doc, routing) == id.borrower.number;
        let piece = lent.loan.cut(place, Some(&belongs as &Sieve).filter(|_| !takes_all), scratch, &lent.steering)?;
        let info = piece.as_ref().map(|piece| piece.info.clone());
        *lent.piece.lock() = piece.map(Arc::new);
        Ok(info)
    };
    local.run(Pool::Snapshot, job).await
}
