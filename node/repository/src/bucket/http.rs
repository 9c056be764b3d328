//! The HTTP client under object_store. It sets the time limits, and turns each failure into a [`Fault`].
//!
//! A store's error bodies repeat keys, signatures and tokens, so none gets past this file.

use std::time::Duration;

use async_trait::async_trait;
use futures::{TryStreamExt, stream};
use http_body_util::{BodyExt, Limited, StreamBody};
use object_store::{
    ClientOptions,
    client::{
        HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpResponseBody, HttpService,
    },
};
use reqwest::Url;
use skerry_base::units::format_duration;
use skerry_outbound::Authority;
use tokio::time::timeout;

use super::fault::{Fault, Redactor, innermost};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// S3 closes a connection that has been idle for about 20 s.
const IDLE_TIMEOUT: Duration = Duration::from_secs(15);
/// The progress of a request's body cannot be seen from here, so it gets the time that this rate would need.
const SLOWEST_BYTES_PER_SEC: f64 = 128.0 * 1024.0;
const MOST_ERROR_BYTES: usize = 64 << 10;

#[derive(Clone, Debug)]
pub(super) struct Http {
    client: reqwest::Client,
    read_timeout: Duration,
    redactor: Redactor,
}

impl Http {
    /// Trusts `authorities` besides the system's, which it reads from disk.
    pub(super) fn new(authorities: &[Authority], read_timeout: Duration, redactor: Redactor) -> reqwest::Result<Self> {
        let client = skerry_outbound::client(Some(authorities), |builder| {
            builder.connect_timeout(CONNECT_TIMEOUT).pool_idle_timeout(IDLE_TIMEOUT)
        })?;
        Ok(Self { client, read_timeout, redactor })
    }

    fn unreachable(&self, host: &str, why: &str) -> HttpError {
        let fault = Fault::Unreachable { host: self.redactor.apply(host), why: self.redactor.apply(why) };
        to_http_error(fault)
    }

    /// Makes `body` fail when its sender falls silent.
    fn watch(&self, host: String, body: HttpResponseBody) -> HttpResponseBody {
        let (http, limit) = (self.clone(), self.read_timeout);
        let frames = stream::try_unfold(body, move |mut body| async move {
            match timeout(limit, body.frame()).await {
                Ok(None) => Ok(None),
                Ok(Some(Ok(frame))) => Ok(Some((frame, body))),
                Ok(Some(Err(error))) => Err(innermost(&error)),
                Err(_) => Err(silence(limit)),
            }
        });
        HttpResponseBody::new(StreamBody::new(frames.map_err(move |why| http.unreachable(&host, &why))))
    }

    async fn refusal(&self, response: HttpResponse, sent: &[String]) -> Fault {
        let (head, body) = response.into_parts();
        let body = Limited::new(body, MOST_ERROR_BYTES).collect().await.map(|body| body.to_bytes()).unwrap_or_default();
        let body = String::from_utf8_lossy(&body);
        let header = |name: &str| head.headers.get(name).and_then(|value| value.to_str().ok());
        let code = element(&body, "Code").or_else(|| header("x-ms-error-code")).unwrap_or_default();
        let message = match header("x-amz-bucket-region") {
            Some(region) if head.status.is_redirection() => &format!("set [region] to the bucket's, [{region}]"),
            _ => element(&body, "Message").unwrap_or_default(),
        };
        let redactor = self.redactor.and(sent.iter().map(String::as_str));
        Fault::refused(head.status, &redactor.apply(code), &redactor.apply(message))
    }
}

#[async_trait]
impl HttpService for Http {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let host = request.uri().authority().map(ToString::to_string).unwrap_or_default();
        let sent = credentials_in(&request);
        let sending = Duration::from_secs_f64(request.body().content_length() as f64 / SLOWEST_BYTES_PER_SEC);
        let response = match timeout(self.read_timeout + sending, self.client.call(request)).await {
            Ok(Ok(response)) => response,
            Ok(Err(error)) if error.kind() == HttpErrorKind::InvalidRequest => return Err(error),
            Ok(Err(error)) => return Err(self.unreachable(&host, &innermost(&error))),
            Err(_) => return Err(self.unreachable(&host, &silence(self.read_timeout))),
        };
        let response = response.map(|body| self.watch(host, body));
        if response.status().is_success() {
            Ok(response)
        } else {
            Err(to_http_error(self.refusal(response, &sent).await))
        }
    }
}

/// One client serves the store and its identity services. Which of them use TLS is up to their URLs.
impl HttpConnector for Http {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

/// object_store retries the kind `Request` for every method, and each of ours is safe to repeat.
fn to_http_error(fault: Fault) -> HttpError {
    HttpError::new(if fault.may_pass() { HttpErrorKind::Request } else { HttpErrorKind::Unknown }, fault)
}

fn silence(limit: Duration) -> String {
    format!("timed out after the [read_timeout] of {}", format_duration(limit))
}

/// The tokens and signatures that `request` carries. Those of a role are in no setting.
fn credentials_in(request: &HttpRequest) -> Vec<String> {
    let headers = ["authorization", "x-amz-security-token"].map(|name| request.headers().get(name));
    let headers = headers.into_iter().flatten().filter_map(|value| value.to_str().ok());
    // Shorter words are the scheme's own, or a region.
    let words =
        headers.flat_map(|value| value.split([' ', ',', '=', '/', ':']).filter(|word| word.len() >= 16).chain([value]));
    let mut found: Vec<_> = words.map(str::to_owned).collect();
    if let Ok(url) = Url::parse(&request.uri().to_string()) {
        let tokens = url.query_pairs().filter(|(name, _)| name == "sig" || name == "WebIdentityToken");
        found.extend(tokens.map(|(_, value)| value.into_owned()));
        found.extend(url.query().filter(|query| query.contains("sig=")).map(str::to_owned));
    }
    found
}

/// The text of the first XML element called `name`.
fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    Some(xml.split_once(&format!("<{name}>"))?.1.split_once('<')?.0)
}
