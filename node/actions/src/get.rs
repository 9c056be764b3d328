//! Getting documents by id.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use bytes::Bytes;
use futures::future::join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, Result, ShardId, date::resolve_name};
use skerry_search::{SourceFilter, stored_fields};
use skerry_state::Index;
use skerry_store::{Document, Shard};
use skerry_transport::Call;
use tokio::time::Instant;

use crate::{ActionError, Actions, Destination, Permit, Preference};

const REFRESH_TIMEOUT: Duration = Duration::from_secs(60);

/// One document to get.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Get {
    pub index: String,
    pub id: String,
    pub routing: Option<String>,
    pub source: Arc<SourceFilter>,
    pub stored_fields: Option<Arc<[String]>>,
    /// Fail unless it has this version.
    pub version: Option<u64>,
}

/// How documents are got.
#[derive(Clone, Debug)]
pub struct GetOptions {
    pub preference: Preference,
    /// See writes that no refresh has shown yet.
    pub realtime: bool,
    /// Refresh their shards first.
    pub refresh: bool,
}

impl Default for GetOptions {
    fn default() -> Self {
        Self { preference: Preference::default(), realtime: true, refresh: false }
    }
}

/// A document that exists.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Found {
    /// What the filter left of it.
    pub source: Option<Bytes>,
    pub routing: Option<String>,
    pub version: u64,
    pub seq_no: u64,
    pub primary_term: u64,
    pub ignored: Vec<String>,
    /// The stored fields that were asked for, as a JSON object.
    pub fields: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct GetFromShard {
    shard: ShardId,
    state_version: u64,
    realtime: bool,
    gets: Arc<[Get]>,
}

impl Call for GetFromShard {
    const NAME: &'static str = "get/1";
    type Reply = Vec<Result<Option<Found>>>;
}

impl Actions {
    /// One result for each of `gets`, in order. Each is left with the index and the routing that its name stands for.
    pub async fn get(
        &self,
        gets: &mut [Get],
        options: &GetOptions,
        permit: &Permit,
    ) -> Result<Vec<Result<Option<Found>>>> {
        let now = self.cluster.env().clock.wall_millis();
        for get in gets.iter_mut().filter(|get| get.index.starts_with('<')) {
            get.index = resolve_name(&get.index, now)?.into_owned();
        }
        let state = self.state_with(gets.iter().map(|get| get.index.as_str())).await?;
        let (mut results, mut groups) = (Vec::with_capacity(gets.len()), BTreeMap::new());
        let mut verdicts = BTreeMap::new();
        for (place, get) in gets.iter_mut().enumerate() {
            // Once for each name, so that one request cannot flood the audit log.
            let verdict = match permit.is_limited() {
                true => verdicts.entry(get.index.clone()).or_insert_with(|| permit.check(&state, &get.index)).clone(),
                false => Ok(()),
            };
            results.push(verdict.and_then(|()| Destination::of_read(&state, &get.index)).and_then(|destination| {
                (get.index, get.routing) =
                    (destination.index.name.to_string(), destination.routing(get.routing.take())?);
                let shard = destination.index.shard_for(&get.id, get.routing.as_deref())?;
                groups.entry(shard).or_insert_with(|| (destination.index, Vec::new())).1.push(place);
                Ok(None)
            }));
        }
        let gets = &*gets;
        let answers = groups.iter().map(|(&shard, (index, places))| async move {
            if !options.preference.includes(shard.number) {
                return Err(ActionError::NoCopy { index: index.name.to_string(), shard: shard.number }.into());
            }
            if options.refresh {
                self.shards.refresh(shard, Instant::now() + REFRESH_TIMEOUT).await?;
            }
            let gets: Arc<[Get]> = places.iter().map(|place| gets[*place].clone()).collect();
            let ask = |node, state_version| {
                let call = GetFromShard { shard, state_version, realtime: options.realtime, gets: Arc::clone(&gets) };
                self.cluster.transport().call(node, call)
            };
            self.ask_a_copy(index, shard, &options.preference.copies, ask).await.map_err(|failure| failure.error)
        });
        for ((_, places), answer) in groups.values().zip(join_all(answers).await) {
            match answer {
                Ok((_, found)) => places.iter().zip(found).for_each(|(place, found)| results[*place] = found),
                Err(error) => places.iter().for_each(|place| results[*place] = Err(error.clone())),
            }
        }
        Ok(results)
    }
}

pub(crate) fn serve(actions: &Arc<Actions>) {
    actions.cluster.transport().serve(actions, |actions, _, call: GetFromShard| async move {
        let copy = actions.shards.readable(call.shard, call.state_version).await?;
        let mut memory = actions.memory.granting(skerry_search::SMALL_BYTES);
        let reading = Arc::clone(&copy);
        let read = move |store: &Shard| {
            let get_one = |get: &Get| {
                let Some(document) = store.get(&get.id, call.realtime)? else { return Ok(Ok(None)) };
                Ok(memory
                    .grow(document.source.len() as u64)
                    .and_then(|()| present(get, &reading.index(), document).map(Some)))
            };
            call.gets.iter().map(get_one).collect()
        };
        copy.admit(copy.search_pool(), read).await
    });
}

fn present(get: &Get, index: &Index, document: Document) -> Result<Found> {
    let Document { source, routing, version, seq_no, primary_term, ignored } = document;
    if let Some(provided) = get.version.filter(|provided| *provided != version) {
        let conflict = ActionError::OtherVersion { id: get.id.clone(), current: version, provided };
        return Err(Error::from(conflict).with("index", &get.index));
    }
    let fields = stored_fields(&index.mapping, get.stored_fields.as_deref().unwrap_or_default(), &source)?;
    let source = index.mapping.source_to_show(source).map_err(|error| Error::internal(error.to_string()))?;
    let source = source.map(|source| get.source.apply(source)).transpose()?.flatten();
    Ok(Found { source, routing, version, seq_no, primary_term, ignored, fields })
}
