//! The node's settings for other clusters: which it may read from, and whose certificates it trusts.

use std::path::{Path, PathBuf};

use reqwest::Certificate;
use skerry_base::{
    Error, Result, pattern,
    settings::{self, Declared, Setting, Settings, Value},
};

use crate::error::ReindexError;

const WHITELIST: Setting<Vec<String>> = Setting::new("reindex.remote.whitelist", "", hosts);
/// OpenSearch's name for it.
const ALLOWLIST: Setting<Vec<String>> = Setting::new("reindex.remote.allowlist", "", hosts);
const AUTHORITIES: Setting<Vec<String>> = Setting::new("reindex.ssl.certificate_authorities", "", settings::list);

/// The settings that [`Remotes::new`] reads.
pub const NODE_SETTINGS: &[&dyn Declared] = &[&WHITELIST, &ALLOWLIST, &AUTHORITIES];

/// The clusters that a reindex may read from.
#[derive(Clone, Debug)]
pub struct Remotes {
    /// Patterns of `host:port`.
    allowed: Vec<String>,
    authorities: Vec<PathBuf>,
}

impl Remotes {
    /// Relative paths start at `config_folder`.
    pub fn new(given: &Settings, config_folder: &Path) -> Result<Self> {
        let authorities = AUTHORITIES.get(given)?.iter().map(|path| config_folder.join(path)).collect();
        Ok(Self { allowed: [WHITELIST.get(given)?, ALLOWLIST.get(given)?].concat(), authorities })
    }

    pub(crate) fn check(&self, host: &str) -> Result<(), ReindexError> {
        let is_allowed = self.allowed.iter().any(|allowed| pattern::matches(allowed, host));
        if is_allowed { Ok(()) } else { Err(ReindexError::NotAllowed(host.to_owned())) }
    }

    /// Reads the files, so that each job sees them as they are then.
    pub(crate) fn authorities(&self) -> Result<Vec<Certificate>> {
        let mut all = Vec::new();
        for path in &self.authorities {
            let unusable = |why: &dyn std::fmt::Display| {
                Error::illegal_argument(format!("cannot use [{}] in [{}]: {why}", path.display(), AUTHORITIES.name))
            };
            let pem = std::fs::read(path).map_err(|error| unusable(&error))?;
            match Certificate::from_pem_bundle(&pem).map_err(|error| unusable(&error))? {
                none if none.is_empty() => return Err(unusable(&"it has no PEM certificate")),
                some => all.extend(some),
            }
        }
        Ok(all)
    }
}

fn hosts(name: &str, value: &Value) -> Result<Vec<String>> {
    let hosts = settings::list(name, value)?;
    // A scheme or a missing port could never match, and a bare `*` would let a client reach anything that the node can.
    let is_usable = |host: &String| !host.contains('/') && host.contains([':', '*']) && !pattern::matches(host, "");
    if !hosts.iter().all(is_usable) {
        return Err(settings::invalid(name, value, "a list of host:port, with no scheme, and with no bare *"));
    }
    Ok(hosts.iter().map(|host| host.to_ascii_lowercase()).collect())
}
