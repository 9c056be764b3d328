//! The master's loop over the managed indices. It keeps nothing that the next master would need.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use skerry_base::{IndexUuid, env::Pool};
use skerry_state::{ClusterSettings, ClusterState, Index};
use tokio::{
    sync::{Semaphore, mpsc},
    time::{Instant, sleep},
};
use tokio_util::sync::DropGuard;

use crate::{
    Advance, Effect, Lifecycles, Move,
    advance::{Outcome, Report, is_change},
    decide,
    heirs::orphans,
};

/// The least time between two passes, each of which looks at every index.
const PAUSE: Duration = Duration::from_millis(100);
/// A poll asks about every write index, and must not flood the nodes.
const CHECKS_AT_ONCE: usize = 16;

/// What one look at the state finds.
#[derive(Default)]
struct Pass {
    to_advance: Vec<IndexUuid>,
    has_orphans: bool,
    effects: Vec<(Arc<Index>, Effect)>,
}

/// The last run of an index's effect.
struct Attempt {
    effect: Effect,
    step_millis: i64,
    /// Once it has ended: whether it failed.
    ended: Option<bool>,
    _running: DropGuard,
}

/// Runs for one term.
pub(crate) async fn run(this: &Arc<Lifecycles>) {
    let (mut attempts, checks) = (BTreeMap::<IndexUuid, Attempt>::new(), Arc::new(Semaphore::new(CHECKS_AT_ONCE)));
    let (ends, mut ended) = mpsc::unbounded_channel::<Report>();
    let (mut polled, mut is_poll) = (Instant::now(), false);
    loop {
        // Before the state is read, so that it shows what each of these has reported.
        while let Ok(Report { index, step_millis, outcome }) = ended.try_recv() {
            if let Some(attempt) = attempts.get_mut(&index).filter(|attempt| attempt.step_millis == step_millis) {
                attempt.ended = Some(matches!(outcome, Outcome::Failed(_) | Outcome::Spoilt(_)));
            }
        }
        let (state, settings, now) = (this.cluster().state(), this.actions.master().settings(), this.now());
        let version = state.version;
        let look = this.cluster().env().pools.run(Pool::Io, move || look(&state, &settings, now, is_poll));
        let Ok(pass) = look.await else { return std::future::pending().await };

        let mut earlier = std::mem::take(&mut attempts);
        for (index, effect) in pass.effects {
            let Some(progress) = &index.progress else { continue };
            let stands = |attempt: &Attempt| match attempt.ended {
                _ if attempt.step_millis != progress.step_millis => false,
                None => attempt.effect == effect,
                // `_ilm/retry` takes the setback away.
                Some(true) => !is_poll && progress.setback.is_some(),
                Some(false) => !is_poll && attempt.effect == effect,
            };
            let attempt = earlier.remove(&index.uuid).filter(stands).unwrap_or_else(|| {
                let work =
                    attempt(Arc::clone(this), Arc::clone(&index), effect.clone(), Arc::clone(&checks), ends.clone());
                let _running = this.cluster().spawn_guarded(&this.runtime, work);
                Attempt { effect, step_millis: progress.step_millis, ended: None, _running }
            });
            attempts.insert(index.uuid, attempt);
        }
        // A failed attempt outlasts the naming of its next snapshot, which then waits for a poll.
        attempts
            .extend(earlier.into_iter().filter(|(uuid, it)| it.ended == Some(true) && pass.to_advance.contains(uuid)));
        if !pass.to_advance.is_empty() || pass.has_orphans {
            let seed = this.cluster().env().random.next_u64();
            if let Err(error) = this.submit(Advance { indices: pass.to_advance, is_poll, seed }).await {
                tracing::warn!(%error, "cannot move indices through their lifecycle policies");
            }
        }

        sleep(PAUSE).await;
        is_poll = tokio::select! {
            biased;
            () = this.next_poll(polled, |settings| settings.ilm_poll_interval) => true,
            _ = this.cluster().wait_for_version(version + 1) => false,
        };
        if is_poll {
            polled = Instant::now();
        }
    }
}

fn look(state: &ClusterState, settings: &ClusterSettings, now: i64, is_poll: bool) -> Pass {
    let mut pass = Pass { has_orphans: !orphans(state).is_empty(), ..Pass::default() };
    let serving = state.indices_by_uuid().filter(|index| index.standing() == skerry_state::Standing::Serving);
    for index in serving.filter(|index| !state.controls.is_ilm_stopped && !index.is_drill()) {
        match decide(state, settings, index, now) {
            Move::Do(effect) => pass.effects.push((Arc::clone(index), effect)),
            next if is_change(&next, index, is_poll) => pass.to_advance.push(index.uuid),
            _ => {}
        }
    }
    pass
}

async fn attempt(
    this: Arc<Lifecycles>,
    index: Arc<Index>,
    effect: Effect,
    checks: Arc<Semaphore>,
    ends: mpsc::UnboundedSender<Report>,
) {
    let Some(progress) = &index.progress else { return };
    let _turn = if matches!(effect, Effect::Rollover { .. }) { checks.acquire().await.ok() } else { None };
    let outcome = this.perform(&index, effect).await.unwrap_or_else(Outcome::Failed);
    if let Outcome::Failed(error) | Outcome::Spoilt(error) = &outcome
        && progress.setback.as_ref().is_none_or(|earlier| earlier.error != *error)
    {
        tracing::warn!(index = %index.name, step = progress.step, %error, "a lifecycle step failed, and will be tried again");
    }
    let report = Report { index: index.uuid, step_millis: progress.step_millis, outcome };
    if report.outcome != Outcome::NotYet || progress.setback.is_some() {
        // If it is lost, the effect runs again at the next poll.
        drop(this.submit(report.clone()).await);
    }
    drop(ends.send(report));
}
