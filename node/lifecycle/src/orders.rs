//! What users change: policies, the place of an index in its own, and whether policies run.

use std::{fmt, sync::Arc};

use serde::{Deserialize, Serialize};
use skerry_base::{IndexUuid, Result};
use skerry_master::{Master, Task, allocation::Facts, lineage};
use skerry_state::{
    ClusterState, Index, IndexPolicy, Progress, Stage,
    lifecycle_settings::{INDEXING_COMPLETE, POLICY, ROLLOVER_ALIAS},
};

use crate::{
    LifecycleError,
    advance::{abandon, forget, go, restart},
    decide::begun,
    heirs::has_failed,
    rules,
    steps::{self, COMPLETE},
};

/// What `_ilm/explain` shows in place of a step that has failed.
pub(crate) const ERROR: &str = "ERROR";

pub(crate) fn serve(master: &Arc<Master>) {
    master.serve::<PutPolicy>();
    master.serve::<DeletePolicy>();
    master.serve::<MoveToStep>();
    master.serve::<Retry>();
    master.serve::<Release>();
    master.serve::<SetStopped>();
}

/// Stores a policy. If it is the same as before, its version stays.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PutPolicy {
    pub name: String,
    pub policy: IndexPolicy,
}

impl Task for PutPolicy {
    const NAME: &'static str = "lifecycle/put_policy/1";
    type Output = ();

    fn source(&self) -> String {
        format!("put-lifecycle-{}", self.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let Self { name, mut policy } = self;
        rules::check(state, &name, &policy)?;
        let old = state.catalog.index_policies.get(&name);
        (policy.version, policy.modified_millis) = old.map_or((0, 0), |old| (old.version, old.modified_millis));
        if old.is_none_or(|old| **old != policy) {
            (policy.version, policy.modified_millis) = (policy.version + 1, facts.now_millis);
            state.catalog.index_policies.insert(name, Arc::new(policy));
        }
        Ok(())
    }
}

/// The indices that name a policy.
pub(crate) fn users<'a>(state: &'a ClusterState, policy: &'a str) -> impl Iterator<Item = &'a str> {
    let using = state.indices().filter(move |index| index.settings.lifecycle().policy.as_deref() == Some(policy));
    using.map(|index| &*index.name)
}

/// Deletes a policy that no index names. One that is gone already is no error.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DeletePolicy(pub String);

impl Task for DeletePolicy {
    const NAME: &'static str = "lifecycle/delete_policy/1";
    type Output = ();

    fn source(&self) -> String {
        format!("delete-lifecycle-{}", self.0)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        let indices = Vec::from_iter(users(state, &self.0)).join(", ");
        if !indices.is_empty() {
            return Err(LifecycleError::InUse { policy: self.0, indices }.into());
        }
        state.catalog.index_policies.remove(&self.0);
        Ok(())
    }
}

/// A step as requests name it. Without its end, it is the first that has the rest.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StepKey {
    pub phase: String,
    pub action: Option<String>,
    pub name: Option<String>,
}

impl fmt::Display for StepKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.phase)?;
        self.action.iter().chain(&self.name).try_for_each(|part| write!(f, "/{part}"))
    }
}

impl StepKey {
    fn fits(&self, action: &str, step: &str) -> bool {
        self.action.as_ref().is_none_or(|own| own == action) && self.name.as_ref().is_none_or(|own| own == step)
    }
}

/// `_ilm/move`. The index takes its new phase from the newest version of its policy.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MoveToStep {
    pub index: String,
    pub from: StepKey,
    pub to: StepKey,
}

impl Task for MoveToStep {
    const NAME: &'static str = "lifecycle/move_to_step/1";
    type Output = ();

    fn source(&self) -> String {
        format!("ilm-move-to-step [{}]", self.index)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let (Self { index: name, from, to }, now) = (self, facts.now_millis);
        let index = Arc::clone(state.index_named(&name)?);
        let (policy, mut progress) = match state.policy_of(&index).zip(index.progress.as_deref()) {
            Some((policy, progress)) => (policy, progress.clone()),
            None => return Err(LifecycleError::Unmanaged(name).into()),
        };
        let Progress { stage, action, step, setback, .. } = &progress;
        if from.phase != stage.name() || !(from.fits(action, step) || (setback.is_some() && from.fits(action, ERROR))) {
            let found = format!("{stage}/{action}/{step}");
            return Err(LifecycleError::OtherStep { index: name, step: from.to_string(), found }.into());
        }
        let newest = Stage::named(&to.phase)
            .and_then(|stage| Some((stage, begun(policy, state.catalog.index_policies.get(policy)?, stage)?)));
        let found = newest.and_then(|(stage, begun)| {
            let step = steps::all(stage, &begun.rules).find(|(action, step)| to.fits(action, step))?;
            Some((stage, Some(begun), step))
        });
        // A phase that the policy has lost can still be ended.
        let ending =
            (to.phase == stage.name() && to.action.as_deref() == Some(COMPLETE) && to.fits(COMPLETE, COMPLETE))
                .then(|| (*stage, progress.begun.clone(), (COMPLETE, COMPLETE)));
        let Some((stage, begun, step)) = found.or(ending) else {
            return Err(LifecycleError::NoStep { index: name, step: to.to_string(), policy: policy.to_owned() }.into());
        };
        abandon(state, &index, &mut progress);
        if stage != progress.stage {
            (progress.stage_millis, progress.action_millis) = (now, now);
        }
        (progress.stage, progress.begun) = (stage, begun);
        go(&mut progress, step, now);
        state.put_index(Arc::new(Index { progress: Some(Arc::new(progress)), ..Index::clone(&index) }));
        Ok(())
    }
}

/// `_ilm/retry`: failed steps are tried now, and not at the next poll.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Retry(pub Vec<IndexUuid>);

impl Task for Retry {
    const NAME: &'static str = "lifecycle/retry/1";
    type Output = ();

    fn source(&self) -> String {
        "ilm-re-run".to_owned()
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        for uuid in self.0 {
            let Some(mut index) = state.current(uuid).map(|index| Index::clone(index)) else { continue };
            let Some(mut progress) = index.progress.as_deref().filter(|it| it.setback.is_some()).cloned() else {
                continue;
            };
            if progress.heir.as_ref().is_some_and(|(heir, _)| has_failed(state, *heir)) {
                restart(state, &index, &mut progress, facts.now_millis);
            }
            progress.setback = None;
            index.progress = Some(Arc::new(progress));
            state.put_index(Arc::new(index));
        }
        Ok(())
    }
}

/// `_ilm/remove`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Release(pub Vec<IndexUuid>);

impl Task for Release {
    const NAME: &'static str = "lifecycle/release/1";
    type Output = ();

    fn source(&self) -> String {
        "remove-lifecycle-for-index".to_owned()
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let changes =
            [POLICY.name, ROLLOVER_ALIAS.name, INDEXING_COMPLETE.name].map(|name| (name.to_owned(), None)).into();
        for uuid in self.0 {
            let Some(mut index) = state.current(uuid).map(|index| Index::clone(index)) else { continue };
            index.settings = index.settings.with(&changes)?;
            lineage::put_index(state, index.clone(), facts.now_millis);
            forget(state, index);
        }
        Ok(())
    }
}

/// `_ilm/stop` and `_ilm/start`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetStopped(pub bool);

impl Task for SetStopped {
    const NAME: &'static str = "lifecycle/set_stopped/1";
    type Output = ();

    fn source(&self) -> String {
        "ilm-operation-mode-update".to_owned()
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        Arc::make_mut(&mut state.controls).is_ilm_stopped = self.0;
        Ok(())
    }
}
