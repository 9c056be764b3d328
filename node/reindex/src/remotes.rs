//! The node's settings for other clusters: which it may read from, and whose certificates it trusts.

use std::path::Path;

use skerry_base::{
    Result, pattern,
    settings::{self, Declared, Setting, Settings, Value},
};
use skerry_outbound::AuthorityFiles;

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
    pub(crate) authorities: AuthorityFiles,
}

impl Remotes {
    /// Relative paths start at `config_folder`.
    pub fn new(given: &Settings, config_folder: &Path) -> Result<Self> {
        let authorities = AuthorityFiles::new(&AUTHORITIES, given, config_folder)?;
        Ok(Self { allowed: [WHITELIST.get(given)?, ALLOWLIST.get(given)?].concat(), authorities })
    }

    pub(crate) fn check(&self, host: &str) -> Result<(), ReindexError> {
        let is_allowed = self.allowed.iter().any(|allowed| pattern::matches(allowed, host));
        if is_allowed { Ok(()) } else { Err(ReindexError::NotAllowed(host.to_owned())) }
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
