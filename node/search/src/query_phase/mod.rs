//! The first phase on a shard: count the matches, find the best of them, and aggregate.

mod can_match;
mod result;
mod scan;

use std::time::Instant;

use skerry_segment::WINDOW;

pub(crate) use self::result::{After, ShardHit, encoded_bytes};
use self::scan::Scan;
pub use self::{
    can_match::{can_match, can_match_outline},
    result::{Cursor, QueryResult},
};
use crate::{
    Aggregations, Query, Result, SearchRequest, ShardContext, SortField, TrackTotalHits, cache,
    context::{Purpose, Shard},
    error::illegal,
    fetch::Fetch,
    plan::{self, Explanation, Plan},
    profile::{Profiler, nanos_since},
    runtime,
    sort::{GeneralTop, ShardSort, Source},
};

/// Runs a request on one shard. It blocks, so it belongs on a pool.
pub fn query_phase(context: &ShardContext, request: &SearchRequest) -> Result<QueryResult> {
    request.validate()?;
    cache::answer(context, request, || runtime::with_values(context, request, None, |context| run(context, request)))
}

fn run(context: &ShardContext, request: &SearchRequest) -> Result<QueryResult> {
    let (page, mut shard) = (check_window(context, request)?, Shard::of(context, request, Purpose::Running)?);
    shard.profiler = request.profile.then(Profiler::default);
    let start = request.profile.then(Instant::now);
    let depth =
        request.rescore.iter().try_fold(page, |depth, it| Result::<_>::Ok(depth.max(it.window(&shard)?.into())))?;
    let wanted = if request.size == 0 { 0 } else { depth.min(context.view.live_count()) as usize };
    let sources = request.order().iter().map(|spec| Source::new(&shard, spec)).collect::<Result<Vec<_>>>()?;
    let group =
        request.collapse.as_ref().map(|it| it.check(&shard).map(|()| SortField::named(&it.field))).transpose()?;
    let group = group.as_ref().map(|spec| ShardSort::new(&shard, spec)).transpose()?;
    Fetch::of_search(request).check(&shard)?;
    shard.charge(wanted * 2 * (size_of::<ShardHit>() + sources.len() * 64))?;
    let after = start_after(&shard, &sources)?;
    let sorts_by_scores = request.shows_scores() || sources.iter().any(|source| source.reads_scores(&shard));
    let scoring = (wanted > 0 && sorts_by_scores) || request.min_score.is_some();
    let plan = request.plan(&shard, scoring.then_some(context.boost))?;
    let post_filter = request.post_filter.as_ref().map(|filter| filter.plan(&shard, None)).transpose()?;
    let sorts: Option<Vec<_>> = sources.iter().map(Source::column).collect();
    // Only the general collector takes documents strictly in their order.
    let sorts = sorts.filter(|_| group.is_none() && request.terminate_after.is_none());
    let is_general = sorts.is_none() && wanted > 0;
    let mut scan = Scan {
        request,
        sorts: sorts.unwrap_or_default(),
        general: is_general.then(|| GeneralTop::new(request, &sources, group.as_ref(), after.as_ref(), wanted)),
        after: after.as_ref(),
        wanted,
        scores: scoring.then(|| Box::new([0.0; WINDOW as usize])),
        post_filter: None,
        aggregations: Aggregations::collectors(request, &shard)?,
        is_counted: false,
        result: QueryResult::default(),
    };
    let planning = start.map_or(0, nanos_since);
    shard.leaves().try_for_each(|leaf| scan.segment(leaf, &*plan, post_filter.as_deref()))?;
    scan.aggregations.seal()?;
    // A scan that is cancelled drops the rest of its window.
    shard.check_cancelled()?;
    let Scan { mut result, mut aggregations, general, .. } = scan;
    result.hits.extend(general.into_iter().flat_map(GeneralTop::finish));
    let collecting = start.map_or(0, nanos_since) - planning;
    finish_hits(&shard, &*plan, page as usize, &mut result)?;
    result.suggested = request.suggest.iter().map(|it| it.run(&shard, request)).collect::<Result<_>>()?;
    result.aggregations = aggregations.finish(&[0])?.pop().unwrap_or_default();
    result.profile = shard.profiler.as_ref().map(|profiler| profiler.members(&shard, planning, collecting));
    shard.check_cancelled().map(|()| result)
}

/// Where a scroll or `search_after` goes on from.
fn start_after(shard: &Shard, sources: &[Source]) -> Result<Option<After>> {
    Ok(match (&shard.request.cursor, &shard.request.search_after) {
        (Some(cursor), _) => cursor.last.clone(),
        (None, Some(values)) => {
            let parsed = sources.iter().zip(values).map(|(source, value)| source.parse(shard, value.as_ref()));
            Some(After { sort: parsed.collect::<Result<_>>()?, address: None })
        }
        (None, None) => None,
    })
}

/// Rescores the hits and keeps the first `page`, with the scores and the total that the request is to show.
fn finish_hits(shard: &Shard, plan: &dyn Plan, page: usize, result: &mut QueryResult) -> Result<()> {
    let request = shard.request;
    for hit in result.hits.iter_mut().filter(|_| request.fetch.explain && !request.rescore.is_empty()) {
        hit.explanation = plan::explain(plan, shard.leaf(hit.address.segment)?, hit.address.doc)?.map(Box::new);
        shard.charge(hit.explanation.as_deref().map_or(0, Explanation::size_bytes))?;
    }
    request.rescore.iter().try_for_each(|rescore| rescore.apply(shard, &mut result.hits))?;
    result.hits.truncate(page);
    if !request.shows_scores() {
        result.hits.iter_mut().for_each(|hit| hit.score = None);
    }
    if request.is_by_score() {
        result.max_score = result.hits.first().and_then(|hit| hit.score);
    }
    if let Some(first) = &request.cursor {
        (result.total, result.max_score) = (first.total, first.max_score);
    }
    Ok(())
}

/// Whether `query` has a match on the shard, or may have one that there was no time to find.
pub(crate) fn matches_any(context: &ShardContext, query: Query) -> Result<bool> {
    let count = SearchRequest { query, size: 0, track_total_hits: Some(TrackTotalHits::UpTo(0)), ..Default::default() };
    query_phase(context, &count).map(|result| result.total > 0 || result.timed_out)
}

/// `from + size`, if the index allows that many.
pub(crate) fn check_window(context: &ShardContext, request: &SearchRequest) -> Result<u64> {
    let window = u64::from(request.from) + u64::from(request.size);
    let (limit, inner_limit) = (context.max_result_window, context.max_inner_result_window);
    match window {
        _ if request.is_inner && window > inner_limit.into() => illegal(format!(
            "Inner result window is too large, the inner hit definition's from + size must be less than or equal to: \
             [{inner_limit}] but was [{window}]. This limit can be set by changing the [index.max_inner_result_window] \
             index level setting."
        )),
        _ if window <= limit.into() => Ok(window),
        _ if request.is_scroll => illegal(format!(
            "Batch size is too large, size must be less than or equal to: [{limit}] but was [{window}]. Scroll batch sizes \
             cost as much memory as result windows so they are controlled by the [index.max_result_window] index level setting."
        )),
        _ => illegal(format!(
            "Result window is too large, from + size must be less than or equal to: [{limit}] but was [{window}]. See the \
             scroll api for a more efficient way to request large data sets. This limit can be set by changing the \
             [index.max_result_window] index level setting."
        )),
    }
}
