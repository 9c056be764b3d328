//! A search of another cluster, over HTTP.

use std::time::Duration;

use bytes::Bytes;
use reqwest::{Client, Method, Url, header::HeaderMap};
use serde_json::{Map, Value, json};
use skerry_base::{Error, NodeMemory, Result};
use skerry_outbound::{causes, host_of};

use super::Part;
use crate::{Remotes, error::ReindexError};

/// Elasticsearch's limit.
const MAX_PAGE_BYTES: u64 = 100 << 20;
/// How much of a refusal is quoted.
const QUOTED_CHARS: usize = 2048;

/// `source.remote`. It has no `Debug`, so that it cannot be logged.
pub struct Connection {
    pub url: Url,
    /// A user and a password.
    pub login: Option<(String, String)>,
    pub headers: HeaderMap,
    pub connect_timeout: Duration,
    pub socket_timeout: Duration,
}

pub struct Remote {
    pub indices: Vec<String>,
    /// It is the other cluster's to judge, and may have queries that Skerry lacks.
    search: Map<String, Value>,
    connection: Connection,
    client: Client,
}

impl Remote {
    /// Fails unless the host is allowed. It reads certificates from disk.
    pub fn new(
        remotes: &Remotes,
        connection: Connection,
        indices: Vec<String>,
        search: Map<String, Value>,
    ) -> Result<Self> {
        remotes.check(&host_of(&connection.url))?;
        // A proxy would be a host that is not on the list, and would get the password.
        let client = skerry_outbound::client(Some(&remotes.authorities.read()?), |builder| {
            builder.no_proxy().connect_timeout(connection.connect_timeout).read_timeout(connection.socket_timeout)
        });
        let client = client.map_err(|error| Error::internal(format!("cannot set up a client: {}", causes(&error))))?;
        Ok(Self { indices, search, connection, client })
    }

    pub fn host(&self) -> String {
        host_of(&self.connection.url)
    }

    pub(super) async fn open(&self, part: Option<Part>, keep_alive: Duration, memory: &NodeMemory) -> Result<Bytes> {
        let (mut url, mut search) = (self.url(&[&self.indices.join(","), "_search"])?, self.search.clone());
        url.set_query(Some(&format!("scroll={}ms", keep_alive.as_millis())));
        search.extend(part.map(|part| ("slice".to_owned(), json!(part))));
        self.send(Method::POST, url, search.into(), memory).await
    }

    pub(super) async fn go_on(&self, id: &str, keep_alive: Duration, memory: &NodeMemory) -> Result<Bytes> {
        let body = json!({ "scroll_id": id, "scroll": format!("{}ms", keep_alive.as_millis()) });
        self.send(Method::POST, self.url(&["_search", "scroll"])?, body, memory).await
    }

    pub(super) async fn clear(&self, id: &str, memory: &NodeMemory) -> Result<()> {
        self.send(Method::DELETE, self.url(&["_search", "scroll"])?, json!({ "scroll_id": [id] }), memory)
            .await
            .map(drop)
    }

    fn url(&self, parts: &[&str]) -> Result<Url, ReindexError> {
        let mut url = self.connection.url.clone();
        url.path_segments_mut().map_err(|()| ReindexError::Host)?.pop_if_empty().extend(parts);
        Ok(url)
    }

    async fn send(&self, method: Method, url: Url, body: Value, memory: &NodeMemory) -> Result<Bytes> {
        let mut request = self.client.request(method, url).json(&body);
        if let Some((user, password)) = &self.connection.login {
            request = request.basic_auth(user, Some(password));
        }
        let request = request.headers(self.connection.headers.clone());
        let (mut response, mut reply) = (request.send().await.map_err(|error| self.explain(error))?, Vec::new());
        let (mut counted, most) = (memory.pages.count(0), memory.largest_body().min(MAX_PAGE_BYTES) as usize);
        while let Some(chunk) = response.chunk().await.map_err(|error| self.explain(error))? {
            if reply.len() + chunk.len() > most {
                return Err(ReindexError::PageTooLarge { host: self.host(), most }.into());
            }
            reply.extend_from_slice(&chunk);
            counted.set(reply.len() as u64);
        }
        if !response.status().is_success() {
            let body = String::from_utf8_lossy(&reply).chars().take(QUOTED_CHARS).collect();
            return Err(ReindexError::Refused { host: self.host(), status: response.status().as_u16(), body }.into());
        }
        Ok(reply.into())
    }

    fn explain(&self, error: reqwest::Error) -> ReindexError {
        let (host, error) = (self.host(), error.without_url());
        match (error.is_connect(), error.is_timeout()) {
            (true, _) => ReindexError::Connect { host, why: causes(&error) },
            (false, true) => ReindexError::Silent { host },
            (false, false) => ReindexError::Exchange { host, why: causes(&error) },
        }
    }
}
