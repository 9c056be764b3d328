//! A search of this cluster.

use std::time::Duration;

use serde_json::json;
use skerry_actions::{Actions, Expression, SearchFailure, SearchOptions, Searched};
use skerry_base::Result;
use skerry_search::SearchRequest;

use super::{Page, Part};
use crate::outcome::Failure;

pub struct Local {
    pub indices: Expression,
    pub search: SearchRequest,
    pub options: SearchOptions,
}

impl Local {
    pub(super) async fn open(
        &self,
        actions: &Actions,
        part: Option<Part>,
        keep_alive: Duration,
    ) -> Result<Searched, SearchFailure> {
        let mut search = self.search.clone();
        if let Some(part) = part {
            search.slice = SearchRequest::from_json(&json!({ "slice": part }))?.slice;
        }
        let options = SearchOptions { allow_partial: false, scroll: Some(keep_alive), ..self.options.clone() };
        actions.search(&self.indices, search, &options).await
    }
}

/// Shards send their hits as JSON already, so they are read as another cluster's are.
pub(super) fn page(searched: Searched) -> Result<Page> {
    let mut json = vec![b'{'];
    searched.write(&mut json);
    json.push(b'}');
    let timed_out = searched.reduced().timed_out();
    let failures = searched.shards.failures.into_iter().map(Failure::Shard).collect();
    Ok(Page { timed_out, failures, ..Page::parse(&json.into())? })
}
