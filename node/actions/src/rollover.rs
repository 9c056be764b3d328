//! Moving an alias or a data stream on to a new index, once its present one is old or large enough.

use std::sync::Arc;

use skerry_base::{Error, IndexUuid, Result};
use skerry_master::{
    aliases::Rollover,
    indices::CreateIndex,
    streams::{RollOnWrite, RollStream},
};
use skerry_state::{ClusterState, Condition, Index, IndexName, Layer, Measure};

use crate::{ActionError, Actions, Changed, Destination, Freshness, Permit, Waits, indices::check_active_shards};

/// Each time that another rollover gets in first, the conditions are judged again.
const ATTEMPTS: usize = 5;

/// `POST _rollover`.
#[derive(Clone, Debug, Default)]
pub struct RolloverRequest {
    /// An alias or a data stream.
    pub target: String,
    /// Without one, the number that ends the present index's name goes up.
    pub new_index: Option<String>,
    pub layer: Layer,
    pub conditions: Vec<Condition>,
    pub dry_run: bool,
    /// Leave it to the stream's next write.
    pub is_lazy: bool,
    /// If set, nothing happens unless this is the present index.
    pub only_from: Option<IndexName>,
    /// Nothing happens to an index that has never been written to.
    pub spares_empty: bool,
}

/// What a rollover found and did.
#[derive(Clone, Debug)]
pub struct Rolled {
    pub old_index: IndexName,
    pub new_index: IndexName,
    /// Whether each condition held.
    pub held: Vec<bool>,
    /// Whether the old index has never been written to.
    pub is_empty: bool,
    /// If it rolled over: whether the new index's copies started in time.
    pub done: Option<Changed<bool>>,
}

impl Actions {
    /// Rolls an alias or a stream over if its conditions hold.
    pub async fn rollover(&self, request: &RolloverRequest, waits: Waits, permit: &Permit) -> Result<Rolled> {
        let RolloverRequest { conditions, .. } = request;
        for _ in 0..ATTEMPTS {
            let state = self.state(Freshness::Master(waits.timeouts.master)).await?;
            permit.check(&state, &request.target)?;
            let old = &write_index(&state, &request.target)?;
            let stream = state.stream_of(&old.name).map(|(name, stream)| (name.to_owned(), stream.generation));
            request.check(stream.is_some())?;
            let (generation, new) = match &stream {
                Some((name, generation)) => {
                    let env = self.cluster.env();
                    let (generation, next) = state.next_backing(name, generation + 1, env.clock.wall_millis())?;
                    (generation, CreateIndex::backing(IndexUuid::random(&*env.random), next, name))
                }
                None => {
                    let name = request.new_index.clone().map_or_else(|| next_name(old), Ok)?;
                    let new = self.creation(&name, request.layer.clone())?;
                    // The next name in the series is the alias's to have.
                    request.new_index.iter().try_for_each(|_| permit.check(&state, &new.name))?;
                    permit.check_aliases(&state, &new.name, request.layer.aliases.keys())?;
                    (0, new)
                }
            };
            new.check_name_is_free(&state)?;
            check_active_shards(&state, &new, waits)?;

            let (held, is_empty) = self.judge(&state, old, conditions).await;
            let judged = || conditions.iter().zip(&held);
            let is_due = judged().all(|(condition, held)| condition.is_trigger() || *held)
                && (conditions.is_empty() || judged().any(|(condition, held)| condition.is_trigger() && *held))
                && !(is_empty && request.spares_empty)
                && request.only_from.as_ref().is_none_or(|only| *only == old.name);
            let met =
                judged().filter(|(_, held)| **held).map(|(met, _)| (met.name.clone(), met.value.clone())).collect();
            let mut rolled =
                Rolled { old_index: old.name.clone(), new_index: new.name.clone(), held, is_empty, done: None };
            if request.dry_run || !is_due {
                return Ok(rolled);
            }

            let new = self.with_files(&state, new).await?;
            let started = [new.uuid];
            let Changed { output: (won, started), acknowledged } = match stream {
                Some((stream, _)) if request.is_lazy => {
                    return self.change(RollOnWrite(stream), waits.timeouts).await.map(|_| rolled);
                }
                Some((stream, _)) => {
                    let task = RollStream { stream, old: old.name.clone(), new, generation, met };
                    self.change_and_start(task, &started, waits).await?
                }
                None => {
                    let task = Rollover { alias: request.target.clone(), old: old.uuid, new, met };
                    self.change_and_start(task, &started, waits).await?
                }
            };
            if won {
                rolled.done = Some(Changed { output: started, acknowledged });
                return Ok(rolled);
            }
        }
        Err(ActionError::Timeout(format!("other rollovers of [{}] to end", request.target)).into())
    }

