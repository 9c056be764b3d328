//! A whole node on the real machine.

use std::{
    io,
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    time::Duration,
};

use skerry_base::{Error, Result, VERSION, env::Env};
use skerry_monitor::{CountedNetwork, Monitor, Ports, Setup};
use skerry_reindex::Reindexer;
use skerry_rest::{RestConfig, kit::HostCheck};
use skerry_security::Gate;
use skerry_transform::Transforms;
use skerry_watcher::Watcher;
use tokio::{
    net::{TcpListener, TcpSocket},
    sync::watch,
    task::JoinSet,
    time::{sleep, timeout},
};

use crate::{
    Core, Endpoints,
    config::Config,
    listener::Port,
    machine,
    security::{ClientListener, Security, open_links},
};

/// How long requests in flight get to finish when the node stops.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(30);
/// A node with a stop delay serves on until no client has come for this long.
const QUIET: Duration = Duration::from_secs(1);
/// How long a node that is a cluster by itself may take to elect itself before it answers anyway.
const ELECTION_PATIENCE: Duration = Duration::from_secs(5);

/// A node that serves HTTP.
pub struct Running {
    pub core: Core,
    stop_delay: Duration,
    stopping: Arc<AtomicBool>,
    stragglers: Arc<AtomicU64>,
    drain: watch::Sender<()>,
    servers: JoinSet<()>,
}

