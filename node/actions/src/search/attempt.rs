//! One try at a search: query, reduce, fetch.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, OnceLock},
};

use futures::{StreamExt, future::join_all, stream::FuturesUnordered};
use parking_lot::Mutex;
use skerry_base::{Error, NodeId, Reservation, ShardId, Status, env::Pool};
use skerry_search::{FetchResult, QueryResult, Reduced, SMALL_BYTES, SearchRequest, reduce_within, thin};
use skerry_transport::{Call, Transport};
use tokio::sync::Semaphore;

use super::{
    Documents, INLINE_HITS, SearchOptions, Searched, Wanted,
    shard::{self, Fetch, Query, Reading, Release, SearchId},
    slow_log::Asked,
    targets::Target,
};
use crate::{ActionError, Actions, ShardCounts, ShardFailure};

/// Elasticsearch's default for `pre_filter_shard_size`.
const MANY_SHARDS: usize = 128;

/// Dropping it stops its work on every node and frees their views.
pub(super) struct Attempt<'a> {
    actions: &'a Actions,
    request: &'a Arc<SearchRequest>,
    options: &'a SearchOptions,
    reading: Reading,
    now: i64,
    pub open: Open,
    turns: Mutex<BTreeMap<NodeId, Arc<Semaphore>>>,
    asked: OnceLock<Arc<Asked>>,
}

/// The copies that may be working for a try or holding a view for it. Dropping it releases them.
pub(super) struct Open {
    transport: Arc<Transport>,
    id: SearchId,
    copies: Mutex<BTreeSet<(NodeId, ShardId)>>,
}

/// The query phase's outcome, by the targets' places.
pub(super) struct Answers {
    pub results: Vec<(usize, QueryResult)>,
    /// Set where the one target has fetched its page at once.
    pub fetched: BTreeMap<usize, FetchResult>,
    pub nodes: BTreeMap<usize, NodeId>,
    pub failures: Vec<ShardFailure>,
    pub skipped: usize,
    pub reductions: usize,
    pub memory: Reservation,
}

/// How a try ended.
pub(super) struct Tried {
    pub searched: Searched,
    /// The node that answered for each target that did, by the target's place.
    pub nodes: BTreeMap<usize, NodeId>,
    /// Hits are missing because a view was lost between the phases.
    pub lost_view: bool,
}

impl<'a> Attempt<'a> {
    pub fn new(
        actions: &'a Actions,
        request: &'a Arc<SearchRequest>,
        options: &'a SearchOptions,
        reading: Reading,
    ) -> Self {
        let (id, transport) = (SearchId::next(actions), Arc::clone(actions.cluster.transport()));
        let now = options.now.unwrap_or_else(|| actions.cluster.env().clock.wall_millis());
        Self {
            actions,
            request,
            options,
            reading,
            now,
            open: Open { transport, id, copies: Mutex::default() },
            turns: Mutex::default(),
            asked: OnceLock::new(),
        }
    }

    pub async fn run(&self, targets: &[Target]) -> Result<Tried, Error> {
        let Answers { results, mut fetched, nodes, mut failures, skipped, reductions, memory } =
            self.query(targets, targets.len() == 1).await?;
        let (reduced, mut memory) = self.actions.reduce(self.request, results, memory).await?;
        let wanted = if targets.len() == 1 { BTreeMap::new() } else { reduced.to_fetch() };
        let documents = self.fetch(targets, &nodes, wanted).await;
        fetched.extend(documents.fetched);
        failures.extend(documents.failures);
        memory.grow(fetched.values().map(FetchResult::memory_bytes).sum())?;
        let shards = ShardCounts::of(targets.len(), failures);
        let searched = Searched {
            shards,
            skipped,
            reductions,
            id: None,
            clusters: Vec::new(),
            request: Arc::clone(self.request),
            reduced,
            fetched,
            _memory: memory,
        };
        Ok(Tried { searched, nodes, lost_view: documents.lost_view })
    }

