//! The parts of a search that do not go together.

use super::{SearchRequest, TrackTotalHits};
use crate::{Collapse, Result, SearchError, SortField, error::illegal};

impl SearchRequest {
    /// Checks what only the whole request shows. Call it once the URL's parameters are in.
    pub fn validate(&self) -> Result<()> {
        if let (true, Some(TrackTotalHits::UpTo(limit))) = (self.rest_total_hits_as_int, self.track_total_hits) {
            return illegal(format!(
                "[rest_total_hits_as_int] cannot be used if the tracking of total hits is not accurate, got {limit}"
            ));
        }
        self.fetch.validate()?;
        if let Some(conflict) = self.conflict() {
            return Err(SearchError::Validation(conflict.into()));
        }
        if !self.rescore.is_empty() && self.order() != crate::sort::BY_SCORE {
            return illegal("Cannot use [sort] option in conjunction with [rescore].");
        }
        let Some(after) = &self.search_after else { return Ok(()) };
        if self.from > 0 {
            return Err(SearchError::Validation(
                "[from] parameter must be set to 0 when [search_after] is used".into(),
            ));
        }
        if self.sort.is_empty() {
            return illegal("Sort must contain at least one field.");
        }
        if after.len() != self.sort.len() && !(self.lacks_tiebreaker() && after.len() == self.sort.len() + 1) {
            return illegal(format!("search_after has {} value(s) but sort has {}.", after.len(), self.sort.len()));
        }
        Ok(())
    }

    /// Two parts that do not go together.
    fn conflict(&self) -> Option<&'static str> {
        let (is_scroll, is_collapsed, is_rescored) =
            (self.is_scroll, self.collapse.is_some(), !self.rescore.is_empty());
        let pages_groups = |collapse: &Collapse| matches!(&self.sort[..], [only] if only.name() == collapse.field);
        let conflicts = [
            (is_scroll && self.size == 0, "[size] cannot be [0] in a scroll context"),
            (is_scroll && self.from > 0, "using [from] is not allowed in a scroll context"),
            (is_scroll && is_rescored, "using [rescore] is not allowed in a scroll context"),
            (is_scroll && is_collapsed, "cannot use `collapse` in a scroll context"),
            (is_scroll && self.search_after.is_some(), "[search_after] cannot be used in a scroll context"),
            (is_scroll && self.pit.is_some(), "using [point in time] is not allowed in a scroll context"),
            (
                is_scroll && self.count_limit() != Some(u64::MAX),
                "disabling [track_total_hits] is not allowed in a scroll context",
            ),
            (is_collapsed && is_rescored, "cannot use `collapse` in conjunction with `rescore`"),
            (is_collapsed && self.slice.is_some(), "cannot use `collapse` in conjunction with `slice`"),
            (
                self.search_after.is_some() && self.collapse.as_deref().is_some_and(|collapse| !pages_groups(collapse)),
                "Cannot use [collapse] in conjunction with [search_after] unless the search is sorted on the same field. \
                 Multiple sort fields are not allowed.",
            ),
            (
                self.slice.is_some() && !is_scroll && self.pit.is_none(),
                "[slice] can only be used with [scroll] or [point-in-time] requests",
            ),
            (
                self.pit.is_none() && self.sort.iter().any(SortField::is_shard_doc),
                "[_shard_doc] sort field cannot be used without [point in time]",
            ),
        ];
        conflicts.into_iter().find(|(holds, _)| *holds).map(|(_, words)| words)
    }
}
