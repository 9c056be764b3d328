//! The `xpack.security.*` settings, and which bindings they allow.

use std::{
    fmt,
    path::{Path, PathBuf},
    time::Duration,
};

use skerry_base::{
    Error, Result,
    settings::{self, Declared, Setting, Settings, Value},
};
use skerry_security::LoginConfig;

use super::{
    links,
    ssl::{Family, HTTP, Peers, Port, TRANSPORT},
    values::name,
};

const PREFIX: &str = "xpack.security.";
const ENABLED: Setting<bool> = Setting::new("xpack.security.enabled", "", settings::boolean);
const TOKENS: Setting<String> = Setting::new("xpack.security.operator.token_file", "", name);
const ENROLLMENT: Setting<()> = Setting::new("xpack.security.enrollment.enabled", "false", only_off);
const AUTOMATIC: Setting<()> = Setting::new("xpack.security.autoconfiguration.enabled", "false", only_off);
const CHECKS_ADDRESS: Setting<bool> = Setting::new("xpack.security.transport.ssl.verification_mode", "full", mode);
const AUDIT: Setting<bool> = Setting::new("xpack.security.audit.enabled", "true", settings::boolean);
const TOKEN_LIFE: Setting<Duration> = Setting::new("xpack.security.authc.token.timeout", "20m", settings::duration);
const STORED: Setting<u64> = Setting::new("xpack.security.authc.max_stored_size", "32mb", settings::bytes);
const PKI_REALMS: &str = "xpack.security.authc.realms.pki.";

pub(super) const ALL: &[&dyn Declared] = &[
    &ENABLED,
    &TOKENS,
    &ENROLLMENT,
    &AUTOMATIC,
    &HTTP.enabled,
    &HTTP.certificate,
    &HTTP.key,
    &HTTP.authorities,
    &HTTP.protocols,
    &HTTP.peers,
    &TRANSPORT.enabled,
    &TRANSPORT.certificate,
    &TRANSPORT.key,
    &TRANSPORT.authorities,
    &TRANSPORT.protocols,
    &TRANSPORT.peers,
    &CHECKS_ADDRESS,
    &AUDIT,
    &TOKEN_LIFE,
    &STORED,
];

/// Logins and TLS, as configured.
#[derive(Clone, Debug)]
pub struct SecurityConfig {
    /// `xpack.security.enabled`, if it was given.
    enabled: Option<bool>,
    pub password: Option<Password>,
    pub token_file: Option<PathBuf>,
    pub http: Port,
    pub transport: Port,
    /// Whether a node's certificate must name the address at which it was called.
    pub checks_address: bool,
    pub logins: LoginConfig,
}

/// Where the password of `elastic` comes from.
#[derive(Clone)]
pub enum Password {
    Given(String),
    File(PathBuf),
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Given(_) => f.write_str("Given(..)"),
            Self::File(path) => f.debug_tuple("File").field(path).finish(),
        }
    }
}

impl SecurityConfig {
    /// Takes out the setting that declares a realm for client certificates, and gives the realm's name.
    pub(super) fn take_pki_realm(given: &mut Settings) -> Result<Option<String>> {
        let realm = |name: &str| Some(name.strip_prefix(PKI_REALMS)?.strip_suffix(".order")?.to_owned());
        let mut names = given.0.extract_if(.., |name, _| realm(name).is_some()).filter_map(|(name, _)| realm(&name));
        match (names.next(), names.next()) {
            (first, None) => Ok(first),
            _ => Err(Error::illegal_argument(format!("[{PKI_REALMS}*] may declare one realm"))),
        }
    }

    /// Refuses Elasticsearch's other security settings by name. Their values may be secret.
    pub(super) fn refuse_others(given: &Settings) -> Result<()> {
        let known =
            || ALL.iter().chain(links::ALL).map(|setting| setting.name()).filter(|name| name.starts_with(PREFIX));
        let is_other = |name: &&String| name.starts_with(PREFIX) && known().all(|known| known != *name);
        let Some(name) = given.0.keys().find(is_other) else { return Ok(()) };
        let hint = if name.contains("store.") || name.ends_with("key_passphrase") {
            "give PEM files with an unencrypted key, in [ssl.certificate], [ssl.key] and [ssl.certificate_authorities]; \
             `openssl pkcs12 -nodes` writes them"
                .to_owned()
        } else {
            let nearest = settings::nearest(&name[PREFIX.len()..], known().map(|known| &known[PREFIX.len()..]));
            let listed = "docs/configuration.md lists those that are".to_owned();
            nearest.map_or(listed, |nearest| format!("the nearest that is: [{PREFIX}{nearest}]"))
        };
        Err(Error::illegal_argument(format!("setting [{name}] is not supported; {hint}")))
    }

