//! A node's settings: each declared once, then checked together.

mod address;
mod clients;
mod discovery;
mod file;
mod legacy;
mod links;
mod memory;
mod security;
mod shown;
mod sources;
mod ssl;
mod values;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    time::Duration,
};

use skerry_base::{
    Error, Formats, Result, limits,
    settings::{self, Declared, Setting, Settings},
};
use skerry_cache::CacheSize;
use skerry_consensus::{CheckConfig, Discovery};
use skerry_monitor::log::Format;
use skerry_reindex::Remotes;
use skerry_repository::Clients;
use skerry_rest::kit::{BROWSER_SETTINGS, Browsers};
use skerry_state::{ClusterSettings, Role, cluster_settings};
use skerry_watcher::WatcherConfig;

pub use address::{Binding, Bound};
pub use clients::ClientLimits;
pub use legacy::NO_MEANING;
pub use links::{LinkKeys, LinksConfig};
pub use memory::MemorySizes;
pub use security::{Password, SecurityConfig};
pub use sources::Sources;
pub use ssl::{Peers, Port, TlsFiles};

use self::values::{Share, log_format, name, processors, roles, share};
use crate::machine;

const ATTRIBUTE: &str = "node.attr.";
const ATTRIBUTE_FILE: &str = "node.attr_file.";

const CLUSTER_NAME: Setting<String> = Setting::new("cluster.name", "skerry", name);
const NODE_NAME: Setting<String> = Setting::new("node.name", "", name);
const ROLES: Setting<BTreeSet<Role>> = Setting::new("node.roles", "", roles);
const KEEP_ROLES: Setting<bool> = Setting::new("node.keep_roles_in_use", "false", settings::boolean);
const PROCESSORS: Setting<f64> = Setting::new("node.processors", "", processors);
const FORCE_MERGE_THREADS: Setting<u32> =
    Setting::new("thread_pool.force_merge.size", "1", settings::integer::<1, 1024>);
const STOP_DELAY: Setting<Duration> = Setting::new("node.stop_delay", "0", settings::duration);
const CONF: Setting<String> = Setting::new("path.conf", "config", name);
const DATA: Setting<String> = Setting::new("path.data", "data", name);
const MEMORY_LOCK: Setting<bool> = Setting::new("bootstrap.memory_lock", "false", settings::boolean);
const SHARED_CACHE: Setting<Share> = Setting::new("xpack.searchable.snapshot.shared_cache.size", "", share);
const MAX_CONTENT: Setting<u64> = Setting::new("http.max_content_length", "100mb", settings::bytes);
const LOG_FORMAT: Setting<Option<Format>> = Setting::new("log.format", "auto", log_format);

const OWN: &[&dyn Declared] = &[
    &CLUSTER_NAME,
    &NODE_NAME,
    &ROLES,
    &KEEP_ROLES,
    &PROCESSORS,
    &FORCE_MERGE_THREADS,
    &STOP_DELAY,
    &CONF,
    &DATA,
    &MEMORY_LOCK,
    &SHARED_CACHE,
    &MAX_CONTENT,
    &LOG_FORMAT,
];

/// Everything that a node is told at its start.
#[derive(Clone, Debug)]
pub struct Config {
    pub cluster_name: String,
    pub node_name: String,
    pub roles: BTreeSet<Role>,
    /// Whether the node takes the roles that its disk calls for, where it would otherwise refuse to start.
    pub keeps_roles_in_use: bool,
    pub attributes: BTreeMap<String, String>,
    /// More attributes, each in a file that the node waits for.
    pub attribute_files: BTreeMap<String, PathBuf>,
    /// Those of the build. No setting changes them.
    pub formats: Formats,
    pub data: PathBuf,
    /// Where the word lists and rule files of analyzers are.
    pub config_folder: PathBuf,
    /// Opens snapshot repositories.
    pub repositories: Clients,
    /// The clusters that a reindex may read from.
    pub remotes: Remotes,
    /// Where watches may call, and their mail accounts.
    pub watcher: WatcherConfig,
    pub http: Binding,
    pub transport: Binding,
    pub security: SecurityConfig,
    pub links: LinksConfig,
    pub discovery: Discovery,
    /// No setting says how to find a cluster, so the node forms one alone.
    pub is_alone_by_default: bool,
    pub leader_check: CheckConfig,
    pub follower_check: CheckConfig,
    /// The defaults that this node gives to cluster settings.
    pub cluster_settings: Settings,
    pub processors: usize,
    pub force_merge_threads: usize,
    pub memory_lock: bool,
    pub memory: MemorySizes,
    pub shared_cache: CacheSize,
    pub max_content_length: u64,
    pub clients: ClientLimits,
    pub browsers: Browsers,
    /// They hold for the whole process, so `main` applies them.
    pub limits: limits::Chosen,
    /// How long the node goes on serving after it has failed its readiness probe.
    pub stop_delay: Duration,
    /// `None` chooses by where the node runs.
    pub log_format: Option<Format>,
    /// The given settings that `_nodes` may show.
    pub shown: Settings,
    /// What to tell the user once logging is on.
    pub warnings: Vec<String>,
}

