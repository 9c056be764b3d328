//! Scrolls and points in time, as their coordinators see them. An id says where the views are, so any node can go on.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use base64::{Engine, engine::general_purpose::URL_SAFE};
use futures::future::join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, IndexUuid, Json, NodeId, Result, ShardId, units::format_duration};
use skerry_search::{Query, SearchRequest, TrackTotalHits};
use skerry_state::{ClusterState, StateError, access::ClusterPrivilege};
use skerry_transport::Call;

use super::{
    Scope, SearchFailure, SearchOptions, Searched,
    kept::Freeing,
    shard::{Reading, SearchId},
    targets::Target,
};
use crate::{ActionError, Actions, Expression, Permit, ShardCounts, ShardFailure};

const TICKET_FORMAT: u8 = 1;

/// What the id of a scroll or of a point in time holds.
#[derive(Serialize, Deserialize)]
pub(super) struct Ticket {
    format: u8,
    pub id: SearchId,
    indices: Vec<KeptIndex>,
}

#[derive(Serialize, Deserialize)]
struct KeptIndex {
    uuid: IndexUuid,
    name: String,
    /// A scroll's shards have these themselves.
    filters: Vec<Json>,
    shards: Vec<(u32, NodeId)>,
}

/// Keeps a copy's view for a point in time, unless `filter` matches nothing there. Answers whether it did.
#[derive(Serialize, Deserialize)]
struct Keep {
    id: SearchId,
    shard: ShardId,
    state_version: u64,
    keep_alive: Duration,
    filter: Option<Query>,
}

impl Call for Keep {
    const NAME: &'static str = "search/keep/1";
    type Reply = bool;
}

/// Frees views, and counts them.
#[derive(Serialize, Deserialize)]
struct Free(Freeing);

impl Call for Free {
    const NAME: &'static str = "search/free/1";
    type Reply = usize;
}

/// The request of a scroll.
#[derive(Serialize, Deserialize)]
struct Recall(SearchId, ShardId);

impl Call for Recall {
    const NAME: &'static str = "search/recall/1";
    type Reply = Arc<SearchRequest>;
}

pub(super) fn serve(actions: &Arc<Actions>) {
    let transport = actions.cluster.transport();
    transport.serve(actions, |actions, _, call| keep(actions, call));
    transport.serve(actions, async |actions: Arc<Actions>, _, Free(which)| Ok(actions.kept.free(which)));
    transport.serve(actions, async |actions: Arc<Actions>, _, Recall(id, shard)| {
        Ok(actions.kept.resume((id, shard), None)?.1.ok_or(ActionError::ContextMissing)?.request)
    });
}

async fn keep(actions: Arc<Actions>, Keep { id, shard, state_version, keep_alive, filter }: Keep) -> Result<bool> {
    let copy = actions.shards.searchable(shard, state_version).await?;
    let context = actions.context_of(&copy, actions.cluster.env().clock.wall_millis()).await?;
    let view = actions.unread(context.view.clone()).await?;
    if let Some(query) = filter {
        let request =
            SearchRequest { query, size: 0, track_total_hits: Some(TrackTotalHits::No), ..SearchRequest::default() };
        if !actions
            .search_within(context, None, move |context| Ok(skerry_search::can_match(&context, &request)?))
            .await?
        {
            return Ok(false);
        }
    }
    actions.kept.keep((id, shard), view, keep_alive, None, &actions.master.settings()).map(|()| true)
}

impl Ticket {
    pub fn of_scroll(id: SearchId, targets: &[Target], nodes: &BTreeMap<usize, NodeId>) -> Self {
        let mut ticket = Self { format: TICKET_FORMAT, id, indices: Vec::new() };
        for (target, node) in nodes.iter().map(|(place, node)| (&targets[*place], *node)) {
            ticket.add(target.index.as_ref().map_or_else(String::as_str, |index| &index.name), &[], target.shard, node);
        }
        ticket
    }