    /// As in Elasticsearch, relative paths start from the configuration file's directory.
    pub(super) fn read(
        given: &Settings,
        pki_realm: Option<String>,
        dir: Option<&Path>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let dir = dir.unwrap_or(Path::new(""));
        let config = Self {
            enabled: ENABLED.given(given)?,
            password: None,
            token_file: TOKENS.given(given)?.map(|path| dir.join(path)),
            http: HTTP.read(given, dir, warnings)?,
            transport: TRANSPORT.read(given, dir, warnings)?,
            checks_address: CHECKS_ADDRESS.get(given)?,
            logins: LoginConfig {
                is_audited: AUDIT.get(given)?,
                token_life: TOKEN_LIFE.get(given)?,
                most_stored_bytes: STORED.get(given)?,
                pki_realm,
            },
        };
        if config.logins.pki_realm.is_some() && config.http.tls().is_none_or(|files| files.peers == Peers::Anonymous) {
            return Err(Error::illegal_argument(format!(
                "[{PKI_REALMS}*] needs [{}] to be [optional] or [required]",
                HTTP.peers.name
            )));
        }
        match config.feature_in_use() {
            Some(name) if config.enabled == Some(false) => Err(Error::illegal_argument(format!(
                "[{name}] needs security, and [{}] is false; remove one of the two",
                ENABLED.name
            ))),
            _ => Ok(config),
        }
    }

    /// Takes `ELASTIC_PASSWORD` and `ELASTIC_PASSWORD_FILE`. Either one turns logins on.
    pub fn set_password(&mut self, text: Option<&str>, file: Option<&str>, warnings: &mut Vec<String>) -> Result<()> {
        let password = match (text, file) {
            (Some(_), Some(_)) => {
                return Err(Error::illegal_argument("set [ELASTIC_PASSWORD] or [ELASTIC_PASSWORD_FILE], not both"));
            }
            (Some(text), None) => Password::Given(text.to_owned()),
            (None, Some(file)) => Password::File(file.into()),
            (None, None) => return Ok(()),
        };
        match self.enabled {
            Some(false) => warnings.push(format!("no password is asked for, since [{}] is false", ENABLED.name)),
            _ => self.password = Some(password),
        }
        Ok(())
    }

    /// Fails, with the lines to add, unless a node may listen so. Each flag says whether a port is beyond loopback.
    pub(crate) fn check(&self, is_http_exposed: bool, is_transport_exposed: bool) -> Result<()> {
        let is_wanted = self.enabled.unwrap_or(is_http_exposed || is_transport_exposed);
        if !is_wanted && self.feature_in_use().is_none() {
            return Ok(());
        }
        let mut lacking = Vec::new();
        if self.password.is_none() {
            lacking.push("a password (set the variable ELASTIC_PASSWORD or ELASTIC_PASSWORD_FILE)".to_owned());
        }
        let ports = [
            ("clients", is_http_exposed, &self.http, HTTP),
            ("nodes", is_transport_exposed, &self.transport, TRANSPORT),
        ];
        for (whom, is_exposed, port, Family { enabled: Setting { name, .. }, .. }) in ports {
            if is_exposed && matches!(port, Port::Plain) {
                lacking.push(format!(
                    "TLS for {whom} (add `{name}: true` with a certificate and key, or `{name}: false`)"
                ));
            }
        }
        if lacking.is_empty() {
            return Ok(());
        }
        let why = if is_http_exposed || is_transport_exposed { "is open to the network" } else { "has security on" };
        Err(Error::illegal_argument(format!(
            "the node {why}, and lacks {}; to run with no security at all, add the line `{}: false`",
            lacking.join(", and "),
            ENABLED.name
        )))
    }

    /// Whether only logins would keep strangers out, so that an open transport port would let them past.
    pub(crate) fn leaves_transport_unguarded(&self) -> bool {
        self.enabled != Some(false) && self.transport.tls().is_none()
    }

    fn feature_in_use(&self) -> Option<&'static str> {
        let tls = self.http.tls().map(|_| HTTP.enabled.name).or(self.transport.tls().map(|_| TRANSPORT.enabled.name));
        tls.or(self.token_file.as_ref().map(|_| TOKENS.name))
    }
}

pub(super) fn mode(name: &str, value: &Value) -> Result<bool> {
    settings::one_of(name, value, &[("full", true), ("certificate", false)])
}

fn only_off(name: &str, value: &Value) -> Result<()> {
    settings::one_of(name, value, &[("false", ())])
}
