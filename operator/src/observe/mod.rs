//! What exists: a cluster's Kubernetes objects, its hosts, and the nodes' own view.

mod backups;
mod claim;
mod declared;
mod hosts;
mod nodes;
mod objects;
mod pod;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

pub use backups::{Backups, LiveSchedule, Millis, RestoreProgress, Run, Running, ShardCounts, ShardFailure, Snapshot};
pub use claim::{Claim, Host, Sharing};
pub use declared::{Listing, Listings};
pub use hosts::{look_up_hosts, pinned_to};
use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::api::batch::v1::Job;
use k8s_openapi::api::core::v1::{ConfigMap, PersistentVolumeClaim, Service};
use k8s_openapi::jiff::Timestamp;
use kube::api::ListParams;
use kube::{Api, Client, Resource, ResourceExt};
pub use nodes::{Answers, NodeClient, NodeError};
pub use objects::{Budget, ClientService, Config, JobState, LiveJob, LiveSet, Record, Target};
pub use pod::{Exit, Pod};
use serde::de::DeserializeOwned;

use crate::declared::{Kind, Owned, Password};
use crate::desired::Desired;
use crate::identity::{Identity, Stage};
use crate::ledger::Ledger;
use crate::names;
use crate::plan::{Obstacle, Step};
use crate::units::Seconds;

/// Everything that the planner may know of one cluster.
#[derive(Clone, Debug, Default)]
pub struct Observed {
    /// When the pass began.
    pub now: Seconds,
    /// The identity record. Its content is `None` if it is damaged.
    pub identity: Option<Record<Option<Identity>>>,
    /// What the identity record lists as made from `spec.declare`.
    pub owned: Owned,
    /// The record of good and failed revisions.
    pub ledger: Option<Record<Ledger>>,
    /// Each revision's settings.
    pub configs: Vec<Config>,
    /// The client Service, unless it is missing or has been tampered with.
    pub client_service: Option<ClientService>,
    /// Whether the headless Service is as it should be.
    pub has_nodes_service: bool,
    /// The addresses and host names of the client Service's load balancer.
    pub load_balancer: Vec<String>,
    /// The disruption budget, unless it is missing or has been tampered with.
    pub budget: Option<Budget>,
    /// The StatefulSets, whether or not their NodeSets still exist.
    pub sets: Vec<LiveSet>,
    /// The pods.
    pub pods: Vec<Pod>,
    /// The claims.
    pub claims: Vec<Claim>,
    /// The names of the namespace's other claims.
    pub other_claims: Vec<String>,
    /// Those of them that many hosts can mount.
    pub shared_claims: BTreeMap<String, Sharing>,
    /// The recovery Jobs.
    pub jobs: Vec<LiveJob>,
    /// The digest of the credentials that pods should have mounted.
    pub credentials: Option<String>,
    /// Why the nodes have not been given a repository's keys, by its name.
    pub missing_keys: BTreeMap<String, String>,
    /// What the nodes say.
    pub answers: Answers,
    /// What the master says of backups, or why it does not. `None` if there is none to ask.
    pub backups: Option<Result<Backups, String>>,
    /// What the master shows of the kinds that are declared or owned.
    pub listings: Listings,
    /// For each declared user, its password or why there is none.
    pub passwords: BTreeMap<String, Result<Password, String>>,
}

impl Observed {
    /// Reads the objects, but neither hosts nor nodes. It asks the API server itself, since a cache could still show a
    /// pod that the last pass evicted.
    pub async fn read(client: &Client, cluster: &Desired) -> kube::Result<Self> {
        let now = Timestamp::now().as_second();
        let (all_claims, unfiltered) =
            (Api::<PersistentVolumeClaim>::namespaced(client.clone(), &cluster.namespace), ListParams::default());
        let (config_maps, services, budgets, sets, pods, claims, jobs) = futures::try_join!(
            list::<ConfigMap>(client, cluster),
            list::<Service>(client, cluster),
            list(client, cluster),
            list(client, cluster),
            list(client, cluster),
            all_claims.list(&unfiltered),
            list::<Job>(client, cluster),
        )?;
        let own = |claim: &PersistentVolumeClaim| {
            Claim::read(claim).filter(|_| claim.labels().get(names::CLUSTER) == Some(&cluster.name))
        };
        let config_map = |name: String| config_maps.iter().find(|found| found.name_any() == name);
        let service = |name: String| services.iter().find(|found| found.name_any() == name);
        let for_clients = service(names::client_service(&cluster.name));
        let identity = config_map(names::identity(&cluster.name));
        Ok(Self {
            now,
            identity: identity.map(|found| Record::read(found, Identity::read)),
            owned: identity.and_then(|found| found.data.as_ref()).map(Owned::read).unwrap_or_default(),
            ledger: config_map(names::ledger(&cluster.name)).map(|found| Record::read(found, Ledger::read)),
            configs: config_maps.iter().filter_map(Config::read).collect(),
            client_service: for_clients.and_then(|found| ClientService::read(found, cluster)),
            has_nodes_service: service(names::nodes_service(&cluster.name))
                .is_some_and(|found| objects::is_nodes_service(found, cluster)),
            load_balancer: for_clients.map(objects::load_balancer).unwrap_or_default(),
            budget: budgets.iter().find_map(|found| Budget::read(found, cluster)),
            sets: sets.iter().filter_map(LiveSet::read).collect(),
            pods: pods.iter().filter_map(Pod::read).collect(),
            claims: claims.iter().filter_map(own).collect(),
            other_claims: claims.iter().filter(|claim| own(claim).is_none()).map(ResourceExt::name_any).collect(),
            shared_claims: claims.iter().filter_map(|claim| Some((claim.name_any(), Sharing::of(claim)?))).collect(),
            jobs: jobs.iter().map(LiveJob::read).collect(),
            passwords: declared::passwords(client, cluster).await,
            ..Self::default()
        })
    }

