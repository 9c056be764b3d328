//! The changes to the cluster state that move an index on.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_base::{
    Error, IndexUuid, Result,
    date::resolve_name,
    env::{Random, SeededRandom},
    settings::Changes,
};
use skerry_master::{
    Master, Task,
    allocation::Facts,
    indices::{DeleteIndices, check_shard_limit, reconfigure},
    lineage,
    streams::DeleteStreams,
};
use skerry_state::{Action, Block, ClusterState, Index, IndexName, MountKind, OwnSnapshot, Progress, Setback, Stage};

use crate::{
    Move, decide,
    decide::change,
    heirs::{hand_over, has_failed, orphans},
    moves::HeirKind,
    steps::{self, COMPLETE},
};

/// More than the steps of all phases together.
const MOST_MOVES: usize = 128;
/// Leaves room in a snapshot's name for its date and its random end.
const NAME_BYTES: usize = 200;

pub(crate) fn serve(master: &Arc<Master>) {
    master.serve::<Advance>();
    master.serve::<Report>();
}

/// Takes each of these indices as far as changes to the state can, and deletes the heirs that no index waits for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Advance {
    pub indices: Vec<IndexUuid>,
    /// Whether a step that fails again counts as a retry.
    pub is_poll: bool,
    /// For new names and UUIDs.
    pub seed: u64,
}

impl Task for Advance {
    const NAME: &'static str = "lifecycle/advance/1";
    type Output = ();

    fn source(&self) -> String {
        format!("ilm-advance [{}] indices", self.indices.len())
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let random = SeededRandom::new(self.seed);
        let is_stopped = state.controls.is_ilm_stopped;
        for uuid in self.indices.into_iter().filter(|_| !is_stopped) {
            for _ in 0..MOST_MOVES {
                let Some(index) = state.current(uuid).cloned() else { break };
                let next = decide(state, facts.settings, &index, facts.now_millis);
                if !is_change(&next, &index, self.is_poll) {
                    break;
                }
                // A move that fails half-way must leave nothing behind.
                let mut trial = state.clone();
                match make(&mut trial, facts, &index, next, &random) {
                    Ok(()) => *state = trial,
                    Err(error) => {
                        fail(state, &index, error, self.is_poll, facts.now_millis);
                        break;
                    }
                }
            }
        }
        orphans(state).into_iter().for_each(|orphan| state.delete_index(orphan));
        Ok(())
    }
}

/// Whether `next` would change the state.
pub(crate) fn is_change(next: &Move, index: &Index, is_poll: bool) -> bool {
    let setback = index.progress.as_ref().and_then(|progress| progress.setback.as_ref());
    match next {
        Move::Do(_) => false,
        Move::Rest | Move::Wait(_) => setback.is_some(),
        Move::Fail(error) => is_poll || setback.is_none_or(|setback| setback.error != *error),
        _ => true,
    }
}

