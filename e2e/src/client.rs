//! A REST client that never retries, so that tests see every failure.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::tls::TlsInfo;
use reqwest::{Body, Certificate, Method, RequestBuilder, Response, StatusCode, Url};
use serde::de::DeserializeOwned;
use serde_json::Value;
use skerry_api::RootInfo;

/// A server, and how to be let in.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Target {
    /// The scheme, host and port.
    pub url: String,
    /// Where the host is, in place of DNS.
    pub address: Option<SocketAddr>,
    /// The only authorities to trust, as PEM.
    pub authorities: String,
    /// Whose the password is, unless it is `elastic`'s.
    pub user: Option<String>,
    /// `None` sends no login.
    pub password: Option<String>,
}

/// A client of one server. A Service balances connections, so it makes a new one for each request.
pub struct Client {
    shared: Arc<Mutex<Shared>>,
    keeps_connections: bool,
}

struct Shared {
    target: Target,
    fresh: reqwest::Client,
    keeping: reqwest::Client,
}

/// Chooses the TLS library's cryptography. It may be called again.
pub fn install_cryptography() {
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, but is the one provider that is built")]
    let _ = rustls::crypto::ring::default_provider().install_default();
}

impl Shared {
    fn new(target: Target) -> Result<Self> {
        install_cryptography();
        let url: Url = target.url.parse().with_context(|| format!("{} is not a URL", target.url))?;
        let build = |idle| {
            let builder = reqwest::Client::builder()
                .no_proxy()
                .retry(reqwest::retry::never())
                .tls_certs_only(Certificate::from_pem_bundle(target.authorities.as_bytes())?)
                .tls_info(true)
                .pool_max_idle_per_host(idle)
                .connect_timeout(Duration::from_secs(10))
                .timeout(Duration::from_secs(90));
            match url.host_str().zip(target.address) {
                Some((host, address)) => builder.resolve(host, address).build(),
                None => builder.build(),
            }
        };
        Ok(Self { fresh: build(0)?, keeping: build(2)?, target })
    }
}

impl Client {
    /// A client of the plain HTTP server at `base`.
    pub fn new(base: &str) -> Result<Self> {
        Self::of(Target { url: base.trim_end_matches('/').into(), ..Target::default() })
    }

    /// A client of `target`.
    pub fn of(target: Target) -> Result<Self> {
        Ok(Self { shared: Arc::new(Mutex::new(Shared::new(target)?)), keeps_connections: false })
    }

    /// The same client, but one that keeps its connections open, as most real ones do.
    pub fn keeping_connections(&self) -> Self {
        Self { shared: self.shared.clone(), keeps_connections: true }
    }

    /// Where requests go now.
    pub fn target(&self) -> Target {
        self.shared().target.clone()
    }

    /// Sends later requests to `target`.
    pub fn turn_to(&self, target: Target) -> Result<()> {
        if target != self.target() {
            *self.shared() = Shared::new(target)?;
        }
        Ok(())
    }

    /// The status that `GET /` has.
    pub async fn status(&self) -> Result<StatusCode> {
        Ok(self.request(&Method::GET, "/").send().await?.status())
    }

    /// How some node introduces itself, and the certificate that it shows, as DER.
    pub async fn greet(&self) -> Result<(RootInfo, Option<Vec<u8>>)> {
        let response = self.request(&Method::GET, "/").send().await?.error_for_status()?;
        let certificate = response.extensions().get().and_then(TlsInfo::peer_certificate).map(Vec::from);
        Ok((response.json().await?, certificate))
    }

    /// Sends a request with no body.
    pub async fn call<T: DeserializeOwned>(&self, method: Method, path: &str) -> Result<T> {
        reply(self.request(&method, path)).await.with_context(|| format!("{method} {path}"))
    }

    /// Sends a JSON body.
    pub async fn send<T: DeserializeOwned>(&self, method: Method, path: &str, body: &Value) -> Result<T> {
        reply(self.request(&method, path).json(body)).await.with_context(|| format!("{method} {path}"))
    }

    /// Posts lines of JSON.
    pub async fn post_lines<T: DeserializeOwned>(&self, path: &str, lines: String) -> Result<T> {
        let request = self.request(&Method::POST, path).header(CONTENT_TYPE, "application/x-ndjson").body(lines);
        reply(request).await.with_context(|| format!("POST {path}"))
    }

    /// Posts `body`, which is JSON or lines of it. A 429 is no failure, and gives its `Retry-After`.
    pub async fn offer<T: DeserializeOwned>(&self, path: &str, body: impl Into<Body>) -> Result<Result<T, Duration>> {
        let request = self.request(&Method::POST, path).header(CONTENT_TYPE, "application/json").body(body);
        let response = request.send().await.with_context(|| format!("POST {path}"))?;
        if response.status() != StatusCode::TOO_MANY_REQUESTS {
            return read(response).await.map(Ok).with_context(|| format!("POST {path}"));
        }
        let seconds = response.headers().get(RETRY_AFTER).context("a 429 has no Retry-After")?.to_str()?.parse()?;
        response.bytes().await?;
        Ok(Err(Duration::from_secs(seconds)))
    }

    fn request(&self, method: &Method, path: &str) -> RequestBuilder {
        let shared = self.shared();
        let http = if self.keeps_connections { &shared.keeping } else { &shared.fresh };
        let request = http.request(method.clone(), format!("{}{path}", shared.target.url));
        match &shared.target.password {
            Some(password) => request.basic_auth(shared.target.user.as_deref().unwrap_or("elastic"), Some(password)),
            None => request,
        }
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn reply<T: DeserializeOwned>(request: RequestBuilder) -> Result<T> {
    read(request.send().await?).await
}

async fn read<T: DeserializeOwned>(response: Response) -> Result<T> {
    let status = response.status();
    let body = response.text().await?;
    ensure!(status.is_success(), "{status}: {body:.1000}");
    serde_json::from_str(&body).with_context(|| format!("unexpected reply {body:.1000}"))
}
