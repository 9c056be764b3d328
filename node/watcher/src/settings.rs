//! The node's settings for watches: where they may call, and the mail accounts.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    time::Duration,
};

use reqwest::Url;
use skerry_base::{
    Error, Result, pattern,
    settings::{self, Declared, Setting, Settings, Value},
};
use skerry_outbound::{AuthorityFiles, host_of};

use crate::mail::Account;

const WHITELIST: Setting<Vec<String>> = Setting::new("xpack.http.whitelist", "", hosts);
const CONNECT_TIMEOUT: Setting<Duration> =
    Setting::new("xpack.http.default_connection_timeout", "10s", settings::duration);
const READ_TIMEOUT: Setting<Duration> = Setting::new("xpack.http.default_read_timeout", "10s", settings::duration);
const MAX_RESPONSE: Setting<u64> = Setting::new("xpack.http.max_response_size", "10mb", settings::bytes);
const HTTP_AUTHORITIES: Setting<Vec<String>> =
    Setting::new("xpack.http.ssl.certificate_authorities", "", settings::list);
const THROTTLE: Setting<Duration> =
    Setting::new("xpack.watcher.execution.default_throttle_period", "5s", settings::duration);
const DEFAULT_ACCOUNT: Setting<String> = Setting::new("xpack.notification.email.default_account", "", settings::text);
pub(crate) const DOMAINS: Setting<Vec<String>> =
    Setting::new("xpack.notification.email.account.domain_allowlist", "*", settings::list);
const MAIL_AUTHORITIES: Setting<Vec<String>> =
    Setting::new("xpack.notification.email.ssl.certificate_authorities", "", settings::list);
const SECRETS: Setting<String> = Setting::new("path.secrets", "", settings::text);
pub(crate) const ACCOUNTS: &str = "xpack.notification.email.account.";

/// The settings with fixed names that [`WatcherConfig::take_from`] reads.
pub const NODE_SETTINGS: &[&dyn Declared] = &[
    &WHITELIST,
    &CONNECT_TIMEOUT,
    &READ_TIMEOUT,
    &MAX_RESPONSE,
    &HTTP_AUTHORITIES,
    &THROTTLE,
    &DEFAULT_ACCOUNT,
    &DOMAINS,
    &MAIL_AUTHORITIES,
];

/// What watches may use on this node.
#[derive(Clone, Debug)]
pub struct WatcherConfig {
    /// Patterns of `host:port`, or of `scheme://host:port`.
    allowed: Vec<String>,
    pub(crate) connect_timeout: Duration,
    pub(crate) read_timeout: Duration,
    pub(crate) max_response_bytes: u64,
    pub(crate) http_authorities: AuthorityFiles,
    pub(crate) throttle: Duration,
    accounts: BTreeMap<String, Account>,
    default_account: Option<String>,
    pub(crate) domains: Vec<String>,
    pub(crate) mail_authorities: AuthorityFiles,
}

impl WatcherConfig {
    /// Takes the mail accounts out of `given`. Relative paths start at `config_folder`.
    pub fn take_from(given: &mut Settings, config_folder: &Path) -> Result<Self> {
        let mut families = BTreeMap::<String, Settings>::new();
        for (name, value) in given.0.extract_if(.., |name, _| name.starts_with(ACCOUNTS) && name != DOMAINS.name) {
            let (account, key) = name[ACCOUNTS.len()..].split_once('.').unwrap_or((&name[ACCOUNTS.len()..], ""));
            families.entry(account.to_owned()).or_default().0.insert(key.to_owned(), value);
        }
        let secrets = SECRETS.given(given)?.filter(|path| !path.is_empty()).map(PathBuf::from);
        let account = |(name, own): (String, Settings)| {
            Ok((name.clone(), Account::read(name, own, config_folder, secrets.as_deref())?))
        };
        let accounts: BTreeMap<_, _> = families.into_iter().map(account).collect::<Result<_>>()?;
        let default_account = DEFAULT_ACCOUNT.given(given)?;
        if let Some(name) = default_account.as_ref().filter(|name| !accounts.contains_key(*name)) {
            return Err(Error::illegal_argument(format!(
                "[{}] names [{name}], which is no account",
                DEFAULT_ACCOUNT.name
            )));
        }
        Ok(Self {
            allowed: WHITELIST.get(given)?,
            connect_timeout: CONNECT_TIMEOUT.get(given)?,
            read_timeout: READ_TIMEOUT.get(given)?,
            max_response_bytes: MAX_RESPONSE.get(given)?,
            http_authorities: AuthorityFiles::new(&HTTP_AUTHORITIES, given, config_folder)?,
            throttle: THROTTLE.get(given)?,
            default_account: default_account
                .or_else(|| accounts.keys().next().filter(|_| accounts.len() == 1).cloned()),
            accounts,
            domains: DOMAINS.get(given)?.iter().map(|domain| domain.to_lowercase()).collect(),
            mail_authorities: AuthorityFiles::new(&MAIL_AUTHORITIES, given, config_folder)?,
        })
    }

    pub(crate) fn allows(&self, url: &Url) -> bool {
        self.allowed.iter().any(|allowed| {
            let (scheme, host) = allowed.split_once("://").unwrap_or(("*", allowed));
            pattern::matches(scheme, url.scheme()) && pattern::matches(host, &host_of(url))
        })
    }

    /// The account with this name, or the default one.
    pub(crate) fn account(&self, name: Option<&str>) -> Result<&Account> {
        if self.accounts.is_empty() {
            return Err(Error::illegal_argument(format!(
                "the node has no mail account; set [{ACCOUNTS}NAME.smtp.host]"
            )));
        }
        let unnamed = || {
            Error::illegal_argument(format!("the action names no [account], and [{}] is not set", DEFAULT_ACCOUNT.name))
        };
        let name = name.or(self.default_account.as_deref()).ok_or_else(unnamed)?;
        self.accounts.get(name).ok_or_else(|| Error::illegal_argument(format!("no account found for name: [{name}]")))
    }
}

fn hosts(name: &str, value: &Value) -> Result<Vec<String>> {
    let complete = |entry: &String| {
        let entry = entry.to_ascii_lowercase();
        let (scheme, host) = entry.split_once("://").unwrap_or(("", &entry));
        let has_port = host.rsplit(']').next().is_some_and(|end| end.contains(':'));
        let port = match scheme {
            _ if has_port => "",
            "http" => ":80",
            "https" => ":443",
            _ => return None,
        };
        // A bare `*` would let a watch reach anything that the node can.
        (!host.contains('/') && !pattern::matches(host, "")).then(|| format!("{entry}{port}"))
    };
    let expected = "a list of host:port or of scheme://host, with no path, and with no bare *";
    settings::list(name, value)?
        .iter()
        .map(complete)
        .collect::<Option<_>>()
        .ok_or_else(|| settings::invalid(name, value, expected))
}
