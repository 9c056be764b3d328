//! The views that this node keeps for scrolls and points in time. They outlast their coordinator.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, Result, ShardId, Status, activity::Timing};
use skerry_search::{DocAddress, QueryResult, SearchRequest};
use skerry_state::{ClusterSettings, ClusterState};
use skerry_store::View;
use tokio::time::Instant;

use super::shard::SearchId;
use crate::ActionError;

/// By the search that opened each.
#[derive(Default)]
pub(crate) struct KeptViews(Mutex<BTreeMap<(SearchId, ShardId), Kept>>);

struct Kept {
    view: View,
    keep_alive: Duration,
    used_at: Instant,
    scroll: Option<Scroll>,
    /// A scroll counts as current for as long as it is kept.
    _timing: Option<Timing>,
}

/// What a shard remembers of a scroll.
#[derive(Clone)]
pub(super) struct Scroll {
    /// With its cursor, once there has been a page.
    pub request: Arc<SearchRequest>,
    pub now: i64,
    pub boost: f32,
    /// The hits that were last offered. The fetch says how many of them made the page.
    pub offered: Option<Arc<QueryResult>>,
}

/// Which views are to go.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Freeing {
    One(SearchId),
    /// Those of this owner, or else everyone's.
    Scrolls {
        owner: Option<u64>,
    },
}

impl KeptViews {
    pub(super) fn keep(
        &self,
        key: (SearchId, ShardId),
        view: View,
        keep_alive: Duration,
        scroll: Option<(Scroll, Timing)>,
        settings: &ClusterSettings,
    ) -> Result<()> {
        let (mut all, limit) = (self.0.lock(), settings.max_open_scrolls);
        if scroll.is_some() && all.values().filter(|kept| kept.scroll.is_some()).count() >= limit as usize {
            return Err(Error::new(
                Status::TooManyRequests,
                "too_many_scroll_contexts_exception",
                format!(
                    "Trying to create too many scroll contexts. Must be less than or equal to: [{limit}]. This limit can be \
                     set by changing the [search.max_open_scroll_context] setting."
                ),
            ));
        }
        let limit = settings.max_open_points;
        if scroll.is_none() && !is_open(&all, key) && points_in_time(&all) >= limit as usize {
            return Err(Error::rejected(format!(
                "this node keeps [{limit}] points in time, the most that [search.max_open_pit_context] allows; close some"
            )));
        }
        let (scroll, _timing) = scroll.unzip();
        all.insert(key, Kept { view, keep_alive, used_at: Instant::now(), scroll, _timing });
        Ok(())
    }

    /// A view, whose time starts again.
    pub(super) fn resume(
        &self,
        key: (SearchId, ShardId),
        keep_alive: Option<Duration>,
    ) -> Result<(View, Option<Scroll>)> {
        let mut all = self.0.lock();
        let kept = all
            .get_mut(&key)
            .filter(|kept| kept.used_at.elapsed() <= kept.keep_alive)
            .ok_or(ActionError::ContextMissing)?;
        (kept.used_at, kept.keep_alive) = (Instant::now(), keep_alive.unwrap_or(kept.keep_alive));
        Ok((kept.view.clone(), kept.scroll.clone()))
    }

    /// Notes what a scroll has offered, and moves it past `last` if that was given out.
    pub(super) fn advance(&self, key: (SearchId, ShardId), offered: Option<&QueryResult>, last: Option<DocAddress>) {
        let mut all = self.0.lock();
        let Some(kept) = all.get_mut(&key) else { return };
        kept.used_at = Instant::now();
        let Some(scroll) = &mut kept.scroll else { return };
        scroll.offered = offered.map(|result| Arc::new(result.without_aggregations())).or(scroll.offered.take());
        if let Some(offered) = &scroll.offered {
            let cursor = offered.cursor(&scroll.request, last);
            Arc::make_mut(&mut scroll.request).go_on_from(cursor);
        }
    }

    /// Returns how many it freed.
    pub(super) fn free(&self, which: Freeing) -> usize {
        let is_meant = |(search, _): &(SearchId, ShardId), kept: &mut Kept| match which {
            Freeing::One(id) => id == *search,
            Freeing::Scrolls { owner } => kept.scroll.is_some() && owner.is_none_or(|owner| owner == search.owner),
        };
        // They are dropped outside the lock: the last view of a merged segment unmaps it.
        let freed: Vec<_> = self.0.lock().extract_if(.., is_meant).collect();
        freed.len()
    }

    /// Frees those whose time is up, or whose index is gone or closed.
    pub(super) fn reap(&self, state: &ClusterState) {
        let is_over = |(_, shard): &(SearchId, ShardId), kept: &mut Kept| {
            kept.used_at.elapsed() > kept.keep_alive || state.index(shard.index).is_none_or(|index| index.is_closed)
        };
        let freed: Vec<_> = self.0.lock().extract_if(.., is_over).collect();
        drop(freed);
    }

    pub(super) fn shards(&self) -> Vec<ShardId> {
        self.0.lock().keys().map(|key| key.1).collect()
    }

    pub(super) fn len(&self) -> usize {
        self.0.lock().len()
    }
}

/// Whether the search of `key` keeps another shard here. That would be a neighbour in the order.
fn is_open(all: &BTreeMap<(SearchId, ShardId), Kept>, key: (SearchId, ShardId)) -> bool {
    all.range(..key).next_back().into_iter().chain(all.range(key..).next()).any(|((id, _), _)| *id == key.0)
}

fn points_in_time(all: &BTreeMap<(SearchId, ShardId), Kept>) -> usize {
    let mut last = None;
    all.iter().filter(|((id, _), kept)| kept.scroll.is_none() && last.replace(*id) != Some(*id)).count()
}