    pub fn read(text: &str, permit: &Permit) -> Result<Self> {
        let ticket = URL_SAFE.decode(text.trim()).ok().and_then(|bytes| postcard::from_bytes::<Self>(&bytes).ok());
        ticket
            .filter(|ticket| ticket.format == TICKET_FORMAT)
            .map(|ticket| Self { id: SearchId { owner: permit.mark(), ..ticket.id }, ..ticket })
            .ok_or_else(|| Error::illegal_argument("Cannot parse scroll id or point in time id"))
    }

    pub fn write(&self) -> Result<String> {
        Ok(URL_SAFE.encode(postcard::to_stdvec(self).map_err(|error| Error::internal(error.to_string()))?))
    }

    /// What a point in time reaches, and where its views are.
    pub fn scopes(&self, state: &ClusterState, permit: &Permit) -> Result<(Vec<Scope>, BTreeMap<ShardId, NodeId>)> {
        let scope = |kept: &KeptIndex| {
            let index = state.index(kept.uuid).ok_or_else(|| StateError::IndexNotFound(kept.name.clone()))?;
            permit.check_kept(state, index)?;
            index.check_readable()?;
            Ok(Scope {
                index: Arc::clone(index),
                shards: kept.copies().map(|(shard, _)| shard).collect(),
                filters: kept.filters.clone(),
            })
        };
        Ok((self.indices.iter().map(scope).collect::<Result<_>>()?, self.copies().collect()))
    }

    fn copies(&self) -> impl Iterator<Item = (ShardId, NodeId)> {
        self.indices.iter().flat_map(KeptIndex::copies)
    }

    /// The shards of one index come together.
    fn add(&mut self, name: &str, filters: &[Json], shard: ShardId, node: NodeId) {
        if self.indices.last().is_none_or(|last| last.uuid != shard.index) {
            self.indices.push(KeptIndex {
                uuid: shard.index,
                name: name.to_owned(),
                filters: filters.to_vec(),
                shards: Vec::new(),
            });
        }
        self.indices.last_mut().into_iter().for_each(|last| last.shards.push((shard.number, node)));
    }
}

impl KeptIndex {
    fn copies(&self) -> impl Iterator<Item = (ShardId, NodeId)> {
        self.shards.iter().map(|&(number, node)| (ShardId { index: self.uuid, number }, node))
    }
}

impl Actions {
    /// Keeps what `indices` hold now, and returns the id to search it by.
    pub async fn open_point_in_time(
        &self,
        indices: &Expression,
        keep_alive: Duration,
        filter: Option<Query>,
        options: &SearchOptions,
    ) -> Result<(String, ShardCounts), SearchFailure> {
        let (id, keep_alive, filter) =
            (SearchId::random(self, &indices.permit), self.check_keep_alive(keep_alive)?, &filter);
        let scopes = Scope::of(self.reach(indices).await?.1, options)?;
        let shards: Vec<_> =
            scopes.iter().flat_map(|scope| scope.shards.iter().map(move |shard| (scope, *shard))).collect();
        let answers = join_all(shards.iter().map(|&(scope, shard)| {
            let keep = move |node, state_version| {
                self.cluster
                    .transport()
                    .call(node, Keep { id, shard, state_version, keep_alive, filter: filter.clone() })
            };
            self.ask_a_copy(&scope.index, shard, &options.preference.copies, keep)
        }));
        let (mut ticket, mut failures) = (Ticket { format: TICKET_FORMAT, id, indices: Vec::new() }, Vec::new());
        for (&(scope, shard), answer) in shards.iter().zip(answers.await) {
            match answer {
                Ok((node, true)) => ticket.add(&scope.index.name, &scope.filters, shard, node),
                Ok((_, false)) => {}
                Err(failure) => failures.push(failure),
            }
        }
        let counts = ShardCounts::of(shards.len(), failures);
        if counts.fails_request(options.allow_partial) {
            self.free(&ticket).await;
            return Err(SearchFailure::Shards(counts));
        }
        Ok((ticket.write()?, counts))
    }

