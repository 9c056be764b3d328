//! A new primary takes over the writes that the old shards have had since it was built.

use std::{sync::Arc, time::Duration};

use futures::future::try_join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, Result, ShardId, env::Pool};
use skerry_replication::{Lead, Target};
use skerry_store::{Changes, Departures, Following, Position, Refusal, Shard};
use skerry_transport::{Call, Lane};
use tokio::time::{Instant, sleep};

use crate::{
    Rewrites,
    child::{family, is_remapped},
};

const BATCH_BYTES: u64 = 2 << 20;
const PATIENCE: Duration = Duration::from_secs(5);
/// The delete of a document that moves may be acknowledged after the write, so a collision is looked at this often.
const LOOKS: u32 = 4;
const LOOK_PAUSE: Duration = Duration::from_millis(100);

/// Has a new primary take all that is acknowledged by now, and show it on every copy.
#[derive(Serialize, Deserialize)]
pub(crate) struct Advance {
    pub target: Target,
    /// The old shards are sealed in the target's version of the state, so this is all that they will ever have.
    pub is_final: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Advanced {
    Level,
    /// An old primary has been replaced by a copy whose log begins too late.
    Gap,
    Misfit(Error),
}

impl Call for Advance {
    const NAME: &'static str = "rewrite/advance/1";
    type Reply = Advanced;
}

/// Asks an old primary for the entries from `first`, as far as they can never be rolled back.
#[derive(Serialize, Deserialize)]
struct Tail {
    target: Target,
    follower: ShardId,
    first: u64,
    drains: bool,
}

#[derive(Serialize, Deserialize)]
struct Tailed {
    changes: Option<Changes>,
    end: u64,
    /// A version of the state that has their fields.
    version: u64,
}

impl Call for Tail {
    const NAME: &'static str = "rewrite/tail/1";
    const LANE: Lane = Lane::Bulk;
    type Reply = Tailed;
}

pub(crate) fn serve(rewrites: &Arc<Rewrites>) {
    let transport = rewrites.cluster().transport();
    transport.serve(rewrites, |rewrites, _, call| advance(rewrites, call));
    transport.serve(rewrites, |rewrites, _, call| tail(rewrites, call));
}

async fn advance(rewrites: Arc<Rewrites>, Advance { target, is_final }: Advance) -> Result<Advanced> {
    let lead = rewrites.shards().lead(target).await?;
    let followed = lead.local().run(Pool::Io, |store| Ok(store.followed())).await?;
    let outcomes = try_join_all(
        followed.into_iter().map(|(from, last)| pull(&rewrites, &lead, target, (from, last.index), is_final)),
    )
    .await?;
    if let Some(trouble) = outcomes.into_iter().find(|outcome| !matches!(outcome, Advanced::Level)) {
        return Ok(trouble);
    }
    tokio::try_join!(lead.settle(), lead.show()).map(|_| Advanced::Level)
}

async fn pull(
    rewrites: &Rewrites,
    lead: &Lead,
    own: Target,
    (from, mut last): (u32, u64),
    drains: bool,
) -> Result<Advanced> {
    let (child, parent) = family(&rewrites.cluster().state(), own.shard.index)?;
    let (source, is_strict, mut goal) =
        (ShardId { index: parent.uuid, number: from }, is_remapped(&parent, &child), None);
    let (mut departures, mut looks) = (Arc::<Departures>::default(), 0);
    while goal.is_none_or(|goal| last < goal) {
        let tail = |target| Tail { target, follower: own.shard, first: last + 1, drains };
        let Tailed { changes, end, version } =
            rewrites.shards().call_primary(source, Instant::now() + PATIENCE, tail).await?;
        if *goal.get_or_insert(end) <= last {
            break;
        }
        let Some(changes) = changes else { return Ok(Advanced::Gap) };
        lead.catch_up_with(version).await?;
        let (parent, known) = (Arc::clone(&parent), Arc::clone(&departures));
        // An earlier call that was given up may have taken some of them, so the shard says where it stands.
        let follow = move |store: &Shard| {
            let home = |id: &str, routing: Option<&str>| parent.settings.shard_of(id, routing);
            let taken =
                store.follow(own.term, &changes, &Following { from, is_strict, home: &home, departures: &known })?;
            Ok(taken.map(|()| store.followed().into_iter().find(|it| it.0 == from).map_or(0, |it| it.1.index)))
        };
        match lead.local().run(Pool::Write, follow).await? {
            Ok(reached) => (last, looks) = (reached, 0),
            Err(Refusal::Collision(_)) if looks < LOOKS => {
                sleep(LOOK_PAUSE * looks).await;
                let Some(found) = look_ahead(rewrites, lead, source).await? else { return Ok(Advanced::Gap) };
                (departures, looks) = (Arc::new(found), looks + 1);
            }
            Err(Refusal::Collision(why) | Refusal::Misfit(why)) => return Ok(Advanced::Misfit(why)),
        }
        lead.local().touch();
    }
    Ok(Advanced::Level)
}

/// Reads what is left of every old log, for its deletes. `None` if one has a gap.
async fn look_ahead(rewrites: &Rewrites, lead: &Lead, source: ShardId) -> Result<Option<Departures>> {
    let (mut departures, follower) = (Departures::default(), lead.local().shard());
    for (number, Position { index: mut last, .. }) in lead.local().run(Pool::Io, |store| Ok(store.followed())).await? {
        let mut goal = None;
        while goal.is_none_or(|goal| last < goal) {
            let tail = |target| Tail { target, follower, first: last + 1, drains: false };
            let tailed =
                rewrites.shards().call_primary(ShardId { number, ..source }, Instant::now() + PATIENCE, tail).await?;
            if *goal.get_or_insert(tailed.end) > last {
                let Some(changes) = tailed.changes else { return Ok(None) };
                departures.note(number, &changes);
                last = changes.last.index;
            }
        }
    }
    Ok(Some(departures))
}

async fn tail(rewrites: Arc<Rewrites>, Tail { target, follower, first, drains }: Tail) -> Result<Tailed> {
    let lead = rewrites.shards().lead(target).await?;
    if drains {
        lead.drain().await;
    }
    let (end, state) = (lead.settle().await?, rewrites.cluster().state());
    let (child, _) = family(&state, follower.index)?;
    let belongs = move |id: &str, routing: Option<&str>| child.settings.shard_of(id, routing) == follower.number;
    let read = move |store: &Shard| {
        if first > end { Ok(None) } else { store.changes((first, end), (u32::MAX, BATCH_BYTES), belongs) }
    };
    Ok(Tailed { changes: lead.local().run(Pool::Io, read).await?, end, version: state.version })
}
