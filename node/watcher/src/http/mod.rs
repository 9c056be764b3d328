//! An HTTP request in an input or a webhook, and filling it in.

mod send;

use base64::{Engine, prelude::BASE64_STANDARD};
use indexmap::IndexMap;
use percent_encoding::percent_decode_str;
use reqwest::{
    Url,
    header::{AUTHORIZATION, CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue},
};
pub(crate) use send::Answer;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use skerry_base::{Error, Result};
use skerry_jobs::Span;
use skerry_mustache::Escape;

use crate::{error::invalid, text::Text};

const REDACTED: &str = "::es_redacted::";
/// They say where a request goes or where it ends, which is not the watch's to say.
const RESERVED_HEADERS: [&str; 6] = ["host", "content-length", "transfer-encoding", "connection", "upgrade", "expect"];

/// Its host and port are no templates, so that no payload chooses where a password goes.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Call {
    /// It stands for the other parts, into which [`Call::settle`] takes it apart.
    #[serde(skip_serializing)]
    url: Option<String>,
    scheme: Option<Scheme>,
    host: Option<String>,
    port: Option<u16>,
    #[serde(default)]
    method: Method,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<Text>,
    #[serde(default)]
    params: IndexMap<String, Text>,
    #[serde(default)]
    headers: IndexMap<String, Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    auth: Option<Auth>,
    #[serde(skip_serializing_if = "Option::is_none")]
    body: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    connection_timeout: Option<Span>,
    #[serde(skip_serializing_if = "Option::is_none")]
    read_timeout: Option<Span>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Scheme {
    #[serde(alias = "HTTP")]
    Http,
    #[serde(alias = "HTTPS")]
    Https,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    #[serde(alias = "HEAD")]
    Head,
    #[default]
    #[serde(alias = "GET")]
    Get,
    #[serde(alias = "POST")]
    Post,
    #[serde(alias = "PUT")]
    Put,
    #[serde(alias = "DELETE")]
    Delete,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Auth {
    Basic { username: String, password: String },
}

/// A request whose templates are filled in.
pub(crate) struct Prepared<'a> {
    call: &'a Call,
    url: Url,
    headers: HeaderMap,
    body: Option<String>,
}

impl Call {
    /// Checks it, and puts it into the form in which it is stored.
    pub fn settle(&mut self) -> Result<()> {
        if let Some(url) = self.url.take() {
            self.take_apart(&url)?;
        }
        let scheme = *self.scheme.get_or_insert(Scheme::Http);
        self.port.get_or_insert(if scheme == Scheme::Http { 80 } else { 443 });
        self.origin()?;
        for name in self.headers.keys() {
            if !name.parse::<HeaderName>().is_ok_and(|name| !RESERVED_HEADERS.contains(&name.as_str())) {
                return Err(invalid(format!("[{name}] is not a header that a watch may set")));
            }
        }
        // Keeping the stored one instead would let whoever edits the watch send it to another host.
        let password = self.auth.iter().map(|Auth::Basic { password, .. }| password.as_str());
        if password.chain(self.headers.values().chain(self.params.values()).map(Text::source)).any(|it| it == REDACTED)
        {
            return Err(invalid(format!("found a redacted password, [{REDACTED}]; give the real one again")));
        }
        Ok(())
    }

    pub fn redact(&mut self) {
        self.auth.iter_mut().for_each(|Auth::Basic { password, .. }| REDACTED.clone_into(password));
        if let Ok(hidden) = Text::try_from(json!(REDACTED)) {
            let secrets = self.headers.iter_mut().chain(&mut self.params).filter(|(name, _)| is_secret(name));
            secrets.for_each(|(_, value)| *value = hidden.clone());
        }
    }

