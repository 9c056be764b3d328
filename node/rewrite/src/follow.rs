//! A new primary takes over the writes that the old shards have had since it was built.

use std::{sync::Arc, time::Duration};

use futures::future::try_join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, Result, ShardId, env::Pool};
use skerry_replication::{Lead, Target};
use skerry_store::{Changes, Shard};
use skerry_transport::{Call, Lane};
use tokio::time::Instant;

use crate::{Rewrites, family, is_remapped};

const BATCH_BYTES: u64 = 2 << 20;
const PATIENCE: Duration = Duration::from_secs(5);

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
    let outcomes =
        try_join_all(followed.into_iter().map(|(from, last)| pull(&rewrites, &lead, target, (from, last), is_final)))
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
    while goal.is_none_or(|goal| last < goal) {
        let tail = |target| Tail { target, follower: own.shard, first: last + 1, drains };
        let Tailed { changes, end, version } =
            rewrites.shards().call_primary(source, Instant::now() + PATIENCE, tail).await?;
        if *goal.get_or_insert(end) <= last {
            break;
        }
        let Some(changes) = changes else { return Ok(Advanced::Gap) };
        lead.catch_up_with(version).await?;
        let parent = Arc::clone(&parent);
        // An earlier call that was given up may have taken some of them, so the shard says where it stands.
        let follow = move |store: &Shard| {
            let taken = store
                .follow(own.term, from, &changes, is_strict, |id, routing| parent.settings.shard_of(id, routing))?;
            Ok(taken.map(|()| store.followed().into_iter().find(|it| it.0 == from).map_or(0, |it| it.1)))
        };
        match lead.local().run(Pool::Write, follow).await? {
            Ok(reached) => last = reached,
            Err(misfit) => return Ok(Advanced::Misfit(misfit)),
        }
        lead.local().touch();
    }
    Ok(Advanced::Level)
}

async fn tail(rewrites: Arc<Rewrites>, Tail { target, follower, first, drains }: Tail) -> Result<Tailed> {
    let lead = rewrites.shards().lead(target).await?;
    if drains {
        lead.drain().await;
    }
    let (end, state) = (lead.settle().await?, rewrites.cluster().state());
    let (child, _) = family(&state, follower.index)?;
    let belongs = move |id: &str, routing: Option<&str>| child.settings.shard_of(id, routing) == follower.number;
    let read =
        move |store: &Shard| if first > end { Ok(None) } else { store.changes((first, end), BATCH_BYTES, belongs) };
    Ok(Tailed { changes: lead.local().run(Pool::Io, read).await?, end, version: state.version })
}
