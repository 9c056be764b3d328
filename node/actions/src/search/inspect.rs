//! Questions to the shards about a query: what it needs to know of them, whether it suits them, and why it matches.

use std::{collections::BTreeMap, sync::Arc};

use serde::{Deserialize, Serialize};
use skerry_base::{Error, Result, date::resolve_name};
use skerry_search::{Explanation, SearchRequest};
use skerry_transport::Call;

use super::{
    Scope, SearchOptions,
    attempt::Attempt,
    shard::{Query, Reading, inspect},
    targets::{self, Target},
};
use crate::{Actions, Expression, Permit, ShardCounts, ShardFailure};

#[derive(Serialize, Deserialize)]
struct Survey(Query);

impl Call for Survey {
    const NAME: &'static str = "search/survey/1";
    type Reply = skerry_search::Survey;
}

#[derive(Serialize, Deserialize)]
struct Validate(Query);

impl Call for Validate {
    const NAME: &'static str = "search/validate/1";
    type Reply = Result<String>;
}

#[derive(Serialize, Deserialize)]
struct Explain(Query, String);

impl Call for Explain {
    const NAME: &'static str = "search/explain/1";
    type Reply = Option<(bool, Explanation)>;
}

/// What shards make of a query.
#[derive(Debug)]
pub struct Validated {
    pub shards: ShardCounts,
    /// For each index and shard that answered: the query as it would run, or why it would not.
    pub verdicts: Vec<(String, u32, Result<String>)>,
}

pub(super) fn serve(actions: &Arc<Actions>) {
    let transport = actions.cluster.transport();
    transport.serve(actions, |actions, _, Survey(call)| inspect(actions, call, skerry_search::survey));
    transport.serve(actions, |actions, _, Validate(call)| {
        inspect(actions, call, |context, request| Ok(skerry_search::validate(context, request).map_err(Error::from)))
    });
    transport.serve(actions, |actions, _, Explain(call, id)| {
        inspect(actions, call, move |context, request| skerry_search::explain(context, request, &id))
    });
}

impl Actions {
    /// The surveys of the targets that answered, and for each target its failure.
    pub(super) async fn survey(
        &self,
        targets: &[Target],
        request: &Arc<SearchRequest>,
        options: &SearchOptions,
        reading: Reading,
    ) -> (Vec<skerry_search::Survey>, Vec<Option<ShardFailure>>) {
        let answers = Attempt::new(self, request, options, reading).ask_all(targets, Survey).await;
        let failures = answers.iter().map(|answer| answer.as_ref().err().cloned()).collect();
        (answers.into_iter().flatten().collect(), failures)
    }

    /// Plans a request's query on one shard of each index, or on all.
    pub async fn validate_query(
        &self,
        indices: &Expression,
        request: SearchRequest,
        all_shards: bool,
    ) -> Result<Validated> {
        let options = SearchOptions::default();
        let (request, targets) = self
            .targets(indices, request, &options, |scope| scope.shards.truncate(if all_shards { usize::MAX } else { 1 }))
            .await?;
        let answers = Attempt::new(self, &request, &options, Reading::Current).ask_all(&targets, Validate).await;
        let (mut verdicts, mut failures) = (Vec::new(), Vec::new());
        for (target, answer) in targets.iter().zip(answers) {
            match answer {
                Ok(verdict) => verdicts.push((target.index_name(), target.shard.number, verdict)),
                Err(failure) => failures.push(failure),
            }
        }
        Ok(Validated { shards: ShardCounts::of(targets.len(), failures), verdicts })
    }

    /// The index that `name` stands for and, if it has the document, whether the query matches that and why.
    pub async fn explain(
        &self,
        name: &str,
        id: &str,
        request: SearchRequest,
        options: &SearchOptions,
        permit: &Permit,
    ) -> Result<(String, Option<(bool, Explanation)>)> {
        let name = resolve_name(name, self.cluster.env().clock.wall_millis())?;
        let destination = self.readable(&name, permit).await?;
        let shard =
            destination.index.shard_for(id, destination.routing(options.routing.first().cloned())?.as_deref())?;
        let indices = Expression { permit: permit.clone(), ..Expression::of([&*name]) };
        let (request, targets) = self.targets(&indices, request, options, |scope| scope.shards = vec![shard]).await?;
        let mut answers = Attempt::new(self, &request, options, Reading::Current)
            .ask_all(&targets, |query| Explain(query, id.to_owned()))
            .await;
        Ok((destination.index.name.to_string(), answers.pop().transpose().map_err(|failure| failure.error)?.flatten()))
    }

    async fn targets(
        &self,
        indices: &Expression,
        mut request: SearchRequest,
        options: &SearchOptions,
        narrow: impl Fn(&mut Scope),
    ) -> Result<(Arc<SearchRequest>, Vec<Target>)> {
        let (state, reached) = self.reach(indices).await?;
        let mut scopes = Scope::of(reached, options)?;
        scopes.iter_mut().for_each(narrow);
        self.fill_references(&mut request, &state, &scopes, &indices.permit).await?;
        let request = Arc::new(request);
        targets::of(&scopes, &BTreeMap::new(), &request, &BTreeMap::new()).map(|targets| (request, targets))
    }
}
