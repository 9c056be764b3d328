//! How to reach an object store. A node's client gives these, and a repository may override each.

use std::time::Duration;

use reqwest::Url;
use skerry_base::{
    Error, Result,
    settings::{self, Settings, Value},
};

/// A kind of object store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Service {
    S3,
    Gcs,
    Azure,
}

impl Service {
    pub(crate) const ALL: [Self; 3] = [Self::S3, Self::Gcs, Self::Azure];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::S3 => "s3",
            Self::Gcs => "gcs",
            Self::Azure => "azure",
        }
    }

    /// What the names of a client's node settings start with.
    pub(crate) fn prefix(self, client: &str) -> String {
        format!("{}.client.{client}.", self.name())
    }

    /// A client's settings that anyone may see.
    pub(crate) fn plain_settings(self) -> &'static [&'static str] {
        match self {
            Self::S3 => &["endpoint", "max_retries", "read_timeout", "protocol", "region", "path_style_access"],
            Self::Gcs | Self::Azure => &["endpoint", "max_retries", "read_timeout"],
        }
    }

    /// A client's secure settings. Those of one group belong together, and so come from one source.
    pub(crate) fn secure_groups(self) -> &'static [&'static [&'static str]] {
        match self {
            Self::S3 => &[&["access_key", "secret_key", "session_token"], &["certificate_authorities"]],
            Self::Gcs => &[&["credentials_file"], &["certificate_authorities"]],
            Self::Azure => &[&["account"], &["key", "sas_token"], &["certificate_authorities"]],
        }
    }

    pub(crate) fn secure_settings(self) -> impl Iterator<Item = &'static str> {
        self.secure_groups().iter().copied().flatten().copied()
    }
}

/// The settings that were given.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ClientSettings {
    endpoint: Option<String>,
    protocol: Option<&'static str>,
    max_retries: Option<u32>,
    read_timeout: Option<Duration>,
    pub(crate) region: Option<String>,
    pub(crate) path_style_access: Option<bool>,
}

impl ClientSettings {
    /// Reads those of `given` whose names start with `prefix`.
    pub(crate) fn parse(prefix: &str, given: &Settings) -> Result<Self> {
        let name = |setting: &str| format!("{prefix}{setting}");
        Ok(Self {
            endpoint: read(given, &name("endpoint"), endpoint)?,
            protocol: read(given, &name("protocol"), |name, value| choice(name, value, &["http", "https"]))?,
            max_retries: read(given, &name("max_retries"), settings::integer::<0, 100>)?,
            read_timeout: read(given, &name("read_timeout"), timeout)?,
            region: read(given, &name("region"), word)?,
            path_style_access: read(given, &name("path_style_access"), settings::boolean)?,
        })
    }

    /// These, with `weaker` filling the gaps.
    pub(crate) fn or(self, weaker: Self) -> Self {
        Self {
            endpoint: self.endpoint.or(weaker.endpoint),
            protocol: self.protocol.or(weaker.protocol),
            max_retries: self.max_retries.or(weaker.max_retries),
            read_timeout: self.read_timeout.or(weaker.read_timeout),
            region: self.region.or(weaker.region),
            path_style_access: self.path_style_access.or(weaker.path_style_access),
        }
    }

    /// The endpoint with a scheme, and with no slash at its end.
    pub(crate) fn endpoint(&self) -> Option<String> {
        self.endpoint.as_deref().map(|endpoint| self.with_scheme(endpoint))
    }

    /// `endpoint` as these settings would take it.
    pub(crate) fn with_scheme(&self, endpoint: &str) -> String {
        with_scheme(endpoint, self.protocol())
    }

    pub(crate) fn protocol(&self) -> &'static str {
        self.protocol.unwrap_or("https")
    }

    pub(crate) fn max_retries(&self) -> u32 {
        self.max_retries.unwrap_or(10)
    }

    pub(crate) fn read_timeout(&self) -> Duration {
        self.read_timeout.unwrap_or(Duration::from_secs(30))
    }
}

/// A setting's value. An empty one counts as unset, as templates often leave them so.
pub(crate) fn read<T>(given: &Settings, name: &str, parse: impl Fn(&str, &Value) -> Result<T>) -> Result<Option<T>> {
    let value = given.0.get(name).filter(|value| !matches!(value, Value::Text(text) if text.is_empty()));
    value.map(|value| parse(name, value)).transpose()
}

/// One of `choices`, in any case.
pub(crate) fn choice(name: &str, value: &Value, choices: &[&'static str]) -> Result<&'static str> {
    settings::one_of(name, value, &Vec::from_iter(choices.iter().map(|word| (*word, *word))))
}

/// Whether `text` can stand in a host name, a URL and a file name as it is.
pub(crate) fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

pub(crate) fn word(name: &str, value: &Value) -> Result<String> {
    let word = Some(settings::text(name, value)?).filter(|text| is_word(text));
    word.ok_or_else(|| settings::invalid(name, value, "letters, digits, [-] and [_]"))
}

fn timeout(name: &str, value: &Value) -> Result<Duration> {
    let timeout = Some(settings::duration(name, value)?).filter(|timeout| !timeout.is_zero());
    timeout.ok_or_else(|| settings::invalid(name, value, "> 0"))
}

/// No refusal repeats the value, which may hold a password or a token.
fn endpoint(name: &str, value: &Value) -> Result<String> {
    let refuse = |why: &str| Error::illegal_argument(format!("setting [{name}] {why}"));
    let Value::Text(text) = value else { return Err(refuse("must be a single value")) };
    if text.contains(['@', '?', '#']) {
        return Err(refuse(
            "must hold no user, password or query; credentials are secure settings, each a file in [path.secrets]",
        ));
    }
    let url = Url::parse(&with_scheme(text, "https")).ok();
    let is_valid = url.is_some_and(|url| matches!(url.scheme(), "http" | "https") && url.has_host());
    if !is_valid || !text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:/[]%~".contains(&byte)) {
        return Err(refuse("must be a host with an optional port, or an http or https URL"));
    }
    Ok(text.clone())
}

fn with_scheme(endpoint: &str, protocol: &str) -> String {
    let (scheme, rest) = endpoint.split_once("://").unwrap_or((protocol, endpoint));
    format!("{}://{}", scheme.to_ascii_lowercase(), rest.trim_end_matches('/'))
}
