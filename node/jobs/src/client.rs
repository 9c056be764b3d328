//! A job's requests to its own cluster. They take the same routes and checks as a client's, with no network.

use std::{fmt::Write, sync::Arc};

use axum::http::{self, header};
use bytes::Bytes;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use skerry_actions::Actions;
use skerry_base::{Error, Result, Status, env::Pool};
use skerry_rest::kit::{Acting, Inside, compute};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'*').remove(b',');

/// The REST API, with someone's rights.
#[derive(Clone)]
pub struct Client {
    pub(crate) actions: Arc<Actions>,
    pub(crate) inside: Inside,
    pub(crate) acting: Acting,
}

/// The path with these parts, whatever characters they have.
pub fn path(parts: &[&str]) -> String {
    parts.iter().fold(String::new(), |mut path, part| {
        let _ = write!(path, "/{}", utf8_percent_encode(part, ESCAPED));
        path
    })
}

impl Client {
    /// The JSON of a success, or the reply as an error. Build `target`, a path and its query, with [`path`].
    pub async fn call(&self, method: &str, target: &str, body: Option<&Value>) -> Result<Value> {
        self.call_with(method, target, body.map(Value::to_string).unwrap_or_default()).await
    }

    /// Searches `indices`. It fails unless every shard answers.
    pub async fn search(&self, indices: &[String], body: &Value) -> Result<Value> {
        let target = format!("{}?allow_partial_search_results=false", path(&[&indices.join(","), "_search"]));
        self.call("POST", &target, Some(body)).await
    }

    /// Sends the `lines` of a bulk to `target`, and returns what became of each item.
    pub async fn bulk(&self, target: &str, lines: String) -> Result<Vec<Result<Value>>> {
        let mut reply = self.call_with("POST", target, lines).await?;
        let items = reply["items"].as_array_mut().into_iter().flatten();
        let items = items.filter_map(|item| Some(item.as_object_mut()?.values_mut().next()?.take()));
        let outcome = |item: Value| match item.get("error") {
            Some(error) => Err(read_error(item["status"].as_u64().unwrap_or(500), error)),
            None => Ok(item),
        };
        Ok(items.map(outcome).collect())
    }

    /// Creates an index, unless another request has just done so.
    pub async fn create_index(&self, name: &str, body: &Value) -> Result<()> {
        match self.call("PUT", &path(&[name]), Some(body)).await {
            Err(error) if error.kind() != "resource_already_exists_exception" => Err(error),
            _ => Ok(()),
        }
    }

    /// Sends any request, and returns any reply.
    pub async fn send(&self, request: http::Request<Bytes>) -> Result<http::Response<Bytes>> {
        self.inside.send(request, self.acting.clone()).await
    }

    async fn call_with(&self, method: &str, target: &str, body: String) -> Result<Value> {
        let request =
            http::Request::builder().method(method).uri(target).header(header::CONTENT_TYPE, "application/json");
        let invalid = |error| Error::illegal_argument(format!("cannot request [{method} {target}]: {error}"));
        let (head, body) = self.send(request.body(body.into()).map_err(invalid)?).await?.into_parts();
        let bytes = body.len();
        let parse = move || match &body[..] {
            [] => Ok(Value::Null),
            text => serde_json::from_slice(text)
                .map_err(|error| Error::illegal_argument(format!("cannot read a reply: {error}"))),
        };
        let reply = compute(&self.actions, Pool::Search, bytes, parse).await?;
        if head.status.is_success() {
            return Ok(reply);
        }
        Err(read_error(head.status.as_u16().into(), reply.get("error").unwrap_or(&reply)))
    }
}

fn read_error(code: u64, error: &Value) -> Error {
    use Status::*;
    let known = [
        BadRequest,
        Unauthorized,
        Forbidden,
        NotFound,
        RequestTimeout,
        Conflict,
        PayloadTooLarge,
        TooManyRequests,
        Unavailable,
    ];
    let other = if code < 500 { BadRequest } else { Internal };
    let status = known.into_iter().find(|status| u64::from(status.code()) == code).unwrap_or(other);
    let reason = error["reason"].as_str().or(error.as_str()).map_or_else(|| error.to_string(), str::to_owned);
    let own = Error::new(status, error["type"].as_str().unwrap_or("exception"), reason);
    // A search says only that all shards failed, and why in its root cause.
    let root = error.pointer("/root_cause/0").filter(|root| root["reason"] != error["reason"]);
    match error.get("caused_by").or(root) {
        Some(cause) => own.caused_by(read_error(code, cause)),
        None => own,
    }
}
