//! The part of a pass that holds secrets: calling the nodes, and keeping their credentials current.

use std::time::{Duration, SystemTime};

use futures::future::try_join_all;
use k8s_openapi::api::core::v1::Secret;

use crate::act::Writer;
use crate::build;
use crate::credentials::{self, Access, Input};
use crate::desired::Desired;
use crate::observe::{Backups, Listing, NodeClient, Observed};
use crate::plan::Reason;
use crate::resources::{Cluster, VolumePolicy};

/// What the rest of the pass needs from it.
pub(super) struct Secured {
    pub nodes: Option<NodeClient>,
    pub reasons: Vec<Reason>,
    /// How long until a certificate needs attention.
    pub recheck: Duration,
}

/// Fills in the nodes' answers and the credentials' digest. Trouble with credentials is reported, and stops nothing.
pub(super) async fn ask_and_renew(
    writer: Writer<'_>,
    cluster: &Cluster,
    desired: &Desired,
    observed: &mut Observed,
) -> kube::Result<Secured> {
    let (api, tls) = (writer.api::<Secret>(), &cluster.spec.http.tls);
    let names = credentials::secret_names(&desired.name, tls);
    let secrets: Vec<Secret> =
        try_join_all(names.iter().map(|name| api.get_opt(name))).await?.into_iter().flatten().collect();
    let mut secured = Secured { nodes: None, reasons: Vec::new(), recheck: Duration::MAX };
    let failed = |step: &str, error: anyhow::Error| Reason::Failed { step: step.into(), error: error.to_string() };

    let connect = || anyhow::Ok(Access::read(&desired.name, &secrets)?.map(NodeClient::new).transpose()?);
    match connect() {
        Ok(nodes) => secured.nodes = nodes,
        Err(error) => secured.reasons.push(failed("call the nodes", error)),
    }
    if let Some(nodes) = &secured.nodes {
        observed.answers = nodes.ask(&desired.name, &observed.pods).await;
        if let Some(master) = observed.master().filter(|_| observed.answers.view.is_some()) {
            let is_restoring = observed.is_restoring(desired);
            let (backups, listings) = futures::join!(
                Backups::read(nodes, master, is_restoring),
                Listing::read_all(nodes, master, observed.declared_kinds(desired)),
            );
            (observed.backups, observed.listings) = (Some(backups.map_err(|error| error.to_string())), listings);
        }
    }
    if desired.paused {
        return Ok(secured);
    }

    let running = observed.pods.iter().filter(|pod| pod.running_since.is_some());
    let reports = running.map(|pod| observed.answers.reports.get(&pod.target.name));
    let owner = (desired.volume_policy == VolumePolicy::Delete).then(|| build::owner(desired));
    let input = Input {
        cluster: &desired.name,
        namespace: &desired.namespace,
        tls,
        labels: &build::labels(desired, None),
        owner: owner.as_ref(),
        load_balancer: &observed.load_balancer,
        secrets: &secrets,
        loaded: &reports.map(|report| Some(report?.certificates.clone())).collect::<Vec<_>>(),
        now: SystemTime::now(),
    };
    let plan = match credentials::plan(&input) {
        Ok(plan) => plan,
        Err(error) => {
            secured.reasons.push(match error {
                credentials::Error::Foreign(name) => Reason::NameTaken(format!("Secret {name}")),
                error => failed("issue credentials", error.into()),
            });
            return Ok(secured);
        }
    };
    secured.reasons.extend(plan.problems.iter().map(|problem| Reason::Credentials(problem.to_string())));
    secured.recheck = plan.recheck;
    match credentials::write(&api, &plan.secrets).await {
        Ok(()) => observed.credentials = Some(plan.digest),
        Err(kube::Error::Api(refusal)) if refusal.code == 409 => {
            secured.reasons.push(Reason::Working("about to write the Secrets".into()));
        }
        Err(error) => secured.reasons.push(failed("write the Secrets", error.into())),
    }
    if !plan.secrets.is_empty() && observed.credentials.is_some() {
        super::report::event(writer, cluster, "Credentials", false, "write certificates or passwords".into()).await;
    }
    Ok(secured)
}