/// The routes that the core does not know.
pub fn feature_routes() -> Vec<skerry_rest::kit::Route> {
    [
        skerry_snapshot::routes(),
        skerry_ingest::routes(),
        skerry_reindex::routes(),
        skerry_rewrite::routes(),
        skerry_follow::routes(),
        skerry_lifecycle::routes(),
        skerry_transform::routes(),
        skerry_watcher::routes(),
        skerry_ml::routes(),
        skerry_monitor::routes(),
        skerry_console::routes(),
        skerry_security::routes(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Starts a node on the current runtime.
pub async fn start(mut config: Config) -> Result<Running> {
    config.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    check_exposure(&mut config)?;
    machine::raise_file_limit();
    if config.memory_lock {
        machine::lock_memory()?;
    }
    let mut env = Env::system(config.processors, config.force_merge_threads)?;
    let security = Security::start(&env, &config).await?;
    if let Some(network) = security.as_ref().and_then(|security| security.network()) {
        env.network = network;
    }
    let ports = Ports::default();
    env.network = Arc::new(CountedNetwork(env.network, Arc::clone(&ports.transport)));
    let transport = config.transport.open(|address| listen_for_nodes(env.clone(), address)).await?;
    let http = config.http.open(|address| std::future::ready(listen_for_clients(address))).await?;
    let setup = setup(
        &config,
        http.listeners.iter().flat_map(TcpListener::local_addr).collect(),
        transport.listeners.iter().flat_map(|listener| listener.address()).collect(),
    );
    let endpoints = Endpoints {
        listeners: transport.listeners,
        transport: transport.published,
        http: http.published,
        host: transport.host,
        links: open_links(&env, &config.links, security.as_deref()).await?,
    };
    let core = Core::start(env, &config, endpoints, Arc::new(config.repositories.clone())).await?;
    let gate = |secrets: Arc<Security>| Gate::new(Arc::clone(&core.actions), config.security.logins.clone(), secrets);
    let gate = security.clone().map(gate).transpose()?;
    let monitor = Monitor::start(
        Arc::clone(&core.actions),
        Arc::clone(&core.ingest),
        setup,
        ports.clone(),
        gate.clone().map(|gate| gate as _),
    );
    if config.discovery.single_node || config.is_alone_by_default {
        // Connections wait in the backlog meanwhile, so the first request finds a cluster.
        drop(core.cluster.wait_for_master(tokio::time::Instant::now() + ELECTION_PATIENCE).await);
    }

    let (stopping, stragglers) = (Arc::default(), Arc::default());
    let services = start_services(&core, &config, monitor, gate.as_ref());
    let checks_host = match (&security, config.http.is_loopback()?) {
        (Some(_), _) => HostCheck::Nobody,
        (None, false) => HostCheck::Browsers,
        (None, true) => HostCheck::Everybody,
    };
    let rest = RestConfig {
        browsers: config.browsers.clone().checking_host(checks_host, [http.host, machine::host_name()]),
        max_content_length: config.max_content_length,
        patience: config.clients.for_bodies(),
        stopping: Arc::clone(&stopping),
        stragglers: Arc::clone(&stragglers),
        traffic: ports.traffic,
        guard: gate.map(|gate| gate as _),
        services: Arc::new(services),
        inside: core.jobs.inside().clone(),
    };
    let (drain, mut servers) = (watch::Sender::new(()), JoinSet::new());
    let router = skerry_rest::router(Arc::clone(&core.actions), rest, feature_routes());
    core.jobs.open();
    let port = Port::new(router, config.clients, ports.http, drain.subscribe());
    for listener in http.listeners {
        servers.spawn(port.clone().serve(ClientListener::new(listener, security.as_deref())));
    }
    let node = core.cluster.node();
    tracing::info!(version = VERSION, node = %node, http = %node.http_address, data = %config.data.display(), "started");
    Ok(Running { core, stop_delay: config.stop_delay, stopping, stragglers, drain, servers })
}

impl Running {
    /// Where it serves HTTP.
    pub fn http_address(&self) -> SocketAddr {
        self.core.cluster.node().http_address
    }

    /// Fails the readiness probe, finishes the requests in flight, leaves the cluster and commits every shard.
    pub async fn stop(self) {
        self.stopping.store(true, Ordering::SeqCst);
        tokio::join!(self.linger(), self.core.jobs.close());
        self.drain.send_replace(());
        if timeout(DRAIN_TIMEOUT, self.servers.join_all()).await.is_err() {
            tracing::warn!("requests are still running, and are cut off");
        }
        self.core.stop().await;
        tracing::info!("stopped");
    }

    /// Serves for the stop delay, and for up to twice as long again while a slow load balancer still sends clients.
    async fn linger(&self) {
        let quiet = QUIET.min(self.stop_delay);
        sleep(self.stop_delay - quiet).await;
        let until_quiet = async {
            loop {
                let before = self.stragglers.load(Ordering::Relaxed);
                sleep(quiet).await;
                if self.stragglers.load(Ordering::Relaxed) == before {
                    break;
                }
            }
        };
        drop(timeout(self.stop_delay.saturating_mul(2).saturating_add(quiet), until_quiet).await);
    }
}

/// What the routes of features ask for by type. It starts those that are no part of a simulated node.
fn start_services(
    core: &Core,
    config: &Config,
    monitor: Arc<Monitor>,
    gate: Option<&Arc<Gate>>,
) -> axum::http::Extensions {
    let mut services = axum::http::Extensions::new();
    services.insert(Arc::clone(&core.snapshots));
    services.insert(Arc::clone(&core.rewrites));
    services.insert(Arc::clone(&core.remotes));
    services.insert(Arc::clone(&core.follows));
    services.insert(Arc::clone(&core.ingest));
    services.insert(skerry_ml::Detection::start(&core.jobs));
    services.insert(monitor);
    services.insert(Transforms::start(Arc::clone(&core.jobs)));
    services.insert(Watcher::start(Arc::clone(&core.jobs), config.watcher.clone()));
    services.insert(Reindexer::start(Arc::clone(&core.actions), config.remotes.clone()));
    if let Some(gate) = gate {
        services.insert(Arc::clone(gate));
    }
    services
}

fn setup(config: &Config, http_addresses: Vec<SocketAddr>, transport_addresses: Vec<SocketAddr>) -> Setup {
    Setup {
        settings: config.shown.clone(),
        data: config.data.clone(),
        processors: config.processors,
        memory_bytes: machine::memory_bytes(),
        is_memory_locked: config.memory_lock,
        is_single_node: config.discovery.single_node,
        write_buffer_bytes: config.memory.write_buffer_bytes,
        max_content_length: config.max_content_length,
        http_addresses,
        transport_addresses,
    }
}

fn check_exposure(config: &mut Config) -> Result<()> {
    // The transport port asks for no login, so without TLS it is a way past the password.
    if config.security.leaves_transport_unguarded()
        && config.discovery.single_node
        && !config.transport.is_loopback()?
    {
        tracing::info!("the transport port stays on loopback, since it has no TLS and a single node needs no other");
        config.transport.confine_to_loopback();
    }
    let is_transport_local = config.transport.is_loopback()?;
    config.security.check(!config.http.is_loopback()?, !is_transport_local)?;
    if config.security.leaves_transport_unguarded() && !is_transport_local {
        tracing::warn!("the transport port has no TLS, so whoever reaches it needs no password");
    }
    if config.is_alone_by_default && !is_transport_local {
        return Err(Error::illegal_argument(
            "the node is open to other nodes, but not told how to find them; set [discovery.seed_hosts] and \
             [cluster.initial_master_nodes], or add the line `discovery.type: single-node`",
        ));
    }
    Ok(())
}

async fn listen_for_nodes(env: Env, address: SocketAddr) -> io::Result<(Box<dyn skerry_base::env::Listener>, u16)> {
    let listener = env.pools.control().spawn(async move { env.network.bind(address).await }).await??;
    let port = listener.address()?.port();
    Ok((listener, port))
}

fn listen_for_clients(address: SocketAddr) -> io::Result<(TcpListener, u16)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    let listener = socket.listen(4096)?;
    let port = listener.local_addr()?.port();
    Ok((listener, port))
}