    /// The next page of a scroll.
    pub async fn scroll(
        &self,
        id: &str,
        keep_alive: Option<Duration>,
        total_as_int: bool,
        permit: &Permit,
    ) -> Result<Searched, SearchFailure> {
        let (ticket, keep_alive) =
            (Ticket::read(id, permit)?, keep_alive.map(|time| self.check_keep_alive(time)).transpose()?);
        let (state, mut request) = (self.state(crate::Freshness::Local).await?, self.recall(&ticket).await?);
        request.rest_total_hits_as_int = total_as_int;
        let (request, mut targets) = (Arc::new(request), Vec::new());
        for kept in &ticket.indices {
            let index = state.index(kept.uuid).cloned().ok_or_else(|| kept.name.clone());
            if let Ok(index) = &index {
                permit.check_kept(&state, index)?;
                index.check_readable()?;
            }
            targets.extend(kept.copies().map(|(shard, node)| Target {
                index: index.clone(),
                shard,
                node: Some(node),
                request: Arc::clone(&request),
                boost: 1.0,
                slice: None,
                failure: None,
            }));
        }
        let mut searched = self
            .search_targets(&targets, &request, &SearchOptions::default(), Reading::Kept(ticket.id, keep_alive))
            .await?;
        searched.id = Some(id.to_owned());
        Ok(searched)
    }

    /// Frees the views of scrolls or points in time, and returns how many there were. `_all` is every scroll of the
    /// caller's, and everyone's if it may manage the cluster.
    pub async fn free_views(&self, ids: &[String], permit: &Permit) -> Result<usize> {
        if ids == ["_all"] {
            let frees_all = permit.caller().is_none_or(|caller| caller.rights.has(ClusterPrivilege::Manage))
                && permit.only_owner().is_none();
            let which = Freeing::Scrolls { owner: (!frees_all).then(|| permit.mark()) };
            return Ok(self.free_on(self.cluster.state().nodes.keys().copied().collect(), which).await);
        }
        let tickets = ids.iter().map(|id| Ticket::read(id, permit)).collect::<Result<Vec<_>>>()?;
        Ok(join_all(tickets.iter().map(|ticket| self.free(ticket))).await.into_iter().sum())
    }

    pub(super) async fn free(&self, ticket: &Ticket) -> usize {
        self.free_on(ticket.copies().map(|(_, node)| node).collect(), Freeing::One(ticket.id)).await
    }

    pub(super) fn check_keep_alive(&self, keep_alive: Duration) -> Result<Duration> {
        match self.master.settings().max_keep_alive {
            most if keep_alive > most => Err(Error::illegal_argument(format!(
                "Keep alive for request ({}) is too large. It must be less than ({}). This limit can be set by changing the \
                 [search.max_keep_alive] cluster level setting.",
                format_duration(keep_alive),
                format_duration(most)
            ))),
            _ => Ok(keep_alive),
        }
    }

    /// A node that cannot be reached frees its own when their time is up.
    async fn free_on(&self, nodes: BTreeSet<NodeId>, which: Freeing) -> usize {
        join_all(nodes.into_iter().map(|node| self.cluster.transport().call(node, Free(which))))
            .await
            .into_iter()
            .flatten()
            .sum()
    }

    async fn recall(&self, ticket: &Ticket) -> Result<SearchRequest, SearchFailure> {
        let mut failures = Vec::new();
        for kept in &ticket.indices {
            for (shard, node) in kept.copies().collect::<Vec<_>>() {
                match self.cluster.transport().call(node, Recall(ticket.id, shard)).await {
                    Ok(request) => return Ok(Arc::unwrap_or_clone(request)),
                    Err(cause) => {
                        let error = Error::from(ActionError::ContextMissing);
                        let error = if cause == error { error } else { error.caused_by(cause) };
                        failures.push(ShardFailure {
                            index: kept.name.clone(),
                            shard: shard.number,
                            node: Some(node),
                            error,
                        });
                    }
                }
            }
        }
        match failures.len() {
            0 => Ok(SearchRequest { is_scroll: true, ..SearchRequest::default() }),
            total => Err(SearchFailure::Shards(ShardCounts { total, successful: 0, failures })),
        }
    }
}