/// Every node setting with a fixed name.
pub fn declared() -> Vec<&'static dyn Declared> {
    [
        OWN,
        discovery::ALL,
        memory::ALL,
        address::ALL,
        clients::ALL,
        BROWSER_SETTINGS,
        &limits::declared(),
        security::ALL,
        links::ALL,
        skerry_repository::NODE_SETTINGS,
        skerry_reindex::NODE_SETTINGS,
        skerry_watcher::NODE_SETTINGS,
        cluster_settings::ALL,
    ]
    .concat()
}

impl Config {
    /// Checks `given`. `config_dir` is where the configuration file was, if there was one.
    pub fn new(mut given: Settings, config_dir: Option<&Path>) -> Result<Self> {
        let mut warnings = legacy::modernise(&mut given, config_dir)?;
        let link_keys = LinkKeys::take(&mut given)?;
        let shown = shown::of(&given);
        let config_folder = PathBuf::from(CONF.get(&given)?);
        let watcher = WatcherConfig::take_from(&mut given, &config_folder)?;
        let repositories = Clients::take_from(&mut given)?;
        let (attributes, attribute_files) =
            (take_family(&mut given, ATTRIBUTE)?, take_family(&mut given, ATTRIBUTE_FILE)?);
        if let Some(name) = attribute_files.keys().find(|name| attributes.contains_key(*name)) {
            return Err(Error::illegal_argument(format!(
                "set [{ATTRIBUTE}{name}] or [{ATTRIBUTE_FILE}{name}], not both"
            )));
        }
        let cluster_settings = Settings(
            given
                .0
                .extract_if(.., |name, _| ClusterSettings::knows(name) || name.starts_with("cluster.remote."))
                .collect(),
        );
        ClusterSettings::parse(cluster_settings.clone())?;
        if let Some(name) = given.0.keys().find(|name| name.starts_with("index.")) {
            return Err(Error::illegal_argument(format!(
                "[{name}] is a setting of an index, and cannot be set on a node"
            )));
        }
        let pki_realm = SecurityConfig::take_pki_realm(&mut given)?;
        SecurityConfig::refuse_others(&given)?;
        given.validate(&declared())?;

        let node_name = NODE_NAME.given(&given)?.unwrap_or_else(machine::host_name);
        let roles = ROLES.given(&given)?.unwrap_or_else(legacy::default_roles);
        let (discovery, is_alone_by_default) = discovery::read(&given, &node_name, &roles)?;
        let memory = machine::memory_bytes();
        Ok(Self {
            cluster_name: CLUSTER_NAME.get(&given)?,
            remotes: Remotes::new(&given, &config_folder)?,
            config_folder,
            watcher,
            data: DATA.get(&given)?.into(),
            http: Binding::http(&given)?,
            transport: Binding::transport(&given)?,
            security: SecurityConfig::read(&given, pki_realm, config_dir, &mut warnings)?,
            links: LinksConfig::read(&given, link_keys, config_dir, &mut warnings)?,
            attribute_files: attribute_files.into_iter().map(|(name, path)| (name, path.into())).collect(),
            formats: Formats::RELEASED,
            leader_check: discovery::check(&discovery::LEADER_CHECK, &given)?,
            follower_check: discovery::check(&discovery::FOLLOWER_CHECK, &given)?,
            force_merge_threads: FORCE_MERGE_THREADS.get(&given)? as usize,
            processors: PROCESSORS.given(&given)?.map_or_else(machine::processors, |count| count.ceil() as usize),
            keeps_roles_in_use: KEEP_ROLES.get(&given)?,
            memory_lock: MEMORY_LOCK.get(&given)?,
            browsers: Browsers::read(&given)?,
            clients: ClientLimits::read(&given, memory)?,
            limits: limits::Chosen::read(&given)?,
            memory: MemorySizes::read(&given, memory)?,
            shared_cache: shared_cache(&given, &roles)?,
            max_content_length: MAX_CONTENT.get(&given)?,
            stop_delay: STOP_DELAY.get(&given)?,
            log_format: LOG_FORMAT.get(&given)?,
            shown: shown::with_names(shown, &CLUSTER_NAME.get(&given)?, &node_name),
            node_name,
            roles,
            attributes,
            repositories,
            discovery,
            is_alone_by_default,
            cluster_settings,
            warnings,
        })
    }
}

/// By default the cache has most of a disk that is for nothing else, and a little of one that it shares with shards.
fn shared_cache(given: &Settings, roles: &BTreeSet<Role>) -> Result<CacheSize> {
    Ok(match (SHARED_CACHE.given(given)?, &Vec::from_iter(roles.iter().filter(|role| role.holds_data()))[..]) {
        (Some(Share::Bytes(bytes)), _) => CacheSize::Bytes(bytes),
        (Some(Share::Percent(percent)), _) => CacheSize::Percent(percent),
        (None, []) => CacheSize::Bytes(0),
        (None, [Role::DataFrozen]) => CacheSize::Percent(90.0),
        (None, _) => CacheSize::Percent(10.0),
    })
}

/// Takes out the settings under `prefix`, by the rest of their names.
fn take_family(given: &mut Settings, prefix: &str) -> Result<BTreeMap<String, String>> {
    let family = given.0.extract_if(.., |name, _| name.starts_with(prefix));
    family.map(|(name, value)| Ok((name[prefix.len()..].to_owned(), settings::text(&name, &value)?))).collect()
}