    /// The query phase. If it `is_alone`, the one target's hits are the page.
    pub async fn query(&self, targets: &[Target], is_alone: bool) -> Result<Answers, Error> {
        let may_skip = self.may_skip(targets);
        let ask = |place, may_skip| async move {
            (place, self.ask(targets, place, may_skip, |query| Query { is_alone, ..query }, shard::keeps_view).await)
        };
        // A shard that waits for its turn holds kilobytes, so only a few for each node are asked ahead.
        let ahead = self.actions.cluster.state().nodes.len().max(1) * usize::from(self.options.per_node.get()) * 4;
        let mut waiting_places = 0..targets.len();
        let mut answers: FuturesUnordered<_> =
            waiting_places.by_ref().take(ahead).map(|place| ask(place, may_skip)).collect();
        let (mut results, mut fetched, mut nodes, mut failed) =
            (Vec::new(), BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
        let (mut waiting, mut reductions, mut skipped) = (0, 1, 0);
        // A scroll may have moved on already, so its page is never refused here.
        let mut memory = self.actions.memory.granting(if self.request.is_scroll { u64::MAX } else { SMALL_BYTES });
        while let Some((place, answer)) = answers.next().await {
            answers.extend(waiting_places.next().map(|place| ask(place, may_skip)));
            match answer {
                Ok((node, Some((result, documents)))) => {
                    memory.grow(result.aggregation_bytes())?;
                    if waiting == self.options.reduce_batch {
                        let request = Arc::clone(self.request);
                        let thinned = move || thin(&request, &mut results).map(|()| results);
                        results = self.actions.cluster.env().pools.run(Pool::Search, thinned).await??;
                        (waiting, reductions) = (1, reductions + 1);
                    }
                    waiting += 1;
                    nodes.insert(place, node);
                    results.push((place, result));
                    fetched.extend(documents.map(|documents| (place, documents)));
                }
                // The form of an empty aggregation depends on the mapping, so one shard must answer.
                Ok((_, None)) if skipped + 1 == targets.len() => answers.push(ask(0, false)),
                Ok((_, None)) => skipped += 1,
                Err(failure) => drop(failed.insert(place, failure)),
            }
        }
        Ok(Answers { results, fetched, nodes, failures: failed.into_values().collect(), skipped, reductions, memory })
    }

    /// The fetch phase, on the `nodes` that answered the query.
    pub async fn fetch(&self, targets: &[Target], nodes: &BTreeMap<usize, NodeId>, wanted: Wanted) -> Documents {
        let fetches = wanted.into_iter().map(|(place, docs)| {
            let (node, shard) = (nodes[&place], targets[place].shard);
            let scroll = self.reading.kept_as().filter(|_| self.request.is_scroll);
            let fetch = Fetch { search: self.open.id, shard, docs, scroll, asked: self.asked(targets, place) };
            async move { (place, node, self.actions.cluster.transport().call(node, fetch).await) }
        });
        let (mut fetched, mut failures, mut lost_view) = (BTreeMap::new(), Vec::new(), false);
        for (place, node, documents) in join_all(fetches).await {
            match documents {
                Ok(documents) => {
                    self.open.copies.lock().remove(&(node, targets[place].shard));
                    fetched.insert(place, documents);
                }
                Err(error) => {
                    lost_view |= !matches!(error.status(), Status::BadRequest | Status::TooManyRequests);
                    failures.push(targets[place].failure(Some(node), error));
                }
            }
        }
        Documents { fetched, failures, lost_view }
    }

    /// `None` unless the target's index has a slow log.
    fn asked(&self, targets: &[Target], place: usize) -> Option<Arc<Asked>> {
        targets[place].index.as_ref().ok()?.settings.slow_logs.as_ref()?;
        Some(Arc::clone(self.asked.get_or_init(|| Asked::new(self.options, targets.len()))))
    }

    fn may_skip(&self, targets: &[Target]) -> bool {
        let mut indices = targets.iter().flat_map(|target| &target.index);
        let has_frozen = indices.any(|index| index.settings.storage.is_frozen || index.is_partial());
        let threshold = self.options.pre_filter_shards.unwrap_or(if has_frozen || self.request.is_by_field() {
            1
        } else {
            MANY_SHARDS
        });
        // A scroll's later pages have no totals of their own, and its shards' places must hold.
        targets.len() > threshold && !self.request.is_scroll
    }

    /// What each target answers to a call that keeps no view.
    pub async fn ask_all<C: Call>(
        &self,
        targets: &[Target],
        call: impl Fn(Query) -> C + Copy,
    ) -> Vec<Result<C::Reply, ShardFailure>> {
        let answers = join_all((0..targets.len()).map(|place| self.ask(targets, place, false, call, |_| false))).await;
        answers.into_iter().map(|answer| answer.map(|(_, reply)| reply)).collect()
    }

    async fn ask<C: Call>(
        &self,
        targets: &[Target],
        place: usize,
        may_skip: bool,
        call: impl Fn(Query) -> C,
        keeps_view: fn(&C::Reply) -> bool,
    ) -> Result<(NodeId, C::Reply), ShardFailure> {
        let target @ Target { shard, request, boost, slice, failure, .. } = &targets[place];
        failure.clone().map_or(Ok(()), Err)?;
        let call = &call;
        let query = move |node, state_version| {
            let query = Query {
                search: self.open.id,
                shard: *shard,
                state_version,
                request: Arc::clone(request),
                reading: self.reading,
                now: self.now,
                place: place as u32,
                boost: *boost,
                slice: slice.clone(),
                may_skip,
                is_alone: false,
                asked: self.asked(targets, place),
            };
            self.call((node, *shard), call(query), keeps_view)
        };
        match (target.node, &target.index) {
            (Some(node), _) if self.actions.cluster.state().nodes.contains_key(&node) => {
                query(node, 0).await.map(|queried| (node, queried)).map_err(|error| target.failure(Some(node), error))
            }
            (None, Ok(index)) => self.actions.ask_a_copy(index, *shard, &self.options.preference.copies, query).await,
            _ => Err(target.failure(target.node, ActionError::ContextMissing.into())),
        }
    }

    async fn call<C: Call>(
        &self,
        copy @ (node, _): (NodeId, ShardId),
        call: C,
        keeps_view: fn(&C::Reply) -> bool,
    ) -> Result<C::Reply, Error> {
        let permits = || Arc::new(Semaphore::new(self.options.per_node.get().into()));
        let turns = Arc::clone(self.turns.lock().entry(node).or_insert_with(permits));
        let _turn = turns.acquire().await;
        self.open.copies.lock().insert(copy);
        let reply = self.actions.cluster.transport().call(node, call).await?;
        if !keeps_view(&reply) {
            self.open.copies.lock().remove(&copy);
        }
        Ok(reply)
    }
}

impl Actions {
    /// Joins the results of shards. What it gives back of `memory` holds the aggregations.
    pub(super) async fn reduce(
        &self,
        request: &Arc<SearchRequest>,
        results: Vec<(usize, QueryResult)>,
        mut memory: Reservation,
    ) -> Result<(Reduced, Reservation), Error> {
        let request = Arc::clone(request);
        let hits = (request.from as usize + request.size as usize).saturating_mul(results.len());
        let is_small = request.aggregations.is_empty() && hits <= INLINE_HITS;
        let reduce = move || reduce_within(&request, results, &mut memory).map(|reduced| (reduced, memory));
        let (reduced, mut memory) =
            if is_small { reduce()? } else { self.cluster.env().pools.run(Pool::Search, reduce).await?? };
        memory.set(reduced.aggregation_bytes());
        Ok((reduced, memory))
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        for node in self.copies.get_mut().iter().map(|(node, _)| *node).collect::<BTreeSet<_>>() {
            let (transport, release) = (Arc::clone(&self.transport), Release(self.id));
            // A node that misses this frees the views by itself.
            runtime.spawn(async move { transport.call(node, release).await });
        }
    }
}
