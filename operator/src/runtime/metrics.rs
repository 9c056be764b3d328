//! What the operator counts, for Prometheus.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use prometheus_client::encoding::text;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::{Registry, Unit};

use crate::units::Seconds;

type Labels = Vec<(&'static str, String)>;

/// The operator's metrics. Clones share them.
#[derive(Clone)]
pub struct Metrics {
    leader: Gauge,
    passes: Family<Labels, Counter>,
    pass_duration: Histogram,
    steps: Family<Labels, Counter>,
    clusters: Arc<Mutex<BTreeMap<(String, String), ClusterState>>>,
}

/// What the last pass found out about one Cluster.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ClusterState {
    /// Whether the condition `Ready` is true.
    pub ready: bool,
    /// That condition's reason.
    pub reason: String,
    /// As in `status.health`.
    pub health: String,
    /// The nodes that are members.
    pub nodes: u32,
    /// The nodes that the NodeSets ask for.
    pub desired_nodes: u32,
    /// Its SnapshotPolicies.
    pub policies: Vec<PolicyState>,
}

/// When a SnapshotPolicy last did its work. Never is 0, so that an alert on age covers it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PolicyState {
    /// Its name.
    pub name: String,
    /// When its last successful snapshot ended.
    pub last_success: Seconds,
    /// When a drill last passed.
    pub last_verified: Seconds,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            leader: Gauge::default(),
            passes: Family::default(),
            pass_duration: Histogram::new(exponential_buckets(0.01, 3.0, 8)),
            steps: Family::default(),
            clusters: Arc::default(),
        }
    }
}

impl Metrics {
    /// Records a pass over a Cluster.
    pub fn pass(&self, took: Duration, succeeded: bool) {
        self.passes.get_or_create(&vec![result(succeeded)]).inc();
        self.pass_duration.observe(took.as_secs_f64());
    }

    /// Records a write to Kubernetes or to a cluster. `kind` is one of a few fixed words, such as `evict`.
    pub fn step(&self, kind: &'static str, succeeded: bool) {
        self.steps.get_or_create(&vec![("kind", kind.into()), result(succeeded)]).inc();
    }

    /// Records a Cluster's state, in place of the last one.
    pub fn cluster(&self, namespace: &str, name: &str, state: ClusterState) {
        self.clusters.lock().insert((namespace.into(), name.into()), state);
    }

    /// Drops the series of a Cluster that is gone.
    pub fn forget(&self, namespace: &str, name: &str) {
        self.clusters.lock().remove(&(namespace.into(), name.into()));
    }

    /// Records that this process reconciles.
    pub(super) fn lead(&self) {
        self.leader.set(1);
    }

    /// Everything, in the OpenMetrics text format.
    pub fn encode(&self) -> Result<String, std::fmt::Error> {
        let mut registry = Registry::with_prefix("skerry_operator");
        registry.register("build", "The operator's version", Info::new([("version", env!("CARGO_PKG_VERSION"))]));
        registry.register("leader", "Whether this process reconciles", self.leader.clone());
        registry.register("passes", "Passes over a Cluster", self.passes.clone());
        registry.register_with_unit("pass_duration", "How long passes take", Unit::Seconds, self.pass_duration.clone());
        registry.register("steps", "Writes to Kubernetes and to clusters", self.steps.clone());

        // Made anew for each scrape, so that no series outlives its Cluster or its reason.
        let [ready, health, nodes, desired, succeeded, verified] =
            std::array::from_fn(|_| Family::<Labels, Gauge>::default());
        for ((namespace, name), state) in self.clusters.lock().iter() {
            let set = |family: &Family<Labels, Gauge>, extra: Option<(&'static str, String)>, value: i64| {
                let labels = [("namespace", namespace.clone()), ("cluster", name.clone())].into_iter().chain(extra);
                family.get_or_create(&labels.collect()).set(value);
            };
            set(&ready, Some(("reason", state.reason.clone())), state.ready.into());
            set(&health, Some(("health", state.health.clone())), 1);
            set(&nodes, None, state.nodes.into());
            set(&desired, None, state.desired_nodes.into());
            for policy in &state.policies {
                set(&succeeded, Some(("policy", policy.name.clone())), policy.last_success);
                set(&verified, Some(("policy", policy.name.clone())), policy.last_verified);
            }
        }
        registry.register("cluster_ready", "Whether the Cluster is Ready, with the condition's reason", ready);
        registry.register("cluster_health", "1, with the Cluster's health as a label", health);
        registry.register("cluster_nodes", "Nodes that are members", nodes);
        registry.register("cluster_desired_nodes", "Nodes that the NodeSets ask for", desired);
        registry.register("policy_last_success_timestamp_seconds", "When a snapshot last succeeded", succeeded);
        registry.register("policy_last_verified_timestamp_seconds", "When a restore drill last passed", verified);

        let mut page = String::new();
        text::encode(&mut page, &registry)?;
        Ok(page)
    }
}

fn result(succeeded: bool) -> (&'static str, String) {
    ("result", if succeeded { "success" } else { "error" }.into())
}
