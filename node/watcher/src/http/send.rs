//! Sending a request: to the cluster itself with the run's rights, or to an allowed host.

use std::{net::IpAddr, time::Duration};

use axum::http;
use bytes::Bytes;
use reqwest::{
    Client, Url,
    header::{AUTHORIZATION, HeaderMap},
};
use serde_json::{Map, Value, json};
use skerry_base::{Error, Result, env::Pool};
use skerry_jobs::Span;
use skerry_outbound::{AuthorityFiles, causes, host_of};
use skerry_rest::kit::Acting;
use skerry_state::Node;

use super::{Method, Prepared, REDACTED, is_secret};
use crate::{
    context::Context,
    error::{WatcherError, within},
};

/// A reply of any status.
pub(crate) struct Answer {
    pub status: u16,
    /// A list of values for each name.
    pub headers: Map<String, Value>,
    pub body: Bytes,
}

impl Prepared<'_> {
    pub async fn send(&self, context: &Context<'_>) -> Result<Answer> {
        let (config, cluster) = (&context.watcher.config, context.watcher.jobs.actions().cluster());
        let connecting = self.call.connection_timeout.as_ref().map_or(config.connect_timeout, Span::duration);
        let reading = self.call.read_timeout.as_ref().map_or(config.read_timeout, Span::duration);
        if is_cluster(&self.url, cluster.node(), cluster.state().nodes.values().map(|node| &**node)) {
            return within(reading, self.send_inside(context)).await;
        }
        if !config.allows(&self.url) {
            return Err(WatcherError::NotAllowed(format!("{}://{}", self.url.scheme(), host_of(&self.url))).into());
        }
        let authorities = (self.url.scheme() == "https").then(|| config.http_authorities.clone());
        let client = context.watcher.on(Pool::Io, move || client(authorities, connecting)).await?;
        within(connecting.saturating_add(reading), self.send_out(&client, config.max_response_bytes)).await
    }

    async fn send_inside(&self, context: &Context<'_>) -> Result<Answer> {
        let path = percent_encoding::percent_decode_str(self.url.path()).decode_utf8_lossy();
        if path.trim_start_matches('/').starts_with("_watcher/") && path.trim_end_matches('/').ends_with("/_execute") {
            return Err(Error::illegal_argument("a watch must not execute a watch, since that might never end"));
        }
        let target = format!("{}?{}", self.url.path(), self.url.query().unwrap_or_default());
        let request = http::Request::builder()
            .method(self.method())
            .uri(target)
            .body(self.body.clone().unwrap_or_default().into());
        let mut request = request.map_err(|error| self.failed(&error))?;
        *request.headers_mut() = self.headers.clone();
        let response = if self.headers.contains_key(AUTHORIZATION) {
            context.watcher.jobs.inside().send(request, Acting::AsShown).await?
        } else {
            context.client.send(request).await?
        };
        let ((head, body), most) = (response.into_parts(), context.watcher.config.max_response_bytes);
        if body.len() as u64 > most {
            return Err(WatcherError::TooLarge(most).into());
        }
        Ok(Answer { status: head.status.as_u16(), headers: listed(&head.headers), body })
    }

    async fn send_out(&self, client: &Client, most: u64) -> Result<Answer> {
        let mut request = client.request(self.method(), self.url.clone()).headers(self.headers.clone());
        if let Some(body) = &self.body {
            request = request.body(body.clone());
        }
        let failed = |error: reqwest::Error| self.failed(&error.without_url());
        let (mut response, mut body) = (request.send().await.map_err(failed)?, Vec::new());
        while let Some(chunk) = response.chunk().await.map_err(failed)? {
            if (body.len() + chunk.len()) as u64 > most {
                return Err(WatcherError::TooLarge(most).into());
            }
            body.extend_from_slice(&chunk);
        }
        Ok(Answer { status: response.status().as_u16(), headers: listed(response.headers()), body: body.into() })
    }

    fn method(&self) -> http::Method {
        match self.call.method {
            Method::Head => http::Method::HEAD,
            Method::Get => http::Method::GET,
            Method::Post => http::Method::POST,
            Method::Put => http::Method::PUT,
            Method::Delete => http::Method::DELETE,
        }
    }

    fn failed(&self, error: &dyn std::error::Error) -> Error {
        WatcherError::Http { host: host_of(&self.url), why: causes(error) }.into()
    }
}

/// Whether `url` names the HTTP port of this node or of another member.
fn is_cluster<'a>(url: &Url, own: &Node, mut members: impl Iterator<Item = &'a Node>) -> bool {
    let host = url.host_str().unwrap_or_default();
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>().ok();
    let is_local = matches!(host, "localhost" | "127.0.0.1" | "[::1]");
    let names = |node: &Node| {
        let is_here = node.id == own.id || node.http_address.ip().is_loopback();
        Some(node.http_address.port()) == url.port_or_known_default()
            && ((is_local && is_here)
                || address == Some(node.http_address.ip())
                || node.host.eq_ignore_ascii_case(host))
    };
    names(own) || members.any(names)
}

/// With no `authorities`, it is for plain HTTP. It reads certificates from disk.
fn client(authorities: Option<AuthorityFiles>, connecting: Duration) -> Result<Client> {
    let authorities = authorities.map(|files| files.read()).transpose()?;
    // A proxy would be a host that is not on the list, and would get the password.
    skerry_outbound::client(authorities.as_deref(), |builder| builder.no_proxy().connect_timeout(connecting))
        .map_err(|error| Error::internal(format!("cannot set up a client: {}", causes(&error))))
}

fn listed(headers: &HeaderMap) -> Map<String, Value> {
    let values = |name: &http::HeaderName| match is_secret(name.as_str()) {
        true => json!([REDACTED]),
        false => headers.get_all(name).iter().map(|value| String::from_utf8_lossy(value.as_bytes())).collect(),
    };
    headers.keys().map(|name| (name.to_string(), values(name))).collect()
}