fn make(state: &mut ClusterState, facts: Facts<'_>, index: &Index, next: Move, random: &dyn Random) -> Result<()> {
    let (now, mut index) = (facts.now_millis, index.clone());
    let mut progress = index.progress.as_deref().cloned().unwrap_or_else(|| first(&index, now));
    match next {
        Move::Fail(error) => return Err(error),
        Move::Begin | Move::Do(_) => {}
        Move::Rest | Move::Wait(_) => progress.setback = None,
        Move::Forget => {
            forget(state, index);
            return Ok(());
        }
        Move::Adopt(begun) => progress.begun = Some(begun),
        Move::Enter(stage, begun) => {
            abandon(state, &index, &mut progress);
            let step = steps::all(stage, &begun.rules).next().unwrap_or((COMPLETE, COMPLETE));
            (progress.stage, progress.begun, progress.stage_millis) = (stage, Some(begun), now);
            progress.action_millis = now;
            go(&mut progress, step, now);
        }
        Move::NextStep => go_on(&mut progress, false, now),
        Move::NextAction => go_on(&mut progress, true, now),
        Move::Restart => restart(state, &index, &mut progress, now),
        Move::Set(changes) => {
            configure(state, facts, &mut index, &changes)?;
            go_on(&mut progress, false, now);
        }
        Move::Seal => {
            configure(state, facts, &mut index, &[change(Block::Write.setting().name, Some(true))].into())?;
            go_on(&mut progress, false, now);
            progress.is_sealed = true;
        }
        Move::NameSnapshot(repository) => {
            let (day, own) =
                (resolve_name("<{now/d}>", now)?, &index.name[..index.name.floor_char_boundary(NAME_BYTES)]);
            let name = format!("{day}-{own}-{:016x}", random.next_u64()).replace(char::is_whitespace, "-");
            progress.snapshot = Some(OwnSnapshot { repository, name });
        }
        Move::NameHeir(kind) => {
            let name = match kind {
                HeirKind::Shrunk => format!("shrink-{:04x}-{}", random.below(1 << 16), index.name),
                HeirKind::Mounted(MountKind::FullCopy) => format!("restored-{}", index.name),
                HeirKind::Mounted(MountKind::SharedCache) => format!("partial-{}", index.name),
            };
            progress.heir = Some((IndexUuid::random(random), IndexName::new(&name)?));
        }
        Move::HandOver { allows_writes } => return hand_over(state, index, progress, allows_writes, now),
        Move::Delete { with_snapshot } => {
            let written = state.stream_of(&index.name).filter(|(_, stream)| stream.writes_to(&index.name));
            match written.map(|(name, _)| name.to_owned()) {
                Some(stream) => DeleteStreams(vec![stream]).apply(state, facts)?,
                None => DeleteIndices(vec![index.uuid]).apply(state, facts)?,
            }
            let backup = awaited_backup(state, &progress);
            if let Some(snapshot) = progress.snapshot.filter(|_| with_snapshot) {
                Arc::make_mut(&mut state.controls).spent_snapshots.insert((snapshot, backup));
            }
            return Ok(());
        }
    }
    index.progress = Some(Arc::new(progress));
    lineage::put_index(state, index, now);
    Ok(())
}

fn first(index: &Index, now: i64) -> Progress {
    Progress {
        stage: Stage::New,
        begun: None,
        action: COMPLETE.to_owned(),
        step: COMPLETE.to_owned(),
        stage_millis: now,
        action_millis: now,
        step_millis: now,
        born_millis: index.created_millis,
        setback: None,
        is_sealed: false,
        heir: None,
        snapshot: None,
    }
}

/// Goes to a step of the present phase.
pub(crate) fn go(progress: &mut Progress, (action, step): (&str, &str), now: i64) {
    if progress.action != action {
        (progress.action, progress.action_millis) = (action.to_owned(), now);
    }
    // Always later, since the time tells one visit to a step from the next.
    (progress.step, progress.step_millis, progress.setback) =
        (step.to_owned(), now.max(progress.step_millis + 1), None);
}

pub(crate) fn go_on(progress: &mut Progress, leaves_action: bool, now: i64) {
    let Some((begun, (action, step))) = progress.begun.as_ref().zip(steps::current(progress)) else { return };
    let own = (action.name(), step.name(action));
    let mut later = steps::all(progress.stage, &begun.rules).skip_while(|step| *step != own).skip(1);
    let next = later.find(|(action, _)| !leaves_action || *action != own.0).unwrap_or((COMPLETE, COMPLETE));
    drop(later);
    go(progress, next, now);
}

/// Gives up the copies that the action has made. The snapshot of a mounted index is its data, and stays.
pub(crate) fn abandon(state: &mut ClusterState, index: &Index, progress: &mut Progress) {
    (progress.is_sealed, progress.heir) = (false, None);
    spend(state, progress.snapshot.take_if(|_| index.mounted().is_none()));
}

pub(crate) fn restart(state: &mut ClusterState, index: &Index, progress: &mut Progress, now: i64) {
    abandon(state, index, progress);
    if let Some((action, _)) = steps::current(progress) {
        let first = (action.name(), steps::of(action)[0].name(action));
        go(progress, first, now);
    }
}

