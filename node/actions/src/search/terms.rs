//! `_terms_enum` across shards.

use std::{collections::BTreeSet, sync::Arc};

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{Result, ShardId};
use skerry_search::{FoundTerms, TermsRequest};
use skerry_transport::Call;

use super::{Scope, SearchOptions};
use crate::{Actions, Expression, ShardCounts};

/// The first terms of all shards.
#[derive(Debug)]
pub struct EnumeratedTerms {
    pub shards: ShardCounts,
    pub terms: Vec<String>,
    /// False if a shard failed or ran out of time.
    pub is_complete: bool,
}

#[derive(Serialize, Deserialize)]
struct Enumerate {
    shard: ShardId,
    state_version: u64,
    request: TermsRequest,
}

impl Call for Enumerate {
    const NAME: &'static str = "search/terms_enum/1";
    type Reply = FoundTerms;
}

pub(super) fn serve(actions: &Arc<Actions>) {
    actions.cluster.transport().serve(
        actions,
        async |actions: Arc<Actions>, _, Enumerate { shard, state_version, request }| {
            let copy = actions.shards.searchable(shard, state_version).await?;
            let context = actions.context_of(&copy, actions.cluster.env().clock.wall_millis()).await?;
            actions
                .search_within(context, request.timeout, move |context| Ok(request.run(&context)?))
                .await
                .map_err(|error| copy.vet(error))
        },
    );
}

impl Actions {
    /// As in Elasticsearch, an alias's filter does not hide terms.
    pub async fn enumerate_terms(&self, indices: &Expression, request: &TermsRequest) -> Result<EnumeratedTerms> {
        let options = SearchOptions::default();
        let scopes = Scope::of(self.reach(indices).await?.1, &options)?;
        let shards: Vec<_> =
            scopes.iter().flat_map(|scope| scope.shards.iter().map(move |shard| (&scope.index, *shard))).collect();
        let answers = join_all(shards.iter().map(|&(index, shard)| {
            let ask = move |node, state_version| {
                self.cluster.transport().call(node, Enumerate { shard, state_version, request: request.clone() })
            };
            self.ask_a_copy(index, shard, &options.preference.copies, ask)
        }));
        let (mut terms, mut failures, mut is_complete) = (BTreeSet::new(), Vec::new(), true);
        for answer in answers.await {
            is_complete &= answer.as_ref().is_ok_and(|(_, (_, is_whole))| *is_whole);
            match answer {
                Ok((_, (found, _))) => terms.extend(found),
                Err(failure) => failures.push(failure),
            }
        }
        let shards = ShardCounts::of(shards.len(), failures);
        Ok(EnumeratedTerms { shards, terms: terms.into_iter().take(request.size).collect(), is_complete })
    }
}
