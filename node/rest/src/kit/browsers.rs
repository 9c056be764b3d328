//! What a web page may ask of a node. A browser sends a page's requests from inside its user's network, and with the
//! logins that it remembers.

use std::net::IpAddr;

use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, header, request::Parts, uri::Authority};
use fancy_regex::Regex;
use skerry_base::{
    Error, Result, Status, pattern,
    settings::{self, Declared, Setting, Settings, Value},
};

use super::{Reply, media::text};

const HOSTS: Setting<Vec<String>> = Setting::new("http.allowed_hosts", "", settings::list);
const ENABLED: Setting<bool> = Setting::new("http.cors.enabled", "false", settings::boolean);
const ORIGINS: Setting<Origins> = Setting::new("http.cors.allow-origin", "", origins);
const METHODS: Setting<HeaderValue> =
    Setting::new("http.cors.allow-methods", "OPTIONS,HEAD,GET,POST,PUT,DELETE", names);
const HEADERS: Setting<HeaderValue> = Setting::new(
    "http.cors.allow-headers",
    "X-Requested-With,Content-Type,Content-Length,Authorization,Accept,User-Agent,X-Elastic-Client-Meta",
    names,
);
const EXPOSED: Setting<HeaderValue> = Setting::new("http.cors.expose-headers", "X-Elastic-Product", names);
const CREDENTIALS: Setting<bool> = Setting::new("http.cors.allow-credentials", "false", settings::boolean);
const MAX_AGE: Setting<u32> = Setting::new("http.cors.max-age", "1728000", settings::integer::<0, { u32::MAX }>);

/// The settings that [`Browsers::read`] reads.
pub const BROWSER_SETTINGS: &[&dyn Declared] =
    &[&HOSTS, &ENABLED, &ORIGINS, &METHODS, &HEADERS, &EXPOSED, &CREDENTIALS, &MAX_AGE];

const FETCH_SITE: HeaderName = HeaderName::from_static("sec-fetch-site");

/// The rules for browsers. By default no other origin is let in.
#[derive(Clone, Debug, Default)]
pub struct Browsers {
    cors: Option<Cors>,
    /// Patterns of the names by which the node may be reached.
    hosts: Vec<String>,
    checks_host: HostCheck,
}

/// Whose `Host` must be a name of the node. A page can have its own name resolve to the node, and so share its origin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum HostCheck {
    /// Nobody's: such a page has no login.
    #[default]
    Nobody,
    /// That of browsers. Other clients on a network use names that the node cannot know.
    Browsers,
    Everybody,
}

#[derive(Clone, Debug)]
struct Cors {
    origins: Origins,
    methods: HeaderValue,
    headers: HeaderValue,
    exposed: HeaderValue,
    allows_credentials: bool,
    max_age: u32,
}

#[derive(Clone, Debug)]
enum Origins {
    Any,
    Listed(Vec<String>),
    Matching(Regex),
}

impl Browsers {
    /// The rules that the node's settings give.
    pub fn read(given: &Settings) -> Result<Self> {
        let cors = Cors {
            origins: ORIGINS.get(given)?,
            methods: METHODS.get(given)?,
            headers: HEADERS.get(given)?,
            exposed: EXPOSED.get(given)?,
            allows_credentials: CREDENTIALS.get(given)?,
            max_age: MAX_AGE.get(given)?,
        };
        let hosts = HOSTS.get(given)?.iter().map(|host| host.to_ascii_lowercase()).collect();
        Ok(Self { cors: ENABLED.get(given)?.then_some(cors), hosts, checks_host: HostCheck::Nobody })
    }

    /// These rules for a node with no password, which has these `names` too.
    #[must_use]
    pub fn checking_host(mut self, checks_host: HostCheck, names: impl IntoIterator<Item = String>) -> Self {
        self.hosts.extend(names.into_iter().map(|name| name.to_ascii_lowercase()));
        Self { checks_host, ..self }
    }

    /// Refuses a request that another site's page may have sent. Unless `is_read`, its route changes something.
    pub(super) fn check(&self, head: &Parts, is_read: bool) -> Result<()> {
        let headers = &head.headers;
        let host = head.uri.authority().map_or(text(headers, header::HOST), Authority::as_str);
        let is_checked = match self.checks_host {
            HostCheck::Nobody => false,
            HostCheck::Browsers => is_browser(headers) || headers.contains_key(header::ORIGIN),
            HostCheck::Everybody => true,
        };
        if is_checked && !self.is_own(host) {
            return Err(forbidden(format!(
                "this node has no password, so it answers only to its own names; add [{host}], without a port, to [{}]",
                HOSTS.name
            )));
        }
        let is_harmless = is_read && matches!(head.method, Method::GET | Method::HEAD);
        if is_harmless || !is_foreign(headers, host) || self.allowing(headers, head.method.as_str()).is_some() {
            return Ok(());
        }
        Err(forbidden(format!(
            "a web page on another origin may not send [{} {}]; see [{}] and [{}]",
            head.method,
            head.uri.path(),
            ENABLED.name,
            ORIGINS.name
        )))
    }

