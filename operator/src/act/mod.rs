//! Carries out a plan. It decides nothing.

mod api;
mod declared;
mod slow;

pub use api::{Namespaced, Writer};
pub use declared::{Ends, explain_change, make_change};
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::batch::v1::Job;
use k8s_openapi::api::core::v1::{ConfigMap, PersistentVolumeClaim, Pod};
use k8s_openapi::jiff::Timestamp;
use kube::api::DeleteParams;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Method;
use serde_json::{Value, json};
pub use slow::SlowCalls;

use crate::desired::{Desired, Registration};
use crate::observe::{NodeClient, NodeError, Observed};
use crate::plan::{Mark, Obstacle, Plan, PodFault, Reason, Step};
use crate::{build, names, observe};

/// Why a step was not taken.
#[derive(Debug, thiserror::Error)]
pub enum ActError {
    /// The API server said no, or could not be reached.
    #[error(transparent)]
    Kubernetes(#[from] kube::Error),
    /// Likewise the master.
    #[error(transparent)]
    Node(#[from] NodeError),
    /// This object has the name.
    #[error("{0} does not belong to this Cluster")]
    Foreign(String),
    /// There is nowhere to note what is written.
    #[error("the identity record does not exist")]
    NoRecord,
}

/// Takes the steps of one pass.
pub struct Actor<'a> {
    /// For Kubernetes.
    pub writer: Writer<'a>,
    /// For the master.
    pub nodes: Option<&'a NodeClient>,
    /// For the calls to it that may outlast this pass.
    pub slow: &'a SlowCalls,
    /// What the plan was made from.
    pub desired: &'a Desired,
    /// Likewise.
    pub observed: &'a Observed,
}

impl Actor<'_> {
    /// Returns each step that was tried, and why it failed if it did. A failure ends only its own task.
    pub async fn act<'p>(&self, plan: &'p Plan) -> Vec<(&'p Step, Option<Reason>)> {
        let (mut tried, mut is_master_silent) = (Vec::new(), false);
        for task in &plan.tasks {
            for step in task {
                // There may be hundreds, and the next pass must not wait until each has timed out.
                if is_master_silent && matches!(step, Step::Declare(_)) {
                    break;
                }
                let error = self.take(step).await.err();
                is_master_silent |= matches!(error, Some(ActError::Node(NodeError::Http(_))));
                let failure = error.map(|error| self.explain(step, error));
                match &failure {
                    None => tracing::info!(%step, "done"),
                    Some(reason) if reason.is_put_off() => tracing::debug!(%step, "put off"),
                    Some(reason) => tracing::warn!("{reason}"),
                }
                let has_failed = failure.is_some();
                tried.push((step, failure));
                if has_failed {
                    break;
                }
            }
        }
        tried
    }

    fn explain(&self, step: &Step, error: ActError) -> Reason {
        if let Step::Declare(change) = step {
            return explain_change(change, &error);
        }
        let status = match error {
            ActError::Kubernetes(kube::Error::Api(status)) => status,
            ActError::Foreign(object) => return Reason::NameTaken(object),
            ActError::Node(error) => return explain_call(step, &error),
            error => return Reason::Failed { step: step.to_string(), error: error.to_string() },
        };
        // An apply that cannot be decoded is answered as a fault of the server's.
        let is_malformed = status.code == 400
            || ["failed to convert new object", "failed to create typed patch"]
                .iter()
                .any(|words| status.message.contains(words));
        let is_replaced = status.is_not_found() || status.message.contains("metadata.uid");
        match step {
            Step::Evict(pod) if status.code == 429 => Reason::BudgetClosed(pod.name.clone()),
            // The object changed after it was read, which the next pass will see.
            _ if status.is_conflict() || status.is_already_exists() || is_replaced => {
                Reason::Working(format!("about to {step}"))
            }
            Step::Grow(target, wanted) => {
                let claim = self.observed.claims.iter().find(|claim| claim.target == *target);
                let set = claim.map(|claim| claim.set.clone()).unwrap_or_default();
                Reason::GrowthFailed { set, claim: target.name.clone(), wanted: *wanted, why: status.message }
            }
            _ if status.is_invalid() || is_malformed => {
                Reason::Refused { step: step.to_string(), error: status.message }
            }
            _ => Reason::Failed { step: step.to_string(), error: status.message },
        }
    }

    async fn take(&self, step: &Step) -> Result<(), ActError> {
        let (api, cluster) = (&self.writer, self.desired);
        let annotations = |all: Value| json!({"metadata": {"annotations": all}});
        match step {
            Step::WriteIdentity(before, identity) => api.record(before, build::identity(cluster, identity)).await,
            Step::WriteLedger(before, ledger) => api.record(before, build::ledger(cluster, ledger)).await,
            Step::ApplyNodesService => api.apply(build::nodes_service(cluster)).await,
            Step::ApplyClientService(service) => api.apply(build::client_service(cluster, service)).await,
            Step::ApplyBudget(min_available) => api.apply(build::budget(cluster, *min_available)).await,
            Step::ApplyConfig { set, blueprint } => match self.observed.config(set, &blueprint.revision) {
                // Its data is immutable, and another release of the operator may have written it.
                Some(live) => {
                    let owners = json!({"metadata": {"ownerReferences": [build::owner(cluster)]}});
                    api.patch::<ConfigMap>(&live.target, owners).await
                }
                None => api.apply(build::config(cluster, set, blueprint)).await,
            },
            Step::DeleteConfig(config) => api.delete::<ConfigMap>(config, DeleteParams::background()).await,
            Step::ApplySet { set, before, blueprint, volume, replicas } => {
                let mut object = build::stateful_set(cluster, set, blueprint, volume, *replicas);
                object.metadata.resource_version = before.as_ref().map(|before| before.version.clone());
                api.apply(object).await
            }
            Step::Scale(set, replicas) => api.patch::<StatefulSet>(set, json!({"spec": {"replicas": replicas}})).await,
            Step::OrphanSet(set) => api.delete::<StatefulSet>(set, DeleteParams::orphan()).await,
            Step::DeleteSet(set) => api.delete::<StatefulSet>(set, DeleteParams::background()).await,
            Step::ReleaseNodeSet(set) => api.release(set).await,
            Step::TellPod { pod, zone, credentials } => {
                let told = [(names::ZONE, zone), (names::CREDENTIALS, credentials)];
                let told = told.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?))).collect();
                api.patch_any_version::<Pod>(pod, annotations(told)).await
            }
            Step::Evict(pod) => api.evict(pod).await,
            Step::DeletePod(pod, fault) => match fault {
                // It may have started since.
                PodFault::NotRunning | PodFault::OutsideCluster => api.delete::<Pod>(pod, Default::default()).await,
                PodFault::HostLost => api.delete_any_version::<Pod>(pod, DeleteParams::default().grace_period(0)).await,
                _ => api.delete_any_version::<Pod>(pod, Default::default()).await,
            },
            Step::SetClaimOwners(claim, owners) => {
                api.patch::<PersistentVolumeClaim>(claim, json!({"metadata": {"ownerReferences": owners}})).await
            }
            Step::RecordNode(claim, node) => {
                api.patch::<PersistentVolumeClaim>(claim, annotations(json!({names::NODE_ID: node}))).await
            }
            Step::Grow(claim, size) => {
                let mut patch = annotations(json!({names::GROWING_SINCE: Timestamp::now().to_string()}));
                patch["spec"] = json!({"resources": {"requests": {"storage": size.to_string()}}});
                api.patch::<PersistentVolumeClaim>(claim, patch).await
            }
            Step::DeleteClaim(claim, _) => api.delete::<PersistentVolumeClaim>(claim, Default::default()).await,
            Step::Mark { node, mark, .. } => {
                let kind = if *mark == Mark::Restart { "restart" } else { "remove" };
                let body = json!({"type": kind, "reason": mark.reason()});
                self.call(Method::PUT, &shutdown_path(node), Some(body)).await
            }
            Step::Unmark { node } => self.call(Method::DELETE, &shutdown_path(node), None).await,
            Step::Finalize(_) => self.call(Method::POST, "/_skerry/upgrade/_finalize", None).await,
            Step::RunJob { pod, blueprint, tool } => {
                api.apply(build::recovery_job(cluster, pod, blueprint, *tool)).await
            }
            Step::DeleteJob(job) => api.delete_any_version::<Job>(job, DeleteParams::background()).await,
            Step::PutRepository(name, body) => self.register(name, body).await,
            Step::DeleteRepository(name) => self.call(Method::DELETE, &repository_path(name), None).await,
            Step::PutSchedule(name, body) => self.call(Method::PUT, &schedule_path(name), Some(json!(body))).await,
            Step::DeleteSchedule(name) => self.call(Method::DELETE, &schedule_path(name), None).await,
            Step::TakeSnapshot(name) => self.call(Method::POST, &(schedule_path(name) + "/_execute"), None).await,
            Step::Restore(snapshot) => {
                let path = format!("{}/{}/_restore", repository_path(names::RESTORE_SOURCE), escape(snapshot));
                let listed = self.observed.backups().ok().and_then(|backups| backups.snapshots.as_ref()?.as_ref().ok());
                let lacks_state =
                    listed.into_iter().flatten().any(|it| it.snapshot == *snapshot && !it.include_global_state);
                self.call(Method::POST, &path, Some(json!({"indices": "*", "include_global_state": !lacks_state})))
                    .await
            }
            Step::RetryShards => self.call(Method::POST, "/_skerry/restores/_retry", None).await,
            Step::Declare(change) => make_change(change, &self.observed.owned, &mut &*self).await,
            Step::Disown(items) => (&mut &*self).note(items.iter().map(|item| (item.clone(), None)).collect()).await,
        }
    }

    fn master(&self) -> Result<(&NodeClient, &observe::Pod), NodeError> {
        self.nodes.zip(self.observed.master()).ok_or(NodeError::NoAddress)
    }

    async fn call(&self, method: Method, path: &str, body: Option<Value>) -> Result<(), ActError> {
        let (nodes, master) = self.master()?;
        Ok(nodes.change(master, method, path, body).await?)
    }

    async fn register(&self, name: &str, body: &Registration) -> Result<(), ActError> {
        let (nodes, master) = self.master()?;
        let call = nodes.put_slowly(master, &repository_path(name), body, slow::LONGEST)?;
        let key = format!("{} {name} {body:?} {:?}", self.desired.uid, self.observed.credentials);
        Ok(self.slow.outcome(key, call).await.unwrap_or(Err(NodeError::Pending))?)
    }
}

