//! Going through the matches of each segment, and skipping those that can change nothing.

use std::{ops::Range, sync::atomic::Ordering};

use skerry_segment::Mask;

use super::{After, QueryResult};
use crate::{
    Result, SearchRequest,
    aggs::Collectors,
    plan::{Leaf, Matcher, Matching, NO_FLOOR, Plan, Scores, fill},
    sort::{self, GeneralTop, SegmentTop, ShardSort},
};

/// A sort by field visits a segment in at most this many stripes, the most promising first.
const STRIPES: u32 = 24;
const MIN_STRIPE_WINDOWS: u32 = 2;

pub(super) struct Scan<'a> {
    pub request: &'a SearchRequest,
    /// Empty if `general` takes the hits.
    pub sorts: Vec<&'a ShardSort<'a>>,
    pub general: Option<GeneralTop<'a>>,
    pub after: Option<&'a After>,
    pub wanted: usize,
    pub scores: Option<Box<Scores>>,
    /// Set if the request has one.
    pub post_filter: Option<Matching<'a>>,
    pub aggregations: Collectors<'a>,
    /// The matches of the segment at hand are in the total already.
    pub is_counted: bool,
    pub result: QueryResult,
}

impl<'a> Scan<'a> {
    pub fn segment(&mut self, leaf: Leaf<'a>, plan: &'a dyn Plan, post_filter: Option<&'a dyn Plan>) -> Result<()> {
        self.is_counted = false;
        if (self.wanted == 0 && !self.needs_every_match()) || self.is_over(leaf) {
            return Ok(());
        }
        let Some(mut matcher) = plan.matcher(leaf)? else { return Ok(()) };
        self.post_filter = post_filter.map(|filter| filter.matcher(leaf)).transpose()?;
        self.aggregations.enter(leaf)?;
        let request = self.request;
        let is_narrowed = post_filter.is_some() || request.min_score.is_some() || request.terminate_after.is_some();
        if let Some(count) = matcher.count().filter(|_| leaf.part.live.is_whole() && !is_narrowed) {
            (self.result.total, self.is_counted) = (self.result.total + u64::from(count), true);
        }
        if self.wanted == 0 || self.general.is_some() {
            return self.in_order(leaf, &mut *matcher);
        }
        let bottom = self.result.hits.get(self.wanted - 1).map(|hit| &hit.sort[..]);
        let mut top = SegmentTop::new(leaf, &self.sorts, self.wanted, self.after, bottom)?;
        match self.scores {
            Some(_) => self.with_scores(leaf, &mut *matcher, &mut top)?,
            None => self.without_scores(leaf, &mut *matcher, &mut top)?,
        }
        let hits = &mut self.result.hits;
        hits.extend(top.finish(leaf.index, self.scores.is_some())?);
        hits.sort_by(|a, b| sort::compare(self.request.order(), &a.sort, &b.sort));
        hits.truncate(self.wanted);
        Ok(())
    }

    /// Until this turns false, no match may be skipped.
    fn needs_every_match(&self) -> bool {
        let request = self.request;
        request
            .count_limit()
            .is_some_and(|limit| self.result.total <= limit && request.cursor.is_none() && !self.is_counted)
            || !request.aggregations.is_empty()
            || (request.track_scores && self.wanted > 0)
            || request.terminate_after.is_some()
    }

    /// Whether `timeout` or `terminate_after` has ended the search.
    fn is_over(&mut self, leaf: Leaf) -> bool {
        self.result.timed_out |= leaf.shard.context.expired.load(Ordering::Relaxed);
        self.result.timed_out || self.result.terminated_early
    }

    /// Takes the next window that may have a match off the front of `windows`.
    fn next_window(&mut self, leaf: Leaf, matcher: &mut dyn Matcher, windows: &mut Range<u32>) -> Option<u32> {
        if windows.start < windows.end {
            windows.start = matcher.next_window(windows.start);
        }
        windows.next().filter(|_| !self.is_over(leaf))
    }

    /// The hits of a window, counted. The matches are aggregated before `post_filter` narrows them.
    fn visit(&mut self, leaf: Leaf, matcher: &mut dyn Matcher, window: u32, floor: f64) -> Result<Option<Mask>> {
        leaf.shard.check_cancelled()?;
        let mut docs = leaf.part.live.window(window);
        matcher.retain(window, &mut docs, floor);
        if let Some((least, scores)) =
            self.request.min_score.zip(self.scores.as_deref_mut()).filter(|_| !docs.is_empty())
        {
            fill(matcher, &docs, scores);
            docs.retain(|slot| scores[slot as usize] as f32 >= least);
        }
        if docs.is_empty() {
            return Ok(None);
        }
        let mut hits = docs;
        match &mut self.post_filter {
            Some(Some(filter)) => filter.retain(window, &mut hits, NO_FLOOR),
            Some(None) => hits = Mask::EMPTY,
            None => {}
        }
        let room = self.request.terminate_after.map(|most| u64::from(most) - self.result.total);
        if let Some(mut room) = room.filter(|room| *room < hits.count().into()) {
            let mut end = 0;
            hits.for_each(|slot| (end, room) = if room > 0 { (slot + 1, room - 1) } else { (end, 0) });
            docs &= &Mask::first(end);
            hits &= &docs;
            self.result.terminated_early = true;
        }
        if !self.is_counted {
            self.result.total += u64::from(hits.count());
        }
        if !docs.is_empty() {
            self.aggregations.collect_matches(window, &docs)?;
        }
        Ok((!hits.is_empty()).then_some(hits))
    }