    /// What the identity record says, though it may be an earlier Cluster's.
    pub fn any_identity(&self) -> Option<&Identity> {
        self.identity.as_ref()?.content.as_ref()
    }

    /// What the identity record says, once this Cluster has taken it over.
    pub fn recorded(&self, cluster: &Desired) -> Option<&Identity> {
        self.any_identity().filter(|identity| identity.resource_uid == cluster.uid)
    }

    /// Whether the recorded cluster waits for the data of `restoreFrom`.
    pub fn is_restoring(&self, cluster: &Desired) -> bool {
        self.recorded(cluster).is_some_and(Identity::is_restoring)
    }

    /// Whether the master that answers is that of the recorded cluster.
    pub fn is_formed(&self, cluster: &Desired) -> bool {
        let both = self.recorded(cluster).zip(self.answers.view.as_ref());
        both.is_some_and(
            |(identity, view)| matches!(&identity.stage, Stage::Formed(uuid) if *uuid == view.cluster_uuid),
        )
    }

    /// The kinds of which something is declared, or is left to remove.
    pub fn declared_kinds(&self, cluster: &Desired) -> BTreeSet<Kind> {
        cluster.declared.keys().chain(self.owned.0.keys()).map(|item| item.kind).collect()
    }

    /// The step that replaces the identity record as it was read.
    pub(crate) fn rewrite(&self, identity: Identity) -> Step {
        Step::WriteIdentity(self.identity.as_ref().map(|record| record.target.clone()), identity)
    }

    /// What the master says of backups.
    pub fn backups(&self) -> Result<&Backups, Obstacle> {
        self.backups.as_ref().ok_or(Obstacle::NoMaster)?.as_ref().map_err(|error| Obstacle::NoAnswer(error.clone()))
    }

    /// The pod of the master that most nodes follow.
    pub fn master(&self) -> Option<&Pod> {
        self.pod(Answers::elected(&self.answers.reports)?)
    }

    /// The StatefulSet of this name.
    pub fn set(&self, name: &str) -> Option<&LiveSet> {
        self.sets.iter().find(|set| set.target.name == name)
    }

    /// The pod of this name.
    pub fn pod(&self, name: &str) -> Option<&Pod> {
        self.pods.iter().find(|pod| pod.target.name == name)
    }

    /// The claim of the pod of this name.
    pub fn claim_of(&self, pod: &str) -> Option<&Claim> {
        self.claims.iter().find(|claim| claim.pod == pod)
    }

    /// A claim that is not this cluster's, and that a StatefulSet of this name would mount all the same.
    pub fn foreign_claim(&self, set: &str) -> Option<&String> {
        self.other_claims.iter().find(|claim| names::ordinal(&names::claim(set), claim).is_some())
    }

    /// The settings of one revision of one NodeSet.
    pub fn config(&self, set: &str, revision: &str) -> Option<&Config> {
        self.configs.iter().find(|config| config.set == set && config.blueprint.revision == revision)
    }
}

async fn list<K>(client: &Client, cluster: &Desired) -> kube::Result<Vec<K>>
where
    K: Resource<Scope = NamespaceResourceScope, DynamicType = ()> + Clone + DeserializeOwned + Debug,
{
    let of_cluster = ListParams::default().labels(&format!("{}={}", names::CLUSTER, cluster.name));
    Ok(Api::namespaced(client.clone(), &cluster.namespace).list(&of_cluster).await?.items)
}