    /// The answer to a browser that asks what a page may send, if the page may. It comes with no login.
    pub(super) fn preflight(&self, head: &Parts) -> Option<Reply> {
        let wanted =
            head.headers.get(header::ACCESS_CONTROL_REQUEST_METHOD).filter(|_| head.method == Method::OPTIONS)?;
        let cors = self.allowing(&head.headers, wanted.to_str().ok()?)?;
        let mut reply = Reply::text(String::new());
        reply.headers = vec![
            (header::ACCESS_CONTROL_ALLOW_METHODS, cors.methods.clone()),
            (header::ACCESS_CONTROL_ALLOW_HEADERS, cors.headers.clone()),
            (header::ACCESS_CONTROL_MAX_AGE, cors.max_age.into()),
        ];
        Some(reply)
    }

    /// Lets a page that is allowed read the reply to `request`.
    pub(super) fn share(&self, request: &HeaderMap, reply: &mut HeaderMap) {
        let Some(cors) = &self.cors else { return };
        reply.append(header::VARY, header::ORIGIN.into());
        let Some(origin) = cors.origin_of(request) else { return };
        let is_for_all = matches!(cors.origins, Origins::Any) && !cors.allows_credentials;
        let origin = if is_for_all { HeaderValue::from_static("*") } else { origin.clone() };
        reply.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        reply.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, cors.exposed.clone());
        if cors.allows_credentials {
            reply.insert(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
        }
    }

    fn allowing(&self, request: &HeaderMap, method: &str) -> Option<&Cors> {
        let takes = |cors: &Cors| {
            cors.methods.to_str().is_ok_and(|all| all.split(',').any(|one| one.eq_ignore_ascii_case(method)))
        };
        self.cors.as_ref().filter(|cors| cors.origin_of(request).is_some() && takes(cors))
    }

    /// Nobody else's DNS has a say in an address, or in a name under `localhost`.
    fn is_own(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return host.is_empty() };
        let name = authority.host().trim_end_matches('.');
        if name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok() {
            return true;
        }
        let name = name.to_ascii_lowercase();
        let patterns = self.hosts.iter().map(String::as_str);
        ["localhost", "*.localhost"].into_iter().chain(patterns).any(|own| pattern::matches(own, &name))
    }
}

impl Cors {
    /// The request's `Origin`, if it is allowed.
    fn origin_of<'a>(&self, request: &'a HeaderMap) -> Option<&'a HeaderValue> {
        let is_allowed = |origin: &str| match &self.origins {
            Origins::Any => true,
            Origins::Listed(all) => all.iter().any(|one| one.eq_ignore_ascii_case(origin)),
            Origins::Matching(pattern) => pattern.is_match(origin).unwrap_or(false),
        };
        request.get(header::ORIGIN).filter(|origin| origin.to_str().is_ok_and(is_allowed))
    }
}

/// Whether a browser has sent the request for a page that is not known to be this node's own.
fn is_foreign(headers: &HeaderMap, host: &str) -> bool {
    if let Some(site) = headers.get(FETCH_SITE) {
        // With `none` the user has typed the address.
        return site != "same-origin" && site != "none";
    }
    // Over plain HTTP browsers send that header only to loopback, and an image's request has no `Origin`.
    match [header::ORIGIN, header::REFERER].into_iter().find(|name| headers.contains_key(name)) {
        Some(name) => !text(headers, name).split('/').nth(2).is_some_and(|page| page.eq_ignore_ascii_case(host)),
        None => is_browser(headers),
    }
}

/// Some scripts call themselves Mozilla too, but name no language.
fn is_browser(headers: &HeaderMap) -> bool {
    let is_mozilla = || text(headers, header::USER_AGENT).starts_with("Mozilla/");
    headers.contains_key(FETCH_SITE) || (headers.contains_key(header::ACCEPT_LANGUAGE) && is_mozilla())
}

fn forbidden(reason: String) -> Error {
    Error::new(Status::Forbidden, "security_exception", reason)
}

fn origins(name: &str, value: &Value) -> Result<Origins> {
    if let Value::Text(text) = value
        && let Some(pattern) = text.strip_prefix('/').and_then(|rest| rest.strip_suffix('/'))
    {
        let invalid = |error| settings::invalid(name, value, &format!("a regular expression: {error}"));
        return Regex::new(&format!("^(?:{pattern})$")).map(Origins::Matching).map_err(invalid);
    }
    let listed = settings::list(name, value)?;
    Ok(if listed == ["*"] { Origins::Any } else { Origins::Listed(listed) })
}

fn names(name: &str, value: &Value) -> Result<HeaderValue> {
    HeaderValue::from_str(&settings::list(name, value)?.join(","))
        .map_err(|_| settings::invalid(name, value, "a list of names"))
}
