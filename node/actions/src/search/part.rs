//! One cluster's part of a search across several. It stops between the phases, where the asking cluster joins them.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use skerry_base::{Error, NodeId, Reservation, Result, env::Pool, pattern};
use skerry_search::{DocAddress, FetchResult, Group, Lesson, Lookups, QueryResult, SearchRequest, Survey, thin};

use super::{
    Scope, SearchFailure, SearchOptions,
    attempt::{Answers, Attempt, Open},
    shard::Reading,
    targets::{self, Target},
};
use crate::{Actions, Expression, Freshness, Permit, ShardCounts, ShardFailure};

/// A search as a client has asked for it.
#[derive(Clone, Debug)]
pub struct Search {
    pub indices: Expression,
    pub request: SearchRequest,
    pub options: SearchOptions,
}

/// What the asking cluster tells every part, beside the search.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Briefing {
    /// The documents that the search names in the asking cluster.
    lookups: Lookups,
    pub lesson: Option<Lesson>,
    /// Set if what is wanted is this group of a collapsed hit.
    group: Option<Group>,
}

/// Documents to fetch, by their shards' places in a part.
pub type Wanted = BTreeMap<usize, Vec<DocAddress>>;

/// A part that is ready to run.
pub struct Part {
    actions: Arc<Actions>,
    request: Arc<SearchRequest>,
    options: SearchOptions,
    targets: Vec<Target>,
}

/// What the shards of a part have found. Only hits that could make the page are left.
#[derive(Debug, Serialize, Deserialize)]
pub struct Findings {
    pub shards: ShardCounts,
    pub skipped: usize,
    /// Each with its place, and its index and number.
    pub(super) results: Vec<(usize, (String, u32), QueryResult)>,
}

/// The views of a part's hits. Dropping it frees them.
pub struct Held {
    part: Part,
    open: Open,
    nodes: BTreeMap<usize, NodeId>,
    offered: Wanted,
    _memory: Reservation,
}

/// The outcome of a fetch phase.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Documents {
    pub(super) fetched: BTreeMap<usize, FetchResult>,
    pub failures: Vec<ShardFailure>,
    /// Hits are missing because a view was lost between the phases.
    pub lost_view: bool,
}

impl Actions {
    /// Makes `request` ready for joining parts, and gets the documents that it names.
    pub async fn brief(&self, request: &mut SearchRequest, permit: &Permit) -> Result<Briefing> {
        self.admit_part(request)?;
        request.lookups.retain(|lookup, _| lookup.index.is_some());
        self.fill_references(request, &*self.state(Freshness::Local).await?, &[], permit).await?;
        request.settle();
        Ok(Briefing { lookups: request.lookups.clone(), ..Briefing::default() })
    }

    /// This cluster's part, for one that has it under `alias`. The shards that `failed` in the survey are not asked.
    pub async fn part(
        self: &Arc<Self>,
        Search { indices, mut request, options }: Search,
        alias: Option<String>,
        Briefing { lookups, lesson, group }: Briefing,
        failed: &[ShardFailure],
    ) -> Result<Part> {
        self.admit_part(&mut request)?;
        let (state, reached) = self.reach(&indices).await?;
        let scopes = Scope::of(reached, &options)?;
        // What the filter of an alias names is looked up here, whatever the other cluster has sent.
        request.lookups.retain(|lookup, _| !lookups.contains_key(lookup));
        self.fill_references(&mut request, &state, &scopes, &indices.permit).await?;
        lookups.into_iter().for_each(|(lookup, source)| _ = request.lookups.entry(lookup).or_insert(source));
        request.indices_boost.retain_mut(|(name, _)| is_for(name, alias.as_deref()));
        request.cluster = alias;
        request.settle();
        lesson.into_iter().for_each(|lesson| request.take_in(lesson));
        let request = Arc::new(group.map(|group| group.search(&request)).transpose()?.unwrap_or(request));
        // An index that is boosted may be in another cluster only.
        let like = Expression { ignore_unavailable: true, allow_no_indices: true, ..indices };
        let mut targets = targets::of(&scopes, &BTreeMap::new(), &request, &targets::boosts(&state, &request, &like)?)?;
        let failed =
            BTreeMap::from_iter(failed.iter().map(|failure| ((failure.index.clone(), failure.shard), failure)));
        for target in &mut targets {
            target.failure = failed.get(&(target.index_name(), target.shard.number)).copied().cloned();
        }
        Ok(Part { actions: Arc::clone(self), request, options, targets })
    }