    /// Whether each condition holds, and whether the index has never been written to.
    ///
    /// A primary that does not answer counts as empty, which can only put a rollover off.
    async fn judge(&self, state: &ClusterState, index: &Arc<Index>, conditions: &[Condition]) -> (Vec<bool>, bool) {
        let copies = self.stats(state, std::slice::from_ref(index)).await.copies;
        let primaries = || {
            state
                .shards_of(index.uuid)
                .filter_map(|(shard, routing)| copies.get(&(shard, routing.primary.as_ref()?.node)))
        };
        let (docs, sizes) = (|| primaries().map(|stats| stats.docs), || primaries().map(|stats| stats.store_bytes));
        let figure = |measure| match measure {
            Measure::Age => (self.cluster.env().clock.wall_millis() - index.created_millis).max(0).cast_unsigned(),
            Measure::Docs => docs().sum(),
            Measure::Size => sizes().sum(),
            Measure::ShardSize => sizes().max().unwrap_or(0),
            Measure::ShardDocs => docs().max().unwrap_or(0),
        };
        let held = conditions.iter().map(|condition| figure(condition.measure) >= condition.threshold).collect();
        (held, primaries().all(|stats| stats.docs == 0 && stats.max_seq_no.is_none()))
    }
}

impl RolloverRequest {
    fn check(&self, is_stream: bool) -> Result<()> {
        Err(Error::illegal_argument(match self {
            Self { new_index: Some(_), .. } if is_stream => {
                "new index name may not be specified when rolling over a data stream"
            }
            Self { layer, .. } if is_stream && *layer != Layer::default() => {
                "aliases, mappings, and index settings may not be specified when rolling over a data stream"
            }
            Self { is_lazy: true, .. } if !is_stream => "Lazy rollover can be applied only on a data stream",
            Self { is_lazy: true, conditions, .. } if !conditions.is_empty() => {
                "Lazy rollover can be used only without any conditions"
            }
            _ => return Ok(()),
        }))
    }
}

fn write_index(state: &ClusterState, target: &str) -> Result<Arc<Index>> {
    let fault = match state.index_named(target) {
        Ok(_) => "is a [concrete index] but one of [alias,data_stream] was expected",
        Err(_) if state.knows(target) => return Ok(Destination::of_write(state, target)?.index),
        Err(_) => "does not exist",
    };
    Err(Error::illegal_argument(format!("rollover target [{target}] {fault}")))
}

/// `logs-7` is followed by `logs-000008`, and `<logs-{now/d}-7>` by `<logs-{now/d}-000008>`.
fn next_name(index: &Index) -> Result<String> {
    let (name, end) = match index.provided_name.as_deref().and_then(|name| name.strip_suffix('>')) {
        Some(open_ended) => (open_ended, ">"),
        None => (&*index.name, ""),
    };
    let next = name.rsplit_once('-').filter(|(_, number)| number.bytes().all(|byte| byte.is_ascii_digit()));
    let next =
        next.and_then(|(stem, number)| Some(format!("{stem}-{:06}{end}", number.parse::<u64>().ok()?.checked_add(1)?)));
    next.ok_or_else(|| {
        Error::illegal_argument(format!("index name [{}] does not match pattern '^.*-\\d+$'", index.name))
    })
}