    pub fn prepare(&self, model: &Value) -> Result<Prepared<'_>> {
        let mut url = self.origin()?;
        if let Some(path) = &self.path {
            url.set_path(&checked_path(&path.render(model)?)?);
        }
        for (name, value) in &self.params {
            url.query_pairs_mut().append_pair(name, &value.render(model)?);
        }
        let mut headers = HeaderMap::new();
        for (name, value) in &self.headers {
            headers.append(
                name.parse::<HeaderName>().map_err(invalid)?,
                HeaderValue::from_bytes(value.render_line(model)?.as_bytes()).map_err(invalid)?,
            );
        }
        if let Some(Auth::Basic { username, password }) = &self.auth {
            let login = format!("Basic {}", BASE64_STANDARD.encode(format!("{username}:{password}")));
            headers.insert(AUTHORIZATION, HeaderValue::try_from(login).map_err(invalid)?);
        }
        let body = self.body.as_ref().map(|body| render_body(body, &mut headers, model)).transpose()?;
        Ok(Prepared { call: self, url, headers, body })
    }

    fn origin(&self) -> Result<Url> {
        let host = self.host.as_deref().ok_or_else(|| invalid("a request must have [host] or [url]"))?;
        let scheme = if self.scheme == Some(Scheme::Https) { "https" } else { "http" };
        let is_plain = host.chars().all(|letter| letter.is_alphanumeric() || "-._:[]".contains(letter));
        let host = if host.contains(':') && !host.starts_with('[') { format!("[{host}]") } else { host.to_owned() };
        let url = Url::parse(&format!("{scheme}://{host}:{}", self.port.unwrap_or_default())).ok().filter(|_| is_plain);
        url.ok_or_else(|| invalid("a request's [host] must be a name or an address, and cannot be a template"))
    }

    /// A URL's parser would escape the templates in its path and query.
    fn take_apart(&mut self, url: &str) -> Result<()> {
        if self.scheme.is_some() || self.host.is_some() || self.port.is_some() || self.path.is_some() {
            return Err(invalid("[url] stands in place of [scheme], [host], [port] and [path]"));
        }
        let unusable = || {
            invalid("[url] must start with http:// or https:// and a host, and have no user or password; see [auth]")
        };
        let start = url.find("://").ok_or_else(unusable)? + 3;
        let (origin, rest) = url.split_at(url[start..].find(['/', '?']).map_or(url.len(), |at| start + at));
        let origin = Url::parse(origin).ok().filter(|_| !origin.contains(['@', '#', '\\'])).ok_or_else(unusable)?;
        self.scheme = Some(Scheme::deserialize(json!(origin.scheme())).map_err(|_| unusable())?);
        (self.host, self.port) = (origin.host_str().map(str::to_owned), origin.port());
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        self.path = (!path.is_empty()).then(|| Text::try_from(json!(path))).transpose()?;
        let decode = |text: &str| percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            if self.params.insert(decode(name), json!(decode(value)).try_into()?).is_some() {
                return Err(invalid(format!("the parameter [{name}] is given twice")));
            }
        }
        Ok(())
    }
}

impl Prepared<'_> {
    /// As a record shows it, without its secrets.
    pub fn shown(&self) -> Value {
        let hide =
            |name: &str, value: &str| (name.to_owned(), if is_secret(name) { REDACTED } else { value }.to_owned());
        let Call { scheme, host, port, method, auth, .. } = self.call;
        let mut json =
            json!({ "host": host, "port": port, "scheme": scheme, "method": method, "path": self.url.path() });
        json["params"] = self.url.query_pairs().map(|(name, value)| hide(&name, &value)).collect();
        let headers = self.headers.iter().filter(|(name, _)| *name != AUTHORIZATION);
        json["headers"] =
            headers.map(|(name, value)| hide(name.as_str(), &String::from_utf8_lossy(value.as_bytes()))).collect();
        if let Some(Auth::Basic { username, .. }) = auth {
            json["auth"] = json!({ "basic": { "username": username, "password": REDACTED } });
        }
        if let Some(body) = &self.body {
            json["body"] = body.as_str().into();
        }
        json
    }
}

/// Whether a header or a parameter with this name is taken to hold a secret.
fn is_secret(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["auth", "cookie", "key", "pass", "secret", "token"].iter().any(|word| name.contains(word))
}

/// A value in a path must not lead out of the place that the template gives it. A `%` that starts no escape gets one.
fn checked_path(path: &str) -> Result<String> {
    // Some servers decode a path before they resolve it.
    let decoded = percent_decode_str(path).decode_utf8_lossy();
    if path.contains(char::is_control) || decoded.split(['/', '\\']).any(|part| matches!(part, "." | "..")) {
        return Err(Error::illegal_argument(format!(
            "the path [{}] has a control character, or [.] or [..] as a part",
            path.escape_debug()
        )));
    }
    let is_escape = |rest: &str| rest.get(..2).is_some_and(|code| code.bytes().all(|digit| digit.is_ascii_hexdigit()));
    let mut parts = path.split('%');
    let first = parts.next();
    Ok(first.into_iter().chain(parts.flat_map(|rest| [if is_escape(rest) { "%" } else { "%25" }, rest])).collect())
}

/// Values are escaped for the body's type, which is JSON if it looks so and none is given.
fn render_body(body: &Text, headers: &mut HeaderMap, model: &Value) -> Result<String> {
    let start = body.source().trim_start();
    let is_json = start.starts_with("{{#toJson}}") || (start.starts_with(['{', '[']) && !start.starts_with("{{"));
    let default = HeaderValue::from_static(if is_json { "application/json" } else { "text/plain; charset=UTF-8" });
    match headers.entry(CONTENT_TYPE).or_insert(default).to_str().unwrap_or_default().to_ascii_lowercase() {
        kind if kind.contains("json") => body.render_as(model, Escape::Json),
        kind if kind.contains("urlencoded") => body.render_as(model, Escape::Url),
        kind if kind.contains("html") || kind.contains("xml") => body.render_html(model),
        _ => body.render(model),
    }
}
