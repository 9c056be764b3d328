//! A search across shards.

mod attempt;
mod background;
mod contexts;
mod inspect;
mod join;
mod kept;
mod paging;
mod part;
mod references;
mod shard;
mod slow_log;
mod targets;
mod terms;

use std::{collections::BTreeMap, num::NonZeroU16, sync::Arc, time::Duration};

use attempt::{Attempt, Tried};
pub(crate) use background::Backgrounds;
pub use background::{Background, BackgroundOrder};
use bytes::Bytes;
pub(crate) use contexts::{Contexts, reap};
use futures::{FutureExt, StreamExt, TryStreamExt, future::BoxFuture, stream};
pub use inspect::Validated;
pub use join::{ClusterReport, Joined};
pub(crate) use kept::KeptViews;
use paging::Ticket;
pub use part::{Briefing, Documents, Findings, Held, Part, Search, Wanted};
use serde::{Deserialize, Serialize};
use shard::{Reading, SearchId};
use skerry_base::{Error, Reservation, Status};
use skerry_search::{FetchResult, Group, Reduced, SearchRequest};
pub use targets::Scope;
use targets::Target;
pub use terms::EnumeratedTerms;

use crate::{Actions, Expression, Preference, ShardCounts};

/// A node that goes between the phases takes its views with it, so the search starts again.
const ATTEMPTS: usize = 3;
/// Joining this many hits costs less than handing them to another thread.
const INLINE_HITS: usize = 256;
/// The default of `max_concurrent_group_searches`.
const GROUPS_AT_ONCE: usize = 8;

/// Where and how a search runs.
#[derive(Clone, Debug)]
pub struct SearchOptions {
    pub preference: Preference,
    /// If there are any, only their shards are asked.
    pub routing: Vec<String>,
    /// Answer even if some shards fail or run out of time.
    pub allow_partial: bool,
    /// Hits that cannot make the page are dropped whenever so many shards' are waiting.
    pub reduce_batch: usize,
    /// How many shards of one node are asked at once.
    pub per_node: NonZeroU16,
    /// With more shards than this, those that cannot match are skipped.
    pub pre_filter_shards: Option<usize>,
    /// Keep the views for this long, for a scroll.
    pub scroll: Option<Duration>,
    /// The search as the client wrote it, for slow logs.
    pub source: Bytes,
    /// The time of the search, if another cluster has read the clock for it.
    pub now: Option<i64>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        let per_node = const { NonZeroU16::new(5).expect("not zero") };
        Self {
            preference: Preference::default(),
            routing: Vec::new(),
            allow_partial: true,
            reduce_batch: 512,
            per_node,
            pre_filter_shards: None,
            scroll: None,
            source: Bytes::new(),
            now: None,
        }
    }
}

/// The answer to a search.
#[derive(Debug)]
pub struct Searched {
    pub shards: ShardCounts,
    /// How many of the successful ones could not match.
    pub skipped: usize,
    /// How often the hits of shards were joined.
    pub reductions: usize,
    /// That of its scroll, or else of its point in time.
    pub id: Option<String>,
    /// How each cluster did, if it went across clusters.
    pub clusters: Vec<ClusterReport>,
    request: Arc<SearchRequest>,
    reduced: Reduced,
    fetched: BTreeMap<usize, FetchResult>,
    _memory: Reservation,
}

impl Searched {
    /// What was asked.
    pub fn request(&self) -> &SearchRequest {
        &self.request
    }

    /// The totals, and whether the shards ran to their end.
    pub fn reduced(&self) -> &Reduced {
        &self.reduced
    }

    /// Whether [`Searched::write`] is quick.
    pub fn is_small(&self) -> bool {
        self.request.aggregations.is_empty() && self.request.size as usize <= INLINE_HITS
    }

    /// Appends the members `hits` and `aggregations` of the reply.
    pub fn write(&self, out: &mut Vec<u8>) {
        self.reduced.write(&self.request, &self.fetched, out);
    }

    /// Fills the `inner_hits` of collapsed hits with what `search` finds for each.
    pub async fn expand_groups<F>(&mut self, search: impl Fn(Group) -> F) -> Result<(), SearchFailure>
    where
        F: Future<Output = Result<Self, SearchFailure>>,
    {
        let Some(collapse) = &self.request.collapse else { return Ok(()) };
        let mut searches = Vec::new();
        for (hit, group) in self.reduced.groups(&self.request) {
            let (name, searched) = (group.name.clone(), search(group));
            searches.push(async move {
                let mut json = Vec::new();
                searched.await?.write(&mut json);
                Ok::<_, SearchFailure>((hit, name, json))
            });
        }
        let groups: Vec<_> =
            stream::iter(searches).buffered(collapse.at_once.unwrap_or(GROUPS_AT_ONCE)).try_collect().await?;
        groups.into_iter().for_each(|(hit, name, json)| self.reduced.add_inner_hits(hit, name, json));
        Ok(())
    }

