//! The `ssl.*` settings, which the ports have alike.

use std::path::{Path, PathBuf};

use rustls::{SupportedProtocolVersion, version};
use skerry_base::{
    Error, Result,
    settings::{self, Setting, Settings, Value},
};

use super::values::name;

const CLIENTS: Setting<Peers> = Setting::new("xpack.security.http.ssl.client_authentication", "none", clients);
const NODES: Setting<Peers> = Setting::new("xpack.security.transport.ssl.client_authentication", "required", nodes);
pub(super) const HTTP: Family = Family {
    enabled: Setting::new("xpack.security.http.ssl.enabled", "false", settings::boolean),
    certificate: Setting::new("xpack.security.http.ssl.certificate", "", name),
    key: Setting::new("xpack.security.http.ssl.key", "", name),
    authorities: Setting::new("xpack.security.http.ssl.certificate_authorities", "", settings::list),
    protocols: Setting::new("xpack.security.http.ssl.supported_protocols", "TLSv1.3,TLSv1.2", protocols),
    peers: CLIENTS,
};
pub(super) const TRANSPORT: Family = Family {
    enabled: Setting::new("xpack.security.transport.ssl.enabled", "false", settings::boolean),
    certificate: Setting::new("xpack.security.transport.ssl.certificate", "", name),
    key: Setting::new("xpack.security.transport.ssl.key", "", name),
    authorities: Setting::new("xpack.security.transport.ssl.certificate_authorities", "", settings::list),
    protocols: Setting::new("xpack.security.transport.ssl.supported_protocols", "TLSv1.3,TLSv1.2", protocols),
    peers: NODES,
};

/// The port for other clusters. They always get TLS, since they send a key.
pub(super) const LINKS: Family = Family {
    enabled: Setting::new("xpack.security.remote_cluster_server.ssl.enabled", "true", only_on),
    certificate: Setting::new("xpack.security.remote_cluster_server.ssl.certificate", "", name),
    key: Setting::new("xpack.security.remote_cluster_server.ssl.key", "", name),
    authorities: Setting::new("xpack.security.remote_cluster_server.ssl.certificate_authorities", "", settings::list),
    protocols: Setting::new(
        "xpack.security.remote_cluster_server.ssl.supported_protocols",
        "TLSv1.3,TLSv1.2",
        protocols,
    ),
    peers: Setting::new("xpack.security.remote_cluster_server.ssl.client_authentication", "none", anonymous),
};

/// The settings of one port.
pub(super) struct Family {
    pub enabled: Setting<bool>,
    pub certificate: Setting<String>,
    pub key: Setting<String>,
    pub authorities: Setting<Vec<String>>,
    pub protocols: Setting<Vec<&'static SupportedProtocolVersion>>,
    pub peers: Setting<Peers>,
}

/// Whether a port has TLS.
#[derive(Clone, Debug)]
pub enum Port {
    /// The settings do not say.
    Plain,
    KnowinglyPlain,
    Tls(TlsFiles),
}

/// One port's TLS.
#[derive(Clone, Debug)]
pub struct TlsFiles {
    pub certificate: PathBuf,
    pub key: PathBuf,
    pub authorities: Vec<PathBuf>,
    pub protocols: Vec<&'static SupportedProtocolVersion>,
    pub peers: Peers,
}

/// Whether those who connect show a certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peers {
    Anonymous,
    Optional,
    Required,
}

impl Port {
    /// Its files, if it has TLS.
    pub fn tls(&self) -> Option<&TlsFiles> {
        if let Self::Tls(files) = self { Some(files) } else { None }
    }
}

impl Family {
    pub(super) fn read(&self, given: &Settings, dir: &Path, warnings: &mut Vec<String>) -> Result<Port> {
        let switch = self.enabled.name;
        let prefix = switch.trim_end_matches("enabled");
        let detail = given.0.keys().find(|name| name.starts_with(prefix) && *name != switch);
        match (self.enabled.given(given)?, detail) {
            (None, None) => return Ok(Port::Plain),
            (None, Some(name)) => {
                return Err(Error::illegal_argument(format!("[{name}] is set; add the line `{switch}: true`")));
            }
            (Some(false), _) => {
                warnings.extend(detail.map(|name| format!("[{name}] has no effect, since [{switch}] is false")));
                return Ok(Port::KnowinglyPlain);
            }
            (Some(true), _) => {}
        }
        self.files(given, dir, switch).map(Port::Tls)
    }

    /// The files of a port that has TLS because of the setting `switch`.
    pub(super) fn files(&self, given: &Settings, dir: &Path, switch: &str) -> Result<TlsFiles> {
        let missing = |name: &str| Error::illegal_argument(format!("[{switch}] is true, so [{name}] must be set"));
        let path = |setting: &Setting<String>| -> Result<PathBuf> {
            Ok(dir.join(setting.given(given)?.ok_or_else(|| missing(setting.name))?))
        };
        let files = TlsFiles {
            certificate: path(&self.certificate)?,
            key: path(&self.key)?,
            authorities: self.authorities.get(given)?.iter().map(|path| dir.join(path)).collect(),
            protocols: self.protocols.get(given)?,
            peers: self.peers.get(given)?,
        };
        if files.peers != Peers::Anonymous && files.authorities.is_empty() {
            return Err(missing(self.authorities.name));
        }
        Ok(files)
    }
}

fn clients(name: &str, value: &Value) -> Result<Peers> {
    let choices = [("none", Peers::Anonymous), ("optional", Peers::Optional), ("required", Peers::Required)];
    settings::one_of(name, value, &choices)
}

fn nodes(name: &str, value: &Value) -> Result<Peers> {
    settings::one_of(name, value, &[("required", Peers::Required)])
}

fn anonymous(name: &str, value: &Value) -> Result<Peers> {
    settings::one_of(name, value, &[("none", Peers::Anonymous)])
}

pub(super) fn only_on(name: &str, value: &Value) -> Result<bool> {
    settings::one_of(name, value, &[("true", true)])
}

fn protocols(name: &str, value: &Value) -> Result<Vec<&'static SupportedProtocolVersion>> {
    let choices = [("TLSv1.3", &version::TLS13), ("TLSv1.2", &version::TLS12)];
    settings::list(name, value)?.into_iter().map(|text| settings::one_of(name, &Value::Text(text), &choices)).collect()
}
