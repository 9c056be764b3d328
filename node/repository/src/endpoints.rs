//! The hosts to which a repository may send this node. A request is signed, or carries a token, for whoever gets it.

use reqwest::Url;
use skerry_base::{
    Result, pattern,
    settings::{self, Setting, Value},
};

use crate::{
    client_settings::ClientSettings,
    error::{Outcome, RepositoryError},
    secrets::SecretSource,
};

pub(crate) const ALLOWED: Setting<Vec<String>> =
    Setting::new("repositories.allowed_endpoints", "localhost:*,127.0.0.1:*", hosts);
/// The end of the name of a file in `path.secrets` that allows one more for its client, with no restart.
const FILE: &str = "allowed_endpoint";

/// Fails if `merged`, a repository's settings over its `client`'s, lead to a host that only the repository names.
pub(crate) fn check(
    merged: &ClientSettings,
    client: &ClientSettings,
    allowed: &[String],
    files: &SecretSource,
) -> Outcome<()> {
    let Some(endpoint) = merged.endpoint() else { return Ok(()) };
    let host = host_of(&endpoint);
    let is_same = |other: &str| host_of(&merged.with_scheme(other)) == host;
    if allowed.iter().any(|allowed| pattern::matches(allowed, &host))
        || client.endpoint().is_some_and(|own| is_same(&own))
        || files.read_file(FILE)?.is_some_and(|named| is_same(named.trim()))
    {
        return Ok(());
    }
    Err(RepositoryError::Definition(format!(
        "the endpoint [{host}] is not in [{}], [{prefix}endpoint] or the file [{prefix}{FILE}] in [path.secrets]",
        ALLOWED.name,
        prefix = files.prefix
    )))
}

fn host_of(endpoint: &str) -> String {
    Url::parse(endpoint).map_or_else(|_| endpoint.to_owned(), |url| skerry_outbound::host_of(&url))
}

fn hosts(name: &str, value: &Value) -> Result<Vec<String>> {
    let hosts = settings::list(name, value)?;
    if hosts.iter().any(|host| host.contains('/') || !host.contains([':', '*'])) {
        return Err(settings::invalid(name, value, "a list of host:port, with no scheme"));
    }
    Ok(hosts.iter().map(|host| host.to_ascii_lowercase()).collect())
}