/// A call about a SnapshotPolicy fails only that policy.
pub fn explain_call(step: &Step, error: &NodeError) -> Reason {
    let obstacle = match (step, error) {
        (_, NodeError::Pending) => Obstacle::Trying,
        (_, NodeError::Refused(400, words)) => Obstacle::Refused(words.clone()),
        (Step::PutSchedule(..), _) => Obstacle::NoAnswer(error.to_string()),
        (_, NodeError::Refused(_, words)) => Obstacle::Repository(words.clone()),
        _ => Obstacle::Repository(error.to_string()),
    };
    match step {
        Step::PutRepository(name, _) if name == names::RESTORE_SOURCE => Reason::Source(obstacle),
        Step::Restore(_) => Reason::Source(obstacle),
        Step::PutRepository(name, _)
        | Step::DeleteRepository(name)
        | Step::PutSchedule(name, _)
        | Step::DeleteSchedule(name) => Reason::Policy(name.clone(), obstacle),
        _ => Reason::Failed { step: step.to_string(), error: error.to_string() },
    }
}

fn shutdown_path(node: &str) -> String {
    format!("/_nodes/{}/shutdown", escape(node))
}

fn repository_path(name: &str) -> String {
    format!("/_snapshot/{}", escape(name))
}

fn schedule_path(name: &str) -> String {
    format!("/_slm/policy/{}", escape(name))
}

/// A name may come from an annotation or a repository, so it must stay one part of a path.
fn escape(name: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');
    utf8_percent_encode(name, ESCAPED).to_string()
}
