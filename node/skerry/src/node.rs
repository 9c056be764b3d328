//! A node without its HTTP port. It reaches the outside only through its [`Env`], so a simulation runs it as it is.

use std::{collections::BTreeSet, net::SocketAddr, sync::Arc};

use skerry_actions::{ActionLimits, Actions};
use skerry_base::{
    Error, NodeMemory, Result, VERSION,
    env::{Env, Listener, Pool},
};
use skerry_cache::SharedCache;
use skerry_consensus::{Cluster, ClusterConfig};
use skerry_follow::Follows;
use skerry_ingest::Ingest;
use skerry_jobs::Jobs;
use skerry_master::{Knowledge, Master};
use skerry_remote::{LinkSetup, Logins, RemoteClusters};
use skerry_replication::Shards;
use skerry_repository::Connector;
use skerry_rewrite::Rewrites;
use skerry_snapshot::Snapshots;
use skerry_state::{Node, Role};
use skerry_store::{StoreLimits, Stores};
use skerry_transport::{Identity, Transport};

use crate::{attributes, config::Config, home::Home};

/// The services of one node.
pub struct Core {
    pub cluster: Arc<Cluster>,
    pub master: Arc<Master>,
    pub shards: Arc<Shards>,
    pub actions: Arc<Actions>,
    pub remotes: Arc<RemoteClusters>,
    pub ingest: Arc<Ingest>,
    pub snapshots: Arc<Snapshots>,
    pub rewrites: Arc<Rewrites>,
    pub follows: Arc<Follows>,
    pub jobs: Arc<Jobs>,
    _home: Home,
}

/// Where a node can be reached.
pub struct Endpoints {
    /// Bound on the control runtime.
    pub listeners: Vec<Box<dyn Listener>>,
    pub transport: SocketAddr,
    pub http: SocketAddr,
    pub host: String,
    /// Its `logins` are set from the configuration.
    pub links: LinkSetup,
}

impl Core {
    /// Opens the data directory and starts to look for the cluster.
    pub async fn start(
        env: Env,
        config: &Config,
        endpoints: Endpoints,
        repositories: Arc<dyn Connector>,
    ) -> Result<Self> {
        let (disk, wanted, formats) = (env.clone(), config.clone(), config.formats);
        let (home, roles) = env.pools.run(Pool::Consensus, move || open_home(&disk, &wanted)).await??;
        let mut attributes = attributes::from_files(&env, &home.path, &config.attribute_files).await?;
        attributes.extend(config.attributes.clone());
        let node = Node {
            id: home.file.id,
            incarnation: env.random.next_u64(),
            name: config.node_name.clone(),
            host: endpoints.host,
            transport_address: endpoints.transport,
            http_address: endpoints.http,
            roles,
            attributes,
            version: VERSION.to_owned(),
            formats,
        };
        let identity = Identity {
            cluster_name: config.cluster_name.clone(),
            node: node.id,
            address: node.transport_address,
            formats,
        };
        let transport = Transport::new(&env, identity);
        let knowledge = Knowledge::new(Arc::clone(&env.clock), config.cluster_settings.clone())?;
        let settler = Arc::clone(&knowledge);
        let cluster_config = ClusterConfig {
            dir: home.cluster_dir.clone(),
            discovery: config.discovery.clone(),
            leader_check: config.leader_check,
            follower_check: config.follower_check,
        };
        let settle = Arc::new(move |state: &mut _| {
            skerry_jobs::assign(state);
            settler.settle(state)
        });
        let cluster =
            Cluster::new(env.clone(), cluster_config, home.file.clone(), node, Arc::clone(&transport), settle);
        let master = Master::new(Arc::clone(&cluster), knowledge);
        let cache = SharedCache::new(Arc::clone(&env.files), home.path.join("shared_cache"), config.shared_cache);
        let memory = NodeMemory::new(config.memory.total_bytes, config.memory.body_bytes, config.memory.search_bytes);
        let stores = Stores::new(env, StoreLimits { write_buffer_bytes: config.memory.write_buffer_bytes })
            .checking_queries(skerry_search::check_stored_query)
            .counting_in(&memory.write_buffers)
            .reading(formats);
        let shards = Shards::start(Arc::clone(&cluster), Arc::clone(&master), stores, home.shards.clone(), memory);
        let limits = ActionLimits {
            answer_cache_bytes: config.memory.answer_cache_bytes,
            filter_cache_bytes: config.memory.filter_cache_bytes,
            config_folder: config.config_folder.clone(),
        };
        let actions = Actions::new(Arc::clone(&cluster), Arc::clone(&master), Arc::clone(&shards), limits);
        let logins =
            Logins { holder: skerry_security::cross_cluster_caller, is_audited: config.security.logins.is_audited };
        let links = LinkSetup { logins: config.security.password.as_ref().map(|_| logins), ..endpoints.links };
        let remotes = RemoteClusters::start(Arc::clone(&actions), links);
        skerry_rest::serve_remotes(&remotes);
        let ingest = Ingest::start(Arc::clone(&actions), config.config_folder.clone());
        let snapshots = Snapshots::start(Arc::clone(&actions), repositories, cache);
        let rewrites = Rewrites::start(Arc::clone(&actions));
        let follows = Follows::start(Arc::clone(&actions), Arc::clone(&remotes));
        skerry_lifecycle::start(
            Arc::clone(&actions),
            Arc::clone(&snapshots),
            Arc::clone(&rewrites),
            Arc::clone(&follows),
        );
        skerry_security::serve(&actions);
        let jobs = Jobs::new(Arc::clone(&actions));
        let core =
            Self { cluster, master, shards, actions, ingest, remotes, snapshots, rewrites, follows, jobs, _home: home };
        endpoints.listeners.into_iter().for_each(|listener| transport.listen(listener));
        if let Err(error) = core.cluster.start().await {
            core.stop().await;
            return Err(error);
        }
        Ok(core)
    }

    /// Leaves the cluster and commits every shard.
    ///
    /// There is no hand-over to wait for: the others see the connections close, promote replicas at once, and send
    /// again what was in flight.
    pub async fn stop(self) {
        self.cluster.stop().await;
        self.shards.stop().await;
    }
}

/// The data directory, and the roles to run with.
fn open_home(env: &Env, config: &Config) -> Result<(Home, BTreeSet<Role>)> {
    let (home, mut roles) = (Home::open_or_create(env, &config.data, config.formats)?, config.roles.clone());
    let (indices, has_state) = home.unfit_for(env, &roles)?;
    let needs = [
        (indices > 0, Role::Data, "shards, and the node has no data role"),
        (has_state, Role::Master, "the cluster state, and the node does not have the role [master]"),
    ];
    for (_, role, held) in needs.into_iter().filter(|(is_held, ..)| *is_held) {
        let unfit = format!("[{}] holds {held}", config.data.display());
        if !config.keeps_roles_in_use {
            return Err(Error::illegal_argument(format!("{unfit}; give the role back, or run `skerry repurpose`")));
        }
        tracing::warn!("{unfit}; it keeps the role [{}], as [node.keep_roles_in_use] asks", role.name());
        roles.insert(role);
    }
    Ok((home, roles))
}
