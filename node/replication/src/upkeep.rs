//! Refreshes, flushes, merges and syncs for every copy, from one timer: a shard has none of its own.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use parking_lot::Mutex;
use skerry_allocation::Disk;
use skerry_base::{Result, ShardId, activity::Count, env::Pool};
use skerry_store::Shard;
use tokio::{
    sync::Notify,
    time::{Instant, sleep, timeout, timeout_at},
};

use crate::{LocalCopy, Shards};

const TICK: Duration = Duration::from_millis(100);
/// Copies that nothing has touched are looked at this often, for what falls due by time alone.
const FULL_SCAN: Duration = Duration::from_secs(10);
/// How long a copy waits after a merge that found no room.
const MERGE_RETRY: Duration = Duration::from_secs(30);

/// The copies that may have upkeep due.
#[derive(Default)]
pub(crate) struct Upkeep {
    touched: Mutex<BTreeMap<ShardId, Weak<LocalCopy>>>,
    wake: Notify,
}

/// One copy's upkeep.
pub(crate) struct Chores {
    running: [AtomicBool; 5],
    refreshed_at: Mutex<Instant>,
    synced_at: Mutex<Instant>,
}

#[derive(Clone, Copy)]
enum Chore {
    Refresh,
    Sync,
    /// A flush, or else a trim.
    Tidy,
    Merge,
    FreezeOrThaw,
}

impl Upkeep {
    pub(crate) fn touch(&self, copy: &Arc<LocalCopy>) {
        self.touched.lock().insert(copy.shard, Arc::downgrade(copy));
        self.wake.notify_one();
    }
}

impl Chores {
    pub(crate) fn new() -> Self {
        Self {
            running: Default::default(),
            refreshed_at: Mutex::new(Instant::now()),
            synced_at: Mutex::new(Instant::now()),
        }
    }

    pub(crate) fn note_refresh(&self) {
        *self.refreshed_at.lock() = Instant::now();
    }
}

pub(crate) async fn run(shards: Arc<Shards>) {
    let mut next_scan = Instant::now() + FULL_SCAN;
    loop {
        drop(timeout_at(next_scan, shards.upkeep.wake.notified()).await);
        sleep(TICK).await;
        let touched = std::mem::take(&mut *shards.upkeep.touched.lock());
        let mut copies: Vec<_> = touched.values().filter_map(Weak::upgrade).collect();
        if Instant::now() >= next_scan {
            (copies, next_scan) = (shards.open_copies(), Instant::now() + FULL_SCAN);
        }
        copies.iter().for_each(|copy| attend(&shards, copy));
    }
}

fn attend(shards: &Shards, copy: &Arc<LocalCopy>) {
    let primary = copy.primary.lock().clone();
    primary.inspect(|primary| primary.limit_held_log());
    let (index, needs, progress) = (copy.index(), copy.store().needs(), copy.progress());
    let refresh_interval = index.settings.refresh_interval.filter(|_| needs.refresh && !copy.is_search_idle());
    let sync_interval = (progress.durable < progress.applied).then_some(index.settings.sync_interval);
    let timed = [
        (Chore::Refresh, refresh_interval, &copy.chores.refreshed_at),
        (Chore::Sync, sync_interval, &copy.chores.synced_at),
    ];
    for (chore, interval, last) in timed {
        match interval.map(|interval| interval.saturating_sub(last.lock().elapsed())) {
            Some(Duration::ZERO) => start(shards, copy, chore),
            Some(left) if left <= FULL_SCAN => copy.touch(),
            Some(_) | None => {}
        }
    }
    if copy.store().rest() {
        copy.touch();
    }
    for (chore, is_due) in [
        (Chore::Tidy, needs.flush || needs.trim),
        (Chore::Merge, needs.merge),
        (Chore::FreezeOrThaw, needs.freeze_or_thaw),
    ] {
        if is_due {
            start(shards, copy, chore);
        }
    }
}

fn start(shards: &Shards, copy: &Arc<LocalCopy>, chore: Chore) {
    if copy.chores.running[chore as usize].swap(true, SeqCst) {
        return;
    }
    let copy = Arc::clone(copy);
    shards.spawn(async move {
        match perform(&copy, chore).await {
            Ok(()) => copy.touch(),
            Err(error) if crate::is_unavailable(&error) => return,
            Err(error) => {
                tracing::warn!(shard = %copy.shard, %error, "upkeep failed, and is tried again later");
                sleep(MERGE_RETRY).await;
            }
        }
        copy.chores.running[chore as usize].store(false, SeqCst);
    });
}

async fn perform(copy: &Arc<LocalCopy>, chore: Chore) -> Result<()> {
    match chore {
        Chore::Refresh => copy.refresh().await,
        Chore::Sync => {
            *copy.chores.synced_at.lock() = Instant::now();
            copy.sync(copy.store().last_index()).await
        }
        Chore::Tidy if copy.store().needs().flush => {
            copy.store().meter().raise(Count::PeriodicFlushes, 1);
            copy.flush().await
        }
        Chore::FreezeOrThaw => copy.run(Pool::Refresh, Shard::freeze_or_thaw).await,
        Chore::Tidy => copy.run(Pool::Refresh, Shard::trim).await,
        Chore::Merge => copy.run(Pool::Merge, Shard::merge_once).await.map(drop),
    }
}

/// Tells each master how full the disk is, when it takes office and then at `cluster.info.update.interval`.
pub(crate) async fn report_usage(shards: Arc<Shards>) {
    loop {
        let master = shards.cluster.wait_for(|view| view.master).await;
        let (settings, primaries) = (shards.master.settings(), shards.open_copies());
        let measure = move |dir: &crate::DataDir| {
            let sizes = primaries
                .iter()
                .filter(|copy| copy.is_primary())
                .map(|copy| (copy.shard, copy.store().stats().store_bytes));
            Ok((dir.space()?, sizes.collect()))
        };
        match shards.on_disk(measure).await {
            Ok((space, sizes)) => {
                drop(shards.master.report_usage(Disk { total: space.total, available: space.available }, sizes).await)
            }
            Err(error) => tracing::warn!(%error, "cannot measure the disk"),
        }
        let changed = shards.cluster.wait_for(|view| {
            (view.master != Some(master) || shards.master.settings().info_interval != settings.info_interval)
                .then_some(())
        });
        drop(timeout(settings.info_interval, changed).await);
    }
}