    fn checked(self, allow_partial: bool) -> Result<Self, SearchFailure> {
        if self.shards.fails_request(allow_partial) {
            return Err(SearchFailure::Shards(self.shards));
        }
        if self.reduced.timed_out() && !allow_partial {
            return Err(Error::new(Status::TooManyRequests, "search_timeout_exception", "Time exceeded").into());
        }
        Ok(self)
    }
}

/// Why a search has no answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum SearchFailure {
    Request(Error),
    /// Every shard failed, or some did and the request wanted them all.
    Shards(ShardCounts),
}

impl<E: Into<Error>> From<E> for SearchFailure {
    fn from(error: E) -> Self {
        Self::Request(error.into())
    }
}

pub(crate) fn serve(actions: &Arc<Actions>) {
    shard::serve(actions);
    inspect::serve(actions);
    paging::serve(actions);
    terms::serve(actions);
    background::serve(actions);
}

impl Actions {
    /// Searches `indices`, or the request's point in time. Dropping the future cancels the search.
    pub async fn search(
        &self,
        indices: &Expression,
        mut request: SearchRequest,
        options: &SearchOptions,
    ) -> Result<Searched, SearchFailure> {
        request.is_scroll = options.scroll.is_some();
        request.validate()?;
        let (state, scopes, nodes, reading) = match &request.pit {
            Some(pit) => {
                let (ticket, state) =
                    (Ticket::read(&pit.id, &indices.permit)?, self.state(crate::Freshness::Local).await?);
                let reading =
                    Reading::Kept(ticket.id, pit.keep_alive.map(|time| self.check_keep_alive(time)).transpose()?);
                let (scopes, nodes) = ticket.scopes(&state, &indices.permit)?;
                (state, scopes, nodes, reading)
            }
            None => {
                let (state, reached) = self.reach(indices).await?;
                let scroll = options.scroll.map(|time| self.check_keep_alive(time)).transpose()?;
                let reading = scroll
                    .map_or(Reading::Current, |time| Reading::NewScroll(SearchId::random(self, &indices.permit), time));
                (state, Scope::of(reached, options)?, BTreeMap::new(), reading)
            }
        };
        if !request.aggregations.is_empty() {
            request.max_buckets = self.master.settings().max_buckets;
        }
        self.fill_references(&mut request, &state, &scopes, &indices.permit).await?;
        request.settle();
        let (boosts, mut request) = (targets::boosts(&state, &request, indices)?, Arc::new(request));
        let mut targets = targets::of(&scopes, &nodes, &request, &boosts)?;
        if request.needs_survey(targets.len()) {
            let (surveys, failures) = self.survey(&targets, &request, options, reading).await;
            Arc::make_mut(&mut request).learn(surveys);
            targets = targets::of(&scopes, &nodes, &request, &boosts)?;
            targets.iter_mut().zip(failures).for_each(|(target, failure)| target.failure = failure);
        }
        let mut searched = self.search_targets(&targets, &request, options, reading).await?;
        self.expand_groups(&mut searched, indices, options).await?;
        Ok(searched)
    }

    async fn search_targets(
        &self,
        targets: &[Target],
        request: &Arc<SearchRequest>,
        options: &SearchOptions,
        reading: Reading,
    ) -> Result<Searched, SearchFailure> {
        let mut attempts = 0;
        let Tried { mut searched, nodes, .. } = loop {
            attempts += 1;
            let tried = Attempt::new(self, request, options, reading).run(targets).await?;
            // Another try would see other views, or move a scroll on twice.
            if !tried.lost_view || attempts == ATTEMPTS || !matches!(reading, Reading::Current) {
                break tried;
            }
        };
        let Reading::NewScroll(id, _) = reading else {
            searched.id = request.pit.as_ref().map(|pit| pit.id.clone());
            return searched.checked(options.allow_partial);
        };
        let ticket = Ticket::of_scroll(id, targets, &nodes);
        searched.id = Some(ticket.write()?);
        let checked = searched.checked(options.allow_partial);
        if checked.is_err() {
            self.free(&ticket).await;
        }
        checked
    }

    /// It is boxed since it searches again.
    fn expand_groups<'a>(
        &'a self,
        searched: &'a mut Searched,
        indices: &'a Expression,
        options: &'a SearchOptions,
    ) -> BoxFuture<'a, Result<(), SearchFailure>> {
        let (outer, options) =
            (Arc::clone(&searched.request), SearchOptions { allow_partial: false, ..options.clone() });
        async move {
            let (outer, options) = (&outer, &options);
            searched
                .expand_groups(|group| async move { self.search(indices, group.search(outer)?, options).await })
                .await
        }
        .boxed()
    }
}