/// Ends the management of `index`.
pub(crate) fn forget(state: &mut ClusterState, mut index: Index) {
    if let Some(progress) = index.progress.take() {
        abandon(state, &index, &mut Arc::unwrap_or_clone(progress));
    }
    state.put_index(Arc::new(index));
}

/// The snapshot that the phase's `wait_for_snapshot` was content with.
fn awaited_backup(state: &ClusterState, progress: &Progress) -> Option<OwnSnapshot> {
    let policy = progress.begun.as_ref()?.rules.actions.iter().find_map(|action| match action {
        Action::WaitForSnapshot { policy } => state.backups.policies.get(policy),
        _ => None,
    })?;
    Some(OwnSnapshot {
        repository: policy.rules.repository.clone(),
        name: policy.record.last_success.as_ref()?.snapshot.clone(),
    })
}

fn spend(state: &mut ClusterState, snapshot: Option<OwnSnapshot>) {
    if let Some(snapshot) = snapshot {
        Arc::make_mut(&mut state.controls).spent_snapshots.insert((snapshot, None));
    }
}

/// The one static setting that a policy changes is the codec, which only merges read. So the index stays open.
fn configure(state: &ClusterState, facts: Facts<'_>, index: &mut Index, changes: &Changes) -> Result<()> {
    index.check_changeable()?;
    let settings = index.settings.with(changes)?;
    let added = settings.copies().saturating_sub(index.settings.copies());
    check_shard_limit(state, facts, settings.shards as usize * added)?;
    reconfigure(index, settings, &Default::default())
}

fn fail(state: &mut ClusterState, index: &Index, error: Error, is_retry: bool, now: i64) {
    let Some(mut progress) = index.progress.as_deref().cloned() else { return };
    let retries = progress.setback.as_ref().map_or(0, |earlier| earlier.retries + u64::from(is_retry));
    // An heir that could not be made is made anew, but no more often than the policy is polled.
    if is_retry
        && progress.setback.is_some()
        && progress.heir.as_ref().is_some_and(|(heir, _)| has_failed(state, *heir))
    {
        restart(state, index, &mut progress, now);
    } else {
        progress.setback = Some(Setback { error, retries });
    }
    state.put_index(Arc::new(Index { progress: Some(Arc::new(progress)), ..index.clone() }));
}

/// How an effect ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Outcome {
    Done,
    /// The action has nothing to do.
    Needless,
    /// Look again at the next poll.
    NotYet,
    Failed(Error),
    /// It failed, and its snapshot is of no use.
    Spoilt(Error),
}

/// Notes the end of an effect, unless the index has left the step that it was for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    pub index: IndexUuid,
    pub step_millis: i64,
    pub outcome: Outcome,
}

impl Task for Report {
    const NAME: &'static str = "lifecycle/report/1";
    type Output = ();

    fn source(&self) -> String {
        format!("ilm-step-ended [{}]", self.index)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let (now, Some(mut index)) = (facts.now_millis, state.index(self.index).map(|it| Index::clone(it))) else {
            return Ok(());
        };
        let Some(mut progress) = index.progress.as_deref().filter(|it| it.step_millis == self.step_millis).cloned()
        else {
            return Ok(());
        };
        let setback =
            |error| Some(Setback { error, retries: progress.setback.as_ref().map_or(0, |it| it.retries + 1) });
        match self.outcome {
            Outcome::Done => go_on(&mut progress, false, now),
            Outcome::Needless => go_on(&mut progress, true, now),
            Outcome::NotYet => progress.setback = None,
            Outcome::Failed(error) => progress.setback = setback(error),
            Outcome::Spoilt(error) => {
                progress.setback = setback(error);
                spend(state, progress.snapshot.take());
            }
        }
        index.progress = Some(Arc::new(progress));
        state.put_index(Arc::new(index));
        Ok(())
    }
}
