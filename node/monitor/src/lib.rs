//! What a node measures of itself, and the routes that show it. `docs/monitoring.md` says what each figure means.
//!
//! Nothing is gathered until someone asks. It reads the real machine, so it is no part of a simulated node.

mod flow;
mod health;
pub mod log;
mod measure;
mod metrics;
mod routes;

use std::{collections::VecDeque, net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

pub use flow::{CountedNetwork, Flow};
use parking_lot::Mutex;
pub use routes::routes;
use serde::{Deserialize, Serialize};
use skerry_actions::Actions;
use skerry_base::{Result, settings::Settings};
use skerry_ingest::Ingest;
use skerry_rest::kit::{Guard, Traffic};
use skerry_state::Node;
use skerry_transport::Call;
use tokio::{runtime::Handle, time::Instant};

use crate::measure::cpu::CpuMeter;

/// How long a change of master is held against the cluster's stability.
const MASTER_MEMORY: Duration = Duration::from_secs(30 * 60);

/// What a node was started with.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Setup {
    /// Those that were given, without any that could be a secret.
    pub settings: Settings,
    pub data: PathBuf,
    pub processors: usize,
    /// The machine's, or its container's limit.
    pub memory_bytes: u64,
    pub is_memory_locked: bool,
    pub is_single_node: bool,
    pub write_buffer_bytes: u64,
    pub max_content_length: u64,
    pub http_addresses: Vec<SocketAddr>,
    pub transport_addresses: Vec<SocketAddr>,
}

/// The counters that the node's two ports keep.
#[derive(Clone, Debug, Default)]
pub struct Ports {
    pub http: Arc<Flow>,
    pub transport: Arc<Flow>,
    pub traffic: Arc<Traffic>,
}

/// One node's measurements.
pub struct Monitor {
    actions: Arc<Actions>,
    ingest: Arc<Ingest>,
    setup: Setup,
    ports: Ports,
    guard: Option<Arc<dyn Guard>>,
    started: (i64, Instant),
    cpu: CpuMeter,
    /// When this node lost a master, lately.
    master_losses: Mutex<VecDeque<Instant>>,
}

/// Each node that was asked, with its answer.
type Answers<T> = Vec<(Arc<Node>, Result<T>)>;

impl Monitor {
    /// Sets the transport's handlers, and follows the cluster state on the current runtime.
    pub fn start(
        actions: Arc<Actions>,
        ingest: Arc<Ingest>,
        setup: Setup,
        ports: Ports,
        guard: Option<Arc<dyn Guard>>,
    ) -> Arc<Self> {
        let cluster = Arc::clone(actions.cluster());
        let started = (cluster.env().clock.wall_millis(), Instant::now());
        let (cpu, master_losses) = Default::default();
        let monitor = Arc::new(Self { actions, ingest, setup, ports, guard, started, cpu, master_losses });
        measure::serve(&monitor);
        cluster.spawn(&Handle::current(), Arc::clone(&monitor).follow());
        monitor
    }

    async fn follow(self: Arc<Self>) {
        let (mut views, mut master, mut levels) = (self.actions.cluster().watch(), None, None);
        loop {
            let now = views.borrow_and_update().master;
            if std::mem::replace(&mut master, now).is_some_and(|before| Some(before) != now) {
                let mut losses = self.master_losses.lock();
                losses.retain(|at| at.elapsed() < MASTER_MEMORY);
                losses.push_back(Instant::now());
            }
            let settings = self.actions.master().settings();
            if levels.as_ref() != Some(&settings.log_levels) {
                log::set_levels(levels.insert(settings.log_levels.clone()));
            }
            if views.changed().await.is_err() {
                return;
            }
        }
    }

    fn recent_master_losses(&self) -> usize {
        self.master_losses.lock().iter().filter(|at| at.elapsed() < MASTER_MEMORY).count()
    }

    /// A node that is silent until `deadline` fails alone.
    async fn ask<C: Call + Clone>(&self, nodes: Vec<Arc<Node>>, call: C, deadline: Instant) -> Answers<C::Reply> {
        self.actions.ask_nodes(nodes, call, deadline, "figures").await
    }
}
