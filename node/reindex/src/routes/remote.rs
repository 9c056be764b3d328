//! `source.remote`. No error here quotes a value that could be a secret.

use std::time::Duration;

use reqwest::{
    Url,
    header::{HeaderMap, HeaderName, HeaderValue},
};
use serde_json::{Map, Value};
use skerry_base::{Error, Result, Status, units::parse_duration};
use skerry_rest::RestError;

use super::controls::members;
use crate::{error::ReindexError, source::Connection};

const TIMEOUT: Duration = Duration::from_secs(30);
/// What a timeout of `-1` or `0` stands for.
const FOREVER: Duration = Duration::from_secs(365 * 86_400);

pub fn read(remote: Value) -> Result<Connection> {
    let remote = &mut members("[remote]", Some(remote))?;
    let url = url(&take_text(remote, "host")?.unwrap_or_default()).ok_or(ReindexError::Host)?;
    let login = match (take_text(remote, "username")?, take_text(remote, "password")?) {
        (Some(user), Some(password)) => Some((user, password)),
        (None, None) => None,
        _ => return Err(RestError::Invalid("[remote] needs both [username] and [password], or neither".into()).into()),
    };
    let connection = Connection {
        url,
        login,
        headers: headers(members("[headers]", remote.shift_remove("headers"))?)?,
        connect_timeout: take_timeout(remote, "connect_timeout")?,
        socket_timeout: take_timeout(remote, "socket_timeout")?,
    };
    if !remote.is_empty() {
        return Err(ReindexError::RemoteFields(Vec::from_iter(remote.keys().map(String::as_str)).join(",")).into());
    }
    Ok(connection)
}

fn url(text: &str) -> Option<Url> {
    let url = Url::parse(text).ok()?;
    // The parser drops a port that is its scheme's own.
    let (_, port) = text.split_once("://")?.1.split('/').next()?.rsplit_once(':')?;
    let is_bare = url.username().is_empty() && url.password().or(url.query()).or(url.fragment()).is_none();
    (matches!(url.scheme(), "http" | "https") && is_bare && port.parse::<u16>().is_ok()).then_some(url)
}

fn take_text(remote: &mut Map<String, Value>, name: &str) -> Result<Option<String>, RestError> {
    match remote.shift_remove(name) {
        None | Some(Value::Null) => Ok(None),
        Some(Value::String(text)) => Ok(Some(text)),
        Some(_) => Err(RestError::Shape(format!("[{name}] in [remote] must be a string"))),
    }
}

fn take_timeout(remote: &mut Map<String, Value>, name: &str) -> Result<Duration> {
    let Some(text) = take_text(remote, name)? else { return Ok(TIMEOUT) };
    let time = parse_duration(name, &text)
        .map_err(|error| Error::new(Status::BadRequest, "number_format_exception", error.reason()))?;
    Ok(time.filter(|time| !time.is_zero()).map_or(FOREVER, |time| time.min(FOREVER)))
}

fn headers(given: Map<String, Value>) -> Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    for (name, value) in given {
        let invalid = || Error::illegal_argument(format!("[{name}] in [headers] cannot be sent as an HTTP header"));
        let mut value = value.as_str().and_then(|text| HeaderValue::from_str(text).ok()).ok_or_else(invalid)?;
        value.set_sensitive(true);
        let header = HeaderName::try_from(&name).map_err(|_| invalid())?;
        // These would send the request to another site behind the same address, or break its framing.
        if ["host", "content-length", "transfer-encoding"].contains(&header.as_str()) {
            return Err(invalid());
        }
        headers.try_insert(header, value).map_err(|_| invalid())?;
    }
    Ok(headers)
}
