//! The cluster settings `cluster.remote.NAME.*`.

use std::{collections::BTreeMap, fmt, net::Ipv6Addr};

use serde::{Deserialize, Serialize};
use skerry_base::{
    Error, Result,
    settings::{self, Settings, Value},
};

const PREFIX: &str = "cluster.remote.";
const SNIFF: [&str; 2] = ["seeds", "node_connections"];
const PROXY: [&str; 2] = ["proxy_address", "proxy_socket_connections"];
const SHARED: [&str; 3] = ["mode", "server_name", "skip_unavailable"];
/// A secret, so it is a setting of each node, and never in the cluster state.
const CREDENTIALS: &str = "credentials";

/// How to reach another cluster.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remote {
    pub way: Way,
    /// Whether a search goes on without it when it fails.
    pub skips_unavailable: bool,
}

/// The addresses of a [`Remote`], how many connections each node keeps to it, and what its certificates must name
/// if not those addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Way {
    /// The seeds name further nodes.
    Sniff {
        seeds: Vec<HostPort>,
        connections: u32,
        server_name: Option<String>,
    },
    Proxy {
        address: HostPort,
        connections: u32,
        server_name: Option<String>,
    },
}

/// A name or an address, with a port.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct HostPort {
    pub host: String,
    pub port: u16,
}

impl fmt::Display for HostPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

impl HostPort {
    fn parse(text: &str) -> Option<Self> {
        let (host, port) = text.rsplit_once(':')?;
        let host = match host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(address) => address.parse::<Ipv6Addr>().is_ok().then_some(address)?,
            None => host.split('.').all(is_word).then_some(host)?,
        };
        Some(Self { host: host.to_owned(), port: port.parse().ok().filter(|port| *port > 0)? })
    }
}

impl Remote {
    /// Whether `name` may be a remote's. It goes into index expressions and names of files.
    pub fn is_alias(name: &str) -> bool {
        is_word(name) && !name.starts_with('-')
    }

    /// The remote whose credential the setting `name` is.
    pub fn of_credential(name: &str) -> Option<&str> {
        parts(name).filter(|(_, key)| *key == CREDENTIALS).map(|(alias, _)| alias)
    }

    pub(crate) fn knows(name: &str) -> bool {
        parts(name).is_some_and(|(_, key)| keys().any(|known| known == key))
    }

    /// Takes out of `weaker` what belongs to another mode than the one that `stronger` chooses.
    pub(crate) fn override_modes(weaker: &mut Settings, stronger: &Settings) {
        weaker.0.retain(|name, _| {
            let Some((alias, key)) = parts(name) else { return true };
            match stronger.0.get(&format!("{PREFIX}{alias}.mode")).map(|mode| is_proxy(name, mode)) {
                Some(Ok(true)) => !SNIFF.contains(&key),
                Some(Ok(false)) => !PROXY.contains(&key),
                _ => true,
            }
        });
    }

    /// Takes the remotes' settings out of `given`. One with no address is not there.
    pub(crate) fn take(given: &mut Settings) -> Result<BTreeMap<String, Self>> {
        let mut families = BTreeMap::<_, Family>::new();
        for (name, value) in given.0.extract_if(.., |name, _| parts(name).is_some()) {
            let (alias, key) = parts(&name).unwrap_or_default();
            check_name(&name, alias, key)?;
            families.entry(alias.to_owned()).or_default().0.insert(key.to_owned(), (name.clone(), value));
        }
        let remotes = families.into_iter().map(|(alias, family)| Ok(family.read()?.map(|remote| (alias, remote))));
        remotes.filter_map(Result::transpose).collect()
    }
}

/// One remote's settings by their last parts, each with its whole name.
#[derive(Default)]
struct Family(BTreeMap<String, (String, Value)>);

impl Family {
    fn get<T>(&self, key: &str, parse: fn(&str, &Value) -> Result<T>) -> Result<Option<T>> {
        self.0.get(key).map(|(name, value)| parse(name, value)).transpose()
    }

    fn read(&self) -> Result<Option<Remote>> {
        let is_proxy = self.get("mode", is_proxy)?.unwrap_or(false);
        let (others, used, needed) =
            if is_proxy { (&SNIFF[..], "PROXY", "SNIFF") } else { (&PROXY[..], "SNIFF", "PROXY") };
        let is_set =
            |(name, value): &&(String, Value)| settings::list(name, value).is_ok_and(|items| !items.is_empty());
        if let Some((name, _)) = others.iter().filter_map(|key| self.0.get(*key)).find(is_set) {
            return Err(Error::illegal_argument(format!(
                "Setting \"{name}\" cannot be used with the configured mode [required={needed}, configured={used}]"
            )));
        }
        let server_name = self.get("server_name", settings::text)?.filter(|name| !name.is_empty());
        let way = if is_proxy {
            let connections = self.get("proxy_socket_connections", settings::integer::<1, 256>)?.unwrap_or(18);

            self.get("proxy_address", one_address)?.flatten().map(|address| Way::Proxy {
                address,
                connections,
                server_name,
            })
        } else {
            let connections = self.get("node_connections", settings::integer::<1, 256>)?.unwrap_or(3);
            self.get("seeds", addresses)?.filter(|seeds| !seeds.is_empty()).map(|seeds| Way::Sniff {
                seeds,
                connections,
                server_name,
            })
        };
        let skips_unavailable = self.get("skip_unavailable", settings::boolean)?.unwrap_or(true);
        Ok(way.map(|way| Remote { way, skips_unavailable }))
    }
}

fn keys() -> impl Iterator<Item = &'static str> {
    SNIFF.into_iter().chain(PROXY).chain(SHARED)
}

fn parts(name: &str) -> Option<(&str, &str)> {
    name.strip_prefix(PREFIX)?.split_once('.')
}

fn is_word(text: &str) -> bool {
    (1..=200).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

fn check_name(name: &str, alias: &str, key: &str) -> Result<()> {
    let problem = if !Remote::is_alias(alias) {
        format!("the name of a remote cluster, in [{name}], may have only letters, digits, [_] and inner [-]")
    } else if key == CREDENTIALS {
        format!("[{name}] is a secret, so it goes in each node's configuration and not in the cluster's settings")
    } else if keys().all(|known| known != key) {
        format!("unknown setting [{name}]; a remote cluster has [{}]", Vec::from_iter(keys()).join(", "))
    } else {
        return Ok(());
    };
    Err(Error::illegal_argument(problem))
}

fn is_proxy(name: &str, value: &Value) -> Result<bool> {
    settings::one_of(name, value, &[("sniff", false), ("proxy", true)])
}

fn addresses(name: &str, value: &Value) -> Result<Vec<HostPort>> {
    let all: Option<_> = settings::list(name, value)?.iter().map(|text| HostPort::parse(text)).collect();
    all.ok_or_else(|| settings::invalid(name, value, "host:port or [IPv6]:port"))
}

fn one_address(name: &str, value: &Value) -> Result<Option<HostPort>> {
    let mut all = addresses(name, value)?;
    if all.len() > 1 { Err(settings::invalid(name, value, "one address")) } else { Ok(all.pop()) }
}
