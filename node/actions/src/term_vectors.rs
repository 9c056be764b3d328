//! The terms of one document, from a copy of its shard.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_base::{Error, Json, Result, ShardId, date::resolve_name};
use skerry_search::{TermVectorOptions, parse_body, term_vectors};
use skerry_store::Shard;
use skerry_transport::Call;

use crate::{ActionError, Actions, Permit, Preference};

/// A request for term vectors.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TermVectors {
    pub index: String,
    /// Empty if the request brings a document of its own.
    pub id: String,
    pub document: Option<Json>,
    pub routing: Option<String>,
    pub realtime: bool,
    /// Fail unless the document has this version.
    pub version: Option<u64>,
    pub options: TermVectorOptions,
}

/// The terms of a document that exists.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Vectors {
    pub version: u64,
    pub by_field: Json,
}

#[derive(Serialize, Deserialize)]
struct FromShard {
    shard: ShardId,
    state_version: u64,
    request: Arc<TermVectors>,
}

impl Call for FromShard {
    const NAME: &'static str = "term_vectors/1";
    type Reply = Result<Option<Vectors>>;
}

impl Actions {
    /// Answers `request`, and leaves it with the name of the index that it stands for.
    pub async fn term_vectors(
        &self,
        request: &mut TermVectors,
        preference: &Preference,
        permit: &Permit,
    ) -> Result<Option<Vectors>> {
        let name = resolve_name(&request.index, self.cluster.env().clock.wall_millis())?;
        let destination = self.readable(&name, permit).await?;
        let (index, routing) = (&destination.index, destination.routing(request.routing.clone())?);
        request.index = index.name.to_string();
        let (shard, request) = (index.shard_for(&request.id, routing.as_deref())?, Arc::new(request.clone()));
        let ask = |node, state_version| {
            self.cluster.transport().call(node, FromShard { shard, state_version, request: Arc::clone(&request) })
        };
        self.ask_a_copy(index, shard, &preference.copies, ask).await.map_err(|failure| failure.error)?.1
    }
}

pub(crate) fn serve(actions: &Arc<Actions>) {
    actions.cluster.transport().serve(actions, |actions, _, FromShard { shard, state_version, request }| async move {
        let copy = actions.shards.readable(shard, state_version).await?;
        let context = actions.context_of(&copy, actions.cluster.env().clock.wall_millis()).await?;
        let read = move |store: &Shard| {
            let stored = if request.document.is_some() { None } else { store.get(&request.id, request.realtime)? };
            let (version, source) = match (&request.document, stored) {
                (Some(own), _) => (0, Ok(own.clone())),
                (None, Some(stored)) => (stored.version, parse_body(&stored.source).map(Json::from)),
                (None, None) => return Ok(Ok(None)),
            };
            if let Some(provided) = request.version.filter(|provided| *provided != version) {
                return Ok(
                    Err(ActionError::OtherVersion { id: request.id.clone(), current: version, provided }.into()),
                );
            }
            let by_field = source.and_then(|source| term_vectors(&context, &source, &request.options));
            Ok(by_field.map(|by_field| Some(Vectors { version, by_field: by_field.into() })).map_err(Error::from))
        };
        copy.admit(copy.search_pool(), read).await
    });
}