    /// Makes sure that the hits of the window that was visited last have their scores, if any are wanted.
    fn score(&mut self, matcher: &mut dyn Matcher, hits: &Mask) {
        let Some(scores) = self.scores.as_deref_mut() else { return };
        if self.request.min_score.is_none() {
            fill(matcher, hits, scores);
        }
        if self.request.track_scores {
            let best = &mut self.result.max_score;
            hits.for_each(|slot| *best = Some(best.unwrap_or(0.0).max(scores[slot as usize] as f32)));
        }
    }

    fn in_order(&mut self, leaf: Leaf<'a>, matcher: &mut dyn Matcher) -> Result<()> {
        self.general.iter_mut().try_for_each(|top| top.enter(leaf))?;
        let mut windows = 0..leaf.windows();
        while (self.general.is_some() || self.needs_every_match())
            && let Some(window) = self.next_window(leaf, matcher, &mut windows)
        {
            if let Some(hits) = self.visit(leaf, matcher, window, NO_FLOOR)?.filter(|_| self.general.is_some()) {
                self.score(matcher, &hits);
                self.general.iter_mut().try_for_each(|top| top.collect(window, &hits, self.scores.as_deref()))?;
            }
        }
        Ok(())
    }

    fn with_scores(&mut self, leaf: Leaf, matcher: &mut dyn Matcher, top: &mut SegmentTop) -> Result<()> {
        let mut windows = 0..leaf.windows();
        while let Some(window) = self.next_window(leaf, matcher, &mut windows) {
            let may_skip = !self.needs_every_match();
            if may_skip && matcher.max_score() <= top.to_beat() {
                break;
            }
            let Some(mut hits) = self.visit(leaf, matcher, window, if may_skip { top.floor() } else { NO_FLOOR })?
            else {
                continue;
            };
            // Where all scores are equal, the first hits stay the best, and the rest need only be counted.
            if matcher.max_score() <= top.to_beat() {
                continue;
            }
            self.score(matcher, &hits);
            if let (Some(scores), bar @ 0.0..) = (&self.scores, top.to_beat()) {
                hits.retain(|slot| scores[slot as usize] > bar);
            }
            if !hits.is_empty() {
                top.collect(window, &hits, self.scores.as_deref());
            }
        }
        Ok(())
    }

    /// The newest documents are usually last in a segment. Finding them first lets column bounds rule out the rest.
    fn without_scores(&mut self, leaf: Leaf, matcher: &mut dyn Matcher, top: &mut SegmentTop) -> Result<()> {
        let (end, len) = (leaf.windows(), leaf.windows().div_ceil(STRIPES).max(MIN_STRIPE_WINDOWS));
        let mut stripes: Vec<Range<u32>> =
            (0..end).step_by(len as usize).map(|start| start..end.min(start + len)).collect();
        stripes.sort_by_cached_key(|stripe| {
            stripe.clone().filter_map(|window| top.promise(window)).min().unwrap_or(u64::MAX)
        });
        let (mut reached, mut found) = (0, Vec::new());
        for mut stripe in stripes {
            if !self.needs_every_match() && stripe.clone().all(|window| top.promise(window).is_none()) {
                continue;
            }
            if stripe.start < std::mem::replace(&mut reached, stripe.end) {
                matcher.rewind();
                self.post_filter.iter_mut().flatten().for_each(|filter| filter.rewind());
            }
            while let Some(window) = self.next_window(leaf, matcher, &mut stripe) {
                let promise = top.promise(window);
                if promise.is_some() || self.needs_every_match() {
                    found.extend(
                        self.visit(leaf, matcher, window, NO_FLOOR)?
                            .zip(promise)
                            .map(|(docs, promise)| (promise, window, docs)),
                    );
                }
            }
            found.sort_unstable_by_key(|&(promise, window, _)| (promise, window));
            for (_, window, docs) in found.drain(..) {
                if top.promise(window).is_some() {
                    top.collect(window, &docs, None);
                }
            }
        }
        Ok(())
    }
}