    fn admit_part(&self, request: &mut SearchRequest) -> Result<()> {
        for (is_used, name) in [(request.is_scroll, "scroll"), (request.pit.is_some(), "pit")] {
            if is_used {
                return Err(Error::illegal_argument(format!("[{name}] is not supported in a search across clusters")));
            }
        }
        if !request.aggregations.is_empty() {
            request.max_buckets = self.master.settings().max_buckets;
        }
        Ok(request.validate()?)
    }
}

/// Whether a name in `indices_boost` counts in the cluster `alias`. It loses its cluster if it has one.
fn is_for(name: &mut String, alias: Option<&str>) -> bool {
    let Some((clusters, index)) = name.split_once(':') else { return true };
    let is_meant = alias.is_some_and(|alias| pattern::matches(clusters, alias));
    *name = index.to_owned();
    is_meant
}

impl Briefing {
    /// The same, for the search of one collapsed hit's group.
    #[must_use]
    pub fn about(&self, group: Group) -> Self {
        Self { group: Some(group), ..self.clone() }
    }
}

impl Part {
    /// The surveys of the shards that answered, and the others' failures.
    pub async fn survey(&self) -> (Vec<Survey>, Vec<ShardFailure>) {
        let (surveys, failures) =
            self.actions.survey(&self.targets, &self.request, &self.options, Reading::Current).await;
        (surveys, failures.into_iter().flatten().collect())
    }

    /// The query phase.
    pub async fn query(self) -> Result<(Findings, Held), SearchFailure> {
        let attempt = Attempt::new(&self.actions, &self.request, &self.options, Reading::Current);
        let Answers { mut results, nodes, failures, skipped, memory, .. } = attempt.query(&self.targets, false).await?;
        let (open, shards) = (attempt.open, ShardCounts::of(self.targets.len(), failures));
        if shards.fails_request(self.options.allow_partial) {
            return Err(SearchFailure::Shards(shards));
        }
        let request = Arc::clone(&self.request);
        let thinned = move || thin(&request, &mut results).map(|()| results);
        let results = self.actions.cluster.env().pools.run(Pool::Search, thinned).await??;
        let named = |(place, result)| {
            let target: &Target = &self.targets[place];
            (place, (target.index_name(), target.shard.number), result)
        };
        let findings = Findings { shards, skipped, results: results.into_iter().map(named).collect() };
        let offered = findings.offered();
        Ok((findings, Held { part: self, open, nodes, offered, _memory: memory }))
    }
}

impl Findings {
    /// The documents of all its hits.
    pub fn offered(&self) -> Wanted {
        let with_hits = self.results.iter().filter(|(.., result)| result.has_hits());
        with_hits.map(|(place, _, result)| (*place, result.documents())).collect()
    }

    /// Whether a shard ran out of time.
    pub fn timed_out(&self) -> bool {
        self.results.iter().any(|(.., result)| result.timed_out())
    }
}

impl Held {
    /// The fetch phase. Only hits can be fetched, since another document may be one that an alias hides.
    pub async fn fetch(self, wanted: Wanted) -> Result<Documents> {
        let Self { part: Part { actions, request, options, targets }, open, nodes, mut offered, _memory } = self;
        for (place, documents) in &wanted {
            let mut hits = BTreeSet::from_iter(offered.remove(place).unwrap_or_default());
            if documents.is_empty() || !documents.iter().all(|document| hits.remove(document)) {
                return Err(Error::illegal_argument("only the hits of a search can be fetched"));
            }
        }
        let mut attempt = Attempt::new(&actions, &request, &options, Reading::Current);
        attempt.open = open;
        Ok(attempt.fetch(&targets, &nodes, wanted).await)
    }
}

impl Documents {
    /// None, since their views are gone.
    pub fn lost() -> Self {
        Self { lost_view: true, ..Self::default() }
    }

    /// Keeps the `wanted` ones of those that were `offered`, and all fetched.
    #[must_use]
    pub fn narrowed(mut self, offered: &Wanted, wanted: &Wanted) -> Self {
        self.fetched.retain(|place, fetched| {
            offered.get(place).zip(wanted.get(place)).map(|(offered, wanted)| fetched.narrow(offered, wanted)).is_some()
        });
        self
    }
}
