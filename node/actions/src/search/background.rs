//! `_async_search`: searches that outlast their requests. Each result is held in the memory of the node that ran it.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use base64::{Engine, engine::general_purpose::URL_SAFE};
use bytes::Bytes;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, Reservation, Result, Status, log};
use skerry_transport::{Call, is_unreachable};
use tokio::time::timeout;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::shard::SearchId;
use crate::{Actions, Permit};

/// The results that a node holds may take this share of its memory for searches.
const MEMORY_SHARE: u64 = 4;

/// How a search in the background stands.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Background {
    pub started_millis: i64,
    pub expires_millis: i64,
    /// When it ended, and the status and body of its reply.
    pub outcome: Option<(i64, u16, Bytes)>,
}

/// What to do with one.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct BackgroundOrder {
    /// How long to wait for its end.
    pub wait: Duration,
    pub keep_alive: Option<Duration>,
    pub deletes: bool,
}

#[derive(Serialize, Deserialize)]
struct Visit(SearchId, BackgroundOrder);

impl Call for Visit {
    const NAME: &'static str = "search/background/1";
    type Reply = Option<Background>;
}

#[derive(Default)]
pub(crate) struct Backgrounds(Mutex<BTreeMap<SearchId, Held>>);

struct Held {
    state: Background,
    ended: CancellationToken,
    /// Dropping it cancels the search.
    _running: DropGuard,
    _memory: Option<Reservation>,
}

pub(super) fn serve(actions: &Arc<Actions>) {
    actions.cluster.transport().serve(actions, async |actions: Arc<Actions>, _, Visit(id, order)| {
        let Some(ended) = actions.backgrounds.0.lock().get(&id).map(|held| held.ended.clone()) else { return Ok(None) };
        drop(timeout(order.wait, ended.cancelled()).await);
        let (now, mut all) = (actions.cluster.env().clock.wall_millis(), actions.backgrounds.0.lock());
        let Some(held) = all.get_mut(&id).filter(|held| held.state.expires_millis >= now) else { return Ok(None) };
        held.state.expires_millis = order.keep_alive.map_or(held.state.expires_millis, |time| after(now, time));
        let state = held.state.clone();
        if order.deletes {
            all.remove(&id);
        }
        Ok(Some(state))
    });
}

fn after(now: i64, time: Duration) -> i64 {
    now.saturating_add(time.as_millis().try_into().unwrap_or(i64::MAX))
}

impl Backgrounds {
    pub(super) fn reap(&self, now: i64) {
        self.0.lock().retain(|_, held| held.state.expires_millis >= now);
    }
}

impl Actions {
    /// Starts `search`, which gives a reply's status and body, and returns its id. `refuse` gives those for an error.
    pub fn search_in_background(
        self: &Arc<Self>,
        permit: &Permit,
        keep_alive: Duration,
        search: impl Future<Output = (u16, Bytes)> + Send + 'static,
        refuse: fn(&Error) -> (u16, Bytes),
    ) -> Result<String> {
        let (id, now) = (SearchId::random(self, permit), self.cluster.env().clock.wall_millis());
        let (running, ended, this) = (CancellationToken::new(), CancellationToken::new(), Arc::clone(self));
        let state = Background { started_millis: now, expires_millis: after(now, keep_alive), outcome: None };
        self.backgrounds
            .0
            .lock()
            .insert(id, Held { state, ended: ended.clone(), _running: running.clone().drop_guard(), _memory: None });
        let search = log::with_opaque_id(log::opaque_id(), search);
        tokio::spawn(async move {
            let _ended = ended.drop_guard();
            let Some(reply) = running.run_until_cancelled(search).await else { return };
            let mut all = this.backgrounds.0.lock();
            let stored: usize = all.values().filter_map(|held| Some(held.state.outcome.as_ref()?.2.len())).sum();
            let memory = match (stored + reply.1.len()) as u64 > this.memory.limit() / MEMORY_SHARE {
                true => Err(Error::rejected("this node holds too many results of async searches; delete some")),
                false => this.memory.reserve(reply.1.len() as u64),
            };
            let (status, body) = memory.as_ref().map_or_else(refuse, |_| reply);
            if let Some(held) = all.get_mut(&id) {
                (held.state.outcome, held._memory) =
                    (Some((this.cluster.env().clock.wall_millis(), status, body)), memory.ok());
            }
        });
        Ok(URL_SAFE.encode(postcard::to_stdvec(&id).map_err(|error| Error::internal(error.to_string()))?))
    }

    /// Asks the node that has the search.
    pub async fn visit_background(&self, text: &str, order: BackgroundOrder, permit: &Permit) -> Result<Background> {
        let id = URL_SAFE.decode(text).ok().and_then(|bytes| postcard::from_bytes::<SearchId>(&bytes).ok());
        let id = id.ok_or_else(|| Error::illegal_argument(format!("invalid id: [{text}]")))?;
        let id = SearchId { owner: permit.mark(), ..id };
        let found = match self.cluster.transport().call(id.node, Visit(id, order)).await {
            Err(error) if is_unreachable(&error) && !self.cluster.state().has_member(id.node, id.incarnation) => None,
            found => found?,
        };
        found.ok_or_else(|| Error::new(Status::NotFound, "resource_not_found_exception", text))
    }
}
