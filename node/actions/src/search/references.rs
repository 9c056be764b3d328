//! The stored scripts and the documents that a search names.

use std::sync::Arc;

use skerry_base::{Error, Result, env::Pool};
use skerry_search::{Lookup, SearchRequest, SourceFilter, parse_body};
use skerry_state::{ClusterState, access::IndexPrivilege};

use super::Scope;
use crate::{Actions, Get, GetOptions, Permit};

/// The most documents that the queries of one search may name.
const MAX_LOOKUPS: usize = 1024;

impl Actions {
    /// Gives `request` all that it and the filters of its aliases name.
    pub(super) async fn fill_references(
        &self,
        request: &mut SearchRequest,
        state: &ClusterState,
        scopes: &[Scope],
        permit: &Permit,
    ) -> Result<()> {
        // The searches for collapsed groups come with what theirs has got.
        if request.is_inner {
            return Ok(());
        }
        scopes.iter().flat_map(|scope| &scope.filters).for_each(|filter| request.refer_to(filter));
        for (id, source) in &mut request.scripts {
            let script = state.catalog.scripts.get(id).filter(|script| script.lang == "painless");
            *source = script.map(|script| script.source.as_str().into());
        }
        match request.lookups.len() {
            0 => Ok(()),
            1..=MAX_LOOKUPS => self.look_up(request, scopes, &permit.to(&[IndexPrivilege::Read])).await,
            _ => Err(Error::illegal_argument(format!("a search may name at most [{MAX_LOOKUPS}] documents"))),
        }
    }

    async fn look_up(&self, request: &mut SearchRequest, scopes: &[Scope], permit: &Permit) -> Result<()> {
        let in_each = |lookup: Lookup| match lookup.index {
            Some(_) => vec![lookup],
            None => scopes
                .iter()
                .map(|scope| Lookup { index: Some(scope.index.name.to_string()), ..lookup.clone() })
                .collect(),
        };
        let lookups = Vec::from_iter(std::mem::take(&mut request.lookups).into_keys().flat_map(in_each));
        let get = |Lookup { index, id, routing, path }: Lookup| {
            let source = Arc::new(SourceFilter { includes: Vec::from_iter(path), ..SourceFilter::default() });
            Get { index: index.unwrap_or_default(), id, routing, source, ..Get::default() }
        };
        let found =
            self.get(&mut Vec::from_iter(lookups.iter().cloned().map(get)), &GetOptions::default(), permit).await?;
        let parse = move || {
            let sources = found.into_iter().map(|found| {
                let source = found?.and_then(|found| found.source);
                Ok(source.map(|source| parse_body(&source)).transpose()?.map(Into::into))
            });
            lookups
                .into_iter()
                .zip(sources)
                .map(|(lookup, source): (_, Result<_>)| Ok((lookup, source?)))
                .collect::<Result<_>>()
        };
        request.lookups = self.cluster.env().pools.run(Pool::Search, parse).await??;
        Ok(())
    }
}
